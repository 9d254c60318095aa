"""The routing LP of one state of a form: load above a row's limit is allowed, at a price.

So any capacities are feasible, and a change of one is a warm start. Outside the working matrix a
row is under its limit and free, or over it and priced. The flow limits are further rows, after the
form's. An empty path is a shortage, at the trip's price.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import uniform
from cnd.engines.core.graph import Demands, Graph, weighted
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.path_search import (
    ARC,
    COST,
    NO_LABEL,
    PARENT,
    PathSearch,
    cheapest_path,
    is_limited,
)
from cnd.engines.core.shortest_paths import Tree, grow_tree
from cnd.engines.routing.path_basis import (
    AGE,
    SIZE,
    WORK,
    Basis,
    add_inverse_row,
    copy_path,
    entering_slot,
    priced_cost,
    refactor,
)
from cnd.engines.routing.pivoting import PATH, Direction, find_direction, pivot
from cnd.problem.arrays import Flags, Floats, Integers

_SMALLEST_PIVOT = 1e-7
_PIVOTS_BETWEEN_REFACTORS = 500
_MOST_ROUNDS = 200
# Paths are priced again once none saves this share of what the best one did.
_LEAST_SAVING = 0.05
# The path to enter is the best of so many.
_CANDIDATES = 128


class Elastic(NamedTuple):
    graph: Graph
    demands: Demands
    surcharge: Floats  # By row, for each unit of flow. Infinite closes the row.
    price: Floats  # By row, for a unit of overload.
    basis: Basis
    is_over: Flags  # By row, if it is not tight.
    last_work: Floats  # A solve gives up when the basis has done so much.
    # By the last pricing, the LP costs at least trip_value - dual @ limit, whatever the limits.
    dual: Floats
    trip_value: Floats
    # The rest is scratch, which the LPs of one thread may share.
    direction: Direction
    tree: Tree
    search: PathSearch
    cost: Floats  # By arc, for the group in hand.
    length: Floats  # That, with the duals.
    zeros: Floats
    waiting: Basis  # Its key slots hold the paths that the last pricing found to pay.
    queue: Integers  # The trips that have one.
    detour: Floats  # The longest distance of a trip that its limits keep off the tree.


@kernel
def start_over(elastic: Elastic) -> bool:
    """Send each trip by its shortest path under the present duals. False if one has no path."""
    basis = elastic.basis
    basis.counts[SIZE], basis.position[:] = 0, -1
    for row in range(len(basis.dual)):
        basis.dual[row] = elastic.price[row] if basis.limit[row] == 0 else basis.dual[row]
    for trip in range(len(basis.demand)):
        basis.path_size[trip], basis.path_cost[trip] = 0, elastic.demands.price[trip]
    for trip in elastic.queue[: _price(elastic, 0.0)]:
        copy_path(elastic.waiting, trip, basis, trip)
    refactor(basis)
    for row in range(len(basis.dual)):
        elastic.is_over[row] = basis.load[row] > basis.limit[row] or basis.limit[row] == 0
    is_routed = True
    for trip in range(len(basis.demand)):
        is_routed &= basis.path_cost[trip] < np.inf
    return is_routed


@kernel
def set_limits(elastic: Elastic, limit: Floats) -> None:
    for row in range(len(limit)):
        if limit[row] != elastic.basis.limit[row]:
            set_limit(elastic, row, limit[row])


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
def solve(elastic: Elastic, cutoff: float, slack: float, tolerance: float) -> float:
    """The cost of a flow within `slack` of the best, or that no path improves by `tolerance`.

    It is infinite if the best is above the cutoff, or if the work has run out.
    """
    basis = elastic.basis
    _compute_duals(elastic)
    for _ in range(_MOST_ROUNDS):
        if basis.counts[AGE] > _PIVOTS_BETWEEN_REFACTORS:
            refactor(basis)
            _compute_duals(elastic)
        _release_rows(elastic, tolerance)
        found, bound = _price(elastic, tolerance), elastic.trip_value[0]
        for row in range(len(basis.limit)):
            bound -= elastic.dual[row] * basis.limit[row]
        if bound > cutoff:
            break
        value = 0.0
        for trip, demand in enumerate(basis.demand):
            value += demand * elastic.waiting.path_flow[trip]
        for row in range(len(basis.limit)):
            value -= basis.dual[row] * basis.limit[row]
        if not found or value - bound < slack:
            return value
        if basis.counts[WORK] >= elastic.last_work[0]:
            break
        _enter_best_paths(elastic, found, tolerance)
    return np.inf


@kernel
def _enter_best_paths(elastic: Elastic, count: int, tolerance: float) -> None:
    """Pivot in the waiting path that saves most for its length, while one saves enough."""
    basis, least = elastic.basis, tolerance
    while count and basis.counts[WORK] < elastic.last_work[0]:
        best, most, score, place = -1, 0.0, 0.0, max(count - _CANDIDATES, 0)
        basis.counts[WORK] += 4 * (count - place)
        while place < count:
            trip = elastic.queue[place]
            saving = _saving(elastic, trip)
            if saving <= least:
                count -= 1
                elastic.queue[place] = elastic.queue[count]
                continue
            steps = basis.path_size[trip] + elastic.waiting.path_size[trip]
            if saving * basis.demand[trip] > score * steps:
                best, most, score = trip, saving, saving * basis.demand[trip] / steps
            place += 1
        if best >= 0:
            least = max(least, _LEAST_SAVING * most) if count <= _CANDIDATES else least
            copy_path(elastic.waiting, best, basis, entering_slot(basis))
            _enter(elastic, PATH, -most, 1.0)
            _release_rows(elastic, tolerance)


@inline_kernel
def _saving(elastic: Elastic, trip: int) -> float:
    waiting = elastic.waiting
    saving = priced_cost(elastic.basis, trip) - waiting.path_cost[trip]
    for step in range(waiting.path_size[trip]):
        saving -= elastic.basis.dual[waiting.path_rows[trip, step]]
    return saving


@kernel
def _compute_duals(elastic: Elastic) -> None:
    basis = elastic.basis
    size, trips, spare = basis.counts[SIZE], len(basis.demand), len(basis.inverse) - 1
    for row in range(len(basis.dual)):
        is_priced = elastic.is_over[row] and basis.position[row] < 0
        basis.dual[row] = elastic.price[row] if is_priced else 0.0
    basis.inverse[spare, :size] = 0.0
    for column in range(size):
        slot = trips + column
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
    if step == np.inf:  # Only rounding errors can make it seem that nothing blocks the step.
        return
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
    """Queue the paths that pay, and find the bound that the duals give. Return how many paths."""
    graph, demands, basis, tree = elastic.graph, elastic.demands, elastic.basis, elastic.tree
    elastic.dual[:], elastic.trip_value[0], found, kind, weight = 0.0, 0.0, 0, -1, 0.0
    for group in range(len(demands.group_start) - 1):
        members = demands.group_member[demands.group_start[group] : demands.group_start[group + 1]]
        horizon = elastic.detour[0] = 0.0
        if demands.kind[members[0]] != kind or demands.weight[members[0]] != weight:
            kind, weight = demands.kind[members[0]], demands.weight[members[0]]
            _set_lengths(elastic, kind, weight)
        for trip in members:
            elastic.waiting.path_flow[trip] = priced_cost(basis, trip)
            horizon = max(horizon, elastic.waiting.path_flow[trip])
        origin = demands.origin[members[0]]
        scanned = grow_tree(tree, elastic.length, elastic.zeros, origin, -1, horizon)
        basis.counts[WORK] += scanned + 4 * len(members) + len(graph.row) // 3
        for trip in members:
            elastic.queue[found] = trip
            found += _price_trip(elastic, trip, tolerance)
        # An idle row's dual is its whole price, though less would keep the distances as they are.
        for arc, row in enumerate(graph.row):
            rise = tree.distance[graph.head[arc]] - tree.distance[graph.tail[arc]]
            dual = _clipped_dual(elastic, row)
            needed = max(rise - elastic.cost[arc], elastic.detour[0])
            elastic.dual[row] = max(elastic.dual[row], min(needed, dual))
    return found


@inline_kernel
def _clipped_dual(elastic: Elastic, row: int) -> float:
    return min(max(elastic.basis.dual[row], 0.0), elastic.price[row])


@kernel
def _set_lengths(elastic: Elastic, kind: int, weight: float) -> None:
    own_row = elastic.basis.own_row
    for arc, row in enumerate(elastic.graph.row):
        cost = weighted(weight, elastic.graph.unit_cost[kind, arc]) + elastic.surcharge[row]
        elastic.cost[arc], elastic.length[arc] = cost, cost + _clipped_dual(elastic, row)
        if len(own_row) and own_row[kind, arc] >= 0:
            elastic.dual[own_row[kind, arc]] = dual = _clipped_dual(elastic, own_row[kind, arc])
            elastic.length[arc] += dual


@inline_kernel
def _price_trip(elastic: Elastic, trip: int, tolerance: float) -> bool:
    """Whether a path, or a shortage, costs less than its key path. If so, that waits."""
    demands, waiting, tree, search = elastic.demands, elastic.waiting, elastic.tree, elastic.search
    present, node, label = waiting.path_flow[trip], demands.destination[trip], NO_LABEL
    distance = reached = tree.distance[node]
    if distance < present and not _tree_keeps_limits(elastic, trip):
        ends = demands.trip[trip], demands.origin[trip], node
        label, distance, scanned = cheapest_path(
            search, elastic.graph, ends, elastic.length, elastic.zeros, tree.distance, present
        )
        reached = search.values[label, COST] if label != NO_LABEL else np.inf
        elastic.basis.counts[WORK] += 2 * scanned
        if distance > tree.distance[node]:
            elastic.detour[0] = max(elastic.detour[0], distance)
    elastic.trip_value[0] += demands.demand[trip] * min(distance, demands.price[trip])
    if not min(reached, demands.price[trip]) < present - tolerance:
        return False
    waiting.path_size[trip], waiting.path_cost[trip] = 0, 0.0
    if demands.price[trip] < reached:
        waiting.path_cost[trip] = demands.price[trip]
        return True
    while label != NO_LABEL and search.links[label, PARENT] != NO_LABEL:
        _append_arc(elastic, trip, search.links[label, ARC])
        label = search.links[label, PARENT]
    while label == NO_LABEL and tree.parent_arc[node] >= 0:
        _append_arc(elastic, trip, tree.parent_arc[node])
        node = elastic.graph.tail[tree.parent_arc[node]]
    return True


@inline_kernel
def _tree_keeps_limits(elastic: Elastic, trip: int) -> bool:
    limits, tree, own = elastic.search.limits, elastic.tree, elastic.demands.trip[trip]
    if not is_limited(limits, own):
        return True
    node, time, hops = elastic.demands.destination[trip], 0.0, 0.0
    while tree.parent_arc[node] >= 0:
        arc = tree.parent_arc[node]
        node, time, hops = (
            elastic.graph.tail[arc],
            time + limits.use[arc, 0],
            hops + limits.use[arc, 1],
        )
    return time <= limits.most[own, 0] and hops <= limits.most[own, 1]


@inline_kernel
def _append_arc(elastic: Elastic, trip: int, arc: int) -> None:
    waiting, own_row, kind = elastic.waiting, elastic.basis.own_row, elastic.demands.kind[trip]
    waiting.path_rows[trip, waiting.path_size[trip]] = elastic.graph.row[arc]
    waiting.path_size[trip] += 1
    waiting.path_cost[trip] += elastic.cost[arc]
    if len(own_row) and own_row[kind, arc] >= 0:
        waiting.path_rows[trip, waiting.path_size[trip]] = own_row[kind, arc]
        waiting.path_size[trip] += 1
