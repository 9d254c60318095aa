"""Demands as a matrix, with a row for each origin and a column for each destination."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from cnd.problem.formats.tables.columns import TRIPS
from cnd.problem.formats.tables.grids import Cell, Grid, Header, text_of
from cnd.problem.formats.tables.headings import Fit, Match
from cnd.problem.formats.tables.margins import is_total, require_total
from cnd.problem.formats.tables.naming import Index, canonical
from cnd.problem.formats.tables.sheet import Row, Sheet
from cnd.problem.formats.tables.units import words_of

_NOTHING = ("", "-", "\u2013", "\u2014")


@dataclass
class Matrix:
    """Its sheet has a row for each cell, until `keep_trips` has checked the totals."""

    sheet: Sheet

    def keep_trips(self) -> None:
        rows = self.sheet.rows
        trips = [row for row in rows if all(self._ends(row))]
        parts: dict[tuple[str, ...], list[float]] = defaultdict(list)
        for row in trips:
            origin, destination = self._ends(row)
            for summed in ((origin, ""), ("", destination), ("", "")):
                parts[summed].append(row.number("demand"))
        for row in rows:
            if not all(self._ends(row)):
                require_total(row, "demand", parts[self._ends(row)])
        self.sheet.rows = [
            row for row in trips if row.number("demand") and len(set(self._ends(row))) == 2
        ]
        if not self.sheet.rows:
            raise self.sheet.grid.error(None, "the matrix holds no demand")

    def _ends(self, row: Row) -> tuple[str, ...]:
        """Its origin and destination, with "" for a total."""
        return tuple(
            "" if is_total(row.text(end)) else canonical(row.text(end)) for end in TRIPS.keys
        )


def find_matrix(grid: Grid, nodes: Index) -> Matrix | None:
    """Its header is the first row with a node after its first cell."""
    for header in grid.headers():
        is_node = [bool(nodes.matches(heading)) for heading in header.headings]
        labels = [position for position, heading in enumerate(header.headings) if heading]
        if not any(is_node[1:]):
            continue
        rows = list(grid.rows_below(header))
        side = min((_first_filled(cells) for _, cells in rows), default=0)
        is_corner_free = not any(is_node[: side + 1])
        has_origins = any(nodes.matches(text_of(cells[side])) for _, cells in rows)
        is_matrix = is_corner_free and has_origins and 2 * sum(is_node) >= len(labels) - 1
        return Matrix(_melted(grid, header, rows, side)) if is_matrix else None
    return None


def _first_filled(cells: Sequence[Cell]) -> int:
    return next(position for position, cell in enumerate(cells) if cell != "")


def _melted(
    grid: Grid, header: Header, rows: Sequence[tuple[int, Sequence[Cell]]], side: int
) -> Sheet:
    sheet = Sheet(
        grid, header, TRIPS, {one: Match(Fit.EXACT, one, side) for one in (*TRIPS.keys, "demand")}
    )
    down, across = TRIPS.keys
    corner = header.headings[side]
    if words_of(corner)[:1] in (["to"], ["destination"]):
        sheet.note("guess", f"as the corner says {corner!r}, each row is taken as a destination")
        down, across = across, down
    for line, cells in rows:
        for heading, cell in list(zip(header.headings, cells, strict=False))[side + 1 :]:
            is_crossed_out = cell in ("x", "X") and heading == text_of(cells[side])
            if cell not in _NOTHING and not is_crossed_out:
                trip = {down: cells[side], across: heading, "demand": cell}
                sheet.rows.append(Row(sheet, line, trip))
    return sheet
