"""The commodities: trips from an origin to a destination, or supplies and demands by node."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cnd.problem import instance
from cnd.problem.arrays import Flags
from cnd.problem.features import Survival
from cnd.problem.formats.tables.cells import text_of
from cnd.problem.formats.tables.columns import TRIPS
from cnd.problem.formats.tables.headings import Fit, key_of
from cnd.problem.formats.tables.naming import Index, canonical, index_rows
from cnd.problem.formats.tables.numerals import undress
from cnd.problem.formats.tables.scenarios import Scenarios
from cnd.problem.formats.tables.sheet import Row, Sheet, is_unlimited, word_of, words_in
from cnd.problem.problem import Ends, Routing

_ROUTINGS: dict[Routing, str] = {
    "split": "split, splittable, continuous",
    "integer": "integer, whole",
    "single": "single, single path, unsplittable, unsplit",
}
_SUPPLY, _DEMAND = 1, -1
_ROLES = {
    _SUPPLY: "supply, source, origin, producer, supplier, plant, factory, mill, mine, farm, vendor,"
    " manufacturer, production, refinery",
    _DEMAND: "demand, sink, destination, consumer, customer, market, store, shop, retailer, retail,"
    " outlet, client, buyer",
}


_SURVIVALS: dict[Survival, str] = {"nothing": "nothing, no, none", "links": "links, link"}
# What a commodity has one of, and its value where the cell is blank.
_TERMS = {"routing_unit": 1.0, "unit_size": 1.0, "max_hops": math.inf, "max_time": math.inf}

Choice = TypeVar("Choice")


class Demands(NamedTuple):
    commodities: Index
    sources: Ends
    sinks: Ends
    columns: dict[str, Any]  # By the name of a field of `Problem`.


def settle_demand_columns(sheet: Sheet) -> None:
    if "size" in sheet.columns and "demand" not in sheet.columns and sheet.layout is TRIPS:
        sheet.rename("size", "demand")
    if sheet.columns.keys() & {"supply", "demand"}:
        sheet.leave_unused("quantity")
    sheet.leave_unused_if_words(
        "fixed_cost", "unit_cost", "size", "shortage_price", "scenario_weight", *_TERMS
    )
    if "unit_size" in sheet.columns or not _may_be_unit_size(sheet):
        sheet.leave_unused("size")
    elif sheet.holds("size"):
        sheet.note(
            "guess",
            f"the column {sheet.heading('size')!r} is read as the capacity that a unit takes",
        )
        sheet.rename("size", "unit_size")


def _may_be_unit_size(sheet: Sheet) -> bool:
    """A plain `size` may also be a shop's, or a label such as `40ft`."""
    cells = sheet.cells["size"].values if "size" in sheet.cells else []
    if not all(re.fullmatch(r"[\d.,e-]*|#.*", undress(text_of(cell))[0]) for cell in cells):
        return False
    sizes = {pair for pair in zip(sheet.texts("name"), sheet.texts("size"), strict=True) if pair[1]}
    return "node" not in sheet.columns or len(sizes) == len(dict(sizes))


def stated_routing(sheet: Sheet) -> Routing:
    return _one_choice(sheet, "routing", _ROUTINGS)


def stated_survival(sheet: Sheet) -> Survival:
    return _one_choice(sheet, "survive", _SURVIVALS)


def _one_choice(sheet: Sheet, column: str, words: Mapping[Choice, str]) -> Choice:
    default = next(iter(words))
    if column not in sheet.columns:
        return default
    stated = [one or default for one in sheet.choices(column, words, is_vague=True)]
    for row, choice in zip(sheet.rows, stated, strict=True):
        if choice != stated[0]:
            first = sheet.row(0).called
            raise row.error(f"all commodities have one {column}, and {first} differs")
    return stated[0]


def states_supply(sheet: Sheet) -> bool:
    """Whether a table gives supplies other than by the capacities of sites."""
    if sheet.holds("supply") or ("quantity" in sheet.columns and "demand" not in sheet.columns):
        return True
    return bool(_are_negative(sheet, "demand").any())


def _are_negative(sheet: Sheet, column: str) -> Flags:
    return sheet.where(column, lambda cell: re.match(r"-.*[1-9]", undress(text_of(cell))[0]))


def are_producers(sheet: Sheet) -> Flags:
    known = words_in(_ROLES[_SUPPLY])
    return sheet.where("role", lambda cell: word_of(cell) in known)


