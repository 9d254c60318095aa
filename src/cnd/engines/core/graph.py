"""A normal form in the shape that kernels take."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel
from cnd.normal_form.columns import starts
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers


class Graph(NamedTuple):
    tail: Integers
    head: Integers
    row: Integers
    unit_cost: Floats  # By kind and arc.


class Demands(NamedTuple):
    """Some of a form's trips, with the columns of `Trips`."""

    origin: Integers
    destination: Integers
    demand: Floats
    weight: Floats
    price: Floats
    kind: Integers
    trip: Integers  # Its number in the form.
    # Group g has the members from `group_start[g]` up to `group_start[g + 1]`.
    group_start: Integers
    group_member: Integers


def graph_of(form: Form) -> Graph:
    """Copies, so that a kernel is compiled for one kind of array alone."""
    arcs = form.arcs
    return Graph(arcs.tail.copy(), arcs.head.copy(), arcs.row.copy(), form.unit_cost.copy())


def demands_of(form: Form, chosen: Integers | None = None) -> Demands:
    chosen = np.arange(len(form.trips)) if chosen is None else chosen
    trips, group = form.trips.take(chosen), form.groups.of_trip[chosen]
    sizes = np.bincount(group)
    return Demands(
        *(trips.origin, trips.destination, trips.demand, trips.weight, trips.price, trips.kind),
        chosen,
        starts(sizes[sizes > 0]),
        np.argsort(group, kind="stable"),
    )


def most_arcs(form: Form) -> int:
    """No simple path has more. Only a node with arcs both in and out can lie inside one."""
    is_entered, is_left = np.zeros((2, form.node_count), np.bool_)
    is_entered[form.arcs.head] = is_left[form.arcs.tail] = True
    return int(np.count_nonzero(is_entered & is_left)) + 1


@inline_kernel
def weighted(weight: float, unit_cost: float) -> float:
    """A forbidden arc stays so under a weight of 0."""
    return weight * unit_cost if unit_cost < np.inf else np.inf
