"""Tables of the costs and bounds that others have published for a benchmark's problems."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.text import parse_number, read_text
from cnd.study.home import SOURCE

# These are about problems that cnd knows by name, so they hold in every experiment.
SHIPPED = tuple(SOURCE / "instances" / "published" / f"{one}.csv" for one in ("sndlib", "loading"))

_COLUMNS = ("family", "name", "cost", "proved", "bound", "source", "note")
_SYNONYMS = {
    "instance": "name",
    "problem": "name",
    "best_published": "cost",
    "upper_bound": "cost",
    "published_bound": "bound",
    "lower_bound": "bound",
    "optimal": "proved",
}
_ANSWERS = {
    "yes": True,
    "true": True,
    "1": True,
    "no": False,
    "false": False,
    "0": False,
    "": False,
}
# Solvers accept flows that are slightly infeasible, so even a figure of many digits is this vague.
_SOLVERS_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Figure:
    value: float
    decimals: int  # As written. That is below 0 for a figure such as 1.4933e6.

    @property
    def slack(self) -> float:
        """A number this near cannot be told from the figure, which was rounded."""
        return max(0.5 * 10.0**-self.decimals, _SOLVERS_TOLERANCE * self.value)

    def compare(self, number: float) -> int:
        """-1 if the number is below the figure, 1 if it is above, and 0 if neither is sure."""
        return (number > self.value + self.slack) - (number < self.value - self.slack)


@dataclass(frozen=True)
class Published:
    cost: Figure | None
    is_proved: bool
    bound: Figure | None  # That of a proved optimum is its cost.
    source: str
    note: str = ""

    def rules_out(self, cost: float) -> bool:
        return self.bound is not None and self.bound.compare(cost) < 0


PublishedCosts = Mapping[str, Published]  # By `FAMILY/NAME`, or by `NAME` where no family is given.


def find_published(costs: PublishedCosts, name: str, label: str = "") -> Published | None:
    """The problem `sndlib:NAME` is in the family `sndlib`, and likewise for `loading`.

    A row without a family, which only a user's table has, wins over one with it.
    """
    keys = (label, name, name.replace(":", "/", 1))
    return next((costs[key] for key in keys if key in costs), None)


@cache
def shipped_costs() -> PublishedCosts:
    return {key: row for path in SHIPPED for key, row in _read(path).items()}


def table_paths(names: Sequence[str], root: Path) -> list[Path]:
    """A name is sought in the working folder, beside the Snakefile, and in the installed cnd."""
    paths = []
    for name in names:
        places = (base / Path(name).expanduser() for base in (Path(), root, SOURCE))
        if not (path := next(filter(Path.is_file, places), None)):
            raise InputError.at(name, None, "there is no such table of published costs")
        paths.append(path)
    return paths


def read_published(paths: Sequence[Path]) -> PublishedCosts:
    """With the shipped tables. A later table's row replaces an earlier one's."""
    costs = dict(shipped_costs())
    for path in paths:
        costs |= _read(path)
    return costs


def _read(path: Path) -> dict[str, Published]:
    costs = {}
    for line, row in _rows(path):
        key = "/".join(filter(None, (row["family"], row["name"])))
        try:
            if not row["name"]:
                raise ValueError("the name is empty")
            if key in costs:
                raise ValueError(f"{key} is listed twice")
            costs[key] = _published(row, path)
        except ValueError as error:
            raise InputError.at(path, line, str(error)) from None
    return costs


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each with its line, and with every column, blank if the table lacks it."""
    text = read_text(path)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    try:
        words = ["_".join(cell.lower().split()) for cell in next(reader, [])]
        header = [_SYNONYMS.get(word, word) for word in words]
        if "name" not in header or not {"cost", "bound"} & set(header):
            cause = (
                f"it needs the columns name, and cost or bound; it may have {', '.join(_COLUMNS)}"
            )
            raise InputError.at(path, 1, cause)
        for column in (column for column in _COLUMNS if header.count(column) > 1):
            raise InputError.at(path, 1, f"two of its columns stand for {column}")
        for cells in ([cell.strip() for cell in row] for row in reader):
            if any(cells[len(header) :]):
                cause = (
                    "this row has more cells than there are headings: quote any text with commas"
                )
                raise InputError.at(path, reader.line_num, cause)
            if any(cells):
                given = dict(zip(header, cells, strict=False))
                yield reader.line_num, {column: given.get(column, "") for column in _COLUMNS}
    except csv.Error as error:
        raise InputError.at(path, reader.line_num, f"this is not CSV: {error}") from None


def _published(row: dict[str, str], path: Path) -> Published:
    cost, bound = _figure(row, "cost"), _figure(row, "bound")
    if (is_proved := _ANSWERS.get(row["proved"].lower())) is None:
        raise ValueError(f"proved must be yes or no, not {row['proved']!r}")
    if is_proved and not cost:
        raise ValueError("it is marked as proved, but has no cost")
    if cost and bound and cost.compare(bound.value - bound.slack) > 0:
        raise ValueError(f"the bound {row['bound']} is above the cost {row['cost']}")
    source = row["source"] or path.name
    return Published(cost, is_proved, cost if is_proved else bound, source, row["note"])


def _figure(row: dict[str, str], column: str) -> Figure | None:
    if not (word := row[column]):
        return None
    value = parse_number(word, column)
    return Figure(value, -int(Decimal(word).as_tuple().exponent))
