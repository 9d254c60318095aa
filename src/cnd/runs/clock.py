"""A run's clock, which stands still while kernels are compiled and modules imported."""

import threading
import time
from collections.abc import Callable


class RunClock:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        # One tuple, so that another thread never sees half a change: the time so far, and since
        # when it has been running again.
        self._state: tuple[float, float | None] = (0.0, None)

    def start(self) -> None:
        self._state = (self.elapsed(), time.monotonic())

    def pause(self) -> None:
        self._state = (self.elapsed(), None)

    def elapsed(self) -> float:
        banked, since = self._state
        return banked if since is None else banked + time.monotonic() - since

    def remaining(self) -> float:
        return self._seconds - self.elapsed()


class Pause:
    """Stops a clock for as long as any thread has a reason, and tells `on_change` of each turn."""

    def __init__(self, clock: RunClock, on_change: Callable[[bool], None] = lambda _: None) -> None:
        self._clock, self._on_change = clock, on_change
        self._reasons, self._lock = 0, threading.RLock()

    def begin(self) -> None:
        with self._lock:
            self._reasons += 1
            if self._reasons == 1:
                self._clock.pause()
                self._on_change(True)

    def end(self) -> None:
        with self._lock:
            self._reasons -= 1
            if self._reasons == 0:
                self._clock.start()
                self._on_change(False)
