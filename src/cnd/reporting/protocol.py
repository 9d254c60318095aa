"""What was run, on what, and what went wrong."""

import json

import polars as pl

from cnd.reporting.tables import Table

_MOST_LISTED = 60


def settings_table(label: str, runs: pl.DataFrame) -> Table:
    rows = []
    for (setting,), part in runs.filter(kind="solve").group_by("setting", maintain_order=True):
        spans = [_span(part[column]) for column in ("time_limit", "threads")]
        rows.append(
            [
                setting.upper(),
                part["title"][0],
                *spans,
                str(part["seed"].n_unique()),
                str(len(part)),
            ]
        )
    header = ["Column", "Method", "Limit (s)", "Threads", "Seeds", "Runs"]
    return Table(label, "The methods that ran.", header, rows, text_columns=2, wraps=True)


def _span(values: pl.Series) -> str:
    least, most = min(values), max(values)
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"


def trouble_table(label: str, runs: pl.DataFrame) -> Table | None:
    troubled = runs.filter(pl.col("status").is_in(["error", "missing"]) | pl.col("resumed"))
    troubled = troubled.sort(pl.col("status") != "error", maintain_order=True)
    rows = [
        [row["setting"].upper(), row["label"], str(row["seed"]), _what_happened(row)[:300]]
        for row in troubled.head(_MOST_LISTED).iter_rows(named=True)
    ]
    caption = "Runs that failed, are missing, or were resumed."
    if len(troubled) > _MOST_LISTED:
        caption += f" These are {_MOST_LISTED} of {len(troubled)}; runs.csv has all."
    header = ["Column", "Problem", "Seed", "What happened"]
    return Table(label, caption, header, rows, text_columns=4, wraps=True) if rows else None


def _what_happened(run: dict[str, str]) -> str:
    return {"error": run["message"], "missing": "missing"}.get(
        run["status"], "resumed after an interruption"
    )


def provenance(runs: pl.DataFrame) -> dict[str, str]:
    done = runs.filter(pl.col("cpu_model").is_not_null())
    versions = {pair for text in done["versions"].unique() for pair in json.loads(text).items()}
    machines = done.select("cpu_model", "cores").unique().rows()
    return {
        "machines": "; ".join(sorted(f"{model}, {cores} cores" for model, cores in machines)),
        "versions": ", ".join(f"{package} {version}" for package, version in sorted(versions)),
        "commits": ", ".join(sorted(done["commit"].drop_nulls().unique())),
    }


def starved_runs(runs: pl.DataFrame) -> int:
    """Runs of some length that had less than nine tenths of one core."""
    wall = pl.col("wall_seconds")
    return len(runs.filter((wall > 2) & (pl.col("cpu_seconds") < 0.9 * wall)))
