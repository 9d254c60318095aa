"""Tables as rows of text, and the two shapes in which the survey prints its figures."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from cnd.reporting.measures.scores import Grid, Mean, Scores, Value

DIGITS = {"cost": 0, "gap": 2, "seconds": 1}
_MOST_UNBROKEN_ROWS, _PAGE_ROWS = 12, 45
_PAGE_WIDTH, _LETTER = 110, 1.3  # Of a page and of a heading's letter, in digits.
_LEAST_PROSE, _MOST_PROSE, _PROSE_MARGIN = 0.2, 0.55, 0.06  # Shares of the page's width.
_LINE = 82  # The characters that fit across a page beside the problems' labels.


@dataclass
class Table:
    name: str  # Of its LaTeX file.
    caption: str
    header: list[str]
    rows: list[list[str]]
    footer: list[str] = field(default_factory=list)
    text_columns: int = 1  # At the left; the others hold numbers.
    wraps: bool = False  # Its last text column holds prose.
    spans: Sequence[tuple[str, int]] = ()  # Headings above the header, with their widths.
    number: str = ""

    def __post_init__(self) -> None:
        # The name may hold that of a user's family, and must be safe in a path and in LaTeX.
        if (safe := re.sub(r"[^A-Za-z0-9-]+", "-", self.name)) != self.name:
            self.name = f"{safe}-{zlib.crc32(self.name.encode()):08x}"

    @property
    def is_long(self) -> bool:
        """It may break across pages. One that is too wide stays whole, so that it can shrink."""
        if self.wraps:
            return len(self.rows) > _MOST_UNBROKEN_ROWS
        fits = sum(self._widths()) <= _PAGE_WIDTH
        return len(self.rows) > (_MOST_UNBROKEN_ROWS if fits else _PAGE_ROWS)

    @property
    def prose_share(self) -> float:
        """Of the page's width: what the other columns leave for the one that wraps."""
        widths = self._widths()
        left = 1 - (sum(widths) - widths[self.text_columns - 1]) / _PAGE_WIDTH
        return round(min(max(left - _PROSE_MARGIN, _LEAST_PROSE), _MOST_PROSE), 2)

    def _widths(self) -> list[float]:
        columns = zip(self.header, *self.rows, strict=True)
        return [max(_LETTER * len(head), *map(len, cells)) + 2 for head, *cells in columns]


def number(value: Value | None, digits: int) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{round(value, digits) + 0.0:.{digits}f}"


def counted(count: int, group: str = "") -> str:
    """Such as "37 C problems"."""
    return " ".join(filter(None, (str(count), group, "problem" + "s" * (count > 1))))


def cost_digits(scores: Scores, names: list[str]) -> int:
    """Whole numbers, as in the survey, unless a user's costs are small."""
    return 3 if any(0 < scores.best.get(name, 0) < 1000 for name in names) else 0


def average(mean: Mean, digits: int) -> str:
    """No number unless every problem has one, so that a failure cannot improve a mean."""
    return number(mean.value, digits) if mean.is_complete else f"{len(mean.names)} of {mean.total}"


def problem_table(
    title: tuple[str, str],
    scores: Scores,
    grid: Grid,
    quantity: str,
    names: list[str],
    averaged: list[str] | None,
) -> Table:
    """A row for each of `names`, and a last row of means over `averaged`."""
    digits = DIGITS[quantity]
    if quantity == "cost":
        grid = {
            "O/L": {name: scores.reference.get(name, "none") for name in averaged or names}
        } | grid
        digits = cost_digits(scores, names)
    rows = [
        [scores.labels[name], *(number(values.get(name), digits) for values in grid.values())]
        for name in names
    ]
    for name, row in zip(names, rows, strict=True):
        if quantity == "cost" and name in scores.optimal:
            row[1] = f"*{row[1]}"
    means = (
        [average(Mean.of(values, averaged), digits) for values in grid.values()] if averaged else []
    )
    return Table(*title, ["Problem", *grid], rows, ["Average", *means] if averaged else [])


def mean_table(title: tuple[str, str], grid: Grid, quantity: str, names: list[str]) -> Table:
    row = [average(Mean.of(values, names), DIGITS[quantity]) for values in grid.values()]
    return Table(*title, list(grid), [row], text_columns=0)


def columns_of(grid: Grid, columns: Sequence[str]) -> Grid:
    return {column: grid[column] for column in columns}


def covering(grid: Grid, names: list[str]) -> list[str]:
    """The columns that have any of the problems."""
    return [column for column, values in grid.items() if any(name in values for name in names)]


def page_widths(grid: Grid, names: list[str], cell: float, taken: float) -> list[Grid]:
    """The fewest parts, of about as many columns each, that fit across a page.

    A column is at least `cell` characters wide, and each part has `taken` fewer to spend.
    """
    columns, room = covering(grid, names), _LINE - taken

    def width(column: str) -> float:
        last_row = average(Mean.of(grid[column], names), 0)
        return max(cell, 1.3 * len(column) + 1, len(last_row) + 1)

    parts: list[list[str]] = []
    for count in range(1, len(columns) + 1):
        edges = [page * len(columns) // count for page in range(count + 1)]
        parts = [columns[start:end] for start, end in pairwise(edges)]
        if all(sum(map(width, part)) <= room for part in parts):
            break
    return [columns_of(grid, part) for part in parts]
