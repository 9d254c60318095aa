"""A process on a spare core that compiles what a worker will come to next.

A run on a basic problem begins with the routing LP's kernels, and most go on to the exact tree's or
the Lagrangian's. Those call none of the first, so both can be compiled at once. On a general
problem, this process tries the operators of `lns` from the other end of their list. Either way, the
worker then finds the kernels in the cache.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.fingerprint import imported_sources, source_of
from cnd.problem.generator import generate
from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem, Problem
from cnd.runs.clock import RunClock
from cnd.runs.loading import load_method
from cnd.runs.processes import start_module, thread_limits
from cnd.runs.provenance import usable_cores
from cnd.runs.registry import ALGORITHMS, BOUNDS
from cnd.runs.request import Request

_SMALL_PAIRS = 100_000  # Of a link and a sink.
_TRIAL_SECONDS = 1.0


def is_small(problem: AnyProblem) -> bool:
    """So small that working on it a second time costs little beside compiling."""
    if isinstance(problem, Instance):
        return problem.arc_count * problem.commodity_count <= _SMALL_PAIRS
    return problem.link_count * len(problem.sinks.node) <= _SMALL_PAIRS


class SecondCompiler:
    def __init__(self, problem: AnyProblem, request: Request) -> None:
        self._problem, self._request = problem, request
        self._is_considered = False
        self._process: subprocess.Popen[bytes] | None = None

    def start_if_useful(self) -> None:
        if self._is_considered:
            return
        self._is_considered = True
        if usable_cores() > 1 and (task := self._task()):
            with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
                pickle.dump(task, file)
                file.seek(0)
                # The worker reports whatever is wrong with the problem.
                options = {"stderr": subprocess.DEVNULL, "env": os.environ | thread_limits(1)}
                self._process = start_module(__name__, stdin=file, **options)

    def stop(self) -> None:
        """The cache is written atomically, so nothing is left half done."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def _task(self) -> tuple[Callable[..., None], AnyProblem] | None:
        problem, method = self._problem, self._request.method
        if isinstance(problem, Problem) and method == ALGORITHMS["lns"]:
            return (_compile_operators, problem) if is_small(problem) else None
        sources = imported_sources(method.source)
        engine = next((name for name in _ENGINES if source_of(name) in sources), None)
        return (_ENGINES[engine], generate(6, 20, 4)) if engine else None


def main() -> None:
    task, problem = pickle.load(sys.stdin.buffer)
    task(problem, np.random.default_rng(0))


def _compile_operators(problem: Problem, rng: np.random.Generator) -> None:
    from numba import typeof

    from cnd.algorithms.lns.scheduler import OPERATORS, Scheduler
    from cnd.algorithms.lns.search import Search
    from cnd.algorithms.lns.strategy import Settings
    from cnd.engines.presolve.general_preparation import GeneralPreparation
    from cnd.engines.routing import elastic
    from cnd.engines.routing.state_lp import RoutingSpace, StateLP
    from cnd.normal_form.compilation import Compiled
    from cnd.runs.compiler_watch import watch_compiler

    compiled, clock = Compiled(problem), RunClock(_TRIAL_SECONDS)
    # The worker is at the kernel that starts the routing LP, and needs this one next.
    routing = StateLP(RoutingSpace(compiled.form, rng), compiled.form.states[0])
    cast(Any, elastic.solve).compile(tuple(map(typeof, (routing.lp, 0.0, 0.0, 0.0))))
    with watch_compiler(clock, lambda _: None):
        incumbent = GeneralPreparation(compiled).begin(SearchContext(clock, rng), None)
        incumbent.offer(incumbent.first)
        clock.start()
        Scheduler(Search(incumbent, Settings()), OPERATORS[::-1]).run()


def _compile_tree(instance: Instance, rng: np.random.Generator) -> None:
    """The worker compiles the root's iterations itself, and needs these after them."""
    from cnd.engines.proof.depth_first import Goal
    from cnd.engines.proof.node_solver import NodeSolver
    from cnd.engines.proof.relaxation import new_model
    from cnd.engines.proof.tuning import TUNING

    solver = NodeSolver(instance, new_model(instance, 1.0, TUNING), 1.0, rng)
    solver.descend(Goal(0.0, 0.0, 1.0, 0.0, most_depth=1, last_work=0.0))
    solver.point.design[:] = 1.0
    solver.renew_cuts(tries=1, limit=0)


def _compile_lagrangian(instance: Instance, rng: np.random.Generator) -> None:
    solve, settings = load_method(BOUNDS["lagrangian"].source, {})
    # The clock is never started: so small a problem ends by itself.
    solve(instance, settings, SearchContext(RunClock(1), rng))


_ENGINES = {
    "cnd.engines.proof.root": _compile_tree,
    "cnd.engines.lagrangian.root": _compile_lagrangian,
}
