"""The solved network that a report draws."""

from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from cnd.problem.formats.files import read_problem
from cnd.reporting.figures.drawing import draw_network
from cnd.reporting.measures.data import IS_SOUND
from cnd.runs.result import Result
from cnd.study.home import SOURCE
from cnd.study.plan import Plan

EXAMPLE = SOURCE / "examples" / "parcels"
EXAMPLE_RESULT = SOURCE / "examples" / "parcels.json"

Showcase = tuple[str, Figure]  # What it shows, and the drawing.


def best_design(plan: Plan, runs: pl.DataFrame) -> Showcase | None:
    """Of the user's own problem if there is one; the smallest is the easiest to read."""
    solved = runs.filter(IS_SOUND, pl.col("objective").is_not_null()).sort("objective", "setting")
    keys = dict(solved.unique("instance", keep="first").select("instance", "key").rows())
    problems = [one for one in plan.problems if one.name in keys and one.path.exists()]
    if not problems:
        return None
    problem = min(problems, key=lambda one: (one.set != "own", _bytes_of(one.path)))
    job = next(job for job in plan.jobs if job.stem == keys[problem.name])
    figure = draw_network(*read_problem(problem.path), Result.read(job.attempts()[-1]))
    return f"The best design for {problem.label}, found by {job.setting.upper()}.", figure


def _bytes_of(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def example_design() -> Showcase:
    """A recorded table holds no designs."""
    figure = draw_network(*read_problem(EXAMPLE), Result.read(EXAMPLE_RESULT))
    return "A design by LNS for the example of an invented parcel network.", figure
