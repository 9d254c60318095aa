"""Running a method on a problem of the general model."""

import contextlib
from functools import cached_property

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.preparation import Preparation, Search
from cnd.engines.routing.feasibility import Infeasible
from cnd.engines.routing.flow_decomposition import GroupFlows, decomposed
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.large import START_SHARE
from cnd.engines.routing.obstacles import require_feasible
from cnd.engines.routing.planner import Planner, full_slopes
from cnd.errors import InputError
from cnd.normal_form.compilation import Compiled
from cnd.normal_form.expansion import Expansion, why_inexact
from cnd.normal_form.form import Plan
from cnd.normal_form.paths import Paths
from cnd.problem.instance import Instance
from cnd.problem.problem import Problem
from cnd.problem.solution import Entries, Solution

# Until whole routing has a solution, that is taken to cost this many times the split one.
_WHOLE_OVER_SPLIT = 10
# After so many deterministic seconds of the routing LP, a greedy plan is tried.
_FIRST_ROUTING = 1.5
# Every trip has paths in every state, so this limits the size of a plan.
_MOST_ROUTED_TRIPS = 3_000_000


class GeneralPreparation:
    """Raises `Infeasible` if even split flows cannot be carried."""

    def __init__(self, compiled: Compiled) -> None:
        self.compiled, self.form = compiled, (form := compiled.form)
        if (count := len(form.trips) * (1 + len(form.failures))) > _MOST_ROUTED_TRIPS:
            raise InputError(
                f"{count:,} pairs of a demand and a failure are more than the limit of"
                f" {_MOST_ROUTED_TRIPS:,}"
            )
        self.planner = Planner(form, np.random.default_rng(0))
        self._cost_scale = np.inf
        self.first_plan = self._first_plan()

    @property
    def has_choices(self) -> bool:
        return len(self.form.trips) > 0 and len(self.form.arcs) > 0

    @cached_property
    def first(self) -> Solution | None:
        return self.compiled.restore(self.first_plan.routing) if self.first_plan else None

    def _first_plan(self) -> Plan | None:
        form, planner = self.form, self.planner
        if not self.has_choices:
            nothing = Paths.unserved(np.arange(len(form.trips)), form.trips.demand)
            if (form.trips.price == np.inf).any():
                require_feasible(self.compiled)
            cost = form.least_cost + float(form.trips.demand @ form.trips.price)
            return Plan((nothing,) * (1 + len(form.failures)), np.zeros(len(form.assets)), cost)
        for seconds in (_FIRST_ROUTING * len(form.states), np.inf):
            if not (routing := planner.router.route(form.assets.most, full_slopes(form), seconds)):
                break
            if split := Plan.of(form.relaxed(), routing):
                self._cost_scale = _WHOLE_OVER_SPLIT * split.cost or np.inf
                return split if form.splits_freely else planner.greedy_plan(split.loads)
            if greedy := planner.greedy_plan(form.assets.terms.existing):
                return greedy
        require_feasible(self.compiled)
        return None

    def begin(self, context: SearchContext, start: Entries | None) -> Incumbent:
        """Settle a problem that costs no more than it must, and route any plan to start from."""
        incumbent = Incumbent(self.compiled, context, self.first_plan, self._cost_scale)
        context.prove(self.form.least_cost)
        if self.first and (not self.has_choices or self.first.objective <= self.form.least_cost):
            context.offer(self.first)
            context.prove(self.first.objective)
            return incumbent
        start = self.compiled.counts_of(context.best) if context.best else start
        if start is not None:
            capacity, seconds = self.compiled.capacity_of(start), START_SHARE * context.remaining()
            incumbent.offer(self.planner.plan_within(capacity, seconds))
        return incumbent


def incumbent_of_instance(instance: Instance, context: SearchContext) -> Incumbent:
    """A basic problem as a form."""
    return Incumbent(Compiled(Problem.of(instance)), context)


def plan_of_expansion(planner: Planner, expansion: Expansion, solution: Solution) -> Plan | None:
    """Where the expansion is only a relaxation, this keeps to the capacities of its solution."""
    form, relaxed = planner.form, planner.form.relaxed()
    if (paths := decomposed(relaxed, GroupFlows(*expansion.flows(solution)))) is None:
        return None
    plan = Plan.of(form, (paths,)) if form.splits_freely and not form.failures else None
    return plan or planner.plan_within(form.assets.capacity_for(form.loads((paths,))))


def run_on_expansion(
    search: Search, incumbent: Incumbent, planner: Planner, knows_two_way: bool = False
) -> None:
    """Run a method of the basic model. Its bounds hold whether or not the expansion is exact."""
    form, context, expansion = (
        incumbent.form,
        incumbent.context,
        Expansion(incumbent.form, knows_two_way),
    )
    is_exact, start = not why_inexact(form), None

    def restore(solution: Solution) -> None:
        if is_exact:
            incumbent.offer(plan_of_expansion(planner, expansion, solution))

    if incumbent.best and incumbent.best is not incumbent.first and is_exact:
        start = expansion.design_for(incumbent.best.loads)
    # The form has passed its own check, which allows for rounding errors.
    with contextlib.suppress(Infeasible):
        inner = context.within(restore, offset=form.least_cost)
        Preparation(expansion.instance()).run(search, inner, start)
    incumbent.publish()
