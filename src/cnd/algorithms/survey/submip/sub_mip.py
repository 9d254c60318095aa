"""Solving a restricted arc model as a MIP. Its bound never holds for the whole problem."""

from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.core.highs import Outcome
from cnd.engines.lp.arc_model import ArcModel, Scope
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.repair import repaired
from cnd.engines.routing.simplex import solution_of
from cnd.problem.arrays import Floats
from cnd.problem.solution import Solution

# Searches of seconds do better without the effort that pays in searches of hours.
_QUICK_SEARCH: dict[str, bool | int | float] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_effort": 0.0,
}
SHORTEST_SECONDS = 0.4  # HiGHS settles little in less.
# The next sub-MIP's size: a factor after a time-out, and by the share of its time that one took.
_SHRINKAGE = 0.8
_GROWTH = {0.1: 1.25, 0.4: 1.07}


@dataclass(frozen=True)
class Found:
    """The best design met, routed again without the model's restrictions."""

    design: Design | None
    is_exhausted: bool


def routed(evaluator: Evaluator, design: Design) -> Solution:
    evaluator.route(design.is_open)
    return solution_of(evaluator.instance, evaluator.simplex)


def new_sub_mip(evaluator: Evaluator, scope: Scope) -> ArcModel:
    """Arcs without a fixed cost are open in it."""
    context, is_given = evaluator.context, evaluator.instance.fixed_cost == 0
    if scope.fixed_open is not None:
        is_given |= scope.fixed_open
    scope = replace(scope, fixed_open=is_given)
    model = ArcModel(evaluator.instance, scope, context.threads, int(context.rng.integers(2**31)))
    model.program.set_options(**_QUICK_SEARCH)
    return model


def solve_sub_mip(
    evaluator: Evaluator,
    model: ArcModel,
    seconds: float,
    start: Solution | None = None,
) -> Found:
    context, designs = evaluator.context, []

    def keep(values: Floats) -> None:
        design = evaluator.try_design(model.design_of(values))
        # The solver's tolerances can let a little flow through a closed or a full arc.
        designs.append(design if design.cost < np.inf else repaired(evaluator, design.is_open))

    model.make_integer()
    values = None if start is None else model.values_of(start)
    answer = model.program.solve_mip(
        min(seconds, context.remaining()), values, keep, lambda _: context.finished()
    )
    if answer.values is not None:
        keep(answer.values)
    feasible = [design for design in designs if design.cost < np.inf]
    best = min(feasible, key=lambda design: design.cost, default=None)
    return Found(best, answer.outcome != Outcome.STOPPED)


def resized(size: float, found: Found, time_share: float) -> float:
    """The size of the next sub-MIP, after one that took this share of its time."""
    if not found.is_exhausted:
        return _SHRINKAGE * size
    return size * next((factor for share, factor in _GROWTH.items() if time_share < share), 1.0)
