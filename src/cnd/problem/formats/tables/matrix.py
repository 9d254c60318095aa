"""Demands or unit costs as a matrix, with origins down the side and destinations across."""

import re
from collections import defaultdict
from collections.abc import Callable, Set
from typing import NamedTuple

import numpy as np

from cnd.problem import instance
from cnd.problem.arrays import Flags
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables.cells import Body, Cell, Cells, in_order_of_use, text_of
from cnd.problem.formats.tables.columns import ARCS, TRIPS, Layout
from cnd.problem.formats.tables.grids import Grid, Header
from cnd.problem.formats.tables.headings import Fit, Match, key_of
from cnd.problem.formats.tables.margins import is_total, require_total
from cnd.problem.formats.tables.naming import canonical, names_in
from cnd.problem.formats.tables.sheet import (
    UNCLEAR,
    Row,
    Sheet,
    is_unlimited,
    may_be_number,
    name_of,
)
from cnd.problem.formats.tables.units import BRACKETS, family_of, words_of

_NOTHING = ("", "-", "\u2013", "\u2014")
_NO_LANE = {*_NOTHING, *UNCLEAR, "x"}
_FROM_AND_TO = re.compile(r"[\\/]|^(from|to|origins?|destinations?|sources?)$", re.IGNORECASE)
_MARGINS = ("supply", "demand", "capacity", "fixedcost")


