"""The inequalities that the trips of one state impose on the capacities.

Each function fills a table g, and returns b such that every design that can carry the demand has

    sum_choices g(level) >= b.

The table counts as exact: b allows for its rounding errors, and for what a load may pass its
capacity by.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.levels.choices import MISMATCH, Choices
from cnd.audit.levels.distances import (
    UNIT_ROUNDOFF,
    Network,
    distances_from,
    limited_distances,
    network_of,
)
from cnd.audit.reductions.arithmetic import marked, require
from cnd.audit.reductions.forms import Form
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

_SPARE_OPERATIONS = 16


class Demands(NamedTuple):
    """A scenario's trips that must be served, in groups of one kind and origin, by kind."""

    first: Integers  # By group, and one more.
    kind: Integers  # By group.
    origin: Integers
    destination: Integers  # The rest is by trip.
    demand: Floats
    max_time: Floats
    max_hops: Floats


class Rows(NamedTuple):
    asset: Integers
    first_arc: Integers  # By row, and one more: where its arcs are in `arc`.
    arc: Integers
    tail: Integers  # By arc.
    head: Integers
    is_barred: Flags  # By kind and arc.
    flow_limit: Floats  # By kind and arc, in one row. It is empty if there are none.
    first_choice: Integers  # By asset, and one more.


class FlowBases:
    def __init__(self, form: Form, choices: Choices) -> None:
        self._form, self._choices, arcs, trips = form, choices, form.arcs, form.trips
        self._networks = network_of(form), network_of(form, is_reversed=True)
        order, limit = np.argsort(arcs.row, kind="stable"), form.flow_limit
        self._rows = Rows(
            form.row_asset.copy(),
            np.searchsorted(arcs.row[order], np.arange(len(form.row_asset) + 1)),
            order,
            arcs.tail.copy(),
            arcs.head.copy(),
            np.ascontiguousarray((form.unit_cost == np.inf) | (limit is not None and limit == 0)),
            np.zeros(0) if limit is None else limit.flatten(),
            np.searchsorted(choices.asset, np.arange(form.asset_count + 1)),
        )
        is_due = trips.price == np.inf
        self._is_due = [is_due & (trips.scenario == one) for one in np.unique(trips.scenario)]
        self._demands = [
            _demands(form, np.flatnonzero(one & (trips.demand > 0))) for one in self._is_due
        ]
        self._is_down = [
            marked(form.failed_asset[form.failure == failure], form.asset_count)
            for failure in range(-1, form.failure_count)
        ]
        self._trips = tuple(
            one.copy() for one in (trips.origin, trips.destination, trips.demand, trips.kind)
        )
        self.has_limits = bool((np.minimum(trips.max_time, trips.max_hops) < np.inf).any())

    def _state(self, state: int) -> tuple[int, Flags]:
        """Its scenario, and the assets that are down."""
        require(0 <= state < len(self._demands) * len(self._is_down), "a cut is of no state")
        case, scenario = divmod(state, len(self._demands))
        return scenario, self._is_down[case]

    def metric(
        self, state: int, index: Integers, value: Floats, heeds_limits: bool, table: Floats
    ) -> float:
        """Without the limits on paths, the search is quicker and b may be lower."""
        (scenario, is_down), rows = self._state(state), self._rows
        demands = self._demands[scenario]
        length, owed = _lengths(self._choices, rows, is_down, index, value, table)
        if heeds_limits:
            total = _limited_total(self._networks[0], demands, length)
        else:
            total = _plain_total(*self._networks, demands, length)
        operations = self._form.node_count + len(index) + len(demands.demand) + _SPARE_OPERATIONS
        error = operations * UNIT_ROUNDOFF
        return total * (1 - FIT - MISMATCH - error) - owed * (1 + error)

    def potentials(self, state: int, index: Integers, value: Floats, table: Floats) -> float:
        (scenario, is_down), nodes = self._state(state), self._form.node_count
        given = self._is_due[scenario], is_down, nodes, index, value, table
        return _potentials(self._choices, self._rows, *self._trips, *given)


