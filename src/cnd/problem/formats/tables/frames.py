"""Data frames as tables. Their libraries are never imported here."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from cnd.errors import InputError
from cnd.problem.formats.tables.cells import Cell, text_of
from cnd.problem.formats.tables.columns import TRIPS
from cnd.problem.formats.tables.grids import Contents, Grid

_MAX_EXACT = 2**53  # A longer whole number is an id, which a float would round.
_MISSING = ("NAType", "NaTType", "NoneType")


def grid_of(label: str, table: Any) -> Grid:
    """Of a pandas or Polars frame, a dict of columns, or a list of dicts. Rows count from 0."""
    if label == "commodities":
        table = _as_trips(table)
    if hasattr(table, "collect"):
        table = table.collect()
    header: list[Cell] = [text_of(_cell(heading)) for heading in _contents(label, table)[0]]

    def load() -> Contents:
        rows = ([*map(_cell, row)] for row in _contents(label, table)[1])
        return Contents(chain([header], rows))

    return Grid(label, load, first_number=-1)


def _contents(label: str, table: Any) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    if hasattr(table, "iter_rows"):
        return list(table.columns), table.iter_rows()
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    if hasattr(table, "itertuples"):
        return _pandas_contents(table)
    if isinstance(table, Mapping) and all(map(is_column, table.values())):
        if len({len(column) for column in table.values()}) > 1:
            raise InputError(f"{label}: its columns differ in length")
        return list(table), zip(*table.values(), strict=True)
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        headings = list(dict.fromkeys(heading for row in table for heading in row))
        return headings, ([row.get(heading) for heading in headings] for row in table)
    raise InputError(
        f"{label} must be a pandas or Polars frame, a dict of columns or a list of dicts, not"
        f" {type(table).__name__}" + "; cnd.read takes a path" * isinstance(table, str)
    )


def _as_trips(table: Any) -> Any:
    if isinstance(table, Mapping) and all(isinstance(pair, tuple) for pair in table):
        table = [(*pair, demand) for pair, demand in table.items()]
    if isinstance(table, list | tuple) and all(is_column(row) and len(row) == 3 for row in table):
        return [dict(zip((*TRIPS.keys, "demand"), row, strict=True)) for row in table]
    return table


def is_column(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | Mapping)


def _pandas_contents(frame: Any) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    """The index is a column too, unless it merely counts the rows."""
    index, headings = frame.index, list(frame.columns)
    rows = frame.itertuples(index=False, name=None)
    is_matrix = len(index) > 0 and set(headings) <= set(index)
    is_counter = index.dtype.kind in "iu" and index.name is None and not is_matrix
    if is_counter or index.name in headings:
        return headings, rows
    levels = [name or ("" if "id" in headings else "id") for name in index.names]
    keys = index if len(levels) > 1 else ([key] for key in index)
    return levels + headings, ([*key, *row] for key, row in zip(keys, rows, strict=True))


def _cell(value: Any) -> Cell:
    if type(value) is str:
        return value.strip()
    if type(value) is float:
        return "" if math.isnan(value) else value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer) and abs(int(value)) >= _MAX_EXACT:
        return str(value)
    if isinstance(value, Real | Decimal):
        return "" if math.isnan(value) else float(value)
    return "" if type(value).__name__ in _MISSING else str(value).strip()
