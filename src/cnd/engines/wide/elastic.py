"""The routing LP with elastic capacities: load above a limit is allowed, at a price for each unit.

So any capacities are feasible, and a change of one is a warm start. A row is a link, or one side of
a duplex link. Outside the working matrix it is under its limit and free, or over it and priced.
Flow limits of single commodities are not modelled.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network, cost_row, network_of
from cnd.engines.core.shortest_paths import Tree, grow_tree, new_tree
from cnd.engines.routing.flows import directions
from cnd.engines.routing.path_basis import (
    AGE,
    SIZE,
    WORK,
    Basis,
    add_inverse_row,
    basic_slots,
    copy_path,
    entering_slot,
    new_basis,
    priced_cost,
    refactor,
)
from cnd.engines.routing.pivoting import PATH, Direction, find_direction, new_direction, pivot
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.link_routing import arc_instance
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import LinkDirection

_SMALLEST_PIVOT = 1e-7
_PIVOTS_BETWEEN_REFACTORS = 500
_TOLERANCE = 1e-9  # Of the least overload price.
_MOST_ROUNDS = 200
# Paths are priced again once none saves this share of what the best one did.
_LEAST_SAVING = 0.05
_NOISE = 1e-13  # Of the total demand.


class Elastic(NamedTuple):
    network: Network  # Its unit costs include a charge for using capacity at all.
    row: Integers  # By arc.
    link: Integers  # By row.
    price: Floats  # By row, for a unit of overload.
    basis: Basis
    is_over: Flags  # By row, if it is not tight.
    direction: Direction
    tree: Tree
    length: Floats  # By arc.
    waiting: Basis  # Its key slots hold the paths that the last pricing found to pay.
    # By the last pricing, the LP costs at least trips - sum(worth * limit), whatever the limits.
    worth: Floats
    trips: Floats
    queue: Integers  # Scratch: the commodities whose waiting paths still pay.


def new_elastic(layout: Layout, charge: Floats, rng: np.random.Generator) -> Elastic:
    """`charge` is by link, for each unit of flow."""
    links, arcs = layout.arc_link, np.arange(len(layout.arc_link))
    is_second = (layout.arc_sign < 0) & (layout.direction[links] == LinkDirection.DUPLEX)
    _, first, row = np.unique(2 * links + is_second, return_index=True, return_inverse=True)
    network = network_of(arc_instance(layout, arcs, layout.most[links], charge[links]))
    basis = new_elastic_basis(layout, first)
    return Elastic(
        network,
        row,
        links[first],
        np.zeros(len(first)),
        basis,
        np.zeros(len(first), np.bool_),
        new_direction(basis, new_stream(rng)),
        new_tree(network),
        np.zeros(len(arcs)),
        new_elastic_basis(layout, first),
        np.zeros(len(first)),
        np.zeros(1),
        np.zeros(layout.commodity_count, np.int64),
    )


def new_elastic_basis(layout: Layout, arcs: Integers) -> Basis:
    return new_basis(arc_instance(layout, arcs, layout.most[layout.arc_link[arcs]]))


def elastic_flows(layout: Layout, elastic: Elastic, basis: Basis) -> Flows:
    refactor(basis)
    slots = np.arange(basic_slots(basis))
    owners, flows = basis.path_owner[slots], basis.path_flow[slots]
    slots = slots[flows > np.minimum(_NOISE * layout.total, layout.demand[owners] / len(slots) / 2)]
    owners, flows, sizes = basis.path_owner[slots], basis.path_flow[slots], basis.path_size[slots]
    flows = flows * (layout.demand / np.bincount(owners, flows, layout.commodity_count))[owners]
    path, step = np.nonzero(np.arange(sizes.max()) < sizes[:, None])
    link = elastic.link[basis.path_rows[slots[path], step]]
    sign = directions(layout.tail, layout.head, layout.destination[owners], path, step, link)
    return Flows(owners[path], link, sign * flows[path])


@kernel
def start_over(elastic: Elastic) -> None:
    """Send every commodity by its shortest path, were all links overloaded."""
    basis = elastic.basis
    basis.counts[SIZE], basis.position[:] = 0, -1
    for row in range(len(basis.dual)):
        basis.dual[row] = elastic.price[row] if basis.limit[row] == 0 else 0.0
    for commodity in range(len(basis.demand)):
        basis.path_size[commodity], basis.path_cost[commodity] = 0, np.inf
    _price(elastic, 0.0)
    for commodity in range(len(basis.demand)):
        copy_path(elastic.waiting, commodity, basis, commodity)
    refactor(basis)
    for row in range(len(basis.dual)):
        elastic.is_over[row] = basis.load[row] >= basis.limit[row]


@kernel
def set_limit(elastic: Elastic, row: int, limit: float) -> None:
    """The basis stays feasible. `solve` sets its prices right."""
    basis, direction = elastic.basis, elastic.direction
    if basis.position[row] >= 0:
        find_direction(basis, direction, row)
        sign = 1.0 if limit < basis.limit[row] else -1.0
        step, leaving = _ratio_test(elastic, sign)
        if step < abs(limit - basis.limit[row]) or limit == 0:
            pivot(basis, direction, row, 0.0, sign * step, leaving)
        else:
            change = basis.limit[row] - limit
            for slot in direction.flow.listed[: direction.flow.size[0]]:
                basis.path_flow[slot] += change * direction.flow.value[slot]
            for other in direction.load.listed[: direction.load.size[0]]:
                basis.load[other] += change * direction.load.value[other]
    basis.limit[row], elastic.is_over[row] = limit, basis.load[row] >= limit


@kernel
def solve(elastic: Elastic, cutoff: float, slack: float) -> float:
    """The cost of a flow within `slack` of the best; or infinity, if that is above the cutoff."""
    basis = elastic.basis
    tolerance, bound = _TOLERANCE * elastic.price[0], -np.inf
    for price in elastic.price:
        tolerance = min(tolerance, _TOLERANCE * price)
    _compute_duals(elastic)
    for _ in range(_MOST_ROUNDS):
        if basis.counts[AGE] > _PIVOTS_BETWEEN_REFACTORS:
            refactor(basis)
            _compute_duals(elastic)
        _release_rows(elastic, tolerance)
        found, bound = _price(elastic, tolerance), elastic.trips[0]
        for row in range(len(basis.limit)):
            bound -= elastic.worth[row] * basis.limit[row]
        if bound > cutoff:
            break
        value = 0.0
        for commodity, demand in enumerate(basis.demand):
            value += demand * elastic.waiting.path_flow[commodity]
        for row in range(len(basis.limit)):
            value -= basis.dual[row] * basis.limit[row]
        if not found or value - bound < slack:
            return value
        _enter_best_paths(elastic, tolerance)
    return np.inf


@kernel
def _enter_best_paths(elastic: Elastic, tolerance: float) -> None:
    """Pivot in the waiting path that saves most for its length, while one saves enough."""
    basis, queue, count, least = elastic.basis, elastic.queue, 0, tolerance
    for commodity in range(len(basis.demand)):
        if elastic.waiting.path_size[commodity]:
            queue[count], count = commodity, count + 1
    while True:
        best, most, score, place = -1, 0.0, 0.0, 0
        while place < count:
            commodity = queue[place]
            saving = _saving(elastic, commodity)
            if saving <= least:
                count -= 1
                queue[place] = queue[count]
                continue
            steps = basis.path_size[commodity] + elastic.waiting.path_size[commodity]
            if saving * basis.demand[commodity] > score * steps:
                best, most, score = commodity, saving, saving * basis.demand[commodity] / steps
            place += 1
        basis.counts[WORK] += 4 * count
        if best < 0:
            return
        least = max(least, _LEAST_SAVING * most)
        copy_path(elastic.waiting, best, basis, entering_slot(basis))
        _enter(elastic, PATH, -most, 1.0)
        _release_rows(elastic, tolerance)


@inline_kernel
def _saving(elastic: Elastic, commodity: int) -> float:
    waiting = elastic.waiting
    saving = priced_cost(elastic.basis, commodity) - waiting.path_cost[commodity]
    for step in range(waiting.path_size[commodity]):
        saving -= elastic.basis.dual[waiting.path_rows[commodity, step]]
    return saving


@kernel
def _compute_duals(elastic: Elastic) -> None:
    basis = elastic.basis
    size, commodities, spare = basis.counts[SIZE], len(basis.demand), len(basis.inverse) - 1
    for row in range(len(basis.dual)):
        is_priced = elastic.is_over[row] and basis.position[row] < 0
        basis.dual[row] = elastic.price[row] if is_priced else 0.0
    basis.inverse[spare, :size] = 0.0
    for column in range(size):
        slot = commodities + column
        saving = priced_cost(basis, basis.path_owner[slot]) - priced_cost(basis, slot)
        add_inverse_row(basis, spare, column, saving)
    for place in range(size):
        basis.dual[basis.tight_row[place]] = basis.inverse[spare, place]


@kernel
def _release_rows(elastic: Elastic, tolerance: float) -> None:
    """Free the tight rows whose dual is below 0 or above their price."""
    basis = elastic.basis
    for _ in range(10 * len(basis.load)):
        entering, worst, sign = -1, tolerance, 1.0
        for row in basis.tight_row[: basis.counts[SIZE]]:
            if -basis.dual[row] > worst:
                entering, worst, sign = row, -basis.dual[row], 1.0
            elif basis.dual[row] - elastic.price[row] > worst:
                entering, worst, sign = row, basis.dual[row] - elastic.price[row], -1.0
        if entering < 0:
            return
        _enter(elastic, entering, -sign * worst, sign)
        elastic.is_over[entering] = sign < 0
        basis.dual[entering] = elastic.price[entering] if sign < 0 else 0.0


@kernel
def _enter(elastic: Elastic, entering: int, price: float, sign: float) -> None:
    basis = elastic.basis
    find_direction(basis, elastic.direction, entering)
    step, leaving = _ratio_test(elastic, sign)
    # The pivot's own refactoring would forget the prices of the overloaded rows.
    age, basis.counts[AGE] = basis.counts[AGE], 0
    pivot(basis, elastic.direction, entering, price, sign * step, leaving)
    basis.counts[AGE] = age + 1


@kernel
def _ratio_test(elastic: Elastic, sign: float) -> tuple[float, int]:
    """As that of `pivoting`, but along `sign` times the direction, and for rows that are over."""
    basis, direction = elastic.basis, elastic.direction
    step, leaving, weight, paths = np.inf, 0, 0.0, direction.flow.size[0]
    for index in range(paths + direction.load.size[0]):
        if index < paths:
            blocker = direction.flow.listed[index]
            rate, room = -sign * direction.flow.value[blocker], basis.path_flow[blocker]
        else:
            row = direction.load.listed[index - paths]
            if basis.position[row] >= 0 or basis.limit[row] == 0:  # That one is always over.
                continue
            blocker, side = -1 - row, -1.0 if elastic.is_over[row] else 1.0
            rate = side * sign * direction.load.value[row]
            room = side * (basis.limit[row] - basis.load[row])
        if rate > _SMALLEST_PIVOT and room < rate * (step + basis.tie):
            ratio, drawn = max(room, 0.0) / rate, rate * (0.1 + uniform(direction.stream))
            if ratio < step - basis.tie or drawn > weight:
                step, leaving, weight = ratio, blocker, drawn
    return step, leaving


@kernel
def _price(elastic: Elastic, tolerance: float) -> int:
    """Find the paths that pay, and the bound that the duals give. Return the number of paths."""
    network, basis, tree, waiting = elastic.network, elastic.basis, elastic.tree, elastic.waiting
    for arc, row in enumerate(elastic.row):
        elastic.length[arc] = min(max(basis.dual[row], 0.0), elastic.price[row])
    elastic.worth[:], trips, found = 0.0, 0.0, 0
    for group in range(len(network.group_start) - 1):
        members = network.group_member[network.group_start[group] : network.group_start[group + 1]]
        horizon, costs = 0.0, network.unit_cost[cost_row(network, members[0])]
        for commodity in members:
            waiting.path_flow[commodity] = priced_cost(basis, commodity)
            horizon = max(horizon, waiting.path_flow[commodity])
        scanned = grow_tree(tree, costs, elastic.length, network.origin[members[0]], -1, horizon)
        basis.counts[WORK] += scanned + 4 * len(members) + len(elastic.row) // 3
        for commodity in members:
            distance = tree.distance[network.destination[commodity]]
            trips += network.demand[commodity] * distance
            waiting.path_size[commodity] = 0
            if distance < waiting.path_flow[commodity] - tolerance:
                _note_path(elastic, commodity, costs)
                found += 1
        # An idle link's dual is its whole price, though less would keep the distances as they are.
        for arc, row in enumerate(elastic.row):
            rise = tree.distance[network.head[arc]] - tree.distance[network.tail[arc]] - costs[arc]
            elastic.worth[row] = max(elastic.worth[row], rise)
    elastic.trips[0] = trips
    return found


@inline_kernel
def _note_path(elastic: Elastic, commodity: int, costs: Floats) -> None:
    waiting, node, size, cost = elastic.waiting, elastic.network.destination[commodity], 0, 0.0
    while elastic.tree.parent_arc[node] >= 0:
        arc = elastic.tree.parent_arc[node]
        waiting.path_rows[commodity, size] = elastic.row[arc]
        size += 1
        cost += costs[arc]
        node = elastic.network.tail[arc]
    waiting.path_size[commodity], waiting.path_cost[commodity] = size, cost
