"""The nodes that cost something to open or to use, or that limit what leaves them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Flags
from cnd.problem.formats.tables.columns import SITE_COLUMNS
from cnd.problem.formats.tables.links import (
    EXISTING,
    Option,
    options_of,
    read_options,
    read_row,
)
from cnd.problem.formats.tables.naming import Index
from cnd.problem.formats.tables.sheet import YES_OR_NO, Row, Sheet
from cnd.problem.problem import Purchase, Sites

_TERMS = ("fixed_cost", "unit_cost", "existing_capacity", "sunk_cost", "setup_cost")
_MOST_NAMED = 3


class SiteTable(NamedTuple):
    sites: Sites | None = None
    option_names: tuple[str, ...] = ()
    # By node: the supply that its capacity stands for.
    supplies: dict[int, float] | None = None


def read_transit(sheet: Sheet | None) -> list[bool] | None:
    if sheet is None or "transit" not in sheet.columns:
        return None
    return [one is not False for one in sheet.choices("transit", YES_OR_NO, is_vague=True)]


def read_sites(
    sheet: Sheet | None, options: Sheet | None, nodes: Index, has_exit: Flags, may_supply: Flags
) -> SiteTable:
    """`may_supply` marks the nodes whose capacity is a supply: nothing can flow into them."""
    if sheet is None:
        for row in options.rows if options else ():
            if row.has("site"):
                raise row.error("a site with options must be listed in a table of nodes")
        return SiteTable()
    rows = list(sheet.rows)
    is_stated = [any(map(row.has, ("capacity", *_TERMS))) for row in rows]

    def find(row: Row) -> Sequence[int]:
        if not row.has("site"):
            return ()
        if row.text("site") == "*" and not nodes.matches("*"):
            if not any(is_stated):
                raise row.error("`*` is every node with a cost or a capacity, and none has one")
            return np.flatnonzero(is_stated).tolist()
        return [nodes.find(row, "site")]

    listed, purchases = read_options(sheet, options, find)
    exists, must_build = sheet.choices("existing", EXISTING), sheet.flags("must_build")
    supplies, sites, offers, idle = {}, [], [], []
    for node, row in enumerate(rows):
        if not is_stated[node] and not listed[node]:
            continue
        has_terms = bool(listed[node]) or any(row.limit(one, 0) for one in _TERMS)
        if may_supply[node] and (row.has("capacity") or has_terms):
            # The site then holds the limit, which may depend on what is bought.
            supplies[node] = math.inf if has_terms else row.limit("capacity")
            if not has_terms:
                continue
        offer, *stock = _read_site(row, bool(exists[node]), listed[node], purchases[node])
        is_forced = must_build[node] and bool(offer)
        is_free = not has_terms and math.isinf(row.limit("capacity"))
        is_idle = not has_exit[node] and not is_forced and not stock[1]
        if (is_free or is_idle) and not row.has("existing_capacity"):
            if not is_free and (has_terms or row.limit("capacity")):
                idle.append(nodes.names[node])
            continue
        sites.append((node, row.number("unit_cost", 0), purchases[node], *stock, is_forced))
        offers.append(offer)
    if idle:
        sheet.note(
            "unused",
            f"no link leaves {_some(idle)}, so the capacity and costs given there have no effect",
        )
    if supplies:
        sheet.note(
            "guess",
            f"nothing can flow into {_some([nodes.names[node] for node in supplies])}, so each is"
            " taken as a source that supplies up to its capacity",
        )
    if not sites:
        return SiteTable(supplies=supplies)
    listed_nodes, *columns = np.transpose(sites)
    bought, names = options_of(offers)
    table = Sites.of(listed_nodes, bought, **dict(zip(SITE_COLUMNS, columns, strict=True)))
    return SiteTable(table, names, supplies)


def _read_site(
    row: Row, exists: bool, listed: list[Option], purchase: Purchase
) -> tuple[list[Option], float, float, float]:
    """As a link's row, but a blank cost is no slip here, since most nodes have none."""
    if not (exists or listed or row.has("fixed_cost") or row.limit("existing_capacity", 0)):
        is_closed = row.has("existing_capacity") and not row.has("capacity")
        capacity = 0 if is_closed else row.limit("capacity")
        sunk_cost, setup_cost = row.number("sunk_cost", 0), row.number("setup_cost", 0)
        if setup_cost and capacity:
            return [Option(capacity, 0)], 0, sunk_cost, setup_cost
        return [], capacity, sunk_cost, setup_cost
    own, existing, sunk_cost, setup_cost = read_row(row, exists, bool(listed), purchase, "site")
    return own + listed, existing, sunk_cost, setup_cost


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
