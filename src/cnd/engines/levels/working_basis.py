"""The basis of an LP whose only variables are the weights of levels.

Each choice has a *key* level, which takes the weight that its other levels leave (Dantzig and Van
Slyke 1967). So the *working matrix* has only a row for each tight cut and a column for each further
basic level: its entry is the cut's table at that level, less that at the level's key. It is small
and dense, and its inverse is kept explicitly.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, inline_vector_kernel, kernel, vector_kernel
from cnd.problem.arrays import Flags, Floats, Integers

# Positions in `Basis.counts`: the order of the working matrix, and the rows of the LP.
ORDER, ROWS = range(2)
_SINGULAR = 1e-9


class Columns(NamedTuple):
    """The levels that a node's LP has, and its cuts' tables on those."""

    first: Integers  # Choice c has the columns from first[c] up to first[c + 1].
    level: Integers
    choice: Integers
    cost: Floats
    matrix: Floats  # By row and column, over the cut's norm.
    slot: Integers  # By row: its cut in the pool.


class Basis(NamedTuple):
    key: Integers  # By choice: a column.
    others: Integers  # By choice: how many further columns of it are basic.
    basic: Integers  # Those columns.
    tight: Integers  # The rows of the working matrix.
    place: Integers  # By row: its position among those, or -1.
    lack: Floats  # By row: its rhs, less what the keys give it.
    inverse: Floats  # By basic column and tight row.
    dual: Floats  # By tight row.
    reduced: Floats  # By column.
    is_out: Flags  # By column: it is outside the box, and must have no weight.
    counts: Integers


def new_basis(choices: int, columns: int, rows: int, order: int) -> Basis:
    return Basis(
        key=np.zeros(choices, np.int64),
        others=np.zeros(choices, np.int64),
        basic=np.zeros(order + 1, np.int64),
        tight=np.zeros(order + 1, np.int64),
        place=np.zeros(rows, np.int64),
        lack=np.zeros(rows),
        inverse=np.zeros((order + 1, order + 1)),
        dual=np.zeros(order + 1),
        reduced=np.zeros(columns),
        is_out=np.zeros(columns, np.bool_),
        counts=np.zeros(2, np.int64),
    )


@inline_vector_kernel
def add_multiple(target: Floats, factor: float, source: Floats, count: int) -> None:
    for place in range(count):
        target[place] += factor * source[place]


@inline_vector_kernel
def add_rows(
    target: Floats, matrix: Floats, rows: Integers, factors: Floats, terms: int, count: int
) -> None:
    """Four at a time, since the start of a loop costs as much as a short row."""
    for term in range(0, terms - 3, 4):
        a, b, c, d = (
            matrix[rows[term]],
            matrix[rows[term + 1]],
            matrix[rows[term + 2]],
            matrix[rows[term + 3]],
        )
        p, q, r, s = factors[term], factors[term + 1], factors[term + 2], factors[term + 3]
        for place in range(count):
            target[place] += p * a[place] + q * b[place] + r * c[place] + s * d[place]
    for term in range(terms - terms % 4, terms):
        add_multiple(target, factors[term], matrix[rows[term]], count)


@inline_vector_kernel
def dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += left[place] * right[place]
    return total


@inline_kernel
def entry(columns: Columns, basis: Basis, row: int, column: int) -> float:
    return columns.matrix[row, column] - columns.matrix[row, basis.key[columns.choice[column]]]


@kernel
def copy_basis(source: Basis, target: Basis, columns: int) -> None:
    order = source.counts[ORDER]
    for choice in range(len(source.key)):
        target.key[choice], target.others[choice] = source.key[choice], source.others[choice]
    for place in range(order):
        target.basic[place], target.tight[place] = source.basic[place], source.tight[place]
        target.dual[place] = source.dual[place]
        for other in range(order):
            target.inverse[place, other] = source.inverse[place, other]
    for row in range(source.counts[ROWS]):
        target.place[row], target.lack[row] = source.place[row], source.lack[row]
    for column in range(columns):
        target.reduced[column] = source.reduced[column]
    for column in range(columns):
        target.is_out[column] = source.is_out[column]
    target.counts[ORDER], target.counts[ROWS] = order, source.counts[ROWS]


@vector_kernel
def invert(columns: Columns, basis: Basis) -> bool:
    """By Gauss-Jordan elimination in place, which reorders the tight rows. False if singular."""
    order, inverse, tight = basis.counts[ORDER], basis.inverse, basis.tight
    for place in range(order):
        for other in range(order):
            inverse[place, other] = entry(columns, basis, tight[place], basis.basic[other])
    for step in range(order):
        best = step
        for place in range(step + 1, order):
            best = place if abs(inverse[place, step]) > abs(inverse[best, step]) else best
        if abs(inverse[best, step]) < _SINGULAR:
            return False
        tight[step], tight[best] = tight[best], tight[step]
        own, scale = inverse[step], 1 / inverse[best, step]
        for other in range(order):
            own[other], inverse[best, other] = inverse[best, other], own[other]
        own[step] = 1.0
        for other in range(order):
            own[other] *= scale
        for place in range(order):
            factor = inverse[place, step]
            if factor != 0 and place != step:
                inverse[place, step] = 0.0
                add_multiple(inverse[place], -factor, own, order)
    for place in range(order):
        basis.place[tight[place]] = place
    return True


@kernel
def set_key(columns: Columns, basis: Basis, column: int) -> None:
    """This leaves the working matrix and the reduced costs to the caller."""
    old = basis.key[columns.choice[column]]
    for row in range(basis.counts[ROWS]):
        basis.lack[row] -= columns.matrix[row, column] - columns.matrix[row, old]
    basis.key[columns.choice[column]] = column


@vector_kernel
def swap_key(columns: Columns, basis: Basis, choice: int) -> int:
    """A further basic column becomes the key. Return the position that the old key now has."""
    order, found = basis.counts[ORDER], -1
    for place in range(order):
        if columns.choice[basis.basic[place]] == choice:
            if found < 0:
                found = place
            else:
                add_multiple(basis.inverse[found], 1.0, basis.inverse[place], order)
    for place in range(order):
        basis.inverse[found, place] *= -1
    old = basis.key[choice]
    set_key(columns, basis, basis.basic[found])
    basis.basic[found] = old
    return found


@vector_kernel
def solve_column(columns: Columns, basis: Basis, column: int, spare: Floats, out: Floats) -> None:
    order = basis.counts[ORDER]
    for place in range(order):
        spare[place] = entry(columns, basis, basis.tight[place], column)
    for place in range(order):
        out[place] = dot(basis.inverse[place], spare, order)


@vector_kernel
def grow(basis: Basis, row: int, column: int, rates: Floats, solved: Floats, pivot: float) -> None:
    """`rates` is the new row times the inverse, and `solved` the inverse times the new column."""
    order, inverse = basis.counts[ORDER], basis.inverse
    for place in range(order):
        if solved[place] != 0:
            add_multiple(inverse[place], solved[place] / pivot, rates, order)
        inverse[place, order], inverse[order, place] = -solved[place] / pivot, -rates[place] / pivot
    inverse[order, order], basis.counts[ORDER] = 1 / pivot, order + 1
    basis.tight[order], basis.basic[order], basis.place[row] = row, column, order


@vector_kernel
def replace_row(basis: Basis, position: int, row: int, rates: Floats) -> None:
    order = basis.counts[ORDER]
    for place in range(order):
        factor = basis.inverse[place, position] / rates[position]
        if factor != 0:
            add_multiple(basis.inverse[place], -factor, rates, order)
        basis.inverse[place, position] = factor
    basis.place[basis.tight[position]] = -1
    basis.tight[position], basis.place[row] = row, position


@vector_kernel
def replace_column(basis: Basis, position: int, column: int, solved: Floats) -> None:
    order, own = basis.counts[ORDER], basis.inverse[position]
    for place in range(order):
        own[place] /= solved[position]
    for place in range(order):
        if place != position and solved[place] != 0:
            add_multiple(basis.inverse[place], -solved[place], own, order)
    basis.basic[position] = column


@vector_kernel
def shrink(basis: Basis, row_position: int, column_position: int) -> None:
    order, inverse = basis.counts[ORDER], basis.inverse
    own, last = inverse[column_position], order - 1
    for place in range(order):
        factor = inverse[place, row_position] / own[row_position]
        if place != column_position and factor != 0:
            add_multiple(inverse[place], -factor, own, order)
    for place in range(order):
        own[place] = inverse[last, place]
    for place in range(last):
        inverse[place, row_position] = inverse[place, last]
    row = basis.tight[row_position]
    basis.place[basis.tight[last]] = row_position
    basis.tight[row_position], basis.dual[row_position] = basis.tight[last], basis.dual[last]
    basis.place[row], basis.basic[column_position] = -1, basis.basic[last]
    basis.counts[ORDER] = last
