"""What prices prove about the cost of the routing.

Any set of trips with the demand D loads a row by at most min(D, capacity), the trips of one kind
keep to their flow limits, and an imbalance costs at least any price between minus and plus its rate
times the difference of the loads. With a price on each of those, no routing costs less than

    sum_trips demand min(shortage price, sum_states distance)
        - sum_limits price limit - sum_sets price min(D, capacity),

where an arc's length is its cost and the prices that the trip meets on it. Since min(D, capacity)
is concave, it is at most its value at what exists plus what each choice would add alone: that
choice's *gain*. A divisible choice gains in proportion. A set that is priced by *opening* is taken
to fit as soon as the asset's first choice opens it, and so only that choice gains.
"""

from typing import Any, NamedTuple

import numpy as np

from cnd.audit.levels.choices import MISMATCH, Choices
from cnd.audit.levels.distances import (
    UNIT_ROUNDOFF,
    Network,
    distances_from,
    limited_distances,
    network_of,
)
from cnd.audit.reductions.arithmetic import is_within, require
from cnd.audit.reductions.forms import Form, Trips
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

_SPARE_OPERATIONS = 16
_MISSHAPEN = "the prices do not fit the form"


class _Network(NamedTuple):
    order: Integers  # Of the trips, so that those with the same lengths and origin are together.
    begins: Flags  # By position in that order: the lengths or the origin change.
    scenario: Integers  # By trip, counting only those that have trips.
    unit_cost: Floats
    row: Integers
    first_arc: Integers  # By row, and one more: where its arcs are in `arc`.
    arc: Integers


class _Charges(NamedTuple):
    paid: Floats  # By state and row.
    earned: Floats
    first_own: Integers  # By case * trips + trip, and one more: where the next two are.
    own_row: Integers
    own_price: Floats
    limit_key: Integers  # Case * kinds + kind.
    limit_arc: Integers
    limit_price: Floats


