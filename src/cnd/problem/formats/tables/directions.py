"""Which way each link runs."""

from collections import Counter

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.formats.tables.naming import names_in
from cnd.problem.formats.tables.sheet import YES_OR_NO, Sheet, word_of
from cnd.problem.problem import LinkDirection

_ONE_WAY, _SHARED, _DUPLEX = LinkDirection
_REVERSED = len(LinkDirection)  # One-way, from its second node to its first.
DIRECTIONS = {
    _ONE_WAY: "one-way, 1-way, directed, unidirectional, forward, single, ab, ft, ->, →",
    _SHARED: "two-way, 2-way, shared, two-way shared, both, both ways, undirected,"
    " both directions, bidirectional, bi, half duplex, <->, ↔",
    _DUPLEX: "duplex, full duplex, bidirected, each way",
    _REVERSED: "reversed, reverse, backward, backwards, ba, tf, <-, ←",
}
_CODES = {_ONE_WAY: "1", _SHARED: "0", _REVERSED: "-1"}  # As AequilibraE and TransCAD write them.
_TWO_WAY = {_ONE_WAY: YES_OR_NO[False], _SHARED: f"{YES_OR_NO[True]}, two-way, both, shared"}
_ONE_WAY_FLAG = {_ONE_WAY: YES_OR_NO[True], _SHARED: YES_OR_NO[False], _REVERSED: "-1, reverse"}
_LIMITS = ("capacity", "existing_capacity", "fixed_cost")


def read_directions(
    arcs: Sheet, tail: Integers, head: Integers, has_options: bool
) -> tuple[Integers, Integers, Integers]:
    """Each link's tail, head and direction."""
    said = np.array(
        [_stated(arcs), arcs.numbered("two_way", _TWO_WAY), arcs.numbered("one_way", _ONE_WAY_FLAG)]
    )
    is_two_way = np.isin(said, (_SHARED, _DUPLEX)).sum(axis=0) > 0
    is_one_way = np.isin(said, (_ONE_WAY, _REVERSED)).any(axis=0)
    arcs.refuse(is_two_way & is_one_way, "its columns disagree on whether this link is two-way")
    is_duplex = arcs.flags("duplex") | (said[0] == _DUPLEX)
    if "one_way" in arcs.columns:
        cause = f"the {arcs.heading('one_way')!r} cell is empty: write yes or no"
        arcs.refuse(~is_two_way & ~is_one_way & ~is_duplex, cause)
    is_reversed = (said == _REVERSED).any(axis=0)
    tail, head = np.where(is_reversed, head, tail), np.where(is_reversed, tail, head)
    direction = np.where(is_duplex, _DUPLEX, is_two_way * _SHARED)
    return tail, head, _with_twins_settled(arcs, tail, head, direction, has_options)


def _stated(arcs: Sheet) -> Integers:
    cells = arcs.cells["direction"].values if "direction" in arcs.cells else []
    words = {word_of(cell) for cell in cells if cell != ""}
    if not words or words == {"1"} or not all(word.lstrip("-").isdigit() for word in words):
        return arcs.numbered("direction", DIRECTIONS, is_vague=True)
    heading = arcs.heading("direction")
    if "-1" in words and words <= set(_CODES.values()):
        arcs.note(
            "guess",
            f"in the column {heading!r}, 1 is taken as one-way, -1 as the opposite way, and 0 as"
            " two-way with a shared capacity",
        )
        return arcs.numbered("direction", _CODES)
    if max(abs(int(word)) for word in words) > _REVERSED:  # Such as bearings.
        return arcs.numbered("direction", DIRECTIONS, is_vague=True)
    flag = (
        f" if 1 means one-way, give --column '{heading}=one_way', if two-way, '{heading}=two_way';"
    )
    raise arcs.error(
        f"the column {heading!r} has the codes {' and '.join(sorted(words))}, which programs use"
        f" in different ways:{flag * (words <= {'0', '1'})} write one-way, two-way or duplex, or"
        f" give --column '{heading}=ignore' if every link is one-way"
    )


def _with_twins_settled(
    arcs: Sheet, tail: Integers, head: Integers, direction: Integers, has_options: bool
) -> Integers:
    """Street maps list a two-way street once for each direction. That must not double it."""
    is_two_way = (direction != _ONE_WAY) & (tail != head)
    if not is_two_way.any():
        return direction
    nodes = max(tail.max(), head.max()) + 1
    forth, back = tail * nodes + head, head * nodes + tail
    has_twin = is_two_way & np.isin(back, forth[is_two_way])
    if not has_twin.any():
        return direction
    are_alike = _are_mirrored(arcs, forth, back, has_twin)
    if are_alike and not has_options and not arcs.filled(*_LIMITS).any():
        return direction  # A second link without a limit or a cost changes nothing.
    are_all = (has_twin == is_two_way).all()
    if are_all and "one_way" in arcs.columns:
        arcs.note(
            "guess",
            f"each link that is not {arcs.heading('one_way')!r} has a row for each direction, so"
            " each row is taken as one-way, with its own capacity and costs",
        )
        return np.where(has_twin, _ONE_WAY, direction)
    if any(len(names_in(arcs, column)) == arcs.row_count for column in ("name", "id")):
        return direction
    if are_all:
        column = next(one for one in ("two_way", "direction", "duplex") if arcs.holds(one))
        arcs.refuse(
            has_twin,
            "every two-way link is listed in both directions. If each row is one direction, give"
            f" --column '{arcs.heading(column)}=ignore'; if two rows are one link, remove one;"
            " if they are two links, give each a name",
        )
    cause = f"the two-way links on {arcs.called(has_twin)} are listed in both directions"
    arcs.note("guess", f"{cause}, and each row is taken as a link of its own")
    return direction


def _are_mirrored(arcs: Sheet, forth: Integers, back: Integers, rows: Flags) -> bool:
    costs = arcs.numbers("unit_cost", 0)[rows].tolist()
    there, home = (Counter(zip(one[rows].tolist(), costs, strict=True)) for one in (forth, back))
    return there.keys() == home.keys()
