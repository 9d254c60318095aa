"""The names by which one table refers to the rows of another."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from cnd.problem.formats.tables.headings import Fit, key_of
from cnd.problem.formats.tables.sheet import Row, Sheet

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]00?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u2010\u2011\u2013\u2014", "''----")
_MAX_DEAD_ENDS = 20  # That are compared with all other names.
_ALIKE = 0.8


def canonical(name: str) -> str:
    """The same for spellings that nobody means to tell apart, such as `2` and `2.0`."""
    whole = _WHOLE_NUMBER.fullmatch(name)
    return whole[1] if whole else " ".join(_INVISIBLE.sub("", name).split())


def _likeness(name: str) -> str:
    """The same for spellings that are more likely a slip than two names."""
    folded = unicodedata.normalize("NFKC", name).casefold().translate(_PLAIN_PUNCTUATION)
    return re.sub(r"^0+(?=\d+$)", "", folded)


@dataclass
class Index:
    what: str
    names: list[str] = field(default_factory=list)
    _positions: dict[str, list[int]] = field(default_factory=dict)

    def add_spellings(self, spellings: Iterable[str]) -> None:
        """One for each position, or "". Those added earlier prevail."""
        given = [(position, name) for position, name in enumerate(spellings) if name]
        for spell in (str, canonical):
            found: dict[str, list[int]] = {}
            for position, name in given:
                found.setdefault(spell(name), []).append(position)
            self._positions = found | self._positions

    def matches(self, name: str) -> list[int]:
        return self._positions.get(name) or self._positions.get(canonical(name), [])

    def find_all(self, row: Row, column: str) -> list[int]:
        name = row.text(column)
        if found := self.matches(name):
            return found
        alike = [known for known in self._positions if _likeness(known) == _likeness(name)]
        alike += difflib.get_close_matches(name, self._positions, n=1)
        hint = f"; did you mean {alike[0]!r}?" if alike else ""
        raise row.error(f"there is no {self.what} {name!r}{hint}")

    def find(self, row: Row, column: str) -> int:
        first, *others = self.find_all(row, column)
        if others:
            raise row.error(f"more than one {self.what} is called {row.text(column)!r}")
        return first


def spellings(sheet: Sheet, column: str) -> list[str]:
    return [row.text(column) if row.has(column) else "" for row in sheet.rows]


def _or_numbers(names: Sequence[str]) -> list[str]:
    return [name or str(number) for number, name in enumerate(names, start=1)]


def _are_unique(names: Sequence[str]) -> bool:
    return len(set(names)) == len(names)


def _require_unique(sheet: Sheet, names: Sequence[str]) -> None:
    first: dict[str, Row] = {}
    for row, name in zip(sheet.rows, names, strict=True):
        if first.setdefault(name, row) is not row:
            raise row.error(f"the name {name!r} is already used on {first[name].called}")


def index_rows(sheet: Sheet, what: str, details: Sequence[str], may_repeat: bool) -> Index:
    """By name or id; a row with neither is called by its number. `details` tell namesakes apart."""
    columns = [column for column in ("name", "id") if column in sheet.columns]
    lists = [_or_numbers(spellings(sheet, column)) for column in columns] or [[""] * len(details)]
    names = _or_numbers(next(filter(_are_unique, lists), lists[0]))
    exact = [one for one in columns if sheet.columns[one].fit == Fit.EXACT]
    if exact and not may_repeat:
        _require_unique(sheet, names)
    counts, seen, index = Counter(names), Counter[str](), Index(what)
    for name, detail in zip(names, details, strict=True):
        full = name if counts[name] == 1 else f"{name} ({detail})"
        seen[full] += 1
        index.names.append(full if seen[full] == 1 else f"{full} {seen[full]}")
    for column in sorted(columns, key=lambda column: column not in exact):
        index.add_spellings(spellings(sheet, column))
    index.add_spellings(index.names)
    if not exact:
        index.add_spellings(_or_numbers([""] * len(names)))
    return index


def index_listed_nodes(nodes: Sheet, arcs: Sheet) -> Index:
    """With both an id and a name, nodes are called as the arcs call them."""
    used = set(map(canonical, {*spellings(arcs, "from"), *spellings(arcs, "to")}))
    columns = [column for column in ("name", "id") if column in nodes.columns]
    columns.sort(key=lambda one: -len(used & set(map(canonical, spellings(nodes, one)))))
    lists = [spellings(nodes, column) for column in columns]
    names = _or_numbers([next(filter(None, both), "") for both in zip(*lists, strict=True)])
    _require_unique(nodes, names)
    index = Index("node", names)
    for one in (names, *lists):
        index.add_spellings(one)
    return index


def index_unlisted_nodes(arcs: Sheet) -> Index:
    """Without a list of nodes, a slip of the shift key would silently make a new one."""
    known: dict[str, str] = {}
    for row in arcs.rows:
        for name in (canonical(row.text("from")), canonical(row.text("to"))):
            if _SPREADSHEET_ERROR.fullmatch(name):
                raise row.error(f"a node's cell holds the error {name}")
            if (first := known.setdefault(_likeness(name), name)) != name:
                raise row.error(
                    f"{name!r} looks like {first!r}: if they differ, list both in a table of nodes"
                )
    index = Index("node", list(known.values()))
    index.add_spellings(index.names)
    return index


def index_mentioned_nodes(sheets: Mapping[str, Sheet]) -> Index:
    """Whatever may be a node's name, before the rows are checked. Its positions mean nothing."""
    index = Index("node")
    for table, columns in (("arcs", ("from", "to")), ("nodes", ("name", "id"))):
        for column in columns if table in sheets else ():
            index.add_spellings(spellings(sheets[table], column))
    return index


def warn_of_misspelt_nodes(
    arcs: Sheet, nodes: Index, link_ends: Iterable[int], demand_ends: Iterable[int]
) -> None:
    """A misspelt node shows as a twin of another, or as a dead end with a name like another's."""
    twins: dict[str, str] = {}
    for name in nodes.names:
        bare = key_of(unicodedata.normalize("NFD", name).encode("ascii", "ignore").decode())
        is_latin = len(bare) == len(key_of(name)) and bare.isalpha()
        if is_latin and twins.setdefault(bare, name) != name:
            arcs.note("guess", f"{name!r} and {twins[bare]!r} are taken as two nodes")
            return
    needed = set(demand_ends)
    dead = [node for node, count in Counter(link_ends).items() if count == 1 and node not in needed]
    for name in [nodes.names[node] for node in dead[:_MAX_DEAD_ENDS]]:
        letters = re.sub(r"\d", "", name)
        others = [other for other in nodes.names if re.sub(r"\d", "", other) != letters]
        for other in difflib.get_close_matches(name, others, n=1, cutoff=_ALIKE):
            arcs.note("guess", f"the node {name!r} has one link and no demand: is it {other!r}?")
