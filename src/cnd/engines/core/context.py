"""What a method is given besides its instance and parameters."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict

from cnd.engines.core.tree_report import TreeReport
from cnd.problem.solution import Solution

# A solution within this share of the lower bound counts as optimal.
OPTIMALITY_GAP = 1e-9
# A cost that is lower by a smaller share than this differs by rounding errors alone.
_LEAST_GAIN = 1e-10


def to_beat(cost: float) -> float:
    """A cost must be below this to improve on the given one."""
    return cost * (1 - _LEAST_GAIN)


class Parameters(BaseModel):
    """The base of every method's parameters: immutable, and checked when built."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Clock(Protocol):
    def remaining(self) -> float: ...

    def elapsed(self) -> float: ...


@dataclass(frozen=True)
class _Part:
    """The clock of a search within another."""

    whole: Clock
    end: float

    def elapsed(self) -> float:
        return self.whole.elapsed()

    def remaining(self) -> float:
        return min(self.whole.remaining(), self.end - self.whole.elapsed())


@dataclass(frozen=True)
class ProofBrief:
    """What a run asks of a proof, and where that reports how far it is."""

    gap: float = 0.0  # A solution this far above the bound is good enough, as a share of it.
    earlier: TreeReport | None = None  # To go on from.
    on_report: Callable[[TreeReport], None] = field(default=lambda _: None)

    def in_units_of(self, unit: float) -> "ProofBrief":
        def on_report(report: TreeReport) -> None:
            self.on_report(report.model_copy(update={"cost_unit": report.cost_unit * unit}))

        return replace(self, on_report=on_report)


class SearchContext:
    """The clock, the random generator, the thread count, and the place to report to.

    `offer` and `prove` may be called from any thread.
    """

    def __init__(
        self,
        clock: Clock,
        rng: np.random.Generator,
        threads: int = 1,
        on_solution: Callable[[Solution], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
        on_start: Callable[[float], None] | None = None,
    ) -> None:
        self.rng = rng
        self.threads = threads
        self.best: Solution | None = None
        self.lower_bound = -math.inf
        self.rests_on: str | None = None  # The MIP solver whose word the lower bound is.
        # The best that this run has computed itself, so neither a MIP solver's nor a checkpoint's.
        self.own_bound = -math.inf
        self.brief = ProofBrief()
        self.cost_unit = 1.0  # In the costs of the problem as it was given.
        self.log: Callable[[str], None] = lambda _: None  # For a line of the solver's log.
        self._clock = clock
        self._on_solution = [on_solution] if on_solution else []
        self._on_bound, self._on_start = [on_bound] if on_bound else [], on_start
        self._lock = threading.Lock()
        self._stopped = False

    @property
    def upper_bound(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def is_proved(self) -> bool:
        return self.lower_bound >= self.upper_bound * (1 - OPTIMALITY_GAP)

    @property
    def cutoff(self) -> float:
        """A bound this high ends the run: it proves the optimum, or the gap that was asked for."""
        return self.upper_bound / (1 + max(self.brief.gap - OPTIMALITY_GAP, OPTIMALITY_GAP / 2))

    def within(
        self,
        restore: Callable[[Solution], Solution | None],
        unit: float = 1.0,
        offset: float = 0.0,
        seconds: float = math.inf,
    ) -> "SearchContext":
        """The context of a search on another form of the problem, which reports to this one.

        Its costs, times `unit` and plus `offset`, must never be above this problem's.
        """
        reported = -math.inf

        def offer(solution: Solution) -> None:
            if restored := restore(solution):
                self.offer(restored)

        def report(bound: float) -> None:
            nonlocal reported
            if bound > reported:
                self.take_word(max(bound, 0.0) * unit + offset, inner.rests_on)
            else:
                self.withdraw(max(bound, 0.0) * unit + offset)
            reported = bound

        clock = _Part(self, self.elapsed() + seconds)
        inner = SearchContext(
            clock, self.rng, self.threads, offer, report, lambda _: self.begin_search()
        )
        inner.brief, inner.log = self.brief.in_units_of(unit), self.log
        inner.cost_unit = self.cost_unit * unit
        return inner

    def watch(
        self, on_solution: Callable[[Solution], None], on_bound: Callable[[float], None]
    ) -> None:
        """Have these called too, for each new best solution and each change of the bound."""
        self._on_solution.append(on_solution)
        self._on_bound.append(on_bound)

    @contextmanager
    def pausing_after(self, seconds: float) -> Iterator[None]:
        """Within the block, the time runs out after so many seconds."""
        whole, self._clock = self._clock, _Part(self._clock, self.elapsed() + seconds)
        try:
            yield
        finally:
            self._clock = whole

    def elapsed(self) -> float:
        return self._clock.elapsed()

    def remaining(self) -> float:
        """The seconds left; none once enough is proved or the search is stopped."""
        is_over = self._stopped or self.is_proved or self.lower_bound >= self.cutoff
        return 0.0 if is_over else max(self._clock.remaining(), 0.0)

    def finished(self) -> bool:
        return self.remaining() <= 0

    def stop(self) -> None:
        self._stopped = True

    def improves(self, cost: float) -> bool:
        return cost < to_beat(self.upper_bound)

    def offer(self, solution: Solution) -> bool:
        """Report a feasible solution, and learn whether it is the new best."""
        with self._lock:
            if not self.improves(solution.objective):
                return False
            self.best = solution
            for listener in self._on_solution:
                listener(solution)
            return True

    def begin_search(self) -> None:
        """Say that the best solution so far is the start, and that the search proper follows."""
        if self._on_start and self.best:
            self._on_start(self.best.objective)

    def withdraw(self, bound: float) -> None:
        """Take back every bound above this one, once something has contradicted them."""
        with self._lock:
            if bound < self.lower_bound:
                self.lower_bound, self.own_bound = float(bound), min(self.own_bound, bound)
                for listener in self._on_bound:
                    listener(self.lower_bound)

    def prove(self, bound: float) -> None:
        """Report a lower bound that holds for the whole problem."""
        self.take_word(bound, None)

    def take_word(self, bound: float, solver: str | None) -> None:
        """Report the bound that a MIP solver states, and that we cannot recompute."""
        with self._lock:
            if bound > self.lower_bound:
                self.lower_bound, self.rests_on = float(bound), solver
                if not solver:
                    self.own_bound = self.lower_bound
                for listener in self._on_bound:
                    listener(self.lower_bound)
