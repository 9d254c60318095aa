"""The core of a form: the few arcs that good plans are likely to use."""

import numpy as np

from cnd.algorithms.lns.search import Search
from cnd.engines.core.path_search import distances
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.routing.planner import full_slopes
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers

# The reduced costs are those of so many groups at most.
_SAMPLED_GROUPS = 30
# A relaxation uses an arc if it sends this share of the least demand along it.
_LEAST_FLOW = 0.02
# Beside the best plan, an asset that it does without is charged so many times its slope more.
_CLOSED_CHARGE = 4


def core_arcs(search: Search, width: int, rng: np.random.Generator) -> Flags:
    """Those of the best plan and the guide, and the `width` best into and out of each node.

    The arcs are ranked twice: under a relaxation's prices, and with the best plan's assets paid
    for.
    """
    form, best, guide = search.form, search.incumbent.best, search.guide
    is_core, slopes = np.zeros(len(form.arcs), np.bool_), full_slopes(form)
    charges = [np.maximum(search.duals, slopes)]
    if guide:
        is_core |= guide.flow > _LEAST_FLOW * form.trips.demand.min()
    if best:
        for paths in best.routing:
            is_core[paths.arcs] = True
        charges.append(np.where(best.loads > 0, search.duals, charges[0] + _CLOSED_CHARGE * slopes))
    for charge in charges:
        reduced = _reduced_costs(form, charge, rng)
        for node in (form.arcs.head, form.arcs.tail):
            is_core |= _ranks(node, reduced) < width
    return is_core


def best_lanes(form: Form, charge: Floats, width: int, rng: np.random.Generator) -> Flags:
    """The `width` best arcs into each node under these charges, which may be infinite."""
    reduced = _reduced_costs(form, charge, rng)
    return (_ranks(form.arcs.head, reduced) < width) & (reduced < np.inf)


def _reduced_costs(form: Form, charge: Floats, rng: np.random.Generator) -> Floats:
    """By arc: the least, over the groups, that it costs more than the best way to its head."""
    arcs, trips = form.arcs, form.trips
    tree, least = tree_on(form.node_count, arcs.tail, arcs.head), np.full(len(arcs), np.inf)
    for trip in rng.permutation(form.groups.leader)[:_SAMPLED_GROUPS]:
        cost = form.unit_cost[trips.kind[trip]]
        length = np.where(cost < np.inf, trips.weight[trip], 1) * cost + charge[form.arc_asset]
        distance = distances(tree, length, trips.origin[trip : trip + 1])[0]
        at_head = np.where(distance < np.inf, distance, 0.0)[arcs.head]
        least = np.minimum(least, distance[arcs.tail] + length - at_head)
    return least


def _ranks(node: Integers, value: Floats) -> Integers:
    """Among the arcs at the same node."""
    order, ranks = np.lexsort((value, node)), np.zeros(len(node), np.int64)
    ranks[order] = np.arange(len(node)) - np.searchsorted(node[order], node[order])
    return ranks