class RoutingAudit:
    def __init__(self, form: Form, choices: Choices) -> None:
        self._form, self._choices, trips, row = form, choices, form.trips, form.arcs.row
        scenarios, scenario = np.unique(trips.scenario, return_inverse=True)
        keys = np.array([trips.origin, trips.weight, trips.kind, scenario])
        order, by_row, rows = np.lexsort(keys), np.argsort(row, kind="stable"), len(form.row_asset)
        begins = np.append(True, np.diff(keys[:, order]).any(axis=0))
        first_arc = np.searchsorted(row[by_row], np.arange(rows + 1))
        self._network = _Network(
            order, begins, scenario, form.unit_cost.copy(), row.copy(), first_arc, by_row
        )
        self._star, self._trips = network_of(form), Trips._make(one.copy() for one in trips)
        self._total = np.bincount(scenario, trips.demand)
        self._first_choice = np.searchsorted(choices.asset, np.arange(form.asset_count + 1))
        self._side = np.full(rows, -1.0)
        self._side[np.unique(form.row_asset, return_index=True)[1]] = 1.0
        self._rate = np.outer(form.scenario_weight[scenarios], form.imbalance_cost)
        self._is_down = np.zeros((1 + form.failure_count, form.asset_count), np.bool_)
        self._is_down[1 + form.failure, form.failed_asset] = True

    def bound(self, prices: Any) -> tuple[float, Floats]:
        """A constant, and a gain by level."""
        form, scenarios = self._form, len(self._total)
        paid, earned = self._row_charges(prices)
        cases, (state, row) = len(paid) // scenarios, np.nonzero(prices.row)
        own, demand = self._own_charges(prices, cases)
        limits, owed = self._limit_charges(prices, cases)
        operations = len(row) + len(demand) + len(limits[0]) + len(paid) + _SPARE_OPERATIONS
        error = (operations + form.node_count + form.trip_count) * UNIT_ROUNDOFF
        charges = _Charges(paid, earned, *own, *limits)
        worth = _worth(self._star, self._network, self._trips, charges)
        require(worth >= 0, "the price of an imbalance makes a length negative")
        gain = np.zeros(len(self._choices.cost))
        owed += _gains(
            self._choices,
            self._first_choice,
            form.row_asset[np.append(row, prices.set_row)],
            np.append(self._total[state % scenarios], demand),
            np.append(prices.row[state, row], prices.set_price),
            np.append(np.zeros(len(row), np.bool_), prices.set_is_opening),
            gain,
        )
        allowance = 1 + FIT + MISMATCH + error
        return worth * (1 - error) - owed * allowance, gain * allowance

    def _row_charges(self, prices: Any) -> tuple[Floats, Floats]:
        """What all trips of a state pay on each row, and what they earn."""
        form, scenarios, states = self._form, len(self._total), len(prices.row)
        cases = states // scenarios
        require(states == cases * scenarios and 0 < cases <= len(self._is_down), _MISSHAPEN)
        require(prices.row.shape == (states, len(form.row_asset)), _MISSHAPEN)
        require(prices.imbalance.shape == (states, form.asset_count), _MISSHAPEN)
        _require_prices(prices.row)
        require(
            (abs(prices.imbalance[:scenarios]) <= self._rate * (1 - 2 * UNIT_ROUNDOFF)).all()
            and not prices.imbalance[scenarios:].any(),
            "an imbalance is priced above its cost",
        )
        signed = prices.imbalance.take(form.row_asset, axis=1) * self._side
        paid = prices.row + np.maximum(signed, 0)
        paid[np.repeat(self._is_down[:cases, form.row_asset], scenarios, axis=0)] = np.inf
        return np.ascontiguousarray(paid), np.maximum(-signed, 0)

    def _own_charges(
        self, prices: Any, cases: int
    ) -> tuple[tuple[Integers, Integers, Floats], Floats]:
        """Those of the sets, by trip; and each set's demand."""
        form, scenarios, sizes = self._form, len(self._total), np.diff(prices.first)
        columns = prices.set_state, prices.set_row, prices.set_is_opening, prices.set_price
        require(all(len(one) == len(sizes) for one in columns) and (sizes >= 0).all(), _MISSHAPEN)
        require(sizes.sum() == len(prices.trips), _MISSHAPEN)
        require(is_within(prices.trips, form.trip_count), _MISSHAPEN)
        require(is_within(prices.set_state, cases * scenarios), _MISSHAPEN)
        require(is_within(prices.set_row, len(form.row_asset)), _MISSHAPEN)
        _require_prices(prices.set_price)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        case, scenario = np.divmod(prices.set_state[owner], scenarios)
        require(self._network.scenario[prices.trips] == scenario, "a priced set mixes scenarios")
        key = case * form.trip_count + prices.trips
        order = np.argsort(key, kind="stable")
        key, by_trip = key[order], owner[order]
        require((np.diff(key) > 0) | (np.diff(by_trip) > 0), "a priced set has a trip twice")
        first = np.searchsorted(key, np.arange(cases * form.trip_count + 1))
        demand = np.bincount(owner, form.trips.demand[prices.trips], len(sizes))
        return (first, prices.set_row[by_trip], prices.set_price[by_trip]), demand.astype(float)

    def _limit_charges(
        self, prices: Any, cases: int
    ) -> tuple[tuple[Integers, Integers, Floats], float]:
        """Also return what the limits are worth."""
        form, kinds = self._form, len(self._form.unit_cost)
        case, kind, arc, price = (
            np.array(one)
            for one in (prices.limit_case, prices.limit_kind, prices.limit_arc, prices.limit_price)
        )
        owed = 0.0
        require(len(case) == len(kind) == len(arc) == len(price), _MISSHAPEN)
        if len(price):
            require(is_within(case, cases) and is_within(kind, kinds), _MISSHAPEN)
            require(is_within(arc, form.arc_count), _MISSHAPEN)
            _require_prices(price)
            limit = (
                np.full(len(arc), np.inf) if form.flow_limit is None else form.flow_limit[kind, arc]
            )
            require(limit < np.inf, "a flow limit that does not exist has a price")
            owed = float(price @ limit)
        return (case * kinds + kind, arc, price), owed


