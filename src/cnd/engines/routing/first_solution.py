"""A solution that needs no search: the cheapest flow with every arc open, or a greedy one."""

import numpy as np

from cnd.engines.core.trips import trip_costs
from cnd.engines.routing.designs import linear_slopes, slopes_at
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.large import first_flow, is_large
from cnd.engines.routing.simplex import new_simplex, optimise, solution_of, true_cost
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

_STEERINGS = 3


def first_solution(instance: Instance) -> Solution | None:
    """None if the routing LP finds no flow. Arcs that are priced out are avoided if possible."""
    if not instance.arc_count:
        return None
    if is_large(instance) and (greedy := first_flow(instance)):
        return greedy
    simplex, best = new_simplex(instance, np.random.default_rng(0)), None
    least_cost = instance.demand @ trip_costs(simplex.network, linear_slopes(instance))
    for _ in range(1 + _STEERINGS):
        optimise(simplex)
        if true_cost(simplex) == np.inf:
            break
        found = solution_of(instance, simplex)
        if serves_all(instance, found) and (not best or found.objective < best.objective):
            best = found
        if instance.fixed_cost[found.open_arcs].max(initial=0) <= least_cost:
            break
        loads = found.loads(instance.arc_count)
        slopes = slopes_at(instance, np.where(loads > 0, loads, instance.demand.mean()))
        simplex.surcharge[:] = np.maximum(simplex.surcharge, slopes)
    return best
