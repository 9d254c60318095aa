"""Making a cut from a *base* inequality, sum_choices g(level) + s >= b, by rounding.

Each choice has a *reference* level. With v = g - g(reference), and the *need* b - sum g(reference),

    sum_choices v(level) + s >= need.

In the styles `FROM_NOTHING` and `ABOVE`, v is then kept within 0 and the need, which lifts a cover.
With a divisor d, and the fraction f in (0, 1] by which need / d passes a whole number,
mixed-integer rounding (Nemhauser and Wolsey 1990) gives

    sum_choices F(v / d) + s / (d f) >= ceil(need / d),   F(t) = floor(t) + min(1, frac(t) / f).

That is applied to a level's whole capacity, and so is stronger than on the counts of its modules.
A divisible choice is a part of s. So are the slacks of the cuts that a sum takes with a negative
multiplier, which makes this a Gomory cut. Last, a level gets no more than any higher one has,
since more capacity never harms; each table is lowered to 0; and none stays above the rhs.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import SUM, Point, Pool, store, tape_has_room, violation, write
from cnd.problem.arrays import Floats, Integers

# The references are the choices' lowest levels; the lowest that the point has, with v kept within
# 0 and the need or not; or the heaviest that it has. In the last style, the base is the cut.
FROM_NOTHING, ABOVE, LOWEST, HEAVIEST, EXACT = range(5)
# Against rounding errors, a need is lowered by this share of the numbers that it comes from. In
# units of the divisor, each v is lowered by half of the second number, and the need by all of it.
SAFETY, OFFSET = 3e-11, 2e-9
_TABLE_SAFETY = 1e-13  # The last steps lower a rhs that is not whole by this share.
_LEAST_FRACTION, _MOST_MODULES = 1e-3, 1e5
_MOST_DIVISORS = 6
_DIVISIBLE_STEP = 1e-3  # In a norm, a divisible choice has a step of this share of its range.
_SAME = 1e-9


class Base(NamedTuple):
    """Scratch for one inequality."""

    at_point: Floats  # g at each level of the point.
    table: Floats  # g at every level.
    term: Integers  # The terms of its derivation, for the tape.
    value: Floats
    involved: Integers
    reference: Integers
    shift: Floats  # By choice: g at its reference.
    divisors: Floats
    recent: Floats  # The efficacies of this round's cuts, which tell a cut that is found twice.
    counts: Integers  # How many of those there are.


class Origin(NamedTuple):
    """Where a base comes from: see the tape in `pool.py`."""

    kind: int
    terms: int
    detail: int
    rhs: float
    size: float  # Of the numbers that the rhs comes from.


class Rounding(NamedTuple):
    efficacy: float  # An estimate.
    style: int
    divisor: float  # 0 is no rounding.


def new_base(levels: Levels, most_terms: int, most_cuts: int) -> Base:
    count, choices = len(levels.cost), len(levels.asset)
    return Base(
        np.zeros(count),
        np.zeros(count),
        np.zeros(most_terms, np.int64),
        np.zeros(most_terms),
        np.zeros(choices, np.int64),
        np.zeros(choices, np.int64),
        np.zeros(choices),
        np.zeros(_MOST_DIVISORS + 1),
        np.zeros(most_cuts),
        np.zeros(1, np.int64),
    )


@inline_kernel
def is_full(base: Base) -> bool:
    return base.counts[0] == len(base.recent)


@inline_kernel
def rounded(share: float, fraction: float) -> float:
    whole = np.floor(share)
    return whole + min((share - whole) / fraction, 1.0)


@inline_kernel
def _reference(levels: Levels, point: Point, choice: int, style: int) -> int:
    """A position in the point, or -1 for the choice's lowest level."""
    if style == FROM_NOTHING or levels.is_divisible[choice]:
        return -1
    best = point.first[choice]
    if style == HEAVIEST:
        for place in range(best + 1, point.first[choice + 1]):
            best = place if point.weight[place] > point.weight[best] else best
    return best


