"""Routing one origin at a time along trees of shortest paths, in the room that the others leave.

It has no prices, so it misses the LP's optimum where arcs are full. But a pass costs about one tree
for each origin, however many are. The commodities must be alike.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel, inline_kernel
from cnd.engines.core.network import Network, network_of
from cnd.engines.core.shortest_paths import Tree, admit_arcs, grow_tree, new_tree, trace_path
from cnd.engines.routing.routes import (
    CRUMB,
    Routes,
    appended,
    first_routes,
    fits,
    no_routes,
    ways_of,
)
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance


class Terms(NamedTuple):
    """A unit on an arc pays its unit cost + toll + charge / (the others' load + expected load)."""

    toll: Floats  # Infinite for an arc that may not be used.
    charge: Floats
    expected: Floats
    stiffness: float = 0.0  # The toll changes by this times (load / capacity - 1), down to 0.


def within_design(is_open: Flags) -> Terms:
    return Terms(np.where(is_open, 0.0, np.inf), np.zeros(len(is_open)), np.ones(len(is_open)))


def sharing(instance: Instance, charge: Floats, expected: float | Floats) -> Terms:
    return Terms(np.zeros(len(charge)), charge.copy(), np.minimum(instance.capacity, expected))


class TreeRouter:
    def __init__(self, instance: Instance) -> None:
        self.instance, self._network = instance, network_of(instance)
        self._group = np.zeros(instance.commodity_count, np.int64)
        self.groups = np.arange(len(self._network.group_start) - 1)
        self.work: list[int] = []  # Of each call, in the routing LP's units.
        self._group[self._network.group_member] = np.repeat(
            self.groups, np.diff(self._network.group_start)
        )

    def reroute(self, routes: Routes, terms: Terms, groups: Integers, room: Floats) -> Routes:
        """New routes for these groups, in this order. `room` is the capacity that is to spare.

        A full arc is the last resort, and then is overloaded. But routes that fit give way only to
        cheaper ones.
        """
        network, group = self._network, self._group[routes.owner]
        order = np.argsort(group, kind="stable")
        first = np.searchsorted(group[order], np.arange(len(self.groups) + 1))
        tree, loads = new_tree(network), routes.loads(len(room))
        admit_arcs(network, tree, terms.toll)
        dearest = network.unit_cost[0] + terms.toll + terms.charge / terms.expected
        barrier = 2 * network.node_count * dearest[dearest < np.inf].max(initial=0) or 1.0
        is_choosy = len(routes.owner) > 0 and not terms.stiffness and fits(self.instance, loads)
        path, work = np.zeros(network.node_count, np.int64), np.zeros(1, np.int64)
        scratch = room.copy(), np.zeros(len(room)), network.demand.copy(), path, work
        state = _Pass(network, tree, terms, barrier, is_choosy, loads, *scratch)
        found = _reroute(state, routes, order, first, groups)
        self.work.append(int(work[0]))
        return found


class _Pass(NamedTuple):
    network: Network
    tree: Tree
    terms: Terms
    barrier: float  # For a unit on a full arc.
    is_choosy: bool  # A group keeps its routes unless the new ones are cheaper.
    load: Floats
    room: Floats
    length: Floats
    unserved: Floats  # By commodity.
    path: Integers
    work: Integers


@allocating_kernel
def _reroute(
    state: _Pass, old: Routes, order: Integers, first: Integers, groups: Integers
) -> Routes:
    network, new, count = state.network, no_routes(), 0
    for arc in range(len(state.load)):
        _measure(state, arc)
    for group in groups:
        members = network.group_member[network.group_start[group] : network.group_start[group + 1]]
        own, begin, saving = order[first[group] : first[group + 1]], count, 0.0
        for route in own:
            _carry(state, ways_of(old, route), -old.amount[route], -old.amount[route])
        _grow(state, members[0])
        length = np.empty(len(own))
        for index, route in enumerate(own):
            length[index] = _length_of(state, ways_of(old, route))
        # Routes that are shortest already come first, or the others would take their room.
        for index, route in enumerate(own):
            shortest = state.tree.distance[network.destination[old.owner[route]]]
            if state.is_choosy and length[index] <= shortest * (1 + CRUMB):
                new, count = _lay(
                    state, new, count, old.owner[route], old.amount[route], ways_of(old, route)
                )
            else:
                saving += old.amount[route] * length[index]
        for commodity in members:
            new, count, cost = _serve(state, new, count, commodity)
            saving -= cost
        if state.is_choosy and saving < 0:
            for route in range(begin, count):
                _carry(state, ways_of(new, route), 0.0, -new.amount[route])
            count = begin
            for route in own:
                new, count = _lay(
                    state, new, count, old.owner[route], old.amount[route], ways_of(old, route)
                )
        for route in range(begin, count):
            _carry(state, ways_of(new, route), new.amount[route], 0.0)
    return first_routes(new, count)


@allocating_kernel
def _serve(state: _Pass, new: Routes, count: int, commodity: int) -> tuple[Routes, int, float]:
    """Lay what is unserved of it. Also return the cost: infinite if an arc is overloaded."""
    network, tree, cost = state.network, state.tree, 0.0
    goal, crumb = network.destination[commodity], CRUMB * network.demand[commodity]
    while state.unserved[commodity] > crumb and tree.distance[goal] < np.inf:
        ways = state.path[: _trace_ways(network, tree, goal, state.path)]
        amount, full = state.unserved[commodity], 0
        for way in ways:
            full += _is_full(state, way >> 1)
            amount = amount if _is_full(state, way >> 1) else min(amount, state.room[way >> 1])
        if tree.distance[goal] < (full - 0.25) * state.barrier:  # One has filled since it grew.
            _grow(state, commodity)
        else:
            new, count = _lay(state, new, count, commodity, amount, ways)
            cost += np.inf if full else amount * tree.distance[goal]
    return new, count, cost


@allocating_kernel
def _lay(
    state: _Pass, new: Routes, count: int, commodity: int, amount: float, ways: Integers
) -> tuple[Routes, int]:
    """Append a route, which takes its room."""
    _carry(state, ways, 0.0, amount)
    state.unserved[commodity] -= amount
    return appended(new, count, commodity, amount, ways), count + 1


@inline_kernel
def _grow(state: _Pass, commodity: int) -> None:
    costs, source = state.network.unit_cost[0], state.network.origin[commodity]
    state.work[0] += grow_tree(state.tree, costs, state.length, source, -1, np.inf)


@inline_kernel
def _length_of(state: _Pass, ways: Integers) -> float:
    length = 0.0
    for way in ways:
        length += state.network.unit_cost[0, way >> 1] + state.length[way >> 1]
    return length


@inline_kernel
def _trace_ways(network: Network, tree: Tree, goal: int, path: Integers) -> int:
    size, node = trace_path(network, tree, goal, path), goal
    for step in range(size):
        arc = path[step]
        path[step] = 2 * arc + (network.head[arc] != node)
        node = network.tail[arc] + network.head[arc] - node
    for step in range(size // 2):
        path[step], path[size - 1 - step] = path[size - 1 - step], path[step]
    return size


@inline_kernel
def _carry(state: _Pass, ways: Integers, load: float, room: float) -> None:
    """Add load to the ways, and take room from them."""
    for way in ways:
        state.load[way >> 1] += load
        state.room[way >> 1] -= room
        _measure(state, way >> 1)


@inline_kernel
def _is_full(state: _Pass, arc: int) -> bool:
    return state.room[arc] <= CRUMB * state.network.capacity[arc]


@inline_kernel
def _measure(state: _Pass, arc: int) -> None:
    terms = state.terms
    share = terms.charge[arc] / (max(state.load[arc], 0.0) + terms.expected[arc])
    excess = state.load[arc] / state.network.capacity[arc] - 1
    toll = max(terms.toll[arc] + terms.stiffness * excess, 0.0)
    state.length[arc] = toll + share + state.barrier * _is_full(state, arc)
