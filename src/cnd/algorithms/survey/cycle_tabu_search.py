"""Cycle-based tabu search (`cyt`): Ghamlouche, Crainic and Gendreau 2003.

A move sends flow round a low-cost cycle of a residual graph, and so opens and closes several arcs.
"""

from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance


class Settings(CycleSettings):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    search = CycleSearch(Evaluator(instance, context, context.rng), settings, context.rng)
    while not context.finished():
        search.step()