@kernel
def best_rounding(levels: Levels, point: Point, base: Base, rhs: float) -> Rounding:
    """Judged by `base.at_point` alone, which must be 0 at the lowest levels."""
    at_point, involved, divisors, count = base.at_point, 0, 1, 0
    base.divisors[0], fixed = 0.0, 0.0
    for choice in range(len(levels.asset)):
        low, high = point.first[choice], point.first[choice + 1] - 1
        if at_point[high] != 0:
            base.involved[involved], involved = choice, involved + 1
            count += low < high
            fixed += at_point[low]
            for place in range(low, high if not levels.is_divisible[choice] else low):
                step = at_point[place + 1] - at_point[place]
                divisors = _with_divisor(base, divisors, min(step, rhs), rhs)
    if fixed >= rhs:  # Every design in the mixture meets the base, and so any rounding of it.
        return Rounding(0.0, FROM_NOTHING, 0.0)
    for choice in base.involved[:involved]:
        divisors = _with_divisor(base, divisors, at_point[point.first[choice]], rhs)
    best = Rounding(0.0, FROM_NOTHING, 0.0)
    for style in range(HEAVIEST + 1 if count else ABOVE + 1):
        need = rhs
        for choice in base.involved[:involved]:
            place = base.reference[choice] = _reference(levels, point, choice, style)
            need -= at_point[place] if place >= 0 else 0.0
        need -= 4 * SAFETY * rhs
        if style <= ABOVE and need <= 0:
            continue
        for divisor in base.divisors[style > ABOVE : divisors]:
            efficacy = _efficacy(levels, point, base, involved, style, divisor, need)
            if efficacy > best.efficacy + _SAME:
                best = Rounding(efficacy, style, divisor)
    return best


@inline_kernel
def _with_divisor(base: Base, count: int, divisor: float, rhs: float) -> int:
    if count > _MOST_DIVISORS or divisor * _MOST_MODULES <= rhs:
        return count
    for place in range(1, count):
        if abs(base.divisors[place] - divisor) < _SAME * divisor:
            return count
    base.divisors[count] = divisor
    return count + 1


@inline_kernel
def _efficacy(
    levels: Levels, point: Point, base: Base, count: int, style: int, divisor: float, need: float
) -> float:
    """The norm counts a step of 1 for the levels that the point does not have."""
    scale = 1 / (divisor if divisor else need)
    lack = np.ceil(need * scale - OFFSET) if divisor else 1.0
    fraction, squares = need * scale - (lack - 1) if divisor else 1.0, 1.0
    if fraction < _LEAST_FRACTION:
        return 0.0
    for choice in base.involved[:count]:
        shift = base.at_point[base.reference[choice]] if base.reference[choice] >= 0 else 0.0
        low, step = point.first[choice], 0.0
        for place in range(low, point.first[choice + 1]):
            value = base.at_point[place] - shift
            if levels.is_divisible[choice]:
                lack -= point.weight[place] * value * scale / fraction
                continue
            value = (min(max(value, 0.0), need) if style <= ABOVE else value) * scale
            value = rounded(value, fraction) if divisor else value
            lack -= point.weight[place] * value
            step = value if place == low else step
            squares += (value - step) ** 2
    return lack / np.sqrt(squares)


@kernel
def add_cut(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    origin: Origin,
    rounding: Rounding,
    least_efficacy: float,
) -> int:
    """Round `base.table`, and keep the cut if it is violated enough. Return its slot, or -1."""
    table, need, size = base.table, origin.rhs, origin.size
    for choice in range(len(levels.asset)):
        place = _reference(levels, point, choice, rounding.style)
        shift = table[point.level[place] if place >= 0 else levels.first[choice]]
        base.shift[choice], need, size = shift, need - shift, size + abs(shift)
    need -= SAFETY * size
    if is_full(base) or not tape_has_room(pool) or (rounding.style <= ABOVE and need <= 0):
        return -1
    rhs, per_unit, share = origin.rhs, 0.0, 0.0
    if rounding.style != EXACT:
        rhs, per_unit, share = _round_table(levels, base, rounding, need)
    for term in range(origin.terms if origin.kind == SUM else 0):
        if base.value[term] < 0:
            weight, other = -base.value[term] * per_unit, pool.table[base.term[term]]
            rhs += weight * pool.rhs[base.term[term]] * (1 - SAFETY)
            for level in range(len(table)):
                table[level] += weight * other[level]
    rhs, norm = _tidy(levels, table, rhs)
    efficacy = violation(table, rhs, point) / norm
    if not least_efficacy < efficacy < np.inf or rhs <= 0:
        return -1
    for other in base.recent[: base.counts[0]]:
        if abs(other - efficacy - rhs) < _SAME:
            return -1
    slot = store(pool, table, rhs, norm)
    if slot >= 0:
        base.recent[base.counts[0]] = efficacy + rhs
        base.counts[0] += 1
        if len(pool.tape):
            _write_derivation(pool, base, slot, origin, rounding, need, share)
    return slot


