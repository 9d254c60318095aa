"""The result of a run, and its JSON file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from cnd.engines.core.tree_report import TreeReport
from cnd.errors import InputError
from cnd.plans.purchases import Assets, BoughtRow, SiteBoughtRow
from cnd.problem.formats.text import read_text, write_atomically
from cnd.problem.names import Names, Note
from cnd.problem.problem import AnyProblem, Problem, names_of
from cnd.problem.solution import Rerouting, Solution
from cnd.problem.verifier import TOLERANCE, solution_faults
from cnd.runs.near_misses import mended

# Thousands of jobs import this module, so what shows a plan is imported when it is asked for.
if TYPE_CHECKING:
    import polars as pl

    from cnd.plans.network_plan import NetworkPlan

FORMAT_VERSION = 1

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
# Why a run ended: by itself, at the watchdog's hand, on a signal, or through a fault.
Ending = Literal["finished", "watchdog", "interrupted", "crashed", "hung", "memory", "rejected"]


class Provenance(BaseModel):
    model_config = ConfigDict(frozen=True)

    instance_checksum: str = ""
    method: str = ""
    parameters: dict[str, Any] = {}
    time_limit: float = 0.0
    gap: float = 0.0  # That was asked for, in percent.
    seed: int = 0
    threads: int = 1
    code_fingerprint: str = ""
    commit: str | None = None
    versions: dict[str, str] = {}
    cpu_model: str = ""
    cores: int = 0
    memory_gb: float = 0.0


class Result(BaseModel):
    """What a run found. Arcs and commodities are positions in the problem's file, from 0."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    status: Status
    objective: float | None = None
    lower_bound: float | None = None
    claimed_bound: float | None = None  # The word of a `command`'s program, which nothing checks.
    start_objective: float | None = None  # Of the design that the method's search began from.
    audited: bool = False  # A checker apart from the solver has confirmed the lower bound.
    bound_rests_on: str | None = None  # The MIP solver whose word the lower bound is.
    message: str = ""
    ending: Ending = "finished"
    resumed: bool = False
    wall_seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_memory_mb: float = 0.0
    provenance: Provenance = Provenance()
    trace: list[tuple[float, float]] = []  # Seconds, and the objective from then on.
    bound_trace: list[tuple[float, float]] = []
    open_arcs: list[int] = []
    flows: list[tuple[int, int, float]] = []  # Commodity, arc, amount; negative against the link.
    counts: list[tuple[int, int, int | float]] = []  # Link, option, how many are bought.
    # For each of `counts`: the link's name and ends, and the option's name, capacity and cost.
    built: list[BoughtRow] | None = None
    unserved: list[tuple[int, int, float]] = []  # Commodity, node, amount.
    site_counts: list[tuple[int, int, int | float]] = []  # Node, option, how many are bought.
    # For each of `site_counts`: the site's name, and the option's name, capacity and cost.
    sites_built: list[SiteBoughtRow] = []
    # Where paths have limits: commodity, amount, and the links in order.
    paths: list[tuple[int, float, list[int]]] = []
    reroutings: list[Rerouting] = []  # One for each failure that moves anything.
    notes: list[Note] = []  # The guesses, conversions and unused columns of the problem's file.
    tree: TreeReport | None = None  # Of `exact`.
    _problem: AnyProblem | None = PrivateAttr(None)

    def about(self, problem: AnyProblem, names: Names) -> "Result":
        """The same result, with the names of what it buys, and able to speak of its problem."""
        assets = Assets(problem, names)
        sites = [assets.offer(site, option) for site, option, _ in assets.site_counts_of(self)]
        named = {
            "built": [tuple(assets.offer(link, option)) for link, option, _ in self.counts],
            "sites_built": [(one.name, one.option, one.capacity, one.cost) for one in sites],
            "notes": list(names.notes),
        }
        result = self.model_copy(update=named)
        result._problem = replace(problem, names=names)
        return result

    def __eq__(self, other: object) -> bool:
        """By the keys of the file, whether or not either has its problem at hand."""
        if not isinstance(other, Result):
            return NotImplemented
        return self.__dict__ == other.__dict__

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An older pickle lacks the newer keys."""
        keys = Result(status="no_solution").__dict__ | state["__dict__"]
        private = state.get("__pydantic_private__") or {"_problem": None}
        super().__setstate__(state | {"__dict__": keys, "__pydantic_private__": private})

    def solution(self) -> Solution | None:
        if self.objective is None:
            return None
        commodity, arc, amount = np.array(self.flows, float).reshape(-1, 3).T
        flows = commodity.astype(np.int64), arc.astype(np.int64), amount
        open_arcs = np.array(self.open_arcs, np.int64)
        return Solution(
            self.objective,
            open_arcs,
            *flows,
            self.counts,
            self.unserved,
            self.site_counts,
            self.paths,
            self.reroutings,
        )

    @property
    def gap(self) -> float | None:
        """How far the objective can be above the optimum, as a share of the lower bound."""
        if self.objective is None or self.lower_bound is None:
            return None
        if self.objective <= self.lower_bound:
            return 0.0
        return self.objective / self.lower_bound - 1 if self.lower_bound > 0 else None

    @property
    def gap_percent(self) -> float | None:
        """The same in percent, as `solve` takes it."""
        return None if self.gap is None else 100 * self.gap

    def links_to_build(self) -> "pl.DataFrame":
        """The links on which anything is spent, under the user's names."""
        return self.table("build")

    def routes(self) -> "pl.DataFrame":
        """Each commodity's paths, under the user's names."""
        return self.table("routes")

    def table(self, name: str, start: "Result | None" = None) -> "pl.DataFrame":
        """One of the tables that `--csv` writes. `changes` needs a `start` to compare with."""
        from cnd.plans.tables import plan_table

        return plan_table(self._plan(start), name).frame()

    def write_plan(self, path: Path | str, start: "Result | None" = None) -> None:
        """As a page (.html), a workbook (.xlsx), or a folder of tables (no ending)."""
        from cnd.plans import files

        files.write_plan(self._plan(start), Path(path))

    def _plan(self, start: "Result | None" = None) -> "NetworkPlan":
        from cnd.plans.network_plan import NetworkPlan

        if self.objective is None:
            raise InputError(f"the result has status {self.status} and holds no plan")
        if self._problem is None:
            raise InputError("the result lacks its problem: use cnd.Result.read(path, problem)")
        if not isinstance(start, Result | None):
            raise InputError("the start must be a result, as from cnd.Result.read(path)")
        return NetworkPlan(self._problem, names_of(self._problem), self, start)

    def __repr_args__(self) -> list[tuple[str, Any]]:
        """The long lists would fill a screen."""
        shown = [(key, getattr(self, key)) for key in ("status", "objective", "lower_bound", "gap")]
        if rules := [note.text for note in self.notes if note.kind == "rule"]:
            shown.insert(1, ("without_rules", rules))
        if self.objective is not None and self._problem is not None:
            plan = self._plan()
            shown.append(("links_built", len(plan.links_where(plan.is_built))))
            shown.append(("sites_opened", len(plan.sites_where(plan.is_built)) or None))
        shown += [("wall_seconds", self.wall_seconds), ("message", self.message or None)]
        return [(key, value) for key, value in shown if value is not None]

    def _repr_html_(self) -> str | None:
        from cnd.plans.page import format_notebook

        if self.objective is None or self._problem is None:
            return None
        return format_notebook(self._plan())

    def write(self, path: Path | str) -> None:
        fields = self.model_dump(mode="json").items()
        lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in fields)
        write_atomically(Path(path), f"{{\n{lines}\n}}\n")

    @classmethod
    def read(cls, path: Path | str, problem: AnyProblem | None = None) -> "Result":
        """Given its `problem`, the result is verified, and can give its plan's tables."""
        result = cls._parse(path)
        if problem is None:
            return result
        if not isinstance(problem, AnyProblem):
            raise InputError("the problem must be read first, as by cnd.read(path)")
        problem = as_solved(problem, result)
        if result.objective is not None and (faults := faults_of(problem, result)):
            raise InputError.at(path, None, faults[0])
        result._problem = problem
        return result

    @classmethod
    def _parse(cls, path: Path | str) -> "Result":
        try:
            fields = json.loads(read_text(Path(path)))
        except json.JSONDecodeError as error:
            raise InputError.at(path, error.lineno, f"this is not JSON: {error.msg}") from None
        version = fields.get("format_version", 1) if isinstance(fields, dict) else 1
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError.at(path, None, f"format version {version} needs a newer cnd")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"])) or "the top level"
            raise InputError.at(path, None, f"not a result: {place}: {fault['msg']}") from None


def as_solved(problem: AnyProblem, result: Result) -> AnyProblem:
    """With the failures to survive, if the result's checksum shows that it was solved with them."""
    checksum, general = result.provenance.instance_checksum, Problem.of(problem)
    if checksum in ("", problem.checksum()) or general.routing != "split":
        return problem
    surviving = replace(general, survive="links")
    return surviving if surviving.checksum() == checksum else problem


def faults_of(problem: AnyProblem, result: Result) -> list[str]:
    """None if the result is for this problem, is feasible and costs what it says."""
    if result.provenance.instance_checksum not in ("", problem.checksum()):
        return ["the result is for another problem: the checksums differ"]
    if (solution := result.solution()) is None:
        return [f"the result has status {result.status} and holds no solution"]
    faults = solution_faults(problem, solution, result.lower_bound)
    if faults and (exact := mended(problem, solution)):
        faults = solution_faults(problem, exact, result.lower_bound)
    if result.status == "optimal" and (result.gap is None or result.gap > TOLERANCE):
        faults.append("the status is optimal, but the lower bound does not reach the objective")
    return faults
