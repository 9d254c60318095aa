"""A design as lists of the open and the closed ways at each node, which change in constant time.

A way is an arc in one direction: way 2a runs along arc a, and way 2a + 1 against it if it is
two-way. A star is the ways that leave one node, or those that enter it.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel
from cnd.engines.core.network import Network
from cnd.problem.arrays import Flags, Integers

# The sides of a node, and the ends of a way.
LEAVING, ENTERING = 0, 1


class Stars(NamedTuple):
    is_open: Flags  # By arc.
    is_two_way: Flags
    end: Integers  # By side and way: the node that it leaves, or enters.
    first: Integers  # By side and node: where its star begins in `way`.
    open_count: Integers  # By side and node. A star lists its open ways first.
    way: Integers  # By side and place.
    place: Integers  # By side and way.


def new_stars(network: Network) -> Stars:
    """With every arc closed."""
    arcs, nodes = len(network.tail), network.node_count
    ends = np.stack([network.tail, network.head], axis=1)
    end = np.stack([ends.ravel(), ends[:, ::-1].ravel()])
    ways = np.flatnonzero(np.stack([np.ones(arcs, np.bool_), network.is_two_way], axis=1))
    way = np.stack([ways[np.argsort(node[ways], kind="stable")] for node in end])
    first = np.stack([np.searchsorted(end[side, way[side]], range(nodes + 1)) for side in (0, 1)])
    place = np.zeros_like(end)
    np.put_along_axis(place, way, np.arange(len(ways)), axis=1)
    return Stars(
        np.zeros(arcs, np.bool_),
        network.is_two_way,
        np.ascontiguousarray(end),
        first,
        np.zeros((2, nodes), np.int64),
        way,
        place,
    )


@inline_kernel
def open_places(stars: Stars, side: int, node: int) -> range:
    first = stars.first[side, node]
    return range(first, first + stars.open_count[side, node])


@inline_kernel
def closed_places(stars: Stars, side: int, node: int) -> range:
    return range(
        stars.first[side, node] + stars.open_count[side, node], stars.first[side, node + 1]
    )


@inline_kernel
def flip_arc(stars: Stars, arc: int) -> None:
    stars.is_open[arc] = not stars.is_open[arc]
    for way in range(2 * arc, 2 * arc + 1 + stars.is_two_way[arc]):
        flip_way(stars, way, stars.is_open[arc])


@inline_kernel
def flip_way(stars: Stars, way: int, opens: bool) -> None:
    """Swap the way across the border between the open and the closed ways of both its stars."""
    for side in range(2):
        node = stars.end[side, way]
        border = stars.first[side, node] + stars.open_count[side, node] - (not opens)
        other, place = stars.way[side, border], stars.place[side, way]
        stars.way[side, border], stars.way[side, place] = way, other
        stars.place[side, way], stars.place[side, other] = border, place
        stars.open_count[side, node] += 1 if opens else -1