def check_capacity_as_supply(sheet: Sheet, nodes: Index, has_entry: Flags) -> None:
    """A depot's capacity, in a table of supplies and demands, must not make goods."""
    if "supply" not in sheet.columns or "node" not in sheet.columns:
        return
    heading = sheet.heading("supply")
    if (
        "capacity" in key_of(heading)
        and not re.search("production|supply", key_of(heading))
        and sheet.columns["supply"].fit != Fit.MAPPED
    ):
        is_given = sheet.where("supply", lambda cell: text_of(cell).strip("0.,-"))
        sheet.refuse(
            is_given & has_entry[nodes.find_each(sheet, "node")] & ~are_producers(sheet),
            f"goods can flow into this node, so its {heading!r} may be a limit on what passes:"
            f" put that in a table of nodes or sites, or give --column '{heading}=supply'",
        )


def read_trips(sheet: Sheet, nodes: Index, scenarios: Scenarios) -> Demands:
    """Each row is a commodity, even where several carry one product."""
    rows, numbers = list(sheet.rows), np.arange(sheet.row_count)
    origins, destinations = nodes.find_each(sheet, "origin"), nodes.find_each(sheet, "destination")
    scenario = [scenarios.of(row) for row in rows]
    within = [f", {name}" for name in scenarios.names] if len(scenarios.names) > 1 else [""]

    def detail(row: int) -> str:
        origin, destination = nodes.names[origins[row]], nodes.names[destinations[row]]
        return f"{origin} to {destination}{within[scenario[row]]}"

    amounts = sheet.numbers("demand")
    prices = [one_value([row], "shortage_price", math.inf) for row in rows]
    return Demands(
        index_rows(sheet, "commodity", detail),
        Ends(numbers, origins, amounts),
        Ends(numbers, destinations, amounts),
        _terms([[row] for row in rows]) | {"shortage_price": prices, "scenario": scenario},
    )


@dataclass
class _Product:
    rows: list[Row] = field(default_factory=list)
    # Supplies and demands, each by node.
    amounts: dict[int, dict[int, float]] = field(default_factory=lambda: {_SUPPLY: {}, _DEMAND: {}})
    sink_rows: dict[int, list[Row]] = field(default_factory=dict)

    def add(self, row: Row, node: int, entries: Sequence[tuple[int, float]]) -> None:
        self.rows.append(row)
        for side, amount in entries:
            self.amounts[side][node] = self.amounts[side].get(node, 0.0) + amount
            if side == _DEMAND:
                self.sink_rows.setdefault(node, []).append(row)


def read_balances(
    commodities: Sheet,
    supplies: Sheet | None,
    nodes: Index,
    scenarios: Scenarios,
    site_supplies: Mapping[int, float],
) -> Demands:
    """Each product is a commodity in each scenario. Any of its sources may serve any sink."""
    products: dict[tuple[str, int], _Product] = defaultdict(_Product)
    for sheet in filter(None, (supplies, commodities)):
        has_products = "node" in sheet.columns and "name" in sheet.columns
        side_of_table = None if supplies is None else _SUPPLY if sheet is supplies else _DEMAND
        for position, (row, role) in enumerate(zip(sheet.rows, _roles(sheet), strict=True)):
            name = canonical(row.text("name")) if has_products else "1"
            node = nodes.find(row, "node") if "node" in sheet.columns else position
            entries = _entries(row, role or side_of_table)
            is_sink = any(side == _DEMAND and amount for side, amount in entries)
            for scenario in [scenarios.of(row)] if is_sink else scenarios.all_of(row):
                products[name, scenario].add(row, node, entries)
            if len(products) > 2 * instance.MAX_COMMODITIES:  # Some may turn out to have no demand.
                limit = f"{instance.MAX_COMMODITIES:,}"
                raise row.error(f"there are more commodities than the limit of {limit}")
    for product in products.values():
        product.amounts[_SUPPLY] |= site_supplies
    # A product need not be in demand in every scenario.
    needed = {name for (name, _), product in products.items() if product.amounts[_DEMAND]}
    products = {
        key: one for key, one in products.items() if one.amounts[_DEMAND] or key[0] not in needed
    }
    counts = Counter(name for name, _ in products)
    names = [
        name if counts[name] == 1 else f"{name} ({scenarios.names[one]})" for name, one in products
    ]
    index = Index("commodity", names, commodities.switched_off)
    index.add_spellings(names)
    index.add_spellings(name for name, _ in products)
    named = dict(zip(names, products.values(), strict=True))
    sources, sinks = (_ends(named, side) for side in (_SUPPLY, _DEMAND))
    columns = _terms([one.rows for one in products.values()])
    columns["scenario"] = [scenario for _, scenario in products]
    columns["sink_price"] = [price for one in products.values() for price in _sink_prices(one)]
    columns["shortage_price"] = np.zeros(len(products))
    np.maximum.at(columns["shortage_price"], sinks.commodity.astype(int), columns["sink_price"])
    return Demands(index, sources, sinks, columns)


