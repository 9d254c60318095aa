"""Slope scaling (`slope`): Crainic, Gendron and Hernu 2004.

The routing LP is solved again and again with unit costs c + f / X, for the last load X. When that
settles, the slopes are reset: from the Lagrangian multipliers, or from a long-term memory of the
arcs' use, to intensify or to diversify. A problem too large for the multipliers has the first
slopes in their place.
"""

from itertools import cycle

import numpy as np
from pydantic import Field

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.greedy import fixed_cost_per_unit
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.routing.designs import Design, Evaluator, cheapest, linear_slopes, slopes_at
from cnd.engines.routing.first_design import given_design
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance, dense_fault

_PHASES = ("perturb", "intensify", "intensify", "intensify", "diversify")
_LEARNING_RATE = 0.05  # Of the memory of each arc's use.
_MEMORY_EFFECT = 0.3  # The most by which the memory changes a slope, as a share.
_NOISE_FACTORS = (0.3, 2)  # Each reset draws its factor of `noise` from this range.
_SHUNNING = 20  # The slope of an arc grows by this many times its reduced cost over its fixed cost.


class Settings(Parameters):
    iterations: int = Field(15, ge=1)  # The most between two resets.
    noise: float = Field(0.25, ge=0)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    rng, evaluator = context.rng, Evaluator(instance, context, context.rng)
    first = linear_slopes(instance)
    if given := given_design(evaluator):
        unused = slopes_at(instance, instance.demand.min())
        first = np.where(given.is_open, fixed_cost_per_unit(instance, evaluator.loads), unused)
    best, best_slope = _settle(evaluator, first, settings.iterations)
    context.begin_search()
    is_huge = dense_fault(instance.node_count, instance.arc_count, instance.commodity_count)
    perturbed = first if is_huge else lagrangian_slopes(instance, context)
    usage = best.is_open * 1.0
    for phase in cycle(_PHASES):
        if context.finished():
            return
        habit = _MEMORY_EFFECT * (2 * usage - 1)
        slope = {
            "perturb": perturbed,
            "intensify": best_slope * (1 - habit),
            "diversify": best_slope * (1 + habit),
        }[phase]
        noise = rng.lognormal(0, settings.noise * rng.uniform(*_NOISE_FACTORS), len(slope))
        design, slope = _settle(evaluator, slope * noise, settings.iterations)
        usage += _LEARNING_RATE * (design.is_open - usage)
        if design.beats(best):
            best, best_slope = design, slope


def lagrangian_slopes(instance: Instance, context: SearchContext) -> Floats:
    """Each fixed cost and reduced cost, over the load that the multipliers draw to the arc."""
    root = solve_root(new_volume(instance), context)
    potential = root.start.centre[:, : instance.commodity_count].T
    gains = potential[:, instance.head] - potential[:, instance.tail] > instance.unit_costs()
    load = np.maximum((gains * instance.flow_bounds()).sum(axis=0), instance.demand.min())
    cost = instance.fixed_cost + _SHUNNING * np.maximum(root.reduced_cost, 0)
    return cost / np.minimum(load, instance.capacity)


def _settle(evaluator: Evaluator, slope: Floats, iterations: int) -> tuple[Design, Floats]:
    """Scale until the slopes repeat. An empty arc keeps the slope that it last had."""
    met = []
    for _ in range(iterations):
        met.append(evaluator.steer(slope))
        previous = slope
        slope = np.where(
            met[-1].is_open, fixed_cost_per_unit(evaluator.instance, evaluator.loads), slope
        )
        if np.allclose(previous, slope, atol=0) or evaluator.context.finished():
            break
    return evaluator.try_design(cheapest(*met).is_open), slope
