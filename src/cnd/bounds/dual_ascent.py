"""Dual ascent with cutset inequalities (`ascent`): Katayama and Kasugai 1993.

A cutset that needs r arcs lets its dual take the same amount from each of their fixed costs, for r
times that in the bound. The commodities then share what is left of the fixed costs.
"""

import numpy as np

from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.dual_ascent import ascend_duals
from cnd.engines.core.network import Network, network_of
from cnd.engines.core.path_duals import priced_bound
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.cuts.cutsets import cutset_of, single_nodes
from cnd.engines.cuts.knapsack_cuts import fewest_arcs
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import Instance

# The shares of their duals that the cutsets take first. No one share is best on all problems.
_FIRST_SHARES = (0.0, 1.0, 0.5)


class Settings(Parameters):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    network, zeros = network_of(instance), np.zeros(instance.arc_count)
    tree, cutsets = new_tree(network), _cutsets(network)
    for share in _FIRST_SHARES:
        slack = instance.fixed_cost.copy()
        duals = _raise_cutsets(cutsets, slack, share)
        price = ascend_duals(network, tree, zeros, slack)
        duals += _raise_cutsets(cutsets, slack, 1.0)
        # The slacks have gathered rounding errors, so the bound is worked out from the duals alone.
        paid = instance.demand @ price
        for (arcs, _), dual in zip(cutsets, duals, strict=True):
            paid[arcs] += dual
        on_paths = priced_bound(network, tree, price, paid, len(price) + len(cutsets))
        context.prove(safe_sum(on_paths, duals * [needed for _, needed in cutsets]))
        if context.finished():
            return


def _cutsets(network: Network) -> list[tuple[Integers, int]]:
    """The arcs of each, and how many of them must open."""
    cutsets = []
    for inside in single_nodes(network):
        cutset = cutset_of(network, inside)
        demand = network.demand[cutset.crossing].sum()
        needed = fewest_arcs(network.capacity[cutset.leaving], demand)
        if 0 < needed <= len(cutset.leaving):
            cutsets.append((cutset.leaving, needed))
    return cutsets


def _raise_cutsets(cutsets: list[tuple[Integers, int]], slack: Floats, share: float) -> Floats:
    """Raise each dual until r arcs have no slack. The bounds y <= 1 pay for any overdraft."""
    duals = np.zeros(len(cutsets))
    for place, (arcs, needed) in enumerate(cutsets):
        duals[place] = share * np.sort(slack[arcs])[needed - 1]
        slack[arcs] = np.maximum(slack[arcs] - duals[place], 0)
    return duals
