"""A run's clock, which stands still while kernels are compiled."""

import time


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
