"""Simplex pivots as the moves of a tabu search, valued with the fixed costs that they change."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import below, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import cost_row
from cnd.engines.core.shortest_paths import grow_tree
from cnd.engines.routing.path_basis import SIZE, Basis, basic_slots, entering_slot, priced_cost
from cnd.engines.routing.pivoting import PATH, find_direction, pivot, ratio_test
from cnd.engines.routing.simplex import Simplex, load_entering_path, path_cost
from cnd.problem.arrays import Integers

NO_MOVE = -1 << 40

_LEAST_FLOW = 0.1  # A new path is priced for at least this share of its demand.
# An arc without room for this share of the flow has, with some chance, a greater weight.
_NEEDED_ROOM, _CHANCE_TO_SHUN, _WEIGHT_IF_SHUNNED = 0.5, 0.7, 3.0
_SLOPE_NOISE = 0.3  # The most by which a slope is disturbed, as a share.
_LEAST_DESCENT = 1e-9  # Of a degenerate pivot's price, as a share of the penalty.


class Pool(NamedTuple):
    """A few non-basic paths for each commodity, as entry = commodity * depth + place."""

    depth: int
    rows: Integers
    size: Integers  # 0 for an empty entry.
    tabu_until: Integers
    pivots: Integers  # One number: the clock of the tabu list.


def new_pool(basis: Basis, depth: int) -> Pool:
    entries = len(basis.demand) * depth
    rows = np.zeros((entries, basis.path_rows.shape[1]), np.int64)
    return Pool(
        depth, rows, np.zeros(entries, np.int64), np.zeros(entries, np.int64), np.zeros(1, np.int64)
    )


@kernel
def generate_path(simplex: Simplex, pool: Pool, commodity: int, mix: float) -> None:
    """Add a shortest path under the unit costs and a part of the fixed costs.

    An arc that the path would open costs its whole fixed cost. One that others use costs `mix`
    times the commodity's share of it, which draws flow to the arcs that are worth keeping.
    """
    network, basis, stream = simplex.network, simplex.basis, simplex.direction.stream
    flow = max(basis.path_flow[commodity], _LEAST_FLOW * network.demand[commodity])
    for arc in range(len(simplex.length)):
        simplex.length[arc] = basis.load[arc]
    for step in range(basis.path_size[commodity]):
        if basis.path_rows[commodity, step] < len(simplex.length):
            simplex.length[basis.path_rows[commodity, step]] -= basis.path_flow[commodity]
    for arc in range(len(simplex.length)):
        others, capacity = simplex.length[arc], network.capacity[arc]
        weight = 1.0 if others <= simplex.empty else mix
        if others > capacity - _NEEDED_ROOM * flow and uniform(stream) < _CHANCE_TO_SHUN:
            weight += _WEIGHT_IF_SHUNNED
        slope = weight * network.fixed_cost[arc] / min(others + flow, capacity)
        slope *= 1 + _SLOPE_NOISE * (2 * uniform(stream) - 1)
        simplex.length[arc] = simplex.surcharge[arc] + slope
    costs, goal = network.unit_cost[cost_row(network, commodity)], network.destination[commodity]
    grow_tree(simplex.tree, costs, simplex.length, network.origin[commodity], goal, np.inf)
    if simplex.tree.distance[goal] < np.inf:
        load_entering_path(simplex, commodity)
        if not _is_known(basis, pool, commodity):
            _store(simplex, pool, entering_slot(basis), 0)


@kernel
def choose_move(
    simplex: Simplex, pool: Pool, first: int, count: int, aspiration: float
) -> tuple[int, float]:
    """The best move among some commodities' paths and the tight rows' slacks, and its value.

    A move is a pool entry, or -1 - row. A tabu one counts only if its value is below `aspiration`.
    """
    basis, best, best_value = simplex.basis, NO_MOVE, np.inf
    for index in range(count * pool.depth):
        entry = (first * pool.depth + index) % len(pool.size)
        if pool.size[entry]:
            value = _value(simplex, _prepare(simplex, pool, entry))
            if value < best_value and (
                pool.tabu_until[entry] <= pool.pivots[0] or value < aspiration
            ):
                best, best_value = entry, value
    for row in basis.tight_row[: basis.counts[SIZE]]:
        if basis.dual[row] < 0 or uniform(simplex.direction.stream) * len(basis.demand) < count:
            value = _value(simplex, row)
            if value < min(best_value, 0.0):  # Slacks have no tabu, so they only go downhill.
                best, best_value = -1 - row, value
    return best, best_value


@kernel
def make_move(simplex: Simplex, pool: Pool, move: int, tenure: int) -> None:
    """Pivot, and keep the path that leaves from coming back for a while."""
    basis = simplex.basis
    entering = -1 - move if move < 0 else _prepare(simplex, pool, move)
    find_direction(basis, simplex.direction, entering)
    step, leaving = ratio_test(basis, simplex.direction)
    pool.pivots[0] += 1
    if move >= 0:
        pool.size[move] = 0
    if leaving >= 0 and basis.path_size[leaving]:
        _store(simplex, pool, leaving, pool.pivots[0] + tenure)
    pivot(basis, simplex.direction, entering, _price(basis, entering), step, leaving)


@inline_kernel
def _price(basis: Basis, entering: int) -> float:
    if entering != PATH:
        return basis.dual[entering]
    slot = entering_slot(basis)
    return priced_cost(basis, slot) - priced_cost(basis, basis.path_owner[slot])


@kernel
def _value(simplex: Simplex, entering: int) -> float:
    basis, change = simplex.basis, simplex.direction.load
    find_direction(basis, simplex.direction, entering)
    step, price = ratio_test(basis, simplex.direction)[0], _price(basis, entering)
    if step <= simplex.empty:  # A degenerate pivot is worth making only if it leads downhill.
        return 0.0 if price < -_LEAST_DESCENT * simplex.penalty else np.inf
    value = step * price
    for row in change.listed[: change.size[0]]:
        if row < len(simplex.surcharge):
            was_used = basis.load[row] > simplex.empty
            is_used = basis.load[row] + step * change.value[row] > simplex.empty
            value += (int(is_used) - int(was_used)) * simplex.network.fixed_cost[row]
    return value


@inline_kernel
def _prepare(simplex: Simplex, pool: Pool, entry: int) -> int:
    basis = simplex.basis
    slot = entering_slot(basis)
    for step in range(pool.size[entry]):
        basis.path_rows[slot, step] = pool.rows[entry, step]
    basis.path_size[slot], basis.path_owner[slot] = pool.size[entry], entry // pool.depth
    basis.path_cost[slot] = path_cost(simplex, slot)
    return PATH


@kernel
def _store(simplex: Simplex, pool: Pool, slot: int, tabu_until: int) -> None:
    """Put a path into an empty entry of its commodity, or else into one that is not tabu."""
    basis = simplex.basis
    first = basis.path_owner[slot] * pool.depth
    chosen = first + below(simplex.direction.stream, pool.depth)
    for entry in range(first, first + pool.depth):
        is_kept = pool.size[chosen] > 0 and pool.tabu_until[chosen] > pool.pivots[0]
        if pool.size[entry] == 0 or (is_kept and pool.tabu_until[entry] < pool.tabu_until[chosen]):
            chosen = entry
    for step in range(basis.path_size[slot]):
        pool.rows[chosen, step] = basis.path_rows[slot, step]
    pool.size[chosen], pool.tabu_until[chosen] = basis.path_size[slot], tabu_until


@kernel
def _is_known(basis: Basis, pool: Pool, commodity: int) -> bool:
    new = basis.path_rows[entering_slot(basis), : basis.path_size[entering_slot(basis)]]
    known = _is_same(new, basis.path_rows[commodity], basis.path_size[commodity])
    for slot in range(len(basis.demand), basic_slots(basis)):
        if basis.path_owner[slot] == commodity:
            known |= _is_same(new, basis.path_rows[slot], basis.path_size[slot])
    for entry in range(commodity * pool.depth, (commodity + 1) * pool.depth):
        known |= _is_same(new, pool.rows[entry], pool.size[entry])
    return known


@inline_kernel
def _is_same(path: Integers, other: Integers, size: int) -> bool:
    step = 0
    while step < min(size, len(path)) and path[step] == other[step]:
        step += 1
    return step == size == len(path)
