"""A process on a spare core that compiles what a worker will come to next.

Every run begins with the routing LP's kernels, and most go on to the exact tree's or the
Lagrangian's. Those call none of the first, so both can be compiled at once. The worker then finds
the second in the cache.
"""

import subprocess
import sys

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.fingerprint import imported_sources, source_of
from cnd.problem.generator import generate
from cnd.problem.instance import Instance
from cnd.runs.clock import RunClock
from cnd.runs.loading import load_method
from cnd.runs.processes import start_module
from cnd.runs.provenance import usable_cores
from cnd.runs.registry import BOUNDS
from cnd.runs.request import Request


class SecondCompiler:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._is_considered = False
        self._process: subprocess.Popen[bytes] | None = None

    def start_if_useful(self) -> None:
        if self._is_considered:
            return
        self._is_considered = True
        sources = imported_sources(self._request.method.source)
        engine = next((name for name in _ENGINES if source_of(name) in sources), None)
        if engine and usable_cores() > 1:
            self._process = start_module(__name__, engine)

    def stop(self) -> None:
        """The cache is written atomically, so nothing is left half done."""
        if self._process:
            self._process.kill()
            self._process.wait()


def main() -> None:
    _ENGINES[sys.argv[1]](generate(6, 20, 4), np.random.default_rng(0))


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
