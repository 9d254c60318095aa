"""How many of one unit make another: what holds everywhere, and what the user has told us."""

import re
from collections import deque
from collections.abc import Mapping
from fractions import Fraction

from cnd.errors import InputError
from cnd.problem.formats.tables.units import family_of, name_of_unit, words_of

Fact = tuple[str, Fraction, str]  # One of the first unit is so many of the second.


def _facts(text: str) -> list[Fact]:
    return [(one, Fraction(count), other) for one, count, other in map(str.split, text.split(","))]


_EXACT = _facts(
    "t 1000 kg, ton 1 t, kt 1000 t, megatonne 1000 kt, kg 1000 gram, lb 0.45359237 kg,"
    " cbm 1000 l, hl 100 l, cuft 28.316846592 l, FEU 2 TEU,"
    " kbps 1000 bps, Mbps 1000 kbps, Gbps 1000 Mbps, Tbps 1000 Gbps,"
    " MB 1000 kB, GB 1000 MB, TB 1000 GB, MW 1000 kW, GW 1000 MW,"
    " MWh 1000 kWh, GWh 1000 MWh, TWh 1000 GWh, km 1000 metre, mile 1.609344 km,"
    " second 1000 ms, minute 60 second, hour 60 minute, quarter 3 month, year 4 quarter"
)
# These hold for a time that passes. A rate depends on the hours and days that are worked.
_ELAPSED = _facts("day 24 hour, week 7 day")
_USUAL = _ELAPSED + _facts("year 52 week, year 365 day, month 30 day, year 8760 hour")
_LONGEST_LAST = "ms second minute hour shift day week month quarter year".split()  # noqa: SIM905
_AMOUNT = re.compile(r"\s*(\d+(?:\.\d+)?(?:/[1-9]\d*)?|\.\d+)?\s*([^\d.,+-].*)")


def length_of(period: str) -> int:
    """It only orders the periods."""
    return _LONGEST_LAST.index(period) if period in _LONGEST_LAST else -1


class Ratios:
    def __init__(self, given: Mapping[str, str] | None) -> None:
        self._given: list[Fact] = []
        self._unmet: dict[Fact, str] = {}
        for left, right in (given or {}).items():
            stated = f"{left}={right}"
            (count, one), (others, other) = (_amount(str(side), stated) for side in (left, right))
            if (known := _search(self._given, one, other)) and known[0] != others / count:
                raise InputError(f"the unit {stated!r} contradicts the others")
            self._given.append((one, others / count, other))
            self._unmet[self._given[-1]] = stated

    def knows(self, unit: str) -> bool:
        return any(unit in (one, other) for one, _, other in self._given)

    def count(self, one: str, other: str, is_elapsed: bool = False) -> Fraction | None:
        """How many of the other unit make the one. The user's facts prevail."""
        exact = _EXACT + _ELAPSED * is_elapsed
        if self.knows("ton") or "lb" in (one, other):  # Beside pounds, a ton may be a short one.
            exact = [fact for fact in exact if fact[0] != "ton"]
        found = _search(self._given, one, other) or _search(self._given + exact, one, other)
        for fact in found[1] if found else ():
            self._unmet.pop(fact, None)
        return found[0] if found else None

    def unused(self) -> list[str]:
        return list(self._unmet.values())


def example(one: str, other: str) -> str:
    """The fact to ask for, with its usual number if it has one."""
    for large, count, small in _USUAL:
        if {large, small} == {one, other}:
            return f"{large}={count} {small}s"
    large, small = sorted((one, other), key=length_of, reverse=True)
    return f"{large}=N {small}"


def _amount(text: str, stated: str) -> tuple[Fraction, str]:
    match = _AMOUNT.fullmatch(text)
    words = words_of(match[2]) if match else []
    if match and len(words) == 1 and family_of(words[0]) not in ("scale", "per"):
        whole, _, part = (match[1] or "1").partition("/")
        if count := Fraction(whole) / int(part or 1):
            return count, name_of_unit(words[0])
    raise InputError(f"a unit is given as in 'week=5 days' or 'truck=33 pallets', not {stated!r}")


def _search(facts: list[Fact], start: str, goal: str) -> tuple[Fraction, list[Fact]] | None:
    """By the fewest facts, which it returns too."""
    reached: dict[str, tuple[Fraction, list[Fact]]] = {start: (Fraction(1), [])}
    waiting = deque([start])
    while waiting and goal not in reached:
        unit = waiting.popleft()
        count, used = reached[unit]
        for fact in facts:
            for one, step, other in (fact, (fact[2], 1 / fact[1], fact[0])):
                if one == unit and other not in reached:
                    reached[other] = count * step, [*used, fact]
                    waiting.append(other)
    return reached.get(goal)
