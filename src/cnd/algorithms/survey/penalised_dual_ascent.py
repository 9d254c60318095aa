"""Penalised dual ascent (`ascent`): Herrmann, Ioannou, Minis and Proth 1996.

Dual ascent without capacities picks the arcs whose slack runs out. The demands are routed over
those, and where they lack capacity, unit costs get a penalty and the ascent is repeated. Gendron
(1999) showed that the dual value is then no lower bound, so none is reported.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from pydantic import Field

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.dual_ascent import ascend_duals
from cnd.engines.core.network import network_of
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.core.stages import stage
from cnd.engines.routing.designs import Evaluator, linear_slopes
from cnd.engines.routing.first_design import all_open
from cnd.engines.routing.repair import repaired
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance

_NO_SLACK = 1e-9  # As a share of the fixed cost.


class Settings(Parameters):
    rounds: int = Field(100, ge=1)
    step: float = Field(0.3, gt=0)  # A penalty grows by this share of the arc's c + f / u.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator = Evaluator(instance, context, context.rng)
    for is_tight, _ in islice(ascents(instance, settings.step, context), settings.rounds):
        repaired(evaluator, is_tight)
        if context.finished():
            return


def ascents(
    instance: Instance, step: float, context: SearchContext
) -> Iterator[tuple[Flags, Floats]]:
    """The arcs without slack, and each pair's dual price with its penalty, until those arcs do."""
    network, penalty = network_of(instance), np.zeros(instance.arc_count)
    tree, unit = new_tree(network), instance.unit_costs().mean(axis=0) + linear_slopes(instance)
    while True:
        slack = instance.fixed_cost.copy()
        price = ascend_duals(network, tree, penalty, slack)
        is_tight = slack <= _NO_SLACK * instance.fixed_cost
        yield is_tight, price + penalty
        is_short = short_arcs(instance, is_tight, context)
        if not is_short.any():
            return
        penalty += step * unit * is_short


def short_arcs(instance: Instance, is_open: Flags, context: SearchContext) -> Flags:
    """The open arcs that overflow, in the routing over them with the least overflow."""
    arcs, total = np.flatnonzero(is_open), instance.demand.sum()
    limit = None if instance.flow_limit is None else instance.flow_limit[:, arcs]
    # Each arc gets a twin that takes any overflow, and only the twins cost anything.
    doubled = Instance(
        instance.node_count,
        np.tile(instance.tail[arcs], 2),
        np.tile(instance.head[arcs], 2),
        np.repeat([0.0, 1.0], len(arcs)),
        np.append(instance.capacity[arcs], np.full(len(arcs), total)),
        np.zeros(2 * len(arcs)),
        instance.origin,
        instance.destination,
        instance.demand,
        None if limit is None else np.hstack([limit, np.where(limit > 0, total, 0.0)]),
    )
    evaluator, is_short = Evaluator(doubled, stage(context), context.rng), is_open.copy()
    is_short[arcs] = all_open(evaluator).is_open[len(arcs) :]
    return is_short
