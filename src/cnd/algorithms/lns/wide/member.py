"""One thread's coolings: which annealing runs next, from where, and for how long."""

from dataclasses import dataclass, replace

import numpy as np

from cnd.algorithms.lns.diving import Steps
from cnd.algorithms.lns.wide.annealers import Cooling, PathAnnealer, SizeAnnealer
from cnd.engines.core.context import SearchContext, to_beat
from cnd.engines.wide.ladders import capacity_for
from cnd.engines.wide.packing import Site
from cnd.engines.wide.preparation import WidePreparation
from cnd.problem.arrays import Floats
from cnd.problem.solution import Solution

# The first cooling takes so many deterministic seconds for each link and commodity. Each is
# longer than the last by a factor, up to a share of the time limit.
_FIRST_COOLING, _LONGER, _LONGEST_COOLING = 4e-4, 1.5, 0.12
# The annealing that last set a record gets this share of the coolings.
_FAVOUR = 0.85
# The chance that a cooling leaves the best plan aside, and then that it follows a relaxation.
_FRESH_START, _GUIDED = 0.3, 0.85
# A cooling from a plan or a relaxation starts at a heat in this range.
_HEAT = (0.25, 0.6)
# A relaxation's capacity is rounded up once it has passed a share of the step in this range.
_ROUNDING = (0.25, 0.55)


@dataclass
class Shared:
    """What the threads have in common."""

    preparation: WidePreparation
    site: Site
    context: SearchContext
    work_limit: float | None
    guide: Floats | None = None  # By link: the capacity that a relaxation gives it.


class Member:
    def __init__(self, shared: Shared, rng: np.random.Generator) -> None:
        self._shared, self._rng, layout = shared, rng, shared.preparation.layout
        self._paths = PathAnnealer(layout, shared.site, rng)
        split = shared.preparation.split.layout
        self._sizes = (
            SizeAnnealer(split, shared.site.ladders, rng) if SizeAnnealer.serves(split) else None
        )
        self._work, self._coolings = 0.0, 0
        self.limit, self.fruitless = self.left, 0
        self._seconds = _FIRST_COOLING * (layout.link_count + layout.commodity_count)
        self._favours_sizes = True
        self._followed: Floats | None = None

    @property
    def left(self) -> float:
        shared = self._shared
        return shared.work_limit - self._work if shared.work_limit else shared.context.remaining()

    def anneal(self) -> Steps[None]:
        while self.left > 0:
            yield from self.cool()

    def cool(self) -> Steps[None]:
        shared, record = self._shared, self._shared.context.upper_bound
        moves_sizes, (loads, heat, is_plan) = self._is_turn_of_sizes(), self._start()
        seconds = min(self._seconds, _LONGEST_COOLING * self.limit, self.left)
        cooling = Cooling(seconds, heat, shared.context, is_plan, heeds_clock=not shared.work_limit)
        plan = yield from (self._cool_sizes if moves_sizes else self._paths.cool)(loads, cooling)
        self._work = self._work + seconds
        self._coolings = self._coolings + 1
        self._seconds = _LONGER * seconds
        if plan and plan.objective < to_beat(record) and self._coolings > 1:
            self._favours_sizes = moves_sizes
        self.fruitless = 0 if shared.context.upper_bound < to_beat(record) else self.fruitless + 1
        yield

    def _is_turn_of_sizes(self) -> bool:
        if not self._sizes or not self._coolings:
            return False
        if self._followed is not self._shared.guide or self._coolings == 1:
            return True
        return bool(self._favours_sizes == (self._rng.random() < _FAVOUR))

    def _start(self) -> tuple[Floats, float, bool]:
        """The loads to begin with, the heat, and whether they are a plan's.

        A new guide is followed at once.
        """
        shared, rng, guide = self._shared, self._rng, self._shared.guide
        is_fresh = not self._coolings or rng.random() < _FRESH_START
        if guide is not None and (
            guide is not self._followed or (is_fresh and rng.random() < _GUIDED)
        ):
            self._followed = guide
            return (
                capacity_for(shared.site.ladders, guide, rng.uniform(*_ROUNDING)),
                _HEAT[0],
                False,
            )
        start = (
            shared.context.best if self._coolings == 0 or not is_fresh else shared.preparation.first
        )
        heat = 1.0 if start is shared.preparation.first else rng.uniform(*_HEAT)
        return shared.preparation.loads_of(start), heat, True

    def _cool_sizes(self, loads: Floats, cooling: Cooling) -> Steps[Solution | None]:
        """Under whole routing, half of the time goes to packing the paths into the sizes."""
        assert self._sizes
        preparation = self._shared.preparation
        if preparation.layout.splits_freely:
            return (yield from self._sizes.cool(loads, cooling))
        half = replace(cooling, seconds=cooling.seconds / 2)
        split = yield from self._sizes.cool(
            loads, replace(half, context=preparation.split_context(half.context))
        )
        return (
            yield from self._paths.cool(preparation.loads_of(split), replace(half, heat=_HEAT[0]))
        )
