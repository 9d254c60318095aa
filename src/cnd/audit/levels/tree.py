"""Following one thread through one box at a time.

A *box* has a lowest and a highest level for each choice. For any multipliers m >= 0, no design in
it costs less than

    constant + sum_cuts m rhs + sum_choices min_levels (cost - gain - sum_cuts m table),

if its routing costs at least a constant less the gains of its levels.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnd.audit.ledger import Ledger
from cnd.audit.levels.budgets import with_budgets
from cnd.audit.levels.choices import MISMATCH, check_step, checked_choices
from cnd.audit.levels.cuts import Cuts
from cnd.audit.levels.distances import UNIT_ROUNDOFF
from cnd.audit.reductions.arithmetic import ROUNDING, require
from cnd.audit.reductions.forms import read_form
from cnd.errors import AuditError
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers

Box = NDArray[np.int32]  # Two rows: the lowest levels, and the highest.
# A constant, and a gain by level. The routing of every design in the box costs at least the first
# less the gains of its levels, where a mixture of two levels has that mixture of their gains.
RoutingBound = tuple[float, Floats]
_SPARE_OPERATIONS = 8
_NO_TREE = "the solver's steps do not make a tree"


@dataclass
class _Split:
    """A node above the present one."""

    present: Box  # The half that is being searched.
    other: Box
    bound: float  # Of the other half.
    is_done: bool = False


def check_start(ledger: Ledger, first: Integers) -> None:
    """A new proof has all designs open, and knows only that no cost is negative.

    Choice c has the levels from first[c] up to first[c + 1].
    """
    whole = _state(np.array([first[:-1], first[1:] - 1], np.int32)).tobytes()
    is_whole = [box.tobytes() == whole and bound <= 0 for box, bound in ledger.contents()[0]]
    require(is_whole == [True], "the solver does not begin with all designs")


class TreeAudit:
    """It takes only arrays from the solver's form and levels, and checks the levels at once."""

    def __init__(self, form: Any, levels: Any, constant: float, step: float, slots: int) -> None:
        self.form, self._budgets = with_budgets(
            read_form(form), np.array(levels.budget_rate, float)
        )
        self.choices = checked_choices(self.form, levels)
        check_step(self.form, self.choices, constant, step)
        self.cuts, self._step = Cuts(self.form, self.choices, self._budgets, slots), step
        self._path: list[_Split] = []
        self._has_node = False

    def begin(self, ledger: Ledger, box: Box) -> None:
        self._ledger, self._subtree, self._bound = ledger, box.copy(), ledger.bound_of(_state(box))
        first, is_divisible = self.choices.first, self.choices.is_divisible
        require(box.shape == (2, len(is_divisible)), _NO_TREE)
        low, high = box
        require((first[:-1] <= low) & (low + is_divisible <= high) & (high < first[1:]), _NO_TREE)
        self.box, self._path, self._closed, self._has_node = box.copy(), [], math.inf, True

    def bound(
        self, slot: Integers, multiplier: Floats, kept: Box, routing: RoutingBound | None = None
    ) -> None:
        """Bound the present node, which then goes on with the part that is kept."""
        choices, constant, cost = self.choices, self.form.constant, self.choices.cost
        if not self._has_node or kept.shape != self.box.shape or len(slot) != len(multiplier):
            raise AuditError(_NO_TREE)
        if routing:
            require(not self._budgets, "a node counts the cost of its flows twice")
            constant, cost = constant + routing[0], cost - routing[1]
        cuts = self.cuts.table, self.cuts.rhs, slot, multiplier
        is_sound, bound, left_out = _bounds(
            choices.first, choices.is_divisible, constant, cost, *cuts, self.box, kept
        )
        if not is_sound:
            raise AuditError("a node has a negative multiplier, or keeps what is no part of it")
        self._bound = max(self._bound, self._for_plans(bound))
        self._closed = min(self._closed, max(self._bound, self._for_plans(left_out)))
        self.box = kept.copy()

    def adopt(self, other: "TreeAudit") -> None:
        """Take the bound of another audit's node, if that has the same designs but for budgets."""
        mine, theirs = self.choices, other.choices
        choices, levels = len(theirs.asset), len(theirs.cost)
        pairs: list[tuple[Any, Any]] = [
            (self.box[:, :choices], other.box),
            (mine.first[: choices + 1], theirs.first),
        ]
        pairs += [(mine.added[:levels], theirs.added), (mine.cost[:levels], theirs.cost)]
        is_same = all(np.array_equal(*pair) for pair in pairs)
        require(self._has_node and is_same, "a node takes the bound of other designs")
        self._bound = max(self._bound, self._for_plans(other._bound))

    def _for_plans(self, bound: float) -> float:
        """From a bound on designs, by the steps of their costs, to one on their plans."""
        if self._step and abs(bound / self._step) < math.inf:
            steps = math.ceil((bound * (1 - ROUNDING) - self.form.constant) / self._step)
            bound = max(bound, (self.form.constant + steps * self._step) * (1 - ROUNDING))
        return bound * (1 - MISMATCH)

    def split(self, level: int, way: int) -> None:
        """Go on with the half up to the level (0), or with that above it (1)."""
        choices, box = self.choices, self.box
        choice = int(choices.first.searchsorted(level, "right")) - 1
        if (
            not (self._has_node and way in (0, 1) and 0 <= choice < box.shape[1])
            or not box[0, choice] <= level < box[1, choice]
            or choices.is_divisible[choice]
        ):
            raise AuditError(_NO_TREE)
        halves = box.copy(), box.copy()
        halves[0][1, choice], halves[1][0, choice] = level, level + 1
        self.box = halves[way]
        self._path.append(_Split(halves[way], halves[1 - way], self._bound))

    def leave(self) -> None:
        """Go on with the nearest half that has waited."""
        if not self._has_node:
            raise AuditError(_NO_TREE)
        path = self._path
        while path and path[-1].is_done:
            self._bound = min(self._bound, path.pop().bound)
        if not path:
            self.box, self._has_node = self._subtree, False
            return
        split = path[-1]
        path[-1] = _Split(split.other, split.present, self._bound, is_done=True)
        self.box, self._bound = split.other, split.bound

    def end(self, kept: Iterable[Box]) -> None:
        """The solver will come back to these pieces of the subtree, and to no other."""
        pieces = [(self.box, self._bound), *((one.other, one.bound) for one in self._path)]
        states = [(_state(box), bound) for box, bound in pieces]
        self._ledger.replace(_state(self._subtree), states, self._closed, map(_state, kept))
        self._has_node = False