def _require_prices(values: Floats) -> None:
    require((values >= 0) & (values < np.inf), "a price is negative, or no number")


@cached_njit(nogil=True)
def _gains(
    choices: Choices,
    first_choice: Integers,
    asset: Integers,
    demand: Floats,
    price: Floats,
    is_opening: Flags,
    gain: Floats,
) -> float:
    """Of some priced sets. Return what the existing capacity is worth."""
    owed = 0.0
    for one in range(len(asset)):
        exists = min(choices.existing[asset[one]], demand[one])
        owed, rest = owed + price[one] * exists, demand[one] - exists
        for choice in range(first_choice[asset[one]], first_choice[asset[one] + 1]):
            for level in range(choices.first[choice], choices.first[choice + 1]):
                if is_opening[one]:
                    more = rest * (choices.is_head[choice] and choices.opens[level])
                elif choices.is_divisible[choice] and rest > 0:
                    more = choices.added[level]
                else:
                    more = min(choices.added[level], rest)
                gain[level] += price[one] * more
    return owed


@cached_njit(nogil=True)
def _worth(star: Network, network: _Network, trips: Trips, charges: _Charges) -> float:
    """Of all trips. It is -1 if a length is negative."""
    count, arcs = len(trips.demand), len(network.row)
    scenarios = network.scenario[network.order[-1]] + 1
    total, length, own = np.empty(count), np.empty(arcs), np.empty(arcs)
    for case in range(len(charges.paid) // scenarios):
        shared, has_shared = length, False
        for place, trip in enumerate(network.order):
            state, kind = case * scenarios + network.scenario[trip], trips.kind[trip]
            if network.begins[place]:
                for arc in range(arcs):
                    cost, row = network.unit_cost[kind, arc], network.row[arc]
                    cost = cost * (trips.weight[trip] * (case == 0)) if cost < np.inf else cost
                    earned = charges.earned[state, row]
                    if earned > cost * (1 - 2 * UNIT_ROUNDOFF):
                        return -1.0
                    # The error of a difference is a share of what it is taken from.
                    paid = (cost + charges.paid[state, row]) * (1 - 8 * UNIT_ROUNDOFF)
                    length[arc] = max(paid - earned, 0.0)
                for one, key in enumerate(charges.limit_key):
                    if key == case * len(network.unit_cost) + kind:
                        length[charges.limit_arc[one]] += charges.limit_price[one]
                has_shared = False
            low, high = charges.first_own[case * count + trip : case * count + trip + 2]
            is_limited = min(trips.max_time[trip], trips.max_hops[trip]) < np.inf
            origin, destination = trips.origin[trip], trips.destination[trip]
            if low == high and not is_limited:
                if not has_shared:
                    shared, has_shared = distances_from(star, length, origin, np.inf), True
                distance = shared[destination]
            else:
                for arc in range(arcs):
                    own[arc] = length[arc]
                for one in range(low, high):
                    row = charges.own_row[one]
                    for arc in network.arc[network.first_arc[row] : network.first_arc[row + 1]]:
                        own[arc] += charges.own_price[one]
                if is_limited:
                    end = trip + 1
                    limits = trips.max_time[trip:end], trips.max_hops[trip:end]
                    distance = limited_distances(
                        star, own, origin, trips.destination[trip:end], *limits
                    )[0]
                else:
                    distance = distances_from(star, own, origin, np.inf)[destination]
            total[trip] = distance + (total[trip] if case else 0.0)
    worth = 0.0
    for trip in range(count):
        worth += trips.demand[trip] * min(total[trip], trips.price[trip])
    return worth
