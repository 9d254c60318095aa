"""A* search for one trip's cheapest path within its limits on time and hops.

The search runs back from the destination, because a sink has few lanes where a source has many. It
sets labels (Desrochers and Soumis 1988): a node keeps each way on that no cheaper one beats in both
time and hops. For a trip without limits that is one label a node, and so Dijkstra's algorithm.

A caller with lengths of its own writes the loop of `cheapest_path` with them.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.graph import Graph
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.shortest_paths import Tree, grow_tree, pop, push, tree_on
from cnd.normal_form.form import NO_LINK, Form
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT

NO_LABEL = -1
# A search with limits has room for so many labels for each arc, and for these besides.
_LABELS_AN_ARC, _SPARE_LABELS = 8, 50_000
# Columns of `PathSearch.links`, and of `PathSearch.values`.
NODE, ARC, PARENT, _EARLIER = range(4)
COST, _TIME, _HOPS = range(3)
# Positions in `PathSearch.counts`.
_LABELS, _WAITING, _TRIP, _IS_LIMITED = range(4)


class Limits(NamedTuple):
    """Empty if no trip has any."""

    use: Floats  # By arc: its time and its hops.
    most: Floats  # By trip, likewise.
    source: Integers  # By trip: its row of `least`.
    least: Floats  # By origin and node: the least time, and the fewest hops, to get there.


class PathSearch(NamedTuple):
    star: Tree  # Of the reversed arcs. Its `parent_arc` holds each node's last settled label.
    links: Integers  # By label.
    values: Floats
    counts: Integers
    limits: Limits
    dropped: Floats  # The least estimate of a label that found no room.


def limits_of(form: Form) -> Limits:
    if not form.is_limited.any():
        return Limits(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0, int), np.zeros((0, 0, 2)))
    arcs, trips = form.arcs, form.trips
    use = np.column_stack([arcs.time, arcs.link != NO_LINK])
    most = np.column_stack([trips.max_time * (1 + FIT / 2), trips.max_hops])
    origins, source = np.unique(trips.origin, return_inverse=True)
    tree = tree_on(form.node_count, arcs.tail, arcs.head)
    least = np.stack([distances(tree, column, origins) for column in use.T], axis=-1)
    return Limits(use, most, source, least)


def distances(tree: Tree, length: Floats, sources: Integers) -> Floats:
    """By source and node."""
    found, length = np.zeros((len(sources), len(tree.distance))), np.array(length, float)
    zeros = np.zeros(len(length))
    for row, source in enumerate(sources.tolist()):
        grow_tree(tree, length, zeros, source, -1, np.inf)
        found[row] = tree.distance
    return found


def new_path_search(form: Form, limits: Limits) -> PathSearch:
    arcs = len(form.arcs)
    size = _LABELS_AN_ARC * arcs + _SPARE_LABELS if len(limits.most) else 2 * arcs + 2
    star = tree_on(form.node_count, form.arcs.head, form.arcs.tail)._replace(
        heap_key=np.zeros(size + 2), heap_node=np.zeros(size + 2, np.int64)
    )
    star.distance[:], star.parent_arc[:] = np.inf, NO_LABEL
    links, counts = np.zeros((size, 4), np.int64), np.zeros(4, np.int64)
    return PathSearch(star, links, np.zeros((size, 3)), counts, limits, np.zeros(1))


@inline_kernel
def is_limited(limits: Limits, trip: int) -> bool:
    return len(limits.most) > 0 and min(limits.most[trip, 0], limits.most[trip, 1]) < np.inf


@inline_kernel
def begin(search: PathSearch, trip: int, destination: int) -> None:
    star, counts = search.star, search.counts
    for label in range(counts[_LABELS]):
        node = search.links[label, NODE]
        star.distance[node], star.parent_arc[node] = np.inf, NO_LABEL
    counts[_LABELS], counts[_WAITING], search.dropped[0] = 0, 0, np.inf
    counts[_TRIP], counts[_IS_LIMITED] = trip, is_limited(search.limits, trip)
    search.values[0, _TIME] = search.values[0, _HOPS] = star.distance[destination] = 0.0
    _add_label(search, NO_LABEL, -1, destination, 0.0, 0.0)


@inline_kernel
def settle(search: PathSearch) -> int:
    """The next label to go on from, or `NO_LABEL`."""
    star, counts = search.star, search.counts
    while counts[_WAITING]:
        label = star.heap_node[0]
        counts[_WAITING] -= 1
        pop(star, counts[_WAITING])
        node = search.links[label, NODE]
        if not counts[_IS_LIMITED]:
            if search.values[label, COST] <= star.distance[node]:
                return label
        elif not _is_beaten(search, node, label):
            search.links[label, _EARLIER], star.parent_arc[node] = star.parent_arc[node], label
            return label
    return NO_LABEL


@inline_kernel
def extend(search: PathSearch, label: int, arc: int, node: int, cost: float, key: float) -> bool:
    """Go back along the arc to this node, and tell whether that made a label.

    `key` is the cost plus a lower bound on that of getting to the node. A caller may skip an arc
    whose cost is not below the node's `star.distance`.
    """
    new = search.counts[_LABELS]
    if new == len(search.values):
        search.dropped[0] = min(search.dropped[0], key)
        return False
    if search.counts[_IS_LIMITED]:
        limits, trip = search.limits, search.counts[_TRIP]
        for resource in range(2):
            most = limits.most[trip, resource]
            used = search.values[label, _TIME + resource] + limits.use[arc, resource]
            if used + limits.least[limits.source[trip], node, resource] > most:
                return False
            search.values[new, _TIME + resource] = used if most < np.inf else 0.0
        if _is_beaten(search, node, new):
            return False
    elif cost < search.star.distance[node]:
        search.star.distance[node] = cost
    else:
        return False
    _add_label(search, label, arc, node, cost, key)
    return True


@inline_kernel
def _add_label(
    search: PathSearch, parent: int, arc: int, node: int, cost: float, key: float
) -> None:
    counts, label = search.counts, search.counts[_LABELS]
    search.links[label, NODE], search.links[label, ARC] = node, arc
    search.links[label, PARENT], search.values[label, COST] = parent, cost
    push(search.star, counts[_WAITING], key, label)
    counts[_LABELS], counts[_WAITING] = label + 1, counts[_WAITING] + 1


@inline_kernel
def _is_beaten(search: PathSearch, node: int, label: int) -> bool:
    other, values = search.star.parent_arc[node], search.values
    while other != NO_LABEL:
        is_sooner = values[other, _TIME] <= values[label, _TIME]
        if is_sooner and values[other, _HOPS] <= values[label, _HOPS]:
            return True
        other = search.links[other, _EARLIER]
    return False


class FoundPath(NamedTuple):
    label: int  # At the origin; `NO_LABEL` if no path is shorter than the horizon.
    distance: float  # No path is shorter.
    scanned: int


@kernel
def cheapest_path(
    search: PathSearch,
    graph: Graph,
    ends: tuple[int, int, int],
    length: Floats,
    extra: Floats,
    estimate: Floats,
    horizon: float,
) -> FoundPath:
    """`ends` are the trip, its origin and its destination.

    An arc has its `length` plus its row's `extra`. `estimate` is by node, and must be the distance
    from the origin under lengths that are no greater.
    """
    (trip, origin, destination), star, scanned = ends, search.star, 8
    begin(search, trip, destination)
    while True:
        label = settle(search)
        if label == NO_LABEL:
            return FoundPath(NO_LABEL, min(horizon, search.dropped[0]), scanned)
        node, cost = search.links[label, NODE], search.values[label, COST]
        if node == origin:
            return FoundPath(label, min(cost, search.dropped[0]), scanned)
        scanned += 4 + star.first_out[node + 1] - star.first_out[node]
        for position in range(star.first_out[node], star.first_out[node + 1]):
            arc, tail = star.out_arc[position], star.out_head[position]
            through = cost + length[arc] + extra[graph.row[arc]]
            key = through + estimate[tail]
            if key < horizon and extend(search, label, arc, tail, through, key) and tail == origin:
                horizon = through
