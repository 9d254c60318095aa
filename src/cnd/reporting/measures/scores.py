"""Costs, times and bounds by problem and method, whether published or measured."""

from dataclasses import dataclass, field
from statistics import fmean

import polars as pl

from cnd.engines.core.context import OPTIMALITY_GAP
from cnd.study.catalogue import catalogue
from cnd.study.published import cells

# What stands in a cell in place of a number, the gravest first.
MARKS = {"error": "failed", "missing": "missing", "no_solution": "none", "infeasible": "infeas."}
SAME_GAP = 1e-5  # In percent: costs this close are the same.

COLUMN = pl.coalesce("best_of", "setting").str.to_uppercase()  # The one that a run counts for.

Value = float | str
Grid = dict[str, dict[str, Value]]  # By column, then by problem.


@dataclass
class Scores:
    labels: dict[str, str] = field(default_factory=dict)
    sets: dict[str, list[str]] = field(default_factory=dict)
    reference: dict[str, float] = field(default_factory=dict)  # The O/L.
    optimal: set[str] = field(default_factory=set)  # The problems whose O/L is a proved optimum.
    best: dict[str, float] = field(default_factory=dict)  # The cheapest design of any run.
    costs: Grid = field(default_factory=dict)
    seconds: Grid = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)  # The method's key, by column.

    def gaps(self, reference: dict[str, float] | None = None) -> Grid:
        """In percent. A problem without a reference has no gap."""
        lower = self.reference if reference is None else reference
        return {
            column: {name: _gap(cost, lower.get(name)) for name, cost in costs.items()}
            for column, costs in self.costs.items()
        }


def _gap(cost: Value, reference: float | None) -> Value:
    if isinstance(cost, str):
        return cost
    if cost == reference:
        return 0.0
    return 100 * (cost - reference) / reference if reference else "no O/L"


@dataclass(frozen=True)
class Mean:
    """Over the problems with a number. It stands for the column only if none is lacking."""

    value: float | None
    names: list[str]
    total: int

    @classmethod
    def of(cls, values: dict[str, Value], names: list[str]) -> "Mean":
        numbers = {name: one for name in names if not isinstance(one := values.get(name, ""), str)}
        return cls(fmean(numbers.values()) if numbers else None, list(numbers), len(names))

    @property
    def is_complete(self) -> bool:
        return len(self.names) == self.total > 0


def published_scores() -> Scores:
    scores = Scores()
    for entry in catalogue():
        if entry.set in ("C", "R"):
            scores.labels[entry.name] = entry.label
            scores.sets.setdefault(entry.set, []).append(entry.name)
    for cell in cells():
        if cell.column == "O/L":
            scores.reference[cell.instance] = cell.value
        elif cell.quantity != "gap_percent":  # Gaps are recomputed.
            grid = scores.costs if cell.quantity == "bound" else scores.seconds
            grid.setdefault(cell.column, {})[cell.instance] = cell.value
    scores.methods = {column: column.lower() for column in scores.costs}
    return scores


def measured_scores(runs: pl.DataFrame) -> Scores:
    """A cell is the mean over the seeds, and a mark as soon as one of its runs has no solution."""
    scores = Scores()
    problems = runs.select("instance", "label", "set").unique(maintain_order=True).rows()
    order = {entry.name: place for place, entry in enumerate(catalogue())}
    for name, label, group in sorted(problems, key=lambda row: order.get(row[0], len(order))):
        scores.labels[name] = label
        scores.sets.setdefault(group, []).append(name)
    sound = runs.filter(pl.col("status") != "error")
    extremes = sound.group_by("instance").agg(
        pl.col("lower_bound").max(), pl.col("objective").min()
    )
    for name, lower, upper in extremes.rows():
        if upper is not None:
            scores.best[name] = upper
        if lower is not None:
            scores.reference[name] = lower
            if upper is not None and lower >= upper * (1 - OPTIMALITY_GAP):
                scores.optimal.add(name)
    solves = runs.filter(kind="solve").with_columns(column=COLUMN)
    for (column, name), group in solves.group_by("column", "instance", maintain_order=True):
        scores.methods[column] = group["method"][0]
        best = group.group_by("seed").agg(pl.col("objective").min())["objective"]
        scores.costs.setdefault(column, {})[name] = _mark(group, MARKS) or fmean(best)
    for (setting, name), group in solves.group_by("setting", "instance", maintain_order=True):
        seconds = _mark(group, ("error", "missing")) or fmean(group["wall_seconds"])
        scores.seconds.setdefault(setting.upper(), {})[name] = seconds
    return scores


def _mark(runs: pl.DataFrame, statuses: tuple[str, ...] | dict[str, str]) -> str | None:
    present = set(runs["status"])
    return next((MARKS[status] for status in statuses if status in present), None)
