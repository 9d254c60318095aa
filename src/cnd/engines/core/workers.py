"""Searches that run side by side, on threads or in turns."""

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
