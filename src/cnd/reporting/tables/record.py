"""The best bound and cost that our shipped record holds for each of the survey's problems."""

from dataclasses import dataclass
from functools import cache

import polars as pl

from cnd.engines.core.context import OPTIMALITY_GAP
from cnd.reporting.measures.data import IS_SOUND, read_runs
from cnd.reporting.measures.scores import Scores
from cnd.reporting.tables.reach import was_open
from cnd.reporting.tables.table import Table, number
from cnd.study.published import best_published_costs
from cnd.study.recorded import RECORD_DESIGNS, shipped_tables


@dataclass(frozen=True)
class Recorded:
    bound: float
    cost: float

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.cost * (1 - OPTIMALITY_GAP)


@cache
def recorded_bests() -> dict[str, Recorded]:
    """Over every recorded experiment, and the designs that are kept beside them."""
    sound = [read_runs(path).filter(IS_SOUND) for path in shipped_tables()]
    found = pl.concat([*sound, pl.read_csv(RECORD_DESIGNS)], how="diagonal")
    bests = found.group_by("instance").agg(pl.max("lower_bound"), pl.min("objective")).drop_nulls()
    return {name: Recorded(min(bound, cost), cost) for name, bound, cost in bests.rows()}


def record_table(group: str, measured: Scores, published: Scores) -> Table:
    rows = []
    for name in measured.sets.get(group, []):
        ours = recorded_bests().get(name)
        rows.append(
            [
                measured.labels[name],
                "*" * (not was_open(published, name)) + number(published.reference[name], 0),
                number(best_published_costs()[name], 0),
                "*" * ours.is_proved + number(ours.bound, 1) if ours else "",
                number(ours.cost, 1) if ours else "",
                "*" * (name in measured.optimal) + number(measured.reference.get(name), 1),
                number(measured.best.get(name), 1),
            ]
        )
    caption = (
        f"The published O/L and best cost of the {group} problems, beside the best bound and cost"
        " in the record that comes with cnd, and those of this experiment. * A proved optimum."
    )
    header = ["Problem", "O/L", "Cost", "Bound", "Cost", "Bound", "Cost"]
    spans = [("", 1), ("Published", 2), ("Our record", 2), ("This experiment", 2)]
    return Table(f"record-{group}", caption, header, rows, spans=spans)
