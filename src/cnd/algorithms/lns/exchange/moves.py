"""Random moves: a few arcs to open and to close, which leave no node cut off at first sight.

In a sparse design most nodes have one way in and one out, so a single flip rarely works. A chain
closes a way, opens another to the node that has lost it, closes one at that way's other end, and
so on, as the exchanges for the travelling salesman do.
"""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.exchange.distances import Distances
from cnd.algorithms.lns.exchange.stars import (
    ENTERING,
    LEAVING,
    Stars,
    closed_places,
    flip_arc,
    open_places,
)
from cnd.engines.core.draws import Stream, below, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network
from cnd.problem.arrays import Flags, Floats, Integers

NONE = -1
_MOST_FLIPS = 16
# The shares of moves that begin with a shortcut, or with a reversal. The rest begin with a closure.
_SHORTCUTS, _REVERSALS = 0.35, 0.12
# The chances that a chain removes a dead end, mends a node that is not cut off, ends at its partner
# if it can, and goes on after opening a way.
_PRUNES, _MENDS, _ENDS, _GOES_ON = 0.7, 0.3, 0.8, 0.3
_CUTS_SHORT = 0.7  # The chance that a shortcut closes a way of the old path.
_STOPS_AT_JUNCTION = 0.5
_DRAWS = 2  # Closed arcs, of which the most appealing is opened.


class Move(NamedTuple):
    arcs: Integers  # Those that it flips.
    size: Integers
    is_held: Flags  # By arc: it is in the move already, or costs nothing and so stays open.
    is_needed: Flags  # By side and node: a demand leaves it, or enters it.
    appeal: Floats  # By arc.
    stream: Stream


def new_move(network: Network, appeal: Floats, stream: Stream) -> Move:
    is_needed = np.zeros((2, network.node_count), np.bool_)
    is_needed[LEAVING, network.origin] = is_needed[ENTERING, network.destination] = True
    arcs, size = np.zeros(_MOST_FLIPS, np.int64), np.zeros(1, np.int64)
    return Move(arcs, size, network.fixed_cost == 0, is_needed, appeal, stream)


@inline_kernel
def draw_move(move: Move, stars: Stars, table: Distances) -> bool:
    """Fill the move, and tell whether it is worth costing. The stars end as they were."""
    move.size[0] = 0
    node, kind = below(move.stream, stars.open_count.shape[1]), uniform(move.stream)
    if kind < _SHORTCUTS:
        _shortcut(move, stars, table, node)
    elif kind < _SHORTCUTS + _REVERSALS:
        _reverse(move, stars, node)
    else:
        _close_and_mend(move, stars, _open_way(move, stars, LEAVING, node))
    is_sound = move.size[0] > 0
    for arc in move.arcs[: move.size[0]]:
        for side in range(2):
            is_sound &= not _is_cut_off(move, stars, side, stars.end[side, 2 * arc])
    for arc in move.arcs[: move.size[0]]:
        move.is_held[arc] = False
        flip_arc(stars, arc)
    return is_sound


@inline_kernel
def _flip(move: Move, stars: Stars, way: int) -> bool:
    if way == NONE or move.is_held[way >> 1] or move.size[0] == _MOST_FLIPS:
        return False
    move.arcs[move.size[0]], move.is_held[way >> 1] = way >> 1, True
    move.size[0] += 1
    flip_arc(stars, way >> 1)
    return True


@inline_kernel
def _close_and_mend(move: Move, stars: Stars, way: int) -> None:
    if _flip(move, stars, way):
        side = below(move.stream, 2)
        near, far = stars.end[side, way], stars.end[1 - side, way]
        if not _chain(move, stars, side, near, far):
            _chain(move, stars, 1 - side, far, NONE)


@kernel
def _chain(move: Move, stars: Stars, side: int, node: int, partner: int) -> bool:
    """Go on from a node that has lost a way on this side. True if it ends at the partner."""
    stream = move.stream
    while True:
        if _is_dead_end(move, stars, side, node) and uniform(stream) < _PRUNES:
            way = _open_way(move, stars, 1 - side, node)
        else:
            if not _is_cut_off(move, stars, side, node) and uniform(stream) > _MENDS:
                return False
            way = _way_between(stars, side, node, partner)
            if uniform(stream) < _ENDS and _flip(move, stars, way):
                return True
            node = _reach_design(move, stars, side, node)
            if node == NONE or uniform(stream) > _GOES_ON:
                return False
            way = _open_way(move, stars, 1 - side, node)
        if not _flip(move, stars, way):
            return False
        node = stars.end[side, way]


