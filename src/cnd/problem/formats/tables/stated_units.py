"""The units that a table states: in its headings, in its rows, and beside its numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats
from cnd.problem.formats.tables.cells import Cell, Cells, text_of
from cnd.problem.formats.tables.numerals import undress
from cnd.problem.formats.tables.ratios import Ratios
from cnd.problem.formats.tables.sheet import Sheet, is_unlimited
from cnd.problem.formats.tables.units import Unit, is_plain_unit, unit_of

ROLES = {
    "flow": ("demand", "quantity", "supply", "limit", "routing_unit"),
    "room": ("capacity", "existing_capacity"),
    "price": ("unit_cost", "shortage_price"),
    "lump": ("fixed_cost", "cost", "setup_cost", "sunk_cost"),
    "size": ("unit_size",),
    "time": ("max_time", "time"),
    "length": ("length",),
}
# The columns in which a row may name the unit of its cells of that kind.
_UNIT_COLUMNS = {"amount": ("unit", "time_base"), "money": ("currency",)}
_UNIT_HEADING = re.compile(r"(unit|units|uom|basis|currency)\W*$", re.IGNORECASE)
_PLAIN = re.compile(r"[0-9.]*[1-9][0-9.]{0,9}")


@dataclass(eq=False)
class Part:
    """The cells of a column that have one unit."""

    sheet: Sheet
    column: str
    rows: Flags
    unit: Unit
    beside: str  # What its cells or rows say of the unit.
    factor: Fraction = Fraction(1)
    by_row: Floats | None = None  # A further factor.
    reasons: list[str] = field(default_factory=list)

    @property
    def called(self) -> str:
        return repr(self.sheet.heading(self.column)) + f" in {self.beside}" * bool(self.beside)

    def multiply(self, factor: Fraction, reason: str) -> None:
        if factor != 1:
            self.factor *= factor
            self.reasons.append(reason)

    def guess(self, taken: str) -> None:
        self.sheet.note("guess", f"the column {self.called} {taken}")

    def error(self, cause: str) -> InputError:
        row = next(self.sheet.rows_where(self.rows))
        return (row if self.beside else self.sheet).error(f"the column {self.called} {cause}")


def settle_unit_columns(sheet: Sheet) -> None:
    """The cells of a column of units show whether they are those of money or of amounts."""
    if "unit" not in sheet.kinds:
        return
    if sheet.holds("period") and all(_is_time_base(one) for one in _words(sheet.cells["period"])):
        sheet.rename("period", "time_base")
        sheet.kinds["time_base"] = "text"
    stated = {sheet.columns[one].position for one in ("unit", "currency") if one in sheet.columns}
    for column in ("unit", "currency"):
        sheet.leave_unused(column)
    for position, cells in sorted(sheet.unused.items()):
        is_named = position in stated or _UNIT_HEADING.search(sheet.header.headings[position])
        words = _words(cells) if is_named else []
        if any(map(is_plain_unit, words)):
            has_amounts = "amount" in map(sheet.kinds.get, sheet.columns)
            is_money = not has_amounts or any(
                unit_of(word, "money").currency or unit_of(word, "amount").per for word in words
            )
            if (column := "currency" if is_money else "unit") not in sheet.columns:
                sheet.take_unused(position, column)


def _words(cells: Cells) -> list[str]:
    return [text_of(cell) for cell in cells.values if cell != ""]


def _is_time_base(word: str) -> bool:
    """`weekly` or `per day`, as opposed to the name of a period."""
    return len(word) > 2 and is_plain_unit(word) and bool(unit_of(word, "amount").period)


def parts_of(sheet: Sheet, column: str, ratios: Ratios) -> Iterator[Part]:
    """Cells that are blank, 0 or unlimited are left out, since they are so in any unit."""
    if column not in sheet.columns:
        return
    kind, cells = sheet.kinds[column], sheet.cells[column]
    stated = unit_of(f"({sheet.units.get(column, '')})", kind)
    stated = stated.over(unit_of(sheet.columns[column].unit, kind))
    words: dict[str | None, int] = {}
    codes = cells.mapped(lambda cell: words.setdefault(_beside(cell), len(words)), int)
    by_row = _units_by_row(sheet, kind)
    row_words = [text_of(cell) for cell in by_row.values] if by_row else [""]
    codes = codes * len(row_words) + (by_row.codes if by_row else 0)
    for code in np.unique(codes).tolist():
        beside, in_row = list(words)[code // len(row_words)], row_words[code % len(row_words)]
        if beside is None:
            continue
        of_row = unit_of(f"({in_row})", kind)
        if column in ROLES["lump"] and "unit_cost" in sheet.columns:  # `per t` is the latter's.
            of_row = of_row._replace(per="", per_scale=Fraction(1))
        unit = unit_of(f"({beside})", kind).over(of_row).over(stated)
        if ratios.knows(unit.unknown):
            unit = unit.over(
                Unit(per=unit.unknown) if kind == "money" else Unit(measure=unit.unknown)
            )
        yield Part(sheet, column, codes == code, unit, beside or in_row)


def _units_by_row(sheet: Sheet, kind: str) -> Cells | None:
    columns = [column for column in _UNIT_COLUMNS.get(kind, ()) if column in sheet.columns]
    if not columns:
        return None
    return Cells.of(
        [" ".join(words).strip() for words in zip(*map(sheet.texts, columns), strict=True)]
    )


def _beside(cell: Cell) -> str | None:
    if isinstance(cell, str) and _PLAIN.fullmatch(cell) and len(cell) < 16:
        return ""
    if not isinstance(cell, str):
        return None if not cell or is_unlimited(cell) else ""
    digits, unit = undress(cell)
    return None if is_unlimited(cell) or not digits.strip("0.,-") else unit
