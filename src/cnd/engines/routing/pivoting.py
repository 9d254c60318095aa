"""One simplex pivot on a path basis: its direction, its ratio test and the exchange."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.routing.path_basis import (
    AGE,
    SIZE,
    WORK,
    Basis,
    add_inverse_row,
    copy_path,
    entering_slot,
    refactor,
)
from cnd.problem.arrays import Flags, Floats, Integers

# What enters is a row's slack (the row's number) or the path in the entering slot.
PATH = -1
_ZERO = 1e-9
_SMALLEST_PIVOT, _DOUBTFUL_PIVOT = 1e-7, 1e-4
_PIVOTS_BETWEEN_REFACTORS = 1000


class Sparse(NamedTuple):
    """A dense vector that lists the entries it has touched."""

    value: Floats
    is_listed: Flags
    listed: Integers
    size: Integers


class Direction(NamedTuple):
    """The change in path flows and row loads for each unit of the entering variable."""

    flow: Sparse
    load: Sparse
    stream: Stream


def new_direction(basis: Basis, stream: Stream) -> Direction:
    def sparse(size: int) -> Sparse:
        return Sparse(
            np.zeros(size),
            np.zeros(size, np.bool_),
            np.zeros(size, np.int64),
            np.zeros(1, np.int64),
        )

    return Direction(sparse(len(basis.path_size)), sparse(len(basis.load)), stream)


@inline_kernel
def _clear(vector: Sparse) -> None:
    for entry in vector.listed[: vector.size[0]]:
        vector.value[entry], vector.is_listed[entry] = 0.0, False
    vector.size[0] = 0


@inline_kernel
def _add(vector: Sparse, entry: int, amount: float) -> None:
    if not vector.is_listed[entry]:
        vector.is_listed[entry] = True
        vector.listed[vector.size[0]] = entry
        vector.size[0] += 1
    vector.value[entry] += amount


@inline_kernel
def _shift_from_key(basis: Basis, direction: Direction, slot: int, amount: float) -> None:
    for path, change in ((slot, amount), (basis.path_owner[slot], -amount)):
        _add(direction.flow, path, change)
        for step in range(basis.path_size[path]):
            _add(direction.load, basis.path_rows[path, step], change)


@kernel
def find_direction(basis: Basis, direction: Direction, entering: int) -> None:
    size, commodities = basis.counts[SIZE], len(basis.demand)
    _clear(direction.flow)
    _clear(direction.load)
    change = basis.inverse[len(basis.inverse) - 1]
    if entering == PATH:
        _shift_from_key(basis, direction, entering_slot(basis), 1.0)
        change[:size] = 0.0
        for row in direction.load.listed[: direction.load.size[0]]:
            place, excess = basis.position[row], direction.load.value[row]
            if place >= 0 and excess != 0.0:
                for column in range(size):
                    change[column] -= excess * basis.inverse[column, place]
    else:
        for column in range(size):
            change[column] = -basis.inverse[column, basis.position[entering]]
    for column in range(size):
        if abs(change[column]) > _ZERO:
            _shift_from_key(basis, direction, commodities + column, change[column])
    basis.counts[WORK] += 60 + size + direction.flow.size[0] * (10 + size // 16)


@kernel
def ratio_test(basis: Basis, direction: Direction) -> tuple[float, int]:
    """The longest feasible step, and what blocks it: a slot, or -1 - row.

    Ties go to a large pivot with a random weight, which rules out cycling.
    """
    step, leaving, weight = np.inf, 0, 0.0
    paths = direction.flow.size[0]
    for index in range(paths + direction.load.size[0]):
        if index < paths:
            blocker = direction.flow.listed[index]
            rate, room = -direction.flow.value[blocker], basis.path_flow[blocker]
        else:
            row = direction.load.listed[index - paths]
            if basis.position[row] >= 0:
                continue
            blocker = -1 - row
            rate, room = direction.load.value[row], basis.limit[row] - basis.load[row]
        if rate > _SMALLEST_PIVOT and room < rate * (step + basis.tie):
            ratio = max(room, 0.0) / rate
            drawn = rate * (0.1 + uniform(direction.stream))
            if ratio < step - basis.tie or drawn > weight:
                step, leaving, weight = ratio, blocker, drawn
    return step, leaving


@inline_kernel
def is_doubtful(direction: Direction, leaving: int) -> bool:
    """Whether the pivot may be only the inverse's rounding errors, and would make W singular."""
    rate = direction.flow.value[leaving] if leaving >= 0 else direction.load.value[-1 - leaving]
    return abs(rate) < _DOUBTFUL_PIVOT


