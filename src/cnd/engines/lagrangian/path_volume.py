"""The volume algorithm (Barahona and Anbil 2000) on `path_relaxation.py`.

Each step goes from the best multipliers so far along an average of the subgradients. The same
average of the relaxation's solutions tends to the LP's, and guides the search for plans.
"""

import numpy as np

from cnd.engines.core.graph import demands_of, graph_of
from cnd.engines.core.path_search import limits_of, new_path_search
from cnd.engines.core.safe_arithmetic import EPSILON, safe_sum
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.lagrangian.path_relaxation import (
    NO_PAIR,
    Answer,
    Pairs,
    PricedRows,
    Scratch,
    choose_levels,
    forest_of,
    levels_of,
    route_trips,
)
from cnd.engines.routing.breakpoints import Breakpoints
from cnd.normal_form.columns import starts, sums
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats

# Seconds for a unit of work, as measured once on an AMD EPYC core.
_WORK_UNIT = 1e-8
_MOST_PAIRS, _STEPS_BETWEEN_CLEARINGS = 3_000_000, 25
# The step as a share of Polyak's: at first, at most, and when the bound has converged.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.1, 2.0, 2e-4
# A step that gains lengthens the next by a factor. So many in a row that do not shorten it.
_LONGER, _SHORTER, _PATIENCE = 1.1, 0.67, 10
# The most weight of the newest solution in the average: at first, and in the end. It halves after
# so many steps that gain less than a share of the gap.
_FIRST_WEIGHT, _LAST_WEIGHT, _WEIGHT_STEPS, _LEAST_GAIN = 0.1, 0.01, 60, 0.1
_TARGET_ABOVE = 0.1  # The target of a step is this share above the bound at most.


