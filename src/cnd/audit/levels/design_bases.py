"""The inequalities that count what is opened or bought.

Each function fills a table g of whole numbers, and returns b such that every design that can carry
the demand has sum_choices g(level) >= b.
"""

import numpy as np

from cnd.audit.levels.choices import Choices
from cnd.audit.reductions.arithmetic import require
from cnd.audit.reductions.forms import Form
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Floats, Integers


class DesignBases:
    def __init__(self, form: Form, choices: Choices) -> None:
        self._choices, self._nodes, arcs, trips = choices, form.node_count, form.arcs, form.trips
        is_due = (trips.price == np.inf) & (trips.demand > 0)
        self._ends = trips.origin[is_due], trips.destination[is_due]
        self._arcs = arcs.tail.copy(), arcs.head.copy(), form.arc_asset

    def connection(self, index: Integers, value: Floats, table: Floats) -> float:
        """The assets that are opened join the parts that hold the two ends of any trip."""
        is_partition = np.array_equal(index, np.arange(self._nodes))
        require(is_partition and 0 <= value.min() <= value.max() < self._nodes, "a part is unknown")
        part = value.astype(np.int64)
        return float(_connection(self._choices, *self._arcs, *self._ends, part, table))

    def gate(self, choice: int, table: Floats) -> float:
        """The asset is open, or this later choice of it is at its lowest level."""
        choices = self._choices
        require(0 <= choice < len(choices.asset) and not choices.is_head[choice], "a gate is wrong")
        head = choices.levels(choices.of_asset(choices.asset[choice])[0])
        table[:] = 0.0
        table[head], table[choices.first[choice]] = choices.opens[head], 1.0
        return 1.0

    def purchase(self, head: int, table: Floats) -> float:
        """Some digit of this asset is above its lowest level."""
        choices, fault = self._choices, "a cut demands a module that need not be bought"
        require(0 <= head < len(choices.asset), fault)
        digits = choices.of_asset(choices.asset[head])[1:]
        require(len(digits) and choices.must_build[choices.asset[head]], fault)
        table[:] = 0.0
        for digit in digits:
            table[choices.levels(digit)][1:] = 1.0
        return 1.0


@cached_njit(nogil=True)
def _connection(
    choices: Choices,
    tail: Integers,
    head: Integers,
    arc_asset: Integers,
    origin: Integers,
    destination: Integers,
    part: Integers,
    table: Floats,
) -> int:
    """An asset counts once for each pair of parts that it joins: two, if its ends are split."""
    root, joins = np.empty(len(part), np.int64), np.empty(len(choices.existing), np.int64)
    pair = np.empty(len(joins), np.int64)
    for node in range(len(root)):
        root[node] = node
    for asset in range(len(joins)):
        joins[asset], pair[asset] = 0, -1
    for arc in range(len(tail)):
        one, other, asset = part[tail[arc]], part[head[arc]], arc_asset[arc]
        key = min(one, other) * len(part) + max(one, other)
        if choices.existing[asset] > 0:
            _join(root, one, other)
        elif one != other and key != pair[asset]:
            joins[asset], pair[asset] = joins[asset] + 1, key
    needed = 0
    for trip in range(len(origin)):
        needed += _join(root, part[origin[trip]], part[destination[trip]])
    for choice in range(len(choices.asset)):
        weight = joins[choices.asset[choice]] * choices.is_head[choice]
        for level in range(choices.first[choice], choices.first[choice + 1]):
            table[level] = weight * choices.opens[level]
    return needed


@cached_njit(nogil=True)
def _join(root: Integers, one: int, other: int) -> bool:
    """Whether they were apart."""
    while root[one] != one:
        root[one] = root[root[one]]
        one = root[one]
    while root[other] != other:
        root[other] = root[root[other]]
        other = root[other]
    root[one] = other
    return one != other
