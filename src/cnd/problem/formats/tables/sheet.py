"""A table whose columns are known, and its rows as names, numbers and choices."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from cnd.errors import InputError
from cnd.problem.formats.notes import Kind, note
from cnd.problem.formats.tables.columns import Layout
from cnd.problem.formats.tables.grids import UNCALCULATED, Cell, Grid, Header, text_of
from cnd.problem.formats.tables.headings import (
    Fit,
    Match,
    key_of,
    nearest_column,
)
from cnd.problem.formats.tables.numerals import Evidence, plain_digits, undress
from cnd.problem.formats.tables.units import Ledger, families_of
from cnd.problem.formats.text import parse_number

Meaning = TypeVar("Meaning")

_UNLIMITED = {"inf", "+inf", "infinity", "infinite", "∞", "unlimited", "no limit", "unbounded"}
_UNLIMITED |= {"uncapacitated", "unconstrained", "unbegrenzt"}
_UNCLEAR = {"-", "na", "n/a", "nan", "none", "null"}
_AS_GOOD_AS_UNLIMITED = 1e20  # As in solvers' files.
YES_OR_NO = {
    True: "yes, y, true, t, 1, x, ✓, ✔, ja, j, wahr, oui, vrai, si, sí",
    False: "no, n, false, f, 0, -, nein, falsch, non, faux",
}


def is_unlimited(cell: Cell) -> bool:
    word = text_of(cell).casefold()
    try:
        return word in _UNLIMITED or float(word) >= _AS_GOOD_AS_UNLIMITED
    except ValueError:
        return False


def _may_be_number(cell: Cell) -> bool:
    """An error of a spreadsheet may stand for one."""
    if not isinstance(cell, str) or is_unlimited(cell):
        return True
    return cell[0] == "#" or any(sign.isdigit() for sign in cell)


def word_of(cell: Cell) -> str:
    """A cell as one of a few choices: `Two-way.` is `twoway`, and `1.0` is `1`."""
    text = text_of(cell).strip().removesuffix(".0")
    return text if text[:1] in "-<" and len(text) < 4 else key_of(text) or text


@dataclass(frozen=True)
class Row:
    sheet: "Sheet"
    line: int
    cells: dict[str, Cell]  # A row that ends early lacks its last columns.

    def error(self, cause: str) -> InputError:
        return self.sheet.grid.error(self.line, cause)

    @property
    def called(self) -> str:
        return f"{self.sheet.grid.line_word} {self.line}"

    def has(self, column: str) -> bool:
        return self.cells.get(column, "") != "" and column in self.sheet.columns

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error(f"the {column} cell is empty")
        return unicodedata.normalize("NFC", text_of(self.cells[column]))

    def number(self, column: str, blank: float | None = None, signed: bool = False) -> float:
        """A blank cell is an error, unless `blank` gives its value."""
        is_cut_short = column in self.sheet.columns and column not in self.cells
        if blank is not None and not self.has(column) and not (is_cut_short and blank):
            return blank
        if self.cells.get(column) == UNCALCULATED:
            raise self.error(
                f"the {column} is a formula with no stored value: open and save the workbook"
            )
        word, what, kind = self.text(column), column.replace("_", " "), self.sheet.kinds[column]
        try:
            if isinstance(self.cells[column], str):
                digits, unit = undress(word)
                if unit:
                    self.sheet.ledger.enter(kind, unit, self.sheet.grid.place(self.line))
                is_nil = digits == "-" and kind == "money" and not blank  # As accountants write 0.
                word = "0" if is_nil else plain_digits(digits, self.sheet.decimal_mark, what)
            return parse_number(word, what, signed)
        except ValueError as error:
            raise error if isinstance(error, InputError) else self.error(str(error)) from None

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
        if self.has(column) and is_unlimited(self.cells[column]):
            return math.inf
        if self.has(column) and self.text(column).casefold() in _UNCLEAR:
            word = self.text(column)
            raise self.error(f"the {column} {word!r} is not a number: write 0, or inf for no limit")
        return self.number(column, blank)


@dataclass
class Sheet:
    grid: Grid
    header: Header
    layout: Layout
    columns: dict[str, Match]
    rows: list[Row] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)  # The positions of columns that hold something.
    units: dict[str, str] = field(default_factory=dict)
    decimal_mark: str | None = None
    ledger: Ledger = field(default_factory=Ledger)

    def __post_init__(self) -> None:
        self.kinds = {column.name: column.kind for column in self.layout.columns}

    def heading(self, column: str) -> str:
        return self.header.headings[self.columns[column].position]

    def error(self, cause: str) -> InputError:
        return self.grid.error(self.header.line, cause)

    def note(self, kind: Kind, cause: str) -> None:
        note(kind, self.grid.label, cause)

    def holds(self, column: str) -> bool:
        return column in self.columns and any(row.has(column) for row in self.rows)

    def leave_unused_if_words(self, *columns: str) -> None:
        """A column without a single number is about something else than its heading suggests."""
        for column in filter(self.holds, columns):
            cells = (row.cells[column] for row in self.rows if row.has(column))
            if not any(map(_may_be_number, cells)):
                self.leave_unused(column)

    def numeric_columns(self) -> list[str]:
        return [column for column in self.columns if self.kinds[column] != "text"]

    def evidence(self) -> Evidence:
        """Coordinates are left out, since they are often pasted from elsewhere."""
        columns = [one for one in self.numeric_columns() if self.kinds[one] != "coordinate"]
        cells = (row.cells.get(column, "") for row in self.rows for column in columns)
        words = (cell for cell in cells if isinstance(cell, str))
        return Evidence.of(self.grid.label, self.header.delimiter, words)

    def rename(self, column: str, other: str) -> None:
        self.columns[other] = self.columns.pop(column)
        for row in self.rows:
            if column in row.cells:
                row.cells[other] = row.cells[column]

    def leave_unused(self, column: str, reason: str = "") -> None:
        if reason:
            self.note("unused", f"the column {self.heading(column)!r} is not used, as {reason}")
            del self.columns[column]
        else:
            self.unused.append(self.columns.pop(column).position)

    def choices(
        self, column: str, words: Mapping[Meaning, str], is_vague: bool = False
    ) -> list[Meaning | None]:
        """Each row's choice, or None for a blank. The first of `words` is the default.

        A vague heading, or one that is not our own, may be about something else. Its column is left
        unused if it has words that we do not know, and none departs from the default.
        """
        if column not in self.columns:
            return [None] * len(self.rows)
        known = {
            word_of(one): meaning for meaning, text in words.items() for one in text.split(",")
        }
        chosen = [known.get(word_of(row.cells.get(column, ""))) for row in self.rows]
        strange = [
            row
            for row, one in zip(self.rows, chosen, strict=True)
            if one is None and row.has(column)
        ]
        is_vague |= Fit.EXACT < self.columns[column].fit < Fit.SLIP
        if strange and is_vague and set(chosen) <= {None, next(iter(words))}:
            self.leave_unused(column)
        elif strange:
            usual = " or ".join(text.split(",")[0] for text in words.values())
            cell = strange[0].text(column)
            raise strange[0].error(f"{self.heading(column)!r} must be {usual}, not {cell!r}")
        return chosen if column in self.columns else [None] * len(self.rows)

    def speaks_of(self, column: str, words: Mapping[Meaning, str]) -> bool:
        """Whether some cell is one of these choices, other than the default."""
        known = {word_of(one) for text in list(words.values())[1:] for one in text.split(",")}
        return any(
            len(word := word_of(row.cells.get(column, ""))) > 1 and word in known
            for row in self.rows
        )

    def flags(self, column: str) -> list[bool]:
        return [bool(flag) for flag in self.choices(column, YES_OR_NO)]

    def enter_units(self, ledger: Ledger) -> None:
        self.ledger = ledger
        for column in self.numeric_columns():
            for unit in filter(None, (self.columns[column].unit, self.units.get(column))):
                ledger.enter(self.kinds[column], unit, f"{self.grid.label}, {column}")
                if self.kinds[column] != "coordinate" and (
                    families_of(unit).keys() & {"scale", "distance"}
                ):
                    self.note("guess", f"the {column} is in {unit!r}, but is taken as it stands")

    def warn_of_unused(self) -> None:
        for position in sorted(self.unused):
            if heading := self.header.headings[position]:
                nearest = nearest_column(heading, self.layout)
                if nearest in self.columns:
                    nearest += f", for which {self.heading(nearest)!r} is used"
                self.note(
                    "unused",
                    f"the column {heading!r} is not used; the nearest that we know is {nearest}",
                )
            elif position:  # A first column without a heading counts the rows.
                self.note("unused", f"column {position + 1} has no heading, and is not used")
