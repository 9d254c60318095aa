"""An experiment's results as one tidy frame, with a row for each run."""

import json

import polars as pl

from cnd.errors import InputError
from cnd.problem.sheets import as_text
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
_PROVENANCE = ("parameters", "versions", "code_fingerprint", "commit", "cpu_model")
SCHEMA = pl.Schema(
    {
        **dict.fromkeys(_TEXT, pl.String),
        "seed": pl.Int64,
        "threads": pl.Int64,
        "time_limit": pl.Float64,
        **_OUTCOME,
        **dict.fromkeys(_PROVENANCE, pl.String),
        "cores": pl.Int64,
    }
)


def runs_frame(plan: Plan) -> pl.DataFrame:
    return pl.DataFrame([_row(job) for job in plan.jobs], SCHEMA)


def as_csv(frame: pl.DataFrame) -> str:
    texts = pl.col(pl.String).map_elements(as_text, return_dtype=pl.String)
    return frame.with_columns(texts).write_csv()


def _row(job: Job) -> dict[str, object]:
    problem, title = job.problem, job.method.title
    if solver := job.parameters.get("solver"):
        title += f" ({'HiGHS' if solver == 'highs' else str(solver).upper()})"
    texts = (job.kind, job.setting, job.best_of, job.method.key, title)
    row: dict[str, object] = dict(
        zip(_TEXT, (*texts, problem.name, problem.label, problem.set), strict=True)
    )
    row |= {"seed": job.seed, "threads": job.threads, "time_limit": job.time_limit}
    if not (attempts := job.attempts()):
        return row | {"status": "missing"}
    try:
        result = Result.read(attempts[-1])
    except InputError as error:
        return row | {"status": "error", "message": str(error)}
    row |= {name: getattr(result, name) for name in _OUTCOME}
    for name in (*_PROVENANCE, "cores"):
        value = getattr(result.provenance, name)
        row[name] = json.dumps(value) if isinstance(value, dict) else value
    return row
