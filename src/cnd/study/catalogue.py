"""The Canad benchmark problems: names, labels, sets and checksums."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cnd.study.home import SOURCE


@dataclass(frozen=True)
class Entry:
    name: str
    label: str  # As the survey prints it.
    set: str  # C or R for the survey's problems; easy or infeasible for the rest.
    archive: str
    sha256: str

    def path(self, home: Path) -> Path:
        return home / "instances" / "files" / f"{self.name}.dow"


@cache
def catalogue() -> tuple[Entry, ...]:
    """In the survey's order."""
    with (SOURCE / "instances" / "catalogue.csv").open(newline="", encoding="utf-8") as file:
        return tuple(Entry(**row) for row in csv.DictReader(file))


def find_entry(name: str) -> Entry | None:
    wanted = name.casefold()
    return next(
        (one for one in catalogue() if wanted in (one.name.casefold(), one.label.casefold())), None
    )


def archives() -> dict[str, list[Entry]]:
    names = dict.fromkeys(entry.archive for entry in catalogue())
    return {name: [entry for entry in catalogue() if entry.archive == name] for name in names}
