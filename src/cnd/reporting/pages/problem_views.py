"""What the HTML report shows of each single problem."""

import polars as pl

from cnd.reporting.figures.style import colour
from cnd.reporting.measures.data import IS_SOUND
from cnd.reporting.measures.scores import Scores
from cnd.reporting.measures.traces import from_words
from cnd.reporting.tables.record import recorded_bests
from cnd.reporting.tables.standings import Contest
from cnd.reporting.tables.table import cost_digits, number


def problem_views(
    contests: list[Contest], runs: pl.DataFrame, measured: Scores, published: Scores
) -> list[dict[str, object]]:
    views: list[dict[str, object]] = []
    solves = runs.filter(kind="solve").with_columns(is_sound=IS_SOUND)
    by_problem, their_gaps = solves.partition_by("instance", as_dict=True), published.gaps()
    for contest in contests:
        for name in (name for name in contest.problems if (name,) in by_problem):
            digits, reference = cost_digits(measured, [name]), contest.reference.get(name)
            rows = []
            for run in by_problem[name,].iter_rows(named=True):
                column, cost = run["method"].upper(), run["objective"] if run["is_sound"] else None
                gap = 100 * (cost / reference - 1) if reference and cost is not None else None
                cells = [
                    run["setting"].upper(),
                    run["status"].replace("_", " "),
                    str(run["seed"]),
                    number(cost, digits),
                    number(gap, 2),
                    number(run["lower_bound"] if run["is_sound"] else None, digits),
                    number(run["wall_seconds"], 1),
                    number(published.costs.get(column, {}).get(name), 0),
                    number(their_gaps.get(column, {}).get(name), 2),
                    number(published.seconds.get(column, {}).get(name), 1),
                ]
                trace = from_words(run["trace"]) if gap is not None else []
                curve = [
                    (time, round(100 * (value / (reference or 1) - 1), 3)) for time, value in trace
                ]
                rows.append(
                    {
                        "cells": cells if contest.is_published else cells[:-3],
                        "colour": colour(run["method"]),
                        "curve": curve,
                        "end": run["wall_seconds"],
                    }
                )
            facts = f"Our O/L is {number(measured.reference.get(name, 'unknown'), digits)}"
            facts += ", a proved optimum." if name in measured.optimal else "."
            if contest.is_published:
                facts += f" The published O/L is {number(reference, 0)}."
            if contest.is_published and (ours := recorded_bests().get(name)):
                facts += f" Our record holds the bound {number(ours.bound, 1)} and the cost"
                facts += f" {number(ours.cost, 1)}."
            facts += f" Gaps are to {contest.basis}."
            views.append(
                {
                    "name": name,
                    "label": measured.labels[name],
                    "facts": facts,
                    "is_published": contest.is_published,
                    "runs": rows,
                }
            )
    return views
