"""Local branching (`lbr`): Rodriguez-Martin and Salazar-Gonzalez 2010, after Fischetti and Lodi.

A MIP solver searches within a Hamming distance of the incumbent, again and again.
"""

from pydantic import Field

from cnd.algorithms.survey.submip.guide import quick_guide
from cnd.algorithms.survey.submip.hamming import Ball, search_ball
from cnd.algorithms.survey.submip.restriction import Restriction
from cnd.algorithms.survey.submip.starts import Start, starting_design
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance

_SHORTEST_ROUND = 1.0  # In seconds.
_SMALLEST_RADIUS = 2
_ESCAPE_DIVISOR = 3  # A worse centre lies more than the radius over this from the last.


class Settings(Parameters):
    start: Start = "rounding"
    radius: int = Field(12, ge=1)
    round_share: float = Field(0.1, gt=0, le=1)  # Of the time limit, for one ball.
    patience: int = Field(4, ge=1)  # Fruitless balls, before a worse centre is accepted.
    cells: int = Field(100, ge=1)  # Flow variables in a sub-MIP, for each free arc.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator = Evaluator(instance, context, context.rng)
    seconds = max(settings.round_share * context.remaining(), _SHORTEST_ROUND)
    guide = quick_guide(instance, context)
    restriction = Restriction(evaluator, guide.cuts, settings.cells)
    centre, radius, stalls = starting_design(settings.start, evaluator, guide), settings.radius, 0
    reversed_rows: list[Ball] = []
    while not context.finished():
        is_stalled = stalls >= settings.patience
        banned = [(centre.is_open, settings.radius // _ESCAPE_DIVISOR)] * is_stalled
        found = search_ball(restriction, guide, centre, radius, seconds, reversed_rows + banned)
        if found.is_exhausted and not is_stalled:
            if radius >= instance.arc_count:
                return
            reversed_rows.append((centre.is_open, radius))
        if found.design and (is_stalled or found.design.beats(centre)):
            centre, radius, stalls = found.design, settings.radius, 0
        elif found.is_exhausted:
            radius, stalls = radius + (radius + 1) // 2, 0
        else:
            stalls += 1
            radius = (
                settings.radius
                if stalls >= settings.patience
                else max(radius // 2, _SMALLEST_RADIUS)
            )
