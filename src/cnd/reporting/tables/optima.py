"""The survey's O/L beside what `exact` has proved."""

from dataclasses import dataclass

import polars as pl

from cnd.reporting.measures.data import IS_SOUND
from cnd.reporting.measures.scores import Scores
from cnd.reporting.tables.reach import PRINTED, was_open
from cnd.reporting.tables.table import Table, number


@dataclass(frozen=True)
class Bracket:
    """The best run of `exact` on one of the survey's problems."""

    name: str
    label: str
    set: str
    lower: float
    upper: float
    seconds: float
    threads: int
    is_proved: bool
    is_audited: bool
    published: float  # The O/L.
    published_seconds: float
    was_open: bool

    @property
    def reaches(self) -> bool:
        return self.lower >= self.published - PRINTED


def brackets(runs: pl.DataFrame, published: Scores) -> list[Bracket]:
    exact = runs.filter(IS_SOUND, method="exact").drop_nulls(["lower_bound", "objective"])
    best = exact.sort("lower_bound", "wall_seconds", descending=[True, False])
    by_name = {run["instance"]: run for run in reversed(best.rows(named=True))}
    return [
        Bracket(
            name,
            published.labels[name],
            group,
            run["lower_bound"],
            run["objective"],
            run["wall_seconds"],
            run["threads"],
            run["status"] == "optimal",
            bool(run["audited"]),
            published.reference[name],
            float(published.seconds["CPX"][name]),
            was_open(published, name),
        )
        for group, names in published.sets.items()
        for name in names
        if (run := by_name.get(name))
    ]


def optima_table(group: str, found: list[Bracket]) -> Table:
    rows = [
        [
            one.label,
            "*" * (not one.was_open) + number(one.published, 0),
            number(one.published_seconds, 1),
            "*" * one.is_proved + number(one.lower, 1),
            number(100 * (one.upper / one.lower - 1) if one.lower else None, 2),
            number(one.seconds, 1),
            str(one.threads),
            "yes" if one.is_audited else "no",
        ]
        for one in found
        if one.set == group
    ]
    caption = (
        f"The O/L of the {group} problems: CPLEX's in the survey, and that of EXACT. A star marks a"
        " proved optimum. The gap is that of EXACT's design to its own bound. The two ran on"
        " different machines."
    )
    header = ["Problem", "O/L", "Time (s)", "O/L", "Gap (%)", "Time (s)", "Threads", "Audited"]
    spans = [("", 1), ("Published", 2), ("Measured", 5)]
    return Table(f"optima-{group}", caption, header, rows, spans=spans)
