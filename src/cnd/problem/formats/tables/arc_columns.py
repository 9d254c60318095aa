"""The columns of arcs whose meaning depends on the others, and those that are absent."""

import re
from collections.abc import Mapping

from cnd.problem.formats.tables.directions import DIRECTIONS
from cnd.problem.formats.tables.headings import Fit, key_of
from cnd.problem.formats.tables.purchases import EXISTING, PURCHASES
from cnd.problem.formats.tables.sheet import Sheet, may_be_number
from cnd.problem.formats.tables.units import unit_of
from cnd.problem.formats.tables.unused import is_minimum

# A column that we cannot place and that has one of these in its heading may be the absent one.
_TELLTALES = {
    "capacity": "capa|kapa|^cap|cap$|^max|limit|^ton|pallet|teu|bps|bit",
    "unit_cost": "cost|kost|price|rate|tarif|perkm",
    "fixed_cost": "cost|kost|price|fix|capex|invest",
}
_SAMPLE = 100  # The cells in which a unit is looked for.
_WITHOUT = {
    "capacity": "no link has a limit",
    "unit_cost": "flow is free",
    "fixed_cost": "building is free",
}


def settle_arc_columns(arcs: Sheet, has_options: bool) -> None:
    sells_here = not has_options and "existing_capacity" not in arcs.columns
    is_one_price = "setup_cost" in arcs.columns and "fixed_cost" not in arcs.columns
    if is_one_price and not has_options and (sells_here or "capacity" in arcs.columns):
        arcs.rename("setup_cost", "fixed_cost")
    if "cost" in arcs.columns:
        _place_cost(arcs)
    if "weight" in arcs.columns and "unit_cost" not in arcs.columns:
        arcs.note(
            "guess", f"the column {arcs.heading('weight')!r} is read as the cost of a unit of flow"
        )
        arcs.rename("weight", "unit_cost")
    meanings: dict[str, Mapping] = {
        "direction": DIRECTIONS,
        "existing": EXISTING,
        "purchase": PURCHASES,
    }
    for column, words in meanings.items():
        if "type" in arcs.columns and column not in arcs.columns and arcs.speaks_of("type", words):
            arcs.rename("type", column)
    for column in arcs.columns.keys() & {"weight", "type"}:
        arcs.leave_unused(column)
    _account_for_absent(arcs, has_options, sells_here)


def _account_for_absent(arcs: Sheet, has_options: bool, sells_here: bool) -> None:
    """A capacity or cost under a heading that we do not know must not pass for none."""
    sells_nothing = arcs.where("capacity", lambda cell: cell in (0, "0")).all()
    for column in [one for one in _WITHOUT if one in arcs.columns]:
        if not arcs.holds(column) and not has_options and not sells_nothing:
            arcs.note(
                "guess", f"the column {arcs.heading(column)!r} is empty, so {_WITHOUT[column]}"
            )
            arcs.forget(column)
    absent = [one for one in _WITHOUT if one not in arcs.columns]
    if "length" in arcs.columns and not _has_cost_by_length(arcs):
        arcs.leave_unused("length")
    numeric = [
        position
        for position, cells in sorted(arcs.unused.items())
        if arcs.header.headings[position]
        and not is_minimum(arcs.header.headings[position])
        and any(map(may_be_number, cells.values))
    ]
    if numeric and sells_here and len(absent) == len(_WITHOUT):
        heading = arcs.header.headings[numeric[0]]
        raise arcs.error(
            f"the header lacks the columns {', '.join(absent)}: if {heading!r} is one of them,"
            f" give --column '{heading}=capacity' or the like, or else '{heading}=ignore'"
        )
    for column in [one for one in absent if sells_here or one == "unit_cost"]:
        for heading in [arcs.header.headings[position] for position in numeric]:
            if re.search(_TELLTALES[column], key_of(heading)):
                raise arcs.error(
                    f"the header lacks the column {column}, and has {heading!r}, which we do not"
                    f" know: give --column '{heading}={column}', or '{heading}=ignore'"
                )
        if numeric:
            arcs.note("guess", f"there is no column {column}, so {_WITHOUT[column]}")


def _place_cost(arcs: Sheet) -> None:
    heading = arcs.heading("cost")
    if {"unit_cost", "fixed_cost"} <= arcs.columns.keys():
        arcs.leave_unused("cost")
    elif "unit_cost" in arcs.columns:
        raise arcs.error(
            f"{heading!r} beside {arcs.heading('unit_cost')!r} may be a fixed cost or a total:"
            f" give --column '{heading}=fixed_cost', or '{heading}=ignore'"
        )
    else:
        match = arcs.columns["cost"]
        is_doubtful = match.fit == Fit.QUALIFIED or unit_of(match.unit, "money").period
        if is_doubtful or "fixed_cost" not in arcs.columns:
            arcs.note(
                "guess",
                f"the column {heading!r} is read as the cost of a unit of flow;"
                f" if it is the cost of building, give --column '{heading}=fixed_cost'",
            )
        arcs.rename("cost", "unit_cost")


def _has_cost_by_length(arcs: Sheet) -> bool:
    costs = [column for column in arcs.columns if arcs.kinds[column] == "money"]
    texts = [arcs.columns[one].unit + f" ({arcs.units.get(one, '')})" for one in costs]
    texts += [str(cell) for one in costs for cell in arcs.cells[one].values[:_SAMPLE]]
    return any(unit_of(text, "money").distance for text in texts)
