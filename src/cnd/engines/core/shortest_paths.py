"""Dijkstra's algorithm over a chosen subset of the arcs."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network
from cnd.problem.arrays import Floats, Integers


class Tree(NamedTuple):
    """The arcs that may be used, in forward-star order, and the last search's result."""

    first_out: Integers
    out_arc: Integers
    out_head: Integers
    distance: Floats
    parent_arc: Integers
    heap_key: Floats
    heap_node: Integers


def new_tree(network: Network) -> Tree:
    nodes, arcs = network.node_count, len(network.tail) + int(network.is_two_way.sum())
    tree = Tree(
        np.zeros(nodes + 2, np.int64),
        np.zeros(arcs, np.int64),
        np.zeros(arcs, np.int64),
        np.zeros(nodes),
        np.zeros(nodes, np.int64),
        np.zeros(arcs + 2),
        np.zeros(arcs + 2, np.int64),
    )
    admit_arcs(network, tree, np.zeros(len(network.tail)))
    return tree


def tree_on(nodes: int, tail: Integers, head: Integers) -> Tree:
    """With all these one-way arcs admitted."""
    order = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[order], np.arange(nodes + 2))
    heap = np.zeros(len(tail) + 2), np.zeros(len(tail) + 2, np.int64)
    return Tree(first, order, head[order], np.zeros(nodes), np.zeros(nodes, np.int64), *heap)


@kernel
def admit_arcs(network: Network, tree: Tree, length: Floats) -> None:
    """Limit later searches to the arcs of finite length."""
    tree.first_out[:] = 0
    for arc in range(len(length)):
        tree.first_out[network.tail[arc] + 2] += length[arc] < np.inf
        if network.is_two_way[arc]:
            tree.first_out[network.head[arc] + 2] += length[arc] < np.inf
    for node in range(2, len(tree.first_out)):
        tree.first_out[node] += tree.first_out[node - 1]
    for arc in range(len(length)):
        if length[arc] < np.inf:
            _admit(tree, arc, network.tail[arc], network.head[arc])
            if network.is_two_way[arc]:
                _admit(tree, arc, network.head[arc], network.tail[arc])


@inline_kernel
def _admit(tree: Tree, arc: int, start: int, end: int) -> None:
    position = tree.first_out[start + 1]
    tree.out_arc[position], tree.out_head[position] = arc, end
    tree.first_out[start + 1] += 1


@kernel
def grow_tree(
    tree: Tree, cost: Floats, extra: Floats, source: int, target: int, horizon: float
) -> int:
    """Find shortest paths under cost + extra, and return the number of arcs scanned.

    The search ends at `target` (-1 for none). Nodes at `horizon` or beyond keep that distance.
    """
    distance = tree.distance
    distance[:] = horizon
    distance[source] = 0.0
    tree.parent_arc[source] = -1
    push(tree, 0, 0.0, source)
    size, scanned = 1, 0
    while size:
        reach, node = tree.heap_key[0], tree.heap_node[0]
        size -= 1
        pop(tree, size)
        if reach > distance[node]:
            continue
        if node == target:
            break
        first, last = tree.first_out[node], tree.first_out[node + 1]
        scanned += 8 + last - first
        for position in range(first, last):
            arc, head = np.uint64(tree.out_arc[position]), np.uint64(tree.out_head[position])
            through = reach + max(cost[arc] + extra[arc], 0.0)
            if through < distance[head]:
                distance[head] = through
                tree.parent_arc[head] = arc
                push(tree, size, through, tree.out_head[position])
                size += 1
    return scanned


@inline_kernel
def trace_path(network: Network, tree: Tree, node: int, arcs: Integers) -> int:
    """Write the tree's path to `node` into `arcs`, last arc first, and return its size."""
    size = 0
    while tree.parent_arc[node] >= 0:
        arcs[size] = tree.parent_arc[node]
        node = network.tail[arcs[size]] + network.head[arcs[size]] - node  # Its other end.
        size += 1
    return size


@inline_kernel
def push(tree: Tree, hole: int, key: float, node: int) -> None:
    while hole and tree.heap_key[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        tree.heap_key[hole], tree.heap_node[hole] = tree.heap_key[parent], tree.heap_node[parent]
        hole = parent
    tree.heap_key[hole], tree.heap_node[hole] = key, node


@inline_kernel
def pop(tree: Tree, last: int) -> None:
    # Sinking the hole to a leaf first needs no unpredictable branch.
    hole, child = 0, 1
    while child < last:
        child += tree.heap_key[child + 1] < tree.heap_key[child]
        tree.heap_key[hole], tree.heap_node[hole] = tree.heap_key[child], tree.heap_node[child]
        hole, child = child, 2 * child + 1
    if hole != last:
        push(tree, hole, tree.heap_key[last], tree.heap_node[last])
