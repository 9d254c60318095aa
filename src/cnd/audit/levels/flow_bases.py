"""The inequalities that the trips of one state impose on the capacities.

Each function fills a table g, and returns b such that every design that can carry the demand has

    sum_choices g(level) >= b.

A *priced* one adds the unit costs to the lengths, and the scenario's budget to the left-hand side.

The table counts as exact: b allows for its rounding errors, and for what a load may pass its
capacity by.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnd.audit.levels.budgets import Budget
from cnd.audit.levels.choices import MISMATCH, Choices
from cnd.audit.levels.distances import (
    UNIT_ROUNDOFF,
    Network,
    distances_from,
    limited_distances,
    network_of,
)
from cnd.audit.levels.knapsacks import rows_gain, spread_potentials, trips_gain
from cnd.audit.levels.rows import Rows, rows_of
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


class FlowBases:
    def __init__(self, form: Form, choices: Choices, budgets: Sequence[Budget] = ()) -> None:
        self._form, self._choices, trips = form, choices, form.trips
        self._budgets, self._no_costs = budgets, np.zeros(form.arc_count)
        self._networks = network_of(form), network_of(form, is_reversed=True)
        self._rows = rows_of(form, choices)
        is_due = trips.price == np.inf
        self._is_due = [is_due & (trips.scenario == one) for one in np.unique(trips.scenario)]
        self._demands = [
            _demands(form, np.flatnonzero(one & (trips.demand > 0))) for one in self._is_due
        ]
        self._is_down = [
            marked(form.failed_asset[form.failure == failure], form.asset_count)
            for failure in range(-1, form.failure_count)
        ]
        self._ends = trips.origin.copy(), trips.destination.copy()
        self._demand, self._kind = trips.demand.copy(), trips.kind
        self.has_limits = bool((np.minimum(trips.max_time, trips.max_hops) < np.inf).any())

    def _state(self, state: int) -> tuple[int, Flags]:
        """Its scenario, and the assets that are down."""
        require(0 <= state < len(self._demands) * len(self._is_down), "a cut is of no state")
        case, scenario = divmod(state, len(self._demands))
        return scenario, self._is_down[case]

    def _budget(self, state: int) -> Budget:
        """The states without a failure come first, and only they pay for their flows."""
        require(0 <= state < len(self._budgets), "a cut counts costs that no budget pays")
        return self._budgets[state]

    def _add_budget(self, state: int, table: Floats) -> Floats:
        """Give its levels what they pay for, and return the unit costs that this allows."""
        budget, choices = self._budget(state), self._choices
        require(choices.existing[budget.asset] == 0, "a budget comes free")
        for choice in choices.of_asset(budget.asset):
            table[choices.levels(choice)] = budget.rate * choices.added[choices.levels(choice)]
        return budget.unit_cost

    def metric(
        self,
        state: int,
        index: Integers,
        value: Floats,
        heeds_limits: bool,
        table: Floats,
        is_priced: bool = False,
    ) -> float:
        """Without the limits on paths, the search is quicker and b may be lower."""
        (scenario, is_down), rows = self._state(state), self._rows
        demands = self._demands[scenario]
        length, owed = _lengths(self._choices, rows, is_down, index, value, table)
        if is_priced:
            length += self._add_budget(state, table)
        if heeds_limits:
            total = _limited_total(self._networks[0], demands, length)
        else:
            total = _plain_total(*self._networks, demands, length)
        operations = self._form.node_count + len(index) + len(demands.demand) + _SPARE_OPERATIONS
        error = operations * UNIT_ROUNDOFF
        return total * (1 - FIT - MISMATCH - error) - owed * (1 + error)

    def potentials(
        self, state: int, index: Integers, value: Floats, table: Floats, is_priced: bool = False
    ) -> float:
        """The terms are indexed trip * nodes + node, and must be in the order of their trips."""
        scenario, is_down = self._state(state)
        form, rows = self._form, self._rows
        potential, trip = spread_potentials(self._is_due[scenario], form.node_count, index, value)
        if len(trip) and trip[-1] < 0:
            return -np.inf
        total, size = trips_gain(potential, trip, *self._ends, self._demand)
        cost = self._budget(state).unit_cost.min(axis=0) if is_priced else self._no_costs
        by_trip = self._kind[trip], self._demand[trip]
        owed = rows_gain(self._choices, rows, is_down, potential, *by_trip, cost, table)
        if is_priced:
            self._add_budget(state, table)
        error = (4 * len(trip) + len(rows.asset) + _SPARE_OPERATIONS) * UNIT_ROUNDOFF
        return total - (FIT + MISMATCH + error) * size - owed * (1 + error)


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
