"""The figures that the survey prints. Only reports and time limits read them; no solver does."""

import csv
from dataclasses import dataclass
from functools import cache

from cnd.study.home import SOURCE

FOLDER = SOURCE / "instances" / "published"


@dataclass(frozen=True)
class Cell:
    table: int
    set: str
    instance: str
    quantity: str
    column: str
    value: float


@cache
def cells() -> tuple[Cell, ...]:
    with (FOLDER / "cells.csv").open(newline="") as file:
        return tuple(
            Cell(
                int(row["table"]),
                row["set"],
                row["instance"],
                row["quantity"],
                row["column"],
                float(row["value"]),
            )
            for row in csv.DictReader(file)
        )


@cache
def _seconds() -> dict[tuple[str, str], float]:
    return {
        (cell.instance, cell.column): cell.value for cell in cells() if cell.quantity == "seconds"
    }


def published_seconds(instance: str, method: str) -> float | None:
    """The survey's time. A method without one takes that of `cyt`, which others extend."""
    return _seconds().get((instance, method.upper()), _seconds().get((instance, "CYT")))
