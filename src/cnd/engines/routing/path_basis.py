"""A basis of the path formulation of multicommodity flow, in key-path (GUB) form.

Each commodity has one key path that takes whatever its other paths leave. The working matrix W has
a row for each tight capacity and a column for each other basic path: its arcs less its key path's.
Only W is inverted, so a pivot costs in proportion to the saturated arcs, not the commodities.

Paths live in slots: slot k holds commodity k's key path, slot K + j the path of column j, and the
last slot the path about to enter. A path without arcs is artificial: it carries unserved demand.
A path lists the rows that it loads: its arcs, then any limits on its own commodity.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import Instance

# Positions in `Basis.counts`.
SIZE, AGE, WORK = range(3)
# Seconds for a unit of work, as measured once on an AMD EPYC core.
WORK_UNIT = 8e-9
# The inverse is dense. Its untouched pages cost no memory.
MAX_TIGHT_ROWS = 8_000
# The tie is this share of the smallest demand or capacity.
_TIE = 1e-11


class Basis(NamedTuple):
    demand: Floats
    limit: Floats  # By row.
    own_row: Integers  # By commodity and arc: the row of its own limit, or -1. May be empty.
    path_rows: Integers
    path_size: Integers
    path_owner: Integers
    path_flow: Floats
    path_cost: Floats
    load: Floats
    dual: Floats
    position: Integers  # Of a row in W, or -1 if it is slack.
    tight_row: Integers
    inverse: Floats
    counts: Integers
    tie: float  # Steps that differ by less are equally long.


def new_basis(instance: Instance) -> Basis:
    """The basis in which every demand is unserved."""
    arcs = instance.arc_count
    limit, own_row = instance.capacity.copy(), np.zeros((0, arcs), np.int64)
    if instance.flow_limit is not None:
        bounds = instance.flow_bounds()
        binds = (bounds > 0) & (bounds < np.minimum(instance.demand[:, None], instance.capacity))
        own_row = np.full(binds.shape, -1)
        own_row[binds] = arcs + np.arange(binds.sum())
        limit = np.concatenate([limit, bounds[binds]])
    longest = min(instance.node_count, arcs)
    return unserved_basis(instance.demand, limit, own_row, longest, len(limit))


def unserved_basis(
    demand: Floats, limit: Floats, own_row: Integers, most_arcs: int, most_tight: int
) -> Basis:
    """For paths of so many arcs, and so many tight rows, at most."""
    width = min(most_tight, MAX_TIGHT_ROWS) + 2  # A row to border W, and one for scratch work.
    slots, longest = len(demand) + width + 1, most_arcs * (2 if len(own_row) else 1)
    flow = np.zeros(slots)
    flow[: len(demand)] = demand
    return Basis(
        demand.copy(),
        limit,
        own_row,
        np.zeros((slots, longest), np.int64),
        np.zeros(slots, np.int64),
        np.arange(slots),
        flow,
        np.zeros(slots),
        np.zeros(len(limit)),
        np.zeros(len(limit)),
        np.full(len(limit), -1),
        np.zeros(width, np.int64),
        np.zeros((width, width)),
        np.zeros(3, np.int64),
        _TIE * float(min(limit.min(), demand.min())),
    )


@inline_kernel
def basic_slots(basis: Basis) -> int:
    return len(basis.demand) + basis.counts[SIZE]


@inline_kernel
def entering_slot(basis: Basis) -> int:
    return len(basis.path_size) - 1


@inline_kernel
def copy_path(source: Basis, slot: int, target: Basis, into: int) -> None:
    for step in range(source.path_size[slot]):
        target.path_rows[into, step] = source.path_rows[slot, step]
    target.path_size[into] = source.path_size[slot]
    target.path_owner[into] = source.path_owner[slot]
    target.path_flow[into] = source.path_flow[slot]
    target.path_cost[into] = source.path_cost[slot]


@kernel
def copy_basis(source: Basis, target: Basis) -> None:
    size = source.counts[SIZE]
    for slot in range(basic_slots(source)):
        copy_path(source, slot, target, slot)
    for row in range(len(source.load)):
        target.load[row] = source.load[row]
        target.dual[row] = source.dual[row]
        target.position[row] = source.position[row]
    for column in range(size):
        target.tight_row[column] = source.tight_row[column]
        for place in range(size):
            target.inverse[column, place] = source.inverse[column, place]
    target.counts[SIZE], target.counts[AGE] = size, source.counts[AGE]


@inline_kernel
def priced_cost(basis: Basis, slot: int) -> float:
    """A path's cost with the dual prices of its rows."""
    cost = basis.path_cost[slot]
    for step in range(basis.path_size[slot]):
        cost += basis.dual[basis.path_rows[slot, step]]
    return cost


