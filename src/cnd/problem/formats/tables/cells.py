"""A column of cells. Equal cells are stored and interpreted once, so long tables stay cheap."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, zip_longest
from typing import Any, NamedTuple

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.formats.text import format_number

# A float is a number that its source stored as one, so it has no doubtful marks. "" is blank.
Cell = str | float
UNCALCULATED = "#UNCALCULATED!"  # Stands for a formula whose value was never stored.


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else format_number(cell)


@dataclass(frozen=True, eq=False)
class Cells:
    """Row r holds `values[codes[r]]`. Every value is in use, and they are in the order of use."""

    values: list[Cell]
    codes: np.ndarray

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Cells":
        codes: dict[Cell, int] = defaultdict(count().__next__)
        by_row = np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells))
        return cls(list(codes), by_row)

    def __getitem__(self, row: int) -> Cell:
        return self.values[self.codes[row]]

    def mapped(self, function: Callable[[Cell], Any], kind: type = object) -> np.ndarray:
        """The function's value for each row."""
        return np.fromiter(map(function, self.values), kind, len(self.values))[self.codes]

    @cached_property
    def filled(self) -> Flags:
        return self.mapped(lambda cell: cell != "", bool)

    @cached_property
    def first_rows(self) -> Integers:
        """By value."""
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.codes), prepend=-1))

    def picked(self, rows: np.ndarray) -> "Cells":
        return in_order_of_use(self.values, self.codes[rows])

    def blanked(self, rows: Flags) -> "Cells":
        return in_order_of_use([*self.values, ""], np.where(rows, len(self.values), self.codes))


def in_order_of_use(values: Sequence[Cell], codes: np.ndarray) -> Cells:
    used, first, places = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    kept = [values[code] for code in used[order].tolist()]
    return Cells(kept, np.argsort(order).astype(np.int32)[places])


class Body(NamedTuple):
    """The rows below a header."""

    columns: list[Cells]
    lines: Integers
    widths: Integers  # A row of a CSV file may end early.

    @classmethod
    def of(cls, width: int, batches: Iterable[tuple[Integers, Sequence[Sequence[Cell]]]]) -> "Body":
        """Each batch has its rows' line numbers, and the rows."""
        known: list[dict[Cell, int]] = [defaultdict(count().__next__) for _ in range(width)]
        nothing = np.zeros(0, np.int32)
        parts, lines, widths = [[nothing] for _ in known], [nothing], [nothing]
        for numbers, rows in batches:
            lines.append(numbers.astype(np.int32))
            widths.append(np.fromiter(map(len, rows), np.int32, len(rows)))
            columns, blank = zip_longest(*rows, fillvalue=""), [""] * len(rows)
            for codes, part in zip(known, parts, strict=True):
                cells = next(columns, blank)
                part.append(np.fromiter(map(codes.__getitem__, cells), np.int32, len(rows)))
        whole = [Cells(list(one), np.hstack(part)) for one, part in zip(known, parts, strict=True)]
        return cls(whole, np.hstack(lines), np.hstack(widths))

    def row(self, position: int) -> list[Cell]:
        return [column[position] for column in self.columns]
