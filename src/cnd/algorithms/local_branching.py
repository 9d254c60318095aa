"""Local branching (`lbr`): Rodriguez-Martin and Salazar-Gonzalez 2010, after Fischetti and Lodi.

A MIP solver searches within a Hamming distance of the incumbent, again and again.
"""

import numpy as np
from pydantic import Field

from cnd.engines.context import Parameters, SearchContext
from cnd.engines.designs import Evaluator
from cnd.engines.hamming import Ball, search_ball
from cnd.engines.lagrangian_root import solve_root
from cnd.engines.repair import rounded
from cnd.engines.volume import new_volume
from cnd.problem.instance import Instance


class Settings(Parameters):
    radius: int = Field(12, ge=1)
    round_share: float = Field(0.12, gt=0, le=1)  # Of the time limit, for one sub-MIP.
    cells: int = Field(4000, ge=1)  # Flow variables in a sub-MIP, at the least time limit.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, seconds = (
        Evaluator(instance, context, context.rng),
        settings.round_share * context.remaining(),
    )
    cells = int(settings.cells * max(seconds / 4, 1) ** 0.5)
    relaxed = solve_root(new_volume(instance), context).design
    centre, radius, stalls = rounded(evaluator, relaxed), settings.radius, 0
    reversed_rows: list[Ball] = []
    while not context.finished():
        found = search_ball(evaluator, centre, radius, relaxed, cells, seconds, reversed_rows)
        is_better = found.design is not None and found.design.cost < centre.cost * (1 - 1e-9)
        if found.is_exhausted and not is_better:
            if radius >= instance.arc_count:
                return
            reversed_rows.append((centre.is_open, radius))
        stalls = 0 if is_better else stalls + 1
        if found.design and (is_better or (stalls > 2 and found.design.distance(centre))):
            centre, radius, stalls = found.design, settings.radius, 0
        elif stalls > 2:  # Ban the centre itself, so that the next round must give another.
            reversed_rows.append((centre.is_open, 0))
            radius += int(np.ceil(radius / 2))
        else:
            radius = (
                radius + int(np.ceil(radius / 2)) if found.is_exhausted else max(radius // 2, 1)
            )
