"""The names by which one table refers to the rows of another."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cnd.problem.arrays import Integers
from cnd.problem.formats.tables.headings import Fit, key_of
from cnd.problem.formats.tables.sheet import Row, Sheet, name_of

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]00?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_PLAIN_PUNCTUATION = str.maketrans("\u2018\u2019\u2010\u2011\u2013\u2014", "''----")
_MAX_DEAD_ENDS = 20  # That are compared with all other names.
_ALIKE = 0.8
_MOST_NAMED = 3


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
    switched_off: set[str] = field(default_factory=set)  # These names stand for no position.
    _spellings: list[Iterable[str]] = field(default_factory=list)
    _known: dict[str, list[int]] = field(default_factory=dict)

    def add_spellings(self, spellings: Iterable[str]) -> None:
        """One for each position, or "". Those added earlier prevail."""
        self._spellings.append(spellings)

    @property
    def _positions(self) -> dict[str, list[int]]:
        """Made when first needed, since nothing refers to the arcs of most large problems."""
        while self._spellings:
            given = list(self._spellings.pop(0))
            plain = [name if name.isalnum() else canonical(name) for name in given]
            for names in (given,) if plain == given else (given, plain):
                found: dict[str, list[int]] = {}
                for position, name in enumerate(names):
                    if name and name not in self._known:
                        found.setdefault(name, []).append(position)
                self._known |= found
        return self._known

    def matches(self, name: str) -> list[int]:
        return self._positions.get(name) or self._positions.get(canonical(name), [])

    def find_all(self, row: Row, column: str) -> list[int]:
        name = row.text(column)
        if found := self.matches(name):
            return found
        if canonical(name) in self.switched_off:
            return []
        alike = [known for known in self._positions if _likeness(known) == _likeness(name)]
        alike += difflib.get_close_matches(name, self._positions, n=1)
        hint = f"; did you mean {alike[0]!r}?" if alike else ""
        raise row.error(f"there is no {self.what} {name!r}{hint}")

    def find(self, row: Row, column: str) -> int:
        return self.find_one(row, column)[0]

    def find_one(self, row: Row, column: str) -> list[int]:
        """Or none, if the name is that of a row which is switched off."""
        if len(found := self.find_all(row, column)) > 1:
            raise row.error(f"more than one {self.what} is called {row.text(column)!r}")
        return found

    def find_each(self, sheet: Sheet, column: str) -> Integers:
        return sheet.each(column, lambda row: self.find(row, column)).astype(np.int64)


def _or_numbers(names: Sequence[str]) -> list[str]:
    return [name or str(number) for number, name in enumerate(names, start=1)]


def _are_unique(names: Sequence[str]) -> bool:
    return len(set(names)) == len(names)


def _require_unique(sheet: Sheet, names: Sequence[str]) -> None:
    first: dict[str, Row] = {}
    for row, name in zip(sheet.rows, names, strict=True):
        if first.setdefault(name, row) != row:
            raise row.error(f"the name {name!r} is already used on {first[name].called}")


def index_rows(sheet: Sheet, what: str, detail: Callable[[int], str]) -> Index:
    """By name or id; a row with neither is called by its number. `detail` tells namesakes apart."""
    columns = [column for column in ("name", "id") if column in sheet.columns]
    ordinals = range(1, sheet.row_count + 1) if sheet.ordinals is None else sheet.ordinals.tolist()
    lists = [
        [name or str(number) for name, number in zip(sheet.texts(one), ordinals, strict=True)]
        for one in columns
    ]
    names = next(filter(_are_unique, lists), None) if lists else list(map(str, ordinals))
    index = Index(what, names or _told_apart(lists[0], detail), sheet.switched_off)
    exact = [one for one in columns if sheet.columns[one].fit == Fit.EXACT]
    for column in sorted(columns, key=lambda column: column not in exact):
        index.add_spellings(sheet.texts(column))
    index.add_spellings(index.names)
    if columns and not exact:
        index.add_spellings(map(str, ordinals))
    return index


def _told_apart(names: Sequence[str], detail: Callable[[int], str]) -> list[str]:
    counts, seen, distinct = Counter(names), Counter[str](), []
    for position, name in enumerate(names):
        full = name if counts[name] == 1 else f"{name} ({detail(position)})"
        seen[full] += 1
        distinct.append(full if seen[full] == 1 else f"{full} {seen[full]}")
    return distinct


def names_in(sheet: Sheet, *columns: str) -> set[str]:
    cells = (cell for one in sheet.cells.keys() & columns for cell in sheet.cells[one].values)
    return {canonical(name_of(cell)) for cell in cells if cell != ""}


def index_listed_nodes(nodes: Sheet, arcs: Sheet) -> Index:
    """With both an id and a name, nodes are called as the arcs call them."""
    used = names_in(arcs, "from", "to")
    columns = [column for column in ("name", "id") if column in nodes.columns]
    columns.sort(key=lambda one: -len(used & names_in(nodes, one)))
    lists = [nodes.texts(column) for column in columns]
    names = _or_numbers([next(filter(None, both), "") for both in zip(*lists, strict=True)])
    _require_unique(nodes, names)
    index = Index("node", names)
    for one in (names, *lists):
        index.add_spellings(one)
    return index


def index_unlisted_nodes(arcs: Sheet) -> Index:
    """Without a list of nodes, a slip of the shift key would silently make a new one."""
    known: dict[str, str] = {}
    firsts = [(row, end) for end in ("from", "to") for row in arcs.cells[end].first_rows.tolist()]
    for position, end in sorted(firsts):
        row = arcs.row(position)
        name = canonical(row.text(end))
        if _SPREADSHEET_ERROR.fullmatch(name):
            raise row.error(f"a node's cell holds the error {name}")
        if (first := known.setdefault(_likeness(name), name)) != name:
            raise row.error(
                f"{name!r} looks like {first!r}: if they differ, list both in a table of nodes"
            )
    index = Index("node", list(known.values()))
    index.add_spellings(index.names)
    return index


def mentioned_nodes(sheets: Iterable[Sheet]) -> set[str]:
    """Whatever may be a node's name, before the rows are checked."""
    return {name for sheet in sheets for name in names_in(sheet, *sheet.layout.keys)}


def some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def warn_of_misspelt_nodes(
    arcs: Sheet, nodes: Index, link_ends: Integers, demand_ends: Integers
) -> None:
    """A misspelt node shows as a twin of another, or as a dead end with a name like another's."""
    twins: dict[str, str] = {}
    for name in nodes.names:
        bare = key_of(unicodedata.normalize("NFD", name).encode("ascii", "ignore").decode())
        is_latin = len(bare) == len(key_of(name)) and bare.isalpha()
        if is_latin and twins.setdefault(bare, name) != name:
            arcs.note("guess", f"{name!r} and {twins[bare]!r} are taken as two nodes")
            return
    dead = np.setdiff1d(np.flatnonzero(np.bincount(link_ends) == 1), demand_ends)
    for name in [nodes.names[node] for node in dead[:_MAX_DEAD_ENDS]]:
        letters = re.sub(r"\d", "", name)
        others = [other for other in nodes.names if re.sub(r"\d", "", other) != letters]
        for other in difflib.get_close_matches(name, others, n=1, cutoff=_ALIKE):
            arcs.note("guess", f"the node {name!r} has one link and no demand: is it {other!r}?")