@inline_kernel
def _reach_design(move: Move, stars: Stars, side: int, node: int) -> int:
    """Open a way on this side of the node, and more through idle nodes. Return where they end."""
    for _ in range(_MOST_FLIPS):
        way = _closed_way(move, stars, side, node)
        if not _flip(move, stars, way):
            break
        node = stars.end[1 - side, way]
        if not _is_dead_end(move, stars, side, node):
            return node
    return NONE


@inline_kernel
def _shortcut(move: Move, stars: Stars, table: Distances, node: int) -> None:
    """Open a path from the node, and perhaps close a way of the path that it cuts short."""
    if not stars.open_count[ENTERING, node] and not move.is_needed[LEAVING, node]:
        return
    end, chosen = _reach_design(move, stars, LEAVING, node), NONE
    if end == NONE or uniform(move.stream) > _CUTS_SHORT:
        return
    for seen in range(1, _MOST_FLIPS):
        best, least = NONE, np.inf
        for place in open_places(stars, ENTERING, end):
            way = stars.way[ENTERING, place]
            through = table.distance[stars.end[LEAVING, way], node] + table.length[way >> 1]
            if through < least and not move.is_held[way >> 1]:
                best, least = way, through
        if best == NONE or end == node:
            break
        chosen, end = best if below(move.stream, seen) == 0 else chosen, stars.end[LEAVING, best]
    _close_and_mend(move, stars, chosen)


@inline_kernel
def _reverse(move: Move, stars: Stars, node: int) -> None:
    """Turn round a path from the node, as far as a junction or further."""
    while True:
        way = _open_way(move, stars, LEAVING, node)
        if way == NONE:
            break
        back = _way_between(stars, ENTERING, node, stars.end[ENTERING, way])
        if back == NONE or not (_flip(move, stars, way) and _flip(move, stars, back)):
            break
        node = stars.end[ENTERING, way]
        if stars.open_count[ENTERING, node] and uniform(move.stream) < _STOPS_AT_JUNCTION:
            break
    if move.size[0]:
        start = stars.end[LEAVING, 2 * move.arcs[0]]
        if _is_cut_off(move, stars, ENTERING, node):
            _chain(move, stars, ENTERING, node, NONE)
        if _is_cut_off(move, stars, LEAVING, start):
            _chain(move, stars, LEAVING, start, NONE)


@inline_kernel
def _is_cut_off(move: Move, stars: Stars, side: int, node: int) -> bool:
    """Whether it has no way on this side, though a demand or a way on the other needs one."""
    if stars.open_count[side, node]:
        return False
    is_fed = stars.open_count[1 - side, node] > 0 and not move.is_needed[1 - side, node]
    return move.is_needed[side, node] or is_fed


@inline_kernel
def _is_dead_end(move: Move, stars: Stars, side: int, node: int) -> bool:
    """Whether it has one open arc, on the other side, and no demand that could use that."""
    if move.is_needed[1 - side, node] or stars.open_count[1 - side, node] != 1:
        return False
    only = stars.way[1 - side, stars.first[1 - side, node]] >> 1
    return stars.open_count[side, node] == stars.is_two_way[only]


@inline_kernel
def _open_way(move: Move, stars: Stars, side: int, node: int) -> int:
    """At random, but not one that the move has just opened if there is another."""
    count = stars.open_count[side, node]
    if not count:
        return NONE
    drawn = below(move.stream, count)
    way = stars.way[side, stars.first[side, node] + drawn]
    if move.is_held[way >> 1] and count > 1:
        way = stars.way[side, stars.first[side, node] + below(move.stream, count - 1)]
    return way


@inline_kernel
def _closed_way(move: Move, stars: Stars, side: int, node: int) -> int:
    first = stars.first[side, node] + stars.open_count[side, node]
    count, best = stars.first[side, node + 1] - first, NONE
    for _ in range(_DRAWS if count else 0):
        way = stars.way[side, first + below(move.stream, count)]
        if not move.is_held[way >> 1] and (
            best == NONE or move.appeal[way >> 1] > move.appeal[best >> 1]
        ):
            best = way
    return best


@inline_kernel
def _way_between(stars: Stars, side: int, node: int, other: int) -> int:
    """A closed one, on this side of the node."""
    if other != NONE:
        for place in closed_places(stars, side, node):
            if stars.end[1 - side, stars.way[side, place]] == other:
                return stars.way[side, place]
    return NONE
