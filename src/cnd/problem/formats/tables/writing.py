"""From a problem to tables, with only the columns that it needs."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.formats.tables.directions import DIRECTIONS
from cnd.problem.formats.tables.purchases import PURCHASES
from cnd.problem.instance import Instance
from cnd.problem.names import Names, numbers
from cnd.problem.problem import Links, Options, Problem, Purchase, Sites

Table = dict[str, Sequence[Any]]  # Cells by heading.

_WORKBOOK_DIGITS = 16  # The library rounds a number to so many.
_COLUMN_WIDTH = 16
MAX_SHEET_ROWS = 1_048_576
_MAX_CELL_LETTERS = 32_767


def tables_of(problem: Problem, names: Names) -> dict[str, Table]:
    """Every table, even one without rows, so that none is left over from an earlier problem."""
    is_plain = _are_plain(problem.links.purchase, problem.options, names.options)
    return {
        "nodes": _nodes(problem, names),
        "arcs": _arcs(problem, names, is_plain),
        "options": _options(problem, names, is_plain),
        "commodities": _commodities(problem, names),
        "rules": _rules(problem, names),
        "scenarios": _scenarios(problem, names),
    }


def _are_plain(purchase: np.ndarray, options: Options, names: Sequence[str]) -> np.ndarray:
    """Which links or sites have one size without a name, which can stand in their own row."""
    is_plain = np.bincount(options.link, minlength=len(purchase)) == 1
    is_plain &= purchase == Purchase.ONE_SIZE
    is_named = np.array([bool(name) for name in _padded(names, len(options.link))], bool)
    is_plain[options.link[is_named]] = False
    return is_plain


def _padded(names: Sequence[str], count: int) -> list[str]:
    return [*names[:count], *[""] * (count - len(names))]


def _labels(names: Sequence[str], count: int) -> Sequence[str]:
    return names if len(names) >= count else numbers(count)


def _blank_if_unlimited(values: np.ndarray) -> list[Any]:
    return ["" if math.isinf(value) else value for value in values.tolist()]


def _yes_or_no(flags: np.ndarray) -> list[str]:
    return ["yes" if flag else "no" for flag in flags.tolist()]


def _picked(names: Sequence[str], positions: np.ndarray) -> list[str]:
    return [names[position] for position in positions]


def _nodes(problem: Problem, names: Names) -> Table:
    table: Table = {"name": names.nodes}
    if names.coordinates is not None:
        axes = ("longitude", "latitude") if names.is_geographic else ("x", "y")
        for axis, values in zip(axes, names.coordinates.T.tolist(), strict=True):
            table[axis] = ["" if math.isnan(value) else value for value in values]
    if sites := problem.sites:
        is_plain = _are_plain(sites.purchase, sites.options, names.site_options)
        own = {"unit_cost": sites.unit_cost.tolist()} | _purchases(sites, sites.options, is_plain)
        # A site that states its existing capacity is read as one, even if it changes nothing.
        own["existing_capacity"] = sites.existing_capacity.tolist()
        for heading, cells in own.items():
            by_node = dict(zip(sites.node.tolist(), cells, strict=True))
            table[heading] = [by_node.get(node, "") for node in range(problem.node_count)]
    if problem.transit is not None:
        table["transit"] = _yes_or_no(problem.transit)
    return table


def _base_cost(problem: Problem) -> np.ndarray:
    return np.atleast_2d(problem.links.unit_cost).max(axis=0, initial=0)


def _arcs(problem: Problem, names: Names, is_plain: np.ndarray) -> Table:
    links = problem.links
    table: Table = {
        "name": names.arcs,
        "from": _picked(names.nodes, links.tail),
        "to": _picked(names.nodes, links.head),
        "unit_cost": _base_cost(problem).tolist(),
    }
    if links.direction.any():
        table["direction"] = _words(links.direction, DIRECTIONS)
    table |= _purchases(links, problem.options, is_plain)
    if problem.pays_larger is not None:
        table["pays_larger"] = _yes_or_no(problem.pays_larger)
    if problem.time is not None or problem.max_time is not None:
        table["time"] = problem.column("time").tolist()
    if (groups := problem.risk_group) is not None:
        labels = _labels(names.risk_groups, groups.max() + 1)
        table["risk_group"] = ["" if one == NO_RISK_GROUP else labels[one] for one in groups]
    return table


def _words(kinds: np.ndarray, words: Mapping[Any, str]) -> list[str]:
    first = {kind: text.split(",")[0] for kind, text in words.items()}
    return [first[kind] for kind in kinds.tolist()]


def _purchases(buyers: Links | Sites, options: Options, is_plain: np.ndarray) -> Table:
    """A plain link or site has its one size in its own row."""
    capacity, fixed_cost = np.full((2, len(is_plain)), "", object)
    capacity[np.bincount(options.link, minlength=len(is_plain)) == 0] = 0
    own = is_plain[options.link]
    capacity[is_plain], fixed_cost[is_plain] = options.capacity[own], options.cost[own]
    table: Table = {}
    if (capacity != "").any():
        table |= {"capacity": capacity.tolist(), "fixed_cost": fixed_cost.tolist()}
    for column in ("existing_capacity", "sunk_cost", "setup_cost"):
        if (values := getattr(buyers, column)).any():
            table[column] = values.tolist()
    if buyers.must_build.any():
        table["must_build"] = _yes_or_no(buyers.must_build)
    if buyers.purchase.any():
        table["purchase"] = _words(buyers.purchase, PURCHASES)
    return table


def _options(problem: Problem, names: Names, is_plain: np.ndarray) -> Table:
    rows = [
        (names.arcs[at], "", *rest)
        for at, *rest in _listed(problem.options, names.options, is_plain)
    ]
    if sites := problem.sites:
        is_plain = _are_plain(sites.purchase, sites.options, names.site_options)
        listed = _listed(sites.options, names.site_options, is_plain)
        rows += [("", names.nodes[sites.node[at]], *rest) for at, *rest in listed]
    headings = "link", "site", "name", "capacity", "cost"
    table: Table = {one: [row[at] for row in rows] for at, one in enumerate(headings)}
    return {one: cells for one, cells in table.items() if one not in ("site", "name") or any(cells)}


def _listed(options: Options, names: Sequence[str], is_plain: np.ndarray) -> list[tuple]:
    called = _padded(names, len(options.link))
    return [
        (options.link[at], called[at], options.capacity[at], options.cost[at])
        for at in np.flatnonzero(~is_plain[options.link]).tolist()
    ]


def _commodities(problem: Problem, names: Names) -> Table:
    sources, sinks = problem.sources, problem.sinks
    prices = problem.column("sink_price")
    table: Table
    if (
        np.array_equal(sources.commodity, np.arange(problem.commodity_count))
        and np.array_equal(sources.commodity, sinks.commodity)
        and np.array_equal(sources.amount, sinks.amount)
    ):
        commodity = sinks.commodity
        table = {
            "name": names.commodities,
            "origin": _picked(names.nodes, sources.node),
            "destination": _picked(names.nodes, sinks.node),
            "demand": sinks.amount.tolist(),
        }
    else:
        rows = [(*end, "") for end in zip(*vars(sources).values(), strict=True)]
        rows += [(*end[:2], "", end[2]) for end in zip(*vars(sinks).values(), strict=True)]
        order = np.argsort([row[0] for row in rows], kind="stable")
        owners, nodes, supply, demand = zip(*(rows[at] for at in order), strict=True)
        commodity = np.array(owners)
        prices = np.append(np.full(len(sources.node), np.inf), prices)[order]
        table = {
            "commodity": _picked(names.commodities, commodity),
            "node": _picked(names.nodes, np.array(nodes)),
            "supply": supply,
            "demand": demand,
        }
    if np.isfinite(prices).any():
        table["shortage_price"] = _blank_if_unlimited(prices)
    for column in ("unit_size", "max_hops", "max_time"):
        if column in problem.features:
            table[column] = _blank_if_unlimited(problem.column(column)[commodity])
    if problem.scenario_weight is not None:
        labels = _labels(names.scenarios, problem.scenario_count)
        table["scenario"] = _picked(labels, problem.column("scenario")[commodity])
    if problem.survive != "nothing":
        table["survive"] = [problem.survive] * len(commodity)
    if (problem.routing_unit != 1).any():
        table["routing_unit"] = problem.routing_unit[commodity].tolist()
    if problem.routing != "split":
        table["routing"] = [problem.routing] * len(commodity)
    return table


def _scenarios(problem: Problem, names: Names) -> Table:
    weights = [] if problem.scenario_weight is None else problem.scenario_weight.tolist()
    return {"name": _labels(names.scenarios, len(weights))[: len(weights)], "weight": weights}


def _rules(problem: Problem, names: Names) -> Table:
    costs, limits = problem.unit_costs(), problem.flow_limit
    if limits is None and problem.links.unit_cost.ndim == 1:
        return {"commodity": [], "arc": [], "unit_cost": [], "limit": []}
    differs = costs != _base_cost(problem)
    is_limited = np.zeros_like(differs)
    if limits is not None:
        basic = replace(problem, routing="split", survive="nothing").simplest()
        is_basic = isinstance(basic, Instance)
        is_limited = limits != (problem.options.capacity if is_basic else problem.demand[:, None])
    commodity, link = np.nonzero(differs | is_limited)
    return {
        "commodity": _picked(names.commodities, commodity),
        "arc": _picked(names.arcs, link),
        "unit_cost": costs[commodity, link].tolist(),
        "limit": [
            limits[cell] if limits is not None and is_limited[cell] else ""
            for cell in zip(commodity, link, strict=True)
        ],
    }


def row_count(table: Table) -> int:
    return len(next(iter(table.values())))


def workbook_fault(tables: Mapping[str, Table]) -> str | None:
    """Why a workbook cannot hold them. Its library would drop the excess in silence."""
    for name, table in tables.items():
        if (count := row_count(table)) >= MAX_SHEET_ROWS:
            return f"the {name} have {count:,} rows, and a sheet holds {MAX_SHEET_ROWS - 1:,}"
    for cell in (cell for table in tables.values() for cells in table.values() for cell in cells):
        if isinstance(cell, str) and len(cell) > _MAX_CELL_LETTERS:
            return f"the name that begins with {cell[:20]!r} is longer than a cell holds"
    return None


def format_workbook(tables: Mapping[str, Table]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same problem, the same bytes.
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            if not row_count(table):
                continue
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(table) - 1, _COLUMN_WIDTH)
            for column, (heading, cells) in enumerate(table.items()):
                sheet.write_string(0, column, heading, bold)
                for row, cell in enumerate(cells, start=1):
                    _write_cell(sheet, row, column, cell)
    return output.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: str | float) -> None:
    if isinstance(cell, str):
        if cell:
            sheet.write_string(row, column, cell)
    elif math.isfinite(cell) and float(f"{cell:.{_WORKBOOK_DIGITS}g}") == cell:
        sheet.write_number(row, column, cell)
    else:
        sheet.write_string(row, column, repr(float(cell)))
