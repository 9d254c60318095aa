"""Showing a plan while the solver is still being compiled, as it is after an installation."""

import contextlib
import sys
from dataclasses import replace

import click

from cnd.cli.live_line import overwrite_line
from cnd.cli.plan_outputs import PlanOutputs
from cnd.errors import InputError
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.words import summary_lines
from cnd.runs.registry import ALGORITHMS
from cnd.runs.result import Result
from cnd.runs.second_compiler import is_small
from cnd.runs.sketching import Sketch
from cnd.runs.supervisor import Run

_NOTICE = "The solver is being compiled for this machine. That is done once, and is off the clock."


class FirstPlan:
    def __init__(self, outputs: PlanOutputs, start: Result | None) -> None:
        # A workbook that the user had opened meanwhile could not be written again at the end.
        self._outputs = replace(outputs, workbook=None, csv=None, picture=None, has_savings=False)
        self._start = start
        self._sketch: Sketch | None = None
        self._shown: Result | None = None

    def on_tick(self, run: Run) -> None:
        if self._shown or not run.is_compiling_anew or run.request.method != ALGORITHMS["lns"]:
            return
        if run.objective is not None:
            self._show(run, run.result())
        elif self._sketch and self._sketch.result:
            self._show(run, self._sketch.result)
        elif not self._sketch and is_small(run.instance):
            self._sketch = Sketch(run.instance, run.names)

    def close(self) -> None:
        if self._sketch:
            self._sketch.stop()

    def kept_over(self, result: Result) -> Result:
        """Ctrl-C during the compiling must not leave a worse plan than the one that was shown."""
        shown = self._shown
        if not (shown and shown.objective is not None and result.ending == "interrupted"):
            return result
        if result.objective is not None and result.objective <= shown.objective:
            return result
        return shown.model_copy(update={"ending": result.ending, "message": "interrupted"})

    def _show(self, run: Run, result: Result) -> None:
        if result.objective is None or result.status == "error":
            return
        self._shown, plan = result, NetworkPlan(run.instance, run.names, result, self._start)
        lines = [_NOTICE, f"first plan   {result.objective:.12g}", *summary_lines(plan)]
        if page := self._outputs.page:
            with contextlib.suppress(InputError):  # It is tried again at the end.
                self._outputs.write(plan)
                lines.append(f"It is in {page}, until the search has a better one.")
        if sys.stderr.isatty():
            overwrite_line("")
        lines.append("The search goes on. Ctrl-C keeps the best so far.\n")
        click.echo("\n".join(lines), err=True)
