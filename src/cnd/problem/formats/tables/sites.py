"""The nodes that cost something to open or to use, or that limit what leaves them."""

import math
import re
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.formats.tables.cells import text_of
from cnd.problem.formats.tables.columns import SITES
from cnd.problem.formats.tables.headings import Fit
from cnd.problem.formats.tables.naming import Index, names_in, some
from cnd.problem.formats.tables.purchases import Purchases, read_purchases
from cnd.problem.formats.tables.sheet import UNCLEAR, YES_OR_NO, Row, Sheet
from cnd.problem.problem import Options, Sites

_TERMS = ("fixed_cost", "unit_cost", "existing_capacity", "sunk_cost", "setup_cost")
SITE_NUMBERS = ("capacity", *_TERMS)
_SITE_WORDS = ("existing", "must_build", "purchase", "modular")


class Places(NamedTuple):
    """The table of nodes, or one of sites."""

    sheet: Sheet
    node: Integers  # By row.
    is_open: Flags  # By row: it is not switched off.

    @classmethod
    def of_sites(cls, sheet: Sheet, nodes: Index, is_open: Flags) -> "Places":
        column = max(
            (one for one in ("name", "id") if one in sheet.columns),
            key=lambda one: sum(bool(nodes.matches(name)) for name in names_in(sheet, one)),
        )
        return cls(sheet, nodes.find_each(sheet, column), is_open)

    @classmethod
    def of_balances(cls, sheet: Sheet, nodes: Index, has_entry: Flags) -> list["Places"]:
        """Supplies may stand beside their plants' costs, which every row of a plant repeats."""
        node = nodes.find_each(sheet, "node")
        _, first, same = np.unique(node, return_index=True, return_inverse=True)
        for column in filter(sheet.holds, ("fixed_cost", "unit_cost")):
            costs = sheet.numbers(column, 0)
            if (costs != costs[first][same]).any():
                sheet.leave_unused(column, "a site has one cost for all its goods", "rule")
            elif column == "unit_cost" and (has_entry[node] & (costs > 0)).any():
                reason = "a site's unit cost would be paid for goods that pass through it too"
                sheet.leave_unused(column, reason, "rule")
            else:
                sheet.blank((first[same] != np.arange(len(node))) | (costs == 0), [column])
        is_open = np.ones(len(node), bool)
        return [cls(sheet, node, is_open)] if sheet.filled(*SITE_NUMBERS).any() else []


class SiteTable(NamedTuple):
    sites: Sites | None
    option_names: tuple[str, ...]
    supplies: dict[int, float]  # By node: the supply that its capacity stands for.


def settle_site_columns(sheet: Sheet, has_options: bool) -> None:
    sheet.leave_unused_if_words(*SITE_NUMBERS)
    is_unclear = {
        column: sheet.where(column, lambda cell: text_of(cell).casefold() in UNCLEAR)
        for column in SITE_NUMBERS
    }
    # Dashes and the like mark a node that is no site, if it has no number at all.
    is_plain = ~np.any([sheet.filled(one) & ~is_unclear[one] for one in SITE_NUMBERS], axis=0)
    if (is_unlimited := is_plain & is_unclear["capacity"]).any():
        cause = (
            f"a node whose capacity is no number has no limit, as on {sheet.called(is_unlimited)}"
        )
        sheet.note("guess", cause)
    sheet.blank(is_plain, SITE_NUMBERS)
    for column in filter(sheet.holds, ("capacity", "fixed_cost")):
        heading = sheet.heading(column)
        if sheet.columns[column].fit > Fit.EXACT and not re.search("cap|cost|fix", heading.lower()):
            sheet.note("guess", f"the column {heading!r} is read as the {column} of a site")
    if not has_options and not sheet.filled(*SITE_NUMBERS).any():
        for column in _SITE_WORDS:
            sheet.leave_unused(column, "no node has a capacity or a cost")


def read_transit(tables: Sequence[Places], node_count: int) -> Flags:
    transit = np.ones(node_count, bool)
    for sheet, node, _ in tables:
        transit[node[sheet.numbered("transit", YES_OR_NO, is_vague=True) == 0]] = False
    return transit


