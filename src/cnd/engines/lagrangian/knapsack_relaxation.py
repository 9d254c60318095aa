"""The Lagrangian relaxation of flow conservation, which leaves a continuous knapsack on each arc.

With a potential p for each node and commodity, and reduced costs r = c + p[tail] - p[head],

    L(p) = sum_k d_k (p[destination] - p[origin]) + sum_a y_a (f_a + min sum_k r_ak x_ak),

where 0 <= x_ak <= b_ak and sum_k x_ak <= u_a. The term in brackets is the arc's reduced cost; a
free arc opens when that is negative. The maximum over p is the LP value of CAFS (Gendron and
Crainic 1994). On a two-way arc, each commodity goes the way in which its potential rises.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.jit import inline_kernel, inline_vector_kernel, kernel
from cnd.engines.core.network import Network, cost_row, network_of
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.shortest_paths import grow_tree, new_tree
from cnd.engines.lagrangian.lanes import LANES, lowest_bit, profitable_lanes
from cnd.problem.arrays import Flags, Floats, Integers, Singles
from cnd.problem.instance import Instance, two_way_arcs

CLOSED, OPEN, FREE = 0, 1, 2
States = NDArray[np.int8]

_FORBIDDEN = 1e30


class Knapsacks(NamedTuple):
    """Commodities run along the last axis, padded to whole vectors."""

    tail: Integers
    head: Integers
    is_two_way: Flags
    capacity: Floats
    fixed_cost: Floats
    base_cost: Singles
    own_cost: Singles  # Added to the base cost: one row of zeros, or one row an arc.
    own_limit: Singles  # The demands in one row, or the flow bounds in one row an arc.
    origin: Integers
    destination: Integers
    demand: Floats
    # The profitable commodities of the arc in hand.
    item: NDArray[np.uint64]
    gain: Singles
    amount: Singles
    # The last evaluation.
    reduced_cost: Floats
    capacity_dual: Singles  # The dual price of each arc's capacity.


def new_knapsacks(instance: Instance) -> Knapsacks:
    arcs, commodities = instance.arc_count, instance.commodity_count
    width = -(-commodities // LANES) * LANES
    alike = instance.commodities_are_alike
    own_cost = np.full((1 if alike else arcs, width), _FORBIDDEN, np.float32)
    own_limit = np.zeros_like(own_cost)
    if alike:
        own_cost[:, :commodities], own_limit[:, :commodities] = 0, instance.demand
    else:
        bounds = instance.flow_bounds().T
        own_cost[:, :commodities] = np.where(bounds > 0, instance.unit_costs().T, _FORBIDDEN)
        own_limit[:, :commodities] = bounds
    return Knapsacks(
        instance.tail.copy(),
        instance.head.copy(),
        two_way_arcs(instance),
        instance.capacity.copy(),
        instance.fixed_cost.copy(),
        instance.unit_cost.astype(np.float32) if alike else np.zeros(arcs, np.float32),
        own_cost,
        own_limit,
        instance.origin.copy(),
        instance.destination.copy(),
        instance.demand.copy(),
        np.zeros(width, np.uint64),
        np.zeros(width, np.float32),
        np.zeros(width, np.float32),
        np.zeros(arcs),
        np.zeros(arcs, np.float32),
    )


def first_potentials(instance: Instance) -> Singles:
    """Shortest distances under c + f / u, which solve the weak relaxation without capacities."""
    network = network_of(instance)
    tree = new_tree(network)
    width = -(-instance.commodity_count // LANES) * LANES
    potential = np.zeros((instance.node_count, width), np.float32)
    slope = instance.fixed_cost / np.minimum(instance.capacity, instance.demand.sum())
    for members in np.split(network.group_member, network.group_start[1:-1]):
        costs = network.unit_cost[0 if instance.commodities_are_alike else members[0]]
        grow_tree(tree, costs, slope, instance.origin[members[0]], -1, np.inf)
        reach = tree.distance[instance.destination[members]]
        potential[:, members] = np.minimum(tree.distance[:, None], reach)
    return potential


@kernel
def exact_value(
    network: Network,
    limit: Floats,
    state: States,
    potential: Singles,
    capacity_dual: Singles,
    reduced_cost: Floats,
) -> float:
    """Lower bounds on L(p) and the reduced costs, in double precision from the original data.

    It holds for any capacity duals of 0 or more, and is tight for those that `evaluate` leaves.
    `limit` is the instance's flow limit, or empty. Rounding errors are taken off, by the size of
    the terms.
    """
    value = size = 0.0
    for commodity, demand in enumerate(network.demand):
        trip = np.float64(potential[network.destination[commodity], commodity])
        trip -= np.float64(potential[network.origin[commodity], commodity])
        value, size = value + demand * trip, size + demand * abs(trip)
    error = (len(network.demand) + len(state) + 8) * EPSILON
    for arc, capacity in enumerate(network.capacity):
        if state[arc] == CLOSED:
            continue
        behind, ahead = potential[network.tail[arc]], potential[network.head[arc]]
        price = max(np.float64(capacity_dual[arc]), np.float64(0))
        saving = price * capacity
        for commodity, demand in enumerate(network.demand):
            rise = np.float64(ahead[commodity]) - np.float64(behind[commodity])
            gain = (abs(rise) if network.is_two_way[arc] else rise) * (1 + 4 * EPSILON) - price
            gain -= network.unit_cost[cost_row(network, commodity), arc]
            if gain > 0:
                saving += gain * min(
                    demand, capacity, limit[commodity, arc] if len(limit) else demand
                )
        fixed_cost = network.fixed_cost[arc]
        reduced_cost[arc] = fixed_cost - saving - error * (abs(fixed_cost) + saving)
        if state[arc] == OPEN or not reduced_cost[arc] >= 0:
            value, size = value + reduced_cost[arc], size + abs(reduced_cost[arc])
    return value - error * size


@kernel
def evaluate(
    sacks: Knapsacks, state: States, potential: Singles, shortfall: Singles, flow: Singles
) -> tuple[float, int]:
    """Return L(p) and the work done. Add the subgradient to `shortfall`, and x to any `flow`."""
    value, work = 0.0, 0
    for commodity in range(len(sacks.demand)):
        origin, destination = sacks.origin[commodity], sacks.destination[commodity]
        demand = sacks.demand[commodity]
        value += demand * (potential[destination, commodity] - potential[origin, commodity])
        shortfall[destination, commodity] += np.float32(demand)
        shortfall[origin, commodity] -= np.float32(demand)
    for arc in range(len(state)):
        if state[arc] == CLOSED:
            continue
        if state[arc] == FREE and sacks.reduced_cost[arc] > 0:
            work += 8 + potential.shape[1] // 8
            sacks.reduced_cost[arc] = _least_reduced_cost(sacks, arc, potential)
            if sacks.reduced_cost[arc] > 0:
                continue
        count, saving, load = _collect_items(sacks, arc, potential)
        work += 8 + potential.shape[1] // LANES + 2 * count
        if load > sacks.capacity[arc]:
            work += 4 * count
            count, saving = _keep_best_items(sacks, count, sacks.capacity[arc], arc)
        else:
            sacks.capacity_dual[arc] = 0.0
        reduced_cost = sacks.reduced_cost[arc] = sacks.fixed_cost[arc] - saving
        if reduced_cost < 0 or state[arc] == OPEN:
            value += reduced_cost
            if sacks.is_two_way[arc]:
                _direct_amounts(sacks, count, arc, potential)
            leaving, arriving = shortfall[sacks.tail[arc]], shortfall[sacks.head[arc]]
            for index in range(count):
                leaving[sacks.item[index]] += sacks.amount[index]
                arriving[sacks.item[index]] -= sacks.amount[index]
            if len(flow):
                for index in range(count):
                    flow[arc, sacks.item[index]] += sacks.amount[index]
    return value, work


@inline_kernel
def _direct_amounts(sacks: Knapsacks, count: int, arc: int, potential: Singles) -> None:
    behind, ahead = potential[sacks.tail[arc]], potential[sacks.head[arc]]
    for index in range(count):
        item = sacks.item[index]
        sacks.amount[index] = np.copysign(sacks.amount[index], ahead[item] - behind[item])


@inline_vector_kernel
def _least_reduced_cost(sacks: Knapsacks, arc: int, potential: Singles) -> float:
    """A lower bound from the last capacity dual, which shows most idle arcs to be idle still."""
    row = arc if len(sacks.own_cost) > 1 else 0
    behind, ahead = potential[sacks.tail[arc]], potential[sacks.head[arc]]
    costs, limits = sacks.own_cost[row], sacks.own_limit[row]
    base, capacity = (
        sacks.base_cost[arc] + sacks.capacity_dual[arc],
        np.float32(sacks.capacity[arc]),
    )
    saving = zero = np.float32(0)
    is_two_way = sacks.is_two_way[arc]
    for lane in range(len(ahead)):
        rise = ahead[lane] - behind[lane]
        gain, limit = (abs(rise) if is_two_way else rise) - base - costs[lane], limits[lane]
        saving += (gain if gain > zero else zero) * (limit if limit < capacity else capacity)
    return sacks.fixed_cost[arc] - sacks.capacity_dual[arc] * sacks.capacity[arc] - saving


@inline_kernel
def _collect_items(sacks: Knapsacks, arc: int, potential: Singles) -> tuple[int, float, float]:
    """List the commodities that gain by the arc. The others cost one vector comparison."""
    tail, head, base = sacks.tail[arc], sacks.head[arc], sacks.base_cost[arc]
    row = arc if len(sacks.own_cost) > 1 else 0
    behind, ahead = potential[tail], potential[head]
    costs, limits = sacks.own_cost[row], sacks.own_limit[row]
    capacity, width = np.float32(sacks.capacity[arc]), potential.shape[1]
    is_two_way = sacks.is_two_way[arc]
    count, saving, load = np.uint64(0), np.float32(0), np.float32(0)
    for word in range(0, width, 64):
        mask = np.uint64(0)
        for lane in range(word, min(word + 64, width), LANES):
            bits = profitable_lanes(potential, tail, head, sacks.own_cost, row, lane, base)
            if is_two_way:
                bits |= profitable_lanes(potential, head, tail, sacks.own_cost, row, lane, base)
            mask |= bits << np.uint64(lane - word)
        while mask:
            item = np.uint64(word) + lowest_bit(mask)
            mask &= mask - np.uint64(1)
            gain = abs(ahead[item] - behind[item]) - (base + costs[item])
            amount = min(limits[item], capacity)
            sacks.item[count], sacks.gain[count], sacks.amount[count] = item, gain, amount
            count += np.uint64(1)
            saving += gain * amount
            load += amount
    return int(np.int64(count)), float(saving), float(load)


@inline_kernel
def _keep_best_items(sacks: Knapsacks, count: int, room: float, arc: int) -> tuple[int, float]:
    """Fill the capacity with the best items, by quickselect in expected linear time.

    Items before `low` are taken, and those from `high` on are not. The first pivot is the arc's
    last capacity dual, which usually leaves few items undecided.
    """
    low, high, pivot = 0, count, sacks.capacity_dual[arc]
    split, load = _partition(sacks, low, high, pivot)
    if load < room:
        low, room = split, room - load
    else:
        high = split
    while high - low > 1:
        _swap(sacks, (low + high) >> 1, high - 1)
        split, load = _partition(sacks, low, high - 1, sacks.gain[high - 1])
        _swap(sacks, split, high - 1)
        if load >= room:
            high = split
        elif load + sacks.amount[split] >= room:
            low, high, room = split, split + 1, room - load
        else:
            low, room = split + 1, room - load - sacks.amount[split]
    if low < high:
        sacks.amount[low] = min(sacks.amount[low], room)
        sacks.capacity_dual[arc] = sacks.gain[low]
    saving = np.float32(0)
    for index in range(high):
        saving += sacks.gain[index] * sacks.amount[index]
    return high, float(saving)


@inline_kernel
def _partition(sacks: Knapsacks, low: int, high: int, pivot: float) -> tuple[int, float]:
    """Move the items that gain more than the pivot to the front, without branching."""
    split, load = low, np.float32(0)
    for index in range(low, high):
        gain, amount = sacks.gain[np.uint64(index)], sacks.amount[np.uint64(index)]
        # Ties alternate, so that many equal gains still split in halves.
        better = (gain > pivot) | ((gain == pivot) & (index & 1 == 0))
        _swap(sacks, index, split)
        load += amount * np.float32(better)
        split += better
    return split, float(load)


@inline_kernel
def _swap(sacks: Knapsacks, first: int, second: int) -> None:
    one, other = np.uint64(first), np.uint64(second)
    sacks.item[one], sacks.item[other] = sacks.item[other], sacks.item[one]
    sacks.gain[one], sacks.gain[other] = sacks.gain[other], sacks.gain[one]
    sacks.amount[one], sacks.amount[other] = sacks.amount[other], sacks.amount[one]
