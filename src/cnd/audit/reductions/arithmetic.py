"""Comparisons that allow for rounding, and look-ups in arrays."""

from typing import Any

import numpy as np

from cnd.errors import AuditError
from cnd.problem.arrays import Flags, Floats, Integers

# Two ways to compute one number may differ by this share. It is a tenth of what a load may pass
# its capacity by, and a thousandth of the gap that counts as optimal.
ROUNDING = 1e-12
ABSENT = -1


def require(holds: Any, fault: str) -> None:
    if not np.all(holds):
        raise AuditError(fault)


def at_most(value: Any, limit: Any) -> Any:
    """For numbers of 0 or more, which may be infinite."""
    return value <= limit * (1 + ROUNDING)


def alike(one: Any, other: Any) -> Any:
    return at_most(one, other) & at_most(other, one)


def is_within(positions: Integers, count: int) -> bool:
    return bool(((positions >= 0) & (positions < count)).all())


def is_selection(positions: Integers, size: int, count: int) -> bool:
    """Whether these are `size` different positions among `count`."""
    is_sound = len(positions) == size and is_within(positions, count)
    return is_sound and np.bincount(positions).max(initial=0) <= 1


def marked(positions: Integers, count: int) -> Flags:
    flags = np.zeros(count, np.bool_)
    flags[positions] = True
    return flags


def find(keys: Integers, wanted: Integers) -> Integers:
    """A position of each wanted key, or `ABSENT`."""
    if not len(keys):
        return np.full(len(wanted), ABSENT)
    order = np.argsort(keys, kind="stable")
    place = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[place] == wanted, place, ABSENT)


def totals(keys: Integers, amounts: Floats) -> tuple[Integers, Floats]:
    """The keys that occur, in rising order, and the sum for each."""
    distinct, place = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(place, amounts, len(distinct)).astype(float)


def common_value(owner: Integers, values: Integers, count: int, fault: str) -> Integers:
    """By owner: the value on which all its entries must agree, or `ABSENT` if it has none."""
    common = np.full(count, ABSENT)
    common[owner] = values
    require(common[owner] == values, fault)
    return common
