"""Flags and statuses that take a row out of the problem."""

import re

import numpy as np

from cnd.problem.arrays import Flags
from cnd.problem.formats.tables.cells import Cell
from cnd.problem.formats.tables.headings import Fit, column_of, key_of
from cnd.problem.formats.tables.naming import canonical
from cnd.problem.formats.tables.purchases import EXISTING
from cnd.problem.formats.tables.sheet import YES_OR_NO, Sheet, may_be_number, word_of, words_in

_YES, _NO = words_in(YES_OR_NO[True]), words_in(YES_OR_NO[False])
_OFF = words_in(
    "closed, inactive, not active, disabled, deactivated, off, offline, down, out, out of service,"
    " not in service, out of use, not in use, out of order, unavailable, not available, blocked,"
    " suspended, cancelled, canceled, deleted, removed, retired, decommissioned, abandoned, void,"
    " discontinued, shut, shut down, exclude, excluded, rejected, failed, maintenance,"
    " under maintenance, mothballed, geschlossen, gesperrt, inaktiv, storniert, fermé, cerrado"
)
_ON = words_in(
    "open, active, enabled, on, online, up, in use, operational, operating, available, ok, live,"
    " include, included, consider, confirmed, approved, firm, aktiv, offen"
)
_SURELY_OFF = words_in("closed, inactive, out of service, decommissioned, cancelled, disabled")
_SWITCHES = {"active", "closed", "status"}
_MOST_WORDS = 100
_STATES = words_in(",".join(EXISTING.values()))


def switched_off(sheet: Sheet) -> Flags:
    """It uses up the columns that say so, but for what they tell of a link's being there."""
    is_off = np.zeros(sheet.row_count, bool)
    waiting = sorted(sheet.unused) if "status" in sheet.kinds else []
    while True:
        is_off |= _by_flag(sheet, "active", _NO | _OFF, _YES | _ON | {"inservice"})
        is_off |= _by_flag(sheet, "closed", _YES | _OFF, _NO | _ON)
        is_off |= _by_status(sheet)
        for column in sheet.columns.keys() & _SWITCHES:
            sheet.forget(column)
        if not waiting:
            return is_off
        position = waiting.pop(0)
        if switch := _further_switch(sheet, position):
            sheet.take_unused(position, switch)


def _further_switch(sheet: Sheet, position: int) -> str | None:
    """A table may have several, and a status shows by its words under any heading."""
    heading = sheet.header.headings[position]
    if (column := column_of(heading, sheet.layout)) in _SWITCHES:
        return column
    words = {word_of(cell) for cell in sheet.unused[position].values[:_MOST_WORDS]} - {""}
    is_status = key_of(heading).endswith("status") and words <= _STATES | _OFF | _ON
    return (
        "status"
        if is_status or (words & _SURELY_OFF and words & (_ON | _STATES - _YES - _NO))
        else None
    )


def remove_rows(sheet: Sheet, is_off: Flags) -> None:
    """The other rows keep their numbers, and other tables may still name the removed ones."""
    if not is_off.any():
        return
    if sheet.ordinals is None:
        sheet.ordinals = np.arange(1, sheet.row_count + 1)
    for row in sheet.rows_where(is_off):
        names = [canonical(row.text(column)) for column in ("name", "id") if row.has(column)]
        sheet.switched_off.update(names or [str(sheet.ordinals[row.position])])
    sheet.keep(~is_off)


def _among(sheet: Sheet, column: str, words: set[str]) -> Flags:
    return sheet.where(column, lambda cell: word_of(cell) in words)


def _by_flag(sheet: Sheet, column: str, off: set[str], on: set[str]) -> Flags:
    is_off, is_filled = _among(sheet, column, off), sheet.filled(column)
    if not is_filled.any():
        return is_off
    heading = sheet.heading(column)
    for row in sheet.rows_where(is_filled & ~_among(sheet, column, off | on)):
        if may_be_number(row.cell(column)) or not is_off.any():
            reason = f"{row.text(column)[:40]!r} is not yes or no, so every row counts"
            sheet.leave_unused(column, reason, "guess")
            return np.zeros_like(is_off)
        raise row.error(f"{heading!r} must be yes or no, not {row.text(column)!r}")
    is_there = "inservice" in key_of(heading) and sheet.columns[column].fit != Fit.MAPPED
    is_there &= column == "active" and _may_tell_existing(sheet)
    if column == "active" and not is_filled.all():
        if not is_off.any() and not is_there:  # Ticks and blanks could be meant either way.
            sheet.refuse(~is_filled, f"the {heading!r} cell is empty: write yes or no")
        sheet.note(
            "guess", f"a blank in {heading!r} leaves its row in, on {sheet.called(~is_filled)}"
        )
    _tell(sheet, column, is_off, may_be_candidates=is_there or key_of(heading).endswith("open"))
    if is_there:
        sheet.blank(~_among(sheet, column, _YES), [column])
        sheet.rename(column, "existing")
    return is_off


def _says_off(cell: Cell) -> bool:
    word = re.sub("^(temporarily|permanently|currently|temp)", "", word_of(cell))
    return word in _OFF or word.startswith(tuple(_SURELY_OFF))


def _by_status(sheet: Sheet) -> Flags:
    is_off = _among(sheet, "status", _NO - {"-"}) | sheet.where("status", _says_off)
    if not sheet.holds("status"):
        return is_off
    if key_of(sheet.heading("status")) == "state":  # Mostly that of an address.
        is_off = _among(sheet, "status", _OFF - {"out", "down"})
        if not is_off.any():
            sheet.leave_unused("status")
            return is_off
    _tell(sheet, "status", is_off, may_be_candidates=_may_tell_existing(sheet))

    known = _ON | _STATES

    def is_strange(cell: Cell) -> bool:
        return cell != "" and word_of(cell) not in known and not _says_off(cell)

    for row in sheet.rows_where(sheet.where("status", is_strange)):
        word, heading = row.text("status")[:40], sheet.heading("status")
        sheet.note("guess", f"we do not know {word!r} in {heading!r}, so such rows count as usual")
        break
    if _may_tell_existing(sheet):
        sheet.blank(~_among(sheet, "status", _STATES), ["status"])
        sheet.rename("status", "existing")
    return is_off


def _may_tell_existing(sheet: Sheet) -> bool:
    return "existing" in sheet.kinds and "existing" not in sheet.columns


def _tell(sheet: Sheet, column: str, is_off: Flags, may_be_candidates: bool) -> None:
    if not is_off.any():
        return
    heading = sheet.heading(column)
    cause = f"the column {heading!r} switches off {sheet.called(is_off)}"
    is_flag = _among(sheet, column, _NO)
    if may_be_candidates and (is_off & is_flag & sheet.filled("fixed_cost")).any():
        cause += f"; if they may be built, give --column '{heading}=existing'"
    sheet.note("conversion", cause)
