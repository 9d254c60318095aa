"""The routing LP of a changed design, priced from the table of distances and cut off early.

One table serves all origins for the cost of a few of their trees. It is in single precision, so
the flow is feasible but may miss the optimum by a trifle.
"""

import numpy as np

from cnd.algorithms.lns.exchange.distances import Distances, last_way, measure_all, total_distance
from cnd.algorithms.lns.exchange.stars import LEAVING, Stars
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.routing.path_basis import WORK, entering_slot, priced_cost
from cnd.engines.routing.pivoting import PATH
from cnd.engines.routing.simplex import Simplex, enter, path_cost, release_rows, reprice, true_cost

# A path enters if it saves this share of its commodity's cost.
_LEAST_SAVING = 1e-5
# Flow on a closed arc first pays this share of the mean trip, and then more by a factor, so many
# times. A penalty that is huge at once sends the prices, and with them all commodities, astray.
_FIRST_PENALTY, _PENALTY_FACTOR, _PENALTIES = 0.3, 4.0, 6
_MOST_ROUNDS = 300
# The table is measured anew once the pivots have made so many of its paths useless.
_STALE_PATHS = 10


@kernel
def reroute(simplex: Simplex, stars: Stars, table: Distances, cutoff: float) -> float:
    """The cost of the open arcs' best flow, or infinity if that would be above the cutoff."""
    basis, commodity = simplex.basis, 0
    penalty = _FIRST_PENALTY * cutoff / basis.demand.sum()
    for _ in range(_PENALTIES):
        for arc, is_open in enumerate(stars.is_open):
            simplex.surcharge[arc] = 0.0 if is_open else penalty
        reprice(simplex)
        commodity, _ = _enter_paths(simplex, stars, table, commodity)
        for _ in range(_MOST_ROUNDS):
            release_rows(simplex)
            if take_prices(simplex, table):
                measure_all(table, stars)
            if _lagrangian_bound(simplex, stars, table) > cutoff:
                return np.inf
            commodity, has_pivoted = _enter_paths(simplex, stars, table, commodity)
            if not has_pivoted:
                break
        if _keeps_to(simplex, stars):
            return true_cost(simplex)
        penalty *= _PENALTY_FACTOR
    return np.inf


@inline_kernel
def take_prices(simplex: Simplex, table: Distances) -> bool:
    """Make the lengths c + p, and tell whether any has changed."""
    has_changed = False
    for arc, cost in enumerate(simplex.network.unit_cost[0]):
        length = np.float32(min(cost + max(simplex.basis.dual[arc], 0.0), simplex.penalty))
        length = max(length, table.least_length)
        has_changed |= length != table.length[arc]
        table.length[arc] = length
    return has_changed


@inline_kernel
def rent(simplex: Simplex, arc: int) -> float:
    """f - p u."""
    network = simplex.network
    return network.fixed_cost[arc] - max(simplex.basis.dual[arc], 0.0) * network.capacity[arc]


@inline_kernel
def _lagrangian_bound(simplex: Simplex, stars: Stars, table: Distances) -> float:
    bound = total_distance(table)
    for arc, is_open in enumerate(stars.is_open):
        bound += rent(simplex, arc) if is_open else 0.0
    simplex.basis.counts[WORK] += len(stars.is_open) // 2
    return bound


@inline_kernel
def _keeps_to(simplex: Simplex, stars: Stars) -> bool:
    keeps = True
    for arc, is_open in enumerate(stars.is_open):
        keeps &= is_open | (simplex.basis.load[arc] <= simplex.empty)
    return keeps


@kernel
def _enter_paths(
    simplex: Simplex, stars: Stars, table: Distances, commodity: int
) -> tuple[int, bool]:
    """Go round the commodities after this one. Return where that ended, and whether any pivoted."""
    network, basis = simplex.network, simplex.basis
    stale, has_pivoted = 0, False
    for _ in range(len(network.demand)):
        commodity = commodity + 1 if commodity + 1 < len(network.demand) else 0
        present = priced_cost(basis, commodity)
        distance = table.distance[network.destination[commodity], network.origin[commodity]]
        basis.counts[WORK] += 2
        if distance >= present * (1 - _LEAST_SAVING):
            continue
        price = _load_path(simplex, stars, table, commodity) - present
        if price < -_LEAST_SAVING / 2 * present:
            enter(simplex, PATH, price)
            has_pivoted = True
        stale += has_pivoted and price >= 0
        if stale >= _STALE_PATHS:
            break
    return commodity, has_pivoted


@inline_kernel
def _load_path(simplex: Simplex, stars: Stars, table: Distances, commodity: int) -> float:
    """Put the table's path into the entering slot and return its priced cost, if there is one."""
    basis, slot, size = simplex.basis, entering_slot(simplex.basis), 0
    origin, node = simplex.network.origin[commodity], simplex.network.destination[commodity]
    while node != origin:
        way = last_way(table, stars, origin, node)
        if way < 0 or size == basis.path_rows.shape[1]:
            return np.inf
        basis.path_rows[slot, size], node, size = way >> 1, stars.end[LEAVING, way], size + 1
    basis.path_size[slot], basis.path_owner[slot] = size, commodity
    basis.path_cost[slot] = path_cost(simplex, slot)
    basis.counts[WORK] += 4 * size
    return priced_cost(basis, slot)
