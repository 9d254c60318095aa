"""HiGHS on the whole of a form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.core.context import to_beat
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.mip.flow_columns import FormScope, TooLarge
from cnd.engines.mip.flow_cuts import ForcingRows
from cnd.engines.mip.metric_cuts import MetricSeparator
from cnd.engines.mip.model import FormModel
from cnd.engines.mip.rounding import Inequality, add_inequalities
from cnd.engines.mip.values import installed_capacity, routing_of, values_of
from cnd.engines.routing.feasibility import Infeasible, NoWholeRouting
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Plan
from cnd.problem.arrays import Floats

# HiGHS's optimum can be cheaper than the true one by its tolerance. If so, it is run again.
_TOLERANCE, _FINE_TOLERANCE = 1e-6, 1e-9
# A larger model takes gigabytes and minutes to hand over, and HiGHS then finds nothing.
_MOST_COLUMNS = 2_000_000
# The forcing rows of the last lanes are all written if they are no more than this.
_MOST_FORCING_ROWS = 60_000
# A master is solved anew once so many of its solutions have needed cuts.
_REFUTED_SOLUTIONS = 3
_LAST_ROUTING = 0.1  # Seconds for routing a design that comes as the time runs out.


def plan_of(model: FormModel, values: Floats, planner: Planner, seconds: float) -> Plan | None:
    """The solver's own flows if they are as cheap as it says, and else the best in its sizes."""
    routing, form = routing_of(model, values), model.form
    plan = Plan.of(form, routing) if routing else None
    if plan and (
        model.fixed is not None or to_beat(plan.cost) <= form.constant + model.costs @ values
    ):
        return plan
    other = planner.plan_within(installed_capacity(model, values), seconds)
    return min(filter(None, (plan, other)), key=lambda one: one.cost, default=None)


@dataclass
class WholeMip:
    """If the scope leaves out states, the model is a master, and metric cuts stand in for them."""

    incumbent: Incumbent
    planner: Planner
    rng: np.random.Generator
    threads: int = 1
    scope: FormScope = field(default_factory=lambda: FormScope(most_columns=_MOST_COLUMNS))
    cuts: Sequence[Inequality] = ()
    forcing_rows: Sequence[int] | None = None  # None is those of the last lanes.
    takes_plans: bool = False  # Whether it is told of the plans that others find.
    on_progress: Callable[[float], bool] = lambda _: False  # It gets the work done, and True stops.

    is_stopped: bool = False

    def solve(self) -> None:
        """Raises `Infeasible` if it shows that whole routing has no solution."""
        context, tolerance = self.incumbent.context, _TOLERANCE
        try:
            model = FormModel(self.incumbent.form, self.scope)
        except TooLarge:
            return
        is_master = len(model.cases) <= len(model.form.failures)
        self._metric = MetricSeparator(model, self.rng, context.finished) if is_master else None
        self._work = 0.0
        while not (context.finished() or self.is_stopped):
            guard = BoundGuard(context, self.incumbent.known_cost, model.form.constant)
            before = len(self.cuts)
            outcome = self._run(model, self._program(model, guard, tolerance), guard)
            if outcome == Outcome.INFEASIBLE and self._disproves(model):
                raise Infeasible(NoWholeRouting())
            if not guard.wants_new_scale and len(self.cuts) == before:
                if outcome != Outcome.OPTIMAL or tolerance == _FINE_TOLERANCE:
                    return
                tolerance, self.cuts = _FINE_TOLERANCE, self.cuts if is_master else ()

    def _disproves(self, model: FormModel) -> bool:
        has_plan = self.incumbent.best or self.incumbent.context.best or self.incumbent.first
        return model.is_trustworthy and not (has_plan or model.form.splits_freely)

    def _program(self, model: FormModel, guard: BoundGuard, tolerance: float) -> Program:
        program = Program(self.threads, int(self.rng.integers(2**30)))
        model.write(program, self.incumbent.known_cost, guard.unit)
        add_inequalities(model, program, self.cuts)
        forcing = ForcingRows(model)
        if self.forcing_rows is not None:
            forcing.add(program, np.array(self.forcing_rows, np.int64))
        elif np.count_nonzero(forcing.is_last_lane) <= _MOST_FORCING_ROWS:
            forcing.add(program, forcing.is_last_lane)
        program.set_options(mip_feasibility_tolerance=tolerance)
        return program

    def _run(self, model: FormModel, program: Program, guard: BoundGuard) -> Outcome:
        incumbent, given, refuted = self.incumbent, None, 0

        def keep(values: Floats) -> None:
            nonlocal given, refuted
            if self._metric:
                cuts = list(self._metric.separate(installed_capacity(model, values), values))
                self.cuts, refuted = [*self.cuts, *cuts], refuted + bool(cuts)
            seconds = max(incumbent.context.remaining(), _LAST_ROUTING)
            if incumbent.offer(plan := plan_of(model, values, self.planner, seconds)):
                given = plan if not self._metric else given
            guard.review()

        def hear(bound: float) -> bool:
            is_over = guard.hear(bound if model.is_trustworthy else -np.inf)
            self.is_stopped = self.is_stopped or self.on_progress(self._work + program.work)
            return is_over or self.is_stopped or refuted >= _REFUTED_SOLUTIONS

        def newer_plan() -> Floats | None:
            nonlocal given
            if not self.takes_plans or (best := incumbent.best) is given or best is None:
                return None
            return values_of(model, given := best)

        seconds = incumbent.context.remaining()
        answer = program.solve_mip(seconds, newer_plan(), keep, hear, newer_plan)
        if answer.values is not None:
            keep(answer.values)
        incumbent.publish()
        if answer.outcome != Outcome.INFEASIBLE:
            hear(answer.bound)
        self._work += program.work
        return answer.outcome
