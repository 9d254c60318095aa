"""Compiling ahead. A method is tried on small problems, which finds its kernels by using them."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cnd.cache import cache_folder
from cnd.errors import InputError
from cnd.problem.formats.files import read_problem
from cnd.problem.formats.text import write_atomically
from cnd.problem.generator import generate
from cnd.problem.problem import (
    AnyProblem,
    Ends,
    LinkDirection,
    Links,
    Options,
    Problem,
    Purchase,
    names_of,
)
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
_EVERY_OPERATOR = {"work_limit": 0.5}  # Each gets a turn, since turns are shares of the limit.
_NO_PROGRAM = {"run": [sys.executable, "-c", ""]}  # Only the routing of `command` has kernels.
_MOST_WORKERS = 8  # More would only wait for the kernels that all methods share.


@dataclass(frozen=True)
class Trial:
    method: Method
    parameters: Mapping[str, object] = field(default_factory=dict)
    is_general: bool = True  # Whether the kernels of the general model are wanted too.
    has_machine: bool = False  # No timed runs go on beside it.

    @property
    def is_done(self) -> bool:
        """With this code, and this kernel cache."""
        return self._mark(True).exists() or self._mark(self.is_general).exists()

    def run(self) -> None:
        """Bad parameters are an `InputError`. A crash is left for the real runs to record."""
        easy = generate(12, 60, 12, fixed_cost_ratio=0.1, capacity_ratio=8)
        outcomes = [self._try(easy, _BRIEF_SECONDS)]
        long_search = _LONG_SEARCHES.get(self.method.key) if self.method.is_ours else None
        if self.method == ALGORITHMS["exact"]:  # Without an audit, `lns` might end the run.
            outcomes.append(self._try(_with_a_gap(), _LONG_SECONDS, audit=True, subtrees=8))
            for mesh in (_mesh(0.0), _mesh(1.0)) if self.is_general else ():
                outcomes.append(self._try(mesh, _LONG_SECONDS, audit=True, subtrees=8))
        if long_search:
            outcomes.append(self._try(_with_a_gap(), _LONG_SECONDS, **long_search))
        if self.is_general and long_search:
            problems = _general_problems(easy)
            outcomes += [self._try(one, _LONG_SECONDS, **_EVERY_OPERATOR) for one in problems]
        elif self.is_general and self.method.is_ours:
            with suppress(InputError):  # The method does not take this model.
                outcomes.append(self._try(_example("backbone.xlsx"), _BRIEF_SECONDS))
        if all(outcomes):
            with suppress(OSError, InputError):  # Without a cache, the trial is made each time.
                write_atomically(self._mark(self.is_general), "")

    def _try(self, problem: AnyProblem, seconds: float, **more: object) -> bool:
        parameters = _NO_PROGRAM if self.method == COMMAND else {**self.parameters, **more}
        request = Request(self.method, seconds, parameters=parameters)
        run = new_run(problem, names_of(problem), request)
        run.may_borrow_a_core = self.has_machine
        with spare_worker() as worker:
            result = run.execute(shared=worker)
        return result.status != "error"

    def _mark(self, is_general: bool) -> Path:
        code = code_identity(self.method.source, str(self.parameters.get("solver")))
        parameters = {} if self.method == COMMAND else self.parameters
        facts = code, parameters, is_general, sys.version, cpu_model()
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
        return cache_folder() / "tried" / digest.hexdigest()[:16]


def _with_a_gap() -> AnyProblem:
    return generate(100, 400, 20, fixed_cost_ratio=1.0, capacity_ratio=8)


def _example(name: str) -> AnyProblem:
    return read_problem(SOURCE / "examples" / name)[0]


def _general_problems(basic: AnyProblem) -> list[AnyProblem]:
    """Between them, they have what each operator of `lns` asks for, but for great size."""
    single = replace(Problem.of(basic), routing="single")
    return [_example("backbone.xlsx"), _example("supply-chain"), single, _one_product(), _mesh(0.0)]


def _one_product(towns: int = 15) -> Problem:
    """A fixed-charge transportation problem, with as many plants as shops."""
    rng, places, product = np.random.default_rng(0), np.arange(towns), np.zeros(towns, np.int64)
    plant, shop = np.divmod(lanes := np.arange(towns**2), towns)
    amounts = rng.integers(1, 20, towns).astype(float)
    return Problem(
        2 * towns,
        Links.of(plant, towns + shop),
        Options(lanes, np.full(len(lanes), 20.0), rng.uniform(200, 800, len(lanes))),
        Ends(product, places, amounts + 1),
        Ends(product, towns + places, rng.permutation(amounts)),
    )


def _mesh(unit_cost: float, towns: int = 7) -> Problem:
    """A complete network of shared links with modules. Its proof needs a tree."""
    rng, (tail, head) = np.random.default_rng(0), np.triu_indices(towns, 1)
    pairs, demand = np.arange(len(tail)), rng.uniform(1, 12, len(tail)).round()
    kinds = {"direction": int(LinkDirection.SHARED), "purchase": int(Purchase.MODULES)}
    return Problem(
        towns,
        Links.of(tail, head, unit_cost=unit_cost, **kinds),
        Options(pairs, np.full(len(pairs), 10.0), rng.uniform(100, 200, len(pairs))),
        Ends(pairs, tail, demand),
        Ends(pairs, head, demand),
    )


def run_trials(trials: Sequence[Trial]) -> Iterator[Trial]:
    """On every core. Each is yielded when it and those before it are done."""
    pool = ThreadPoolExecutor(min(usable_cores(), _MOST_WORKERS))
    try:
        for trial, _ in zip(trials, pool.map(Trial.run, trials), strict=True):
            yield trial
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
