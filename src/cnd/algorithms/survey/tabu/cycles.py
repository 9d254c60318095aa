"""Low-cost cycles in residual graphs (Ghamlouche, Crainic and Gendreau 2003).

For an amount g, edge 2a runs along arc a if it has g to spare, at c g plus f if the arc is empty.
Edge 2a + 1 runs against it if g can be taken back, at -c g, less f if that empties the arc.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel, inline_kernel, kernel
from cnd.engines.core.network import Network
from cnd.problem.arrays import Flags, Floats, Integers

_SCANS_OF_A_NODE = 4  # The most in one search for labels.
_SAME_AMOUNT = 1e-7  # Flows that differ by a smaller share are equal.
_LEAST_CORRECTION = 1e-9  # Of a label.


class Traffic(NamedTuple):
    unit_cost: Floats
    load: Floats
    movable: Floats  # The part of each load that may be taken back.
    room: Floats
    is_locked: Flags  # These arcs may neither open nor close.


class Cycle(NamedTuple):
    cost: float
    amount: float
    edges: Integers


class _Residual(NamedTuple):
    cost: Floats
    start: Integers
    end: Integers
    first_out: Integers
    out_edge: Integers


@allocating_kernel
def cheapest_cycle(network: Network, traffic: Traffic, amounts: Floats, candidates: Flags) -> Cycle:
    """The cheapest cycle found that opens or closes a candidate arc; without edges if none is."""
    best, nodes = Cycle(np.inf, 0.0, np.zeros(0, np.int64)), network.node_count
    label, parent = np.zeros(nodes), np.zeros(nodes, np.int64)
    queue, scans = np.zeros(nodes * _SCANS_OF_A_NODE + 1, np.int64), np.zeros(nodes, np.int64)
    for amount in amounts:
        graph = _residual_graph(network, traffic, amount)
        closers = np.array(
            [
                edge
                for edge in graph.out_edge
                if candidates[edge >> 1] and flips(traffic, amount, edge)
            ]
        )
        for source in np.unique(graph.end[closers]):
            _correct_labels(graph, source, label, parent, queue, scans)
            for closer in closers:
                if (
                    graph.end[closer] == source
                    and label[graph.start[closer]] + graph.cost[closer] < best.cost
                ):
                    edges = _close(graph, parent, closer)
                    if graph.cost[edges].sum() < best.cost:
                        best = Cycle(graph.cost[edges].sum(), amount, edges)
    return best


@inline_kernel
def flips(traffic: Traffic, amount: float, edge: int) -> bool:
    """Whether sending the amount over the edge opens or closes its arc."""
    load = traffic.load[edge >> 1]
    return load <= amount * (1 + _SAME_AMOUNT) if edge & 1 else load == 0


@allocating_kernel
def _residual_graph(network: Network, traffic: Traffic, amount: float) -> _Residual:
    arcs = len(network.tail)
    cost = np.full(2 * arcs, np.inf)
    start, end = np.zeros(2 * arcs, np.int64), np.zeros(2 * arcs, np.int64)
    start[::2], end[::2] = network.tail, network.head
    start[1::2], end[1::2] = network.head, network.tail
    for arc in range(arcs):
        flow_cost, closes = traffic.unit_cost[arc] * amount, False
        if traffic.movable[arc] >= amount * (1 - _SAME_AMOUNT):
            closes = flips(traffic, amount, 2 * arc + 1)
            if not (closes and traffic.is_locked[arc]):
                cost[2 * arc + 1] = -flow_cost - closes * network.fixed_cost[arc]
        opens = flips(traffic, amount, 2 * arc)
        # An arc that the amount would close has no forward edge, or it would undo its own closing.
        if traffic.room[arc] >= amount and not closes and not (opens and traffic.is_locked[arc]):
            cost[2 * arc] = flow_cost + opens * network.fixed_cost[arc]
    edges = np.flatnonzero(cost < np.inf)
    edges = edges[np.argsort(start[edges])]
    return _Residual(
        cost, start, end, np.searchsorted(start[edges], np.arange(network.node_count + 1)), edges
    )


@kernel
def _correct_labels(
    graph: _Residual, source: int, label: Floats, parent: Integers, queue: Integers, scans: Integers
) -> None:
    """Label correcting that never revisits a node of the path, so no negative cycle traps it."""
    label[:], parent[:], scans[:] = np.inf, -1, 0
    label[source], queue[0], front, back = 0.0, source, 0, 1
    while front < back:
        node = queue[front]
        front += 1
        scans[node] = abs(scans[node])  # A count is negative while its node waits.
        for edge in graph.out_edge[graph.first_out[node] : graph.first_out[node + 1]]:
            end, reach = graph.end[edge], label[node] + graph.cost[edge]
            if reach < label[end] - _LEAST_CORRECTION and not _is_on_path(graph, parent, node, end):
                label[end], parent[end] = reach, edge
                if 0 <= scans[end] < _SCANS_OF_A_NODE:
                    queue[back], back, scans[end] = end, back + 1, -scans[end] - 1


@inline_kernel
def _is_on_path(graph: _Residual, parent: Integers, node: int, wanted: int) -> bool:
    while node != wanted and parent[node] >= 0:
        node = graph.start[parent[node]]
    return node == wanted


@allocating_kernel
def _close(graph: _Residual, parent: Integers, closer: int) -> Integers:
    edges = [closer]
    while parent[graph.start[edges[-1]]] >= 0:
        edges.append(parent[graph.start[edges[-1]]])
    return np.array(edges)
