"""A general MIP solver on the whole of CAFS (`cpx`): the survey's CPLEX column.

The solver's bound cannot be checked, so it gets a model that it can be trusted with, and its word
is dropped as soon as a solution contradicts it.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.safe_arithmetic import unit_for
from cnd.engines.lp.arc_model import ArcModel, Scope
from cnd.engines.lp.scaling import well_scaled
from cnd.engines.mip.whole_mip import WholeMip
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.first_solution import first_solution
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.engines.routing.repair import repaired
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_LARGE_MODEL = 15_000  # Columns, from which on the first LP is quicker by interior points.
# Pyomo's model has flows where HiGHS's has shares. So its largest demand is scaled into this range,
# and demands below a share of that are left out.
_LARGEST_DEMAND, _SMALLEST_SHARE = (1e1, 1e4), 1e-5


class Settings(Parameters):
    solver: Literal["highs", "scip", "gurobi", "cplex"] = "highs"
    root: Literal["auto", "simplex", "ipm"] = "auto"  # HiGHS's method for the first LP.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    # Routing each design again clears the solver's tolerances out of its flows.
    evaluator, first = Evaluator(instance, context, context.rng), first_solution(instance)
    if first is None:
        return
    run = _solve_with_highs if settings.solver == "highs" else _solve_with_pyomo
    known_cost = first.objective
    while not context.finished():
        guard = BoundGuard(context, known_cost, solver=settings.solver)
        relaxation = _costed(well_scaled(instance, known_cost), guard.unit)
        run(relaxation, settings, evaluator, guard)
        if not guard.wants_new_scale:
            return
        known_cost = context.upper_bound


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    context = incumbent.context
    if settings.solver == "highs":
        planner = Planner(incumbent.form, context.rng)
        WholeMip(incumbent, planner, context.rng, context.threads).solve()
        return
    from cnd.models.general.solving import solve_with_pyomo

    problem, seed = incumbent.compiled.problem, int(context.rng.integers(2**30))
    plan, bound = solve_with_pyomo(
        problem, settings.solver, context.remaining, context.threads, seed
    )
    if plan:
        context.offer(plan)
    guard = BoundGuard(context, incumbent.known_cost, solver=settings.solver)
    guard.hear(bound / guard.unit)


def _costed(instance: Instance, unit: float) -> Instance:
    return replace(
        instance, unit_cost=instance.unit_cost / unit, fixed_cost=instance.fixed_cost / unit
    )


def _solve_with_highs(
    relaxation: Instance, settings: Settings, evaluator: Evaluator, guard: BoundGuard
) -> None:
    context = evaluator.context
    model = ArcModel(relaxation, Scope(), context.threads, int(context.rng.integers(2**30)))
    model.make_integer()
    is_large = model.program.column_count > _LARGE_MODEL
    if settings.root == "ipm" or (settings.root == "auto" and is_large):
        model.program.set_options(mip_lp_solver="ipm")

    def keep(values: Floats) -> None:
        repaired(evaluator, model.design_of(values))
        guard.review()

    answer = model.program.solve_mip(context.remaining(), None, keep, guard.hear)
    if answer.values is not None:
        keep(answer.values)
    guard.hear(answer.bound)


def _solve_with_pyomo(
    relaxation: Instance, settings: Settings, evaluator: Evaluator, guard: BoundGuard
) -> None:
    from cnd.models.formulations import strong_arc_flow
    from cnd.models.solvers import solve_model

    context = evaluator.context
    model, seed = strong_arc_flow(_in_plain_units(relaxation)), int(context.rng.integers(2**30))
    design, bound = solve_model(model, settings.solver, context.remaining, context.threads, seed)
    if design is not None:
        repaired(evaluator, design > 0.5)
    guard.hear(bound)


def _in_plain_units(instance: Instance) -> Instance:
    largest, limit = instance.demand.max(), instance.flow_limit
    unit = unit_for(largest, *_LARGEST_DEMAND)
    demand = instance.demand * (instance.demand >= _SMALLEST_SHARE * largest)
    return replace(
        instance,
        unit_cost=instance.unit_costs() * unit * (demand > 0)[:, None],
        capacity=np.minimum(instance.capacity, demand.sum()) / unit,
        demand=demand / unit,
        flow_limit=None if limit is None else np.minimum(limit, largest) / unit,
    )