def _sink_prices(product: _Product) -> list[float]:
    """A blank forbids a shortage at that sink, unless the price is given away from every sink."""
    sinks = [product.sink_rows[node] for node, _ in _kept(product.amounts[_DEMAND])]
    for column in ("max_hops", "max_time"):
        limited = [rows for rows in sinks if any(row.has(column) for row in rows)]
        for rows in sinks if 0 < len(limited) < len(sinks) else ():
            if not any(row.has(column) for row in rows):
                raise rows[0].error(
                    f"a commodity has one {column}, which {limited[0][0].called} gives and this"
                    " sink lacks: give it here too, or list the demands as trips"
                )
    if any(row.has("shortage_price") for rows in sinks for row in rows):
        return [one_value(rows, "shortage_price", math.inf, "sink") for rows in sinks]
    price = one_value(product.rows, "shortage_price", math.inf)
    if price < math.inf:
        product.rows[0].sheet.note(
            "guess",
            "a shortage price that stands at no sink is taken for every sink of its product",
        )
    return [price] * len(sinks)


def _roles(sheet: Sheet) -> list[int]:
    """Each row's side, or 0 where the sign of its quantity tells."""
    if "quantity" not in sheet.columns:
        sheet.leave_unused("role")
    roles = np.zeros(sheet.row_count, int)
    for side, words in _ROLES.items():
        known = words_in(words)
        roles[sheet.where("role", lambda cell: word_of(cell) in known)] = side  # noqa: B023
    if not roles.any():
        sheet.leave_unused("role")
    is_given = sheet.where("quantity", lambda cell: text_of(cell).strip("0.,-"))
    is_doubtful = is_given & (roles == 0) & sheet.filled("role")
    if is_doubtful.any() and not _are_negative(sheet, "quantity").any():
        row = next(sheet.rows_where(is_doubtful))
        cause = f"the quantity of a {row.text('role')!r}"
        if (roles == _SUPPLY).any():
            raise row.error(
                f"{cause} may be a supply, a demand or a capacity: give it in a column of that name"
            )
        sheet.note("guess", f"{cause} is taken as a supply")
    return roles.tolist()


def _entries(row: Row, role: int | None) -> list[tuple[int, float]]:
    """A negative supply is a demand, and the reverse. A bare quantity is a supply if positive."""
    entries, columns = [], row.sheet.columns
    for column, side in (("supply", _SUPPLY), ("demand", _DEMAND), ("quantity", role or _SUPPLY)):
        if not row.has(column) or row.text(column) == "-":
            continue
        if side == _SUPPLY and is_unlimited(row.cell(column)):
            entries.append((side, math.inf))
            continue
        amount = row.number(column, signed=True)
        if column == "quantity" and role == _DEMAND:
            amount = abs(amount)
        entries.append((side if amount >= 0 else -side, abs(amount)))
    if not entries and "node" in columns and len(columns.keys() & {"supply", "demand"}) < 2:
        raise row.error("this row gives no amount")
    return entries


def _ends(products: dict[str, _Product], side: int) -> Ends:
    entries = []
    advice = (
        ". A capacity is a supply only where nothing can flow in, or by --column capacity=supply"
    )
    for commodity, (name, product) in enumerate(products.items()):
        amounts, needed = product.amounts[side], math.fsum(product.amounts[_DEMAND].values())
        if not amounts or (needed and not any(amounts.values())):
            raise product.rows[0].error(
                f"the commodity {name!r} has no {'supply' if side == _SUPPLY else 'demand'}:"
                " give columns supply and demand, or a quantity that is negative for a demand"
                + advice
                * (side == _SUPPLY and product.rows[0].sheet.holds("capacity"))
            )
        kept = _kept(amounts)
        entries += [
            (commodity, node, needed if math.isinf(amount) else amount) for node, amount in kept
        ]
    return Ends(*np.transpose(entries))


def _kept(amounts: Mapping[int, float]) -> list[tuple[int, float]]:
    return [entry for entry in amounts.items() if entry[1]] or list(amounts.items())[:1]


def _terms(commodities: Sequence[Sequence[Row]]) -> dict[str, Any]:
    return {
        column: [one_value(rows, column, default) for rows in commodities]
        for column, default in _TERMS.items()
    }


def one_value(rows: Sequence[Row], column: str, default: float, what: str = "commodity") -> float:
    given = [(row, row.limit(column, default)) for row in rows if row.has(column)]
    for row, value in given:
        if value != given[0][1]:
            raise row.error(f"a {what} has one {column}, and {given[0][0].called} gives another")
        if column in ("routing_unit", "unit_size") and not 0 < value < math.inf:
            raise row.error(f"the {column.replace('_', ' ')} must be a number above 0")
        if column == "max_hops" and value < math.inf and value % 1:
            raise row.error("max_hops must be a whole number")
    return given[0][1] if given else default
