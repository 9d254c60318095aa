"""The pool's cuts for the path LP: looking for new ones, and picking those that it should have.

Besides the sets of nodes, it tries the borders of *layers*. The first layer is all that reaches the
destinations at no purchase, and each next one takes in the last one's border. So a layer's cutset
says that the sites of one stage hold the whole demand, which is the cut that facility location
needs.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import MetricSeparator, cut_from_lengths, length_count
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.path_program import FEASIBLE
from cnd.engines.levels.path_tables import CUT, NONE, Rows, routed_cases, rows_without_members
from cnd.engines.levels.pool import (
    CLOCK,
    METRIC,
    SIZE,
    Point,
    Pool,
    measure_efficacy,
    new_pool,
)
from cnd.engines.levels.purchase_cuts import has_purchase_rules, separate_purchases
from cnd.engines.levels.rounding import Origin, new_base
from cnd.engines.levels.set_cuts import fits_set_search, new_sets
from cnd.engines.levels.set_search import separate_sets
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers

_CUTS_A_ROUND = 30
# With this many violated cuts in the pool, no more are sought. Failures are routed after fewer.
_ENOUGH_CUTS, _FEW_CUTS = 10, 5
_MERGINGS = {Care.ROOT: 10, Care.HIGH: 3, Care.LOW: 0}
_LEAST_EFFICACY, _LEAST_IN_POOL = 0.02, 0.01
_SCALE = 0.1  # Of a cut's norm: the LP's tolerance would be too wide for a divisible choice.
_SINGLE_NOISE = -1e-5  # A cut whose efficacy in single precision is above this may be violated.
# The sets of nodes get these deterministic seconds, and this share of the other work. They get
# none if one merging takes longer than the last number.
_SETS_AT_FIRST, _SETS_SHARE, _LONGEST_MERGING = 0.02, 0.2, 0.05
_MOST_LAYERS, _LAYER_STEPS = 4, 8


class _Border(NamedTuple):
    rows: Integers
    length: Floats  # By asset.
    state: int  # That in which most demand must cross it.
    demand: float


class CutSource:
    def __init__(
        self,
        form: Form,
        levels: Levels,
        point: Point,
        is_audited: bool,
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> None:
        nodes, terms = form.node_count, max(form.node_count, length_count(form))
        self.pool: Pool = new_pool(levels, terms, is_audited)
        self._base = new_base(levels, terms, _CUTS_A_ROUND)
        self._given = levels, self.pool, point, self._base
        self._has_rules = has_purchase_rules(levels)
        self._merging = 1e-9 * nodes * (nodes**2 + 3 * len(form.arcs) + 10 * len(levels.cost))
        has_sets = self._merging < _LONGEST_MERGING and (form.trips.price == np.inf).any()
        has_sets &= fits_set_search(form)
        self._sets, self._set_work = new_sets(form, rng) if has_sets else None, 0.0
        self._borders = list(_borders(form, levels))
        others = [n for n, state in enumerate(form.states) if state.case >= routed_cases(form)]
        self._metric = MetricSeparator(form, levels, others, rng, is_over) if others else None

    @property
    def work(self) -> float:
        return self._set_work + (self._metric.work if self._metric else 0.0)

    def violated(self, rows: Rows, care: Care, is_design: bool, other_work: float) -> Rows | None:
        """`rows` are the LP's. A design that gets none keeps the rules, and survives."""
        pool, present = self.pool, rows.place[rows.kind == CUT]
        pool.counts[CLOCK] += 1
        pool.used[present] = pool.counts[CLOCK]
        slots = self._most_violated(present, is_design)
        if len(slots) < (1 if is_design else _ENOUGH_CUTS) and self._seek(
            care, is_design, other_work
        ):
            slots = self._most_violated(present, is_design)
        if not len(slots):
            return None
        no_arcs = np.full((len(slots), 2), NONE)
        return rows_without_members(CUT, slots, no_arcs, pool.rhs[slots], _SCALE * pool.norm[slots])

    def _seek(self, care: Care, is_design: bool, other_work: float) -> int:
        given, base = self._given, self._base
        base.counts[0] = 0
        if self._has_rules:
            separate_purchases(*given)
        if not is_design:
            for rows, length, state, demand in self._borders:
                base.term[: len(rows)], base.value[: len(rows)] = rows, 1.0
                origin = Origin(METRIC, len(rows), state, demand, demand)
                cut_from_lengths(*given, length, origin, _LEAST_EFFICACY)
        spare = _SETS_AT_FIRST + _SETS_SHARE * other_work - self._set_work
        mergings = min(_MERGINGS[care], math.ceil(spare / self._merging))
        if self._sets and mergings > 0 and (self._metric or not is_design):
            separate_sets(*given, self._sets, mergings, _LEAST_EFFICACY)
            self._set_work += mergings * self._merging
        if self._metric and (is_design or (care is not Care.LOW and base.counts[0] < _FEW_CUTS)):
            self._metric.separate(*given[1:], is_design)
        return int(base.counts[0])

    def _most_violated(self, present: Integers, is_design: bool) -> Integers:
        levels, pool, point, _ = self._given
        measure_efficacy(levels, pool, point)
        efficacy = pool.efficacy[: pool.counts[SIZE]]
        efficacy[present] = -np.inf
        if is_design:
            noise = _SINGLE_NOISE * (1 + pool.scaled_rhs[: len(efficacy)])
            slots, count = np.flatnonzero(efficacy > noise), point.first[-1]
            given = pool.table[slots[:, None], point.level[:count]] @ point.weight[:count]
            slots = slots[pool.rhs[slots] - given > 2 * FEASIBLE * _SCALE * pool.norm[slots]]
        else:
            slots = np.flatnonzero(efficacy > _LEAST_IN_POOL)
        return slots[np.argsort(-efficacy[slots], kind="stable")[:_CUTS_A_ROUND]]


def _borders(form: Form, levels: Levels) -> Iterator[_Border]:
    trips, (tail, head) = form.trips, (form.arcs.tail, form.arcs.head)
    is_due, is_inside = trips.price == np.inf, np.zeros(form.node_count, np.bool_)
    is_inside[trips.destination[is_due]] = True
    is_ample, found = (form.assets.option_count == 0)[form.arc_asset], 0
    for _ in range(_MOST_LAYERS * _LAYER_STEPS):
        enters = is_inside[head] & ~is_inside[tail]
        crosses = is_due & is_inside[trips.destination] & ~is_inside[trips.origin]
        if not crosses.any() or found == _MOST_LAYERS:
            return
        if (enters & is_ample).any():
            enters &= is_ample
        else:
            rows, demand = (
                np.unique(form.arcs.row[enters]),
                sums(form.trip_state, trips.demand * crosses, 0),
            )
            length = sums(form.row_asset[rows], np.ones(len(rows)), len(levels.existing))
            yield _Border(rows, length, int(demand.argmax()), float(demand.max()))
            found += 1
        is_inside[tail[enters]] = True
