"""Scatter search with GRASP (`scatter`): Alvarez, Gonzalez-Velarde and De-Alba 2005.

Randomised greedy routings fill a reference set. Two members combine into a routing that pays less
for the arcs they use. Every design is improved by rerouting commodities one at a time.
"""

import numpy as np
from pydantic import Field

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.draws import new_stream
from cnd.engines.core.greedy import reroute
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.elite import Elite
from cnd.engines.routing.repair import repaired
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_SPACING = 3  # The fewest arcs in which two members differ.
# The passes that improve a design charge a commodity these shares of its part of a used arc.
_SHARINGS = (1.0, 0.5, 0.0)
# The shares of a fixed cost that a routing pays: in a start, and where one parent or both have it.
_SHARE_IN_A_START, _SHARE_OF_ONE_PARENT, _SHARE_OF_BOTH = (0.2, 1.0), (0.1, 0.7), 0.02
_FAILURES_A_MEMBER = 10  # Designs in a row that fail to join, before the set is rebuilt.
_KEPT_SHARE = 0.25  # Of the set, when it is rebuilt.


class Settings(Parameters):
    size: int = Field(10, ge=2)
    starts: int = Field(30, ge=2)  # At first, and whenever combining has long brought nothing.
    noise: float = Field(0.5, ge=0)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, rng = Evaluator(instance, context, context.rng), context.rng
    network, stream = evaluator.simplex.network, new_stream(rng)
    tree = new_tree(network)

    def build(price: Floats) -> Design:
        flow = np.zeros((instance.commodity_count, instance.arc_count))
        passes = [(price, 1.0, settings.noise), (price, 1.0, 0.0)]
        passes += [(network.fixed_cost, sharing, 0.0) for sharing in _SHARINGS]
        for prices, sharing, noise in passes:
            reroute(network, tree, flow, rng.permutation(len(flow)), prices, sharing, noise, stream)
        return repaired(evaluator, flow.sum(axis=0) > 0)

    reference = Elite(settings.size, _SPACING)
    starts_due, fruitless = settings.starts, 0
    while not context.finished():
        members = reference.members
        discount = np.full(instance.arc_count, rng.uniform(*_SHARE_IN_A_START))
        if starts_due or len(members) < 2:
            starts_due = max(starts_due - 1, 0)
        else:
            parents = rng.choice(len(members), 2, replace=False)
            votes = sum(members[one].is_open * 1 for one in parents)
            discount = np.array([1.0, rng.uniform(*_SHARE_OF_ONE_PARENT), _SHARE_OF_BOTH])[votes]
        fruitless = 0 if reference.add(build(instance.fixed_cost * discount)) else fruitless + 1
        if fruitless > _FAILURES_A_MEMBER * settings.size:
            reference.members = members[: 1 + int(_KEPT_SHARE * settings.size)]
            starts_due, fruitless = settings.starts, 0
