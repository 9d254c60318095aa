"""Searches that run side by side, on threads or in turns."""

import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from cnd.engines.core.context import SearchContext

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


class ThreadPool:
    """Threads that share out independent jobs, for as long as the `with` block lasts."""

    def __init__(self, size: int) -> None:
        self.size, self._pool = size, ThreadPoolExecutor(size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
        return list(self._pool.map(work, jobs) if self.size > 1 else map(work, jobs))


class Pausable:
    """A task that cannot yield, such as a solver with a callback, run a stretch at a time.

    It has a thread of its own, but only runs while its caller waits, and in the caller's context.
    """

    def __init__(self, task: Callable[[], None]) -> None:
        self._go_on, self._has_paused = threading.Semaphore(0), threading.Semaphore(0)
        self._task, self._is_closed, self._is_finished = task, False, False
        self._thread: threading.Thread | None = None
        self._failure: BaseException | None = None

    def resume(self) -> bool:
        """Run it until it pauses or ends, and tell whether it has more to do."""
        if self._thread:
            self._go_on.release()
        else:
            context = contextvars.copy_context()
            self._thread = threading.Thread(target=context.run, args=[self._run], daemon=True)
            self._thread.start()
        self._has_paused.acquire()
        if self._failure:
            raise self._failure
        return not self._is_finished

    def pause(self) -> bool:
        """The task calls this. It returns whether the task is to go on."""
        if not self._is_closed:
            self._has_paused.release()
            self._go_on.acquire()
        return not self._is_closed

    def close(self) -> None:
        self._is_closed = True
        if self._thread and not self._is_finished:
            self.resume()

    def _run(self) -> None:
        try:
            self._task()
        except BaseException as failure:
            self._failure = failure
        self._is_finished = True
        self._has_paused.release()


def run_side_by_side(searches: Sequence[Iterator[None]], context: SearchContext) -> None:
    """Share the searches among the context's threads until they end or time is up.

    A search yields wherever another may take a turn. A failure stops them all and is raised here.
    """

    def take_turns(own: list[Iterator[None]]) -> None:
        try:
            while own and not context.finished():
                search = own.pop(0)
                if next(search, StopIteration) is not StopIteration:
                    own.append(search)
        except BaseException:
            context.stop()
            raise

    threads = min(context.threads, len(searches))
    shares = [list(searches[first::threads]) for first in range(threads)]
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        others = [pool.submit(take_turns, share) for share in shares[1:]]
        take_turns(shares[0])
        for other in others:
            other.result()
