"""From grids of cells to tables whose columns, numbers and units are settled."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cnd.problem.features import Survival
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables import columns, margins, matrix, naming
from cnd.problem.formats.tables.arc_columns import settle_arc_columns
from cnd.problem.formats.tables.assembly import Tables, assemble
from cnd.problem.formats.tables.cells import text_of
from cnd.problem.formats.tables.demands import settle_demand_columns
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.header import find_header, read_sheet
from cnd.problem.formats.tables.headings import Fit, Renaming
from cnd.problem.formats.tables.numerals import settle_marks
from cnd.problem.formats.tables.products import settle_product_columns
from cnd.problem.formats.tables.ratios import Ratios
from cnd.problem.formats.tables.scenarios import has_scenarios
from cnd.problem.formats.tables.sheet import Sheet, is_bare_number
from cnd.problem.formats.tables.sites import SITE_NUMBERS, settle_site_columns
from cnd.problem.formats.tables.stated_units import settle_unit_columns
from cnd.problem.formats.tables.switches import remove_rows, switched_off
from cnd.problem.formats.tables.unused import note_unused_columns
from cnd.problem.problem import Problem, Routing


@dataclass(frozen=True)
class Conventions:
    """What the user has told us about the tables."""

    renaming: Renaming
    decimal: str | None = None
    routing: Routing | None = None
    survive: Survival | None = None
    ratios: Ratios = field(default_factory=lambda: Ratios(None))


def read_tables(source: str, grids: Mapping[str, Grid], conventions: Conventions) -> Problem:
    """`grids` has the arcs, and either the commodities or nodes with supplies and demands.

    It may have several tables of sites, each under a key that begins with `sites`.
    """
    sheets, matrices = _read_sheets(grids, conventions.renaming)
    conventions.renaming.require_all_used()
    for sheet in filter(None, map(sheets.get, ("arcs", "commodities"))):
        if not sheet.row_count and sheet not in matrices:
            raise sheet.grid.error(None, "it has a header and no rows")
    if options := sheets.get("options"):
        _settle_buyers(options)
    tables = Tables(sheets)
    _settle_columns(tables, grids.get("options"))
    marks = settle_marks([sheet.evidence() for sheet in sheets.values()], conventions.decimal)
    for sheet, mark in zip(sheets.values(), marks, strict=True):
        sheet.decimal_mark = mark
        if sheet not in matrices:
            sheet.keep(sheet.filled(*sheet.columns))
            margins.remove_totals(sheet)
            _note_merged_numbers(sheet)
        elif sheet is tables.commodities:
            matrix.keep_trips(sheet)
    _switch_off(tables)
    problem = assemble(source, tables, conventions.ratios, conventions.routing, conventions.survive)
    for sheet in sheets.values():
        note_unused_columns(sheet)
    for fact in conventions.ratios.unused():
        note("unused", source, f"no column needs the unit {fact!r}")
    return problem


def _read_sheets(
    grids: Mapping[str, Grid], renaming: Renaming
) -> tuple[dict[str, Sheet], list[Sheet]]:
    """The tables that have rows, and those of them that are matrices."""
    sheets, waiting, matrices = dict[str, Sheet](), [], []
    for key, grid in grids.items():
        table = key.partition(" ")[0]
        layouts = columns.LAYOUTS[table]
        if table == "nodes" and "commodities" not in grids:
            layouts = (columns.NODES_WITH_BALANCES,)
        may_be_matrix = table in ("arcs", "commodities")
        if may_be_matrix and find_header(grid, table, layouts, renaming).missing:
            waiting.append(table)
        elif table != "scenarios" and not (table == "options" and grid.is_empty):
            sheet = _read_sheet(grid, table, renaming, layouts)
            if sheet.row_count or may_be_matrix or layouts[0] is columns.NODES_WITH_BALANCES:
                sheets[key] = sheet
    for table in sorted(waiting):  # A matrix is known by the nodes that the other tables name.
        grid, nodes = grids[table], naming.mentioned_nodes(sheets.values())
        if table == "arcs":
            found = matrix.find_cost_matrix(grid, nodes, _sinks(sheets))
        else:
            found = matrix.find_demand_matrix(grid, nodes)
        matrices += [found] if found else []
        sheets[table] = found or _read_sheet(grid, table, renaming, columns.LAYOUTS[table])
    if grid_of_weights := grids.get("scenarios"):
        if has_scenarios(Tables(sheets).commodities):
            sheet = _read_sheet(grid_of_weights, "scenarios", renaming, (columns.SCENARIOS,))
            sheets |= {"scenarios": sheet} if sheet.row_count else {}
        elif grid_of_weights.top_row_count > 1:
            note("unused", grid_of_weights.label, "it is not used, as no demand names a scenario")
    _settle_site_tables(sheets)
    return sheets, matrices


def _read_sheet(
    grid: Grid, table: str, renaming: Renaming, layouts: tuple[columns.Layout, ...]
) -> Sheet:
    sheet = read_sheet(grid, table, renaming, layouts)
    margins.remove_units_row(sheet)
    return sheet


def _sinks(sheets: Mapping[str, Sheet]) -> set[str]:
    """The nodes that seem to have a demand."""
    found = set()
    for sheet in filter(None, map(sheets.get, ("commodities", "nodes"))):
        has_demand = sheet.where(
            "demand", lambda cell: text_of(cell)[:1] != "-" and text_of(cell).strip("0.,")
        )
        for key in sheet.cells.keys() & set(sheet.layout.keys) - {"origin"}:
            names = sheet.cells[key].picked(has_demand).values
            found |= {naming.canonical(text_of(name)) for name in names}
    return found


def _settle_site_tables(sheets: dict[str, Sheet]) -> None:
    """A table of sites that names no node of the network is about something else."""
    nodes = naming.mentioned_nodes(filter(None, map(sheets.get, ("arcs", "nodes"))))
    for key in [key for key in sheets if key.startswith("sites")]:
        if not naming.names_in(sheets[key], "name", "id") & nodes:
            sheets.pop(key).note("unused", "it is not used, as it names no node of the network")


def _settle_buyers(options: Sheet) -> None:
    """A row of options that names a link is about that link."""
    has_link = options.filled("link", "from")
    if has_link.all():
        options.leave_unused("site")
    options.refuse(has_link & options.filled("site"), "an option is for a link or a site, not both")


def _settle_columns(tables: Tables, options: Grid | None) -> None:
    arcs, needs = (
        tables.arcs,
        [one for one in (tables.commodities, tables.supplies, tables.products) if one],
    )
    for sheet in tables.all:
        settle_unit_columns(sheet)
    for sheet in needs:
        settle_demand_columns(sheet)
    if tables.nodes:
        tables.nodes.leave_unused_if_words("shortage_price")
    settle_product_columns(tables.products, tables.nodes, tables.commodities)
    for sheet in tables.places:
        settle_site_columns(
            sheet, has_options=bool(tables.options and tables.options.holds("site"))
        )
    for sheet in needs if not arcs.holds("time") else ():
        if "max_time" in sheet.columns and sheet.columns["max_time"].fit > Fit.EXACT:
            sheet.leave_unused("max_time", "the links have no time", "rule")
    has_deadlines = any(sheet.holds("max_time") for sheet in needs)
    if has_deadlines and not arcs.holds("time"):
        raise arcs.error("a commodity has a max_time, so the links need a column time")
    # Without a limit on paths times change nothing, and every method should still take the problem.
    has_paths = any(sheet.holds("max_hops") for sheet in needs)
    if not has_deadlines and not (has_paths and arcs.where("time", is_bare_number).all()):
        arcs.leave_unused("time", "no commodity has a max_time")
    if options and not tables.options:
        if "capacity" not in arcs.columns and options.is_empty:
            raise options.error(None, "it is empty, and the links have no capacity of their own")
        if "capacity" not in arcs.columns or options.is_empty:
            note("unused", options.label, "it is empty, so there are no options")
    settle_arc_columns(arcs, tables.link_options is not None)


def _note_merged_numbers(sheet: Sheet) -> None:
    for column in sheet.numeric_columns():
        is_covered = sheet.grid.covered(sheet.lines, sheet.columns[column].position)
        if (is_covered & sheet.filled(column)).any() and sheet.kinds[column] != "coordinate":
            sheet.note(
                "guess",
                f"in the column {sheet.heading(column)!r}, each row of a merged cell gets its whole"
                f" value, as on {sheet.called(is_covered)}",
            )


def _switch_off(tables: Tables) -> None:
    """Arcs and nodes are only marked, since the nodes that they name must stay known."""
    for sheet in tables.all:
        is_off = switched_off(sheet)
        if sheet is tables.arcs:
            tables.switched_off[sheet] = is_off
        elif sheet in tables.places:
            tables.switched_off[sheet] = is_off
            amounts = ("supply", "demand", "quantity", "existing", "must_build")
            sheet.blank(is_off, (*SITE_NUMBERS, *amounts))
        elif sheet is tables.commodities and is_off.all():
            raise sheet.grid.error(None, "all its rows are switched off")
        else:
            remove_rows(sheet, is_off)
