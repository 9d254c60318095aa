"""The bound that prices on the pairs prove, whoever has set them."""

import numpy as np

from cnd.engines.core.commodity_paths import shortest_paths
from cnd.engines.core.network import Network
from cnd.engines.core.safe_arithmetic import EPSILON, safe_difference, safe_sum
from cnd.engines.core.shortest_paths import Tree
from cnd.problem.arrays import Floats

# A sum of n terms of one sign, each a few operations long, errs by less than n times this share.
SUM_ERROR = 4 * EPSILON


def priced_bound(network: Network, tree: Tree, price: Floats, paid: Floats, terms: int) -> float:
    """The demands' shortest paths under the prices, less what arcs are paid beyond their costs.

    `price` is by commodity and arc. `paid` is what opening each arc earns from all multipliers, as
    a sum of at most `terms` numbers of 0 or more. The result has a margin for rounding errors.
    """
    distance = shortest_paths(network, tree, price, np.zeros(len(network.demand)))[0]
    distance *= 1 - SUM_ERROR * network.node_count
    arc_value = safe_difference(network.fixed_cost, paid * (1 + SUM_ERROR * terms))
    return safe_sum(network.demand * distance, np.minimum(arc_value, 0))
