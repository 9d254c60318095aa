"""A result's lists as arrays, and sums over them that hold only the keys that occur."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import Problem
from cnd.problem.solution import Entries

# So many faults of one kind are named. More would only bury the other kinds.
MOST_NAMED = 20
_NO_SUCH_POSITION = -1


class Table(NamedTuple):
    """Entries such as (commodity, link, amount) or (link, option, count), by column."""

    owner: Integers
    place: Integers
    amount: Floats

    @classmethod
    def of(cls, entries: "Entries | Table") -> "Table":
        if isinstance(entries, Table):
            return entries
        return cls.of_columns(*numbers(chain.from_iterable(entries)).reshape(len(entries), 3).T)

    @classmethod
    def of_columns(cls, owner: ArrayLike, place: ArrayLike, amount: ArrayLike) -> "Table":
        return cls(positions(owner), positions(place), np.asarray(amount, float))

    def where(self, is_kept: Flags) -> "Table":
        return Table(self.owner[is_kept], self.place[is_kept], self.amount[is_kept])


def numbers(values: Iterable[float]) -> Floats:
    return np.fromiter(values, float)


def positions(values: ArrayLike) -> Integers:
    """What is not a whole number becomes a position that nothing has."""
    given = np.asarray(values, float)
    is_whole = (abs(given) < 2**53) & (given == given.round())
    return np.where(is_whole, given, _NO_SUCH_POSITION).astype(np.int64)


def is_among(position: Integers, count: int | Integers) -> Flags:
    return (position >= 0) & (position < count)


def named(is_faulty: Flags, *columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """The first few faulty rows of these columns."""
    rows = np.flatnonzero(is_faulty)[:MOST_NAMED]
    return zip(*(column[rows].tolist() for column in columns), strict=True)


def ends_of(problem: Problem, flows: Table) -> tuple[Integers, Integers]:
    """The node that each flow leaves, and the node that it enters."""
    tail, head = problem.links.tail[flows.place], problem.links.head[flows.place]
    return np.where(flows.amount < 0, head, tail), np.where(flows.amount < 0, tail, head)


class Sums:
    """Amounts added up by key. A key that does not occur has the sum 0."""

    def __init__(self, keys: Integers, amounts: Floats) -> None:
        self.keys, group = np.unique(keys, return_inverse=True)
        self.totals: Floats = np.bincount(group, amounts, len(self.keys)).astype(float)

    def at(self, keys: Integers) -> Floats:
        return look_up(self.keys, self.totals, keys, 0.0)


def look_up(sorted_keys: Integers, values: Floats, keys: Integers, otherwise: float) -> Floats:
    if not len(sorted_keys):
        return np.full(len(keys), otherwise)
    row = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[row] == keys, values[row], otherwise)


def distinct(*keys: Integers) -> Integers:
    """In rising order. Sorting is several times faster here than the hashing of `np.unique`."""
    ordered = np.sort(np.concatenate(keys))
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
