"""The knapsack relaxation of a large network in the time that it is given: a bound, and a design.

The step shrinks on a schedule, so the bound is best at its end. It is valid at any time.
"""

from collections.abc import Iterator

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.core.network import network_of
from cnd.engines.core.vectors import LANES
from cnd.engines.core.workers import ThreadPool
from cnd.engines.lagrangian.corridor_climb import Climb
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance, two_way_arcs

# Deterministic seconds for an arc of a bundle in one pass, and for an arc in one tree of the atlas.
_PASS_UNIT, _TREE_UNIT = 1.1e-8, 1.5e-8
# Corridors are narrowed, down to a share of the nodes, until the time allows the wanted passes.
_WANTED_PASSES, _NARROWEST = 450, 0.3
_FEWEST_PASSES, _MOST_PASSES, _MOST_DIVING_PASSES = 30, 2000, 4000
_FIRST_STEP, _LAST_STEP, _DIVING_STEP = 0.13, 0.006, 0.045
# The bound is reported at these points of the schedule too, in case the run is cut short.
_REPORTS = (0.5, 0.8)
# A dive closes arcs whose y is below the first. Of the largest, it opens those above the second.
_IDLE, _DIVE_OPENS = 0.003, 0.15
# It decides so many arcs for each unit of the y that it must work off.
_HASTE = 1.6


class CorridorRoot:
    """The commodities must be alike. `work` is in deterministic seconds for a thread."""

    def __init__(
        self, instance: Instance, context: SearchContext, pool: ThreadPool, heeds_clock: bool
    ) -> None:
        self._instance, self._context, self._pool = instance, context, pool
        self._heeds_clock, self.work = heeds_clock, 0.0
        self._climb: Climb | None = None
        self._ways = instance.arc_count + int(two_way_arcs(instance).sum())
        bundles = -(-instance.commodity_count // LANES)
        self._pass_seconds = _PASS_UNIT * self._ways * bundles / pool.size

    def prove(self, seconds: float) -> None:
        """Report a bound, unless the seconds are too few for one of any use."""
        instance, context, end = self._instance, self._context, self._context.elapsed() + seconds
        trees = 3 * len(np.unique(instance.origin)) + len(np.unique(instance.destination))
        setup = _TREE_UNIT * self._ways * trees
        share = np.clip((seconds - setup) / (_WANTED_PASSES * self._pass_seconds), _NARROWEST, 1)
        self._pass_seconds *= share
        passes = min(int((seconds - setup) / self._pass_seconds), _MOST_PASSES)
        if passes < _FEWEST_PASSES:
            return
        self._climb, reports = Climb(network_of(instance), share, self._pool), list(_REPORTS)
        self.work += setup
        for progress in self._schedule(passes, end):
            self._climb.advance(_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress)
            if reports and progress > reports[0]:
                context.prove(self._climb.certify())
                reports.pop(0)
        context.prove(self._climb.certify())

    def dive(self, seconds: float) -> tuple[Flags, Floats] | None:
        """Round the relaxation a few arcs at a time. Return the design and capacity duals."""
        passes = min(int(seconds / self._pass_seconds), _MOST_DIVING_PASSES)
        if not (climb := self._climb) or passes < _FEWEST_PASSES:
            return None
        is_open = self._instance.fixed_cost == 0
        is_closed, owed, done = np.zeros_like(is_open), 0.0, 0.0
        for progress in self._schedule(passes, self._context.elapsed() + seconds):
            design = climb.design
            is_closed |= (design < _IDLE) & ~is_open
            free = np.flatnonzero(~is_open & ~is_closed)
            owed += _HASTE * design[free].sum() * (progress - done) / (1 - done)
            largest = free[np.argsort(-design[free], kind="stable")[: int(owed)]]
            is_open[largest] = design[largest] > _DIVE_OPENS
            is_closed[largest], owed, done = ~is_open[largest], owed % 1, progress
            climb.fix(is_open, is_closed)
            climb.advance(_DIVING_STEP)
        is_open |= climb.design > 0.5
        return is_open, climb.capacity_dual * is_open

    def _schedule(self, passes: int, end: float) -> Iterator[float]:
        """The progress from 0 to 1, which hurries if the passes would go beyond the end."""
        began = self._context.elapsed()
        seconds = end - began if self._heeds_clock else np.inf
        for done in range(passes):
            if self._context.finished() or (spent := self._context.elapsed() - began) >= seconds:
                return
            self.work += self._pass_seconds
            yield max(done / passes, spent / seconds)
