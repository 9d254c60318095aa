"""One thread's cuts. Each holds for every design that can carry the demand:

    sum_choices table[the level that it takes] >= rhs.

A table is 0 or more, and never above the right-hand side but for a divisible choice. When the pool
is full, a new cut takes the slot of the one that has been idle longest.

Under audit, each new cut is written on the *tape* with its derivation, as these numbers:

    kind, slot, rhs, the count n of its terms, n indices, n values, detail,
    the base's rhs, style, divisor, need, share, each choice's shift, and then its table.

METRIC      the terms are lengths of the form's rows, and of its flow limits after those (indexed
            rows + kind * arcs + arc); the detail is the position of the state in `form.states`.
POTENTIALS  the terms are potentials, indexed trip * nodes + node; the detail is a state too.
PRICED_...  likewise, with the unit costs of a state without a failure, and with its budget.
SUM         the terms are multipliers of the cuts in these slots.
CONNECTION  the terms give each node its part of a partition.
GATE        the detail is a choice that adds nothing unless its asset is open.
PURCHASE    the detail is the first choice of an asset that must buy a module.

`rounding.py` says what is made of each, and what the style, divisor and need are. The share is the
need in units of the divisor, and a shift is the base's value at a reference level.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.levels.levels import Levels
from cnd.problem.arrays import Flags, Floats, Integers, Singles

METRIC, POTENTIALS, SUM, CONNECTION, GATE, PURCHASE, PRICED_METRIC, PRICED_POTENTIALS = range(8)
# Positions in `Pool.counts`: the slots in use, the cuts made, the time, and the tape's length.
SIZE, MADE, CLOCK, WRITTEN = range(4)
_BYTES, _FEWEST_CUTS, _MOST_CUTS = 150e6, 256, 2048
# The tape has room for so many cuts, and no more are made until it has been read.
_TAPE_CUTS = 100


class Point(NamedTuple):
    """A solution of a relaxation: the levels that have weight, in order."""

    first: Integers  # Choice c has those from first[c] up to first[c + 1].
    level: Integers
    weight: Floats


class Pool(NamedTuple):
    table: Floats  # By slot and level.
    by_level: Singles  # Its transpose, over the cuts' norms, for finding the violated ones.
    rhs: Floats
    norm: Floats
    is_whole: Flags  # Its table has only whole numbers.
    serial: Integers  # It tells a cut from the earlier ones in its slot.
    used: Integers  # When it was last in an LP.
    scaled_rhs: Singles
    efficacy: Singles  # At the last point that was looked at.
    counts: Integers
    tape: Floats


def new_point(levels: Levels) -> Point:
    count = len(levels.cost)
    return Point(np.zeros(len(levels.first), np.int64), np.zeros(count, np.int64), np.zeros(count))


def new_pool(levels: Levels, most_terms: int, is_audited: bool) -> Pool:
    count = len(levels.cost)
    slots = int(np.clip(_BYTES / (12 * max(count, 1)), _FEWEST_CUTS, _MOST_CUTS))
    entry = count + len(levels.first) + 2 * max(most_terms, slots) + 10
    return Pool(
        np.zeros((slots, count)),
        np.zeros((count, slots), np.float32),
        np.zeros(slots),
        np.ones(slots),
        np.zeros(slots, np.bool_),
        np.zeros(slots, np.int64),
        np.zeros(slots, np.int64),
        np.zeros(slots, np.float32),
        np.zeros(slots, np.float32),
        np.zeros(4, np.int64),
        np.zeros(_TAPE_CUTS * entry * is_audited),
    )


@kernel
def measure_efficacy(levels: Levels, pool: Pool, point: Point) -> None:
    """Of every cut: how far the point is from it, in single precision."""
    size, efficacy = pool.counts[SIZE], pool.efficacy
    for slot in range(size):
        efficacy[slot] = pool.scaled_rhs[slot]
    for place in range(point.first[-1]):
        level = point.level[place]
        choice = levels.choice[level]
        # Only a gate has anything at the lowest level of a choice.
        if level > levels.first[choice] or levels.head[choice] != choice:
            weight, column = np.float32(point.weight[place]), pool.by_level[level]
            for slot in range(size):
                efficacy[slot] -= weight * column[slot]


@kernel
def is_design(levels: Levels, point: Point) -> bool:
    """Whether it takes one level of each choice that is not divisible."""
    for choice in range(len(levels.asset)):
        if point.first[choice + 1] > point.first[choice] + 1 and not levels.is_divisible[choice]:
            return False
    return True


@inline_kernel
def violation(table: Floats, rhs: float, point: Point) -> float:
    for place in range(point.first[-1]):
        rhs -= point.weight[place] * table[point.level[place]]
    return rhs


@kernel
def store(pool: Pool, table: Floats, rhs: float, norm: float) -> int:
    """Return its slot, or -1 if every cut is in use."""
    counts, slot = pool.counts, pool.counts[SIZE]
    if slot < len(pool.rhs):
        counts[SIZE] += 1
    else:
        slot = 0
        for other in range(len(pool.rhs)):
            slot = other if pool.used[other] < pool.used[slot] else slot
        if pool.used[slot] >= counts[CLOCK]:
            return -1
    is_whole, own = rhs == np.floor(rhs), pool.table[slot]
    for level in range(len(table)):
        own[level] = table[level]
        is_whole &= table[level] == np.floor(table[level])
    for level in range(len(table)):
        pool.by_level[level, slot] = table[level] / norm
    counts[MADE] += 1
    pool.rhs[slot], pool.norm[slot], pool.scaled_rhs[slot] = rhs, norm, rhs / norm
    pool.is_whole[slot], pool.serial[slot], pool.used[slot] = is_whole, counts[MADE], counts[CLOCK]
    return slot


@inline_kernel
def tape_has_room(pool: Pool) -> bool:
    return pool.counts[WRITTEN] <= len(pool.tape) - len(pool.tape) // _TAPE_CUTS


@inline_kernel
def write(pool: Pool, number: float) -> None:
    pool.tape[pool.counts[WRITTEN]] = number
    pool.counts[WRITTEN] += 1