def read_sites(
    tables: Sequence[Places],
    options: Sheet | None,
    nodes: Index,
    has_exit: Flags,
    may_supply: Flags,
    is_one_product: bool,
) -> SiteTable:
    """`may_supply` marks the nodes whose capacity is a supply: nothing can flow into them."""
    owners = _owners(tables, options, nodes)
    supplies: dict[int, float] = {}
    parts = []
    for table, is_owner in zip(tables, owners, strict=True):
        sheet, node, _ = table
        bought = read_purchases(
            sheet, options, partial(_rows_of_option, table, is_owner, nodes), "site"
        )
        capacity = sheet.limits("capacity")
        has_terms = np.any([sheet.limits(column, 0) > 0 for column in _TERMS], axis=0)
        has_terms |= bought.is_listed
        is_source = may_supply[node] & is_owner & (has_terms | sheet.filled(*SITE_NUMBERS))
        # Any other site holds its own limit, which is shared or depends on what is bought.
        is_only_supply = is_source & ~has_terms & is_one_product
        amounts = np.where(is_only_supply, capacity, math.inf)
        supplies |= dict(zip(node[is_source].tolist(), amounts[is_source].tolist(), strict=True))
        matters = (has_terms | np.isfinite(capacity)) & ~is_only_supply
        is_paid = bought.columns["must_build"] | (bought.columns["sunk_cost"] > 0)
        # A row that states an existing capacity is a site, even if it changes nothing.
        is_site = (matters & (has_exit[node] | is_paid)) | sheet.filled("existing_capacity")
        _tell(table, nodes, is_source, matters & ~is_site & (has_terms | (capacity > 0)))
        columns = bought.columns | {"node": node, "unit_cost": sheet.numbers("unit_cost", 0)}
        parts.append((bought._replace(columns=columns), is_site & is_owner))
    idle = [
        nodes.names[node] for node in np.flatnonzero(may_supply).tolist() if node not in supplies
    ]
    if supplies and idle:
        cause = (
            f"nothing can flow into {some(idle)}, and without a capacity nothing comes from there"
        )
        tables[0].sheet.note("guess", cause)
    return SiteTable(*_joined(parts), supplies)


def _owners(tables: Sequence[Places], options: Sheet | None, nodes: Index) -> list[Flags]:
    """For each table, the rows that speak for their node as a site."""
    owner: dict[int, Row] = {}
    for sheet, node, _ in tables:
        for row in sheet.rows_where(sheet.filled(*SITE_NUMBERS)):
            if (first := owner.setdefault(node[row.position], row)) != row:
                place = first.sheet.grid.place(first.line)
                raise row.error(f"this site already has a capacity or a cost, on {place}")
    for sheet, node, _ in reversed(tables):
        for row in sheet.rows:
            owner.setdefault(node[row.position], row)
    for row in options.rows_where(options.filled("site")) if options else ():
        if row.text("site") == "*":
            if not any(
                one.layout is SITES or one.filled(*SITE_NUMBERS).any() for one, *_ in tables
            ):
                raise row.error("`*` is every node with a cost or a capacity, and none has one")
        elif nodes.find(row, "site") not in owner:
            raise row.error("a site with options must be listed in a table of nodes or of sites")
    return [
        np.array([owner[node[row.position]] == row for row in sheet.rows], bool)
        for sheet, node, _ in tables
    ]


def _rows_of_option(table: Places, is_owner: Flags, nodes: Index, option: Row) -> Sequence[int]:
    """`*` is every node with a capacity or a cost, and every row of a table of sites."""
    if not option.has("site"):
        return ()
    if option.text("site") != "*":
        return np.flatnonzero(
            is_owner & (table.node == nodes.find(option, "site")) & table.is_open
        ).tolist()
    is_site = table.sheet.filled(*SITE_NUMBERS) | (table.sheet.layout is SITES)
    return np.flatnonzero(is_owner & is_site & table.is_open).tolist()


def _tell(table: Places, nodes: Index, is_source: Flags, is_idle: Flags) -> None:
    sources, idle = ([nodes.names[one] for one in table.node[at]] for at in (is_source, is_idle))
    if sources:
        table.sheet.note(
            "guess",
            f"no supply is given, so {some(sources)} {'is' if len(sources) == 1 else 'are each'}"
            " taken as a source that supplies up to its capacity",
        )
    if idle:
        cause = f"no link leaves {some(idle)}, so the capacity and costs given there have no effect"
        table.sheet.note("guess", cause)


def _joined(parts: Sequence[tuple[Purchases, Flags]]) -> tuple[Sites | None, tuple[str, ...]]:
    """The sites of all tables, in the order of their nodes."""
    if not any(is_site.any() for _, is_site in parts):
        return None, ()
    titles = [one.name for one in fields(Sites) if one.name != "options"]
    columns = {
        title: np.concatenate([bought.columns[title][is_site] for bought, is_site in parts])
        for title in titles
    }
    offers = [
        [
            column[is_site[bought.options.link]]
            for column in (
                bought.columns["node"][bought.options.link],
                bought.options.capacity,
                bought.options.cost,
                bought.names,
            )
        ]
        for bought, is_site in parts
    ]
    node, capacity, cost, names = map(np.concatenate, zip(*offers, strict=True))
    order, by_node = np.argsort(columns["node"]), np.argsort(node, kind="stable")
    columns = {title: values[order] for title, values in columns.items()}
    site = np.searchsorted(columns["node"], node[by_node])
    options = Options(site, capacity[by_node], cost[by_node])
    called = tuple(names[by_node].tolist())
    return Sites(options=options, **columns), called if any(called) else ()
