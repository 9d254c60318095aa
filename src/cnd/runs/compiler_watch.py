"""Stopping a clock while Numba compiles or loads a kernel, or waits for a process that does."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from numba.core import event

from cnd.runs.clock import Pause, RunClock
from cnd.runs.import_watch import watch_imports


def watch_compiler(
    clock: RunClock, on_change: Callable[[bool], None], on_miss: Callable[[], None] = lambda: None
) -> ExitStack:
    """Until closed, pause the clock for the compiler and for imports, and tell `on_change`.

    `on_miss` hears of each kernel that was not in the cache.
    """
    pause, undoing = Pause(clock, on_change), ExitStack()
    for name, listener in (
        ("numba:compiler_lock", _Listener(pause.begin, pause.end)),
        ("numba:compile", _Listener(on_miss, lambda: None)),
    ):
        event.register(name, listener)
        undoing.callback(event.unregister, name, listener)
    undoing.enter_context(watch_imports(pause))
    return undoing


class _Listener(event.Listener):
    def __init__(self, begin: Callable[[], None], end: Callable[[], None]) -> None:
        self._begin, self._end = begin, end

    def on_start(self, _started: Any) -> None:
        self._begin()

    def on_end(self, _ended: Any) -> None:
        self._end()
