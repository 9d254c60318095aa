"""The tables of arcs and of options."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Flags
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.formats.tables.headings import key_of
from cnd.problem.formats.tables.naming import Index, canonical, index_rows, spellings
from cnd.problem.formats.tables.sheet import YES_OR_NO, Row, Sheet
from cnd.problem.problem import LinkDirection, Links, Options, Purchase

DIRECTIONS = {
    LinkDirection.ONE_WAY: "one-way, 1-way, directed, unidirectional, forward, single, ->, →",
    LinkDirection.SHARED: "two-way, 2-way, shared, two-way shared, both, both ways, undirected,"
    " both directions, bidirectional, bi, half duplex, <->, ↔",
    LinkDirection.DUPLEX: "duplex, full duplex, bidirected, each way",
}
PURCHASES = {
    Purchase.ONE_SIZE: "size, sizes, one size, one, one of, at most one, explicit, exclusive",
    Purchase.MODULES: "modules, module, modular, integer, multiple, many",
    Purchase.ANY_AMOUNT: "any amount, linear, continuous",
}
EXISTING = {
    False: f"{YES_OR_NO[False]}, new, candidate, planned, proposed, potential, optional",
    True: f"{YES_OR_NO[True]}, existing, exists, built, installed, in service",
}
_SIZES = ("capacity", "existing_capacity", "fixed_cost")
_EVERY_LINK = ("*", "all")


class Option(NamedTuple):
    capacity: float
    cost: float
    name: str = ""


class LinkTable:
    """The arcs' ends and names, by which other tables refer to them."""

    def __init__(self, arcs: Sheet, nodes: Index) -> None:
        self.sheet, self._nodes = arcs, nodes
        self.ends = [(nodes.find(row, "from"), nodes.find(row, "to")) for row in arcs.rows]
        self.direction = _directions(arcs)
        details = [f"{nodes.names[tail]} to {nodes.names[head]}" for tail, head in self.ends]
        self.index = index_rows(arcs, "arc", details, may_repeat=False)
        self._between = defaultdict(list)
        for link, ends in enumerate(self.ends):
            self._between[ends].append(link)

    def entries_and_exits(self) -> tuple[Flags, Flags]:
        """By node: whether a link leads into it, and whether one leads out."""
        tail, head = np.transpose(self.ends)
        is_two_way = np.array(self.direction) != LinkDirection.ONE_WAY
        nodes, both = (
            np.arange(len(self._nodes.names)),
            np.append(tail[is_two_way], head[is_two_way]),
        )
        return np.isin(nodes, np.append(head, both)), np.isin(nodes, np.append(tail, both))

    def find(self, row: Row, column: str) -> Sequence[int]:
        """The links that a row of options or rules is about, by name or by their ends."""
        if row.has(column) or "from" not in row.sheet.columns:
            name = row.text(column)
            if name.casefold() in _EVERY_LINK and not self.index.matches(name):
                return range(len(self.ends))
            return [self.index.find(row, column)]
        tail, head = self._nodes.find(row, "from"), self._nodes.find(row, "to")
        back = [link for link in self._between[head, tail] if self.direction[link]]
        found = self._between[tail, head] or back
        if len(found) != 1:
            raise row.error(
                f"{len(found) or 'no'} links lead from {row.text('from')} to {row.text('to')}"
                + f": name one in a column {column}" * bool(found)
            )
        return found


def _directions(arcs: Sheet) -> list[LinkDirection]:
    stated = arcs.choices("direction", DIRECTIONS, is_vague=True)
    two_way_words = {**YES_OR_NO, True: f"{YES_OR_NO[True]}, two-way, both, shared"}
    two_way, one_way = arcs.choices("two_way", two_way_words), arcs.choices("one_way", YES_OR_NO)
    directions = []
    for link, (row, is_duplex) in enumerate(zip(arcs.rows, arcs.flags("duplex"), strict=True)):
        said = {
            two_way[link],
            None if one_way[link] is None else not one_way[link],
            None if stated[link] is None else stated[link] != LinkDirection.ONE_WAY,
        } - {None}
        if len(said) > 1:
            raise row.error("its columns disagree on whether this link is two-way")
        if not said and not is_duplex and "one_way" in arcs.columns:
            raise row.error(f"the {arcs.heading('one_way')!r} cell is empty: write yes or no")
        by_flags = LinkDirection.SHARED if True in said else LinkDirection.ONE_WAY
        directions.append(LinkDirection.DUPLEX if is_duplex else stated[link] or by_flags)
    return directions


def read_links(table: LinkTable, options: Sheet | None) -> tuple[Links, Options, tuple[str, ...]]:
    """The links, their options, and the options' names."""
    arcs = table.sheet
    listed, purchase = read_options(
        arcs, options, lambda row: () if row.has("site") else table.find(row, "link")
    )
    exists = arcs.choices("existing", EXISTING)
    needs_size = any(listed) or "existing_capacity" in arcs.columns
    stock, offers = [], []
    for link, row in enumerate(arcs.rows):
        if needs_size and not exists[link] and not listed[link] and not any(map(row.has, _SIZES)):
            raise row.error(
                "this link has no capacity and no options: give it a capacity of 0, or `inf`"
            )
        own, *rest = read_row(row, bool(exists[link]), bool(listed[link]), purchase[link])
        stock.append(rest)
        offers.append(own + listed[link])
    existing_capacity, sunk_cost, setup_cost = np.transpose(stock)
    unit_cost = None if "unit_cost" in arcs.columns else 0
    must_build = [
        is_forced and (bool(offers[link]) or not existing_capacity[link])
        for link, is_forced in enumerate(arcs.flags("must_build"))
    ]
    links = Links.of(
        *np.transpose(table.ends),
        unit_cost=[row.number("unit_cost", unit_cost) for row in arcs.rows],
        direction=table.direction,
        purchase=purchase,
        existing_capacity=existing_capacity,
        sunk_cost=sunk_cost,
        setup_cost=setup_cost,
        must_build=must_build,
    )
    return links, *options_of(offers)


