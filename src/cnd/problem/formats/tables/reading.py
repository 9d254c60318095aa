"""From tables to a problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cnd.errors import InputError
from cnd.problem.features import Survival
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables import columns, demands, margins, naming
from cnd.problem.formats.tables.arc_columns import settle_arc_columns
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.header import find_header, read_sheet
from cnd.problem.formats.tables.headings import Renaming
from cnd.problem.formats.tables.links import (
    LinkTable,
    read_links,
    read_pays_larger,
    read_risk_groups,
)
from cnd.problem.formats.tables.matrix import Matrix, find_matrix
from cnd.problem.formats.tables.numerals import settle_marks
from cnd.problem.formats.tables.places import read_places
from cnd.problem.formats.tables.rules import with_rules
from cnd.problem.formats.tables.scenarios import Scenarios, has_scenarios
from cnd.problem.formats.tables.sheet import Sheet
from cnd.problem.formats.tables.sites import read_sites, read_transit
from cnd.problem.formats.tables.units import Ledger
from cnd.problem.instance import size_fault
from cnd.problem.names import Names
from cnd.problem.problem import Problem, Routing


@dataclass(frozen=True)
class Conventions:
    """What the user has told us about the tables."""

    renaming: Renaming
    decimal: str | None = None
    routing: Routing | None = None
    survive: Survival | None = None


def read_tables(source: str, grids: Mapping[str, Grid], conventions: Conventions) -> Problem:
    """`grids` has the arcs, and either the commodities or nodes with supplies and demands."""
    sheets, matrix = _read_sheets(grids, conventions.renaming)
    conventions.renaming.require_all_used()
    for sheet in filter(None, map(sheets.get, ("arcs", "commodities"))):
        if not sheet.rows:
            raise sheet.grid.error(None, "it has a header and no rows")
    _settle_columns(sheets)
    marks = settle_marks([sheet.evidence() for sheet in sheets.values()], conventions.decimal)
    ledger = Ledger()
    for sheet, mark in zip(sheets.values(), marks, strict=True):
        sheet.decimal_mark = mark
        sheet.enter_units(ledger)
        if matrix and sheet is matrix.sheet:
            matrix.keep_trips()
        else:
            margins.remove_totals(sheet)
    problem = _assemble(source, sheets, conventions)
    for sheet in sheets.values():
        sheet.warn_of_unused()
    return problem


def _read_sheets(
    grids: Mapping[str, Grid], renaming: Renaming
) -> tuple[dict[str, Sheet], Matrix | None]:
    sheets, matrix = dict[str, Sheet](), None
    for table in sorted(grids, key=lambda table: (table == "scenarios", table == "commodities")):
        if table == "scenarios" and not has_scenarios(_demand_sheet(sheets)):
            note("unused", grids[table].label, "it is not used, as no demand names a scenario")
            continue
        grid, layouts = grids[table], columns.LAYOUTS[table]
        if table == "nodes" and "commodities" not in grids:
            layouts = (columns.NODES_WITH_BALANCES,)
        if table == "commodities" and find_header(grid, table, layouts, renaming).missing:
            matrix = find_matrix(grid, naming.index_mentioned_nodes(sheets))
        if table == "commodities" and matrix:
            sheets[table] = matrix.sheet
            continue
        sheet = read_sheet(grid, table, renaming, layouts)
        margins.remove_units_row(sheet)
        if sheet.rows or table in ("arcs", "commodities") or "commodities" not in grids:
            sheets[table] = sheet
    return sheets, matrix


def _assemble(source: str, sheets: Mapping[str, Sheet], conventions: Conventions) -> Problem:
    arcs, places, listed = sheets["arcs"], sheets.get("nodes"), sheets.get("options")
    nodes = naming.index_listed_nodes(places, arcs) if places else naming.index_unlisted_nodes(arcs)
    commodities = _demand_sheet(sheets)
    if fault := size_fault(len(nodes.names), len(arcs.rows), 0):
        raise InputError.at(source, None, fault)
    table = LinkTable(arcs, nodes)
    has_entry, has_exit = table.entries_and_exits()
    lacks_supply = commodities is places and not demands.states_supply(commodities)
    lacks_supply &= "supplies" not in sheets
    sites = read_sites(places, listed, nodes, has_exit, ~has_entry & lacks_supply)
    scenarios = Scenarios(commodities, sheets.get("scenarios"))
    if commodities.layout is not columns.TRIPS:
        supplies = sheets.get("supplies")
        needs = demands.read_balances(commodities, supplies, nodes, scenarios, sites.supplies or {})
    else:
        needs = demands.read_trips(commodities, nodes, scenarios)
        if "supplies" in sheets:
            sheets["supplies"].note("rule", "it is not used, as every commodity has its own origin")
    if fault := size_fault(len(nodes.names), len(arcs.rows), len(needs.commodities.names)):
        raise InputError.at(source, None, fault)
    links, options, option_names = read_links(table, listed)
    risk_group, risk_groups = read_risk_groups(arcs)
    coordinates, is_geographic = read_places(places) if places else (None, False)
    called = tuple(nodes.names), tuple(table.index.names), tuple(needs.commodities.names)
    more = option_names, sites.option_names, scenarios.names, risk_groups
    names = Names(*called, coordinates, is_geographic, *more)
    if not places:
        demand_ends = [*needs.sources.node, *needs.sinks.node]
        naming.warn_of_misspelt_nodes(arcs, nodes, [*links.tail, *links.head], demand_ends)
    routing, survive = demands.stated_routing(commodities), demands.stated_survival(commodities)
    features = needs.columns | {
        "sites": sites.sites,
        "transit": read_transit(places),
        "pays_larger": read_pays_larger(table),
        "scenario_weight": scenarios.weights(),
        "time": [row.number("time") for row in arcs.rows] if "time" in arcs.columns else None,
        "risk_group": risk_group,
    }
    with _errors_at(source):
        parts = links, options, needs.sources, needs.sinks
        problem = Problem(len(nodes.names), *parts, names=names, **features)
    if "rules" in sheets:
        problem = with_rules(problem, sheets["rules"], table, needs.commodities)
    with _errors_at(source):
        routing, survive = conventions.routing or routing, conventions.survive or survive
        return replace(problem, routing=routing, survive=survive)


def _demand_sheet(sheets: Mapping[str, Sheet]) -> Sheet:
    return sheets.get("commodities") or sheets["nodes"]


def _settle_columns(sheets: Mapping[str, Sheet]) -> None:
    arcs, options = sheets["arcs"], sheets.get("options")
    needs = [one for one in (_demand_sheet(sheets), sheets.get("supplies")) if one]
    for sheet in needs:
        demands.settle_demand_columns(sheet)
    if "nodes" in sheets:
        sheets["nodes"].leave_unused_if_words("capacity", "fixed_cost", "unit_cost")
    has_deadlines = any(sheet.holds("max_time") for sheet in needs)
    if has_deadlines and not arcs.holds("time"):
        raise arcs.error("a commodity has a max_time, so the links need a column time")
    # Without a limit, times change nothing, and the problem stays one that every method takes.
    if not has_deadlines and "time" in arcs.columns:
        arcs.leave_unused("time", "no commodity has a max_time")
    has_options = options is not None and not all(row.has("site") for row in options.rows)
    settle_arc_columns(arcs, has_options)


@contextmanager
def _errors_at(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError.at(source, None, str(error)) from None
