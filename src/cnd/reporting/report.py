"""What a report holds. Its words are in the templates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from cnd.errors import InputError
from cnd.problem.formats.text import write_atomically
from cnd.reporting.figures import gap_figures, spread_figures, time_figures
from cnd.reporting.figures.family_figure import family_figure
from cnd.reporting.figures.heat_map import heat_map
from cnd.reporting.figures.scale_figure import scale_figure
from cnd.reporting.figures.showcase import Showcase, best_design, example_design
from cnd.reporting.figures.style import Looks, looks_of
from cnd.reporting.measures.data import IS_SOUND, as_csv, read_runs, runs_frame
from cnd.reporting.measures.papers import (
    CANAD,
    SURVEY,
    cite,
    cited_papers,
    papers,
    surveyed_methods,
)
from cnd.reporting.measures.scores import COLUMN, Scores, published_scores
from cnd.reporting.pages.problem_views import problem_views
from cnd.reporting.pages.rendering import write_pages
from cnd.reporting.tables import families, protocol, summary_tables
from cnd.reporting.tables.analysis import Analysis
from cnd.reporting.tables.bound_quality import bound_table
from cnd.reporting.tables.errata import errata_table, improvement_table
from cnd.reporting.tables.measured_tables import measured_tables
from cnd.reporting.tables.optima import Bracket, brackets, optima_table
from cnd.reporting.tables.reach import reaches
from cnd.reporting.tables.record import record_table
from cnd.reporting.tables.standings import (
    FEWEST_FOR_A_VERDICT,
    Contest,
    cheapest_counts,
    ranking,
)
from cnd.reporting.tables.starts import start_table
from cnd.reporting.tables.survey_tables import survey_tables
from cnd.reporting.tables.table import Table
from cnd.study.config import read_experiment
from cnd.study.plan import Plan, whole_plan
from cnd.study.published_costs import PublishedCosts, read_published, table_paths
from cnd.study.recorded import SHIPPED_EXPERIMENT, current_table, report_folder
from cnd.study.sndlib import PUBLISHED_SET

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
    costs = read_published(plan.published)
    _write(origin, runs, costs, plan.folder, templates, best_design(plan, runs))


def write_recorded_report(root: Path, experiment: str, templates: Path) -> None:
    runs, definition = read_runs(current_table(experiment)), read_experiment(root, experiment)
    costs = read_published(table_paths(definition.published or [], root))
    try:
        keys = [job.stem for job in whole_plan(root, experiment).jobs]
    except InputError:  # Its problems are not at hand, so the record cannot be set against a plan.
        keys = runs["key"].to_list()
    recorded = {"planned": len(keys), "outdated": len(runs.filter(~pl.col("key").is_in(keys)))}
    longer_proofs = []
    if experiment == SHIPPED_EXPERIMENT:
        longer_proofs = brackets(read_runs(current_table(_PROOFS)), published_scores())
    origin = _Origin(experiment, definition.title, recorded=recorded, longer_proofs=longer_proofs)
    _write(origin, runs, costs, report_folder(experiment), templates, example_design())


def _write(
    origin: _Origin,
    all_runs: pl.DataFrame,
    costs: PublishedCosts,
    folder: Path,
    templates: Path,
    showcase: Showcase | None,
) -> None:
    write_atomically(folder / "runs.csv", as_csv(all_runs))
    found = Analysis(all_runs, costs)
    tables = _tables(found)
    facts = {
        **vars(origin),
        **_facts_of_the_runs(found),
        **_facts_of_the_survey(found, origin),
        "tables": tables,
        "showcase": showcase and showcase[0],
    }
    drawings = ({"network": showcase[1]} if showcase else {}) | _figures(found)
    write_pages(folder, templates, facts, [t for part in tables.values() for t in part], drawings)


def _tables(found: Analysis) -> dict[str, list[Table]]:
    """By the names that the templates know, and numbered in the order that they show them."""
    runs, sets, measured, published = found.runs, found.contests, found.measured, found.published
    parts = {
        "settings": [protocol.settings_table(found.all_runs)],
        "machines": [protocol.machine_table(published)],
        "trouble": [protocol.trouble_table(found.all_runs)],
        "infeasible": [protocol.infeasible_table(found.all_runs, found.infeasible)],
        "families": [families.family_table(found.families)],
        "passed_costs": [families.passing_table(found.passings, True, runs)],
        "passed_bounds": [families.passing_table(found.passings, False, runs)],
        "sources": [families.source_table(found.families, measured)],
        "by_problem": [
            table
            for family in found.families.values()
            for table in families.problem_tables(family, measured)
        ],
        "standings": [summary_tables.standing_table(one) for one in sets],
        "tests": [summary_tables.significance_table(one, found.tests[one.set]) for one in sets],
        "starts": [start_table(one, found.starts[one.set]) for one in sets],
        "speed": [summary_tables.speed_table(one, runs, measured.best) for one in sets],
        "seeds": [summary_tables.seed_table(one, runs) for one in sets],
        "record": [record_table(group, measured, published) for group in published.sets],
        "optima": [optima_table(group, found.proofs) for group in published.sets],
        "earlier": [summary_tables.earlier_method_table(sets, runs)],
        "bounds": [bound_table(found.bounds)],
        "improvements": [improvement_table(measured, published)],
        "errata": [errata_table(published)],
    }
    if not found.is_surveyed:  # A study's own template may still show it, so it only moves last.
        parts["machines"] = parts.pop("machines")
    tables = _numbered("S", **parts)
    tables |= _numbered("M", measured=measured_tables(measured, published))
    return tables | _numbered("", published=survey_tables(published))


def _facts_of_the_runs(found: Analysis) -> dict[str, object]:
    runs, all_runs, measured, sets = found.runs, found.all_runs, found.measured, found.contests
    problems = all_runs.unique("instance", maintain_order=True)
    miplib = found.families.get(PUBLISHED_SET)
    return {
        "sets": dict(problems.group_by("set", maintain_order=True).len().rows()),
        "infeasible": len(found.infeasible),
        "pooled": found.pooled,
        "proved": len(measured.optimal),
        "families": found.families,
        "passings": found.passings,
        "miplib": miplib.complete_means if miplib else {},  # For the templates of 0.2.0.
        "titles": dict(all_runs.filter(kind="solve").select(COLUMN, "title").rows()),
        "cheapest": {one.set: cheapest_counts(one, measured) for one in sets if not one.gaps},
        "limits": protocol.limit_span(all_runs),
        "contests": sets,
        "tests": found.tests,
        "starts": found.starts,
        "run_count": len(all_runs),
        "failed": len(all_runs.filter(~IS_SOUND)),
        "unsolved": len(runs.filter(kind="solve", status="no_solution")),
        "provenance": protocol.provenance(all_runs),
        "departures": protocol.departures(all_runs),
        "problems": problem_views(sets, runs, measured, found.published),
    }


def _facts_of_the_survey(found: Analysis, origin: _Origin) -> dict[str, object]:
    is_small = len(found.measured.labels) < FEWEST_FOR_A_VERDICT
    methods = found.all_runs.filter(kind="solve")["method"].unique()
    return {
        "is_surveyed": found.is_surveyed,
        "is_demonstration": is_small and (found.is_surveyed or origin.is_fallback),
        "has_rebuilt_methods": any(map(cite, methods)),
        "proofs": found.proofs,
        "reaches": reaches(found.measured, found.published),
        "rankings": {contest.set: ranking(contest) for contest in found.contests},
        "survey": papers()[SURVEY],
        "canad": papers()[CANAD],
        "papers": cited_papers(found.all_runs, found.is_surveyed),
        "column_sources": {key.upper(): cite(key) for key in surveyed_methods() if cite(key)},
        "bound_sources": protocol.bound_sources(found.all_runs),
    }


def _numbered(prefix: str, **parts: list[Table]) -> dict[str, list[Table]]:
    """Less the tables without rows."""
    parts = {name: [table for table in part if table.rows] for name, part in parts.items()}
    for place, table in enumerate((table for part in parts.values() for table in part), start=1):
        table.number = f"{prefix}{place}"
    return parts


def _figures(found: Analysis) -> dict[str, Figure]:
    """In the report's order."""
    runs, measured, drawings = found.runs, found.measured, {}
    settings = runs.filter(kind="solve").select(pl.col("setting").str.to_uppercase(), "method")
    looks = looks_of(measured.methods | dict(settings.rows()))
    if costed := [family for family in found.families.values() if family.tallies]:
        drawings["families"] = family_figure(costed, looks)
    if found.contests:
        drawings["mean-gap"] = gap_figures.mean_gap_figure(found.contests)
    if ranked := [contest for contest in found.contests if contest.gaps]:
        drawings |= _ranking_figures(ranked, runs, measured, looks)
    if ladder := scale_figure(runs, measured.best):
        drawings["scale"] = ladder
    if len(found.bounds):
        drawings["bounds"] = time_figures.bound_figure(found.bounds)
    return drawings


def _ranking_figures(
    ranked: list[Contest], runs: pl.DataFrame, measured: Scores, looks: Looks
) -> dict[str, Figure]:
    drawings = {"distributions": spread_figures.distribution_figure(ranked)}
    if any(len(contest.standings) > 1 for contest in ranked):
        drawings["profiles"] = spread_figures.profile_figure(ranked, measured, looks)
    for contest in ranked:
        if contest.is_published:
            drawings[f"classes-{contest.set}"] = heat_map(contest, measured.labels)
    if any(row.measured and row.measured.seconds for one in ranked for row in one.ranked):
        drawings["gap-time"] = gap_figures.gap_time_figure(ranked, looks)
    drawings["convergence"] = time_figures.convergence_figure(ranked, runs, looks)
    return drawings
