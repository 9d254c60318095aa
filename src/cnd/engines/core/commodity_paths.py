"""A shortest path for each commodity, under lengths of its own."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.engines.core.network import Network, cost_row
from cnd.engines.core.shortest_paths import Tree, grow_tree, trace_path
from cnd.problem.arrays import Floats, Integers


class ShortestPaths(NamedTuple):
    """Path i belongs to `owner[i]` and has the arcs `arcs[start[i] : start[i + 1]]`."""

    owner: Integers
    start: Integers
    arcs: Integers


@allocating_kernel
def shortest_paths(
    network: Network, tree: Tree, length: Floats, ceiling: Floats
) -> tuple[Floats, ShortestPaths]:
    """Each commodity's distance under its own extra lengths, and its path if below its ceiling."""
    commodities = len(network.demand)
    distance, owner = np.zeros(commodities), np.zeros(commodities, np.int64)
    start = np.zeros(commodities + 1, np.int64)
    arcs, count = np.zeros(commodities * network.node_count, np.int64), 0
    for commodity in range(commodities):
        costs = network.unit_cost[cost_row(network, commodity)]
        goal = network.destination[commodity]
        grow_tree(tree, costs, length[commodity], network.origin[commodity], goal, np.inf)
        distance[commodity] = tree.distance[goal]
        if distance[commodity] < ceiling[commodity]:
            owner[count] = commodity
            start[count + 1] = start[count] + trace_path(network, tree, goal, arcs[start[count] :])
            count += 1
    return distance, ShortestPaths(owner[:count], start[: count + 1], arcs[: start[count]].copy())
