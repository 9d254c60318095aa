"""MIP tabu search (`mip`): Chouman and Crainic 2010.

Cutting planes give the bound, and the arcs that their LPs use give a first restricted MIP. Then
tabu search on cycles alternates with MIPs over the arcs whose state its memory has seen change.
"""

import numpy as np
from pydantic import Field

from cnd.engines.arc_model import Scope
from cnd.engines.context import SearchContext
from cnd.engines.corridors import corridors
from cnd.engines.cutting_planes import CuttingPlanes, add_cuts
from cnd.engines.cycle_search import CycleSearch, CycleSettings
from cnd.engines.designs import Design, Evaluator, cheapest
from cnd.engines.repair import rounded
from cnd.engines.sub_mip import new_sub_mip, routed, solve_sub_mip
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance


class Settings(CycleSettings):
    cutting_share: float = Field(0.1, gt=0, le=1)  # Of the time limit.
    round_share: float = Field(0.07, gt=0, le=1)  # Of the time limit, for one restricted MIP.
    round_moves: int = Field(120, ge=1)
    cells: int = Field(3500, ge=1)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, limit, rng = (
        Evaluator(instance, context, context.rng),
        context.remaining(),
        context.rng,
    )
    search = CycleSearch(evaluator, settings, rng)
    planes = CuttingPlanes(instance, context)
    planes.run(settings.cutting_share * limit)
    cuts, seconds = planes.binding_cuts(), max(settings.round_share * limit, 0.2)
    best, size = rounded(evaluator, planes.design), 50.0
    doubt = abs(best.is_open - planes.design) + 0.1 * planes.support * ~best.is_open
    while not context.finished():
        free = _most_doubtful(doubt, int(size), rng)
        start = routed(evaluator, best)
        cells = corridors(instance, np.where(best.is_open | free, 0, np.inf), settings.cells, start)
        model = new_sub_mip(evaluator, Scope(cells, best.is_open & ~free))
        add_cuts(model, cuts)
        found = solve_sub_mip(evaluator, model, seconds, start)
        size = min(max(size * (1.25 if found.is_exhausted else 0.85), 10), instance.arc_count + 10)
        best, changes = _tabu_round(
            search, cheapest(best, found.design or best), settings.round_moves
        )
        doubt = changes + abs(best.is_open - planes.design) + 0.02 * best.is_open


def _most_doubtful(doubt: Floats, count: int, rng: np.random.Generator) -> Flags:
    free = np.zeros(len(doubt), np.bool_)
    free[np.argsort(-doubt / rng.exponential(size=len(doubt)))[:count]] = True
    return free & (doubt > 0)


def _tabu_round(search: CycleSearch, start: Design, moves: int) -> tuple[Design, Floats]:
    """The best design met, and how often each arc differed from it in the better half of them."""
    search.begin(start.is_open)
    met = [search.current]
    while len(met) <= moves and not search.evaluator.context.finished():
        search.step()
        met.append(search.current)
    better = sorted(met, key=lambda design: design.cost)[: 1 + len(met) // 2]
    return search.best, np.mean(
        [design.is_open != search.best.is_open for design in better], axis=0
    ) ** 0.5
