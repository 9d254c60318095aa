"""Inequalities on y from a partition of the nodes into three or more parts."""

import itertools
from collections.abc import Iterator

import numpy as np

from cnd.engines.core.draws import Stream, below, uniform
from cnd.engines.core.jit import allocating_kernel
from cnd.engines.core.network import Network
from cnd.engines.core.shortest_paths import grow_tree, new_tree
from cnd.engines.cuts import knapsack_cuts
from cnd.engines.cuts.cutsets import cutset_of
from cnd.problem.arrays import Flags, Floats, Integers

PARTITION_FAMILIES = ("three_partition", "multicut")

_MOST_PARTS = 8
# Nodes merge along arcs in the order of y plus the first, times the second plus a uniform draw.
_PULL_IF_CLOSED, _LEAST_NOISE = 0.01, 0.3
# Every way to choose two or more of the six cutsets of three parts.
_CHOICES = np.array([one for one in itertools.product((0.0, 1.0), repeat=6) if sum(one) > 1])

Inequality = tuple[Integers, Floats, float]


def partition_cuts(
    family: str, network: Network, design: Floats, stream: Stream, tries: int
) -> Iterator[Inequality]:
    is_of_three = family == "three_partition"
    for attempt in range(tries):
        count = 3 if is_of_three else 3 + attempt % (_MOST_PARTS - 2)
        part = _grown_parts(network, design, stream, count)
        arcs = np.flatnonzero(part[network.tail] != part[network.head])
        if len(arcs) and part.max() >= 2:
            rule = three_partition if is_of_three else multicut
            yield arcs, *rule(network, part, arcs, design[arcs])


def three_partition(
    network: Network, part: Integers, arcs: Integers, design: Floats
) -> tuple[Floats, float]:
    """Half the sum of inequalities of the cutsets into and out of three parts, rounded up."""
    return _deepest(_halved(_CHOICES, *_cutset_rows(network, part, arcs, design), design), design)


def multicut(
    network: Network, part: Integers, arcs: Integers, design: Floats
) -> tuple[Floats, float]:
    """The deepest of three kinds of inequality on the arcs between the parts.

    Those arcs must join the parts that trade. They must carry each demand at each of its
    crossings, which is a knapsack row. And they meet half the sum of the parts' tightest cutsets.
    """
    weights, sides = _cutset_rows(network, part, arcs, design)
    order = np.argsort(weights @ design - sides)
    rows = _halved(np.tri(len(order))[1:], weights[order], sides[order], design)
    rows.append((np.ones(len(arcs)), float(_joining_arcs(network, part))))
    crossings = _fewest_crossings(network, arcs)
    if load := float(network.demand @ crossings):
        # No flow needs an arc twice, so none carries more than the demands that count here.
        capacity = np.minimum(network.capacity[arcs], network.demand[crossings > 0].sum())
        rows += [separate(capacity, design, load) for separate in knapsack_cuts.FAMILIES.values()]
    return _deepest(rows, design)


def _halved(
    choices: Floats, weights: Floats, sides: Floats, design: Floats
) -> list[tuple[Floats, float]]:
    """Half of each chosen sum of whole-numbered rows, rounded up."""
    weights, sides = choices @ weights, choices @ sides
    # An odd weight becomes even by adding y >= 0, or -y >= -1 where that is tighter.
    is_lowered = (weights % 2 == 1) & (design > 0.5)
    weights, sides = weights - is_lowered, sides - is_lowered.sum(axis=1)
    return list(zip(np.ceil(weights / 2), np.ceil(sides / 2).tolist(), strict=True))


def _cutset_rows(
    network: Network, part: Integers, arcs: Integers, design: Floats
) -> tuple[Floats, Floats]:
    """An inequality for the way out of each part, and for the way in. Each arc is in two."""
    insides = [inside for rhs in np.unique(part) for inside in (part == rhs, part != rhs)]
    rows = [_tightest(network, inside, arcs, design) for inside in insides]
    return np.array([weight for weight, _ in rows]), np.array([rhs for _, rhs in rows])


def _tightest(
    network: Network, inside: Flags, arcs: Integers, design: Floats
) -> tuple[Floats, float]:
    """The cutset's cover or cardinality inequality with the least slack, over `arcs`."""
    cutset, weight = cutset_of(network, inside), np.zeros(len(arcs))
    places, demand = np.searchsorted(arcs, cutset.leaving), network.demand[cutset.crossing].sum()
    if not demand or not len(places):
        return weight, 0.0
    capacity, point = network.capacity[cutset.leaving], design[places]
    weight[places], rhs = min(
        (np.ones(len(places)), float(knapsack_cuts.fewest_arcs(capacity, demand))),
        knapsack_cuts.lifted_cover(capacity, point, demand),
        knapsack_cuts.minimum_cardinality(capacity, point, demand),
        key=lambda row: row[0] @ point - row[1] if row[1] else np.inf,
    )
    return weight, rhs


def _deepest(rows: list[tuple[Floats, float]], design: Floats) -> tuple[Floats, float]:
    return max(rows, key=lambda row: knapsack_cuts.violation(row[0], row[1], design))


def _fewest_crossings(network: Network, arcs: Integers) -> Floats:
    """By commodity: the fewest of the arcs that any of its paths has."""
    tree, length = new_tree(network), np.zeros(len(network.tail))
    crossings, zeros = np.zeros(len(network.demand)), length.copy()
    length[arcs] = 1
    for origin in np.unique(network.origin):
        grow_tree(tree, length, zeros, origin, -1, np.inf)
        own = network.origin == origin
        crossings[own] = tree.distance[network.destination[own]]
    return crossings


def _joining_arcs(network: Network, part: Integers) -> int:
    """Parts that trade must be joined: by a forest, and one arc more if trade goes round."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count, ends = part.max() + 1, (part[network.origin], part[network.destination])
    trade = csr_array((np.ones(len(network.demand)), ends), (count, count))
    forest = count - connected_components(trade, connection="weak")[0]
    # A forest has no directed cycle, so it cannot serve two parts that each reach the other.
    return int(forest + (connected_components(trade, connection="strong")[0] < count))


@allocating_kernel
def _grown_parts(network: Network, design: Floats, stream: Stream, parts: int) -> Integers:
    """Merge nodes along the arcs that are most open, but keep some commodities' ends apart.

    The largest part takes what no arc has joined to one of those ends.
    """
    part, is_seeded = np.arange(network.node_count), np.zeros(network.node_count, np.bool_)
    for _ in range(parts * parts):
        ends = network.origin if uniform(stream) < 0.5 else network.destination
        is_seeded[ends[below(stream, len(ends))]] |= is_seeded.sum() < parts
    pull = np.array([(y + _PULL_IF_CLOSED) * (_LEAST_NOISE + uniform(stream)) for y in design])
    for arc in np.argsort(-pull):
        kept, merged = part[network.tail[arc]], part[network.head[arc]]
        if kept != merged and not (is_seeded[kept] and is_seeded[merged]):
            is_seeded[kept] |= is_seeded[merged]
            part[part == merged] = kept
    largest = np.bincount(part[is_seeded[part]]).argmax()
    part[~is_seeded[part]] = largest
    return np.searchsorted(np.unique(part), part)
