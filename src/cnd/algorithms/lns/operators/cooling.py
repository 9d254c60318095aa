"""Where a cooling begins."""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.search import RelaxedPlan, Search
from cnd.engines.routing.breakpoints import sizes_for
from cnd.normal_form.form import Plan
from cnd.problem.arrays import Floats

# The chance that a cooling leaves the best plan aside. It then follows a relaxation or begins at
# full heat, and with the second chance does whichever has lately ended nearer to the best plan.
_FRESH_START, _FAVOUR = 0.3, 0.85
# The chance that another begins from the mean of up to so many elite plans.
_CROSSING, _PARENTS = 0.5, 3
# A cooling from a plan or a relaxation starts at a heat in this range.
_HEAT = (0.25, 0.6)
# A relaxation's capacity is rounded up once it has passed a share of the step in this range.
_ROUNDING = (0.25, 0.55)


class CoolingStart(NamedTuple):
    loads: Floats  # By asset.
    heat: float  # 1 is as hot as is useful from nothing.
    plan: Plan | None = None  # If the loads are a plan's.


class CoolingStarts:
    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self._search, self._rng, self._count = search, rng, 0
        self._followed: RelaxedPlan | None = None
        self._ratios = {"guided": 1.0, "hot": 1.0}  # Of the last such cooling's cost to the best.
        self._kind: str | None = None  # Of the last start, if it was one of those.

    def draw(self) -> CoolingStart:
        """A new guide is followed at once, unless following has not paid."""
        search, rng, self._kind = self._search, self._rng, None
        guide, best = search.guide, search.incumbent.best
        is_fresh, self._count = rng.random() < _FRESH_START or not best, self._count + 1
        is_new = guide is not self._followed and (not self._followed or self._count % 2 == 0)
        pays = self._ratios["guided"] <= self._ratios["hot"]
        if guide and ((is_new and pays) or (is_fresh and (rng.random() < _FAVOUR) == pays)):
            self._followed, self._kind = guide, "guided"
            loads = sizes_for(search.breakpoints, guide.capacity, rng.uniform(*_ROUNDING))
            return CoolingStart(loads, _HEAT[0])
        if len(search.elite) >= _PARENTS and not is_fresh and rng.random() < _CROSSING:
            parents = rng.permutation(len(search.elite))[: rng.integers(2, _PARENTS + 1)]
            mean = np.mean([search.elite[one][1] for one in parents], axis=0)
            return CoolingStart(
                sizes_for(search.breakpoints, mean, rng.uniform(*_ROUNDING)), _HEAT[0]
            )
        if not best:
            return CoolingStart(np.zeros(len(search.form.assets)), 1.0)
        self._kind = "hot" if is_fresh else None
        return CoolingStart(best.loads, 1.0 if is_fresh else rng.uniform(*_HEAT), best)

    def report(self, plan: Plan | None) -> None:
        """The result of the cooling from the last start."""
        self._search.remember(plan)
        if self._kind and plan and (best := self._search.incumbent.cost):
            self._ratios[self._kind] = max(plan.cost / best, 1.0)
