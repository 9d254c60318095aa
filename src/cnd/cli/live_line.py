"""The line that shows a run while it goes on."""

import shutil

import click

from cnd.engines.core.tree_report import TreeReport
from cnd.runs.supervisor import Run

# An estimate is given in the first unit of which it has fewer than so many.
_UNITS = (("s", 1, 100), ("min", 60, 100), ("h", 3600, 48), ("days", 86_400, 1000))


def live_line(run: Run) -> str:
    cost, bound = run.objective, run.lower_bound
    parts = [f"{run.elapsed:6.1f} s"]
    parts += [f"{name} {value:.10g}" for name, value in (("cost", cost), ("bound", bound)) if value]
    if cost and bound:
        parts.append(f"gap {max(cost / bound - 1, 0):.2%}")
    if run.is_compiling_anew:
        parts.append(f"compiling once, off the clock: {run.compiling_seconds:.0f} s")
    elif run.is_paused or not run.has_started:
        parts.append("loading")
    elif run.tree:
        parts.append(tree_words(run.tree))
    return "  ".join(parts)


def overwrite_line(text: str) -> None:
    """With spaces, since the older consoles of Windows would print a code that erases."""
    width = shutil.get_terminal_size().columns - 1
    click.echo(f"\r{text[:width]:{width}}\r", nl=False, err=True)


def tree_words(tree: TreeReport) -> str:
    if tree.share_done == 1:
        return "complete"
    done = f"{int(100 * tree.share_done)}% done"
    if tree.seconds_left is None:
        return done
    if tree.seconds_range is None:  # As in a checkpoint of an earlier release.
        return f"{done}, {_time_words(tree.seconds_left, '~')} left"
    least, most = map(_time_words, tree.seconds_range)
    return f"{done}, {least if least == most else f'{least} to {most}'} left"


def _time_words(duration: float, prefix: str = "") -> str:
    for name, seconds, most in _UNITS:
        if duration < most * seconds:
            return f"{prefix}{max(duration / seconds, 1):.0f} {name}"
    return "years"
