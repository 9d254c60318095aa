"""The rows of a table that are not data: units below the header, and totals."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice

import numpy as np

from cnd.problem.formats.tables.cells import UNCALCULATED, text_of
from cnd.problem.formats.tables.numerals import undress
from cnd.problem.formats.tables.sheet import Row, Sheet, is_unlimited

_TOTAL = re.compile(
    r"\b((grand |sub-?)?totals?|sum|summe|gesamt|gesamtsumme|totaal|totale)\b:?|合計|総計|Σ",
    re.IGNORECASE,
)
# What a row of units has under a column of names.
_NO_UNIT = re.compile(
    r"\W*|[(\[].*[)\]]|units?:?|text|string|name|id|code|node|city|town|site|n/a", re.IGNORECASE
)
_NO_SUM = ("-", UNCALCULATED)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def remove_units_row(sheet: Sheet) -> None:
    for row in islice(sheet.rows, 1):
        units = {column: row.text(column) for column in sheet.numeric_columns() if row.has(column)}
        keys = [row.text(column) for column in sheet.layout.keys if row.has(column)]
        if not units or not all(map(_NO_UNIT.fullmatch, keys)):
            return
        # Without a name in the row, even `1000 EUR` is a unit.
        if all(_is_unit(unit) or (not keys and undress(unit)[1]) for unit in units.values()):
            sheet.units = units
            sheet.keep(np.arange(sheet.row_count) > 0)


def _is_unit(text: str) -> bool:
    return not is_unlimited(text) and not re.fullmatch(r"[+-]?[\d.,' ]+(e.?\d+)?", undress(text)[0])


def remove_totals(sheet: Sheet) -> None:
    """A total must add up, to that of all rows above it or of those since the last total."""
    is_data, group_start = np.ones(sheet.row_count, bool), 0
    is_suspect = np.zeros(sheet.row_count, bool)
    for key in sheet.layout.keys:
        is_suspect |= sheet.where(key, lambda cell: cell == "" or _TOTAL.search(text_of(cell)))
    for row in sheet.rows_where(is_suspect):
        if not row.position or not _is_total_row(row, row.position == sheet.row_count - 1):
            continue
        above = np.flatnonzero(is_data[: row.position])
        for column in filter(row.has, sheet.numeric_columns()):
            is_summed = sheet.kinds[column] in ("money", "amount")
            if is_summed and undress(row.text(column))[0] not in _NO_SUM:
                _check_total(row, column, above[above >= group_start], above)
        is_data[row.position], group_start = False, row.position
    sheet.keep(is_data)


def _check_total(total: Row, column: str, group: np.ndarray, above: np.ndarray) -> None:
    sheet = total.sheet
    # A spreadsheet's sum counts a merged cell once.
    is_covered = sheet.grid.covered(sheet.lines, sheet.columns[column].position)
    for rows in (group, group[~is_covered[group]], above[~is_covered[above]]):
        if adds_up(_value(total, column), [_value(sheet.row(one), column) for one in rows]):
            return
    require_total(total, column, [_value(sheet.row(one), column) for one in above])


def _is_total_row(row: Row, is_last: bool) -> bool:
    sheet = row.sheet
    keys = [text_of(row.cell(key)) for key in sheet.layout.keys if key in sheet.columns]
    is_merged = len(keys) > 1 and len(set(keys)) == 1 and bool(_TOTAL.search(keys[0]))
    if all(keys):
        # A node may well be called Total, but not also lie at the sum of the others' coordinates.
        places = [one for one in sheet.numeric_columns() if sheet.kinds[one] == "coordinate"]
        return (is_merged or all(map(is_total, keys))) and (
            any(map(row.has, set(sheet.numeric_columns()) - set(places)))
            or (is_last and bool(places) and all(_is_sum(row, column) for column in places))
        )
    if any(key and not _TOTAL.search(key) for key in keys):
        return False
    labels = [row.text(one) for one in sheet.columns if sheet.kinds[one] == "text" and row.has(one)]
    return any(map(_TOTAL.search, labels)) or (is_last and not labels)


def _is_sum(last: Row, column: str) -> bool:
    try:
        values = [one.number(column, 0, signed=True) for one in last.sheet.rows]
    except ValueError:
        return False
    return last.has(column) and adds_up(values[-1], values[:-1])


def _value(row: Row, column: str) -> float:
    """A spreadsheet's sum passes over words such as `unlimited`."""
    if row.has(column) and is_unlimited(row.cell(column)):
        return 0.0
    return row.number(column, 0, signed=True)


def require_total(row: Row, column: str, values: Sequence[float]) -> None:
    total = _value(row, column)
    is_price = column in ("unit_cost", "shortage_price")
    if not adds_up(total, values) and not (
        is_price and adds_up(total, [value / len(values) for value in values])
    ):
        raise row.error(
            f"this looks like a total, but the {column} adds up to {math.fsum(values):.12g}, not"
            f" {total:.12g}: is a row missing, or the total out of date?"
        )


def adds_up(total: float, values: Sequence[float]) -> bool:
    """Within the rounding of the numbers as they are shown."""
    steps = [_last_place(value) for value in values if value % 1]
    slack = (_last_place(total) + min(steps) * len(values) ** 0.5) / 2 if steps else 0.0
    return math.isclose(total, math.fsum(values), rel_tol=1e-9, abs_tol=slack)


def _last_place(value: float) -> float:
    return 10.0 ** int(Decimal(repr(value)).as_tuple().exponent) if value % 1 else 1.0
