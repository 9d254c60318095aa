"""Putting the report together, as HTML, LaTeX and PDF."""

import base64
import html
from pathlib import Path

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateSyntaxError

from cnd.errors import InputError
from cnd.problem.text import write_atomically
from cnd.reporting import latex, protocol
from cnd.reporting.data import as_csv, runs_frame
from cnd.reporting.figures import gap_time_figure, mean_gap_figure
from cnd.reporting.measured_tables import (
    Standing,
    bound_table,
    measured_tables,
    standing_table,
    standings,
)
from cnd.reporting.scores import measured_scores, published_scores
from cnd.reporting.style import rendered
from cnd.reporting.survey_tables import survey_tables
from cnd.study.plan import Plan


def write_report(plan: Plan, templates: Path) -> None:
    runs, folder = runs_frame(plan), plan.folder
    write_atomically(folder / "runs.csv", as_csv(runs))
    facts, ranked = _facts(runs)
    facts |= {
        "title": plan.experiment.title,
        "experiment": plan.config.experiment,
        "is_fallback": plan.is_fallback,
    }
    images = {}
    for name, draw in (
        (("mean-gap", mean_gap_figure), ("gap-time", gap_time_figure)) if ranked else ()
    ):
        figure = draw(ranked)
        write_atomically(folder / "figures" / f"{name}.pdf", rendered(figure, "pdf"))
        images[name] = base64.b64encode(rendered(figure, "svg")).decode()
    for kind, escape in (("html", lambda text: html.escape(str(text))), ("tex", latex.escape)):
        # Nothing is escaped by default: each format's macros escape all the text that they get.
        environment = Environment(
            loader=FileSystemLoader(templates),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["text"] = escape
        environment.globals |= facts | {"images": images, "kind": kind}
        try:
            write_atomically(
                folder / f"report.{kind}", environment.get_template(f"page.{kind}.j2").render()
            )
        except TemplateSyntaxError as error:
            raise InputError.at(
                error.filename or templates, error.lineno, str(error.message)
            ) from None
    write_atomically(folder / "report.pdf", latex.compile_pdf(folder / "report.tex"))


def _facts(runs: pl.DataFrame) -> tuple[dict[str, object], dict[str, list[Standing]]]:
    measured, published = measured_scores(runs), published_scores()
    ranked = {
        group: rows for group in measured.sets if (rows := standings(measured, published, group))
    }
    comparisons = [
        standing_table(f"S{index}", group, rows, group in published.sets)
        for index, (group, rows) in enumerate(ranked.items(), start=1)
    ]
    leaders = {
        group: min(complete, key=lambda row: row.own_gap.value or 0)
        for group, rows in ranked.items()
        if (complete := [row for row in rows if row.own_gap.is_complete])
    }
    statuses = dict(runs.filter(kind="solve")["status"].value_counts().rows())
    return {
        "sets": {group: len(names) for group, names in measured.sets.items()},
        "proved": len(measured.optimal),
        "leaders": leaders,
        "run_count": len(runs),
        "failed": len(runs.filter(pl.col("status").is_in(["error", "missing"]))),
        "unsolved": statuses.get("no_solution", 0),
        "starved": protocol.starved_runs(runs),
        "provenance": protocol.provenance(runs),
        "comparisons": comparisons,
        "bounds": bound_table(f"S{len(comparisons) + 1}", runs),
        "settings": protocol.settings_table("P1", runs),
        "trouble": protocol.trouble_table("P2", runs),
        "measured": measured_tables(measured, published),
        "published": survey_tables(published),
    }, ranked
