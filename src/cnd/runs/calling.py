"""A run inside the user's own program, whose signals and screen it only borrows."""

import math
import signal
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext

from cnd.runs.launching import stopping_on_signals
from cnd.runs.result import Result
from cnd.runs.spare_workers import spare_worker
from cnd.runs.supervisor import Run

# A call that begins this soon after a Ctrl-C is taken for the next turn of the same loop.
_LOOP_SECONDS = 10
_last_ctrl_c = -math.inf


def call(run: Run, raise_on_interrupt: bool) -> Result:
    """Signals are passed on once the worker has ended, except a first Ctrl-C."""
    global _last_ctrl_c
    was_warned = time.monotonic() < _last_ctrl_c + _LOOP_SECONDS
    # A user's method gets a new worker, with the present folder and environment.
    lending = spare_worker() if run.request.method.is_ours else nullcontext()
    caught: list[int] = []
    try:
        with stopping_on_signals(run) as caught, lending as worker:
            result = run.execute(_compiling_notice() if _is_watched() else None, worker)
    finally:
        for number in sorted(set(caught) - {signal.SIGINT}):
            signal.raise_signal(number)
    if presses := caught.count(signal.SIGINT):
        if raise_on_interrupt or was_warned or presses > 1:
            _last_ctrl_c = -math.inf
            raise KeyboardInterrupt
        _last_ctrl_c = time.monotonic()
        print("cnd: stopped with the best so far. Ctrl-C again stops the program.", file=sys.stderr)
    return result


def _compiling_notice() -> Callable[[Run], None]:
    """For `on_tick`: says once why nothing seems to happen."""
    is_said = False

    def notice(run: Run) -> None:
        nonlocal is_said
        if not is_said and run.is_compiling_anew:
            is_said = True
            print(
                f"cnd: compiling {run.request.method.key} for this machine. That is done once,"
                " takes up to a minute, and does not count against the time limit.",
                file=sys.stderr,
            )

    return notice


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
