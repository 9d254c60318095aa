"""Capacity scaling with local branching (`csl`): Katayama and Yurimoto 2011.

Local branching starts from the design of capacity scaling, and ends at a round that brings nothing.
"""

from pydantic import Field

from cnd.algorithms import capacity_scaling
from cnd.engines.context import SearchContext
from cnd.engines.designs import Evaluator
from cnd.engines.hamming import search_ball
from cnd.problem.instance import Instance


class Settings(capacity_scaling.Settings):
    radius: int = Field(5, ge=1)
    scaling_share: float = Field(0.6, gt=0, le=1)  # Of the time limit.
    round_seconds: float | None = Field(None, gt=0)  # By default, a tenth of the time limit.
    failures: int = Field(3, ge=1)  # Rounds in a row without a gain; each widens the radius.
    cells: int = Field(4000, ge=1)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, limit = Evaluator(instance, context, context.rng), context.remaining()
    seconds = settings.round_seconds or limit / 10
    cells = int(settings.cells * max(seconds / 4, 1) ** 0.5)
    centre, relaxed = capacity_scaling.scale_and_branch(
        evaluator, settings, settings.scaling_share * limit
    )
    failures = 0
    while failures < settings.failures and not context.finished():
        radius = settings.radius * (1 + failures)
        found = search_ball(evaluator, centre, radius, relaxed, cells, seconds).design
        if found and found.cost < centre.cost * (1 - 1e-9):
            centre, failures = found, 0
        else:
            failures += 1
