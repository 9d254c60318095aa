"""What a report holds. Its words are in the templates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from cnd.errors import InputError
from cnd.problem.formats.text import write_atomically
from cnd.reporting.figures import gap_figures, spread_figures, time_figures
from cnd.reporting.figures.heat_map import heat_map
from cnd.reporting.figures.scale_figure import scale_figure
from cnd.reporting.figures.showcase import Showcase, best_design, example_design
from cnd.reporting.figures.style import looks_of
from cnd.reporting.measures.data import IS_SOUND, as_csv, read_runs, runs_frame
from cnd.reporting.measures.scores import COLUMN, Scores, measured_scores, published_scores
from cnd.reporting.pages.problem_views import problem_views
from cnd.reporting.pages.rendering import write_pages
from cnd.reporting.tables import protocol, summary_tables
from cnd.reporting.tables.bound_quality import bound_frame, bound_table
from cnd.reporting.tables.errata import errata_table, improvement_table
from cnd.reporting.tables.measured_tables import measured_tables
from cnd.reporting.tables.optima import Bracket, brackets, optima_table
from cnd.reporting.tables.reach import reaches
from cnd.reporting.tables.sndlib_table import miplib_means, sndlib_table
from cnd.reporting.tables.standings import Contest, cheapest_counts, contests, ranking
from cnd.reporting.tables.starts import start_table, starts_of
from cnd.reporting.tables.survey_tables import survey_tables
from cnd.reporting.tables.table import Table
from cnd.study.config import read_experiment
from cnd.study.plan import Plan, whole_plan
from cnd.study.recorded import SHIPPED_EXPERIMENT, current_table, report_folder

_PROOFS = "proofs"  # The experiment whose record the summary of `full` cites.


@dataclass(frozen=True)
class _Origin:
    """Where the runs come from. The templates know these by name."""

    experiment: str
    title: str
    is_fallback: bool = False
    recorded: dict[str, int] | None = None
    longer_proofs: Sequence[Bracket] = ()


def write_report(plan: Plan, templates: Path) -> None:
    runs = runs_frame(plan)
    origin = _Origin(plan.config.experiment, plan.experiment.title, is_fallback=plan.is_fallback)
    _write(origin, runs, plan.folder, templates, best_design(plan, runs))


def write_recorded_report(root: Path, experiment: str, templates: Path) -> None:
    runs, title = read_runs(current_table(experiment)), read_experiment(root, experiment).title
    try:
        keys = [job.stem for job in whole_plan(root, experiment).jobs]
    except InputError:  # Its problems are not at hand, so the record cannot be set against a plan.
        keys = runs["key"].to_list()
    recorded = {"planned": len(keys), "outdated": len(runs.filter(~pl.col("key").is_in(keys)))}
    longer_proofs = []
    if experiment == SHIPPED_EXPERIMENT:
        longer_proofs = brackets(read_runs(current_table(_PROOFS)), published_scores())
    origin = _Origin(experiment, title, recorded=recorded, longer_proofs=longer_proofs)
    _write(origin, runs, report_folder(experiment), templates, example_design())


def _write(
    origin: _Origin, runs: pl.DataFrame, folder: Path, templates: Path, showcase: Showcase | None
) -> None:
    write_atomically(folder / "runs.csv", as_csv(runs))
    measured, published = measured_scores(runs), published_scores()
    sets = contests(measured, published)
    bounds = bound_frame(runs, measured.best | published.reference)
    tests = {contest.set: summary_tables.pair_tests(contest) for contest in sets}
    starts = {contest.set: starts_of(contest, runs) for contest in sets}
    proofs = brackets(runs, published)
    is_surveyed = bool(measured.sets.keys() & published.sets.keys())
    tables = _numbered(
        "S",
        settings=[protocol.settings_table(runs)],
        machines=[protocol.machine_table(published)],
        trouble=[protocol.trouble_table(runs)],
        standings=[*(summary_tables.standing_table(one) for one in sets), sndlib_table(measured)],
        tests=[summary_tables.significance_table(one, tests[one.set]) for one in sets],
        starts=[start_table(one, starts[one.set]) for one in sets],
        speed=[summary_tables.speed_table(one, runs, measured.best) for one in sets],
        seeds=[summary_tables.seed_table(one, runs) for one in sets],
        optima=[optima_table(group, proofs) for group in published.sets],
        earlier=[summary_tables.earlier_method_table(sets, runs)],
        bounds=[bound_table(bounds)],
        improvements=[improvement_table(measured, published)],
        errata=[errata_table(published)],
    )
    tables |= _numbered("M", measured=measured_tables(measured, published))
    tables |= _numbered("", published=survey_tables(published))
    facts = {
        **vars(origin),
        "sets": {group: len(names) for group, names in measured.sets.items()},
        "proved": len(measured.optimal),
        "proofs": proofs,
        "miplib": miplib_means(measured),
        "reaches": reaches(measured, published),
        "titles": dict(runs.filter(kind="solve").select(COLUMN, "title").rows()),
        "cheapest": {one.set: cheapest_counts(one, measured) for one in sets if not one.gaps},
        "limits": protocol.limit_span(runs),
        "contests": sets,
        "tests": tests,
        "rankings": {contest.set: ranking(contest) for contest in sets},
        "starts": starts,
        "is_surveyed": is_surveyed,
        "run_count": len(runs),
        "failed": len(runs.filter(~IS_SOUND)),
        "unsolved": len(runs.filter(kind="solve", status="no_solution")),
        "provenance": protocol.provenance(runs),
        "departures": protocol.departures(runs),
        "tables": tables,
        "showcase": showcase and showcase[0],
        "problems": problem_views(sets, runs, measured, published),
    }
    drawings = {"network": showcase[1]} if showcase else {}
    drawings |= _figures(sets, runs, measured)
    if ladder := scale_figure(runs, measured.best):
        drawings["scale"] = ladder
    if len(bounds):
        drawings["bounds"] = time_figures.bound_figure(bounds)
    write_pages(folder, templates, facts, [t for part in tables.values() for t in part], drawings)


def _numbered(prefix: str, **parts: list[Table]) -> dict[str, list[Table]]:
    """Less the tables without rows."""
    parts = {name: [table for table in part if table.rows] for name, part in parts.items()}
    for place, table in enumerate((table for part in parts.values() for table in part), start=1):
        table.number = f"{prefix}{place}"
    return parts


def _figures(sets: list[Contest], runs: pl.DataFrame, measured: Scores) -> dict[str, Figure]:
    """In the report's order."""
    drawings = {"mean-gap": gap_figures.mean_gap_figure(sets)} if sets else {}
    if not (ranked := [contest for contest in sets if contest.gaps]):
        return drawings
    settings = runs.filter(kind="solve").select(pl.col("setting").str.to_uppercase(), "method")
    looks = looks_of(measured.methods | dict(settings.rows()))
    drawings["distributions"] = spread_figures.distribution_figure(ranked)
    if any(len(contest.standings) > 1 for contest in ranked):
        drawings["profiles"] = spread_figures.profile_figure(ranked, measured, looks)
    for contest in ranked:
        if contest.is_published:
            drawings[f"classes-{contest.set}"] = heat_map(contest, measured.labels)
    if any(row.measured and row.measured.seconds for one in ranked for row in one.ranked):
        drawings["gap-time"] = gap_figures.gap_time_figure(ranked, looks)
    drawings["convergence"] = time_figures.convergence_figure(ranked, runs, looks)
    return drawings
