"""The distances between all nodes over the open ways, kept up as ways open and close.

A row has the distances to one node from all others, so that one vector operation serves sixteen
origins. A change touches only the rows of the nodes that lie behind the way, and can be undone.
"""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.exchange.stars import ENTERING, LEAVING, Stars, open_places
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network
from cnd.engines.core.vectors import (
    LANES,
    if_above,
    lanes_below,
    load,
    smaller,
    spread,
    store,
    total,
    vector_rows,
)
from cnd.problem.arrays import Flags, Integers, Singles

# The distance where there is no path. Times any demand, it still fits single precision.
FAR = 1e20
# A path that is longer by a smaller share than this may be the shortest, but for rounding errors.
_TIE = 1e-5
_LEAST_LENGTH = 1e-5  # Of the mean trip.
# Positions in `Distances.counts`.
_SAVED, ROW_VISITS = range(2)
# What is known of a row while a closure is mended.
_UNTOUCHED, _SETTLED, _WAITING = range(3)


class Distances(NamedTuple):
    length: Singles  # By arc.
    demand: Singles  # By destination and origin, as are the next two.
    distance: Singles
    backup: Singles
    is_saved: Flags  # By row: whether `backup` has it as it was at the last `keep`.
    saved: Integers
    behind: Integers  # The rows that the change in hand touches.
    status: Integers
    counts: Integers
    least_length: np.float32  # Without one, a path could be traced round a cycle for ever.


def new_distances(network: Network, mean_trip: float) -> Distances:
    nodes = network.node_count
    demand, distance, backup = (vector_rows(nodes, nodes) for _ in range(3))
    np.add.at(demand, (network.destination, network.origin), network.demand.astype(np.float32))
    return Distances(
        np.zeros(len(network.tail), np.float32),
        demand,
        distance,
        backup,
        np.zeros(nodes, np.bool_),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(2, np.int64),
        np.float32(_LEAST_LENGTH * mean_trip),
    )


@kernel
def measure_all(table: Distances, stars: Stars) -> None:
    """From nothing. The rows are taken depth first, which carries distances far in one pass."""
    keep(table)
    count = 0
    for root in range(len(table.distance)):
        node = root
        while node >= 0 and table.status[node] == _UNTOUCHED:
            table.distance[node] = FAR
            table.distance[node, node] = 0.0
            table.behind[count], table.status[node], last = node, _WAITING, node
            count, node = count + 1, -1
            for place in open_places(stars, LEAVING, last):
                onward = stars.end[ENTERING, stars.way[LEAVING, place]]
                node = onward if table.status[onward] == _UNTOUCHED else node
    _settle(table, stars, count)


@inline_kernel
def add_way(table: Distances, stars: Stars, way: int) -> float:
    """Take in a way that has just opened, and return the change in the demands' total distance."""
    tail, length = stars.end[LEAVING, way], table.length[way >> 1]
    head, distance = stars.end[ENTERING, way], table.distance
    if length >= distance[head, tail]:
        return 0.0
    change, done, count = spread(0.0), 0, 1
    table.behind[0], table.status[head] = head, _SETTLED
    while done < count:
        node, done = table.behind[done], done + 1
        _save(table, node)
        onward = spread(length + distance[node, head])
        for lane in range(0, distance.shape[1], LANES):
            old = load(distance, node, lane)
            new = smaller(load(distance, tail, lane) + onward, old)
            store(distance, node, lane, new)
            change += (new - old) * load(table.demand, node, lane)
        count = _list_followers(table, stars, node, way, count, 1.0)
    _release(table, count)
    return float(total(change))


@inline_kernel
def remove_way(table: Distances, stars: Stars, way: int) -> None:
    """Mend the table after a way has closed."""
    tail, length = stars.end[LEAVING, way], table.length[way >> 1]
    head, distance = stars.end[ENTERING, way], table.distance
    if length * (1 - _TIE) > distance[head, tail]:
        return
    done, count = 0, 1
    table.behind[0], table.status[head] = head, _SETTLED
    table.status[tail] = _SETTLED  # Its row is needed as it is, even in a cycle of no length.
    while done < count:
        count = _list_followers(table, stars, table.behind[done], way, count, 1 - _TIE)
        done += 1
    table.status[tail] = _UNTOUCHED
    for node in table.behind[:count]:
        _save(table, node)
        table.status[node] = _WAITING
        _forget_paths(table, node, tail, length + distance[node, head])
    _settle(table, stars, count)