@inline_kernel
def _round_table(
    levels: Levels, base: Base, rounding: Rounding, need: float
) -> tuple[float, float, float]:
    """Return the rhs, the weight of a unit of s, and the need in units of the divisor.

    No cut comes of a rhs of minus infinity.
    """
    table, divisor = base.table, rounding.divisor
    scale = 1 / (divisor if divisor else need)
    share = need * scale - OFFSET * len(levels.asset)
    rhs = np.ceil(share) if divisor else 1.0
    fraction = share - (rhs - 1) if divisor else 1.0
    least, most = (0.0, need) if rounding.style <= ABOVE else (-np.inf, np.inf)
    for choice in range(len(levels.asset)):
        own = table[levels.first[choice] : levels.first[choice + 1]]
        shift = base.shift[choice]
        if levels.is_divisible[choice]:
            own[0], own[1] = 0.0, max(own[1] - shift, 0.0) * scale / fraction
        elif divisor:
            for level in range(len(own)):
                value = min(max(own[level] - shift, least), most) * scale
                own[level] = rounded(value - OFFSET / 2, fraction)
        else:
            for level in range(len(own)):
                own[level] = min(max(own[level] - shift, least) * scale, 1.0)
    return rhs if fraction > _LEAST_FRACTION / 2 else -np.inf, scale / fraction, share


@inline_kernel
def _tidy(levels: Levels, table: Floats, rhs: float) -> tuple[float, float]:
    """Return the rhs, and the norm of the choices' largest steps."""
    size, is_whole = abs(rhs), rhs == np.floor(rhs)
    for choice in range(len(levels.asset)):
        own = table[levels.first[choice] : levels.first[choice + 1]]
        least = np.inf
        for level in range(len(own) - 1, -1, -1):
            least = min(least, own[level])
            # A higher level of a later choice might need a set-up that the design lacks.
            own[level] = least if levels.head[choice] == choice else own[level]
        for level in range(len(own)):
            own[level] -= least
            is_whole &= own[level] == np.floor(own[level])
        rhs, size = rhs - least, size + abs(least)
    error = _TABLE_SAFETY + 4 * EPSILON * len(levels.asset)
    rhs, squares = rhs if is_whole else rhs - error * size, 1e-300
    for choice in range(len(levels.asset)):
        own, step = table[levels.first[choice] : levels.first[choice + 1]], 0.0
        if levels.is_divisible[choice]:
            squares += (_DIVISIBLE_STEP * min(abs(own[1] - own[0]), rhs)) ** 2
            continue
        own[0] = min(own[0], rhs)
        for level in range(1, len(own)):
            own[level] = min(own[level], rhs)
            step = max(step, abs(own[level] - own[level - 1]))
        squares += step**2
    return rhs, np.sqrt(squares)


@kernel
def _write_derivation(
    pool: Pool, base: Base, slot: int, origin: Origin, rounding: Rounding, need: float, share: float
) -> None:
    for number in (float(origin.kind), float(slot), pool.rhs[slot], float(origin.terms)):
        write(pool, number)
    for index in base.term[: origin.terms]:
        write(pool, float(index))
    for value in base.value[: origin.terms]:
        write(pool, value)
    write(pool, float(origin.detail))
    for number in (origin.rhs, float(rounding.style), rounding.divisor, need, share):
        write(pool, number)
    for value in base.shift:
        write(pool, value)
    for value in base.table:
        write(pool, value)