class PathVolume:
    def __init__(self, form: Form, breakpoints: Breakpoints) -> None:
        self._form, self._levels = form, levels_of(form, breakpoints)
        self._graph, self._demands, self._rows = graph_of(form), demands_of(form), self._new_rows()
        arcs, rows, places = form.arcs, len(form.row_asset), self._rows.first[-1]
        self._scratch = Scratch(
            tree_on(form.node_count, arcs.tail, arcs.head),
            new_path_search(form, limits_of(form)),
            np.zeros(len(arcs)),
            np.zeros(len(arcs)),
            np.zeros(rows),
            np.full(rows, NO_PAIR),
        )
        most = min(len(form.trips) * int(self._rows.has_pairs.sum()), _MOST_PAIRS)
        lists = np.zeros((3, most), np.int64)
        self._pairs = Pairs(np.zeros(1, np.int64), np.full(len(form.trips), NO_PAIR), *lists)
        assets = self._rows.asset
        self._forest = forest_of(form, self._levels, assets)
        self._answer = Answer(
            np.zeros(len(arcs)), np.zeros(places), np.zeros(most), np.zeros(len(assets), np.int64)
        )
        # These hold l and then m: the best, the trial, the direction, and the size of each.
        self._centre, self._trial, self._direction, self._size = np.zeros((4, places + most))
        self._owner = np.repeat(np.arange(len(assets)), np.diff(self._rows.first))
        self._most_dual = self._levels.most_dual[assets]
        is_new = (form.assets.terms.existing == 0) & ~form.assets.terms.must_build
        first = np.minimum((form.slope * is_new)[assets], self._most_dual)
        self._trial[:places] = (first / np.diff(self._rows.first))[self._owner] * (1 - 1e-12)
        self._fixed_cost = form.constant + np.delete(form.assets.least_costs, assets).sum()
        self._step, self._weight, self._misses, self.steps = _FIRST_STEP, _FIRST_WEIGHT, 0, 0
        self.bound = self._earlier_bound = -np.inf
        self.work = 0.0
        # The averages: by arc, and for each asset that has multipliers.
        self.flow = np.zeros(len(arcs))
        self._capacity, self._openness = np.zeros((2, len(assets)))

    def _new_rows(self) -> PricedRows:
        form, levels, scenarios = self._form, self._levels, self._form.scenario_count
        has_choice = (np.diff(levels.first) > 1) | (levels.most_dual < np.inf)
        can_fill = has_choice | (form.assets.most < form.total)
        rows = np.flatnonzero(can_fill[form.row_asset])
        rows = rows[np.argsort(form.row_asset[rows], kind="stable")]
        place, assets = np.full(len(form.row_asset), -1), np.flatnonzero(can_fill)
        place[rows] = scenarios * np.arange(len(rows))
        first = starts(scenarios * np.bincount(form.row_asset)[assets])
        return PricedRows(
            place, assets, first, has_choice[form.row_asset], np.array(form.trips.scenario)
        )

    @property
    def has_converged(self) -> bool:
        return self._step < _SHORTEST_STEP

    @property
    def capacity(self) -> Floats:
        """By asset: that of the averaged solution."""
        capacity = self._form.assets.terms.existing.copy()
        capacity[self._rows.asset] = np.maximum(self._capacity, capacity[self._rows.asset])
        return capacity

    @property
    def duals(self) -> Floats:
        """By asset: the sum of its best l."""
        total = self._by_asset(self._centre[: len(self._owner)])
        return sums(self._rows.asset, total, len(self._form.assets))

    def step(self, upper_bound: float) -> None:
        places, known = len(self._owner), len(self._owner) + self._pairs.listed[0]
        if self.steps:
            self._move(known, upper_bound)
        value, slope = self._evaluate()
        size, rows = self._size[: len(slope)], self._pairs.row[known - places : len(slope) - places]
        # So far, a new pair's trip has not used its row, while its knapsack would have taken it.
        self._direction[known : len(slope)] = -self._openness[self._owner[self._rows.place[rows]]]
        self._centre[known : len(slope)] = 0.0
        direction = self._direction[: len(slope)]
        if value > self.bound:
            self.bound, self._centre[: len(slope)] = value, self._trial[: len(slope)]
            if self.steps and (size * slope) @ self._feasible(direction) >= 0:
                self._step = min(_LONGER * self._step, _LONGEST_STEP)
            self._misses = 0
        elif (misses := self._misses + 1) == _PATIENCE:
            self._step, self._misses = _SHORTER * self._step, 0
        else:
            self._misses = misses
        self._average(slope, self._newest_weight(slope, upper_bound))
        self.steps += 1
        if self.steps % _STEPS_BETWEEN_CLEARINGS == 0:
            self._clear_idle_pairs()

    def _by_asset(self, values: Floats) -> Floats:
        return sums(self._owner, values, len(self._most_dual))

    def _feasible(self, direction: Floats) -> Floats:
        """Less what would take the multipliers out of their range."""
        centre, places = self._centre[: len(direction)], len(self._owner)
        direction = np.where(centre > 0, direction, np.maximum(direction, 0))
        is_full = self._by_asset(centre[:places]) >= self._most_dual * (1 - 1e-9)
        if is_full.any():
            is_free = (centre[:places] > 0) | (direction[:places] > 0)
            excess = self._by_asset(direction[:places]) / np.maximum(self._by_asset(is_free), 1)
            direction[:places] -= (np.maximum(excess, 0) * is_full)[self._owner] * is_free
        return direction

    def _move(self, count: int, upper_bound: float) -> None:
        direction, places = self._feasible(self._direction[:count]), len(self._owner)
        norm = (self._size[:count] * direction) @ direction
        gap = upper_bound - self.bound
        gap = min(gap, _TARGET_ABOVE * upper_bound) if gap < np.inf else _TARGET_ABOVE * self.bound
        if not (norm > 0 and gap > 0):
            self._step, norm, gap = 0.0, 1.0, 0.0
        trial = self._trial[:count]
        np.maximum(self._centre[:count] + self._step * gap / norm * direction, 0, out=trial)
        total, most = self._by_asset(trial[:places]), self._most_dual * (1 - 1e-12)
        trial[:places] *= np.divide(most, total, out=np.ones(len(most)), where=total > most)[
            self._owner
        ]

    def _evaluate(self) -> tuple[float, Floats]:
        """The bound at the trial, and the subgradient, each entry divided by its size."""
        form, rows, pairs, answer = self._form, self._rows, self._pairs, self._answer
        places, demand = len(self._owner), self._demands.demand
        duals = self._trial[:places], self._trial[places:]
        trips, work = route_trips(
            self._graph, self._demands, rows, pairs, duals, self._scratch, answer
        )
        costs, paid = choose_levels(self._levels, rows, pairs, self._forest, demand, duals, answer)
        count = pairs.listed[0]
        self.work += _WORK_UNIT * (work + 6 * (count + places) + 20 * len(rows.asset) + 10_000)
        capacity = self._levels.capacity[answer.level]
        if not self.steps:
            largest = self._levels.capacity[self._levels.first[rows.asset + 1] - 1]
            self._size[:places] = np.maximum(largest, demand.mean())[self._owner]
        self._size[places : places + count] = demand[pairs.trip[:count]]
        over = (answer.load - capacity[self._owner]) / self._size[:places]
        error = 4 * EPSILON * (form.node_count + len(demand) + count + places)
        value = safe_sum((self._fixed_cost + trips + costs) * (1 - error), -paid * (1 + error))
        return value, np.append(over, answer.share[:count])

    def _newest_weight(self, slope: Floats, upper_bound: float) -> float:
        """The one that makes the direction shortest, within limits."""
        if not self.steps:
            return 1.0
        if self.steps % _WEIGHT_STEPS == 0:
            gain = self.bound - self._earlier_bound
            if gain < _LEAST_GAIN * min(upper_bound - self.bound, self.bound):
                self._weight = max(self._weight / 2, _LAST_WEIGHT)
            self._earlier_bound = self.bound
        old = self._feasible(self._direction[: len(slope)])
        change = self._feasible(slope) - old
        weighted = self._size[: len(slope)] * change
        best = -(weighted @ old) / max(weighted @ change, 1e-300)
        return float(np.clip(best, self._weight / 10, self._weight))

    def _average(self, slope: Floats, weight: float) -> None:
        levels, rows, answer = self._levels, self._rows, self._answer
        capacity = levels.capacity[answer.level]
        if len(capacity):
            load = np.maximum.reduceat(answer.load, rows.first[:-1])
            is_endless = (self._most_dual < np.inf) & (
                answer.level + 1 == levels.first[rows.asset + 1]
            )
            capacity = np.where(is_endless, np.maximum(capacity, load), capacity)
        for mean, newest in (
            (self._direction[: len(slope)], slope),
            (self.flow, answer.flow),
            (self._capacity, capacity),
            (self._openness, answer.level > levels.first[rows.asset]),
        ):
            mean += weight * (newest - mean)

    def _clear_idle_pairs(self) -> None:
        """Those that stay are put in the order of their trips, which is quicker to walk."""
        pairs, places = self._pairs, len(self._owner)
        own = slice(places, places + pairs.listed[0])
        kept = np.flatnonzero((self._centre[own] > 0) | (self._direction[own] > 0))
        kept = kept[np.argsort(pairs.trip[kept], kind="stable")]
        count = pairs.listed[0] = len(kept)
        for values in (self._centre, self._direction, self._size):
            values[places : places + count] = values[own][kept]
        pairs.row[:count], pairs.trip[:count] = pairs.row[kept], pairs.trip[kept]
        is_first = np.diff(pairs.trip[:count], prepend=-1) != 0
        pairs.earlier[:count] = np.where(is_first, NO_PAIR, np.arange(count) - 1)
        pairs.last[:] = NO_PAIR
        pairs.last[pairs.trip[:count]] = np.arange(count)
