"""Compiling ahead. A method is tried on small problems, which finds its kernels by using them."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cnd.cache import cache_folder
from cnd.errors import InputError
from cnd.problem.formats.files import read_problem
from cnd.problem.formats.text import write_atomically
from cnd.problem.generator import generate
from cnd.problem.problem import AnyProblem, Problem, names_of
from cnd.runs.launching import new_run
from cnd.runs.provenance import cpu_model, usable_cores
from cnd.runs.registry import ALGORITHMS, COMMAND, Method
from cnd.runs.spare_workers import spare_worker
from cnd.runs.supervisor import Request
from cnd.study.home import SOURCE
from cnd.study.jobs import code_identity

_BRIEF_SECONDS = 0.4
# Some kernels come into play only late in a search that has a wide gap to close. Work is what
# counts there, as a busy machine might not get so far in a given time.
_LONG_SEARCHES = {"lns": {"work_limit": 1.5}}
_LONG_SECONDS = 20
_LONG_WIDE_SECONDS = 2
_NO_PROGRAM = {"run": [sys.executable, "-c", ""]}  # Only the routing of `command` has kernels.
_MOST_WORKERS = 8  # More would only wait for the kernels that all methods share.


@dataclass(frozen=True)
class Trial:
    method: Method
    parameters: Mapping[str, object] = field(default_factory=dict)
    is_wide: bool = True  # Whether the kernels of the wider model are wanted too.
    has_machine: bool = False  # No timed runs go on beside it.

    @property
    def is_done(self) -> bool:
        """With this code, and this kernel cache."""
        return self._mark(True).exists() or self._mark(self.is_wide).exists()

    def run(self) -> None:
        """Bad parameters are an `InputError`. A crash is left for the real runs to record."""
        easy = generate(12, 60, 12, fixed_cost_ratio=0.1, capacity_ratio=8)
        outcomes = [self._try(easy, _BRIEF_SECONDS)]
        long_search = _LONG_SEARCHES.get(self.method.key) if self.method.is_ours else None
        if self.method == ALGORITHMS["exact"]:  # Without an audit, `lns` might end the run.
            outcomes.append(self._try(_with_a_gap(), _LONG_SECONDS, audit=True, subtrees=8))
        if long_search:
            outcomes.append(self._try(_with_a_gap(), _LONG_SECONDS, **long_search))
        if self.is_wide and self.method.is_ours:
            backbone = read_problem(SOURCE / "examples" / "backbone.xlsx")[0]
            single = replace(Problem.of(easy), routing="single")
            for problem in (backbone, single) if long_search else (backbone,):
                with suppress(InputError):  # The method does not take this model.
                    seconds = _LONG_WIDE_SECONDS if long_search else _BRIEF_SECONDS
                    outcomes.append(self._try(problem, seconds))
        if all(outcomes):
            with suppress(OSError, InputError):  # Without a cache, the trial is made each time.
                write_atomically(self._mark(self.is_wide), "")

    def _try(self, problem: AnyProblem, seconds: float, **more: object) -> bool:
        parameters = _NO_PROGRAM if self.method == COMMAND else {**self.parameters, **more}
        request = Request(self.method, seconds, parameters=parameters)
        run = new_run(problem, names_of(problem), request)
        run.may_borrow_a_core = self.has_machine
        with spare_worker() as worker:
            result = run.execute(shared=worker)
        return result.status != "error"

    def _mark(self, is_wide: bool) -> Path:
        code = code_identity(self.method.source, str(self.parameters.get("solver")))
        parameters = {} if self.method == COMMAND else self.parameters
        facts = code, parameters, is_wide, sys.version, cpu_model()
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
        return cache_folder() / "tried" / digest.hexdigest()[:16]


def _with_a_gap() -> AnyProblem:
    return generate(100, 400, 20, fixed_cost_ratio=1.0, capacity_ratio=8)


def run_trials(trials: Sequence[Trial]) -> Iterator[Trial]:
    """On every core. Each is yielded when it and those before it are done."""
    pool = ThreadPoolExecutor(min(usable_cores(), _MOST_WORKERS))
    try:
        for trial, _ in zip(trials, pool.map(Trial.run, trials), strict=True):
            yield trial
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
