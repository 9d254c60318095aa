"""Starting a run from a file, and letting signals end it gently."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cnd.problem.formats.files import read_problem
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.clock import Pause, RunClock
from cnd.runs.command.run import ProgramRun
from cnd.runs.import_watch import watch_imports
from cnd.runs.registry import COMMAND
from cnd.runs.result import Result
from cnd.runs.supervisor import Request, Run

_STOPPING = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def open_run(path: Path, request: Request, earlier: Result | None = None, **reading: Any) -> Run:
    clock = RunClock(0)
    clock.start()
    with watch_imports(Pause(clock)):
        instance, names = read_problem(path, **reading)
    return new_run(instance, names, request, clock.elapsed(), earlier)


def new_run(
    problem: AnyProblem,
    names: Names,
    request: Request,
    spent: float = 0.0,
    earlier: Result | None = None,
) -> Run:
    """`spent` is the time that reading took. A program reads a file itself, on its own clock."""
    if request.method == COMMAND:
        return ProgramRun(problem, names, request, earlier)
    return Run(problem, names, request, spent, earlier)


@contextmanager
def stopping_on_signals(run: Run) -> Iterator[list[int]]:
    """Ctrl-C, SIGTERM and a closed terminal end the run with the best that it has.

    The list gets each signal that came, for a caller who must pass them on.
    """
    caught: list[int] = []
    owner, is_main = os.getpid(), threading.current_thread() is threading.main_thread()
    previous = {number: signal.getsignal(number) for number in _STOPPING if is_main}
    previous = {number: old for number, old in previous.items() if _is_ours_to_take(number, old)}

    def stop(number: int, _frame: object) -> None:
        if os.getpid() == owner:
            caught.append(number)
            run.interruption.set()
        else:  # Another thread forked during the run, and the fork has inherited this handler.
            signal.signal(number, previous[number])
            signal.raise_signal(number)

    try:
        for number in previous:
            signal.signal(number, stop)
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _is_ours_to_take(number: int, handler: object) -> bool:
    """Not one that is ignored, as under nohup, nor one whose handler Python could not put back."""
    return handler is not None and (number == signal.SIGINT or handler != signal.SIG_IGN)
