"""From settled tables to a problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags
from cnd.problem.features import Survival
from cnd.problem.formats.tables import columns, demands, naming
from cnd.problem.formats.tables.cells import text_of
from cnd.problem.formats.tables.conversion import convert_units
from cnd.problem.formats.tables.links import (
    LinkTable,
    read_links,
    read_pays_larger,
    read_risk_groups,
)
from cnd.problem.formats.tables.places import read_places
from cnd.problem.formats.tables.products import with_terms
from cnd.problem.formats.tables.ratios import Ratios
from cnd.problem.formats.tables.rules import with_rules
from cnd.problem.formats.tables.scenarios import Scenarios
from cnd.problem.formats.tables.sheet import Sheet
from cnd.problem.formats.tables.sites import Places, read_sites, read_transit
from cnd.problem.instance import size_fault
from cnd.problem.names import Names
from cnd.problem.problem import Problem, Routing


class Tables:
    def __init__(self, sheets: Mapping[str, Sheet]) -> None:
        self.all = list(sheets.values())
        self.arcs, self.nodes = sheets["arcs"], sheets.get("nodes")
        self.commodities = sheets.get("commodities") or sheets["nodes"]
        self.supplies, self.options = sheets.get("supplies"), sheets.get("options")
        self.rules, self.scenarios = sheets.get("rules"), sheets.get("scenarios")
        self.products = sheets.get("products")
        self.places = [one for key, one in sheets.items() if key.startswith(("nodes", "sites"))]
        is_for_links = self.options and not self.options.filled("site").all()
        self.link_options = self.options if is_for_links else None
        self.switched_off: dict[Sheet, Flags] = {}


def assemble(
    source: str, tables: Tables, ratios: Ratios, routing: Routing | None, survive: Survival | None
) -> Problem:
    arcs, commodities = tables.arcs, tables.commodities
    are_trips = commodities.layout is columns.TRIPS
    if tables.nodes:
        _check_size(source, tables.nodes.row_count, 0, 0)
        nodes = naming.index_listed_nodes(tables.nodes, arcs)
    else:
        _check_size(source, len(naming.names_in(arcs, "from", "to")), 0, 0)
        nodes = naming.index_unlisted_nodes(arcs)
    places = [_places(sheet, tables, nodes) for sheet in tables.places]
    closed = np.array([node for one in places for node in one.node[~one.is_open]], int)
    table = LinkTable(arcs, nodes, tables.switched_off[arcs], closed, bool(tables.link_options))
    _check_size(source, len(nodes.names), arcs.row_count, commodities.row_count * are_trips)
    scenarios = Scenarios(commodities, tables.scenarios)
    weights = scenarios.weights()
    convert_units(tables.all, ratios, weights)

    has_entry, has_exit = table.entries_and_exits()
    lacks_supply = not (are_trips or tables.supplies or demands.states_supply(commodities))
    is_one_product = (
        "node" not in commodities.columns or len(naming.names_in(commodities, "name")) < 2
    )
    may_supply = _may_supply(tables, has_entry) & has_exit & lacks_supply
    for sheet in dict.fromkeys((commodities, tables.supplies)):
        if sheet and "node" in sheet.columns:
            places += Places.of_balances(sheet, nodes, has_entry)
    sites = read_sites(places, tables.options, nodes, has_exit, may_supply, is_one_product)
    if are_trips:
        needs = demands.read_trips(commodities, nodes, scenarios)
        if tables.supplies:
            tables.supplies.note("rule", "it is not used, as every commodity has its own origin")
    else:
        demands.check_capacity_as_supply(commodities, nodes, has_entry)
        needs = demands.read_balances(
            commodities, tables.supplies, nodes, scenarios, sites.supplies
        )
    _check_size(source, len(nodes.names), arcs.row_count, len(needs.commodities.names))

    stated = demands.stated_routing(commodities), demands.stated_survival(commodities)
    routing, survive = routing or stated[0], survive or stated[1]
    links, options, option_names = read_links(table, tables.link_options)
    risk_group, risk_groups = read_risk_groups(arcs, survive != "nothing")
    coordinates, is_geographic = read_places(tables.nodes) if tables.nodes else (None, False)
    called = tuple(nodes.names), tuple(table.index.names), tuple(needs.commodities.names)
    more = option_names, sites.option_names, scenarios.names, risk_groups
    names = Names(*called, coordinates, is_geographic, *more)
    if not tables.nodes:
        demand_ends = np.append(needs.sources.node, needs.sinks.node)
        naming.warn_of_misspelt_nodes(arcs, nodes, np.append(links.tail, links.head), demand_ends)
    features = with_terms(needs, commodities, tables.products, tables.nodes) | {
        "sites": sites.sites,
        "transit": read_transit(places, len(nodes.names)),
        "pays_larger": read_pays_larger(table),
        "scenario_weight": weights,
        "time": arcs.numbers("time") if "time" in arcs.columns else None,
        "risk_group": risk_group,
    }
    with _errors_at(source):
        parts = links, options, needs.sources, needs.sinks
        problem = Problem(len(nodes.names), *parts, names=names, **features)
        if not tables.rules and (routing, survive) == (problem.routing, problem.survive):
            return problem
    if tables.rules:
        problem = with_rules(problem, tables.rules, table, needs.commodities)
    with _errors_at(source):
        return replace(problem, routing=routing, survive=survive)


def _may_supply(tables: Tables, has_entry: Flags) -> Flags:
    """The nodes whose capacity can only be meant as a supply."""
    may_supply, nodes = ~has_entry, tables.nodes
    if nodes and nodes is tables.commodities:
        is_sized = nodes.where("capacity", lambda cell: text_of(cell).strip("0.,"))
        may_supply |= demands.are_producers(nodes) | (
            is_sized & (is_sized.sum() == 1) & has_entry.all()
        )
    return may_supply


def _places(sheet: Sheet, tables: Tables, nodes: naming.Index) -> Places:
    is_open = ~tables.switched_off[sheet]
    if sheet is tables.nodes:
        return Places(sheet, np.arange(sheet.row_count), is_open)
    return Places.of_sites(sheet, nodes, is_open)


def _check_size(source: str, nodes: int, arcs: int, commodities: int) -> None:
    if fault := size_fault(nodes, arcs, commodities):
        raise InputError.at(source, None, fault)


@contextmanager
def _errors_at(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError.at(source, None, str(error)) from None
