"""A first plan without the compiler, for someone who would otherwise wait a minute for one.

A worker of its own runs the kernels as the plain Python that they are written in. That is far
slower, but quick enough for a small problem. The real run never hears of it.
"""

import contextlib
import os
import sys
import threading
from dataclasses import replace

from cnd.errors import InputError
from cnd.fingerprint import source_of
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.child import Child
from cnd.runs.registry import ALGORITHMS
from cnd.runs.request import Request
from cnd.runs.result import Result
from cnd.runs.supervisor import Run

_METHOD = replace(ALGORITHMS["lns"], source=source_of("cnd.algorithms.lns.sketch"))
_SECONDS = 1.0


class Sketch:
    """It begins at once, in the background."""

    def __init__(self, problem: AnyProblem, names: Names) -> None:
        self.result: Result | None = None  # Once there is one, with a verified plan.
        self._run = Run(problem, names, Request(_METHOD, _SECONDS))
        self._thread = threading.Thread(target=self._execute, daemon=True)
        self._thread.start()

    def wait(self) -> None:
        self._thread.join()

    def stop(self) -> None:
        self._run.interruption.set()
        self.wait()

    def _execute(self) -> None:
        with Child(__name__) as worker, contextlib.suppress(InputError):
            result = self._run.execute(shared=worker)
            if result.objective is not None and result.ending != "rejected":
                # A kernel that has no plain form ends the search, and leaves its plan as good.
                status = "optimal" if result.status == "optimal" else "feasible"
                self.result = result.model_copy(update={"status": status, "message": ""})


def main() -> None:
    # The real run reports whatever is wrong with the problem.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    # That switch acts only on Numba's public way to compile, so the other is put out of reach.
    sys.modules["cnd.engines.core.jit_parts"] = None  # type: ignore[assignment]
    from cnd.runs import worker

    worker.main()
