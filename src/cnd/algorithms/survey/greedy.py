"""Greedy descent (`greedy`), with which Crainic, Gendreau and Farvolden 2000 compare.

From the routing with every arc open, it closes the arc that saves most, until none saves anything.
"""

import heapq

import numpy as np

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.first_design import first_design
from cnd.problem.instance import Instance


class Settings(Parameters):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator = Evaluator(instance, context, context.rng)
    design = first_design(evaluator)
    while (leaner := _close_arcs(evaluator, design)).beats(design):
        design = leaner


def _close_arcs(evaluator: Evaluator, design: Design) -> Design:
    """Savings mostly fall as arcs close, so only the one that was highest is worked out again."""
    fixed_cost = evaluator.instance.fixed_cost
    queue = [(-np.inf, arc) for arc in np.flatnonzero(design.is_open & (fixed_cost > 0))]
    while queue and not evaluator.context.finished():
        arc = heapq.heappop(queue)[1]
        without = evaluator.try_design(design.is_open & (np.arange(len(fixed_cost)) != arc))
        change = without.cost - design.cost
        if without.beats(design) and queue and change > queue[0][0]:
            heapq.heappush(queue, (change, arc))
        elif without.beats(design):
            design = without
    return design
