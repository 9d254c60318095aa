"""What the demands would pay if each had the network to itself."""

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.core.network import Network, cost_row
from cnd.engines.core.safe_arithmetic import EPSILON, safe_sum
from cnd.engines.core.shortest_paths import Tree, grow_tree, new_tree
from cnd.problem.arrays import Floats


def trip_costs(network: Network, length: Floats) -> Floats:
    """Each commodity's distance under its unit costs plus `length`, which may be infinite."""
    distance = np.zeros(len(network.demand))
    _measure(network, new_tree(network), length, distance)
    return distance


def trip_bound(network: Network, length: Floats, constant: float = 0.0) -> float:
    """The constant plus the cost of all trips, less the rounding errors of the longest path."""
    error = 4 * EPSILON * (network.node_count + len(network.demand))
    return safe_sum(constant, network.demand * trip_costs(network, length) * (1 - error))


@kernel
def _measure(network: Network, tree: Tree, length: Floats, distance: Floats) -> None:
    for group in range(len(network.group_start) - 1):
        first = network.group_member[network.group_start[group]]
        costs = network.unit_cost[cost_row(network, first)]
        grow_tree(tree, costs, length, network.origin[first], -1, np.inf)
        for member in range(network.group_start[group], network.group_start[group + 1]):
            commodity = network.group_member[member]
            distance[commodity] = tree.distance[network.destination[commodity]]
