"""Naming the columns and tables that are left out, and the rules that they may state."""

import re

from cnd.problem.formats.notes import note
from cnd.problem.formats.tables.cells import Cell, text_of
from cnd.problem.formats.tables.columns import ARCS, OPTIONS, PRODUCTS, RULES, TABLES, TRIPS, Layout
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.headings import nearest_column
from cnd.problem.formats.tables.sheet import (
    UNCLEAR,
    YES_OR_NO,
    Sheet,
    is_unlimited,
    word_of,
    words_in,
)
from cnd.problem.formats.tables.units import BRACKETS, unit_of

# Patterns over the words of a heading, and what such a column states.
_RULES = {
    r"^(min|minimum|minimal|mindest\w*|lb|moq)\b|\b(minimum|lower)\b"
    r"|(flow|load|qty|quantity|volume|capacity|supply|demand|throughput|utili[sz]ation) min$": (
        "a minimum"
    ),
    r"\b(stocks?|inventory|inventories|holding|storage|backlog|backorders?|shelf life)\b": (
        "stock"
    ),
    r"budget": "a budget",
    r"\b(due|deadline|earliest|latest|departure|arrival|windows?|timetables?|schedules?|cutoff"
    r"|frequency|release)\b": "a timetable",
    r"\b(fleet|vehicles)\b|\b(truck|vehicle|vessel) (capacity|size|count)": "a fleet of vehicles",
    r"\bsingle sourc|\bsole sourc": "single sourcing",
    r"\b(discounts?|tiers?|breakpoints?|rebates?)\b": "a discount",
    r"\b(loss|losses|yield|bom|recipes?)\b": "goods that are lost or transformed",
    r"\b(service level|sla|fill rate|priority)\b": "a level of service",
    r"\b(ba|reverse|backward|return) (cap|cost)|\b(cap|cost)\w* (ba|reverse|backward|return)\b": (
        "other terms for the way back"
    ),
    r"\b(max|maximum|limits?|quota|constraints?|restrictions?|must|requires?|only|exclusive"
    r"|forbidden|prohibited|allowed)\b": "a further limit",
}
_TIMES = r"^(period|scenario|week|month|quarter|year|day|date|season|stage|shift)s?( id)?$"
# What we read in one table, and cannot in another.
_ELSEWHERE = {
    "offers": {
        _TIMES.replace("|year|day|date", ""): "terms that differ by period or scenario",
        r"^(commodity|product|sku|item|material)s?( id| name)?$": "terms that differ by product",
    },
    "arcs": {r"\b(tolls?|surcharges?|fees?|duty|duties|handling)\b": "a further cost"},
    "options": {r"\b(unit|variable|flow|routing) cost|\bper unit\b": "a unit cost by option"},
    "products": {r"\b(weight|volume|cube|density)\b": "the size of a unit"},
    "demands": {_TIMES: "periods, whose rows are here added up"},
    "places": {
        r"\b(cost|costs|capex|opex|capacity|supply|demand|penalty|shortage)\b": (
            "a cost or an amount at a node"
        )
    },
}
_NO_RULE = words_in(YES_OR_NO[False]) | UNCLEAR | {"", "00", "000"}


def note_unused_columns(sheet: Sheet) -> None:
    for position, cells in sorted(sheet.unused.items()):
        heading = sheet.header.headings[position]
        if not cells.filled.any():
            continue
        if not heading:
            if position:  # A first column without a heading counts the rows.
                sheet.note("unused", f"column {position + 1} has no heading, and is not used")
            continue
        cause, nearest = (
            f"the column {heading!r} is not used",
            nearest_column(heading, sheet.layout),
        )
        rule = _rule_in(heading, sheet.layout)
        if nearest == "demand" and unit_of(heading, "amount").measure:
            rule = rule or "a second measure of the demand"
        is_idle = all(map(_states_nothing, cells.values))
        is_idle |= len(cells.values) == 1 and bool(re.search(_TIMES, _words(heading)))
        if nearest in sheet.columns:
            cause += f"; the nearest that we know is {nearest}, for which"
            cause += f" {sheet.heading(nearest)!r} is used"
        elif nearest:
            cause += f"; the nearest that we know is {nearest}"
        if rule and not is_idle:
            sheet.note("rule", f"{cause}. It seems to state {rule}, which the plan leaves out")
        else:
            sheet.note("unused", cause)


def note_unused_table(grid: Grid, name: str) -> None:
    if rule := _rule_in(name, None):
        cause = f"it is not used. It seems to state {rule}, which the plan leaves out"
        note("rule", grid.label, cause)
    else:
        cause = f"it is not used; the tables are {', '.join(TABLES)}, and --table names another"
        note("unused", grid.label, cause)


def is_minimum(heading: str) -> bool:
    return _rule_in(heading, None) == "a minimum"


def _words(heading: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", BRACKETS.sub(" ", heading))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def _rule_in(heading: str, layout: Layout | None) -> str | None:
    rules = dict(_RULES)
    if layout in (ARCS, OPTIONS, RULES):
        rules |= _ELSEWHERE["offers"] | _ELSEWHERE["arcs" if layout is ARCS else "options"]
    elif layout is PRODUCTS:
        rules |= _ELSEWHERE["products"]
    elif layout is not None:
        rules |= _ELSEWHERE["demands"] | ({} if layout is TRIPS else _ELSEWHERE["places"])
    words = _words(heading)
    return next((rule for pattern, rule in rules.items() if re.search(pattern, words)), None)


def _states_nothing(cell: Cell) -> bool:
    return word_of(cell) in _NO_RULE or text_of(cell).casefold() in _NO_RULE or is_unlimited(cell)