def read_risk_groups(arcs: Sheet) -> tuple[list[int] | None, tuple[str, ...]]:
    """Each link's group, and the groups' names."""
    if "risk_group" not in arcs.columns:
        return None, ()
    labels = [canonical(label) for label in spellings(arcs, "risk_group")]
    groups = {name: at for at, name in enumerate(dict.fromkeys(filter(None, labels)))}
    return [groups.get(label, NO_RISK_GROUP) for label in labels], tuple(groups)


def read_pays_larger(table: LinkTable) -> list[bool]:
    flags = table.sheet.flags("pays_larger")
    for row, flag, direction in zip(table.sheet.rows, flags, table.direction, strict=True):
        if flag and direction == LinkDirection.SHARED:
            raise row.error("only a duplex link can pay for its larger direction alone")
    return flags


def options_of(offers: Sequence[Sequence[Option]]) -> tuple[Options, tuple[str, ...]]:
    entries = [(link, *option[:2]) for link, offer in enumerate(offers) for option in offer]
    names = tuple(option.name for offer in offers for option in offer)
    return Options(*np.reshape(entries, (-1, 3)).T), names if any(names) else ()


def read_row(
    row: Row, exists: bool, has_options: bool, purchase: Purchase, what: str = "link"
) -> tuple[list[Option], float, float, float]:
    """What the row itself has for sale, its existing capacity, sunk cost and set-up cost."""
    existing = row.limit("existing_capacity", blank=0)
    sunk_cost, setup_cost = row.number("sunk_cost", 0), row.number("setup_cost", 0)
    capacity, cost = row.limit("capacity"), row.number("fixed_cost", 0)
    is_sized = row.has("capacity")
    if exists and not existing:
        if has_options and not is_sized:
            raise row.error(f"this {what} exists and has options, so it needs its present capacity")
        return [], capacity, sunk_cost + cost, setup_cost
    if has_options and not is_sized:
        return [], existing, sunk_cost, setup_cost + cost
    if existing and not is_sized:
        if cost and not exists:
            raise row.error(
                f"this {what} has a fixed cost and no capacity to add: give the capacity (`inf` for"
                " no limit), or put the cost under sunk_cost"
            )
        return [], existing, sunk_cost + cost, setup_cost
    adds_nothing = not capacity or (not is_sized and row.has("existing_capacity"))
    if adds_nothing and not row.has("fixed_cost"):
        return [], existing, sunk_cost, setup_cost
    if not cost and (has_options or (existing and not row.has("fixed_cost"))):
        raise row.error(
            f"this {what}'s capacity would be added for nothing: give its fixed_cost, or put it"
            " under existing_capacity"
        )
    if "fixed_cost" in row.sheet.columns and not row.has("fixed_cost"):
        raise row.error("the fixed_cost cell is empty: write 0 if the link costs nothing")
    if math.isinf(capacity) and purchase == Purchase.ANY_AMOUNT:
        raise row.error(f"a {what} that is bought in any amount needs the capacity of one unit")
    return [Option(capacity, cost)], existing, sunk_cost, setup_cost


def read_options(
    buyers: Sheet, options: Sheet | None, find: Callable[[Row], Sequence[int]]
) -> tuple[list[list[Option]], list[Purchase]]:
    stated = _purchases(buyers)
    listed: list[list[Option]] = [[] for _ in stated]
    for row, purchase in zip(options.rows, _purchases(options), strict=True) if options else ():
        name = row.text("name") if row.has("name") else ""
        option = Option(row.limit("capacity", blank=None), row.number("cost"), name)
        for link in find(row):
            listed[link].append(option)
            if purchase is not None and stated[link] not in (None, purchase):
                raise row.error("a link is bought in one size or in modules, and not in both ways")
            stated[link] = stated[link] if purchase is None else purchase
    by_default = default_purchase(buyers), default_purchase(options or buyers)
    return listed, [
        by_default[bool(offer)] if purchase is None else purchase
        for purchase, offer in zip(stated, listed, strict=True)
    ]


def _purchases(sheet: Sheet) -> list[Purchase | None]:
    stated = sheet.choices("purchase", PURCHASES)
    by_flag = {None: None, False: Purchase.ONE_SIZE, True: Purchase.MODULES}
    flags = sheet.choices("modular", YES_OR_NO)
    return [by_flag[flag] if one is None else one for one, flag in zip(stated, flags, strict=True)]


def default_purchase(sheet: Sheet) -> Purchase:
    """What is called a module is bought as one."""
    headings = [key_of(sheet.heading(column)) for column in sheet.columns if column != "modular"]
    is_named = re.search(r"modules(\.\w+)*$", sheet.grid.label, re.IGNORECASE)
    is_modular = is_named or any(heading.startswith("module") for heading in headings)
    return Purchase.MODULES if is_modular else Purchase.ONE_SIZE
