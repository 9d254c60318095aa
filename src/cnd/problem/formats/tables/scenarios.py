"""Scenarios or periods: which one a row of demand belongs to, and what each weighs."""

import math

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.formats.tables.naming import Index, canonical
from cnd.problem.formats.tables.sheet import Row, Sheet

_KEYS = ("scenario", "period")


def has_scenarios(commodities: Sheet) -> bool:
    return any(commodities.holds(key) for key in _KEYS)


class Scenarios:
    """A table with both a `scenario` and a `period` has a scenario for each pair that occurs."""

    def __init__(self, commodities: Sheet, table: Sheet | None) -> None:
        self._keys = [key for key in _KEYS if commodities.holds(key)]
        self._commodities, self._table = commodities, table
        self._first_rows: dict[tuple[str, ...], Row] = {}
        for row in commodities.rows if self._keys else ():
            if all(labels := self._labels(row)):
                self._first_rows.setdefault(labels, row)
        # With one key the table gives the order, and may list a scenario that has no demand.
        listed = table.texts("name") if table and len(self._keys) == 1 else []
        self._all = list(dict.fromkeys([(canonical(one),) for one in listed] + [*self._first_rows]))
        self._all = self._all or [()]
        self._positions = {labels: position for position, labels in enumerate(self._all)}
        self.names = tuple(", ".join(labels) for labels in self._all if labels)

    def _labels(self, row: Row) -> tuple[str, ...]:
        return tuple(canonical(row.text(key)) if row.has(key) else "" for key in self._keys)

    def of(self, row: Row) -> int:
        """The one scenario of a row of demand."""
        for key in self._keys:
            row.text(key)  # It refuses a blank.
        return self.all_of(row)[0]

    def all_of(self, row: Row) -> list[int]:
        """A supply that names no scenario is there in each."""
        given = self._labels(row)
        if given in self._positions:
            return [self._positions[given]]
        found = [
            position
            for position, labels in enumerate(self._all)
            if all(one in ("", other) for one, other in zip(given, labels, strict=True))
        ]
        if not found:
            raise row.error(f"no demand has the {self._keys[0]} {', '.join(given)!r}")
        return found

    def weights(self) -> Floats | None:
        if not self._keys:
            return None
        weights = np.array(self._listed_weights(self._table) if self._table else self._own())
        if self._table is None and "scenario_weight" not in self._commodities.columns:
            if len(weights) > 1:
                self._commodities.note(
                    "guess",
                    f"each {' and '.join(self._keys)} is routed by itself, and the costs of all"
                    f" {len(weights)} are added up; a table of scenarios gives other weights",
                )
        elif self._table and "scenario_weight" in self._commodities.columns:
            self._commodities.leave_unused("scenario_weight")
        return weights

    def _own(self) -> list[float]:
        """From a column beside the demands."""
        weights: dict[int, float] = {}
        for row in self._commodities.rows:
            for position in self.all_of(row) if row.has("scenario_weight") else ():
                if weights.setdefault(position, _weight(row, "scenario_weight")) != _weight(
                    row, "scenario_weight"
                ):
                    raise row.error(f"{self.names[position]!r} already has another weight")
        for labels, row in self._first_rows.items() if weights else ():
            if self._positions[labels] not in weights:
                raise row.error(f"{', '.join(labels)!r} has no weight, and others have one")
        return [weights.get(position, 1.0) for position in range(len(self._all))]

    def _listed_weights(self, table: Sheet) -> list[float]:
        index, rows = Index("scenario"), list(table.rows)
        index.add_spellings(table.texts("name"))
        for row in rows:
            index.find(row, "name")  # It refuses a name that is listed twice.
        if "weight" in table.columns and not all(row.has("weight") for row in rows):
            table.note("guess", "a blank weight is taken as 1")
        weights = []
        for labels, name in zip(self._all, self.names, strict=True):
            found = index.matches(name) or [at for one in labels for at in index.matches(one)]
            if not found:
                raise self._first_rows[labels].error(f"{table.grid.label} does not list {name!r}")
            weights.append(math.prod(_weight(rows[at], "weight") for at in set(found)))
        return weights


def _weight(row: Row, column: str) -> float:
    return row.share(column) if row.has(column) else 1.0
