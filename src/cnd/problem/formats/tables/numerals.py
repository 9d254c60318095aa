"""Numbers as people type them, and the one decimal mark of a problem."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from cnd.errors import InputError
from cnd.problem.formats.notes import note, short_place
from cnd.problem.formats.tables.units import is_plain_unit

DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}

_PLAIN = re.compile(r"[0-9.]+")
_DIGITS = re.compile(r"[+-]?[\d.,' ]*\d[.,]?([eE][+-]?\d+)?")
_DRESSED = re.compile(
    r"(?P<sign>[+-]?) ?(?P<before>[^\d.,+-]*\.?(?<!^\.))"
    r"(?P<digits>[+-]?[.,]?\d(?:[\d.,]|[ '](?=\d))*(?:[eE][+-]?\d+)?)(?P<after>.*)"
)
# Thousands in threes, or as in India.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9](\d{0,2}(,\d{3})+|\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ANGLE = re.compile(
    r"(?P<before>[NSEW]?) ?(?P<minus>-?)(?P<degrees>[\d.]+) ?[°o]? ?"
    r"(?:(?P<minutes>[\d.]+) ?['\u2032] ?(?:(?P<seconds>[\d.]+) ?(?:\"|''|\u2032\u2032))?)?"
    r" ?(?P<after>[NSEW]?)"
)
_MARK_WITH_DELIMITER = {",": ".", ";": ","}
_MARK_NAMES = {".": "point", ",": "comma"}


@lru_cache(maxsize=100_000)
def undress(word: str) -> tuple[str, str]:
    """A number's digits, marks and sign, and the unit beside it. Other text comes back whole."""
    if _PLAIN.fullmatch(word):
        return word, ""
    text = unicodedata.normalize("NFKC", word).replace("\u2019", "'")
    text = re.sub("[\u2212\u2013\u2014]", "-", " ".join(text.split()))
    text = re.sub(r"(?<=\d)[.,]--?", "", text)  # As in 20,- €.
    text = re.sub(r"\b[A-Z]{1,2}\$", "$", text)  # As in R$ 20.
    if bracketed := re.fullmatch(r"([^\d(]*)\((.*)\)", text):
        text = "-" + "".join(bracketed.groups())
    elif re.fullmatch(r"[^+-]*\d-", text):
        text = "-" + text[:-1]
    if not (match := _DRESSED.fullmatch(text)):
        is_dash = text.count("-") == 1 and is_plain_unit(text.replace("-", "").strip())
        return ("-", "") if is_dash else (text, "")
    unit = f"{match['before']} {match['after']}".strip()
    if unit and not is_plain_unit(unit):
        return text, ""
    return match["sign"] + match["digits"], unit


def plain_digits(digits: str, mark: str | None, what: str) -> str:
    """With a decimal point and no grouping. Raises ValueError with a cause that lacks the place."""
    if digits.isdigit():
        return digits
    if mark is None and _EITHER.fullmatch(digits):
        raise ValueError(
            f"the {what} {digits} may have decimals or thousands, and the other numbers do not"
            " settle which: give --decimal point or --decimal comma"
        )
    plain = re.sub("[ ']", "", digits) if _SPACED.fullmatch(digits) else digits
    mark = mark or "."
    other = "." if mark == "," else ","
    if _GROUPED[mark].fullmatch(plain):
        plain = plain.replace(other, "")
    elif _mark_shown_by(plain) == other:
        raise ValueError(
            f"the {what} {digits} has a decimal {_MARK_NAMES[other]},"
            f" and other numbers a {_MARK_NAMES[mark]}"
        )
    return plain.replace(",", ".") if _mark_shown_by(plain) or _EITHER.fullmatch(plain) else plain


def degrees_of(word: str) -> float | None:
    """A coordinate such as 52,52 or 13.4 W or 52°31'N. Its one mark is a decimal one."""
    text = unicodedata.normalize("NFKC", word).replace(",", ".").replace("\u2212", "-")
    if not (match := _ANGLE.fullmatch(text)):
        return None
    try:
        parts = [float(match[part] or 0) for part in ("degrees", "minutes", "seconds")]
    except ValueError:
        return None
    is_negative = match["minus"] or match["before"] + match["after"] in ("S", "W")
    return math.copysign(parts[0] + parts[1] / 60 + parts[2] / 3600, -1 if is_negative else 1)


def _mark_shown_by(digits: str) -> str | None:
    marks = [sign for sign in digits if sign in ".,"]
    if not marks or not _DIGITS.fullmatch(digits) or _EITHER.fullmatch(digits):
        return None
    is_grouping = marks.count(marks[-1]) > 1
    return {".": ",", ",": "."}[marks[-1]] if is_grouping else marks[-1]


@dataclass(frozen=True)
class Evidence:
    """What one table shows of its decimal mark."""

    label: str
    delimiter: str
    mark: str | None  # That of its first unmistakable number.

    @classmethod
    def of(cls, label: str, delimiter: str, words: Iterable[str]) -> "Evidence":
        marks = (_mark_shown_by(undress(word)[0]) for word in words)
        return cls(label, delimiter, next(filter(None, marks), None))


def settle_marks(tables: Sequence[Evidence], given: str | None) -> list[str | None]:
    """Each table's decimal mark; None where there is room for doubt."""
    if given is not None:
        if given not in DECIMALS:
            raise InputError(f"decimal must be 'point' or 'comma', not {given!r}")
        return [DECIMALS[given]] * len(tables)
    witness = {table.mark: table for table in reversed(tables) if table.mark}
    if len(witness) == 2:
        note(
            "guess",
            witness["."].label,
            f"it has decimal points and {short_place(witness[','].label)} decimal commas:"
            " each is read in its own way",
        )
        return [table.mark for table in tables]
    return [table.mark or _borrowed_mark(table, *witness.values()) for table in tables]


def _borrowed_mark(table: Evidence, witness: Evidence | None = None) -> str | None:
    if witness is None:
        return "." if table.delimiter == "," else None
    # A file with another delimiter may come from a spreadsheet with other settings.
    is_alike = table.delimiter == witness.delimiter
    usual = _MARK_WITH_DELIMITER.get(table.delimiter, witness.mark)
    return witness.mark if is_alike or usual == witness.mark else None
