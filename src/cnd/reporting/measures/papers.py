"""The survey, and the paper behind each of its methods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl
import yaml

from cnd.study.published import FOLDER, cells

SURVEY = "katayama-survey"
CANAD = "crainic2000"  # The paper that the survey cites for its problems.
_INITIALS = re.compile(r"((?:\w\. )+)(.*)")


@dataclass(frozen=True)
class Paper:
    key: str
    author: Sequence[str]
    title: str
    kind: str = "article"
    original: str = ""  # The title, where ours is a translation.
    journal: str = ""
    booktitle: str = ""
    report: str = ""
    institution: str = ""
    volume: int | None = None
    pages: str = ""
    year: int | None = None
    letter: str = ""  # Tells apart the same authors' papers of one year.
    note: str = ""
    number: int | None = None  # In the survey's list.
    printed: str = ""  # What that list has, where we have mended it.
    methods: Sequence[str] = ()
    bounds: Sequence[str] = ()

    @property
    def names(self) -> list[tuple[str, str]]:
        """Each author's surname and initials."""
        matches = filter(None, map(_INITIALS.fullmatch, self.author))
        return [(match[2], match[1].strip()) for match in matches]

    @property
    def citation(self) -> str:
        """Such as "Holmberg and Yuan 2000"."""
        surnames = _listed([surname for surname, _ in self.names])
        return f"{surnames} {self.year or 'n.d.'}{self.letter}"

    def in_full(self, with_original: bool = True) -> str:
        """pdflatex has no Japanese letters, so its text goes without the original title."""
        title = f"{self.original} [{self.title}]" if self.original and with_original else self.title
        place = [self.journal, self.booktitle, self.report and f"Technical report {self.report}"]
        place += [self.institution, f"vol. {self.volume}" if self.volume else ""]
        place += [self.pages and f"pp. {self.pages}"]
        authors = f"{_listed(self.author)} ({self.year or 'n.d.'}{self.letter})"
        parts = authors, title, ", ".join(filter(None, place)), self.note
        return " ".join(f"{part}." for part in parts if part)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


@cache
def papers() -> dict[str, Paper]:
    entries = yaml.safe_load((FOLDER / "references.yaml").read_text(encoding="utf-8"))
    return {key: Paper(key, **entry) for key, entry in entries.items()}


def papers_of(method: str, kind: str = "solve") -> list[Paper]:
    """`ascent` is the key of a method and of a bound, by different authors."""
    return [
        paper
        for paper in papers().values()
        if method in (paper.bounds if kind == "bound" else paper.methods)
    ]


def cite(method: str, kind: str = "solve") -> str:
    return "; ".join(paper.citation for paper in papers_of(method, kind))


def surveyed_methods() -> list[str]:
    """The keys of those that have a column of costs in the survey's tables."""
    columns = (cell.column for cell in cells() if cell.quantity == "bound")
    return [column.lower() for column in dict.fromkeys(columns) if column != "O/L"]


def cited_papers(runs: pl.DataFrame, is_surveyed: bool) -> list[Paper]:
    """Those of the methods that ran, and of those whose published figures the report prints."""
    used = runs.select("method", "kind").unique().rows()
    used += [(method, "solve") for method in surveyed_methods() if is_surveyed]
    keys = {SURVEY, *(paper.key for method, kind in used for paper in papers_of(method, kind))}
    return [paper for key, paper in papers().items() if key in keys]
