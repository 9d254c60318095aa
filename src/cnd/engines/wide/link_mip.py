"""Solving the wider model's MIP with HiGHS."""

from collections.abc import Sequence

import numpy as np

from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.core.context import SearchContext
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.routing.feasibility import Infeasible, NoWholeRouting
from cnd.engines.wide.link_bounds import add_link_cuts
from cnd.engines.wide.link_cuts import LinkCut
from cnd.engines.wide.link_model import LinkModel, flow_columns
from cnd.engines.wide.preparation import WidePreparation
from cnd.problem.arrays import Floats

# HiGHS's optimum can be cheaper than the true one by its tolerance. If so, it is run again.
_TOLERANCE, _FINE_TOLERANCE = 1e-6, 1e-9
# A larger model takes gigabytes and minutes to hand over, and HiGHS then finds nothing.
_MOST_COLUMNS = 2_000_000


def solve_link_mip(
    preparation: WidePreparation,
    context: SearchContext,
    threads: int,
    seconds: float = np.inf,
    cuts: Sequence[LinkCut] = (),
) -> None:
    if flow_columns(preparation.layout) > _MOST_COLUMNS:
        return
    end, tolerance = context.elapsed() + seconds, _TOLERANCE
    while (left := min(end - context.elapsed(), context.remaining())) > 0:
        known_cost = min(preparation.known_cost, context.upper_bound)
        guard = BoundGuard(context, known_cost, preparation.layout.sunk_cost)
        program = Program(threads, int(context.rng.integers(2**30)))
        model = LinkModel(preparation.layout, known_cost, guard.unit, program)
        add_link_cuts(model, cuts)
        program.set_options(mip_feasibility_tolerance=tolerance)
        outcome = _solve(preparation, model, context, guard, left)
        if (
            outcome == Outcome.INFEASIBLE
            and model.is_trustworthy
            and not (context.best or preparation.first)
        ):
            raise Infeasible(NoWholeRouting())
        if not guard.wants_new_scale:
            if outcome != Outcome.OPTIMAL or tolerance == _FINE_TOLERANCE:
                return
            tolerance, cuts = _FINE_TOLERANCE, ()


def _solve(
    preparation: WidePreparation,
    model: LinkModel,
    context: SearchContext,
    guard: BoundGuard,
    seconds: float,
) -> Outcome:
    layout = preparation.layout

    def keep(values: Floats) -> None:
        flows = None if layout.splits_freely else model.whole_flows(values)
        plan = (flows and layout.restore(flows)) or preparation.plan_within(
            model.capacity_of(values)
        )
        if plan:
            context.offer(plan)
        guard.review()

    def hear(bound: float) -> bool:
        return guard.hear(bound if model.is_trustworthy else -np.inf)

    answer = model.program.solve_mip(seconds, None, keep, hear)
    if answer.values is not None:
        keep(answer.values)
    if answer.outcome != Outcome.INFEASIBLE:
        hear(answer.bound)
    return answer.outcome