@inline_kernel
def change_since_kept(table: Distances) -> float:
    """In the demands' total distance. It is huge if one has no path left."""
    change = spread(0.0)
    for node in table.saved[: table.counts[_SAVED]]:
        for lane in range(0, table.distance.shape[1], LANES):
            rise = load(table.distance, node, lane) - load(table.backup, node, lane)
            change += rise * load(table.demand, node, lane)
    return float(total(change))


@kernel
def total_distance(table: Distances) -> float:
    """The sum of the demands times their distances."""
    length = 0.0
    for node in range(len(table.distance)):
        sums = spread(0.0)
        for lane in range(0, table.distance.shape[1], LANES):
            sums += load(table.distance, node, lane) * load(table.demand, node, lane)
        length += total(sums)
    return length


@inline_kernel
def last_way(table: Distances, stars: Stars, origin: int, node: int) -> int:
    """Of the shortest path from the origin to the node, or -1."""
    best, least = -1, np.float32(FAR)
    for place in open_places(stars, ENTERING, node):
        way = stars.way[ENTERING, place]
        through = table.distance[stars.end[LEAVING, way], origin] + table.length[way >> 1]
        if through < least:
            best, least = way, through
    return best


@inline_kernel
def keep(table: Distances) -> None:
    for node in table.saved[: table.counts[_SAVED]]:
        table.is_saved[node] = False
    table.counts[_SAVED] = 0


@inline_kernel
def undo(table: Distances) -> None:
    for node in table.saved[: table.counts[_SAVED]]:
        for lane in range(0, table.distance.shape[1], LANES):
            store(table.distance, node, lane, load(table.backup, node, lane))
    keep(table)


@inline_kernel
def _save(table: Distances, node: int) -> None:
    if not table.is_saved[node]:
        table.is_saved[node], table.saved[table.counts[_SAVED]] = True, node
        table.counts[_SAVED] += 1
        for lane in range(0, table.distance.shape[1], LANES):
            store(table.backup, node, lane, load(table.distance, node, lane))


@inline_kernel
def _list_followers(
    table: Distances, stars: Stars, node: int, way: int, count: int, share: float
) -> int:
    """Add the node's successors to which the way is, times `share`, the shortest from its tail."""
    tail, head, length = stars.end[LEAVING, way], stars.end[ENTERING, way], table.length[way >> 1]
    for place in open_places(stars, LEAVING, node):
        onward = stars.end[ENTERING, stars.way[LEAVING, place]]
        through = (length + table.distance[onward, head]) * share
        if table.status[onward] == _UNTOUCHED and through <= table.distance[onward, tail]:
            table.behind[count], table.status[onward] = onward, _SETTLED
            count += 1
    return count


@inline_kernel
def _forget_paths(table: Distances, node: int, tail: int, onward: float) -> None:
    """Of the origins whose shortest path to the node may have led through the tail."""
    distance, rest, share, far = table.distance, spread(onward), spread(1 - _TIE), spread(FAR)
    for lane in range(0, distance.shape[1], LANES):
        old, through = load(distance, node, lane), (load(distance, tail, lane) + rest) * share
        store(distance, node, lane, if_above(through, old, old, far))
    distance[node, node] = 0.0


@inline_kernel
def _settle(table: Distances, stars: Stars, count: int) -> None:
    """Bellman and Ford's passes over the rows that are `behind`."""
    waiting = count
    while waiting:
        for node in table.behind[:count]:
            if table.status[node] != _WAITING:
                continue
            table.status[node], waiting = _SETTLED, waiting - 1
            if _pull(table, stars, node):
                for place in open_places(stars, LEAVING, node):
                    onward = stars.end[ENTERING, stars.way[LEAVING, place]]
                    if table.status[onward] == _SETTLED:
                        table.status[onward], waiting = _WAITING, waiting + 1
    _release(table, count)


@inline_kernel
def _pull(table: Distances, stars: Stars, node: int) -> bool:
    """Shorten the node's row by its open ways in, and tell whether that changed it."""
    distance, shortened = table.distance, 0
    for place in open_places(stars, ENTERING, node):
        way = stars.way[ENTERING, place]
        source, length = stars.end[LEAVING, way], spread(table.length[way >> 1])
        for lane in range(0, distance.shape[1], LANES):
            old, new = load(distance, node, lane), load(distance, source, lane) + length
            shortened |= lanes_below(new, old)
            store(distance, node, lane, smaller(new, old))
    table.counts[ROW_VISITS] += stars.open_count[ENTERING, node]
    return shortened != 0


@inline_kernel
def _release(table: Distances, count: int) -> None:
    for node in table.behind[:count]:
        table.status[node] = _UNTOUCHED
    table.counts[ROW_VISITS] += 2 * count
