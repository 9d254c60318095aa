"""Which file of a folder, or sheet of a workbook, holds which table."""

import re
from collections.abc import Mapping
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables.columns import LAST_RESORTS, LAYOUTS, NODES_WITH_BALANCES, TABLES
from cnd.problem.formats.tables.grids import Grid, TextGrid
from cnd.problem.formats.tables.header import find_header
from cnd.problem.formats.tables.headings import IGNORED, Renaming, key_of
from cnd.problem.formats.tables.sites import SITE_NUMBERS
from cnd.problem.formats.tables.unused import note_unused_table

_TABLE_FILE = re.compile(r"([^.~].*?)\.(csv|tsv)(\.gz)?", re.IGNORECASE)
_NOTES = re.compile("readme|notes?|about|info|cover|legend|instructions|contents")
# A table with a name that says nothing is known by having one of these columns.
_SIGNS = {
    "commodities": {"demand", "supply", "quantity", "size"},
    "arcs": {"capacity", "unit_cost", "fixed_cost", "cost"},
    "nodes": {"x", "latitude"},
}
_BY_CONTENT = ("sites", "products")  # Their names alone do not make them count.
_COMMONPLACE = {"name", "purchase", "role", "quantity", "active", "closed", "status", "unit"}
_COMMONPLACE |= {"currency", "site"}


