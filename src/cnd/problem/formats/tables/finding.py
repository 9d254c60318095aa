"""Which file of a folder, or sheet of a workbook, holds which table."""

import re
from collections.abc import Mapping
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables.columns import LAYOUTS, NODES_WITH_BALANCES, TABLES
from cnd.problem.formats.tables.grids import Grid, TextGrid
from cnd.problem.formats.tables.header import find_header
from cnd.problem.formats.tables.headings import Renaming, key_of

_TABLE_FILE = re.compile(r"([^.~].*?)\.(csv|tsv)(\.gz)?", re.IGNORECASE)
_NOTES = re.compile("readme|notes?|about|info|cover|legend|instructions|contents")
# A table with a name that says nothing is known by having one of these columns.
_SIGNS = {
    "commodities": {"demand", "supply", "quantity"},
    "arcs": {"capacity", "unit_cost", "fixed_cost", "cost"},
}


def files_in(folder: Path, encoding: str | None) -> dict[str, Grid]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError.at(folder, None, str(error.strerror)) from None
    return {
        path.name: TextGrid(path, encoding) for path in paths if _TABLE_FILE.fullmatch(path.name)
    }


def find_tables(source: Path, grids: Mapping[str, Grid], renaming: Renaming) -> dict[str, Grid]:
    """`grids` is by the name of the file or sheet."""
    spare = dict(grids)
    found = {table: _take(source, spare, table, table) for table in TABLES}
    # Beside files with our own names, another one is as likely to be the user's working copy.
    is_complete = source.is_dir() and found["arcs"] and found["commodities"]
    for table, names in TABLES.items():
        if not found[table] and not (is_complete and table == "nodes"):
            found[table] = _take(source, spare, table, names)
    tables = {table: grid for table, grid in found.items() if grid}
    for table in ("options", "supplies"):
        if table in tables and not _columns(tables[table], table, renaming, is_whole=False):
            del tables[table]  # Such as settings under the name options.
    if not {"arcs", "commodities"} <= tables.keys():
        _recognise(tables, spare, renaming)
    _require_enough(source, tables, list(grids), renaming)
    for name, grid in grids.items():
        is_used = any(grid is one for one in tables.values())
        if not is_used and not _NOTES.fullmatch(_stem(name)):
            note("unused", grid.label, f"it is not used; the tables are {', '.join(TABLES)}")
    return tables


def _stem(name: str) -> str:
    match = _TABLE_FILE.fullmatch(name)
    return key_of(match[1] if match else name)


def _take(source: Path, spare: dict[str, Grid], table: str, names: str) -> Grid | None:
    wanted = {key_of(name) for name in names.split(",") if name}
    found = [name for name in spare if _stem(name) in wanted]
    found = [name for name in found if name.lower().startswith(f"{table}.csv")] or found
    if len(found) > 1:
        raise InputError.at(source, None, f"both {found[0]} and {found[1]} give the {table}")
    return spare.pop(found[0]) if found else None


def _columns(grid: Grid, table: str, renaming: Renaming, is_whole: bool = True) -> set[str]:
    """Its columns as that table; with `is_whole`, none unless it has all that the table needs."""
    reading = find_header(grid, table, LAYOUTS[table], renaming)
    found = {match.column for match in reading.matches}
    if is_whole:
        return set() if reading.missing else found
    return found - {"name", "purchase", "role", "quantity"}


def _recognise(tables: dict[str, Grid], spare: dict[str, Grid], renaming: Renaming) -> None:
    signs = _SIGNS | {"nodes": {"x", "latitude"}}
    for table in [table for table in signs if table not in tables]:
        fitting = [name for name in spare if _columns(spare[name], table, renaming) & signs[table]]
        if len(fitting) == 1:
            tables[table] = spare.pop(fitting[0])
            note("guess", tables[table].label, f"by its headings, it is taken as the {table}")


def _require_enough(
    source: Path, tables: Mapping[str, Grid], names: list[str], renaming: Renaming
) -> None:
    has_balances = (
        "commodities" not in tables
        and "nodes" in tables
        and not find_header(tables["nodes"], "nodes", [NODES_WITH_BALANCES], renaming).missing
    )
    for table in ("arcs",) if has_balances else ("arcs", "commodities"):
        if table not in tables:
            lack = f"folder has no {table}.csv" if source.is_dir() else f"has no sheet {table}"
            others = f", only {', '.join(names)[:300]}" if names else ""
            raise InputError.at(
                source, None, f"this {'workbook ' * source.is_file()}{lack}{others}"
            )
