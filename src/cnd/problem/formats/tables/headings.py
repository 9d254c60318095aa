"""Which column a heading stands for."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cache, lru_cache
from itertools import dropwhile
from typing import NamedTuple

from cnd.errors import InputError
from cnd.problem.formats.tables.columns import LAYOUTS, QUALIFIERS, Layout
from cnd.problem.formats.tables.units import BRACKETS, family_of, unit_of, words_of

_LETTER = re.compile(r"[^\W\d_]")
_NEAR = 0.85  # As difflib measures likeness.
_VAGUE = ("type", "role", "status", "weight", "size", "length", "unit", "currency")
_MIN_LETTERS_FOR_SLIP = 5  # Shorter words are one letter away from too many others.
_QUALIFIERS = QUALIFIERS.split(", ")
_MAX_HEADING = 200
IGNORED = "ignore"


class Fit(IntEnum):
    """Of two headings for one column, the one with the lower fit is taken."""

    MAPPED = 0
    EXACT = 1
    COMMON = 2
    WITH_UNIT = 3
    QUALIFIED = 4
    SLIP = 5


class Match(NamedTuple):
    fit: Fit
    column: str
    position: int
    unit: str = ""  # The text in which to look for one.


@lru_cache(maxsize=10_000)
def key_of(text: str) -> str:
    """Without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


@cache
def _vocabulary(layout: Layout) -> dict[str, tuple[Fit, str]]:
    known: dict[str, tuple[Fit, str]] = {}
    for column in layout.columns:
        known |= {key_of(one): (Fit.COMMON, column.name) for one in column.also.split(",")}
    for column in layout.columns:
        exact = column.name, *column.same.split(",")
        known |= {key_of(one): (Fit.EXACT, column.name) for one in exact}
    return {key: meaning for key, meaning in known.items() if key}


class Renaming:
    """The user's own map from headings to columns. `arcs.Cost` is the heading in one table only.

    Case and punctuation count only where they tell two headings of a table apart.
    """

    def __init__(self, given: Mapping[str, str] | None) -> None:
        self._meanings: dict[tuple[str, str], str] = {}
        self._unmet: dict[tuple[str, str], str] = {}
        for heading, meaning in (given or {}).items():
            heading, meaning = str(heading), str(meaning or IGNORED)
            if not _is_column(meaning):
                raise InputError(
                    f"cannot read {heading!r} as {meaning!r}, since no table has that column:"
                    " map HEADING=COLUMN, as in Tonnage=capacity"
                )
            table, _, rest = heading.partition(".")
            entry = (table, rest.strip()) if table in LAYOUTS and rest else ("", heading.strip())
            self._meanings[entry], self._unmet[entry] = key_of(meaning), heading

    def meaning(self, table: str, heading: str, header: Sequence[str] = ()) -> str | None:
        return next((self._meanings[one] for one in self._entries(table, heading, header)), None)

    def note_use(self, table: str, heading: str, header: Sequence[str]) -> None:
        for entry in self._entries(table, heading, header):
            self._unmet.pop(entry, None)

    def require_all_used(self) -> None:
        for heading in self._unmet.values():
            raise InputError(f"no table that can have such a column has the heading {heading!r}")

    def _entries(self, table: str, heading: str, header: Sequence[str]) -> list[tuple[str, str]]:
        """The best first."""
        if not self._meanings:
            return []
        keys = key_of(heading), key_of(BRACKETS.sub("", heading))
        entries = [
            (scope, given)
            for scope, given in self._meanings
            if scope in (table, "")
            and (given == heading or (key_of(given) in keys and given not in header))
        ]
        return sorted(
            entries, key=lambda one: (not one[0], one[1] != heading, key_of(one[1]) != keys[0])
        )


def _is_column(meaning: str) -> bool:
    known = (_vocabulary(layout) for layouts in LAYOUTS.values() for layout in layouts)
    return meaning == IGNORED or any(key_of(meaning) in vocabulary for vocabulary in known)


def match_headings(
    headings: Sequence[str], layout: Layout, table: str, renaming: Renaming
) -> list[Match]:
    """Every heading that may stand for a column, the best fits first."""
    known, matches, unknown = _vocabulary(layout), [], []
    for position, heading in enumerate(headings):
        meaning = renaming.meaning(table, heading, headings)
        if meaning == IGNORED or meaning in known:
            column = known[meaning][1] if meaning in known else IGNORED
            matches.append(Match(Fit.MAPPED, column, position, _without_symbols(heading)))
        elif len(heading) <= _MAX_HEADING and _LETTER.search(heading):
            if found := _look_up(heading, layout):
                matches.append(Match(*found, position, heading))
            else:
                unknown.append(position)
    for position in unknown if matches else ():
        key = key_of(BRACKETS.sub("", headings[position]))
        meant = {name for one, (fit, name) in known.items() if _is_slip(key, one, fit)}
        if len(meant) == 1:
            matches.append(Match(Fit.SLIP, meant.pop(), position, headings[position]))
    return sorted(matches)


