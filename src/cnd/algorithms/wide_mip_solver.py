"""`cpx` on the wider model."""

from cnd.algorithms.mip_solver import Settings
from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.core.context import SearchContext
from cnd.engines.wide.link_mip import solve_link_mip
from cnd.engines.wide.preparation import WidePreparation


def solve(preparation: WidePreparation, settings: Settings, context: SearchContext) -> None:
    if settings.solver == "highs":
        solve_link_mip(preparation, context, context.threads)
        return
    from cnd.models.general.solving import solve_with_pyomo

    problem, seed = preparation.layout.problem, int(context.rng.integers(2**30))
    plan, bound = solve_with_pyomo(
        problem, settings.solver, context.remaining, context.threads, seed
    )
    if plan:
        context.offer(plan)
    guard = BoundGuard(context, min(preparation.known_cost, context.upper_bound))
    guard.hear(bound / guard.unit)