def files_in(folder: Path, encoding: str | None, named: Mapping[str, str] = {}) -> dict[str, Grid]:
    """A file that the user has `named` may have any ending."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError.at(folder, None, str(error.strerror)) from None
    given = {Path(name).name for name in named}
    return {
        path.name: TextGrid(path, encoding)
        for path in paths
        if _TABLE_FILE.fullmatch(path.name) or (path.name in given and path.is_file())
    }


def find_tables(
    source: Path, grids: Mapping[str, Grid], renaming: Renaming, named: Mapping[str, str]
) -> dict[str, Grid]:
    """`grids` is by the name of the file or sheet, and `named` gives the table of some of those."""
    spare = dict(grids)
    tables = _take_named(source, spare, named)
    _take_products(tables, spare, renaming)
    for table in [one for one in TABLES if one not in tables and one not in _BY_CONTENT]:
        _take(source, spare, tables, table, table)
    # Beside files with our own names, another list of nodes may be the user's working copy.
    is_complete = source.is_dir() and {"arcs", "commodities"} <= tables.keys()
    for table in [one for one in TABLES if one not in tables and one not in _BY_CONTENT]:
        if not (is_complete and table == "nodes"):
            _take(source, spare, tables, table, TABLES[table])
    for table in ("options", "supplies"):
        grid = tables.get(table)
        is_guessed = grid and table not in named.values() and not grid.is_empty
        if grid and is_guessed and not _columns(grid, table, renaming, is_whole=False):
            del tables[table]  # Such as settings under the name options.
    if not {"arcs", "commodities"} <= tables.keys():
        _recognise(source, tables, spare, renaming)
    _take_sites(tables, spare, renaming)
    _require_enough(source, tables, list(grids), renaming)
    for name, grid in grids.items():
        is_ignored = any(_is_called(name, one) for one in named if named[one] == IGNORED)
        if grid not in tables.values() and not is_ignored and not _NOTES.fullmatch(_stem(name)):
            note_unused_table(grid, name)
    return tables


def _stem(name: str) -> str:
    match = _TABLE_FILE.fullmatch(name)
    return key_of(match[1] if match else name)


def _is_called(name: str, given: str) -> bool:
    return given == name or key_of(Path(given).name) in (key_of(name), _stem(name))


def _take_named(source: Path, spare: dict[str, Grid], named: Mapping[str, str]) -> dict[str, Grid]:
    tables, names = dict[str, Grid](), list(spare)
    for given, table in named.items():
        if table not in (*TABLES, IGNORED):
            raise InputError(
                f"cannot read {given!r} as {table!r}: the tables are {', '.join(TABLES)}, as in"
                " --table Lanes.csv=arcs"
            )
        found = [given] if given in spare else [one for one in spare if _is_called(one, given)]
        if len(found) != 1:
            cause = f"{given!r} is not one of its {'files' if source.is_dir() else 'sheets'}"
            raise InputError.at(source, None, f"{cause}, which are {', '.join(names)[:300]}")
        key, grid = f"sites {found[0]}" if table == "sites" else table, spare.pop(found[0])
        if table != IGNORED and tables.setdefault(key, grid) is not grid:
            raise InputError.at(source, None, f"only one table can give the {table}")
    return tables


def _called(spare: Mapping[str, Grid], names: str) -> list[str]:
    wanted = {key_of(name) for name in names.split(",") if name}
    return [name for name in spare if _stem(name) in wanted]


def _take(
    source: Path, spare: dict[str, Grid], tables: dict[str, Grid], table: str, names: str
) -> None:
    found = _called(spare, names)
    found = [name for name in found if name.lower().startswith(f"{table}.csv")] or found
    if len(found) > 1 and table != "scenarios":
        cause = f"both {found[0]} and {found[1]} give the {table}"
        raise InputError.at(source, None, f"{cause}: choose with --table '{found[0]}={table}'")
    if found:
        tables[table] = spare.pop(found[0])


def _take_products(tables: dict[str, Grid], spare: dict[str, Grid], renaming: Renaming) -> None:
    """A list of products may be called commodities, beside a table of their demands."""
    for name in _called(spare, f"products, commodities, {TABLES['products']}"):
        others = {one: grid for one, grid in spare.items() if one != name}
        has_demands = "commodities" in tables or _called(
            others, f"commodities, {TABLES['commodities']}"
        )
        if has_demands and "products" not in tables:
            is_demand = _columns(spare[name], "commodities", renaming)
            if not is_demand and _columns(spare[name], "products", renaming) - {"name", "id"}:
                tables["products"] = spare.pop(name)


def _take_sites(tables: dict[str, Grid], spare: dict[str, Grid], renaming: Renaming) -> None:
    for name in _called(spare, f"sites, {TABLES['sites']}"):
        as_site = _columns(spare[name], "sites", renaming)
        gives_supply = "supply" in _columns(spare[name], "supplies", renaming)
        if gives_supply and "capacity" not in as_site and "supplies" not in tables:
            tables["supplies"] = spare.pop(name)
        elif as_site & {*SITE_NUMBERS, "transit"}:
            tables[f"sites {name}"] = spare.pop(name)


def _columns(grid: Grid, table: str, renaming: Renaming, is_whole: bool = True) -> set[str]:
    """Its columns as that table; with `is_whole`, none unless it has all that the table needs."""
    reading = find_header(grid, table, LAYOUTS[table][: None if is_whole else 1], renaming)
    found = {match.column for match in reading.matches}
    if is_whole:
        return set() if reading.missing else found
    return found - _COMMONPLACE


def _recognise(
    source: Path, tables: dict[str, Grid], spare: dict[str, Grid], renaming: Renaming
) -> None:
    sites = _called(spare, TABLES["sites"])
    for table in [table for table in _SIGNS if table not in tables]:
        fitting = [name for name in spare if _columns(spare[name], table, renaming) & _SIGNS[table]]
        fitting = [name for name in fitting if name not in sites]
        if len(fitting) == 1:
            tables[table] = spare.pop(fitting[0])
            note("guess", tables[table].label, f"by its headings, it is taken as the {table}")
        elif table == "arcs" or (table == "commodities" and not has_balances(tables, renaming)):
            _take(source, spare, tables, table, LAST_RESORTS[table])


def has_arcs(grids: Mapping[str, Grid], renaming: Renaming, named: Mapping[str, str]) -> bool:
    if "arcs" in named.values() or _called(grids, f"arcs, {TABLES['arcs']}"):
        return True
    return any(
        _columns(grid, "arcs", renaming) & {"capacity", "fixed_cost"} for grid in grids.values()
    )


def has_balances(tables: Mapping[str, Grid], renaming: Renaming) -> bool:
    return (
        "nodes" in tables
        and not find_header(tables["nodes"], "nodes", [NODES_WITH_BALANCES], renaming).missing
    )


def _require_enough(
    source: Path, tables: Mapping[str, Grid], names: list[str], renaming: Renaming
) -> None:
    for table in ("arcs", "commodities"):
        if table not in tables and not (table == "commodities" and has_balances(tables, renaming)):
            lack = f"folder has no {table}.csv" if source.is_dir() else f"has no sheet {table}"
            others = f", only {', '.join(names)[:300]}. --table NAME={table} says which to take"
            cause = f"this {'workbook ' * source.is_file()}{lack}{others * bool(names)}"
            raise InputError.at(source, None, cause)
