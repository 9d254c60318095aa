"""Each commodity's corridor: the arcs on its nearly shortest paths. Sub-MIPs keep to corridors."""

import numpy as np

from cnd.engines.core.network import cost_row, network_of
from cnd.engines.core.shortest_paths import grow_tree, new_tree
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

_TIE = 1e-9  # Detours this close are equally long.


def detours(instance: Instance, surcharge: Floats) -> Floats:
    """By commodity and arc: how much longer than the shortest path the best one over the arc is."""
    network = network_of(instance)
    trees = new_tree(network), new_tree(network._replace(tail=network.head, head=network.tail))
    known: dict[tuple[int, int, int], Floats] = {}

    def distances(backward: int, row: int, node: int) -> Floats:
        if (backward, row, node) not in known:
            grow_tree(trees[backward], network.unit_cost[row], surcharge, node, -1, np.inf)
            known[backward, row, node] = trees[backward].distance.copy()
        return known[backward, row, node]

    detour = np.full((instance.commodity_count, instance.arc_count), np.inf)
    for commodity, ends in enumerate(zip(instance.origin, instance.destination, strict=True)):
        row = cost_row(network, commodity)
        behind, ahead = distances(0, row, ends[0]), distances(1, row, ends[1])
        if behind[ends[1]] < np.inf:
            through = (
                behind[instance.tail] + network.unit_cost[row] + surcharge + ahead[instance.head]
            )
            detour[commodity] = through - behind[ends[1]]
    return detour


def corridors(instance: Instance, surcharge: Floats, pairs: int, solution: Solution) -> Flags:
    """About `pairs` pairs of a commodity and an arc, shared evenly, and those the solution uses."""
    detour = detours(instance, surcharge)
    width = int(np.clip(pairs // instance.commodity_count, 1, instance.arc_count))
    longest = np.partition(detour, width - 1, axis=1)[:, width - 1, None]
    chosen = (detour <= longest * (1 + _TIE) + _TIE) & (detour < np.inf)
    return chosen | pairs_of(instance, solution)


def pairs_of(instance: Instance, solution: Solution) -> Flags:
    used = np.zeros((instance.commodity_count, instance.arc_count), np.bool_)
    used[solution.commodity, solution.arc] = True
    return used
