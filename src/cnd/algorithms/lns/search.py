"""What the operators share, and what an operator is."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import SearchContext
from cnd.engines.levels.cost_steps import CostSteps
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.solvers import cost_steps_of
from cnd.engines.mip.cutting_planes import FormCuttingPlanes
from cnd.engines.routing.breakpoints import Breakpoints, breakpoints_of, sizes_for
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.packing import PackingData, packing_data
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

# A turn has at least so many slices, of at most so many seconds.
_LEAST_SLICES, _LONGEST_SLICE = 30, 0.05
_ELITE_SIZE, _ELITE_SPACING = 6, 4


class RelaxedPlan(NamedTuple):
    """The solution of a relaxation."""

    bound: float  # Infinite for one that is to be followed whatever the others prove.
    capacity: Floats  # By asset.
    flow: Floats  # By arc.


class Search:
    def __init__(
        self, incumbent: Incumbent, settings: Settings, instance: Instance | None = None
    ) -> None:
        """`instance` is the problem itself, if it is of the basic model."""
        self.incumbent, self.settings, self.instance = incumbent, settings, instance
        self.form, self.context = incumbent.form, incumbent.context
        self.limit = settings.work_limit or self.context.remaining()  # Of each thread.
        self.guide: RelaxedPlan | None = None  # The one with the best bound.
        self.duals = np.zeros(len(self.form.assets))  # What a relaxation charges for capacity.
        self.elite: list[tuple[Plan, Floats]] = []  # With their sizes, the best first.
        self.planes: FormCuttingPlanes | None = None  # Once they have stalled.
        self.proof: LevelProof | None = None  # Once a thread has begun it.
        self.is_tree_behind = False  # It has had its trial, and has not reached the guide's bound.
        self.lock = threading.Lock()

    @cached_property
    def breakpoints(self) -> Breakpoints:
        return breakpoints_of(self.form)

    @cached_property
    def packing_data(self) -> PackingData:
        return packing_data(self.form)

    @cached_property
    def _cost_steps(self) -> CostSteps:
        return cost_steps_of(self.form)

    def round_bound(self) -> None:
        """Up to a cost that a plan can have. A MIP solver's bound is too inexact for that."""
        if (bound := self.context.own_bound) > 0 and not self.context.is_proved:
            self.context.prove(self._cost_steps.above(bound))

    @property
    def strength(self) -> float:
        """The bound as a share of the cost."""
        bound, cost = max(self.context.lower_bound, 0.0), self.incumbent.cost
        return bound / cost if cost else 1.0

    def remember(self, plan: Plan | None) -> None:
        """The result of a cooling. Of two that buy nearly the same, the elite keeps the better."""
        if plan:
            sizes = sizes_for(self.breakpoints, plan.loads)
            elite: list[tuple[Plan, Floats]] = []
            for one in sorted([*self.elite, (plan, sizes)], key=lambda one: one[0].cost):
                if all(np.count_nonzero(one[1] != other) >= _ELITE_SPACING for _, other in elite):
                    elite.append(one)
            self.elite = elite[:_ELITE_SIZE]

    def follow(self, guide: RelaxedPlan) -> None:
        if not self.guide or guide.bound > self.guide.bound:
            self.guide = guide


@dataclass
class Turn:
    """An operator's time. Under a work limit it is deterministic, and the clock is not read."""

    seconds: float
    context: SearchContext
    heeds_clock: bool
    work: float = 0.0  # The operator adds the deterministic time that it takes.
    _start: float = field(init=False)

    def __post_init__(self) -> None:
        self._start = self.context.elapsed()

    @property
    def spent(self) -> float:
        return self.context.elapsed() - self._start if self.heeds_clock else self.work

    @property
    def left(self) -> float:
        remaining = self.context.remaining()
        return min(
            self.seconds - self.spent, remaining if self.heeds_clock or not remaining else np.inf
        )

    @property
    def is_over(self) -> bool:
        return self.left <= 0

    @property
    def solver_limits(self) -> tuple[float, float]:
        """The seconds on the clock, and the deterministic seconds, that a solver may still take."""
        return (self.left, np.inf) if self.heeds_clock else (self.context.remaining(), self.left)

    def slices(self) -> Iterator[tuple[float, float]]:
        """For a cooling in what is left: how far it is, from 0 to 1, and the slice's seconds."""
        whole = self.left
        seconds, progress = min(whole / _LEAST_SLICES, _LONGEST_SLICE), 0.0
        while progress < 1 and whole > 0 and not self.context.finished():
            progress = min((whole - self.left) / (whole - 2 * seconds), 1.0)
            yield progress, seconds
            self.work += seconds


class Operator:
    """A way to improve the plan or the bound. It is made when it gets its first turn."""

    name: ClassVar[str]
    is_shared: ClassVar[bool] = False  # There is one for all threads, and not one for each.
    longest_turn: ClassVar[float] = 0.06  # As a share of the time limit.

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        self.search, self.form, self.planner, self.rng = search, search.form, planner, rng
        self.incumbent, self.is_done = search.incumbent, False

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        raise NotImplementedError

    @staticmethod
    def suffices(_form: Form, _settings: Settings) -> bool:
        """Whether the others would only take its time. It then gets one turn, with all threads."""
        return False

    @staticmethod
    def share(_search: Search) -> float:
        """Its claim on the time before its gains are counted. With 0, it waits."""
        return 1.0

    def run(self, turn: Turn) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """The search has ended."""