def _without_symbols(heading: str) -> str:
    """In a heading such as `u_k` or `d`, a letter is an index or a symbol, and not a unit."""
    if len(max(words_of(BRACKETS.sub("", heading)), key=len, default="")) > 1:
        return heading
    return " ".join(BRACKETS.findall(heading)) or heading * ("/" in heading)


def under_group(heading: str, group: str, layout: Layout) -> str:
    """`Fixed` under a merged `Cost (EUR)` is `Fixed Cost (EUR)`."""
    if not group or not heading:
        return heading or group
    for both in (f"{heading} {group}", f"{group} {heading}"):
        if _look_up(both, layout):
            return both
    return " ".join([heading, *(BRACKETS.findall(group) if not BRACKETS.search(heading) else ())])


@lru_cache(maxsize=10_000)
def _look_up(heading: str, layout: Layout) -> tuple[Fit, str] | None:
    """The fit and the column. A unit may stand in brackets, at the end or at the start."""
    known = _vocabulary(layout)
    if (key := key_of(heading)) in known:
        fit, column = known[key]
        if column != "cost":
            return Fit.COMMON if BRACKETS.search(heading) and fit != Fit.EXACT else fit, column
    words = words_of(BRACKETS.sub(" ", heading))
    plain = [word for word in words if word not in _QUALIFIERS]
    leading = list(dropwhile(_may_lead, plain))
    for kept in (words, plain, leading):
        if found := _before_unit(kept, known):
            fit, column = found
            fit = fit if kept == words else Fit.QUALIFIED
            return _checked(heading, fit, column, layout)
    price = unit_of(heading, "money")
    if all(map(family_of, words)) and price.currency and price.per and "unitcost" in known:
        return Fit.QUALIFIED, "unit_cost"
    return None


def _may_lead(word: str) -> bool:
    """A `truck capacity` or a `min flow` is another thing than a capacity or a flow."""
    is_unit = family_of(word) in ("currency", "measure", "scale", "period", "per")
    return is_unit and word != "min" and (len(word) > 1 or not word.isalpha() or word in "kt")


def _before_unit(words: list[str], known: dict[str, tuple[Fit, str]]) -> tuple[Fit, str] | None:
    for count in range(len(words), 0, -1):
        if (key := key_of("".join(words[:count]))) in known:
            fit, column = known[key]
            is_whole = not key_of("".join(words[count:]))
            is_minimum = words[count : count + 1] == ["min"] and "time" not in column
            return None if is_minimum else (fit if is_whole else Fit.WITH_UNIT, column)
        is_multiple = words[count - 1].isdigit() and count < len(words)
        if not family_of(words[count - 1]) and not (is_multiple and "per" in map(family_of, words)):
            return None
    return None


def _checked(heading: str, fit: Fit, column: str, layout: Layout) -> tuple[Fit, str] | None:
    kind = next(one.kind for one in layout.columns if one.name == column)
    unit = unit_of(heading, kind)
    is_unit_cost = column == "cost" and unit.per and "unitcost" in _vocabulary(layout)
    if is_unit_cost:
        return max(fit, Fit.WITH_UNIT), "unit_cost"
    if unit.distance and column in ("cost", "weight"):
        return None  # A cost for each kilometre may be that of building or of carrying.
    if kind == "text" and fit == Fit.QUALIFIED and any(map(_may_lead, words_of(heading)[:1])):
        return None
    return fit, column


def _is_slip(typed: str, meant: str, fit: Fit) -> bool:
    """Whether one letter is missing, added, wrong, or swapped with the next."""
    if fit != Fit.EXACT or len(meant) < _MIN_LETTERS_FOR_SLIP or not typed.isalpha():
        return False
    if typed[0] != meant[0] or abs(len(typed) - len(meant)) > 1:
        return False
    pairs = enumerate(zip(typed, meant, strict=False))
    at = next((at for at, (one, other) in pairs if one != other), min(len(typed), len(meant)))
    typed, meant = typed[at:], meant[at:]
    is_swap = typed[:2] == meant[1::-1] and typed[2:] == meant[2:]
    return is_swap or typed[1:] in (meant, meant[1:]) or typed == meant[1:]


def column_of(heading: str, layout: Layout) -> str | None:
    found = _look_up(heading[:_MAX_HEADING], layout)
    return found[1] if found else None


def nearest_column(heading: str, layout: Layout) -> str | None:
    """The column that a heading may be meant for, if any is near."""
    if column := column_of(heading, layout):
        return None if column in _VAGUE or len(heading) == 1 else column
    known = {key: name for key, (_, name) in _vocabulary(layout).items() if name not in _VAGUE}
    key = key_of(BRACKETS.sub("", heading))
    alike = difflib.get_close_matches(key, known, n=1, cutoff=_NEAR)
    return known[alike[0]] if alike and alike[0][0] == key[0] else None
