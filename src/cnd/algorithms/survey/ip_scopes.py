"""From a rule of IP search to the part of the problem that its integer program may change."""

import numpy as np

from cnd.algorithms.survey.ip_rules import Rule, Situation
from cnd.algorithms.survey.submip.corridors import corridors
from cnd.engines.core.draws import weighted_order
from cnd.engines.core.network import cost_row, network_of
from cnd.engines.core.shortest_paths import grow_tree, new_tree, trace_path
from cnd.engines.lp.arc_model import Scope
from cnd.engines.routing.designs import slopes_at
from cnd.problem.arrays import Flags, Floats

_PATHS_FOR_A_NEW_ARC = 10  # The most that are tried.
_CLOSABLE_FOR_A_NEW_ARC = 2
# An open arc's chance to be freed: the least doubt in it, and its nearness if no new arc meets it.
_LEAST_DOUBT, _LEAST_NEARNESS = 0.05, 0.1
_WIDEST_CORRIDOR = 150  # In arcs.


def arc_scope(at: Situation, rule: Rule, size: int, pairs: int) -> Scope:
    """The incumbent's arcs and those of new paths. Its most doubtful arcs may close."""
    instance = at.instance
    is_open, new = at.solution.design(instance.arc_count), _path_arcs(at, rule(at), size)
    touched = np.zeros(instance.node_count)
    touched[instance.tail[new]] = touched[instance.head[new]] = 1
    nearness = _LEAST_NEARNESS + touched[instance.tail] + touched[instance.head]
    doubt = (1 + _LEAST_DOUBT - at.guide.design) * nearness * is_open
    stays = is_open.copy()
    stays[weighted_order(doubt, at.rng)[: _CLOSABLE_FOR_A_NEW_ARC * size]] = False
    return Scope(corridors(instance, np.where(is_open | new, 0, np.inf), pairs, at.solution), stays)


def commodity_scope(at: Situation, rule: Rule, size: int, pairs: int) -> Scope:
    """The commodities that the rule scores highest, each in a corridor. The others stay."""
    instance, solution = at.instance, at.solution
    chosen = np.zeros(instance.commodity_count, np.bool_)
    chosen[np.argsort(-rule(at))[:size]] = True
    slope = slopes_at(instance, instance.demand[chosen].sum())
    is_closed = ~solution.design(instance.arc_count)
    surcharge = slope * np.clip(1 - at.guide.design, 0, 1) * is_closed
    width = min(pairs // int(chosen.sum()), _WIDEST_CORRIDOR)
    usable = corridors(instance, surcharge, width * len(chosen), solution)
    return Scope(usable & chosen[:, None], frozen=solution)


def _path_arcs(at: Situation, surcharge: Floats, count: int) -> Flags:
    """About `count` closed arcs, from shortest paths of commodities in random order."""
    instance, network = at.instance, network_of(at.instance)
    tree, path = new_tree(network), np.zeros(instance.node_count, np.int64)
    new, is_closed = np.zeros(instance.arc_count, np.bool_), at.load == 0
    for commodity in at.rng.integers(instance.commodity_count, size=_PATHS_FOR_A_NEW_ARC * count):
        costs = network.unit_cost[cost_row(network, commodity)]
        ends = instance.origin[commodity], instance.destination[commodity]
        grow_tree(tree, costs, surcharge * at.noise(len(new)), *ends, np.inf)
        arcs = path[: trace_path(network, tree, ends[1], path)]
        new[arcs] = is_closed[arcs]
        if new.sum() >= count:
            break
    return new