@kernel
def pivot(
    basis: Basis, direction: Direction, entering: int, price: float, step: float, leaving: int
) -> None:
    """Take the step and exchange the variables. `price` is the entering one's reduced cost."""
    commodities, new_path = len(basis.demand), entering_slot(basis)
    basis.path_flow[new_path] = 0.0
    for slot in direction.flow.listed[: direction.flow.size[0]]:
        basis.path_flow[slot] += step * direction.flow.value[slot]
    for row in direction.load.listed[: direction.load.size[0]]:
        basis.load[row] += step * direction.load.value[row]
    if leaving < 0:
        leaving = _add_tight_row(basis, direction, -1 - leaving)
    elif leaving < commodities:
        leaving = _hand_over_key(basis, direction, leaving)
    if leaving >= commodities:
        _replace_column(basis, direction, leaving - commodities, price)
    if entering == PATH:
        copy_path(basis, new_path, basis, leaving)
    else:
        _drop_tight_row(basis, entering, leaving - commodities)
    basis.counts[AGE] += 1
    if basis.counts[AGE] > _PIVOTS_BETWEEN_REFACTORS:
        refactor(basis)


@inline_kernel
def _loads(basis: Basis, slot: int, row: int) -> int:
    count = 0
    for step in range(basis.path_size[slot]):
        count += basis.path_rows[slot, step] == row
    return count


@kernel
def _add_tight_row(basis: Basis, direction: Direction, row: int) -> int:
    """Border W with the row and its slack, and return the slack's slot."""
    size, commodities = basis.counts[SIZE], len(basis.demand)
    if size + 1 >= len(basis.inverse):
        raise MemoryError("more arcs are saturated than the routing LP can hold")
    basis.inverse[size, :size] = 0.0
    for column in range(size):
        slot = commodities + column
        entry = _loads(basis, slot, row) - _loads(basis, basis.path_owner[slot], row)
        if entry:
            add_inverse_row(basis, size, column, -float(entry))
        basis.inverse[column, size] = 0.0
    basis.inverse[size, size] = 1.0
    basis.tight_row[size], basis.position[row] = row, size
    basis.counts[SIZE] += 1
    _add(direction.flow, commodities + size, -direction.load.value[row])
    return commodities + size


@kernel
def _hand_over_key(basis: Basis, direction: Direction, commodity: int) -> int:
    """Make another basic path the key, if there is one, and return the slot that now leaves."""
    commodities, heir = len(basis.demand), -1
    for column in range(basis.counts[SIZE]):
        if basis.path_owner[commodities + column] == commodity:
            if heir < 0:
                heir = column
            else:
                add_inverse_row(basis, heir, column, 1.0)
    if heir < 0:
        return commodity
    for place in range(basis.counts[SIZE]):
        basis.inverse[heir, place] *= -1.0
    slot = commodities + heir
    copy_path(basis, slot, basis, commodity)
    _add(direction.flow, slot, direction.flow.value[commodity] - direction.flow.value[slot])
    return slot


@kernel
def _replace_column(basis: Basis, direction: Direction, column: int, price: float) -> None:
    size, commodities = basis.counts[SIZE], len(basis.demand)
    scale = -1.0 / direction.flow.value[commodities + column]
    for place in range(size):
        basis.inverse[column, place] *= scale
        basis.dual[basis.tight_row[place]] -= price * basis.inverse[column, place]
    for slot in direction.flow.listed[: direction.flow.size[0]]:
        other = slot - commodities
        if 0 <= other < size and other != column:
            add_inverse_row(basis, other, column, direction.flow.value[slot])


@kernel
def _drop_tight_row(basis: Basis, row: int, column: int) -> None:
    """Remove a row whose slack has just become `column`; the last row and column fill the gaps."""
    last, commodities, place = basis.counts[SIZE] - 1, len(basis.demand), basis.position[row]
    for other in range(last + 1):
        basis.inverse[column, other] = basis.inverse[last, other]
    for other in range(last):
        basis.inverse[other, place] = basis.inverse[other, last]
    copy_path(basis, commodities + last, basis, commodities + column)
    basis.tight_row[place] = basis.tight_row[last]
    basis.position[basis.tight_row[place]] = place
    basis.position[row], basis.dual[row] = -1, 0.0
    basis.counts[SIZE] = last
