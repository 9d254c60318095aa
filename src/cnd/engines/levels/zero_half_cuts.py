"""{0, 1/2}-cuts (Caprara and Fischetti 1996): half the sum of some nearly tight cuts, rounded.

That is violated if, on the point's levels, the sum's steps are all even and its need is odd, and
the cuts' slacks add up to less than 1. Gaussian elimination modulo 2 finds such sums, with the
tightest cuts first. Three cutsets give the three-partition inequality in this way (Magnanti,
Mirchandani and Vachani 1993).
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, uniform
from cnd.engines.core.jit import inline_kernel, vector_kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import SIZE, SUM, Point, Pool
from cnd.engines.levels.rounding import LOWEST, Base, Origin, Rounding, add_cut, is_full
from cnd.engines.levels.working_basis import add_multiple
from cnd.problem.arrays import Floats, Integers

# A row has so many bits for the steps, and as many for the cuts that it is the sum of.
_WORDS, _WORD = 3, 63
_MOST_SLACK, _NOISE = 0.6, 0.05
_MOST_TERMS, _MOST_TRIES = 12, 10


class Parities(NamedTuple):
    slot: Integers
    slack: Floats  # With the steps' distances from whole numbers.
    bits: Integers  # By row: the odd steps, the cuts of the sum, and last whether its need is odd.
    pivot: Integers  # By step: the row that has it as its first, or -1.


def new_parities() -> Parities:
    rows = _WORDS * _WORD
    bits = np.zeros((rows, 2 * _WORDS + 1), np.int64)
    return Parities(
        np.zeros(rows + 1, np.int64), np.zeros(rows + 1), bits, np.zeros(rows, np.int64)
    )


@vector_kernel
def separate_zero_half(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    parities: Parities,
    stream: Stream,
    least: float,
) -> None:
    """The pool's efficacies must be those of this point."""
    slots, slack, bits, count, tries = parities.slot, parities.slack, parities.bits, 0, 0
    if point.first[-1] - len(levels.asset) > len(parities.pivot):
        return
    for slot in range(pool.counts[SIZE]):
        own = max(-pool.efficacy[slot] * pool.norm[slot], 0.0)
        if own < _MOST_SLACK and pool.rhs[slot] - np.floor(pool.rhs[slot] + _NOISE) < _NOISE:
            own += _unevenness(levels, pool.table[slot], point) + _NOISE * uniform(stream)
            place = count if own < _MOST_SLACK else -1
            while place > 0 and slack[place - 1] > own:
                slots[place], slack[place], place = slots[place - 1], slack[place - 1], place - 1
            if place >= 0:
                slots[place], slack[place], count = slot, own, min(count + 1, len(bits))
    parities.pivot[:] = -1
    for row in range(count):
        _set_bits(levels, pool, point, slots[row], bits[row])
        bits[row, _WORDS + row // _WORD] = 1 << (row % _WORD)
        if not _eliminate(parities, row) and bits[row, -1]:
            tries += _try_sum(levels, pool, point, base, parities, row, least)
            if tries == _MOST_TRIES or is_full(base):
                return


@inline_kernel
def _unevenness(levels: Levels, table: Floats, point: Point) -> float:
    total = 0.0
    for place in range(point.first[-1]):
        value = table[point.level[place]]
        total += point.weight[place] * abs(value - np.floor(value + 0.5))
        total += value > 0 and levels.is_divisible[levels.choice[point.level[place]]]
    return total


@inline_kernel
def _set_bits(levels: Levels, pool: Pool, point: Point, slot: int, bits: Integers) -> None:
    bits[:], step, need = 0, 0, int(pool.rhs[slot] + 0.5)
    for choice in range(len(levels.asset)):
        lowest = int(pool.table[slot, point.level[point.first[choice]]] + 0.5)
        need -= lowest
        for place in range(point.first[choice] + 1, point.first[choice + 1]):
            is_odd = (int(pool.table[slot, point.level[place]] + 0.5) - lowest) & 1
            bits[step // _WORD] |= is_odd << (step % _WORD)
            step += 1
    bits[-1] = need & 1


@inline_kernel
def _eliminate(parities: Parities, row: int) -> bool:
    """Tell whether an odd step remains. If so, the row becomes its pivot."""
    bits = parities.bits
    for word in range(_WORDS):
        for bit in range(_WORD):
            if not bits[row, word] >> bit:
                break
            if (bits[row, word] >> bit) & 1:
                other = parities.pivot[word * _WORD + bit]
                if other < 0:
                    parities.pivot[word * _WORD + bit] = row
                    return True
                for place in range(bits.shape[1]):
                    bits[row, place] ^= bits[other, place]
    return False


@inline_kernel
def _try_sum(
    levels: Levels, pool: Pool, point: Point, base: Base, parities: Parities, row: int, least: float
) -> bool:
    terms, slack, rhs = 0, 0.0, 0.0
    for other in range(row + 1):
        if (parities.bits[row, _WORDS + other // _WORD] >> (other % _WORD)) & 1:
            slot = base.term[terms] = parities.slot[other]
            base.value[terms], terms = 0.5, terms + 1
            slack, rhs = slack + parities.slack[other] - _NOISE / 2, rhs + pool.rhs[slot] / 2
    if slack > 1 - 2 * _NOISE or terms > _MOST_TERMS:
        return False
    base.table[:] = 0.0
    for slot in base.term[:terms]:
        add_multiple(base.table, 0.5, pool.table[slot], len(base.table))
    add_cut(
        levels,
        pool,
        point,
        base,
        Origin(SUM, terms, 0, rhs, rhs),
        Rounding(0.0, LOWEST, 1.0),
        least,
    )
    return True
