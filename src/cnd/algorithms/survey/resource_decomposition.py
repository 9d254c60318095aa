"""Resource decomposition (`resource`): Gendron and Crainic 1994 and 1996.

The shortest-path relaxation gives flows that ignore the capacities. The projection problem finds
the nearest flow that meets them. Its arcs are the design, which then loses arcs while that pays.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from pydantic import Field

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.stages import stage
from cnd.engines.lagrangian.optimisers import volume
from cnd.engines.lagrangian.relaxations import ShortestPathRelaxation
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.first_design import all_open
from cnd.engines.routing.repair import pruned, repaired
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance


class Settings(Parameters):
    projections: int = Field(60, ge=1)
    iterations: int = Field(25, ge=1)  # Of the Lagrangian, between two projections.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator = Evaluator(instance, context, context.rng)
    relaxation = ShortestPathRelaxation(instance)
    points = volume(relaxation)
    for _ in range(settings.projections):
        point = _advance(points, settings.iterations, context)
        if point is None:
            return
        context.prove(relaxation.certify(point))
        is_used = projection(instance, *relaxation.solution(point), context)
        pruned(evaluator, repaired(evaluator, is_used))
        if context.finished():
            return


def _advance(points: Iterator[Floats], steps: int, context: SearchContext) -> Floats | None:
    """The optimiser's point after the steps, or None if it had converged before them."""
    point = None
    for point in islice(points, steps):
        if context.finished():
            return point
    return point


def projection(instance: Instance, on_path: Flags, length: Floats, context: SearchContext) -> Flags:
    """The arcs of the feasible flow that is nearest to the paths'.

    The distance is the flow of each commodity outside its path, weighted by the lengths. So the
    problem is a routing LP in which a commodity's own path is free.
    """
    nearest = replace(instance, unit_cost=np.where(on_path, 0.0, length))
    return all_open(Evaluator(nearest, stage(context), context.rng)).is_open
