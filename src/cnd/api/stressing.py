"""The stress test of a plan."""

from pathlib import Path
from typing import TYPE_CHECKING

from cnd.api.solving import problem_and_result
from cnd.errors import InputError
from cnd.plans import files
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.stress import stress_test
from cnd.plans.stress_words import stress_lines
from cnd.plans.tables import plan_table
from cnd.problem.problem import AnyProblem, Routing, names_of
from cnd.runs.result import Result, as_solved, faults_of

if TYPE_CHECKING:
    import polars as pl


class StressReport:
    """What `cnd.stress` found. A growth is a share: 0.25 is a quarter more."""

    def __init__(self, plan: NetworkPlan) -> None:
        self._plan = plan
        plan.stress = self._stress = stress = stress_test(plan)
        self.growth: float = stress.least_growth.share
        surviving = stress.least_growth_in_failures
        self.growth_surviving: float | None = surviving.share if surviving else None
        self.unserved: dict[str, float] = {one.name: one.loss for one in stress.losses}

    def table(self, name: str = "failures") -> "pl.DataFrame":
        """One of the plan's tables, with the failures and the growth of this test."""
        return plan_table(self._plan, name).frame()

    def write_plan(self, path: Path | str) -> None:
        """As a page (.html), a workbook (.xlsx), or a folder of tables (no ending)."""
        files.write_plan(self._plan, Path(path))

    def __repr__(self) -> str:
        return "\n".join(stress_lines(self._plan, self._stress))


def stress(
    instance: AnyProblem | str | Path,
    result: Result | str | Path,
    *,
    routing: Routing | None = None,
) -> StressReport:
    """What each single failure would leave unserved, and by how much all demand could grow.

    The plan is verified first, and buys nothing more. `routing` is the one that `solve` was given.
    """
    problem, claim = problem_and_result(instance, result, routing, None)
    problem = as_solved(problem, claim)
    if faults := faults_of(problem, claim):
        raise InputError(faults[0])
    return StressReport(NetworkPlan(problem, names_of(problem), claim))
