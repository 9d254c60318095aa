"""A node's LP over the pool: loading its parent's basis, solving it, and trying branches."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.levels.certificate import Certificate
from cnd.engines.levels.dual_simplex import (
    CUT_OFF,
    OBJECTIVE,
    OPTIMAL,
    PIVOTS,
    RAY_ROW,
    RAY_STEP,
    TOLERANCE,
    WORK,
    DualSimplex,
    new_simplex,
    optimise,
    read_point,
    refresh,
)
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.pool import CLOCK, SIZE, Point, Pool, measure_efficacy, violation
from cnd.engines.levels.working_basis import (
    ORDER,
    ROWS,
    Basis,
    Columns,
    copy_basis,
    new_basis,
)
from cnd.problem.arrays import Floats, Integers

# Rows that the LP has besides the tight ones, and that one look at the pool may add.
_SPARE_ROWS, _ROWS_A_SCAN = 200, 12
_SLACK_TO_SLEEP = 0.1
_MOST_SCANS = 200
_PIVOTS_A_CHOICE = 20
_PIVOTS_BETWEEN_INVERSIONS = 200
# A cut whose efficacy in single precision is above this is looked at in double.
_SINGLE_NOISE = -1e-5


class NodeLp(NamedTuple):
    simplex: DualSimplex
    cost: Floats  # By level, scaled and perturbed.
    kept: Basis  # The node's, while branches are tried.
    point: Point
    row_of: Integers  # By slot of the pool: its row, if that row has this slot.
    best: Integers


def new_node_lp(levels: Levels, pool: Pool, point: Point, cost: Floats) -> NodeLp:
    choices, count, slots = len(levels.asset), len(cost), len(pool.rhs)
    order = min(count, slots // 3)
    rows = min(order + _SPARE_ROWS, 2 * slots // 3)
    columns = Columns(
        first=np.zeros(choices + 1, np.int64),
        level=np.zeros(count, np.int64),
        choice=np.zeros(count, np.int64),
        cost=np.zeros(count),
        matrix=np.zeros((rows, count)),
        slot=np.zeros(rows, np.int64),
    )
    simplex = new_simplex(columns, new_basis(choices, count, rows, order))
    kept, best = new_basis(choices, count, rows, order), np.zeros(_ROWS_A_SCAN + 1, np.int64)
    return NodeLp(simplex, cost, kept, point, np.zeros(slots, np.int64), best)


def new_start(lp: NodeLp) -> Integers:
    """The order, the keys' levels, and then the tight cuts' slots, serials and basic levels."""
    basis = lp.simplex.basis
    return np.zeros(1 + len(basis.key) + 3 * len(basis.tight), np.int64)


@kernel
def _save(lp: NodeLp, pool: Pool, start: Integers) -> None:
    columns, basis = lp.simplex.columns, lp.simplex.basis
    start[0], end = basis.counts[ORDER], 1 + len(basis.key)
    for choice, column in enumerate(basis.key):
        start[1 + choice] = columns.level[column]
    for place in range(basis.counts[ORDER]):
        slot = start[end + 3 * place] = columns.slot[basis.tight[place]]
        start[end + 3 * place + 1] = pool.serial[slot]
        start[end + 3 * place + 2] = columns.level[basis.basic[place]]


@kernel
def load(levels: Levels, pool: Pool, lp: NodeLp, box: Box, start: Integers) -> None:
    """The start must be of a box that holds this one. It is dropped if a cut of it has gone."""
    columns, basis, choices = lp.simplex.columns, lp.simplex.basis, len(levels.asset)
    order, tight = start[0], start[1 + choices :]
    for place in range(start[0]):
        order *= pool.serial[tight[3 * place]] == tight[3 * place + 1]
    low, high = lp.kept.key, lp.kept.others
    for choice in range(choices):
        low[choice], high[choice], basis.others[choice] = box[0, choice], box[1, choice], 0
    for place in range(order):
        level = tight[3 * place + 2]
        choice = levels.choice[level]
        low[choice] = min(low[choice], level, start[1 + choice])
        high[choice] = max(high[choice], level, start[1 + choice])
        basis.others[choice] += 1
    count = 0
    for choice in range(choices):
        columns.first[choice] = count
        basis.key[choice] = (
            count + min(max(start[1 + choice], low[choice]), high[choice]) - low[choice]
        )
        for level in range(low[choice], high[choice] + 1):
            columns.level[count], columns.choice[count] = level, choice
            columns.cost[count] = lp.cost[level]
            basis.is_out[count] = not box[0, choice] <= level <= box[1, choice]
            count += 1
    columns.first[choices], basis.counts[ROWS], basis.counts[ORDER] = count, 0, order
    pool.counts[CLOCK] += 1
    for place in range(order):
        level = tight[3 * place + 2]
        basis.basic[place] = columns.first[levels.choice[level]] + level - low[levels.choice[level]]
        basis.tight[place] = place
        _add_row(pool, lp, tight[3 * place])
    lp.simplex.numbers[WORK] += order * (order * order + 4 * count)
    refresh(lp.simplex)


@kernel
def _add_row(pool: Pool, lp: NodeLp, slot: int) -> None:
    columns, basis = lp.simplex.columns, lp.simplex.basis
    row, table, scale = basis.counts[ROWS], pool.table[slot], 1 / pool.norm[slot]
    own, lack = columns.matrix[row], pool.rhs[slot] * scale
    for column in range(columns.first[-1]):
        own[column] = table[np.uint64(columns.level[column])] * scale
    for column in basis.key:
        lack -= own[column]
    columns.slot[row], basis.place[row], basis.lack[row] = slot, -1, lack
    lp.simplex.is_asleep[row] = False
    lp.row_of[slot], pool.used[slot], basis.counts[ROWS] = row, pool.counts[CLOCK], row + 1


@kernel
def _drop_slack_rows(pool: Pool, lp: NodeLp) -> None:
    columns, basis, kept = lp.simplex.columns, lp.simplex.basis, 0
    pool.counts[CLOCK] += 1
    for row in range(basis.counts[ROWS]):
        if basis.place[row] >= 0:
            for column in range(columns.first[-1]):
                columns.matrix[kept, column] = columns.matrix[row, column]
            slot = columns.slot[kept] = columns.slot[row]
            basis.lack[kept], basis.place[kept] = basis.lack[row], basis.place[row]
            basis.tight[basis.place[kept]] = lp.row_of[slot] = kept
            pool.used[slot] = pool.counts[CLOCK]
            kept += 1
    basis.counts[ROWS], lp.simplex.is_asleep[:] = kept, False


@kernel
def _add_violated(levels: Levels, pool: Pool, lp: NodeLp, may_drop: bool) -> int:
    """The most efficacious cuts of the pool. Return how many."""
    columns, basis, best, count = lp.simplex.columns, lp.simplex.basis, lp.best, 0
    measure_efficacy(levels, pool, lp.point)
    lp.simplex.numbers[WORK] += pool.counts[SIZE] * lp.point.first[-1] / 2
    tolerance = lp.simplex.numbers[TOLERANCE]
    least, woken = np.float32(tolerance + _SINGLE_NOISE), 0
    for row in range(basis.counts[ROWS]):
        efficacy = pool.efficacy[columns.slot[row]]
        woken += lp.simplex.is_asleep[row] and efficacy > least
        lp.simplex.is_asleep[row] = efficacy < -_SLACK_TO_SLEEP
    for slot in range(pool.counts[SIZE]):
        if pool.efficacy[slot] > least:
            row = lp.row_of[slot]
            if row < basis.counts[ROWS] and columns.slot[row] == slot:
                continue
            place = count
            while place and pool.efficacy[best[place - 1]] < pool.efficacy[slot]:
                best[place], place = best[place - 1], place - 1
            best[place], count = slot, min(count + 1, _ROWS_A_SCAN)
            least = pool.efficacy[best[count - 1]] if count == _ROWS_A_SCAN else least
    if may_drop and basis.counts[ROWS] + 3 * _ROWS_A_SCAN > len(columns.slot):
        _drop_slack_rows(pool, lp)
    added = woken
    for slot in best[: min(count, len(columns.slot) - basis.counts[ROWS])]:
        is_clear = pool.efficacy[slot] > tolerance - _SINGLE_NOISE * pool.scaled_rhs[slot]
        if (
            is_clear
            or violation(pool.table[slot], pool.rhs[slot], lp.point) > tolerance * pool.norm[slot]
        ):
            _add_row(pool, lp, slot)
            added += 1
    return added


@kernel
def solve(levels: Levels, pool: Pool, lp: NodeLp, cutoff: float) -> int:
    """Over the whole pool. Unless it is cut off, `lp.point` is its solution."""
    simplex, status = lp.simplex, OPTIMAL
    inverted = simplex.numbers[PIVOTS]
    for _ in range(_MOST_SCANS):
        if simplex.numbers[PIVOTS] > inverted + _PIVOTS_BETWEEN_INVERSIONS:
            inverted = simplex.numbers[PIVOTS]
            refresh(simplex)
        status = optimise(simplex, cutoff, _PIVOTS_A_CHOICE * (len(levels.asset) + 10))
        if status == CUT_OFF:
            break
        read_point(simplex, levels.is_divisible, lp.point)
        if status != OPTIMAL or not _add_violated(levels, pool, lp, True):
            break
    return status


@kernel
def conclude(
    pool: Pool, lp: NodeLp, unit: float, certificate: Certificate, start: Integers
) -> None:
    """Give the certificate its multipliers, and keep the basis as a start."""
    _save(lp, pool, start)
    simplex, count = lp.simplex, 0
    order = simplex.basis.counts[ORDER]
    for place in range(order + (simplex.numbers[RAY_ROW] >= 0)):
        is_ray = place == order
        row = int(simplex.numbers[RAY_ROW]) if is_ray else simplex.basis.tight[place]
        dual = simplex.numbers[RAY_STEP] if is_ray else simplex.basis.dual[place]
        if 0 < dual < np.inf:
            slot = certificate.slot[count] = simplex.columns.slot[row]
            certificate.multiplier[count], count = dual * unit / pool.norm[slot], count + 1
    certificate.size[0] = count


@kernel
def try_splits(
    levels: Levels,
    pool: Pool,
    lp: NodeLp,
    splits: Integers,
    pivots: int,
    cutoff: float,
    gains: Floats,
) -> None:
    """Strong branching: the rise in the objective without the levels above each, or up to it."""
    simplex, columns, basis = lp.simplex, lp.simplex.columns, lp.simplex.basis
    before = simplex.numbers[OBJECTIVE]
    copy_basis(basis, lp.kept, columns.first[-1])
    for place, level in enumerate(splits):
        choice = levels.choice[level]
        for is_up in range(2):
            for column in range(columns.first[choice], columns.first[choice + 1]):
                basis.is_out[column] |= (columns.level[column] > level) != is_up
            simplex.is_asleep[:] = False
            if optimise(simplex, cutoff, pivots) == OPTIMAL:
                read_point(simplex, levels.is_divisible, lp.point)
                if _add_violated(levels, pool, lp, False):
                    optimise(simplex, cutoff, pivots)
            gains[place, is_up] = min(simplex.numbers[OBJECTIVE], cutoff) - before
            copy_basis(lp.kept, basis, columns.first[-1])
    optimise(simplex, np.inf, 0)
    read_point(simplex, levels.is_divisible, lp.point)
