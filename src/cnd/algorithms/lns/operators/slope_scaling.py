"""Slope scaling (Kim and Pardalos 1999), the start of the search.

Each asset charges every unit of flow what it cost for a unit at its last load. The routing LP is
solved under those charges until the loads repeat. The charges are then shaken, a few times.
"""

import numpy as np

from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import to_beat
from cnd.engines.routing.breakpoints import steps_at
from cnd.engines.routing.form_router import FormRouter
from cnd.engines.routing.planner import Planner, full_slopes
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan

# So many rounds in a row without a better cost end a descent, and so many descents the operator.
_PATIENCE, _DESCENTS = 5, 2
_NOISE = 0.3
_SLACK = 1e-3  # A routing is solved to within this share of the cost.
_FIRST_SHARE = 0.1  # Of the time limit, at most, for the first turn.
_ROUTING_SHARE = 0.1  # Of the time limit, at most, for one routing.
_ROUND_WORK = 4e-7  # Deterministic seconds for each step of a path and each asset, besides the LP.


class SlopeScaling(Operator):
    name, is_shared = "slope scaling", True

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._router, self._slopes = FormRouter(self.form.relaxed(), rng), full_slopes(self.form)
        self._best: Plan | None = None
        self._descents = self._fruitless = 0

    @staticmethod
    def supports(form: Form, _settings: Settings) -> bool:
        return len(form.assets.buyers) > 0

    @staticmethod
    def share(search: Search) -> float:
        return 0.3 if search.guide else 1.0

    def run(self, turn: Turn) -> None:
        router = self._router
        if not self._descents:  # The others need a fair start.
            turn.seconds = max(turn.seconds, _FIRST_SHARE * self.search.limit)
        descents = self._descents
        while not (turn.is_over or self.is_done) and self._descents == descents:
            before = router.work
            routing = router.route(self.form.assets.most, self._slopes, self._routing_seconds())
            plan = routing and Plan.of(router.form, routing)
            turn.work += router.work - before
            if not plan:
                self.is_done = True
                return
            turn.work += _ROUND_WORK * (len(self._slopes) + len(plan.routing[0].arcs))
            router.slack = _SLACK * plan.cost
            self._rescale(plan)
            is_better = not self._best or plan.cost < to_beat(self._best.cost)
            self._best, self._fruitless = (
                (plan, 0) if is_better else (self._best, self._fruitless + 1)
            )
            if self.form.splits_freely:
                self.incumbent.offer(plan)
            if self._fruitless == _PATIENCE:
                self._end_descent()

    def _routing_seconds(self) -> float:
        return min(_ROUTING_SHARE * self.search.limit, self.search.context.remaining() / 2)

    def _rescale(self, plan: Plan) -> None:
        form = self.form
        cost = steps_at(self.search.breakpoints, plan.loads)[3] - form.assets.least_costs
        # The scenarios share the cost, since each of them is charged.
        by_scenario = form.row_loads(plan.routing[0]).sum(axis=0)
        flow = np.maximum(sums(form.row_asset, by_scenario, 0), plan.loads)
        is_used = (flow > 0) & (cost < np.inf)
        if not (self._descents or self._best) and is_used.any():
            # The first slopes are those of full assets, so the idle ones would seem too cheap.
            usual = np.minimum(
                np.median(plan.loads[is_used & (cost > 0)].tolist() or [1.0]), form.most_load
            )
            price = steps_at(self.search.breakpoints, usual)[3] - form.assets.least_costs
            self._slopes = np.maximum(
                self._slopes, price / np.maximum(usual * form.scenario_count, 1e-300)
            )
        self._slopes[is_used] = cost[is_used] / flow[is_used]

    def _end_descent(self) -> None:
        assert self._best
        capacity = self.form.assets.capacity_for(self._best.loads)
        self.incumbent.offer(self.planner.plan_within(capacity, self._routing_seconds()))
        self._slopes *= self.rng.lognormal(0, _NOISE, len(self._slopes))
        self._descents, self._best = self._descents + 1, None
        self.is_done = self._descents == _DESCENTS
