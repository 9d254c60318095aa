"""Keeping an experiment's runs as one small table, from which its report can be made again."""

import gzip
from pathlib import Path

import polars as pl

from cnd.problem.formats.text import write_atomically
from cnd.reporting.measures.data import as_csv, read_runs, runs_frame
from cnd.runs.registry import ALGORITHMS
from cnd.runs.result import Result
from cnd.study.execution import readable_result
from cnd.study.plan import Plan
from cnd.study.published_costs import find_published, read_published
from cnd.study.recorded import cheaper_path, current_table, optima_path, own_table

_IDENTITY = ("kind", "setting", "instance", "seed")


def record(plan: Plan) -> tuple[Path, int]:
    """Add the plan's results to its table, and return that and its length.

    A recorded run stays until a result replaces it, or until the plan no longer has it.
    """
    name, planned = plan.config.experiment, runs_frame(plan)
    runs = planned.filter(pl.col("status") != "missing")
    if current_table(name).exists():
        runs = pl.concat([runs, read_runs(current_table(name))]).unique(_IDENTITY, keep="first")
    runs = planned.select(_IDENTITY).join(runs, on=_IDENTITY, maintain_order="left")
    runs = runs.select(planned.columns).with_columns(
        pl.col("wall_seconds", "cpu_seconds").round(3), pl.col("peak_memory_mb").round()
    )
    write_atomically(own_table(name), gzip.compress(as_csv(runs).encode(), mtime=0))
    _record_designs(plan)
    return own_table(name), len(runs)


def _record_designs(plan: Plan) -> None:
    """The table of runs has none, but a proved optimum or a new best cost is worth keeping."""
    costs, optima, cheaper = read_published(plan.published), [], []
    for job in plan.jobs:
        result = readable_result(attempts[-1]) if (attempts := job.attempts()) else None
        if not result or result.status not in ("optimal", "feasible") or result.objective is None:
            continue
        row = job.problem.name, f"{result.objective:.12g}", _design_of(result)
        if job.method == ALGORITHMS["exact"] and result.status == "optimal":
            optima.append(row)
        published = find_published(costs, job.problem.name, job.problem.label)
        if published and published.cost and published.cost.compare(result.objective) < 0:
            cheaper.append(row)
    _add_designs(optima_path(plan.config.experiment), optima, keeps_cheapest=False)
    _add_designs(cheaper_path(plan.config.experiment), cheaper, keeps_cheapest=True)


def _add_designs(path: Path, rows: list[tuple[str, str, str]], keeps_cheapest: bool) -> None:
    """A problem keeps one design: its cheapest, or else its newest."""
    if rows:
        designs = pl.DataFrame(rows, ["instance", "objective", "open_arcs"], orient="row")
        if path.exists():
            designs = pl.concat([designs, pl.read_csv(path, infer_schema=False)])
        if keeps_cheapest:
            designs = designs.sort(pl.col("objective").cast(float))
        write_atomically(
            path, designs.unique("instance", keep="first").sort("instance").write_csv()
        )


def _design_of(result: Result) -> str:
    """The open arcs. Where there is more to say: each link, or site, with its option and count."""
    if not result.site_counts and result.counts == [(arc, 0, 1) for arc in result.open_arcs]:
        return " ".join(map(str, result.open_arcs))
    links = [f"{link}:{option}:{count!r}" for link, option, count in result.counts]
    sites = [f"site{node}:{option}:{count!r}" for node, option, count in result.site_counts]
    return " ".join([*links, *sites])
