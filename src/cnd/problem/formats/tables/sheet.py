"""A table whose columns are known, and its cells as names, numbers and choices.

A `Row` interprets one cell and words its errors. A `Sheet` does so for a whole column at once.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.formats.notes import Kind, note
from cnd.problem.formats.tables.cells import UNCALCULATED, Cell, Cells, text_of
from cnd.problem.formats.tables.columns import Layout
from cnd.problem.formats.tables.grids import Grid, Header
from cnd.problem.formats.tables.headings import Fit, Match, key_of
from cnd.problem.formats.tables.numerals import Evidence, plain_digits, undress
from cnd.problem.formats.text import parse_number
from cnd.problem.instance import MAX_VALUE

Meaning = TypeVar("Meaning")

BLANK = -1  # Among numbered choices.
UNCLEAR = {"-", "na", "n/a", "nan", "none", "null"}
YES_OR_NO = {
    True: "yes, y, true, t, 1, x, ✓, ✔, ja, j, wahr, oui, vrai, si, sí",
    False: "no, n, false, f, 0, -, nein, falsch, non, faux",
}
_UNLIMITED = {"inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit", "unbounded"}
_UNLIMITED |= {"uncapacitated", "unconstrained", "unbegrenzt"}
_DATE_OR_CLOCK = re.compile(r"\d+[-/]\d+[-/]\d|\d\d?\.\d\d?\.\d{4}$|\d+:\d\d")
_WHOLE = re.compile(r"[0-9]+")
_WITH_POINT = re.compile(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


def is_unlimited(cell: Cell) -> bool:
    """Programs write 1e20 or 2^63 - 1 for no limit. No amount of ours is as large."""
    word = text_of(cell).casefold()
    try:
        return word in _UNLIMITED or float(word) > MAX_VALUE
    except ValueError:
        return False


def may_be_number(cell: Cell) -> bool:
    """An error of a spreadsheet may stand for one."""
    if not isinstance(cell, str):
        return True
    if _DATE_OR_CLOCK.match(cell):
        return False
    return cell[:1] == "#" or undress(cell)[0].lstrip("+-.,")[:1].isdigit() or is_unlimited(cell)


def is_bare_number(cell: Cell) -> bool:
    return bool(_WITH_POINT.fullmatch(text_of(cell)))


def word_of(cell: Cell) -> str:
    """A cell as one of a few choices: `Two-way.` is `twoway`, and `1.0` is `1`."""
    text = text_of(cell).strip().removesuffix(".0")
    return text if text[:1] in "-<" and len(text) < 4 else key_of(text) or text


def words_in(text: str) -> set[str]:
    return {word_of(one) for one in text.split(",")}


def name_of(cell: Cell) -> str:
    return unicodedata.normalize("NFC", text_of(cell))


def _converted(value: float, factor: float) -> float:
    """Rounded so that 2.3 t are 2,300 kg, and not a hair less."""
    return value if factor == 1 or math.isinf(value) else float(f"{value * factor:.15g}")


class Row(NamedTuple):
    """It is valid until rows are removed from its sheet."""

    sheet: "Sheet"
    position: int

    @property
    def line(self) -> int:
        return int(self.sheet.lines[self.position])

    def error(self, cause: str) -> InputError:
        return self.sheet.grid.error(self.line, cause)

    @property
    def called(self) -> str:
        return f"{self.sheet.grid.line_word} {self.line}"

    def cell(self, column: str) -> Cell:
        cells = self.sheet.cells.get(column)
        return "" if cells is None else cells[self.position]

    def has(self, column: str) -> bool:
        return self.cell(column) != ""

    def text(self, column: str) -> str:
        if (cell := self.cell(column)) == "":
            raise self.error(f"the {column} cell is empty")
        return name_of(cell)

    def number(self, column: str, blank: float | None = None, signed: bool = False) -> float:
        """A blank cell is an error, unless `blank` gives its value."""
        if blank is not None and not self.has(column):
            return blank
        value = self.number_as_written(column, signed, is_dash_nil=not blank)
        if column not in self.sheet.factors:
            return value
        value = _converted(value, self.sheet.factors[column][self.position])
        if abs(value) > MAX_VALUE:
            raise self.error(f"once converted, the {column} is above the limit of {MAX_VALUE:g}")
        return value

    def number_as_written(self, column: str, signed: bool, is_dash_nil: bool = True) -> float:
        if self.cell(column) == UNCALCULATED:
            raise self.error(
                f"the {column} is a formula with no stored value: open and save the workbook"
            )
        word, what = self.text(column), column.replace("_", " ")
        try:
            if isinstance(self.cell(column), str):
                digits = undress(word)[0]
                # Accountants write a dash for 0.
                is_nil = digits == "-" and self.sheet.kinds[column] == "money" and is_dash_nil
                word = "0" if is_nil else plain_digits(digits, self.sheet.decimal_mark, what)
            return parse_number(word, what, signed)
        except ValueError as error:
            raise self.error(str(error)) from None

    def share(self, column: str) -> float:
        """A number that may be written as a percentage."""
        if not (word := self.text(column)).endswith("%"):
            return self.number(column)
        try:
            return parse_number(word[:-1].strip().replace(",", "."), column) / 100
        except ValueError as error:
            raise self.error(str(error)) from None

    def limit(self, column: str, blank: float | None = math.inf) -> float:
        """A number that may be unlimited."""
        cell = self.cell(column)
        if cell != "" and is_unlimited(cell):
            return math.inf
        if isinstance(cell, str) and cell.casefold() in UNCLEAR:
            raise self.error(f"the {column} {cell!r} is not a number: write 0, or inf for no limit")
        return self.number(column, blank)


@dataclass(eq=False)
class Sheet:
    grid: Grid
    header: Header
    layout: Layout
    columns: dict[str, Match]
    cells: dict[str, Cells]
    lines: Integers
    widths: Integers  # By row: how many cells it has.
    unused: dict[int, Cells] = field(default_factory=dict)  # By their place in the header.
    units: dict[str, str] = field(default_factory=dict)  # From a row below the header.
    decimal_mark: str | None = None
    factors: dict[str, Floats] = field(default_factory=dict)  # By row, to convert its unit.
    # Once rows have been switched off: the others' numbers from 1, and those rows' names.
    ordinals: Integers | None = None
    switched_off: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.kinds = {column.name: column.kind for column in self.layout.columns}

    @property
    def row_count(self) -> int:
        return len(self.lines)

    def row(self, position: int | np.integer) -> Row:
        return Row(self, int(position))

    @property
    def rows(self) -> Iterator[Row]:
        return (Row(self, position) for position in range(self.row_count))

    def rows_where(self, flags: Flags) -> Iterator[Row]:
        return map(self.row, np.flatnonzero(flags))

    def heading(self, column: str) -> str:
        return self.header.headings[self.columns[column].position]

    def error(self, cause: str) -> InputError:
        return self.grid.error(self.header.line, cause)

    def refuse(self, flags: Flags, cause: str) -> None:
        """Raise an error at the first of these rows, if there is one."""
        for row in self.rows_where(flags):
            raise row.error(cause)

    def note(self, kind: Kind, cause: str) -> None:
        note(kind, self.grid.label, cause)

    def called(self, flags: Flags) -> str:
        """Such as `line 4 and 12 more`."""
        more = int(flags.sum()) - 1
        return self.row(int(flags.argmax())).called + f" and {more:,} more" * (more > 0)

    def keep(self, flags: Flags) -> None:
        if flags.all():
            return
        self.lines, self.widths = self.lines[flags], self.widths[flags]
        self.cells = {column: cells.picked(flags) for column, cells in self.cells.items()}
        self.unused = {place: cells.picked(flags) for place, cells in self.unused.items()}
        self.factors = {column: factors[flags] for column, factors in self.factors.items()}
        self.ordinals = None if self.ordinals is None else self.ordinals[flags]

    def blank(self, flags: Flags, columns: Iterable[str]) -> None:
        for column in self.cells.keys() & columns if flags.any() else ():
            self.cells[column] = self.cells[column].blanked(flags)

    def rename(self, column: str, other: str) -> None:
        self.columns[other], self.cells[other] = self.columns.pop(column), self.cells.pop(column)
        if column in self.units:
            self.units[other] = self.units.pop(column)

    def take_unused(self, position: int, column: str) -> None:
        self.columns[column] = Match(Fit.QUALIFIED, column, position)
        self.cells[column] = self.unused.pop(position)

    def forget(self, column: str) -> None:
        del self.columns[column], self.cells[column]

    def leave_unused(self, column: str, reason: str = "", kind: Kind = "unused") -> None:
        if reason and self.holds(column):
            self.note(kind, f"the column {self.heading(column)!r} is not used, as {reason}")
        elif self.holds(column):
            self.unused[self.columns[column].position] = self.cells[column]
        if column in self.columns:
            self.forget(column)

    def leave_unused_if_words(self, *columns: str) -> None:
        """A column without a single number is about something else than its heading suggests."""
        for column in filter(self.holds, columns):
            if not any(map(may_be_number, self.cells[column].values)):
                self.leave_unused(column, "it holds no numbers")

    def numeric_columns(self) -> list[str]:
        return [column for column in self.columns if self.kinds[column] != "text"]

    def evidence(self) -> Evidence:
        """Coordinates are left out, since they are often pasted from elsewhere."""
        columns = [one for one in self.numeric_columns() if self.kinds[one] != "coordinate"]
        cells = (cell for column in columns for cell in self.cells[column].values)
        words = (cell for cell in cells if isinstance(cell, str) and not cell.isdigit())
        return Evidence.of(self.grid.label, self.header.delimiter, words)

    def filled(self, *columns: str) -> Flags:
        """By row: whether any of these columns has something."""
        flags = np.zeros(self.row_count, bool)
        for column in self.cells.keys() & columns:
            flags |= self.cells[column].filled
        return flags

    def holds(self, column: str) -> bool:
        return bool(self.filled(column).any())

    def where(self, column: str, test: Callable[[Cell], object]) -> Flags:
        if column not in self.cells:
            return np.zeros(self.row_count, bool)
        return self.cells[column].mapped(lambda cell: bool(test(cell)), bool)

    def texts(self, column: str) -> list[str]:
        if column not in self.cells:
            return [""] * self.row_count
        return self.cells[column].mapped(name_of).tolist()

    def each(self, column: str, function: Callable[[Row], Any]) -> np.ndarray:
        """The function's value for each row. It must depend on that column alone."""
        cells = self.cells[column]
        return np.array([function(self.row(first)) for first in cells.first_rows])[cells.codes]

    def numbers(self, column: str, blank: float | None = None) -> Floats:
        return self._numbers(column, blank, lambda row: row.number(column, blank))

    def limits(self, column: str, blank: float | None = math.inf) -> Floats:
        return self._numbers(column, blank, lambda row: row.limit(column, blank))

    def _numbers(self, column: str, blank: float | None, read: Callable[[Row], float]) -> Floats:
        """Plain numbers are read here, and every other cell by its row."""
        if column not in self.cells:
            return np.full(self.row_count, blank, float)
        cells, plain = self.cells[column], _WITH_POINT if self.decimal_mark == "." else _WHOLE
        values = np.array(
            [
                float(cell) if not isinstance(cell, str) or plain.fullmatch(cell) else math.nan
                for cell in cells.values
            ]
        )
        factors = self.factors.pop(column, None)
        for code in np.flatnonzero(~((values >= 0) & (values <= MAX_VALUE))):
            values[code] = read(self.row(cells.first_rows[code]))
        values = values[cells.codes]
        if factors is not None:
            self.factors[column] = factors
            values = np.array(list(map(_converted, values.tolist(), factors.tolist())))
            cause = f"once converted, the {column} is above the limit of {MAX_VALUE:g}"
            self.refuse(np.isfinite(values) & (values > MAX_VALUE), cause)
        return values

    def choices(
        self, column: str, words: Mapping[Meaning, str], is_vague: bool = False
    ) -> list[Meaning | None]:
        """Each row's choice, or None for a blank. The first of `words` is the default.

        A vague heading, or one that is not our own, may be about something else. Its column is left
        unused if it has words that we do not know, and none departs from the default.
        """
        meanings = [*words, None]
        return [meanings[place] for place in self._places(column, words, is_vague).tolist()]

    def numbered(self, column: str, words: Mapping[Any, str], is_vague: bool = False) -> Integers:
        """As `choices`, where they are whole numbers, with `BLANK` for None."""
        return np.array([*words, BLANK])[self._places(column, words, is_vague)]

    def flags(self, column: str) -> Flags:
        return self.numbered(column, dict(reversed(YES_OR_NO.items()))) == 1

    def _places(self, column: str, words: Mapping[Any, str], is_vague: bool) -> Integers:
        if column not in self.columns:
            return np.full(self.row_count, BLANK, np.int8)
        known = {one: at for at, text in enumerate(words.values()) for one in words_in(text)}
        places = self.cells[column].mapped(lambda cell: known.get(word_of(cell), BLANK), np.int8)
        for row in self.rows_where((places == BLANK) & self.filled(column)):
            cell = row.text(column)
            usual = " or ".join(text.split(",")[0] for text in words.values())
            usual = usual.replace("no or yes", "yes or no")
            is_vague |= Fit.EXACT < self.columns[column].fit < Fit.SLIP
            if not is_vague or (places > 0).any():
                raise row.error(f"{self.heading(column)!r} must be {usual}, not {cell!r}")
            self.leave_unused(column, f"{cell[:40]!r} is not {usual}")
            return np.full(self.row_count, BLANK, np.int8)
        return places

    def speaks_of(self, column: str, words: Mapping[Meaning, str]) -> bool:
        """Whether some cell is one of these choices, other than the default."""
        known = words_in(",".join(list(words.values())[1:]))
        return any(
            len(word) > 1 and word in known for word in map(word_of, self.cells[column].values)
        )
