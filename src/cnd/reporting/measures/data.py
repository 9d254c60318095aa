"""An experiment's results as one tidy frame, with a row for each run."""

import io
import json
from pathlib import Path

import polars as pl

from cnd.errors import InputError
from cnd.problem.formats.sheets import as_text
from cnd.problem.formats.text import read_text
from cnd.reporting.measures.traces import Trace, as_words, from_words
from cnd.runs.result import Result
from cnd.study.jobs import Job
from cnd.study.plan import Plan

_TEXT = ("kind", "setting", "best_of", "method", "title", "instance", "label", "set")
_OUTCOME = {
    "status": pl.String,
    "ending": pl.String,
    "resumed": pl.Boolean,
    "objective": pl.Float64,
    "lower_bound": pl.Float64,
    "wall_seconds": pl.Float64,
    "cpu_seconds": pl.Float64,
    "peak_memory_mb": pl.Float64,
    "message": pl.String,
}
_PROVENANCE = {
    **dict.fromkeys(("parameters", "versions", "code_fingerprint", "commit"), pl.String),
    "cpu_model": pl.String,
    "cores": pl.Int64,
    "memory_gb": pl.Float64,
}
# Older tables lack these.
_OPTIONAL = {
    "start_objective": pl.Float64,
    "claimed_bound": pl.Float64,
    "audited": pl.Boolean,
    "nodes": pl.Int64,
    "seconds_left": pl.Float64,
    "pairs": pl.Int64,  # Of a generated problem: its arcs times its commodities.
}
SCHEMA = pl.Schema(
    {
        **dict.fromkeys(_TEXT, pl.String),
        "seed": pl.Int64,
        "threads": pl.Int64,
        "time_limit": pl.Float64,
        **_OUTCOME,
        **_PROVENANCE,
        "key": pl.String,
        "trace": pl.String,  # Of a method's cost, or of a bound's value.
        **_OPTIONAL,
    }
)

IS_SOUND = ~pl.col("status").is_in(["error", "missing"])


def runs_frame(plan: Plan) -> pl.DataFrame:
    return pl.DataFrame([_row(job) for job in plan.jobs], SCHEMA)


def as_csv(frame: pl.DataFrame) -> str:
    texts = pl.col(pl.String).map_elements(as_text, return_dtype=pl.String)
    return frame.with_columns(texts).write_csv()


def read_runs(path: Path) -> pl.DataFrame:
    """A table that `as_csv` wrote."""
    text = read_text(path)
    header = text.partition("\n")[0].split(",")
    if lacking := [name for name in SCHEMA if name not in (*header, *_OPTIONAL)]:
        raise InputError.at(path, 1, f"this is no table of runs: it has no column {lacking[0]}")
    try:
        words = pl.read_csv(io.StringIO(text), infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise InputError.at(path, None, str(error).partition("\n")[0]) from None
    absent = {name: pl.lit(None, pl.String) for name in _OPTIONAL if name not in header}
    words = words.with_columns(**absent).select(SCHEMA.names())
    runs = words.with_columns(pl.col("resumed", "audited").str.to_lowercase() == "true")
    runs = runs.cast(SCHEMA, strict=False)
    for name in SCHEMA:
        is_needed = name in ("kind", "setting", "instance", "status", "key")
        is_bad = runs[name].is_null() & (words[name].is_not_null() | is_needed)
        if rows := is_bad.arg_true().to_list():
            cause = f"{name} cannot be {words[name][rows[0]] or 'empty'}"
            raise InputError.at(path, rows[0] + 2, cause)
    return runs


def traces_of(runs: pl.DataFrame) -> list[Trace]:
    """A failed run counts as one that never found anything."""
    return list(map(from_words, runs.select(pl.when(IS_SOUND).then("trace")).to_series()))


def _row(job: Job) -> dict[str, object]:
    problem, title = job.problem, job.method.title
    if solver := job.parameters.get("solver"):
        title += f" ({'HiGHS' if solver == 'highs' else str(solver).upper()})"
    texts = (job.kind, job.setting, job.best_of, job.method.key, title)
    row: dict[str, object] = dict(
        zip(_TEXT, (*texts, problem.name, problem.label, problem.set), strict=True)
    )
    row |= {"seed": job.seed, "threads": job.threads, "time_limit": job.time_limit, "key": job.stem}
    if problem.recipe:
        row["pairs"] = problem.recipe.arcs * problem.recipe.commodities
    if not (attempts := job.attempts()):
        return row | {"status": "missing"}
    try:
        result = Result.read(attempts[-1])
    except InputError as error:
        return row | {"status": "error", "message": str(error)}
    row |= {name: getattr(result, name) for name in (*_OUTCOME, "start_objective", "audited")}
    row["claimed_bound"] = result.claimed_bound
    if result.tree:
        row |= {"nodes": result.tree.nodes, "seconds_left": result.tree.seconds_left}
    row["message"] = " ".join(result.message.split())  # A row is one line.
    for name in _PROVENANCE:
        value = getattr(result.provenance, name)
        row[name] = json.dumps(value) if isinstance(value, dict) else value
    return row | {"trace": as_words(result.trace if job.kind == "solve" else result.bound_trace)}