def _demands(form: Form, chosen: Integers) -> Demands:
    key = form.trips.kind[chosen] * form.node_count + form.trips.origin[chosen]
    trips = form.trips.take(chosen[np.argsort(key, kind="stable")])
    first = np.flatnonzero(np.diff(np.sort(key), prepend=-1))
    by_trip = trips.destination, trips.demand, trips.max_time, trips.max_hops
    return Demands(np.append(first, len(key)), trips.kind[first], trips.origin[first], *by_trip)


@cached_njit(nogil=True)
def _lengths(
    choices: Choices, rows: Rows, is_down: Flags, index: Integers, value: Floats, table: Floats
) -> tuple[Floats, float]:
    """By kind and arc; and the sum of length times capacity over what exists, flow limits too."""
    (kinds, arcs), count, owed = rows.is_barred.shape, len(rows.asset), 0.0
    length = np.empty((kinds, arcs))
    for row in range(count):
        for place in range(rows.first_arc[row], rows.first_arc[row + 1]):
            for kind in range(kinds):
                is_shut = is_down[rows.asset[row]] or rows.is_barred[kind, rows.arc[place]]
                length[kind, rows.arc[place]] = np.inf if is_shut else 0.0
    for level in range(len(table)):
        table[level] = 0.0
    for term in range(len(index)):
        row, own = index[term], value[term]
        if not 0 <= row < count + len(rows.flow_limit) or own < 0:
            return length, np.inf
        if row >= count:
            length[(row - count) // arcs, (row - count) % arcs] += own
            owed += own * rows.flow_limit[row - count]
            continue
        for place in range(rows.first_arc[row], rows.first_arc[row + 1]):
            for kind in range(kinds):
                length[kind, rows.arc[place]] += own
        asset = rows.asset[row]
        owed += own * choices.existing[asset]
        low, end = rows.first_choice[asset], rows.first_choice[asset + 1]
        for level in range(choices.first[low], choices.first[end]):
            table[level] += own * choices.added[level]
    return length, owed


@cached_njit(nogil=True)
def _plain_total(forward: Network, backward: Network, demands: Demands, length: Floats) -> float:
    """Of demand times distance. Origins at no distance from each other share one search."""
    groups, total = len(demands.kind), 0.0
    leader = np.empty(groups, np.int64)
    for group in range(groups):
        leader[group] = group
    for group in range(groups):
        if leader[group] != group:
            continue
        kind, origin = demands.kind[group], demands.origin[group]
        distance = distances_from(forward, length[kind], origin, np.inf)
        back = distances_from(backward, length[kind], origin, 0.0)
        for other in range(group, groups):
            if demands.kind[other] != kind:
                break
            if distance[demands.origin[other]] == 0 and back[demands.origin[other]] == 0:
                leader[other] = group
                for trip in range(demands.first[other], demands.first[other + 1]):
                    total += demands.demand[trip] * distance[demands.destination[trip]]
    return total


def _limited_total(network: Network, demands: Demands, length: Floats) -> float:
    total, first = 0.0, demands.first.tolist()
    for group, origin in enumerate(demands.origin.tolist()):
        own = slice(first[group], first[group + 1])
        ends = demands.destination[own], demands.max_time[own], demands.max_hops[own]
        distance = limited_distances(network, length[demands.kind[group]], origin, *ends)
        total += float(demands.demand[own] @ distance)
    return total


@cached_njit(nogil=True)
def _potentials(
    choices: Choices,
    rows: Rows,
    origin: Integers,
    destination: Integers,
    demand: Floats,
    kind: Integers,
    is_due: Flags,
    is_down: Flags,
    nodes: int,
    index: Integers,
    value: Floats,
    table: Floats,
) -> float:
    """A trip's flow gains the rise in its potentials, and a row's knapsack K bounds that gain.

    K is concave. So the choices of one asset, each counted as if it were the only one, gain no less
    than they do together. The terms must be in the order of their trips.
    """
    listed, count = np.empty(min(len(index), len(demand)), np.int64), 0
    potential = np.empty((nodes, len(listed)))
    for term in range(len(index)):
        trip, last = index[term] // nodes, listed[count - 1] if count else -1
        if not max(last, 0) <= trip < len(demand) or not is_due[trip]:
            return -np.inf
        if trip > last:
            for node in range(nodes):
                potential[node, count] = 0.0
            listed[count], count = trip, count + 1
        potential[index[term] - trip * nodes, count - 1] = value[term]
    total = size = owed = 0.0
    for place in range(count):
        trip = listed[place]
        worth = demand[trip] * (
            potential[destination[trip], place] - potential[origin[trip], place]
        )
        total, size = total + worth, size + abs(worth)
    for level in range(len(table)):
        table[level] = 0.0
    gain, items, ends = np.empty(count), np.empty((count, 2)), np.empty(count + 2, np.int64)
    for row in range(len(rows.asset)):
        asset = rows.asset[row]
        if is_down[asset]:
            continue
        for place in range(count):
            gain[place] = 0.0
        for position in range(rows.first_arc[row], rows.first_arc[row + 1]):
            arc = rows.arc[position]
            tail, head = rows.tail[arc], rows.head[arc]
            for place in range(count):
                if not rows.is_barred[kind[listed[place]], arc]:
                    gain[place] = max(gain[place], potential[head, place] - potential[tail, place])
        gainers = _sort_gains(gain, listed, demand, ends, items)
        if not gainers:
            continue
        # The capacity that exists is filled first, and is then taken off the items.
        best, left, start = items[0, 0], choices.existing[asset], 0
        while start < gainers and left > 0:
            taken = min(left, items[start, 1])
            owed, left = owed + taken * items[start, 0], left - taken
            items[start, 1] -= taken
            start += items[start, 1] == 0
        for choice in range(rows.first_choice[asset], rows.first_choice[asset + 1]):
            item, held, gained = start, 0.0, 0.0
            for level in range(choices.first[choice] + 1, choices.first[choice + 1]):
                added = choices.added[level]
                if choices.is_divisible[choice]:
                    table[level] += best * added
                    continue
                while item < gainers and held + items[item, 1] <= added:
                    held, gained = held + items[item, 1], gained + items[item, 0] * items[item, 1]
                    item += 1
                table[level] += gained + (items[item, 0] * (added - held) if item < gainers else 0)
    error = (4 * count + len(rows.asset) + _SPARE_OPERATIONS) * UNIT_ROUNDOFF
    return total - (FIT + MISMATCH + error) * size - owed * (1 + error)


@cached_njit(nogil=True)
def _sort_gains(gain: Floats, trip: Integers, demand: Floats, ends: Integers, items: Floats) -> int:
    """List the gains above 0 with their demands, greatest first, and return how many there are.

    They are dealt into evenly spaced buckets, which leaves little to sort by insertion.
    """
    count, best = 0, 0.0
    for place in range(len(gain)):
        count, best = count + (gain[place] > 0), max(best, gain[place])
    for bucket in range(count + 2):
        ends[bucket] = 0
    for place in range(len(gain)):
        if gain[place] > 0:
            ends[count - int(gain[place] / best * count) + 1] += 1
    for bucket in range(count):
        ends[bucket + 1] += ends[bucket]
    for place in range(len(gain)):
        if gain[place] > 0:
            bucket = count - int(gain[place] / best * count)
            items[ends[bucket], 0], items[ends[bucket], 1] = gain[place], demand[trip[place]]
            ends[bucket] += 1
    for item in range(1, count):
        own, amount, place = items[item, 0], items[item, 1], item
        while place and items[place - 1, 0] < own:
            items[place, 0], items[place, 1] = items[place - 1, 0], items[place - 1, 1]
            place -= 1
        items[place, 0], items[place, 1] = own, amount
    return count
