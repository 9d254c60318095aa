"""Annealing one district of a basic problem, for some deterministic seconds."""

from dataclasses import dataclass

import numpy as np

from cnd.algorithms.lns.districts.pieces import District
from cnd.algorithms.lns.exchange.walk import new_walk, wander
from cnd.engines.core.context import SearchContext
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.path_basis import WORK_UNIT
from cnd.engines.routing.simplex import limit_work, new_simplex, route_design, solution_of
from cnd.problem.solution import Solution

_SLICE = 0.05  # Deterministic seconds between two looks at the clock.
# The first routing may take so many times the visit's seconds, and these besides.
_ROUTING_VISITS, _ROUTING_SECONDS = 2.0, 0.1


@dataclass(frozen=True)
class Visit:
    district: District
    seconds: float
    context: SearchContext  # Its own: neither its bounds nor its plans are those of the whole.


def exchange_arcs(visit: Visit, temperature: float) -> Solution | None:
    """Where the annealing stands at the end, which may be worse than where it began."""
    instance = visit.district.instance
    simplex = new_simplex(instance, visit.context.rng)
    limit_work(simplex, (_ROUTING_VISITS * visit.seconds + _ROUTING_SECONDS) / WORK_UNIT)
    if not route_design(simplex, visit.district.loads.sum(axis=1) > 0) < np.inf:
        return None
    limit_work(simplex, np.inf)
    walk, slices = new_walk(instance, simplex), int(np.ceil(visit.seconds / _SLICE))
    for _ in range(slices):
        if not visit.context.finished():
            wander(simplex, walk, temperature, int(visit.seconds / slices / WORK_UNIT))
    solution = solution_of(instance, simplex)
    return solution if serves_all(instance, solution) else None
