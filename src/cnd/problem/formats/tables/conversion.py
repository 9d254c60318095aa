"""Bringing all columns into one set of units.

Amounts end in the unit of the demand, and money in the currency and period of the fixed costs.
A column whose unit already agrees is left as it is.
"""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.formats.notes import short_place
from cnd.problem.formats.tables.headings import Fit
from cnd.problem.formats.tables.ratios import Ratios, example, length_of
from cnd.problem.formats.tables.sheet import Sheet
from cnd.problem.formats.tables.stated_units import ROLES, Part, parts_of
from cnd.problem.formats.tables.units import Unit, is_count, unit_of

_WHOLE_WEIGHT = 1e-3  # Weights that add up to 1 within this are probabilities.


def convert_units(sheets: Sequence[Sheet], ratios: Ratios, weights: Floats | None) -> None:
    """`weights` are those of the scenarios."""
    parts = {
        role: [part for one in columns for sheet in sheets for part in parts_of(sheet, one, ratios)]
        for role, columns in ROLES.items()
    }
    measure = _Conversion(parts, ratios).run(weights)
    for sheet in sheets:
        _note_title(sheet, measure)
    for part in (part for group in parts.values() for part in group):
        _apply(part)


def _note_title(sheet: Sheet, measure: str) -> None:
    """We cannot tell which columns a unit in a title is meant for."""
    for title in sheet.grid.titles_above(sheet.header):
        unit = unit_of(title, "amount")
        is_scaled = unit.scale != 1 and re.search("000|thousand|million|k[€$]|keur", title.lower())
        if is_scaled or (measure and unit.measure not in ("", measure)):
            cause = f"the unit in the title {title[:60]!r} is passed over: put it in the headings"
            sheet.note("guess", cause)


def _money(parts: dict[str, list[Part]]) -> list[Part]:
    return parts["lump"] + parts["price"]


def _apply(part: Part) -> None:
    if part.factor == 1 and part.by_row is None:
        return
    sheet = part.sheet
    factors = sheet.factors.setdefault(part.column, np.ones(sheet.row_count))
    factors[part.rows] = float(part.factor) * (1 if part.by_row is None else part.by_row[part.rows])
    is_smaller = part.factor < 1 and part.by_row is None
    how = (
        f"divided by {_shown(1 / part.factor)}"
        if is_smaller
        else f"multiplied by {_shown(part.factor)}"
    )
    how = "converted" if part.by_row is not None else how
    sheet.note("conversion", f"the column {part.called} is {how}, as {' and '.join(part.reasons)}")


def _shown(number: Fraction) -> str:
    return f"{float(number):,.10g}"


