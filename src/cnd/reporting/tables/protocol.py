"""What was run, on what, and what went wrong."""

import json
import string

import polars as pl

from cnd.reporting.measures.data import IS_SOUND
from cnd.reporting.measures.papers import cite
from cnd.reporting.measures.scores import Grid, Mean, Scores
from cnd.reporting.tables.table import Table, number
from cnd.runs.description import ONLY_FALLBACK
from cnd.runs.registry import ALGORITHMS
from cnd.study.published import cells, machines, published_seconds

_MOST_LISTED = 60
_LONGEST_MESSAGE = 300
# The machine of the survey's own runs, for which the experiment `paper` is made.
_SURVEY_CPU, _SURVEY_THREADS = "i7-2600", 4
_SHORTEST_MEASURED = 2  # In seconds. The use of cores by shorter runs is measured too coarsely.
_LEAST_CORE, _LEAST_SHARED_CORE = 0.9, 0.6  # For a run, and for each thread of a cooperative one.
_LATE_FACTOR, _LATE_SECONDS = 1.05, 1
_EARLY_FACTOR = 0.95  # A run that took less of its limit ended by itself.


def settings_table(runs: pl.DataFrame) -> Table:
    rows = []
    for (setting,), part in runs.filter(kind="solve").group_by("setting", maintain_order=True):
        spans = [_span(part[column]) for column in ("time_limit", "threads")]
        rows.append(
            [
                setting.upper(),
                _with_papers(part["title"][0], part["method"][0]),
                *spans,
                str(part["seed"].n_unique()),
                str(len(part)),
            ]
        )
    header = ["Column", "Method", "Limit (s)", "Threads", "Seeds", "Runs"]
    return Table("settings", "The methods that ran.", header, rows, text_columns=2, wraps=True)


def _with_papers(title: str, method: str) -> str:
    return f"{title} ({papers})" if (papers := cite(method)) else title


def bound_sources(runs: pl.DataFrame) -> dict[str, str]:
    """The papers behind each lower bound that ran, by its key."""
    methods = runs.filter(kind="bound")["method"].unique(maintain_order=True)
    return {method: papers for method in methods if (papers := cite(method, "bound"))}


def infeasible_table(runs: pl.DataFrame, names: list[str]) -> Table:
    verdicts = runs.filter(pl.col("instance").is_in(names), status="infeasible")
    firsts = verdicts.unique("instance", keep="first", maintain_order=True)
    rows = [
        [group, label, (message or "")[:_LONGEST_MESSAGE]]
        for group, label, message in firsts.select("set", "label", "message").rows()
    ]
    caption = "The problems that have no solution. No other table counts them."
    return Table("infeasible", caption, ["Set", "Problem", "Reason"], rows, [], 3, True)


def machine_table(published: Scores) -> Table:
    rows = [
        [
            column,
            machine,
            *(number(Mean.of(seconds, names).value, 1) for names in published.sets.values()),
        ]
        for method, machine in machines().items()
        for column, seconds in (_times_of(method, published) or {method: {}}).items()
    ]
    caption = (
        "Published. The machine of each of the survey's methods, beside the mean time of its runs."
        " The machines differ so much that the times cannot be compared."
    )
    header = ["Column", "Machine", *(f"{group} (s)" for group in published.sets)]
    return Table("machines", caption, header, rows, text_columns=2, wraps=True)


def _times_of(method: str, published: Scores) -> Grid:
    """CSL has a column for each radius."""
    return {
        column: seconds
        for column, seconds in published.seconds.items()
        if column.rstrip(string.digits) == method
    }


def limit_span(runs: pl.DataFrame) -> str:
    """Of the methods' time limits, in seconds."""
    limits = runs.filter(kind="solve")["time_limit"]
    return _span(limits) if len(limits) else ""


def _span(values: pl.Series) -> str:
    least, most = min(values), max(values)
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"


def trouble_table(runs: pl.DataFrame) -> Table:
    troubled = runs.filter(~IS_SOUND | pl.col("resumed"))
    troubled = troubled.sort(pl.col("status") != "error", maintain_order=True)
    rows = [
        [
            row["setting"].upper(),
            row["label"],
            str(row["seed"]),
            _what_happened(row)[:_LONGEST_MESSAGE],
        ]
        for row in troubled.head(_MOST_LISTED).iter_rows(named=True)
    ]
    caption = "Runs that failed, are missing, or were resumed."
    if len(troubled) > _MOST_LISTED:
        caption += f" These are {_MOST_LISTED} of {len(troubled)}; runs.csv has all."
    header = ["Column", "Problem", "Seed", "What happened"]
    return Table("trouble", caption, header, rows, text_columns=4, wraps=True)


def _what_happened(run: dict[str, str]) -> str:
    return {"error": run["message"] or "failed", "missing": "missing"}.get(
        run["status"], "resumed after an interruption"
    )


def provenance(runs: pl.DataFrame) -> dict[str, str]:
    done = runs.filter(pl.col("cpu_model") != "")  # A run that was refused names no machine.
    versions = {pair for text in done["versions"].unique() for pair in json.loads(text).items()}
    used = done.select("cpu_model", "cores", "memory_gb").unique().rows()
    return {
        "machines": "; ".join(
            sorted(
                f"{cpu}, {cores} core{'s' * (cores != 1)}, {gb:.0f} GB" for cpu, cores, gb in used
            )
        ),
        "versions": ", ".join(f"{package} {version}" for package, version in sorted(versions)),
        "commits": ", ".join(sorted(done["commit"].drop_nulls().unique())),
    }


def departures(runs: pl.DataFrame) -> dict[str, int]:
    """Counts of the runs that were not made as in the survey, or not as planned."""
    wall, cpu = pl.col("wall_seconds"), pl.col("cpu_seconds")
    cooperative = [key for key, method in ALGORITHMS.items() if method.is_cooperative]
    # Other methods may leave their further threads idle.
    is_parallel = pl.col("method").is_in(cooperative) & (pl.col("threads") > 1)
    cores_used = pl.when(wall > _SHORTEST_MEASURED).then(cpu / wall)
    is_starved = cores_used < _LEAST_CORE
    published = [
        published_seconds(name, method, json.loads(parameters or "{}")) or 0.0
        for name, method, parameters in runs.select("instance", "method", "parameters").rows()
    ]
    is_cut_short = (wall >= _EARLY_FACTOR * pl.col("time_limit")) & (
        pl.col("time_limit") < pl.Series(published, dtype=pl.Float64)
    )
    is_surveyed = pl.col("method").str.to_uppercase().is_in({cell.column for cell in cells()})
    conditions = {
        "machine": ~pl.col("cpu_model").str.contains(_SURVEY_CPU, literal=True),
        "threads": is_surveyed & (pl.col("threads") != _SURVEY_THREADS),
        "limits": is_surveyed & is_cut_short,
        "starved": is_starved,
        "waiting": is_parallel
        & ~is_starved
        & (cores_used < _LEAST_SHARED_CORE * pl.col("threads")),
        "stopped": pl.col("ending") == "watchdog",
        "fallback": pl.col("message").str.contains(ONLY_FALLBACK, literal=True),
        "late": wall > _LATE_FACTOR * pl.col("time_limit") + _LATE_SECONDS,
    }
    return {name: len(runs.filter(condition)) for name, condition in conditions.items()}
