"""A round of cuts for the LP in the capacities: which families to try, and how hard.

Below the root, a family is tried about as often as it has lately found a cut.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import new_stream
from cnd.engines.levels.dual_simplex import DualSimplex
from cnd.engines.levels.gomory_cuts import separate_gomory
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import MetricSeparator, length_count
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.pool import MADE, Point, Pool
from cnd.engines.levels.potential_cuts import PotentialSeparator, potential_count
from cnd.engines.levels.purchase_cuts import has_purchase_rules, separate_purchases
from cnd.engines.levels.rounding import new_base
from cnd.engines.levels.set_cuts import fits_set_search, new_sets
from cnd.engines.levels.set_search import separate_sets
from cnd.engines.levels.zero_half_cuts import new_parities, separate_zero_half
from cnd.normal_form.form import Form


class Family(IntEnum):
    SETS = 0
    POTENTIALS = 1
    ROUTING = 2
    GOMORY = 3
    HALVES = 4


class SearchEffort(NamedTuple):
    mergings: int  # Of all nodes, in the search for sets.
    sweeps: int  # For the potentials without costs, at most.
    cost_sweeps: int  # For those with costs.
    gomory_rows: int
    # The routing LP and Gomory cuts are tried only if sets and potentials gave fewer cuts.
    few_cuts: int
    eagerness: tuple[float, ...]  # By family. Times its success, it is the chance of a try.


EFFORTS = {
    Care.ROOT: SearchEffort(10, 200, 120, 20, few_cuts=20, eagerness=(np.inf,) * len(Family)),
    Care.HIGH: SearchEffort(6, 100, 72, 10, few_cuts=5, eagerness=(10, 4, 2, 2, 4)),
    Care.LOW: SearchEffort(1, 50, 48, 4, few_cuts=5, eagerness=(3, 2, 0.1, 0.5, 1)),
}
_CUTS_A_ROUND = 40
_LEAST_EFFICACY = 0.02
_LEAST_SUCCESS, _RECENCY = 0.03, 0.05
# Deterministic seconds, as measured once on an AMD EPYC core: for each node and arc of a merging,
# and for each level of a cut.
_MERGING_WORK, _LEVEL_WORK = 8e-8, 1e-8


def most_terms(form: Form) -> int:
    """In the derivation of a cut that is no sum."""
    return max(form.node_count, length_count(form), potential_count(form))


class Separation:
    def __init__(
        self,
        form: Form,
        levels: Levels,
        pool: Pool,
        point: Point,
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> None:
        base = new_base(levels, max(most_terms(form), len(pool.rhs)), _CUTS_A_ROUND)
        self._given, self._count = (levels, pool, point, base), base.counts
        self._rng, self._stream, self._work = rng, new_stream(rng), 0.0
        self._has_rules = has_purchase_rules(levels)
        self._sets = new_sets(form, rng) if fits_set_search(form) else None
        self._merging_work = _MERGING_WORK * form.node_count * (form.node_count + len(form.arcs))
        self._potentials = PotentialSeparator(form, levels, rng) if potential_count(form) else None
        self._metric = MetricSeparator(form, levels, list(range(len(form.states))), rng, is_over)
        self._parities = new_parities()
        self._success = [1.0] * len(Family)

    @property
    def work(self) -> float:
        levels, pool = self._given[:2]
        made = _LEVEL_WORK * len(levels.cost) * int(pool.counts[MADE])
        potentials = self._potentials.work if self._potentials else 0.0
        return self._work + made + potentials + self._metric.work

    def run_round(self, simplex: DualSimplex, care: Care, is_design: bool) -> int:
        """Return how many cuts it made. A design that gets none can carry the demand."""
        given, count, effort = self._given, self._count, EFFORTS[care]
        count[0] = 0
        if self._has_rules:
            separate_purchases(*given)
        if not is_design and self._is_due(Family.HALVES, effort):
            separate_zero_half(*given, self._parities, self._stream, _LEAST_EFFICACY)
            self._note(Family.HALVES, 0)
        before = first = int(count[0])
        if self._sets and (is_design or self._is_due(Family.SETS, effort)):
            separate_sets(*given, self._sets, effort.mergings, _LEAST_EFFICACY)
            self._work += effort.mergings * self._merging_work
            self._note(Family.SETS, before)
        before = int(count[0])
        if self._potentials and before < _CUTS_A_ROUND and self._is_due(Family.POTENTIALS, effort):
            self._potentials.separate(*given[1:], effort.sweeps)
            self._note(Family.POTENTIALS, before)
        before = int(count[0])
        if self._potentials and not is_design:
            self._potentials.separate_costs(*given[1:], effort.cost_sweeps)
        is_needed = before - first < effort.few_cuts and before < _CUTS_A_ROUND
        before = int(count[0])
        if (is_design and not before) or (is_needed and self._is_due(Family.ROUTING, effort)):
            self._metric.separate(*given[1:], is_design)
            self._note(Family.ROUTING, before)
        before = int(count[0])
        if is_needed and not is_design and self._is_due(Family.GOMORY, effort):
            separate_gomory(*given, simplex, self._stream, effort.gomory_rows, _LEAST_EFFICACY)
            self._note(Family.GOMORY, before)
        return int(count[0])

    def _is_due(self, family: Family, effort: SearchEffort) -> bool:
        chance = effort.eagerness[family] * (_LEAST_SUCCESS + self._success[family])
        return chance >= 1 or self._rng.random() < chance

    def _note(self, family: Family, before: int) -> None:
        self._success[family] += _RECENCY * (int(self._count[0] > before) - self._success[family])
