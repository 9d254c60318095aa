"""HiGHS on the whole form: first rounds of our cuts on its LP, and then its own tree with those."""

from dataclasses import replace
from functools import partial

import numpy as np

from cnd.algorithms.lns.search import Operator, RelaxedPlan, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.workers import Pausable
from cnd.engines.levels.solvers import needs_highs
from cnd.engines.mip.cutting_planes import FormCuttingPlanes, master_scope
from cnd.engines.mip.flow_columns import FormScope, TooLarge
from cnd.engines.mip.values import arc_flows, relaxed_capacity
from cnd.engines.mip.whole_mip import WholeMip
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form

# The most flow columns for the LP and for the tree, for each second of all threads, and in all.
_LP_COLUMNS, _TREE_COLUMNS, _MOST_COLUMNS = 2_500, 2_000, 300_000
_LEAST_COLUMNS = 20_000
# So many rounds in a row that hardly raise the bound end the cuts, as does this share of the time.
_PATIENCE, _CUT_SHARE = 4, 0.15
# They get this share instead, while that many rounds close this much of the gap.
_RISING_SHARE, _QUICK_RISE = 0.45, 0.03
# The tree's claim on the time is whole up to so many columns, and falls with their number.
_SMALL_MODEL = 3_000
# On a network of many products, it has none beyond so many more for each second of the time limit.
_NETWORK_COLUMNS = 200
# With whole flows the tree has a column for each trip and arc, far more than the LP. Those have
# this limit too, for each second.
_WHOLE_COLUMNS = 1_000
# The tree is not begun if a round of cuts took more than this share of the time limit.
_SLOW_ROUND = 0.04


def _most_columns(search: Search, per_second: float) -> float:
    return min(
        max(per_second * search.limit * search.context.threads, _LEAST_COLUMNS), _MOST_COLUMNS
    )


class CutRounds(Operator):
    name, is_shared = "cutting planes", True

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._spent, known_cost = 0.0, self.incumbent.known_cost
        self._bounds = [-np.inf] * _PATIENCE
        try:
            self._planes = FormCuttingPlanes(
                self.form,
                known_cost,
                rng,
                _most_columns(search, _LP_COLUMNS),
                is_over=search.context.finished,
            )
        except TooLarge:
            self.is_done = True

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        return settings.proof and needs_highs(form)

    @staticmethod
    def share(_search: Search) -> float:
        return 1.5

    def run(self, turn: Turn) -> None:
        search = self.search
        while not (turn.is_over or self.is_done):
            planes, before = self._planes, self._planes.work
            planes.run_round(*turn.solver_limits)
            turn.work += planes.work - before
            search.context.prove(planes.bound)
            if (values := planes.values) is not None:
                capacity = relaxed_capacity(planes.model, values)
                search.follow(RelaxedPlan(planes.bound, capacity, arc_flows(planes.model, values)))
            is_late = self._spent + turn.spent > self._allowance()
            self.is_done = planes.stalled >= _PATIENCE or is_late
            is_quick = planes.work_of_a_round < _SLOW_ROUND * search.limit
            # For sites, a tree whose forcing rows are still missing would not leave its root.
            if self.is_done and is_quick and (self.form.is_network or not is_late):
                search.planes = planes
        self._spent += turn.spent

    def _allowance(self) -> float:
        """The seconds that the rounds may take in all. Call it once after each."""
        bound, context = self._planes.bound, self.search.context
        rise, gap = bound - self._bounds[-_PATIENCE], self.incumbent.cost - bound
        self._bounds.append(bound)
        is_rising = rise > _QUICK_RISE * gap and bound >= context.lower_bound
        return (_RISING_SHARE if is_rising else _CUT_SHARE) * self.search.limit * context.threads


class BranchAndCut(Operator):
    name, is_shared = "HiGHS", True

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        form, planes, self._work = self.form, search.planes, 0.0
        scope = master_scope(form, _most_columns(search, _TREE_COLUMNS))
        if form.failures and (form.trips.price < np.inf).any():
            # Metric cuts know only the trips that must be served.
            scope, planes = FormScope(most_columns=scope.most_columns), None
        # It has a thread of its own, and so a planner of its own.
        mip = WholeMip(self.incumbent, Planner(form, rng), rng, 1, scope, takes_plans=True)
        if planes and form.splits_freely:
            mip.cuts, mip.forcing_rows = planes.cuts, planes.forcing_rows
        elif planes:  # Whole flows have other columns.
            mip.cuts = [cut for cut in planes.cuts if (cut.columns < planes.model.first_flow).all()]
        mip.on_progress, self._task = self._note_progress, Pausable(partial(self._solve, mip))

    def _solve(self, mip: WholeMip) -> None:
        mip.solve()
        # The safety margins of a master's cuts may keep it just short of a proof.
        if mip.scope.cases is not None and self.form.failures and not mip.is_stopped:
            whole = FormScope(most_columns=mip.scope.most_columns)
            self._work = 0.0
            replace(mip, scope=whole, cuts=(), forcing_rows=None).solve()

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        return settings.proof and needs_highs(form)

    @staticmethod
    def share(search: Search) -> float:
        if search.incumbent.cost == np.inf:  # Only it can show that there is no whole routing.
            return 1.0
        if not search.planes:
            return 0.0
        form, columns = search.form, search.planes.model.column_count
        if form.is_one_product or not form.is_network:
            return 1.0
        whole_columns = 0 if form.splits_freely else len(form.trips) * len(form.arcs)
        if whole_columns > _SMALL_MODEL + _WHOLE_COLUMNS * search.limit:
            return 0.0
        is_in_reach = columns <= _SMALL_MODEL + _NETWORK_COLUMNS * search.limit
        return min(_SMALL_MODEL / columns, 1.0) if is_in_reach else 0.0

    def run(self, turn: Turn) -> None:
        self._turn = turn
        self.is_done = not self._task.resume()

    def _note_progress(self, work: float) -> bool:
        self._turn.work, self._work = self._turn.work + work - self._work, work
        return self._turn.is_over and not self._task.pause()

    def close(self) -> None:
        self._task.close()
