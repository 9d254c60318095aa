"""The options of `cnd solve` and `cnd show` that write a plan."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from cnd.cli import options
from cnd.errors import InputError
from cnd.plans import files
from cnd.plans.network_plan import NetworkPlan
from cnd.problem.formats.text import write_atomically

_PICTURES = (".png", ".svg", ".pdf")
_HELP = {
    "page": "Write the plan as one .html file, with a map.",
    "workbook": "Write the plan's tables as one .xlsx file.",
    "csv": "Write the plan's tables into this folder.",
    "picture": "Draw the plan: .png, .svg or .pdf.",
}


def plan_options(command: Callable) -> Callable:
    for name, text in reversed(_HELP.items()):
        command = click.option(f"--{name}", type=options.PATH, help=text)(command)
    return command


@dataclass(frozen=True)
class PlanOutputs:
    source: Path  # The problem.
    page: Path | None
    workbook: Path | None
    csv: Path | None
    picture: Path | None
    has_savings: bool = True  # They need the routing LP, and so may have to wait for the compiler.

    @classmethod
    def taken_from(
        cls, given: dict[str, Any], source: Path, *results: Path | None
    ) -> "PlanOutputs":
        """Remove these options from a command's, and refuse a bad one before the work is done."""
        paths = {name: given.pop(name) for name in _HELP}
        endings = {"page": files.PAGES, "workbook": files.WORKBOOKS, "picture": _PICTURES}
        for name, path in paths.items():
            options.require_writable(path, source, is_folder=name == "csv")
            if path and name in endings and path.suffix.lower() not in endings[name]:
                cause = f"a {name}'s name must end in {', '.join(endings[name])}"
                raise InputError.at(path, None, cause)
            if path and path.resolve() in [result.resolve() for result in results if result]:
                raise InputError.at(path, None, "that would overwrite a result")
        return cls(source, **paths)

    def write(self, plan: NetworkPlan) -> None:
        title = self.source.resolve().name
        if not self.has_savings:
            from cnd.plans.savings import Savings

            plan.savings = Savings(why_missing="the solver had not been compiled yet")
        if self.csv:
            files.write_tables(plan, self.csv)
        if self.workbook:
            files.write_workbook(plan, self.workbook, title)
        if self.page:
            files.write_page(plan, self.page, title)
        if self.picture:
            from cnd.reporting.figures.drawing import draw_plan
            from cnd.reporting.figures.style import rendered

            kind = self.picture.suffix[1:].lower()
            write_atomically(self.picture, rendered(draw_plan(plan), kind))
