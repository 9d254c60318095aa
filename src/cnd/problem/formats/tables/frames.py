"""Data frames and graphs as tables. Their libraries are never imported here."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from cnd.errors import InputError
from cnd.problem.formats.tables.columns import ARCS, TRIPS
from cnd.problem.formats.tables.grids import Cell, Grid, text_of
from cnd.problem.formats.tables.headings import Renaming, match_headings

_MAX_EXACT = 2**53  # A longer whole number is an id, which a float would round.
_ENDS = ("from", "to", "source", "target")  # Left over from the table that a graph was made of.
_MISSING = ("NAType", "NaTType", "NoneType")


def grid_of(label: str, table: Any) -> Grid:
    """Of a pandas or Polars frame, a dict of columns, or a list of dicts. Rows count from 0."""
    headings, rows = _contents(label, table)
    header: list[Cell] = [text_of(_cell(heading)) for heading in headings]
    return Grid(label, lambda: [header, *([*map(_cell, row)] for row in rows)], first_number=-1)


def _contents(label: str, table: Any) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    if label == "commodities":
        table = _as_trips(table)
    if hasattr(table, "collect"):
        table = table.collect()
    if hasattr(table, "iter_rows"):
        return list(table.columns), table.iter_rows()
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    if hasattr(table, "itertuples"):
        return _pandas_contents(table)
    if isinstance(table, Mapping) and all(map(_is_column, table.values())):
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
    if isinstance(table, list | tuple) and all(_is_column(row) and len(row) == 3 for row in table):
        return [dict(zip((*TRIPS.keys, "demand"), row, strict=True)) for row in table]
    return table


def _is_column(values: Any) -> bool:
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
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer) and abs(int(value)) >= _MAX_EXACT:
        return str(value)
    if isinstance(value, Real | Decimal):
        return "" if math.isnan(value) else float(value)
    return "" if type(value).__name__ in _MISSING else str(value).strip()


def tables_of_graph(graph: Any, renaming: Renaming) -> tuple[list[dict], list[dict]]:
    """The arcs and nodes of a networkx graph, with their attributes as columns."""
    if not all(hasattr(graph, name) for name in ("is_directed", "edges", "nodes")):
        raise InputError(f"the graph must be one of networkx, not {type(graph).__name__}")
    arcs = []
    edges = graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True)
    for tail, head, *key, data in edges:
        arc = {"from": tail, "to": head} | {one: data[one] for one in data if one not in _ENDS}
        if key and not isinstance(key[0], int):
            arc.setdefault("name", key[0])
        if not graph.is_directed():
            arc["two_way"] = True
        arcs.append(arc)
    _take_weight_as_cost(arcs, renaming)
    nodes = []
    for node, data in graph.nodes(data=True):
        row = {one: data[one] for one in data if one not in ("pos", "name", "node")}
        if _is_column(data.get("pos")):
            row |= dict(zip("xy", data["pos"], strict=False))
        nodes.append(row | {"id": node})
    return arcs, nodes


def _take_weight_as_cost(arcs: list[dict], renaming: Renaming) -> None:
    """As networkx's own flow algorithms do."""
    headings = list({str(heading) for arc in arcs for heading in arc})
    found = {match.column for match in match_headings(headings, ARCS, "arcs", renaming)}
    if not found & {"unit_cost", "cost"} and renaming.meaning("arcs", "weight") is None:
        for arc in arcs:
            if "weight" in arc:
                arc["unit_cost"] = arc.pop("weight")
