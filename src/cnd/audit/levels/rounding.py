"""From a base inequality to a cut, and whether that implies the cut that the solver claims.

A table is treated as exact once it is computed. Its rounding errors are charged to the margins that
the solver has left, and whatever remains of those goes to lowering the table. So the audit's table
is below the solver's, even where the two have added in different orders.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.levels.choices import Choices
from cnd.audit.levels.distances import UNIT_ROUNDOFF
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Floats, Integers

_SPARE_OPERATIONS = 16


class Rounding(NamedTuple):
    """The solver's steps. Any numbers will do that the base proves."""

    is_clipped: bool  # Each shifted term is kept within 0 and the need.
    divisor: float  # 0 is no rounding.
    need: float  # The base's right-hand side after the shifts.
    share: float  # The same in units of the divisor.


@cached_njit(nogil=True)
def cap(choices: Choices, table: Floats, most: float) -> None:
    """In a table of 0 or more, no level need count for more than the right-hand side."""
    for choice in range(len(choices.asset)):
        if not choices.is_divisible[choice]:
            for level in range(choices.first[choice], choices.first[choice + 1]):
                table[level] = min(table[level], most)


@cached_njit(nogil=True)
def add_up(tables: Floats, rhs: Floats, slot: Integers, weight: Floats, table: Floats) -> float:
    """Fill the table with a sum of cuts, and return its right-hand side.

    Since no cut has a negative entry, the table is at least that of slightly lower weights. The
    right-hand side is theirs. The slack of a cut with a negative weight belongs on the left.
    """
    total = size = 0.0
    for level in range(len(table)):
        table[level] = 0.0
    for term in range(len(slot)):
        if not 0 <= slot[term] < len(rhs):
            return -np.inf
        own, factor = tables[slot[term]], weight[term]
        total, size = total + factor * rhs[slot[term]], size + abs(factor * rhs[slot[term]])
        for level in range(len(table)):
            table[level] += factor * own[level]
    return total - 2 * (len(slot) + 2) * UNIT_ROUNDOFF * size


@cached_njit(nogil=True)
def round_base(
    choices: Choices, table: Floats, rhs: float, shift: Floats, rounding: Rounding, terms: int
) -> tuple[float, float]:
    """Round sum_choices table + s >= rhs, where s >= 0 is made of the slacks of so many cuts.

    Return the new right-hand side and the weight of s. The first is minus infinity on a fault.
    """
    (is_clipped, divisor, need, share), count = rounding, len(choices.asset)
    error, size, shifts = (2 * terms + _SPARE_OPERATIONS) * UNIT_ROUNDOFF, abs(rhs) + abs(need), 2
    for choice in range(count):
        own = table[choices.first[choice]] if choices.is_divisible[choice] else shift[choice]
        rhs, size, shifts = rhs - own, size + abs(own), shifts + (own != 0)
    spare = rhs - need - shifts * UNIT_ROUNDOFF * size
    is_sound = (need > 0 and divisor >= 0) if is_clipped else divisor > 0
    if not (is_sound and spare >= 0 and count):
        return -np.inf, 0.0
    unit, lowering = divisor if divisor else need, spare / (count + 1)
    least, most = (0.0, need) if is_clipped else (-np.inf, np.inf)
    # No design needs more of s than the reach, so a small error in its weight costs that share.
    reach = abs(need / unit) + abs(share)
    for choice in range(count):
        low, largest = choices.first[choice], 0.0
        if choices.is_divisible[choice]:
            table[low], table[low + 1] = 0.0, max(table[low + 1] - table[low], 0.0) / unit
            continue
        for level in range(low, choices.first[choice + 1]):
            table[level] = min(max(table[level] - shift[choice] - lowering, least), most) / unit
            largest = max(largest, abs(table[level]))
        reach += largest + 2
    if not divisor:
        return 1 - error, 1 / need
    offset = (need / divisor - share - error * reach) / count
    rhs = np.ceil(share)
    fraction = share - (rhs - 1)
    if not (offset >= 0 and 0 < fraction <= 1):
        return -np.inf, 0.0
    for choice in range(count):
        if choices.is_divisible[choice]:
            table[choices.first[choice] + 1] /= fraction
            continue
        for level in range(choices.first[choice], choices.first[choice + 1]):
            value = table[level] - offset
            whole = np.floor(value)
            table[level] = whole + min((value - whole) / fraction, 1.0)
    return rhs, 1 / divisor / fraction


@cached_njit(nogil=True)
def add_slacks(table: Floats, rhs: float, slacks: Floats, slack_rhs: float) -> float:
    """Write out s, which `add_up` has made. Return the right-hand side."""
    for level in range(len(table)):
        value = table[level] + slacks[level]
        table[level] = value + 4 * UNIT_ROUNDOFF * abs(value)
    return rhs + slack_rhs - 4 * UNIT_ROUNDOFF * abs(rhs + slack_rhs)


@cached_njit(nogil=True)
def implies(
    choices: Choices, table: Floats, rhs: float, claimed: Floats, claimed_rhs: float
) -> bool:
    """The claimed table must be 0 or more, so only its entries below its right-hand side matter.

    Each choice can fall short of the proved table by its greatest difference at such an entry. A
    first choice is proved no more at a level than at any higher one, to which a design could move.
    """
    if not claimed_rhs > 0:
        return False
    excess = claimed_rhs - rhs
    size, operations, is_whole = abs(excess), 8, claimed_rhs == np.floor(claimed_rhs)
    for choice in range(len(choices.asset)):
        low, most, proved = choices.first[choice], -np.inf, np.inf
        for level in range(choices.first[choice + 1] - 1, low - 1, -1):
            if not (claimed[level] >= 0 and abs(table[level]) < np.inf):
                return False
            proved = min(proved, table[level]) if choices.is_head[choice] else table[level]
            if claimed[level] < claimed_rhs:
                most = max(most, proved - claimed[level])
                is_whole &= claimed[level] == np.floor(claimed[level])
        if choices.is_divisible[choice]:
            # A mixture with more than this share of the higher level meets the claim by itself.
            share = claimed_rhs / claimed[low + 1] if claimed[low + 1] > claimed_rhs else 1.0
            at_low, at_high = table[low] - claimed[low], table[low + 1] - claimed[low + 1]
            most, size = max(at_low, at_low + share * (at_high - at_low)), size + abs(at_low)
            is_whole &= claimed[low] == claimed[low + 1]
        excess, size, operations = excess + most, size + abs(most), operations + (most != 0)
    excess += operations * UNIT_ROUNDOFF * size
    # A sum of whole numbers that falls short by less than 1 does not fall short.
    return excess < 1 if is_whole else excess <= 0
