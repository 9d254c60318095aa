"""The columns and rows of the path LP that come and go.

A *journey* is a trip in one state, numbered case * trips + trip. A column is a level's weight, or
the share of a journey that takes one path. Apart from the pool's cuts, a row is one of these:

LOAD       A set of journeys with the demand D loads a row of the form by at most the mean, over
           the levels, of min(D, capacity). For all journeys of a state that is the capacity row,
           and for one it is a forcing row. Other sets give the residual capacity inequalities
           (Magnanti, Mirchandani and Vachani 1993), and together the convex hull of one row.
OPENING    Likewise, where an asset that is several choices holds anything once the first opens it.
LIMIT      The journeys of one kind keep to their flow limit on an arc.
IMBALANCE  The difference between the loads of an asset's two rows is paid for.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from cnd.engines.core.jit import inline_kernel
from cnd.engines.levels.levels import Levels
from cnd.normal_form.columns import spans, starts, sums
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers

LOAD, OPENING, LIMIT, IMBALANCE, CUT = range(5)
NONE = -1
# A row is measured in its asset's least capacity, but in no less than this share of its demand.
LEAST_SCALE = 1e-6


class Layout(NamedTuple):
    """What kernels need to know of a form."""

    state: Integers  # By journey: a position in the form's states.
    demand: Floats  # By journey.
    total: Floats  # By state.
    arc_row: Integers
    arc_asset: Integers
    row_arcs: Integers  # By row: its arc, and its other one or `NONE`.
    first_choice: Integers  # Asset a has the choices from first_choice[a] up to that of a + 1.
    least_capacity: Floats  # By asset, above 0.


class Columns(NamedTuple):
    level: Integers  # `NONE` for a path.
    journey: Integers  # `NONE` for a level.
    cost: Floats
    first: Integers
    arcs: Integers


class Rows(NamedTuple):
    kind: Integers
    place: Integers  # Its state, or a cut's slot in the pool.
    arc: Integers
    other_arc: Integers  # Or `NONE`. In an imbalance, its load counts against the first's.
    amount: Floats  # The demand D, the flow limit, or the most that an imbalance is priced at.
    scale: Floats  # The LP has the row over this.
    first: Integers
    members: Integers  # Its journeys. A row that lists none has all of its state.


Table = TypeVar("Table", Columns, Rows)


def routed_cases(form: Form) -> int:
    """A trip is as short in one state as in another, so a shortage price brings in the failures."""
    return 1 + len(form.failures) * bool((form.trips.price < np.inf).any())


def layout_of(form: Form, levels: Levels) -> Layout:
    cases, row, numbers = routed_cases(form), form.arcs.row, np.arange(len(form.arcs))
    state = (len(form.scenarios) * np.arange(cases)[:, None] + form.trip_state).ravel()
    demand, row_arcs = np.tile(form.trips.demand, cases), np.zeros((len(form.row_asset), 2), int)
    row_arcs[row[::-1], 0], row_arcs[row, 1] = numbers[::-1], numbers
    row_arcs[row_arcs[:, 0] == row_arcs[:, 1], 1] = NONE
    least, adds = np.where(levels.existing > 0, levels.existing, np.inf), levels.added > 0
    np.minimum.at(least, levels.asset[levels.choice[adds]], levels.added[adds])
    return Layout(
        state,
        demand,
        sums(state, demand, 0),
        row.copy(),
        form.arc_asset.copy(),
        row_arcs,
        np.searchsorted(levels.asset, np.arange(len(form.assets) + 1)),
        least,
    )


def level_columns(levels: Levels, chosen: Integers) -> Columns:
    nobody, first = np.full(len(chosen), NONE), np.zeros(len(chosen) + 1, np.int64)
    return Columns(chosen, nobody, levels.cost[chosen], first, first[:0])


def rows_without_members(
    kind: int, place: Integers, arcs: Integers, amount: Floats, scale: Floats
) -> Rows:
    """`arcs` has two for each row."""
    kinds, first = np.full(len(place), kind), np.zeros(len(place) + 1, np.int64)
    return Rows(kinds, place, arcs[:, 0].copy(), arcs[:, 1].copy(), amount, scale, first, first[:0])


def taken(table: Table, chosen: Integers) -> Table:
    columns: list[Any] = list(table)
    fields: list[Any] = [field[chosen] for field in columns[:-2]]
    fields.append(starts(np.diff(table.first)[chosen]))
    return type(table)._make([*fields, columns[-1][spans(table.first, chosen)]])


def joined(table: Table, other: Table) -> Table:
    later = other._replace(first=other.first[1:] + table.first[-1])
    return type(table)._make(map(np.concatenate, zip(table, later, strict=True)))


@inline_kernel
def scale_of(layout: Layout, asset: int, demand: float) -> float:
    return min(max(layout.least_capacity[asset], LEAST_SCALE * demand), demand)


@inline_kernel
def held(levels: Levels, level: int, kind: int, room: float) -> float:
    """The most that a level holds of a demand that is `room` more than its asset's `existing`."""
    choice = levels.choice[level]
    if room <= 0:
        return 0.0
    if kind == OPENING:
        return room if levels.head[choice] == choice and levels.opens[level] else 0.0
    return levels.added[level] if levels.is_divisible[choice] else min(levels.added[level], room)
