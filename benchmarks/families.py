"""Measure `lns` beside `cpx` on a folder of problems, against their best published costs.

    python benchmarks/families.py FOLDER [NAME ...] --published reference.csv --seconds 20

FOLDER holds one problem in each of its entries, such as an unpacked family of docs/benchmarks.md.
A NAME may be a pattern. With `--models`, FOLDER is SNDlib's `native`, and the pattern picks its
model files. Each run has passed the verifier. The rows go to `--output` too, as they come.
"""

import csv
import math
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

import cnd

# A cost counts as no dearer than another within this percentage.
TIE = 0.1
COLUMNS = "family problem method seconds threads status cost bound published wall_seconds memory_mb"


def problems_in(folder, names, models):
    """Each as its name, its path and its model file."""
    paths = sorted({path for name in names or ["*"] for path in folder.glob(name)})
    if not models:
        return [(path.name.split(".dow")[0], path, None) for path in paths]
    return [
        (f"{path.name}:{model.stem}", path / f"{path.name}.txt", model)
        for path in paths
        for model in sorted(path.glob(f"models/{models}.txt"))
    ]


def published_costs(path):
    if path is None:
        return {}
    with path.open(newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if row["best_published"]]
    return {row["name"]: float(row["best_published"]) for row in rows}


def above(value, reference):
    """In percent."""
    return 100 * (value / reference - 1) if value is not None and reference else math.inf


def summarise(rows, methods):
    by_method = {one: {r["problem"]: r for r in rows if r["method"] == one} for one in methods}
    for method, own in by_method.items():
        runs = [row for row in own.values() if row["status"] != "infeasible"]
        costs = [above(row["cost"], row["published"]) for row in runs if row["published"]]
        gaps = [above(row["cost"], row["bound"]) for row in runs] or [math.nan]
        proved = sum(row["status"] == "optimal" for row in runs)
        words = f"{method}: {proved} of {len(runs)} proved"
        words += f"; median certified gap {statistics.median(gaps):.2f}%"
        if costs:
            words += f"; above the published: mean {statistics.mean(costs):.2f}%"
            words += f", most {max(costs):.2f}%"
        print(words)
    for other in methods[1:]:
        pairs = [(row, by_method[other][name]) for name, row in by_method[methods[0]].items()]
        kept = [not b["cost"] or above(a["cost"], b["cost"]) <= TIE for a, b in pairs]
        print(
            f"{methods[0]} is within {TIE}% of {other}, or cheaper, on {sum(kept)} of {len(kept)}"
        )


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1)
@click.option("--published", type=click.Path(exists=True, path_type=Path))
@click.option("--models", help="Such as '?-?-[EM]-N-C-A-N-U'.")
@click.option("--family", help="The name for its rows. By default, the folder's.")
@click.option("--methods", default="lns,cpx")
@click.option("--seconds", default=20.0)
@click.option("--threads", default=1)
@click.option("--jobs", default=1, help="Runs at a time. Leave each of their threads a core.")
@click.option("--output", type=click.File("a", lazy=False), help="A CSV file to add the rows to.")
def main(folder, names, published, models, family, methods, seconds, threads, jobs, output):
    costs, methods = published_costs(published), methods.split(",")
    writer = csv.DictWriter(output or sys.stderr, COLUMNS.split(), lineterminator="\n")
    if not output or not output.tell():
        writer.writeheader()

    def measure(job):
        (name, path, model), method = job
        result = cnd.solve(cnd.read(path, model=model), method, time_limit=seconds, threads=threads)
        found = result.status, result.objective, result.lower_bound, costs.get(name)
        taken = round(result.wall_seconds, 1), round(result.peak_memory_mb or 0)
        values = family or folder.name, name, method, seconds, threads, *found, *taken
        return dict(zip(COLUMNS.split(), values, strict=True))

    rows, problems = [], problems_in(folder, names, models)
    with ThreadPoolExecutor(jobs) as pool:
        for row in pool.map(measure, [(one, method) for one in problems for method in methods]):
            rows.append(row)
            writer.writerow(row)
            (output or sys.stderr).flush()
    summarise(rows, methods)


if __name__ == "__main__":
    main()