class _Conversion:
    def __init__(self, parts: dict[str, list[Part]], ratios: Ratios) -> None:
        self._parts, self._ratios = parts, ratios
        self._flows, self._rooms, self._sizes = parts["flow"], parts["room"], parts["size"]
        self._prices, self._lumps = parts["price"], parts["lump"]

    def run(self, weights: Floats | None) -> str:
        """Returns the measure of the flows."""
        self._currencies()
        self._scale(_money(self._parts))
        scale = self._scale(self._flows + self._rooms)
        flow_measure = self._measures(scale)
        room_measure = self._room_measure() if self._sizes else flow_measure
        self._cost_periods(self._flow_period(), weights)
        self._times()
        self._by_length()
        self._by_capacity(room_measure, scale)
        return flow_measure

    def _count(self, part: Part, one: str, other: str, model: Part, more: str = "") -> Fraction:
        """How many of the model's unit make one of the part's. `more` is further advice."""
        count = self._ratios.count(one, other, is_elapsed=part in self._parts["time"])
        if count is None:
            wanted = example(one, other)
            raise part.error(
                f"has {one!r}, another unit than {model.beside or other!r} of the column"
                f" {model.sheet.heading(model.column)!r} in {short_place(model.sheet.grid.label)}:"
                f" say how they relate, as in --unit '{wanted}'{more}"
            )
        return count

    def _relate(
        self, part: Part, one: str, other: str, model: Part, power: int = 1, more: str = ""
    ) -> None:
        """Multiply by the number of `other` in `one`, or with a `power` of -1 divide by it."""
        count = self._count(part, one, other, model, more)
        large, times, small = (one, count, other) if count >= 1 else (other, 1 / count, one)
        plural = "s" * (length_of(small) > 0 or (is_count(small) and small.islower()))
        part.multiply(count**power, f"1 {large} is {_shown(times)} {small}{plural}")

    def _currencies(self) -> None:
        stated = [part for part in _money(self._parts) if part.unit.currency]
        if not stated:
            return
        model, possible = stated[0], stated[0].unit.currency
        for part in stated[1:]:
            if common := tuple(one for one in possible if one in part.unit.currency):
                possible = common
                continue
            one, other = (
                next(filter(self._ratios.knows, names), names[0])
                for names in (part.unit.currency, possible)
            )
            self._relate(part, one, other, model)
        self._name_bare(_money(self._parts), stated, "currency", possible[0])

    def _name_bare(
        self, parts: Sequence[Part], stated: Sequence[Part], what: str, taken: str
    ) -> None:
        """Where the others differ, a column that does not say could be in either unit."""
        if len({getattr(part.unit, what) for part in stated}) > 1 and any(
            part.reasons for part in stated
        ):
            for part in parts:
                if part not in stated:
                    part.guess(f"names no {what}, and is taken in {taken}")

    def _scale(self, parts: Sequence[Part]) -> Fraction:
        """Thousands stay thousands if all columns are in them. Returns the scale that remains."""
        scales = {part.unit.scale for part in parts}
        if len(scales) == 1:
            return scales.pop()
        for part in parts:
            part.multiply(part.unit.scale, f"it counts in units of {_shown(part.unit.scale)}")
            if part.unit == Unit():
                part.guess(
                    "names no unit, and is not taken in thousands or the like, as others are"
                )
        return Fraction(1)

    def _measures(self, scale: Fraction) -> str:
        """Returns the measure of the flows."""
        amounts = self._flows if self._sizes else self._flows + self._rooms
        named = {part: part.unit.measure for part in amounts}
        named |= {part: part.unit.per for part in self._prices + self._sizes}
        stated = {part: measure for part, measure in named.items() if measure not in ("", "unit")}
        model, measure = next(iter(stated.items()), (None, ""))
        for part, own in stated.items():
            assert model
            is_flow = part in amounts
            if is_flow and self._sizes and self._ratios.count(own, measure) is None:
                continue  # Each product is counted in its own way, and has a size to match.
            more = ""
            if not is_flow and is_count(own):
                more = (
                    f", if a part of a {own} costs its share. If each is paid in full, buy them as"
                    f" modules: give one {own}'s capacity and fixed_cost, and the purchase modules"
                )
            self._relate(part, own, measure, model, 1 if is_flow else -1, more)
        is_mixed = any(self._ratios.count(own, measure) != 1 for own in stated.values())
        if is_mixed and model not in self._flows and self._flows:
            units = " or ".join(dict.fromkeys(stated.values()))
            raise self._flows[0].error(f"may be in {units}: put its unit in its heading")
        usual = measure or next((part.unit.unknown for part in named if part.unit.unknown), "")
        for part in (part for part in named if part not in stated):
            if part.unit.unknown not in ("", usual) and not named[part]:
                part.guess(f"has a unit that we do not know, which is taken as the {usual}")
            elif is_mixed and part not in self._sizes:
                part.guess(f"names no measure, and is taken to count by the {measure}")
        if model in self._prices and is_count(measure) and self._flows:
            self._flows[0].guess(f"names no unit, and is taken to count by the {measure}")
        for part in self._prices:
            if part.unit.per or part.unit.per_scale != 1:
                reason = (
                    f"it is for {_shown(part.unit.per_scale)} and amounts count in {_shown(scale)}s"
                )
                part.multiply(scale / part.unit.per_scale, reason)
            elif scale != 1:
                part.guess(f"is taken as the cost of {_shown(scale)}, in which the amounts count")
        for part in amounts + self._rooms * bool(self._sizes):
            part.multiply(
                1 / part.unit.per_scale, f"it is for {_shown(part.unit.per_scale)} periods"
            )
        return measure

    def _room_measure(self) -> str:
        """With sizes, capacity has a measure of its own."""
        stated = [part for part in self._rooms + self._sizes if part.unit.measure]
        for part in stated[1:]:
            self._relate(part, part.unit.measure, stated[0].unit.measure, stated[0])
        measure = stated[0].unit.measure if stated else ""
        self._name_bare(self._rooms + self._sizes, stated, "measure", measure)
        return measure

    def _flow_period(self) -> Part | None:
        """Returns the column that gives the period of the flows."""
        amounts = [part for part in self._flows + self._rooms if part.column != "routing_unit"]
        stated = [part for part in amounts if part.unit.period]
        if not stated:
            return None
        model, period = stated[0], stated[0].unit.period
        periods = dict.fromkeys(part.unit.period for part in stated)
        if len(periods) > 1 and model not in self._flows and self._flows:
            choice = " or a ".join(periods)
            raise self._flows[0].error(f"may be for a {choice}: put its period in its heading")
        for part in stated[1:]:
            self._relate(part, part.unit.period, period, model, -1)
        self._name_bare(amounts, stated, "period", f"a {period}")
        return model

    def _cost_periods(self, flows: Part | None, weights: Floats | None) -> None:
        stated = [part for part in self._lumps if part.unit.period]
        stated = stated or [part for part in self._prices if part.unit.period]
        model = max(stated, key=lambda part: length_of(part.unit.period), default=flows)
        if model is None:
            return
        period = model.unit.period
        for part in self._lumps:
            if part.unit.period:
                self._relate(part, part.unit.period, period, model, -1)
            elif self._prices or stated:
                part.guess(f"names no period, and is taken as the cost of one {period}")
            if not part.unit.per:
                part.multiply(1 / part.unit.per_scale, f"it is for {_shown(part.unit.per_scale)}")
        total = 1.0 if weights is None else weights.sum()
        for part in self._prices:
            if part.unit.period:
                self._relate(part, part.unit.period, period, model, -1)
            elif flows and flows.unit.period != period and abs(total - 1) > _WHOLE_WEIGHT:
                flows.guess(
                    f"is for a {flows.unit.period}, so the weights of its periods, which add up to"
                    f" {total:.12g}, are taken to make up the {period} of {model.called}"
                )
            elif flows and flows.unit.period != period:
                count = self._count(flows, flows.unit.period, period, model)
                reason = f"the costs are those of a {period}, and flows those of a"
                part.multiply(1 / count, f"{reason} {flows.unit.period}")

    def _times(self) -> None:
        stated = [part for part in self._parts["time"] if part.unit.period]
        if not stated:
            return
        # In the shortest unit, a path that just meets its limit is not rounded past it.
        model = min(stated, key=lambda part: length_of(part.unit.period))
        for part in stated:
            self._relate(part, part.unit.period, model.unit.period, model)
        self._name_bare(self._parts["time"], stated, "period", f"{model.unit.period}s")

    def _by_length(self) -> None:
        for part in (part for part in _money(self._parts) if part.unit.distance):
            sheet, distance = part.sheet, part.unit.distance
            if not sheet.holds("length") and sheet.columns[part.column].fit == Fit.MAPPED:
                part.guess(f"is taken as it stands, though it seems to be for each {distance}")
                continue
            if not sheet.holds("length"):
                raise part.error(f"is for each {distance}, so the table needs a column length")
            sheet.refuse(part.rows & ~sheet.filled("length"), "the length cell is empty")
            part.by_row = sheet.numbers("length", 0)
            part.reasons.append(f"it is for each {distance} of {sheet.heading('length')!r}")
            for length in (one for one in self._parts["length"] if one.sheet is sheet):
                if length.unit.distance:
                    part.by_row[length.rows] *= float(
                        self._ratios.count(length.unit.distance, distance) or 1
                    )
                else:
                    length.guess(f"names no unit, and is taken to count by the {distance}")

    def _by_capacity(self, measure: str, scale: Fraction) -> None:
        """A fixed cost in EUR/MW is paid for each MW of its row's capacity."""
        for part in (part for part in self._lumps if part.unit.per not in ("", "unit")):
            sheet, per = part.sheet, part.unit.per
            count = self._ratios.count(measure, per) if measure else None
            if count is None and is_count(per):
                part.guess("is taken as the cost of the whole capacity in its row")
                continue
            capacity = sheet.limits("capacity")
            if (measure and count is None) or np.isinf(capacity[part.rows]).any():
                raise part.error(f"is for each {per}, so its row needs a capacity in that unit")
            for room in self._rooms:
                if room.sheet is sheet and room.column == "capacity":
                    capacity[room.rows] *= float(room.factor)
            capacity *= float((count or 1) * scale / part.unit.per_scale)
            part.by_row = capacity if part.by_row is None else capacity * part.by_row
            part.reasons.append(f"it is for each {per} of the capacity")
