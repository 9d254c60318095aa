"""Choosing where to split a box: a choice's levels up to one, against those above it.

This is reliability branching (Achterberg, Koch and Martin 2005). A split's *pseudo-costs* are the
rises in the bound that it has brought, for each unit of cost that it moved.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import Point
from cnd.problem.arrays import Floats, Integers

_WHOLE = 1e-7  # A smaller weight counts as none.
_FORGETTING = 0.05  # Of a split's earlier rises, at each new one.
_PRIOR_WEIGHT = 0.3  # A split starts as if it had been seen so often, at its choice's mean rate.
_LEAST_RISE = 1e-3  # Of the room: in a score, no rise counts for less.


class PseudoCosts(NamedTuple):
    """Rows for the levels, then for the choices, and one for all. Columns for down and up."""

    rise: Floats
    seen: Floats


class Splits(NamedTuple):
    level: Integers
    moved: Floats  # By split, down and up.
    rise: Floats  # Likewise.
    score: Floats
    untried: Integers  # The positions of those that are to get strong branching, and their levels.
    untried_level: Integers


def new_pseudo_costs(levels: Levels) -> PseudoCosts:
    rows = len(levels.cost) + len(levels.asset) + 1
    history = PseudoCosts(np.zeros((rows, 2)), np.zeros((rows, 2)))
    history.rise[-1], history.seen[-1] = 0.1, 1.0
    return history


def new_splits(levels: Levels) -> Splits:
    count = len(levels.cost)
    positions = np.zeros((3, count), np.int64)
    moved, rise = np.zeros((2, count, 2))
    return Splits(positions[0], moved, rise, np.zeros(count), positions[1], positions[2])


@kernel
def learn(levels: Levels, history: PseudoCosts, level: int, way: int, rate: float) -> None:
    for row in (level, len(levels.cost) + levels.choice[level], len(history.seen) - 1):
        history.rise[row, way] += rate - _FORGETTING * history.rise[row, way]
        history.seen[row, way] += 1 - _FORGETTING * history.seen[row, way]


@inline_kernel
def _rate(levels: Levels, history: PseudoCosts, level: int, way: int) -> float:
    rate = history.rise[-1, way] / history.seen[-1, way]
    for row in (len(levels.cost) + levels.choice[level], level):
        rate = (history.rise[row, way] + _PRIOR_WEIGHT * rate) / (
            history.seen[row, way] + _PRIOR_WEIGHT
        )
    return rate


@inline_kernel
def _score(splits: Splits, place: int, room: float) -> float:
    down = min(max(splits.rise[place, 0], _LEAST_RISE * room), room)
    return down / room * min(max(splits.rise[place, 1], _LEAST_RISE * room), room) / room


@kernel
def list_splits(
    levels: Levels,
    point: Point,
    history: PseudoCosts,
    splits: Splits,
    room: float,
    reliable: float,
    most_untried: int,
) -> tuple[int, int]:
    """Those that cut the point off. Return how many there are, and how many are to be tried.

    Between two levels of the point, a split is above the lower, at their mean capacity, or below
    the higher.
    """
    count = 0
    for choice in range(len(levels.asset)):
        low, end, below = point.first[choice], point.first[choice + 1], 0.0
        for place in range(low, low if levels.is_divisible[choice] else end - 1):
            below += point.weight[place]
            if not _WHOLE < below < 1 - _WHOLE:
                continue
            level, other = point.level[place], point.level[place + 1]
            share = point.weight[place + 1] / (point.weight[place] + point.weight[place + 1])
            mean, middle = levels.added[level] * (1 - share) + levels.added[other] * share, level
            while middle + 1 < other and levels.added[middle + 1] <= mean:
                middle += 1
            last = -1
            for split in (level, middle, other - 1):
                if split > last:
                    _describe(levels, point, history, splits, count, split)
                    splits.score[count], count, last = _score(splits, count, room), count + 1, split
    untried = 0
    for place in range(count):
        level, position = splits.level[place], untried
        if min(history.seen[level, 0], history.seen[level, 1]) < reliable:
            while position and splits.score[splits.untried[position - 1]] < splits.score[place]:
                splits.untried[position], position = splits.untried[position - 1], position - 1
            splits.untried[position], untried = place, min(untried + 1, most_untried)
    for position in range(untried):
        splits.untried_level[position] = splits.level[splits.untried[position]]
    return count, untried


@inline_kernel
def _describe(
    levels: Levels, point: Point, history: PseudoCosts, splits: Splits, position: int, split: int
) -> None:
    choice, down, up = levels.choice[split], 1e-300, 1e-300
    for place in range(point.first[choice], point.first[choice + 1]):
        level, weight = point.level[place], point.weight[place]
        if level > split:
            down += weight * (levels.cost[level] - levels.cost[split])
        else:
            up += weight * (levels.cost[split + 1] - levels.cost[level])
    splits.level[position], splits.moved[position, 0], splits.moved[position, 1] = split, down, up
    for way in range(2):
        splits.rise[position, way] = splits.moved[position, way] * _rate(
            levels, history, split, way
        )


@kernel
def best_split(
    levels: Levels, history: PseudoCosts, splits: Splits, count: int, tried: Floats, room: float
) -> int:
    """`tried` has the rises that strong branching found. Return a position in the list."""
    for position in range(len(tried)):
        place = splits.untried[position]
        for way in range(2):
            rise = splits.rise[place, way] = min(max(tried[position, way], 0.0), room)
            learn(levels, history, splits.level[place], way, rise / splits.moved[place, way])
        splits.score[place] = _score(splits, place, room)
    best = 0
    for place in range(count):
        best = place if splits.score[place] > splits.score[best] else best
    return best
