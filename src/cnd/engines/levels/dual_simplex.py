"""The dual simplex method for

    minimise    sum_levels cost w
    such that   sum_levels table w >= rhs for each cut, and each choice's w >= 0 add up to 1.

An iteration picks something that is too low: a cut's slack, a basic weight, or minus the weight of
a level outside the box. That is v + rate . w + rate . slack in the nonbasic variables. The duals
move along the rates until a reduced cost or a dual reaches 0, and that variable enters. Where it is
a level of a choice with no other basic one, and moving the key there does not yet raise v to 0, the
key moves and the duals go on: the long step of Kostina (2002).
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, inline_vector_kernel, kernel, vector_kernel
from cnd.engines.levels.pool import Point
from cnd.engines.levels.working_basis import (
    ORDER,
    ROWS,
    Basis,
    Columns,
    add_multiple,
    add_rows,
    dot,
    grow,
    invert,
    replace_column,
    replace_row,
    set_key,
    shrink,
    solve_column,
    swap_key,
)
from cnd.problem.arrays import Flags, Floats, Integers

OPTIMAL, CUT_OFF, STOPPED = range(3)
FEASIBLE = 1e-6
# Of two ratios that differ by this much in the reduced cost, that of the larger pivot is taken.
_TIE, _LEAST_PIVOT = 1e-8, 2e-5
_NO_WEIGHT = 1e-12
_ROWS_TO_WEIGH = 4
# Positions in `DualSimplex.numbers`. A row is met if it lacks no more than the tolerance.
OBJECTIVE, WORK, PIVOTS, RAY_ROW, RAY_STEP, TOLERANCE = range(6)


class DualSimplex(NamedTuple):
    columns: Columns
    basis: Basis
    value: Floats  # By basic column.
    key_value: Floats  # By choice.
    rate: Floats  # By column.
    row_rate: Floats  # By tight row.
    solved: Floats
    spare: Floats
    basic_key: Integers  # By basic column.
    term_row: Integers
    at_key: Floats  # By choice.
    ratio: Floats  # By column.
    ratio_bits: Integers  # The same memory. The least of whole numbers is quicker to find.
    lacks: Floats  # By row.
    is_asleep: Flags  # By row: it was so slack that it is left to the next look at the pool.
    numbers: Floats


def new_simplex(columns: Columns, basis: Basis) -> DualSimplex:
    order, choices, (rows, count) = len(basis.tight), len(basis.key), columns.matrix.shape
    ratio = np.full(count + 1, np.inf)
    return DualSimplex(
        columns,
        basis,
        value=np.zeros(order),
        key_value=np.zeros(choices),
        rate=np.zeros(count),
        row_rate=np.zeros(order),
        solved=np.zeros(order),
        spare=np.zeros(order),
        basic_key=np.zeros(order, np.int64),
        term_row=np.zeros(order, np.int64),
        at_key=np.zeros(choices),
        ratio=ratio,
        ratio_bits=ratio.view(np.int64),
        lacks=np.zeros(rows),
        is_asleep=np.zeros(rows, np.bool_),
        numbers=np.zeros(TOLERANCE + 1),
    )


@vector_kernel
def price(simplex: DualSimplex) -> None:
    """Work out the duals and the reduced costs, and give each lone key its best level."""
    columns, basis = simplex.columns, simplex.basis
    order, count, reduced = basis.counts[ORDER], columns.first[-1], basis.reduced
    basis.dual[:order] = 0.0
    for place in range(order):
        column = basis.basic[place]
        cost = columns.cost[column] - columns.cost[basis.key[columns.choice[column]]]
        add_multiple(basis.dual, cost, basis.inverse[place], order)
    for column in range(count):
        reduced[column] = columns.cost[column]
    for place in range(order):
        add_multiple(reduced, -basis.dual[place], columns.matrix[basis.tight[place]], count)
    for choice in range(len(basis.key)):
        if basis.others[choice]:
            _rebase(reduced, columns, basis, choice)
        else:
            choose_key(columns, basis, choice)


@inline_kernel
def _rebase(values: Floats, columns: Columns, basis: Basis, choice: int) -> None:
    at_key, own = (
        values[basis.key[choice]],
        values[columns.first[choice] : columns.first[choice + 1]],
    )
    for place in range(len(own)):
        own[place] -= at_key


@kernel
def choose_key(columns: Columns, basis: Basis, choice: int) -> None:
    """For a choice with no other basic column: the level in the box of least reduced cost."""
    best = basis.key[choice]
    for column in range(columns.first[choice], columns.first[choice + 1]):
        is_better = basis.is_out[best] or basis.reduced[column] < basis.reduced[best] - _TIE
        best = column if is_better and not basis.is_out[column] else best
    if best != basis.key[choice]:
        set_key(columns, basis, best)
    _rebase(basis.reduced, columns, basis, choice)


@vector_kernel
def _find_values(simplex: DualSimplex) -> float:
    """Return the objective."""
    columns, basis, objective = simplex.columns, simplex.basis, 0.0
    order = basis.counts[ORDER]
    for choice in range(len(basis.key)):
        if basis.is_out[basis.key[choice]] and not basis.others[choice]:
            choose_key(columns, basis, choice)
        simplex.key_value[choice] = 1.0
        objective += columns.cost[basis.key[choice]]
    for place in range(order):
        simplex.spare[place] = basis.lack[basis.tight[place]]
    for place in range(order):
        value, column = dot(basis.inverse[place], simplex.spare, order), basis.basic[place]
        key = simplex.basic_key[place] = basis.key[columns.choice[column]]
        simplex.value[place] = value
        simplex.key_value[columns.choice[column]] -= value
        objective += value * (columns.cost[column] - columns.cost[key])
    return objective


@inline_kernel
def lack_of(simplex: DualSimplex, row: int) -> float:
    basis, own = simplex.basis, simplex.columns.matrix[row]
    lack = basis.lack[row]
    for place in range(basis.counts[ORDER]):
        step = own[np.uint64(basis.basic[place])] - own[np.uint64(simplex.basic_key[place])]
        lack -= simplex.value[place] * step
    return lack


@vector_kernel
def _leaving(simplex: DualSimplex) -> tuple[int, int, float]:
    """A row, or else the position of a column, and its value. Neither if all is feasible.

    It is that of the steepest edge, among the columns and the few rows that lack most.
    """
    columns, basis, edge = simplex.columns, simplex.basis, simplex.solved
    order, row, position, keyed, value, best = basis.counts[ORDER], -1, -1, -1, 0.0, 0.0
    for place in range(order):
        column, choice = basis.basic[place], columns.choice[basis.basic[place]]
        own = simplex.value[place]
        if own < -FEASIBLE or (own > FEASIBLE and basis.is_out[column]):
            slope = own * own / dot(basis.inverse[place], basis.inverse[place], order)
            if slope > best:
                position, keyed, value, best = place, -1, own, slope
        own = simplex.key_value[choice]
        if own < -FEASIBLE or (own > FEASIBLE and basis.is_out[basis.key[choice]]):
            edge[:order] = 0.0
            for other in range(order):
                if columns.choice[basis.basic[other]] == choice:
                    add_multiple(edge, 1.0, basis.inverse[other], order)
            slope = own * own / dot(edge, edge, order)
            if slope > best:
                position, keyed, value, best = place, choice, own, slope
    lacks = simplex.lacks
    for other in range(basis.counts[ROWS]):
        is_watched = basis.place[other] < 0 and not simplex.is_asleep[other]
        lacks[other] = lack_of(simplex, other) if is_watched else 0.0
    for _ in range(_ROWS_TO_WEIGH):
        other, lack = -1, simplex.numbers[TOLERANCE]
        for candidate in range(basis.counts[ROWS]):
            if lacks[candidate] > lack:
                other, lack = candidate, lacks[candidate]
        if other < 0 or lack * lack < best:
            break
        lacks[other] = 0.0
        _rates_of_row(simplex, other, edge)
        slope = lack * lack / (1 + dot(edge, edge, order))
        if slope > best:
            row, position, keyed, value, best = other, -1, -1, -lack, slope
            for place in range(order):
                simplex.row_rate[place] = edge[place]
    return row, swap_key(columns, basis, keyed) if keyed >= 0 else position, value


@inline_vector_kernel
def _rates_of_row(simplex: DualSimplex, row: int, rates: Floats) -> None:
    basis, own, order = simplex.basis, simplex.columns.matrix[row], simplex.basis.counts[ORDER]
    terms = 0
    for place in range(order):
        step = own[np.uint64(basis.basic[place])] - own[np.uint64(simplex.basic_key[place])]
        rates[place], simplex.term_row[terms], simplex.spare[terms] = 0.0, place, step
        terms += step != 0
    add_rows(rates, basis.inverse, simplex.term_row, simplex.spare, terms, order)


@vector_kernel
def _find_rates(simplex: DualSimplex, row: int, position: int, sign: float) -> None:
    columns, basis, rate, row_rate = simplex.columns, simplex.basis, simplex.rate, simplex.row_rate
    order, count = basis.counts[ORDER], columns.first[-1]
    if row >= 0:  # Its rates on the tight rows are known from its choice.
        for column in range(count):
            rate[column] = columns.matrix[row, column]
    else:
        for place in range(order):
            row_rate[place] = sign * basis.inverse[position, place]
        rate[:count] = 0.0
    terms = 0
    for place in range(order):
        simplex.term_row[terms], simplex.spare[terms] = basis.tight[place], -row_rate[place]
        terms += abs(row_rate[place]) > _NO_WEIGHT
    add_rows(rate, columns.matrix, simplex.term_row, simplex.spare, terms, count)
    simplex.numbers[WORK] += (order + 30) * (count + 4 * order) + 300 * len(basis.key)


@inline_vector_kernel
def _set_ratios(simplex: DualSimplex, low: int, high: int) -> None:
    rate, reduced = simplex.rate[low:high], simplex.basis.reduced[low:high]
    ratio, is_out = simplex.ratio[low:high], simplex.basis.is_out[low:high]
    for column in range(len(rate)):
        own = (max(reduced[column], 0.0) + _TIE) / rate[column]
        ratio[column] = own if (rate[column] > _LEAST_PIVOT) & ~is_out[column] else np.inf


@inline_kernel
def _least_ratio(simplex: DualSimplex) -> int:
    bits, least = simplex.ratio_bits, simplex.ratio_bits[0]
    for column in range(simplex.columns.first[-1]):
        least = min(least, bits[column])
    found = 0
    for column in range(simplex.columns.first[-1]):
        found = max(found, column if bits[column] == least else 0)
    return found


@vector_kernel
def _ratio_test(simplex: DualSimplex, lack: float, cutoff: float) -> tuple[int, int, float]:
    """The entering column, or else the position of the tight row that is freed; and the step.

    If nothing ends the step, it is long enough to pass the cutoff.
    """
    columns, basis = simplex.columns, simplex.basis
    position, limit, step = -1, np.inf, 0.0
    for place in range(basis.counts[ORDER]):
        rate, room = simplex.row_rate[place], max(basis.dual[place], 0.0) + _TIE
        if rate > _LEAST_PIVOT and room < limit * rate:
            position, limit = place, room / rate
    for choice in range(len(basis.key)):
        simplex.at_key[choice] = simplex.rate[basis.key[choice]]
    for column in range(columns.first[-1]):
        simplex.rate[column] -= simplex.at_key[np.uint64(columns.choice[column])]
    _set_ratios(simplex, 0, columns.first[-1])
    while True:
        column = _least_ratio(simplex)
        if not simplex.ratio[column] < limit:
            if position < 0:
                return -1, -1, step + 2 * cutoff / lack
            return -1, position, max(basis.dual[position] / simplex.row_rate[position], step)
        choice = columns.choice[column]
        step = max(basis.reduced[column] / simplex.rate[column], step)
        if basis.others[choice] or simplex.rate[column] > lack - FEASIBLE:
            return column, -1, step
        lack -= simplex.rate[column]
        set_key(columns, basis, column)
        _rebase(simplex.rate, columns, basis, choice)
        _rebase(basis.reduced, columns, basis, choice)
        _set_ratios(simplex, columns.first[choice], columns.first[choice + 1])


@vector_kernel
def optimise(simplex: DualSimplex, cutoff: float, most_pivots: int) -> int:
    """Over the rows that the LP has. If it is infeasible, a ray takes the duals past the cutoff."""
    columns, basis, numbers = simplex.columns, simplex.basis, simplex.numbers
    numbers[RAY_ROW] = -1
    for pivots in range(most_pivots + 1):
        numbers[OBJECTIVE] = _find_values(simplex)
        if numbers[OBJECTIVE] >= cutoff:
            return CUT_OFF
        row, position, value = _leaving(simplex)
        order = basis.counts[ORDER]
        if row < 0 and position < 0:
            return OPTIMAL
        if pivots == most_pivots or order + 1 == len(basis.tight):
            _find_values(simplex)
            return STOPPED
        numbers[PIVOTS] += 1
        _find_rates(simplex, row, position, 1.0 if value < 0 else -1.0)
        column, freed, step = _ratio_test(simplex, abs(value), cutoff)
        add_multiple(basis.reduced, -step, simplex.rate, columns.first[-1])
        add_multiple(basis.dual, -step, simplex.row_rate, order)
        if column < 0 and freed < 0:
            numbers[OBJECTIVE], numbers[RAY_ROW], numbers[RAY_STEP] = cutoff, row, step
            return CUT_OFF
        _pivot(simplex, row, position, column, freed)
        if row >= 0:
            basis.dual[basis.place[row]] = step
    return STOPPED


@inline_kernel
def _pivot(simplex: DualSimplex, row: int, position: int, column: int, freed: int) -> None:
    columns, basis = simplex.columns, simplex.basis
    if position >= 0:
        basis.others[columns.choice[basis.basic[position]]] -= 1
    if column >= 0:
        basis.others[columns.choice[column]] += 1
        solve_column(columns, basis, column, simplex.spare, simplex.solved)
    if row >= 0 and column >= 0:
        grow(basis, row, column, simplex.row_rate, simplex.solved, simplex.rate[column])
    elif row >= 0:
        replace_row(basis, freed, row, simplex.row_rate)
    elif column >= 0:
        replace_column(basis, position, column, simplex.solved)
    else:
        shrink(basis, freed, position)


@kernel
def refresh(simplex: DualSimplex) -> None:
    """Invert the working matrix afresh. A singular one gives way to the empty one."""
    basis = simplex.basis
    if not invert(simplex.columns, basis):
        basis.counts[ORDER], basis.others[:], basis.place[:] = 0, 0, -1
    price(simplex)


@kernel
def read_point(simplex: DualSimplex, is_divisible: Flags, point: Point) -> None:
    """Weights within the tolerance of 0 are left out, unless the choice is divisible."""
    columns, basis, count, weight = simplex.columns, simplex.basis, 0, simplex.rate
    for place in range(basis.counts[ORDER]):
        choice = columns.choice[basis.basic[place]]
        weight[columns.first[choice] : columns.first[choice + 1]] = 0.0
    for place in range(basis.counts[ORDER]):
        weight[basis.basic[place]] = simplex.value[place]
    for choice in range(len(basis.key)):
        key, point.first[choice] = basis.key[choice], count
        weight[key] = simplex.key_value[choice]
        low = columns.first[choice] if basis.others[choice] else key
        for column in range(low, columns.first[choice + 1] if basis.others[choice] else key + 1):
            if weight[column] > (0.0 if is_divisible[choice] else 2 * FEASIBLE):
                point.level[count], point.weight[count] = columns.level[column], weight[column]
                count += 1
        if count <= point.first[choice] + 1:
            level = point.level[count - 1] if count > point.first[choice] else columns.level[key]
            count = point.first[choice] + 1
            point.level[count - 1], point.weight[count - 1] = level, 1.0
    point.first[-1] = count
