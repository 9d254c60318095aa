"""The cheapest routing of every state of a form within given capacities, with flows that split."""

from dataclasses import replace

import numpy as np

from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan, State
from cnd.normal_form.paths import Paths, Routing
from cnd.problem.arrays import Floats
from cnd.problem.fit import FIT

# The price of overload begins at so many times the cost of an ordinary arc, and rises by a factor
# while there is any. It ends at so many times the cost of a path that is all dearest arcs.
_FIRST_PRICE, _ESCALATION, _LAST_PRICE = 300.0, 1e3, 100.0
# A path must save this share of the price to be worth a pivot.
_PRECISION = 1e-13
# An asset that can grow no more is overloaded at so many times the price of one that can.
_FULL_ASSET = 30.0
# A solve is taken up so many times at most, should rounding errors keep it from ending.
_MOST_RESUMPTIONS = 10
# The LPs are kept for warm starts while they have no more trips than this together.
_KEPT_TRIPS = 300_000


class FormRouter:
    def __init__(self, form: Form, rng: np.random.Generator) -> None:
        self.form, self.space = form, RoutingSpace(form, rng)
        self.slack = 0.0  # A routing may cost so much more than the best.
        self.work = 0.0  # In deterministic seconds.
        # No routing within the last capacities costs less, its surcharges included.
        self.bound = -np.inf
        self.duals = np.zeros(len(form.assets))  # A unit more of an asset saves at most this.
        self._lps: dict[State, StateLP] = {}
        self._keeps_lps = len(form.trips) * (1 + len(form.failures)) <= _KEPT_TRIPS
        trips, costs = form.trips, form.unit_cost[form.unit_cost < np.inf]
        self._costs = costs.max(initial=0) * trips.weight.max(), trips.price[trips.price < np.inf]
        self._ordinary = _median_above_zero(costs) * _median_above_zero(trips.weight)

    def plan_within(self, capacity: Floats, seconds: float = np.inf) -> Plan | None:
        """A plan that keeps to these capacities if it can, and else buys little more."""
        form, most = self.form, self.form.assets.most
        routing = self.route(capacity, None, seconds)
        if routing is None:
            return None
        if plan := Plan.of(form, routing):
            return plan
        grows = form.loads(routing) > capacity
        lean = form.slope * (grows | (capacity == 0))
        for sizes in (np.where(grows, most, capacity), most):
            if (routing := self.route(sizes, lean, seconds)) and (plan := Plan.of(form, routing)):
                return plan
        return None

    def route(
        self, capacity: Floats, surcharge: Floats | None = None, seconds: float = np.inf
    ) -> Routing | None:
        """Both are by asset. It overloads only if it must, or if its deterministic time runs out.

        None if a trip that must be served has no path.
        """
        form, end = self.form, self.work + seconds
        cases: list[list[Paths]] = [[] for _ in range(1 + len(form.failures))]
        usual: dict[int, Paths] = {}  # By scenario, without a failure.
        self.bound, self.duals = 0.0, np.zeros(len(capacity))
        for state in form.states:
            if state.case and not self._is_hit(usual[state.scenario], state):
                cases[state.case].append(usual[state.scenario])
                continue
            lp = self._lp(state, usual.get(state.scenario))
            if surcharge is not None or lp.lp.surcharge[lp.lp.surcharge < np.inf].any():
                lp.set_surcharge(np.zeros(len(capacity)) if surcharge is None else surcharge)
            if not self._settle(lp, capacity, surcharge, end):
                return None
            cases[state.case].append(paths := lp.paths())
            if not state.case:
                usual[state.scenario], self.bound = paths, self.bound + lp.bound()
                self.duals += sums(form.row_asset, lp.lp.dual[: len(form.row_asset)], len(capacity))
        return with_common_shortage(form, tuple(map(Paths.joined, cases)))

    def _is_hit(self, usual: Paths, state: State) -> bool:
        down = self.form.down(state.case)
        return bool(np.isin(self.form.arc_asset[usual.arcs], down).any())

    def _lp(self, state: State, usual: Paths | None) -> StateLP:
        if usual is not None and not usual.sizes.all():  # What is short need not be rerouted.
            demands = self.space.demands(state)
            short = usual.shortages(len(self.form.trips))[demands.trip]
            served = np.maximum(demands.demand - short, FIT * demands.demand)
            return StateLP(self.space, state, demands._replace(demand=served))
        lp = self._lps.get(state) or StateLP(self.space, state)
        if self._keeps_lps:
            self._lps[state] = lp
        return lp

    def _settle(self, lp: StateLP, capacity: Floats, surcharge: Floats | None, end: float) -> bool:
        """Raise the price of overload until there is none."""
        form, (dearest, prices) = self.form, self._costs
        charges = np.zeros(0) if surcharge is None else surcharge[surcharge < np.inf]
        dearest = max(dearest + charges.max(initial=0), prices.max(initial=0))
        ordinary = self._ordinary * (not lp.state.case) + _median_above_zero(charges)
        price = _FIRST_PRICE * (ordinary or _median_above_zero(prices) or 1.0)
        shape, before = np.where(capacity < form.assets.most, 1.0, _FULL_ASSET), lp.work
        lp.set_price(price * shape)
        if not lp.set_capacity(capacity):
            return False
        while True:
            for _ in range(_MOST_RESUMPTIONS):
                left = end - self.work - (lp.work - before)
                if (
                    lp.solve(_PRECISION, slack=self.slack / len(form.states), seconds=left) < np.inf
                    or left <= 0
                ):
                    break
            is_over = (lp.overload() > FIT / 2 * lp.lp.basis.limit).any()
            if not is_over or left <= 0 or price > _LAST_PRICE * form.node_count * dearest:
                self.work += lp.work - before
                return True
            price *= _ESCALATION
            lp.set_price(price * shape)


def with_common_shortage(form: Form, routing: Routing) -> Routing:
    """Each trip is as short in every state as it is in its worst."""
    trips = form.trips
    if len(routing) == 1 or all(paths.sizes.all() for paths in routing):
        return routing
    carried = [paths.take(paths.sizes > 0) for paths in routing]
    by_case = [sums(paths.trip, paths.amount, len(trips)) for paths in carried]
    served = np.min(by_case, axis=0)
    served[served <= 2 * FIT * trips.demand] = 0.0
    lacking = np.flatnonzero(served < trips.demand * (1 - FIT / 2))
    short = Paths.unserved(lacking, (trips.demand - served)[lacking])
    scaled = [
        replace(paths, amount=paths.amount * served[paths.trip] / own[paths.trip])
        for paths, own in zip(carried, by_case, strict=True)
    ]
    return tuple(Paths.joined([paths.take(paths.amount > 0), short]) for paths in scaled)


def _median_above_zero(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0
