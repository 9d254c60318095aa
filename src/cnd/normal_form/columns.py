"""Tables that are dataclasses of equally long arrays."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from cnd.problem.arrays import Flags, Integers


@dataclass(frozen=True, eq=False)
class Table:
    @classmethod
    def empty(cls) -> Self:
        return cls(*(np.zeros(0, np.int64) for _ in fields(cls)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def _columns(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def take(self, rows: Integers | Flags) -> Self:
        return replace(self, **{name: values[rows] for name, values in self._columns().items()})

    def joined(self, other: Self) -> Self:
        mine, theirs = self._columns(), other._columns()
        return replace(self, **{name: np.append(mine[name], theirs[name]) for name in mine})


def spans(first: Integers, chosen: Integers) -> Integers:
    """The positions from `first[i]` up to `first[i + 1]`, for each chosen i in turn."""
    sizes = first[chosen + 1] - first[chosen]
    return np.arange(sizes.sum()) + np.repeat(first[chosen] - (np.cumsum(sizes) - sizes), sizes)


def starts(sizes: Integers) -> Integers:
    """Where each of some lists begins if they stand end to end, and where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes, dtype=np.int64)])


def sums(index: Integers, values: Any, count: int) -> Any:
    """By index. Unlike `bincount`, it gives floats for no values too."""
    return np.bincount(index, values, count).astype(float, copy=False)


def classes(*columns: Any) -> tuple[Integers, Integers]:
    """Group the rows that agree in all columns: the first row of each class, and each row's."""
    order = np.lexsort(columns[::-1])
    is_new = np.zeros(len(order), np.bool_)
    is_new[:1] = True
    for column in columns:
        is_new[1:] |= column[order[1:]] != column[order[:-1]]
    member_of = np.empty(len(order), np.int64)
    member_of[order] = np.cumsum(is_new) - 1
    return order[is_new], member_of
