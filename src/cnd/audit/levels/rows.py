"""The rows of a form, with their arcs and their assets' choices, as kernels take them."""

from typing import NamedTuple

import numpy as np

from cnd.audit.levels.choices import Choices
from cnd.audit.reductions.forms import Form
from cnd.problem.arrays import Flags, Floats, Integers


class Rows(NamedTuple):
    asset: Integers
    first_arc: Integers  # By row, and one more: where its arcs are in `arc`.
    arc: Integers
    tail: Integers  # By arc.
    head: Integers
    is_barred: Flags  # By kind and arc.
    bars_any: Flags  # By arc.
    flow_limit: Floats  # By kind and arc, in one row. It is empty if there are none.
    first_choice: Integers  # By asset, and one more.


def rows_of(form: Form, choices: Choices) -> Rows:
    arcs, limit = form.arcs, form.flow_limit
    order = np.argsort(arcs.row, kind="stable")
    is_barred = (form.unit_cost == np.inf) | (limit is not None and limit == 0)
    return Rows(
        form.row_asset.copy(),
        np.searchsorted(arcs.row[order], np.arange(len(form.row_asset) + 1)),
        order,
        arcs.tail.copy(),
        arcs.head.copy(),
        np.ascontiguousarray(is_barred),
        is_barred.sum(axis=0) > 0,
        np.zeros(0) if limit is None else limit.flatten(),
        np.searchsorted(choices.asset, np.arange(form.asset_count + 1)),
    )
