"""MIP tabu search (`mip`): Chouman and Crainic 2010.

Cutting planes give the bound, and the arcs that their LPs use can give a first restricted MIP. Then
tabu search on cycles alternates with MIPs over the arcs whose state its memory has seen change.
"""

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.submip.guide import cutting_plane_guide
from cnd.algorithms.survey.submip.restriction import Restriction
from cnd.algorithms.survey.submip.starts import Start, starting_design
from cnd.algorithms.survey.submip.sub_mip import SHORTEST_SECONDS
from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.cuts.separation import KNAPSACK_FAMILIES
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_WEIGHT_OF_CHANGES = 0.5  # In an arc's doubt, beside that of the LPs.


class Settings(CycleSettings):
    start: Start = "rounding"
    cutting_share: float = Field(0.1, gt=0, le=1)  # Of the time limit.
    round_share: float = Field(0.05, gt=0, le=1)  # Of the time limit, for one restricted MIP.
    round_moves: int = Field(60, ge=1)
    cells: int = Field(100, ge=1)  # Flow variables in one, for each free arc.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, limit = Evaluator(instance, context, context.rng), context.remaining()
    guide = cutting_plane_guide(
        instance, context, KNAPSACK_FAMILIES, settings.cutting_share * limit
    )
    seconds = max(settings.round_share * limit, SHORTEST_SECONDS)
    restriction = Restriction(evaluator, guide.cuts, settings.cells)
    best, changes = starting_design(settings.start, evaluator, guide), np.zeros(instance.arc_count)
    search = CycleSearch(evaluator, settings, context.rng, best)
    while not context.finished():
        is_whole = restriction.is_whole
        found = restriction.search(best, guide.doubt(best) + _WEIGHT_OF_CHANGES * changes, seconds)
        if is_whole and found.is_exhausted:
            return
        best, changes = _tabu_round(
            search, cheapest(best, found.design or best), settings.round_moves
        )


def _tabu_round(search: CycleSearch, start: Design, moves: int) -> tuple[Design, Floats]:
    """The best design met, and how often each arc differed from it in the better half of them."""
    search.begin(start.is_open)
    met = [search.current]
    while len(met) <= moves and not search.evaluator.context.finished():
        search.step()
        met.append(search.current)
    better = sorted(met, key=lambda design: design.cost)[: 1 + len(met) // 2]
    differences = [design.is_open != search.best.is_open for design in better]
    return search.best, np.sqrt(np.mean(differences, axis=0))
