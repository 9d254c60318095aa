"""Stopping a clock while Numba compiles or loads a kernel, or waits for a process that does."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from numba.core import event

from cnd.runs.clock import Pause, RunClock
from cnd.runs.import_watch import watch_imports

_EVENT = "numba:compiler_lock"


def watch_compiler(clock: RunClock, on_change: Callable[[bool], None]) -> ExitStack:
    """Until closed, pause the clock for the compiler and for imports, and tell `on_change`."""
    pause, undoing = Pause(clock, on_change), ExitStack()
    event.register(_EVENT, listener := _Listener(pause))
    undoing.callback(event.unregister, _EVENT, listener)
    undoing.enter_context(watch_imports(pause))
    return undoing


class _Listener(event.Listener):
    def __init__(self, pause: Pause) -> None:
        self._pause = pause

    def on_start(self, _started: Any) -> None:
        self._pause.begin()

    def on_end(self, _ended: Any) -> None:
        self._pause.end()
