"""How IP search chooses its arcs and commodities.

An arc rule gives the extra lengths under which new paths are found. A commodity rule scores the
commodities, and the highest are freed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnd.algorithms.survey.submip.guide import Guide, relative_reduced_cost
from cnd.engines.core.draws import weighted_order
from cnd.engines.core.greedy import fixed_cost_per_unit
from cnd.engines.lagrangian.root import LagrangianRoot
from cnd.engines.routing.designs import slopes_at
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

_NOISE = 0.5  # The deviation of the logarithm of a random factor.
_DEMANDS_ON_A_NEW_ARC = 3  # So many mean demands are expected to share its fixed cost.
_SHARPNESS = 4  # The power of 1 - y, which sets the arcs that the LP shuns apart.
_LEAST_SHUNNED = 0.01  # Added to 1 - y, so that every arc can be drawn.
_LEAST_REDUCED_COST = 0.03  # As a share of the fixed cost.
# A detour avoids this share of the open arcs, whose slopes count so many times.
_AVOIDED_SHARE, _AVOIDED_SLOPES = 0.2, 5
_DETOUR_SLOPES = 0.2  # Added to 1 - y on a closed arc.
_NODE_CONTRAST = 6.0  # A power so high that one node's arcs are mostly drawn before the next's.
_TIE_BREAK = 0.1  # Of an arc's worth of overlap.


@dataclass(frozen=True)
class Situation:
    instance: Instance
    solution: Solution
    guide: Guide
    root: LagrangianRoot  # For the dual prices.
    rng: np.random.Generator

    @property
    def load(self) -> Floats:
        return self.solution.loads(self.instance.arc_count)

    def noise(self, count: int) -> Floats:
        return self.rng.lognormal(0, _NOISE, count)

    def by_commodity(self, weight: Floats) -> Floats:
        """The sum over each commodity's flow of a weight by arc, for each unit of its demand."""
        solution, demand = self.solution, self.instance.demand
        return (
            np.bincount(solution.commodity, solution.amount * weight[solution.arc], len(demand))
            / demand
        )


Rule = Callable[[Situation], Floats]


def _slope(at: Situation) -> Floats:
    return slopes_at(at.instance, _DEMANDS_ON_A_NEW_ARC * at.instance.demand.mean())


def lp_paths(at: Situation) -> Floats:
    """Paths over the arcs that the LP opens."""
    return _slope(at) * np.clip(1 - at.guide.design, 0, 1) ** _SHARPNESS


def reduced_cost_paths(at: Situation) -> Floats:
    """Paths over the arcs whose reduced cost in the LP is low."""
    return _slope(at) * (_LEAST_REDUCED_COST + relative_reduced_cost(at.instance, at.root))


def detour_paths(at: Situation) -> Floats:
    """Paths that keep to the incumbent's arcs, less a random few."""
    is_kept = (at.load > 0) & (at.rng.random(at.instance.arc_count) > _AVOIDED_SHARE)
    slopes = np.where(at.load > 0, _AVOIDED_SLOPES, 1 + _DETOUR_SLOPES - at.guide.design)
    return _slope(at) * np.where(is_kept, 0, slopes)


def at_random(at: Situation) -> Floats:
    return at.rng.random(at.instance.commodity_count)


def _users_of(at: Situation, weight: Floats) -> Floats:
    """The commodities on arcs drawn by weight, a whole arc's at a time, so that it can close."""
    drawn, priority = weighted_order(weight, at.rng), np.zeros(len(weight))
    priority[drawn] = np.arange(len(drawn), 0, -1)
    score = np.zeros(at.instance.commodity_count)
    np.maximum.at(score, at.solution.commodity, priority[at.solution.arc])
    return score


def on_underused_arcs(at: Situation) -> Floats:
    return _users_of(at, fixed_cost_per_unit(at.instance, at.load) ** 2)


def on_arcs_the_lp_shuns(at: Situation) -> Floats:
    return _users_of(at, (1 + _LEAST_SHUNNED - at.guide.design) ** _SHARPNESS)


def through_a_node(at: Situation) -> Floats:
    """The users of a random node's arcs, then those of another's."""
    instance = at.instance
    pull = at.rng.exponential(size=instance.node_count) ** -_NODE_CONTRAST
    return _users_of(at, np.maximum(pull[instance.tail], pull[instance.head]))


def sharing_arcs(at: Situation) -> Floats:
    """The commodities whose paths overlap most with those of a random one."""
    marked, chosen = np.zeros(at.instance.arc_count), at.rng.integers(at.instance.commodity_count)
    marked[at.solution.arc[at.solution.commodity == chosen]] = 1
    return at.by_commodity(marked) + _TIE_BREAK * at_random(at)


def dearer_than_in_the_lp(at: Situation) -> Floats:
    """The commodities that pay most beyond their price in the relaxation."""
    instance, commodities = at.instance, np.arange(at.instance.commodity_count)
    potential = at.root.start.centre
    price = potential[instance.destination, commodities] - potential[instance.origin, commodities]
    paid = at.by_commodity(
        instance.unit_costs().mean(axis=0) + fixed_cost_per_unit(instance, at.load)
    )
    return (paid - price) * instance.demand * at.noise(len(commodities))


ARC_RULES = (lp_paths, reduced_cost_paths, detour_paths)
COMMODITY_RULES = (
    at_random,
    on_underused_arcs,
    on_arcs_the_lp_shuns,
    through_a_node,
    sharing_arcs,
    dearer_than_in_the_lp,
)
