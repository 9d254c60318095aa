"""Cutting a network into districts at random, by its arcs alone: it need have no map."""

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance

# An open arc ties its ends together this many times as much as a closed one.
_OPEN_TIE = 2.0
# A node's pull is off by up to this share, so that no two partitions are alike.
_NOISE = 0.3
# This much of a node's pull is lost for each step from the district's seed, which keeps it round.
_STEP_LOSS = 0.1
_LEAST_INSIDE = 0.65  # Of the arcs.
_NOWHERE = -1


def partition(instance: Instance, is_open: Flags, size: int, rng: np.random.Generator) -> Integers:
    """By node: its district, of at most `size` nodes."""
    near = np.concatenate([instance.tail, instance.head])
    far = np.concatenate([instance.head, instance.tail])
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(instance.node_count + 1))
    tie = np.tile(np.where(is_open, _OPEN_TIE, 1.0), 2)
    ties = np.bincount(near, tie, instance.node_count) * rng.uniform(1, 1 + _NOISE, len(first) - 1)
    seed = int(instance.tail[rng.integers(instance.arc_count)])
    return _grow(first, far[order], tie[order], ties, size, seed)


def has_districts(instance: Instance, size: int, rng: np.random.Generator) -> bool:
    """Whether most arcs would lie within one of this size. Without geography few do."""
    size = min(size, -(-instance.node_count // 2))
    district = partition(instance, np.zeros(instance.arc_count, np.bool_), size, rng)
    return bool((arc_districts(instance, district) != _NOWHERE).mean() >= _LEAST_INSIDE)


def even_size(instance: Instance, wanted: int, threads: int) -> int:
    """Near the wanted one, such that the threads get equally many districts."""
    count = round(instance.node_count / wanted / threads) * threads
    return -(-instance.node_count // count) if count else min(wanted, instance.node_count)


def arc_districts(instance: Instance, district: Integers) -> Integers:
    """By arc: the district that has both its ends, or -1."""
    own = district[instance.tail]
    return np.where(own == district[instance.head], own, _NOWHERE)


@allocating_kernel
def _grow(
    first: Integers, neighbour: Integers, tie: Floats, ties: Floats, size: int, seed: int
) -> Integers:
    """A district takes the node that it holds by the largest share of its ties, again and again.

    The next begins at the node that the earlier ones hold most, which leaves few scraps.
    """
    nodes = len(ties)
    district, depth = np.full(nodes, _NOWHERE), np.zeros(nodes, np.int64)
    held, lost, frontier = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int64)
    count = 0
    while seed != _NOWHERE:
        frontier[0], depth[seed], waiting = seed, 0, 1
        for _ in range(size):
            best, most = 0, -np.inf
            for place, node in enumerate(frontier[:waiting]):
                pull = (held[node] + lost[node] / 2) / ties[node] - _STEP_LOSS * depth[node]
                if pull > most:
                    best, most = place, pull
            node, waiting = frontier[best], waiting - 1
            district[node], frontier[best] = count, frontier[waiting]
            for place in range(first[node], first[node + 1]):
                other = neighbour[place]
                if district[other] == _NOWHERE and not held[other]:
                    frontier[waiting], depth[other], waiting = other, depth[node] + 1, waiting + 1
                held[other] += tie[place]
            if not waiting:
                break
        count, seed, most = count + 1, _NOWHERE, -1.0
        for node in range(nodes):
            lost[node], held[node] = lost[node] + held[node], 0.0
            if district[node] == _NOWHERE and ties[node] and lost[node] / ties[node] > most:
                seed, most = node, lost[node] / ties[node]
    return district
