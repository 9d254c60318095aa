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
from cnd.study.recorded import current_table, optima_path, own_table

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
    _record_optima(plan)
    return own_table(name), len(runs)


def _record_optima(plan: Plan) -> None:
    """The table of runs has no designs, but a proved optimum is worth keeping."""
    path, found = optima_path(plan.config.experiment), []
    for job in plan.jobs:
        if job.method == ALGORITHMS["exact"] and (attempts := job.attempts()):
            result = readable_result(attempts[-1])
            if result and result.status == "optimal":
                found.append((job.problem.name, f"{result.objective:.12g}", _design_of(result)))
    if found:
        optima = pl.DataFrame(found, ["instance", "objective", "open_arcs"], orient="row")
        if path.exists():
            optima = pl.concat([optima, pl.read_csv(path, infer_schema=False)])
        write_atomically(path, optima.unique("instance", keep="first").sort("instance").write_csv())


def _design_of(result: Result) -> str:
    """The open arcs. Where there is more to say: each link, or site, with its option and count."""
    if not result.site_counts and result.counts == [(arc, 0, 1) for arc in result.open_arcs]:
        return " ".join(map(str, result.open_arcs))
    links = [f"{link}:{option}:{count!r}" for link, option, count in result.counts]
    sites = [f"site{node}:{option}:{count!r}" for node, option, count in result.site_counts]
    return " ".join([*links, *sites])
