"""Stopping a clock while Python imports a module, which can take seconds on a slow disk.

Python has no event for that. But it asks the finders only for a module that is not loaded yet,
which marks the start, and the import statement that led there marks the end.
"""

import builtins
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cnd.runs.clock import Pause


class _Thread(threading.local):
    is_importing = False
    paused: list[Pause] | None = None  # By the present import statement.


class _Watch:
    def __init__(self) -> None:
        self._pauses: list[Pause] = []
        self._thread, self._import = _Thread(), builtins.__import__

    def add(self, pause: Pause) -> None:
        self._pauses.append(pause)
        if self not in sys.meta_path:
            self._import, builtins.__import__ = builtins.__import__, self.__call__
            sys.meta_path = [self, *sys.meta_path]  # Another thread may be going through the old.

    def remove(self, pause: Pause) -> None:
        self._pauses.remove(pause)
        # Under a later hook of the user's own, this one has to stay, and is idle.
        if not self._pauses and builtins.__import__ == self.__call__:
            builtins.__import__ = self._import
            sys.meta_path = [finder for finder in sys.meta_path if finder is not self]

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        thread = self._thread
        if thread.is_importing:
            return self._import(*arguments, **keywords)
        thread.is_importing = True
        try:
            return self._import(*arguments, **keywords)
        finally:
            paused, thread.paused, thread.is_importing = thread.paused, None, False
            for pause in paused or ():
                pause.end()

    def find_spec(self, *_: object) -> None:
        if self._thread.is_importing and self._thread.paused is None:
            self._thread.paused = list(self._pauses)
            for pause in self._thread.paused:
                pause.begin()


_WATCH, _LOCK = _Watch(), threading.Lock()


@contextmanager
def watch_imports(pause: Pause) -> Iterator[None]:
    with _LOCK:
        _WATCH.add(pause)
    try:
        yield
    finally:
        with _LOCK:
            _WATCH.remove(pause)