def _state(box: Box) -> NDArray[np.int8]:
    return box.ravel().view(np.int8)


@cached_njit(nogil=True)
def _bounds(
    first: Integers,
    is_divisible: Flags,
    constant: float,
    cost: Floats,
    tables: Floats,
    rhs: Floats,
    slot: Integers,
    multiplier: Floats,
    box: Box,
    kept: Box,
) -> tuple[bool, float, float]:
    """Whether the step is sound, the bound of the box, and that of what is not kept."""
    choices, count = len(is_divisible), 0
    live, sums = np.empty(first[-1], np.uint64), np.empty(first[-1])
    for choice in range(choices):
        low, high = kept[0, choice], kept[1, choice]
        if low < box[0, choice] or high > box[1, choice] or low + is_divisible[choice] > high:
            return False, 0.0, 0.0
        for level in range(box[0, choice], box[1, choice] + 1):
            live[count], sums[count], count = level, 0.0, count + 1
    paid = 0.0
    for cut in range(len(slot)):
        if not (multiplier[cut] >= 0 and 0 <= slot[cut] < len(rhs)):
            return False, 0.0, 0.0
        table, factor = tables[slot[cut]], multiplier[cut]
        paid += factor * rhs[slot[cut]]
        for place in range(count):
            sums[place] += factor * table[live[place]]
    error = (len(slot) + choices + _SPARE_OPERATIONS) * UNIT_ROUNDOFF
    bound, rise, place = constant + paid - error * (abs(constant) + paid), np.inf, 0
    for choice in range(choices):
        least = least_left_out = np.inf
        for level in range(box[0, choice], box[1, choice] + 1):
            value = cost[level] - sums[place] - error * (abs(cost[level]) + sums[place])
            if not abs(value) < np.inf:
                return True, -np.inf, -np.inf
            least, place = min(least, value), place + 1
            if not kept[0, choice] <= level <= kept[1, choice]:
                least_left_out = min(least_left_out, value)
        bound, rise = bound + least, min(rise, least_left_out - least)
    if not abs(bound) < np.inf:
        return True, -np.inf, -np.inf
    return True, bound, bound + rise