class _Frame(NamedTuple):
    grid: Grid
    header: Header
    body: Body
    side: int  # The column of the rows' labels.

    @classmethod
    def below(cls, grid: Grid, header: Header) -> "_Frame":
        width = max(1, len(header.headings))
        most_cells = max(instance.MAX_ARCS, instance.MAX_NODES * 1000)
        body = grid.body(header, most_cells // width + 1)
        side = next((at for at, column in enumerate(body.columns) if column.filled.any()), 0)
        return cls(grid, header, body, side)

    @property
    def corner(self) -> str:
        return self.header.headings[self.side]

    @property
    def across(self) -> list[str]:
        return [canonical(one) for one in self.header.headings[self.side + 1 :] if one]

    @property
    def down(self) -> list[str]:
        labels = self.body.columns[self.side].mapped(lambda cell: canonical(text_of(cell)))
        return [label for label in labels.tolist() if label]


def find_demand_matrix(grid: Grid, nodes: Set[str]) -> Sheet | None:
    """Its header is the first row with a node after its first cell. It has a row for each cell."""
    for header in grid.headers():
        is_node = [canonical(heading) in nodes for heading in header.headings]
        if not any(is_node[1:]):
            continue
        frame = _Frame.below(grid, header)
        is_corner_free = not any(is_node[: frame.side + 1])
        if is_corner_free and nodes & set(frame.down) and 2 * sum(is_node) >= len(frame.across):
            sheet = _melted(frame, TRIPS, "demand", _is_transposed(frame), _is_demand)
            is_crossed_out = sheet.where("demand", lambda cell: cell in ("x", "X"))
            is_crossed_out &= _is_on_diagonal(sheet)
            sheet.keep(~is_crossed_out)
            return sheet
        break
    return None


def find_cost_matrix(grid: Grid, nodes: Set[str], sinks: Set[str]) -> Sheet | None:
    """`nodes` are those that the other tables name. Each cell that holds a cost is a lane."""
    folded = {name.casefold() for name in nodes}
    for header in grid.headers():
        labels = [canonical(heading) for heading in header.headings[1:] if heading]
        corner = header.headings[0] if header.headings else ""
        known = sum(label.casefold() in folded for label in labels)
        is_marked = len(set(labels)) > 1 and (not corner or _FROM_AND_TO.search(corner))
        if not 2 * known >= len(labels) > 0 and not (is_marked and (known or not nodes)):
            continue
        frame = _Frame.below(grid, header)
        # A column of words is a remark, unless it holds nodes: then this is a list of links.
        words = {
            position: {canonical(text_of(cell)) for cell in column.values if not _may_be_cost(cell)}
            for position, column in enumerate(frame.body.columns)
            if position > frame.side
            and not any(map(may_be_number, column.values))
            and canonical(header.headings[position]) not in nodes
        }
        remarks = [position for position, found in words.items() if found]
        are_costs = not any(found & {*nodes, *frame.down} for found in words.values())
        are_costs &= len(remarks) <= known // 2
        is_header = canonical(frame.corner) not in nodes and not may_be_number(frame.corner)
        if is_header and are_costs and len(set(frame.down)) == len(frame.down) > 0:
            return _lanes(frame, sinks, remarks)
        break
    return None


def _is_demand(cell: Cell) -> bool:
    return cell not in (*_NOTHING, "0", 0)


def _is_lane(cell: Cell) -> bool:
    return text_of(cell).casefold() not in _NO_LANE and not is_unlimited(cell)


def _may_be_cost(cell: Cell) -> bool:
    return may_be_number(cell) or text_of(cell).casefold() in _NO_LANE


def _lanes(frame: _Frame, sinks: Set[str], remarks: list[int]) -> Sheet:
    for position in remarks:
        heading = frame.header.headings[position]
        note("unused", frame.grid.label, f"the column {heading!r} is not used")
        frame.body.columns[position] = Cells.of([""] * len(frame.body.lines))
    for label in frame.across + frame.down:
        if key_of(BRACKETS.sub("", label)) in _MARGINS:
            cause = f"a matrix of costs cannot hold the {label!r}: put that in a table of nodes"
            raise frame.grid.error(frame.header.line, cause)
    is_transposed = _is_transposed(frame) or (
        sinks >= set(frame.down) and not sinks & set(frame.across)
    )
    sheet = _melted(frame, ARCS, "unit_cost", is_transposed, _is_lane)
    sheet.keep(~_is_on_diagonal(sheet) & ~_are_totals(sheet))
    ends = ("column", "row") if is_transposed else ("row", "column")
    sheet.note(
        "guess",
        "it is read as a matrix, in which each number is the unit cost of a one-way lane from its"
        f" {ends[0]} to its {ends[1]}",
    )
    if (is_free := sheet.where("unit_cost", lambda cell: not text_of(cell).strip("0.,"))).any():
        sheet.note(
            "guess",
            f"a 0, as on {sheet.row(is_free.argmax()).called}, is taken as a lane that costs"
            " nothing; leave a cell blank where there is no lane",
        )
    return sheet


def _is_transposed(frame: _Frame) -> bool:
    return words_of(f"{frame.corner} ")[:1] in (["to"], ["destination"], ["destinations"])


def _melted(
    frame: _Frame, layout: Layout, column: str, is_transposed: bool, counts: Callable[[Cell], bool]
) -> Sheet:
    grid, header, body, side = frame
    columns, height = body.columns[side + 1 :], len(body.lines)
    is_kept = np.column_stack([one.mapped(counts, bool) for one in columns])
    count = int(is_kept.sum()) - 2 * len(columns) - height  # Less the diagonal and the totals.
    if fault := instance.size_fault(0, *((0, count) if layout is TRIPS else (count, 0))):
        raise grid.error(None, f"at least {fault}")
    starts = np.cumsum([0] + [len(one.values) for one in columns])
    codes = np.column_stack([one.codes for one in columns])
    row, place = np.nonzero(is_kept)
    values = Cells.of([cell for one in columns for cell in one.values])
    down, across = layout.keys[::-1] if is_transposed else layout.keys
    cells = {
        down: body.columns[side].picked(row),
        across: in_order_of_use(header.headings[side + 1 :], place),
        column: values.picked(codes[row, place] + starts[place]),
    }
    is_unit = all(map(family_of, words_of(frame.corner)))
    unit = (
        frame.corner
        if is_unit or column == "unit_cost"
        else " ".join(BRACKETS.findall(frame.corner))
    )
    matches = {name: Match(Fit.EXACT, name, side) for name in layout.keys}
    matches[column] = Match(Fit.EXACT, column, side, unit if "to" not in words_of(unit) else "")
    sheet = Sheet(grid, header, layout, matches, cells, body.lines[row], body.widths[row])
    if is_transposed and layout is TRIPS:
        cause = f"as the corner says {frame.corner!r}, each row is taken as a destination"
        sheet.note("guess", cause)
    return sheet


def _is_on_diagonal(sheet: Sheet) -> Flags:
    number = {name: at for at, name in enumerate(names_in(sheet, *sheet.layout.keys))}
    first, second = (
        sheet.cells[key].mapped(lambda cell: number.get(canonical(name_of(cell)), -1), int)
        for key in sheet.layout.keys
    )
    return first == second


def _are_totals(sheet: Sheet) -> Flags:
    first, second = (
        sheet.where(one, lambda cell: is_total(text_of(cell))) for one in sheet.layout.keys
    )
    return first | second


def keep_trips(sheet: Sheet) -> None:
    """Check the totals of a matrix of demands, and remove all that is no trip."""

    def ends(row: Row) -> tuple[str, ...]:
        return tuple("" if is_total(row.text(at)) else canonical(row.text(at)) for at in TRIPS.keys)

    are_totals, amounts = _are_totals(sheet), sheet.numbers("demand")
    parts: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for row in sheet.rows_where(~are_totals & (amounts > 0) & are_totals.any()):
        origin, destination = ends(row)
        for summed in ((origin, ""), ("", destination), ("", "")):
            parts[summed].append(float(amounts[row.position]))
    for row in sheet.rows_where(are_totals):
        require_total(row, "demand", parts[ends(row)])
    sheet.keep(~are_totals & (amounts > 0) & ~_is_on_diagonal(sheet))
    if not sheet.row_count:
        raise sheet.grid.error(None, "the matrix holds no demand")
