"""The figures that the survey prints. Only reports and time limits read them; no solver does."""

import csv
from collections.abc import Mapping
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
def cells(name: str = "cells") -> tuple[Cell, ...]:
    """Of `cells`, `averages` or `claims`. The text's claims stand in no table, written as 0."""
    return tuple(
        Cell(
            int(row.get("table", 0)),
            row["set"],
            row.get("instance", ""),
            row["quantity"],
            row["column"],
            float(row["value"]),
        )
        for row in _rows(name)
    )


@cache
def best_published_costs() -> dict[str, float]:
    """Of the survey and of later work."""
    best = {row["instance"]: float(row["upper_bound"]) for row in _rows("later_upper_bounds")}
    for cell in cells():
        if cell.quantity == "bound" and cell.column != "O/L":
            best[cell.instance] = min(cell.value, best.get(cell.instance, cell.value))
    return best


def _rows(name: str) -> list[dict[str, str]]:
    with (FOLDER / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def _seconds() -> dict[tuple[str, str], float]:
    return {
        (cell.instance, cell.column): cell.value for cell in cells() if cell.quantity == "seconds"
    }


def published_seconds(
    instance: str, method: str, parameters: Mapping[str, object] | None = None
) -> float | None:
    """How long the survey's run took. Those of `csl` go by its radius, 15 by default."""
    radius = (parameters or {}).get("radius", 15) if method == "csl" else ""
    return _seconds().get((instance, f"{method.upper()}{radius}"))


def machines() -> dict[str, str]:
    """What each column of the survey ran on, in words."""
    return {
        row["column"]: ", ".join(
            filter(
                None, (row["processor"], row["used"], row["memory_gb"] and f"{row['memory_gb']} GB")
            )
        )
        for row in _rows("machines")
    }
