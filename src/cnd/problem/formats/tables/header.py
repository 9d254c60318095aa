"""Finding a table's header, and taking the rows below it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cnd.problem.formats.tables.columns import Layout
from cnd.problem.formats.tables.grids import Cell, Grid, Header, text_of
from cnd.problem.formats.tables.headings import (
    IGNORED,
    Fit,
    Match,
    Renaming,
    key_of,
    match_headings,
)
from cnd.problem.formats.tables.sheet import Row, Sheet

_REMARK = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|\*+ ?\w|(source|notes?|remarks?): ", re.IGNORECASE)


class Reading(NamedTuple):
    header: Header
    layout: Layout
    matches: list[Match]
    missing: list[str]


def find_header(grid: Grid, table: str, layouts: Sequence[Layout], renaming: Renaming) -> Reading:
    """The row that comes nearest to a header, the layout that it fits, and what it lacks."""
    first = next(grid.headers(), Header(1, [], 1))
    best = Reading(first, layouts[0], [], list(layouts[0].needs))
    best_rank = (False, 0, 0, 0)
    for header in grid.headers():
        for order, layout in enumerate(layouts):
            matches = match_headings(header.headings, layout, table, renaming)
            sure = sum(match.fit <= Fit.EXACT for match in matches)
            if not sure and any(heading[:1].isdigit() for heading in header.headings):
                continue  # A row of data, in which the nodes A and B are no headings.
            found = {match.column for match in matches}
            missing = [need for need in layout.needs if not found & set(need.split("|"))]
            rank = (not missing, 0 if missing else -order, len(found), sure)
            if rank > best_rank:
                best, best_rank = Reading(header, layout, matches, missing), rank
    return best


def read_sheet(grid: Grid, table: str, renaming: Renaming, layouts: Sequence[Layout]) -> Sheet:
    header, layout, matches, missing = find_header(grid, table, layouts, renaming)
    if missing:
        lacking = ", ".join(dict.fromkeys(need.split("|")[0] for need in missing))
        seen = ", ".join(map(repr, filter(None, header.headings)))[:300]
        advice = f". It has {seen}" * bool(seen) + ". --column HEADING=COLUMN maps another heading"
        raise grid.error(header.line, f"the header lacks the column {lacking}{advice}")
    sheet = Sheet(grid, header, layout, {})
    for match in matches:
        _take(sheet, match)
        if match.fit == Fit.MAPPED:
            renaming.note_use(table, header.headings[match.position])
    filled = set()
    for line, cells in grid.rows_below(header):
        if [text_of(cell) for cell in cells] == header.headings or _is_remark(cells, sheet):
            continue
        filled |= {position for position, cell in enumerate(cells) if cell != ""}
        present = (match for match in sheet.columns.values() if match.position < len(cells))
        row = {match.column: cells[match.position] for match in present}
        if any(cell != "" for cell in row.values()):
            sheet.rows.append(Row(sheet, line, row))
    ignored = {match.position for match in matches if match.column == IGNORED}
    used = {match.position for match in sheet.columns.values()}
    sheet.unused = sorted(filled - used - ignored)
    return sheet


def _take(sheet: Sheet, match: Match) -> None:
    heading, rival = sheet.header.headings[match.position], sheet.columns.get(match.column)
    is_number = sheet.kinds.get(match.column) in ("money", "amount")
    is_key = match.column in sheet.layout.keys and match.fit <= Fit.EXACT
    if (
        rival
        and rival.fit == match.fit
        and (is_number or is_key or key_of(heading) == match.column)
    ):
        if match.column == "cost" and {"unit_cost", "fixed_cost"} <= sheet.columns.keys():
            return
        raise sheet.error(
            f"two columns give the {match.column}, {sheet.heading(match.column)!r} and"
            f" {heading!r}: remove one, or choose with --column HEADING={match.column}"
        )
    if not rival and match.column != IGNORED:
        sheet.columns[match.column] = match
        if match.fit == Fit.SLIP:
            sheet.note("guess", f"the column {heading!r} is read as {match.column}")


def _is_remark(cells: Sequence[Cell], sheet: Sheet) -> bool:
    """A comment or a footnote, alone in its row."""
    first, *others = (text_of(cell) for cell in cells if cell != "")
    if others or len(sheet.layout.needs) == 1 or not _REMARK.match(first):
        return False
    if first[0] != "#":
        sheet.note("guess", f"{first[:60]!r} is taken as a remark")
    return True