@inline_kernel
def add_inverse_row(basis: Basis, target: int, source: int, factor: float) -> None:
    into, row = basis.inverse[target], basis.inverse[source]
    for place in range(basis.counts[SIZE]):
        into[place] += factor * row[place]


@vector_kernel
def compute_duals(basis: Basis) -> None:
    """Price the tight rows so that all basic paths of a commodity cost the same."""
    size, commodities = basis.counts[SIZE], len(basis.demand)
    spare = len(basis.inverse) - 1
    basis.inverse[spare, :size] = 0.0
    for column in range(size):
        slot = commodities + column
        saving = basis.path_cost[basis.path_owner[slot]] - basis.path_cost[slot]
        add_inverse_row(basis, spare, column, saving)
    for place in range(size):
        basis.dual[basis.tight_row[place]] = basis.inverse[spare, place]


@kernel
def refactor(basis: Basis) -> None:
    """Invert W afresh and recompute flows and duals, which clears their rounding errors."""
    size, commodities = basis.counts[SIZE], len(basis.demand)
    basis.inverse[:size, :size] = 0.0
    for column in range(size):
        slot = commodities + column
        for path, sign in ((slot, 1.0), (basis.path_owner[slot], -1.0)):
            for step in range(basis.path_size[path]):
                place = basis.position[basis.path_rows[path, step]]
                if place >= 0:
                    basis.inverse[place, column] += sign
    _invert_in_place(basis)
    _compute_flows(basis)
    compute_duals(basis)
    basis.counts[AGE] = 0


@kernel
def _invert_in_place(basis: Basis) -> None:
    """Gauss-Jordan elimination. The order of the tight rows is free, so swaps are never undone."""
    size, matrix, rows = basis.counts[SIZE], basis.inverse, basis.tight_row
    for column in range(size):
        best = column
        for place in range(column + 1, size):
            if abs(matrix[place, column]) > abs(matrix[best, column]):
                best = place
        rows[column], rows[best] = rows[best], rows[column]
        basis.position[rows[column]] = column
        pivot = matrix[best, column]
        matrix[best, column] = 1.0
        for place in range(size):
            moved = matrix[best, place] / pivot
            matrix[best, place] = matrix[column, place]
            matrix[column, place] = moved
        for place in range(size):
            factor = matrix[place, column]
            if place != column and factor != 0.0:
                matrix[place, column] = 0.0
                add_inverse_row(basis, place, column, -factor)
                basis.counts[WORK] += size // 16
        basis.counts[WORK] += size // 2


@kernel
def _compute_flows(basis: Basis) -> None:
    size, commodities = basis.counts[SIZE], len(basis.demand)
    for commodity in range(commodities):
        basis.path_flow[commodity] = basis.demand[commodity]
    _compute_loads(basis, commodities)
    for column in range(size):
        flow = 0.0
        for place in range(size):
            row = basis.tight_row[place]
            flow += basis.inverse[column, place] * (basis.limit[row] - basis.load[row])
        basis.path_flow[commodities + column] = flow
        basis.path_flow[basis.path_owner[commodities + column]] -= flow
    _compute_loads(basis, commodities + size)


@kernel
def _compute_loads(basis: Basis, slots: int) -> None:
    basis.load[:] = 0.0
    for slot in range(slots):
        for step in range(basis.path_size[slot]):
            basis.load[basis.path_rows[slot, step]] += basis.path_flow[slot]
