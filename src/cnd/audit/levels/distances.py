"""Shortest paths, with or without limits on their hops and time.

Both searches correct labels in the order of their making, which needs no heap. Lengths are 0 or
more, and infinite on an arc that may not be used. A distance is too high by the rounding of one
path's sum at most.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.reductions.forms import Form
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT

UNIT_ROUNDOFF = 2.0**-53
# The columns of a label. `_NEXT` is another label of its node, and a beaten one has the node -1.
_LENGTH, _TIME, _HOPS, _NODE, _NEXT = range(5)


class Network(NamedTuple):
    first_out: Integers  # By node: where its arcs are in `out_arc`.
    out_arc: Integers
    head: Integers  # The rest is by arc.
    time: Floats
    hops: Floats


def network_of(form: Form, is_reversed: bool = False) -> Network:
    arcs = form.arcs
    tail, head = (arcs.head, arcs.tail) if is_reversed else (arcs.tail, arcs.head)
    order = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[order], np.arange(form.node_count + 1))
    return Network(first, order, head.copy(), arcs.time.copy(), (arcs.link >= 0).astype(float))


@cached_njit(nogil=True)
def distances_from(network: Network, length: Floats, origin: int, horizon: float) -> Floats:
    """By node. Those beyond the horizon are given as infinite."""
    nodes = len(network.first_out) - 1
    distance, queue, is_queued = np.empty(nodes), np.empty(nodes, np.int64), np.empty(nodes)
    for node in range(nodes):
        distance[node], is_queued[node] = np.inf, False
    distance[origin], queue[0], front, waiting = 0.0, origin, 0, 1
    while waiting:
        node = queue[front]
        front, waiting, is_queued[node] = front + 1 if front + 1 < nodes else 0, waiting - 1, False
        for place in range(network.first_out[node], network.first_out[node + 1]):
            arc = network.out_arc[place]
            head, through = network.head[arc], distance[node] + length[arc]
            if through < distance[head] and through <= horizon:
                distance[head] = through
                if not is_queued[head]:
                    back = front + waiting
                    queue[back if back < nodes else back - nodes] = head
                    waiting, is_queued[head] = waiting + 1, True
    return distance


@cached_njit(nogil=True)
def limited_distances(
    network: Network,
    length: Floats,
    origin: int,
    destination: Integers,
    max_time: Floats,
    max_hops: Floats,
) -> Floats:
    """By trip, for some that share an origin and their lengths."""
    nodes, trips = len(network.first_out) - 1, len(destination)
    allowance = 1 + FIT + 2 * (nodes + 2) * UNIT_ROUNDOFF
    most_time, most_hops, counts_time, counts_hops = 0.0, 0.0, False, False
    distance, latest = np.empty(trips), np.empty(nodes, np.int64)
    for trip in range(trips):
        most_time, most_hops = max(most_time, max_time[trip]), max(most_hops, max_hops[trip])
        counts_time |= max_time[trip] < np.inf
        counts_hops |= max_hops[trip] < np.inf
        distance[trip] = np.inf
    labels, count, label, horizon = np.empty((4 * nodes, 5)), 1, -1, np.inf
    for node in range(nodes):
        latest[node] = 0 if node == origin else -1
    labels[0, _LENGTH] = labels[0, _TIME] = labels[0, _HOPS] = 0.0
    labels[0, _NODE], labels[0, _NEXT] = origin, -1
    while label + 1 < count:
        label += 1
        node = int(labels[label, _NODE])
        if node < 0:
            continue
        so_far, time, hops = labels[label, _LENGTH], labels[label, _TIME], labels[label, _HOPS]
        horizon = 0.0
        for trip in range(trips):
            is_within = time <= max_time[trip] * allowance and hops <= max_hops[trip]
            if destination[trip] == node and is_within:
                distance[trip] = min(distance[trip], so_far)
            horizon = max(horizon, distance[trip])
        for place in range(network.first_out[node], network.first_out[node + 1]):
            arc = network.out_arc[place]
            head, through = network.head[arc], so_far + length[arc]
            later = time + network.time[arc] * counts_time
            more = hops + network.hops[arc] * counts_hops
            if through >= horizon or later > most_time * allowance or more > most_hops:
                continue
            if _is_beaten(labels, latest, head, through, later, more):
                continue
            if count == len(labels):
                labels = _doubled(labels)
            labels[count, _LENGTH], labels[count, _TIME] = through, later
            labels[count, _HOPS], labels[count, _NODE] = more, head
            labels[count, _NEXT], latest[head], count = latest[head], count, count + 1
    return distance


@cached_njit(nogil=True)
def _is_beaten(
    labels: Floats, latest: Integers, node: int, length: float, time: float, hops: float
) -> bool:
    """Whether the node has a label as good in every way. Those that this one beats are dropped."""
    label, before = latest[node], -1
    while label >= 0:
        own_length, own_time = labels[label, _LENGTH], labels[label, _TIME]
        own_hops, after = labels[label, _HOPS], int(labels[label, _NEXT])
        if own_length <= length and own_time <= time and own_hops <= hops:
            return True
        if length <= own_length and time <= own_time and hops <= own_hops:
            labels[label, _NODE] = -1
            if before < 0:
                latest[node] = after
            else:
                labels[before, _NEXT] = after
        else:
            before = label
        label = after
    return False


@cached_njit(nogil=True)
def _doubled(labels: Floats) -> Floats:
    larger = np.empty((2 * len(labels), labels.shape[1]))
    for label in range(len(labels)):
        for column in range(labels.shape[1]):
            larger[label, column] = labels[label, column]
    return larger
