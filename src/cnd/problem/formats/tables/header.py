"""Finding a table's header, and taking the rows below it."""

import re
from collections.abc import Sequence
from functools import partial
from operator import eq
from typing import NamedTuple

import numpy as np

from cnd.problem import instance
from cnd.problem.arrays import Flags
from cnd.problem.formats.tables.cells import Body, text_of
from cnd.problem.formats.tables.columns import Layout
from cnd.problem.formats.tables.grids import MAX_ROWS, Grid, Header
from cnd.problem.formats.tables.headings import (
    IGNORED,
    Fit,
    Match,
    Renaming,
    key_of,
    match_headings,
    under_group,
)
from cnd.problem.formats.tables.sheet import Sheet, may_be_number

_REMARK = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|\*+ ?\w|(source|notes?|remarks?): ", re.IGNORECASE)
_MAX_HEADINGS = 1000  # A longer row belongs to a matrix.
_SPARE_ROWS = 10_000  # For totals and remarks.


class Reading(NamedTuple):
    header: Header
    layout: Layout
    matches: list[Match]
    missing: list[str]


def find_header(grid: Grid, table: str, layouts: Sequence[Layout], renaming: Renaming) -> Reading:
    """The row that comes nearest to a header, the layout that it fits, and what it lacks."""
    best = Reading(Header(1, [], 1), layouts[0], [], list(layouts[0].needs))
    best_rank: tuple[int, ...] = ()
    for given in grid.headers():
        for order, layout in enumerate(layouts):
            header = _with_groups(given, layout)
            headings = header.headings[:_MAX_HEADINGS]
            matches = match_headings(headings, layout, table, renaming)
            sure = sum(match.fit <= Fit.EXACT for match in matches)
            if not sure and any(heading[:1].isdigit() for heading in headings):
                matches = []  # A row of data, in which the nodes A and B are no headings.
            found = {match.column for match in matches}
            missing = [need for need in layout.needs if not found & set(need.split("|"))]
            # Where nothing is known, the first row that falls into several cells is the header.
            is_split = sum(map(bool, headings)) > 1
            rank = (not missing, 0 if missing else -order, len(found), sure, is_split)
            if rank > best_rank:
                best, best_rank = Reading(header, layout, matches, missing), rank
    return best


def _with_groups(header: Header, layout: Layout) -> Header:
    if not any(header.groups):
        return header
    pairs = zip(header.headings, header.groups, strict=True)
    return header._replace(headings=[under_group(*pair, layout) for pair in pairs])


def read_sheet(grid: Grid, table: str, renaming: Renaming, layouts: Sequence[Layout]) -> Sheet:
    header, layout, matches, missing = find_header(grid, table, layouts, renaming)
    if missing and grid.is_empty:
        raise grid.error(None, "it is empty")
    if missing:
        lacking = ", ".join(dict.fromkeys(need.split("|")[0] for need in missing))
        seen = ", ".join(map(repr, filter(None, header.headings)))[:300]
        advice = f". It has {seen}" * bool(seen) + ". --column HEADING=COLUMN maps another heading"
        raise grid.error(header.line, f"the header lacks the column {lacking}{advice}")
    body = grid.body(header, instance.MAX_ARCS + _SPARE_ROWS if table == "arcs" else MAX_ROWS)
    sheet = Sheet(grid, header, layout, {}, {}, body.lines, body.widths)
    for match in matches:
        _take(sheet, match)
        if match.fit == Fit.MAPPED:
            renaming.note_use(table, header.headings[match.position], header.headings)
    sheet.cells = {name: body.columns[match.position] for name, match in sheet.columns.items()}
    taken = [match for match in matches if match.column == IGNORED] + [*sheet.columns.values()]
    others = set(range(len(body.columns))) - {match.position for match in taken}
    sheet.unused = {position: body.columns[position] for position in others}
    for name, match in sheet.columns.items():  # A heading may be merged with the row of units.
        is_heading = grid.covered(body.lines, match.position) & (body.lines == header.line + 1)
        sheet.blank(is_heading, [name])
    sheet.keep(sheet.filled(*sheet.columns) & ~_repeats(body, header) & ~_remarks(body, sheet))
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
        if sheet.kinds[match.column] in ("time", "length"):  # Most problems use neither.
            return
        raise sheet.error(
            f"two columns give the {match.column}, {sheet.heading(match.column)!r} and"
            f" {heading!r}: remove one, or choose with --column HEADING={match.column}"
        )
    if not rival and match.column != IGNORED:
        sheet.columns[match.column] = match
        if match.fit == Fit.SLIP:
            sheet.note("guess", f"the column {heading!r} is read as {match.column}")


def _repeats(body: Body, header: Header) -> Flags:
    """The rows that are the header again."""
    is_header = np.ones(len(body.lines), bool)
    for heading, column in zip(header.headings, body.columns, strict=True):
        if is_header.any():
            is_header &= column.mapped(partial(eq, heading), bool)
    return is_header


def _remarks(body: Body, sheet: Sheet) -> Flags:
    """Comments and footnotes, alone in their rows, and captions that are merged across a row."""
    is_remark = np.zeros(len(body.lines), bool)
    if len(sheet.layout.needs) == 1:
        return is_remark
    filled = sum(column.filled.astype(int) for column in body.columns)
    may_be_merged = is_remark.copy()
    if not sheet.header.delimiter and len(sheet.columns) > 2:
        for column in sheet.numeric_columns()[:1]:
            may_be_merged = sheet.where(column, lambda cell: cell and not may_be_number(cell))
    for position in np.flatnonzero((filled == 1) | may_be_merged).tolist():
        cells = [text_of(cell) for cell in body.row(position) if cell != ""]
        if len(set(cells)) == 1 and (len(cells) > 2 or _REMARK.match(cells[0])):
            is_remark[position] = True
            if cells[0][0] != "#":
                sheet.note("guess", f"{cells[0][:60]!r} is taken as a remark")
    return is_remark
