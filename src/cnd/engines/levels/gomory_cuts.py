"""Gomory's mixed-integer cuts, as roundings of sums of the tight cuts.

For a choice that the LP splits among levels, the basis has multipliers whose sum of cuts says only
how much weight is above one of them. The slack of a cut of whole numbers is whole too, so its
multiplier counts modulo 1.
"""

import numpy as np

from cnd.engines.core.draws import Stream, below
from cnd.engines.core.jit import inline_kernel, vector_kernel
from cnd.engines.levels.dual_simplex import DualSimplex
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import SUM, Point, Pool
from cnd.engines.levels.rounding import HEAVIEST, Base, Origin, Rounding, add_cut, is_full
from cnd.engines.levels.working_basis import ORDER, add_multiple

_LEAST_FRACTION = 0.03
_NOISE = 1e-10
# Larger numbers in a sum would lose digits that its rounding needs.
_MOST_SIZE = 2e4


@vector_kernel
def separate_gomory(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    simplex: DualSimplex,
    stream: Stream,
    tries: int,
    least: float,
) -> None:
    count = len(levels.asset)
    start = below(stream, count)
    for turn in range(count):
        choice = (start + turn) % count
        if levels.is_divisible[choice]:
            continue
        weight = 0.0
        for place in range(point.first[choice], point.first[choice + 1] - 1):
            weight += point.weight[place]
            if _LEAST_FRACTION < weight < 1 - _LEAST_FRACTION and tries and not is_full(base):
                tries -= 1
                _find_multipliers(simplex, choice, point.level[place])
                _try_sum(levels, pool, point, base, simplex, 1 - weight, least)


@inline_kernel
def _find_multipliers(simplex: DualSimplex, choice: int, level: int) -> None:
    """Of the weight above this level. They go to `simplex.row_rate`."""
    columns, basis = simplex.columns, simplex.basis
    order, at_key = basis.counts[ORDER], columns.level[basis.key[choice]] > level
    simplex.row_rate[:order] = 0.0
    for place in range(order):
        column = basis.basic[place]
        if columns.choice[column] == choice and (columns.level[column] > level) != at_key:
            add_multiple(simplex.row_rate, -1.0 if at_key else 1.0, basis.inverse[place], order)


@inline_kernel
def _try_sum(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    simplex: DualSimplex,
    fraction: float,
    least: float,
) -> None:
    """`fraction` is that of the sum's need."""
    terms, rhs, size = 0, 0.0, 0.0
    for place in range(simplex.basis.counts[ORDER]):
        slot = simplex.columns.slot[simplex.basis.tight[place]]
        multiplier = simplex.row_rate[place] / pool.norm[slot]
        if pool.is_whole[slot]:
            multiplier -= np.floor(multiplier + _NOISE)
            multiplier -= 1 - multiplier < fraction - _NOISE
        if abs(multiplier) > _NOISE:
            base.term[terms], base.value[terms], terms = slot, multiplier, terms + 1
            rhs, size = rhs + multiplier * pool.rhs[slot], size + abs(multiplier) * pool.rhs[slot]
    if size > _MOST_SIZE:
        return
    base.table[:] = 0.0
    for term in range(terms):
        add_multiple(base.table, base.value[term], pool.table[base.term[term]], len(base.table))
    origin = Origin(SUM, terms, 0, rhs, size)
    add_cut(levels, pool, point, base, origin, Rounding(0.0, HEAVIEST, 1.0), least)
