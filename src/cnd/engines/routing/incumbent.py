"""The best plan of a form, and its way to the run's context."""

import threading
from collections.abc import Callable

import numpy as np

from cnd.engines.core.context import SearchContext, to_beat
from cnd.normal_form.compilation import Compiled
from cnd.normal_form.form import Plan

# Restoring a large plan is slow, so the next waits until this many times as long has passed.
_PUBLISHING_PAUSE = 8


class Incumbent:
    """It may be used from any thread."""

    def __init__(
        self,
        compiled: Compiled,
        context: SearchContext,
        first: Plan | None = None,
        cost_scale: float = np.inf,
    ) -> None:
        """`first` is a plan that no search found. `cost_scale` stands in for the cost of any."""
        self.compiled, self.form, self.context = compiled, compiled.form, context
        self.first, self._cost_scale = first, first.cost if first else cost_scale
        self.best: Plan | None = None
        self.on_improvement: Callable[[Plan], object] = lambda _: None
        self._published: Plan | None = None
        self._lock, self._due = threading.RLock(), 0.0

    @property
    def cost(self) -> float:
        """The context may know a better solution, from an earlier run."""
        return min(self.best.cost if self.best else np.inf, self.context.upper_bound)

    @property
    def known_cost(self) -> float:
        """For scaling a model."""
        return min(self.cost, self._cost_scale)

    def offer(self, plan: Plan | None) -> bool:
        with self._lock:
            if not plan or (self.best and plan.cost >= to_beat(self.best.cost)):
                return False
            self.on_improvement(plan)
            self.best = plan
            # A plan that refutes a bound, or meets it, cannot wait.
            if (
                self.context.elapsed() >= self._due
                or to_beat(plan.cost) <= self.context.lower_bound
            ):
                self.publish()
            return True

    def publish(self) -> None:
        """Call this before the search ends."""
        with self._lock:
            if self.best and self.best is not self._published:
                self._published, before = self.best, self.context.elapsed()
                if self.context.improves(self.best.cost) and (
                    solution := self.compiled.restore(self.best.routing)
                ):
                    self.context.offer(solution)
                now = self.context.elapsed()
                self._due = now + _PUBLISHING_PAUSE * (now - before)
