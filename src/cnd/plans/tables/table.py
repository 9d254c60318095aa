"""One table of a plan, held by column so that a large one is written quickly."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cnd.problem.formats.sheets import as_text, format_sheet
from cnd.problem.formats.text import format_number

if TYPE_CHECKING:
    import polars as pl

Cell = str | float | None  # A number may be infinite, or None where it is not known.

SHARES = frozenset({"utilisation", "share", "worst_utilisation", "highest_utilisation", "growth"})
_TEXT = frozenset(
    {"arc", "from", "to", "direction", "state", "bought", "option", "change", "before", "now"}
    | {"commodity", "origin", "destination", "nodes", "arcs", "node", "part", "site", "customer"}
    | {"scenario", "failure", "worst_failure", "fullest", "limited_by", "kind", "note"}
)


@dataclass(frozen=True)
class PlanTable:
    title: str
    cells: dict[str, Sequence[Cell]]
    note: str = ""
    _: KW_ONLY
    # By row, the asset, commodity, scenario or failure that it is about.
    assets: Sequence[int | None] = ()
    commodities: Sequence[int] = ()
    scenarios: Sequence[int] = ()
    failures: Sequence[int | None] = ()

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.cells.values(), strict=True))

    @property
    def is_text(self) -> list[bool]:
        return [column in _TEXT for column in self.cells]

    def without(self, **is_left_out: bool) -> "PlanTable":
        cells = {name: one for name, one in self.cells.items() if not is_left_out.get(name)}
        return replace(self, cells=cells)

    def head(self, count: int) -> "PlanTable":
        """Its first rows, with a note if there are more."""
        if len(self) <= count:
            return self
        more = f"These are the first {count:,} of {len(self):,} rows. The CSV files have all."
        return PlanTable(
            self.title,
            {name: cells[:count] for name, cells in self.cells.items()},
            f"{self.note} {more}".strip(),
            assets=self.assets[:count],
            commodities=self.commodities[:count],
            scenarios=self.scenarios[:count],
            failures=self.failures[:count],
        )

    def csv(self) -> str:
        texts = []
        for cells in self.cells.values():
            text_of = {cell: _csv_text(cell) for cell in set(cells)}
            texts.append(map(text_of.__getitem__, cells))
        output = io.StringIO()
        csv.writer(output, lineterminator="\n").writerows(zip(*texts, strict=True))
        return format_sheet(self.columns, []) + output.getvalue()

    def frame(self) -> "pl.DataFrame":
        import polars as pl

        schema = {name: pl.String if name in _TEXT else pl.Float64 for name in self.cells}
        return pl.DataFrame(self.cells, schema, strict=False)


def _csv_text(cell: Cell) -> str:
    if cell is None:
        return ""
    return as_text(cell) if isinstance(cell, str) else format_number(cell)


def by_column(columns: str, rows: Iterable[Sequence[Cell]]) -> dict[str, Sequence[Cell]]:
    names, cells = columns.split(), list(zip(*rows, strict=True))
    return dict(zip(names, cells or [()] * len(names), strict=True))


def tidy(value: float) -> float:
    """Without the last digits, which hold only the rounding of sums."""
    return float(f"{value:.12g}")


def tidied(values: ArrayLike) -> list[float]:
    return [value and tidy(value) for value in np.asarray(values, float).tolist()]


def shares(values: ArrayLike) -> list[float]:
    return list(np.round(np.asarray(values, float), 4).tolist())
