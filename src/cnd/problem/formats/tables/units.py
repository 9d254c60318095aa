"""The units that a heading or a cell names."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

# In a family, commas part the units, and spaces the words for one, of which the first is its name.
# A currency's word may stand for several.
_FAMILIES = {
    "currency": "EUR euro euros €, USD dollar dollars $, CAD $, AUD $, NZD $, MXN $, SGD $, BRL $,"
    " GBP £, JPY yen ¥ 円, CNY rmb yuan ¥ 元, CHF fr, INR ₹ rs, SEK kr, NOK kr, DKK kr, PLN zł,"
    " CZK kč, HUF, KRW ₩, RUB ₽, ZAR, TRY ₺",
    "measure": "t tonne tonnes tonnen mt, ton tons, kg kgs kilo kilos kilogram kilograms,"
    " gram grams, lb lbs, cwt, kt, megatonne megatonnes, l litre litres liter liters, hl, cbm,"
    " cuft, gallon gallons gal, barrel barrels bbl, bps, kbps kbit, Mbps mbit, Gbps gbit,"
    " Tbps tbit, kB kbyte, MB mbyte, GB gbyte, TB tbyte, kW, MW, GW, kWh, MWh, GWh, TWh",
    "count": "pallet pallets plt palette paletten, TEU teus, FEU ffe, container containers,"
    " truck trucks truckload truckloads ftl lorry lorries lkw vehicle vehicles veh trip trips,"
    " wagon wagons railcar railcars, train trains, shipment shipments,"
    " parcel parcels package packages, piece pieces pcs pc item items stück stk, case cases,"
    " box boxes, carton cartons, crate crates, bag bags, passenger passengers pax",
    "period": "ms millisecond milliseconds, second seconds sec s, minute minutes min mins,"
    " hour hours hourly hr hrs h stunde stunden, shift shifts, day days daily d tag tage jour día,"
    " week weeks weekly wk woche semaine semana, month months monthly mo mth monat mois mes,"
    " quarter quarters quarterly, year years yearly annual annually annum yr y jahr año",
    "distance": "km kilometre kilometres kilometer kilometers, mile miles mi, metre metres meter"
    " meters",
    "scale": "1000 k thousand thousands tsd 000, 1000000 m mm mn mio million millions,"
    " 1000000000 bn billion billions, 1/100 cent cents ct ¢ pence",
    "per": "per pro par por je",
    "filler": "unit units each, in of a us deg degrees",
}
# Spellings in which the case, a sign or the neighbours matter.
_REWRITTEN = (
    (r"(?i)(?<![a-z])m\^?3", "cbm"),
    (r"(?i)(?<![a-z])ft\^?3", "cuft"),
    (r"\bMt(?=pa\b|\b)", "megatonne "),
    (r"T€", "k€"),
    (r"(?i)(?<![a-z])t(eur)\b", r"k \1"),
    (r"(?i)(?<![a-z])([km])(eur|usd|gbp|chf)(?![a-z])", r"\1 \2"),
    (r"(?i)(?<![a-z])(k?t)p([hdwy])(?![a-z])", r"\1/\2"),
    (r"(?i)(?<![a-z])(k?t)pa(?![a-z])", r"\1/year"),
    (r"(?i)/ ?a\b|(?<![a-z])p\.?a\b\.?", "/year"),
    (r"(?i)(?<![a-z])tkm(?![a-z])", "t km"),
    (r"\b([kKMGT])B(/s|ps)\b", r"8 \1bps"),
    (r"(?i)(?<![a-z])([kmgt]?)b(its?)?([ _]per[ _]| ?/ ?|_)s(ec|econd)?(?![a-z])", r"\1bps"),
    (r"(?<![A-Za-z])([kKMGTmgt])b(?![A-Za-z])", r"\1bit"),
    (r"(?i)\(to\b|^to$", "(t"),  # As Germans write tonnes.
    (r"1[.,' ]000[.,' ]000", "1000000"),
    (r"1[.,' ]000|'?\b000'?s\b", "1000"),
    (r"(?<=[a-z]{2})(?=[A-Z])", " "),
)
_WORD = re.compile(r"[^\W\d_]+|\d+|[$€£¥₹₩₽₺¢/]")
BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_SHORT_TIMES = ("ms", "second", "minute")  # Elsewhere `min` is a minimum, and `s` a plural.


def _meanings() -> dict[str, tuple[str, tuple[str, ...]]]:
    meanings: dict[str, tuple[str, tuple[str, ...]]] = {"/": ("per", ())}
    for family, units in _FAMILIES.items():
        for words in map(str.split, units.split(",")):
            for word in map(str.casefold, words):
                meanings[word] = family, (*meanings.get(word, ("", ()))[1], words[0])
    return meanings


_MEANINGS = _meanings()


class Unit(NamedTuple):
    """`1000 EUR/100 kg/month` has a scale, a currency, a `per_scale`, a `per` and a period."""

    currency: tuple[str, ...] = ()  # All that it may be.
    scale: Fraction = Fraction(1)
    measure: str = ""
    per_scale: Fraction = Fraction(1)
    per: str = ""  # A measure, or `unit`.
    period: str = ""  # Or the unit of a time.
    distance: str = ""
    unknown: str = ""  # A word that stands where a unit would.

    def over(self, other: "Unit") -> "Unit":
        """This one, and whatever it leaves open from the other."""
        parts = zip(self, other, Unit(), strict=True)
        return Unit._make(own if own != unsaid else given for own, given, unsaid in parts)


def words_of(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text)
    for pattern, plain in _REWRITTEN:
        text = re.sub(pattern, plain, text)
    return _WORD.findall(text.casefold())


def family_of(word: str) -> str:
    return _MEANINGS.get(word, ("", ()))[0]


def name_of_unit(word: str) -> str:
    """One that we do not know is called by its singular."""
    return _MEANINGS[word][1][0] if family_of(word) not in ("", "per") else word.removesuffix("s")


def is_count(measure: str) -> bool:
    return family_of(measure.casefold()) == "count"


@lru_cache(maxsize=10_000)
def unit_of(text: str, kind: str) -> Unit:
    """The unit in a heading or beside a number, in a column of that kind. Brackets prevail."""
    bracketed = " ".join(BRACKETS.findall(text))
    outside = _parsed(words_of(BRACKETS.sub(" ", text)), kind, is_all_unit=False)
    return _parsed(words_of(bracketed), kind, is_all_unit=True).over(outside)


def _parsed(words: list[str], kind: str, is_all_unit: bool) -> Unit:
    found: dict = {"scale": Fraction(1), "per_scale": Fraction(1)}
    is_below = False  # Whether a `per` has gone before.
    for word, following in zip(words, [*words[1:], ""], strict=False):
        family, names = _MEANINGS.get(word, ("", ()))
        is_before_measure = family_of(following) in ("measure", "count")
        if word == "m" and (kind == "length" or (is_below and not is_before_measure)):
            family, names = "distance", ("metre",)
        elif word.isdigit() and not family and _multiplies(word, following, is_below):
            family, names = "scale", (word,)
        if family == "per":
            is_below = True
        elif family == "currency":
            earlier = found.get("currency", names)
            found["currency"] = tuple(one for one in names if one in earlier) or earlier
        elif family == "scale":
            is_per = is_below or (kind == "money" and word.isdigit() and is_before_measure)
            found["per_scale" if is_per else "scale"] *= Fraction(names[0])
        elif family in ("measure", "count") and (is_below or kind == "money"):
            if found.get("per", "unit") == "unit":
                found["per"] = names[0]
        elif family in ("measure", "count"):
            found["measure"] = names[0]
        elif family == "period" and not following.isdigit():  # `year 2030` is no rate.
            if is_below or kind == "time" or names[0] not in _SHORT_TIMES:
                found["period"] = names[0]
        elif family == "distance" and (is_below or kind == "length"):
            found["distance"] = names[0]
        elif names == ("unit",) and is_below:
            found.setdefault("per", "unit")
        elif not family and word.isalpha() and (is_below or (is_all_unit and kind != "money")):
            found.setdefault("unknown", name_of_unit(word))
    return Unit(**found)


def _multiplies(number: str, following: str, is_below: bool) -> bool:
    """So it does in `per 4 weeks` and `100 kg`, but not in `2030 t` or `40 ft`."""
    if not 0 < len(number.lstrip("0")) < 13 or family_of(following) in ("", "per", "filler"):
        return False
    return is_below or number.rstrip("0") == "1" or (number == "8" and "bps" in following)


@lru_cache(maxsize=1000)
def is_plain_unit(text: str) -> bool:
    """Whether this may stand beside a number: so for `€/t`, but not for `k`."""
    words = [word for word in words_of(text) if word != "/"]
    is_known = all(family_of(word) not in ("", "scale") for word in words)
    return bool(words) and is_known and not _WORD.sub("", text).strip(" .^")
