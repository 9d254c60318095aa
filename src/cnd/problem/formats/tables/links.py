"""The table of arcs."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.formats.tables.cells import text_of
from cnd.problem.formats.tables.directions import read_directions
from cnd.problem.formats.tables.naming import Index, canonical, index_rows
from cnd.problem.formats.tables.purchases import read_purchases
from cnd.problem.formats.tables.sheet import UNCLEAR, Row, Sheet
from cnd.problem.formats.tables.switches import remove_rows
from cnd.problem.problem import LinkDirection, Links, Options

_EVERY_LINK = ("*", "all")


class LinkTable:
    """The arcs' ends and names, by which other tables refer to them."""

    def __init__(
        self, arcs: Sheet, nodes: Index, is_off: Flags, closed_nodes: Integers, has_options: bool
    ) -> None:
        """It removes the arcs that are switched off, and those at a node that is."""
        self.sheet, self._nodes = arcs, nodes
        tail, head = nodes.find_each(arcs, "from"), nodes.find_each(arcs, "to")
        is_off = is_off | np.isin(tail, closed_nodes) | np.isin(head, closed_nodes)
        if is_off.all():
            raise arcs.grid.error(None, "all its rows are switched off")
        pairs = zip(tail[is_off].tolist(), head[is_off].tolist(), strict=True)
        self._removed = set(map(frozenset, pairs))
        remove_rows(arcs, is_off)
        ends = tail[~is_off], head[~is_off]
        self.tail, self.head, self.direction = read_directions(arcs, *ends, has_options)
        self.index = index_rows(arcs, "arc", self._ends_in_words)

    def _ends_in_words(self, link: int) -> str:
        return f"{self._nodes.names[self.tail[link]]} to {self._nodes.names[self.head[link]]}"

    @cached_property
    def _names_like_every(self) -> set[str]:
        return {name for name in self.index.names if name.casefold() in _EVERY_LINK}

    @cached_property
    def _between(self) -> dict[tuple[int, int], list[int]]:
        between = defaultdict(list)
        for link, ends in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
            between[ends].append(link)
        return between

    def entries_and_exits(self) -> tuple[Flags, Flags]:
        """By node: whether a link leads into it, and whether one leads out."""
        has_entry, has_exit = np.zeros((2, len(self._nodes.names)), bool)
        is_two_way = self.direction != LinkDirection.ONE_WAY
        has_entry[self.head] = has_entry[self.tail[is_two_way]] = True
        has_exit[self.tail] = has_exit[self.head[is_two_way]] = True
        return has_entry, has_exit

    def find(self, row: Row, column: str) -> Sequence[int]:
        """The links that a row of options or rules is about, by name or by their ends."""
        if row.has(column) or "from" not in row.sheet.columns:
            name = row.text(column)
            if name.casefold() in _EVERY_LINK and name not in self._names_like_every:
                return range(len(self.tail))
            return self.index.find_one(row, column)
        tail, head = self._nodes.find(row, "from"), self._nodes.find(row, "to")
        back = [link for link in self._between[head, tail] if self.direction[link]]
        found = self._between[tail, head] or back
        if len(found) > 1 or (not found and frozenset((tail, head)) not in self._removed):
            raise row.error(
                f"{len(found) or 'no'} links lead from {row.text('from')} to {row.text('to')}"
                + f": name one in a column {column}" * bool(found)
            )
        return found


def read_links(table: LinkTable, options: Sheet | None) -> tuple[Links, Options, tuple[str, ...]]:
    """The links, their options, and the options' names."""
    arcs = table.sheet
    bought = read_purchases(
        arcs, options, lambda row: () if row.has("site") else table.find(row, "link"), "link"
    )
    unit_cost = arcs.numbers("unit_cost", None if "unit_cost" in arcs.columns else 0)
    columns = bought.columns | {"unit_cost": unit_cost, "direction": table.direction}
    return Links.of(table.tail, table.head, **columns), bought.options, bought.option_names


def read_risk_groups(arcs: Sheet, must_survive: bool) -> tuple[Integers | None, tuple[str, ...]]:
    """Each link's group, and the groups' names."""
    if "risk_group" not in arcs.columns:
        return None, ()
    groups: dict[str, int] = {}

    def group(cell: str | float) -> int:
        name = canonical(text_of(cell))
        is_alone = not name or name.casefold() in UNCLEAR
        return NO_RISK_GROUP if is_alone else groups.setdefault(name, len(groups))

    by_link = arcs.cells["risk_group"].mapped(group, int)
    for name in groups:
        if {part.strip() for part in name.replace(";", ",").replace("|", ",").split(",")} != {name}:
            cause = f"a link is in one risk group, so {name[:40]!r} is taken as one group's name"
            arcs.note("rule" if must_survive else "guess", cause)
            break
    return by_link, tuple(groups)


def read_pays_larger(table: LinkTable) -> Flags:
    flags = table.sheet.flags("pays_larger")
    cause = "only a duplex link can pay for its larger direction alone"
    table.sheet.refuse(flags & (table.direction == LinkDirection.SHARED), cause)
    return flags
