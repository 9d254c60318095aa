"""Simplex-based tabu search (`slt`): Crainic, Gendreau and Farvolden 2000.

It pivots between basic solutions of the path formulation, valuing each pivot by the true change in
cost. Paths are generated as it stalls, and a long-term memory closes arcs to diversify.
"""

from cnd.algorithms.survey.tabu.pivot_search import PivotSearch, PivotSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance

_FARTHEST_DRIFT = 1.01  # Above this factor of its best cost, the search returns there.


class Settings(PivotSettings):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    search = PivotSearch(Evaluator(instance, context, context.rng), settings, context.rng)
    while not context.finished():
        if search.descend().cost > _FARTHEST_DRIFT * search.best.cost:
            search.adopt(search.best)
        search.diversify()
