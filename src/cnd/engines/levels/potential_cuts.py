"""Metric inequalities that know that no trip sends more than its demand over a row.

Give each trip any potentials p on the nodes. A unit of it *gains* the rise in p along an arc, and

    sum_rows K(capacity) >= sum_trips demand (p(destination) - p(origin)),

where K is the most that the row can gain: a fractional knapsack, with each trip's demand as its
bound. K is concave, so a small level counts for more than its capacity. Where links can hold many
demands, these cuts close about half of the gap that the metric inequalities leave.

If the arc's unit cost is taken from each gain, the scenario's budget joins the left-hand side. That
is a Benders cut of the strong formulation, and its potentials come from the method of multipliers.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.engines.core.path_search import distances
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.levels.budgets import scenario_weights
from cnd.engines.levels.least_squares import (
    Fit,
    measure,
    new_fit,
    raise_multipliers,
    set_lanes,
    sweep,
)
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import find_capacity
from cnd.engines.levels.pool import POTENTIALS, PRICED_POTENTIALS, Point, Pool
from cnd.engines.levels.rounding import FROM_NOTHING, Base, Origin, Rounding, add_cut, best_rounding
from cnd.engines.routing.planner import full_slopes
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers

_BATCH = 8  # Sweeps between two looks at the result.
# The trips count as fitting below this mean of the squares. At the minimum the shortfalls prove as
# much as the squares are, and the search ends when they prove this share.
_FITTING, _SETTLED = 1e-6, 0.8
# With costs, a shortfall of a whole demand raises its multiplier by this share of what a typical
# arc costs, after so many sweeps. Longer or more frequent steps diverge.
_PENALTY, _SWEEPS_A_STEP = 0.25, 12
# A multiplier stays within so many times the greatest distance from the first few origins.
_FARTHEST, _ORIGINS = 2.0, 20
_LEAST_EFFICACY = 0.01
_MOST_PAIRS = 1_000_000  # Of a trip and a node or a row.
# Deterministic seconds for a trip on a row. The row itself counts for so many trips.
_SWEEP_WORK, _ROW_TRIPS = 5e-10, 40
# K is bounded by its dual at so many evenly spaced prices, which needs no sorting.
_PRICES, _BISECTIONS = 64, 52


class Gains(NamedTuple):
    demand: Floats  # By trip of the form.
    own_demand: Floats  # By trip of the fit.
    potential: Floats  # By node, and trip of the fit.
    capacity: Floats  # By asset.
    by_price: Floats  # The demand that gains more than each price, and all that it gains.
    gain: Floats
    first_choice: Integers  # By asset, and one more.
    # By row: the ends of its last arc. Where nodes are split, that is not the first one's reverse.
    last_tail: Integers
    last_head: Integers
    unit_cost: Floats  # By row: of its first arc, and of its last.


class Pricing(NamedTuple):
    """For a cut on a scenario's budget."""

    scenario: int  # Its position in the form's states, or -1 for a cut without costs.
    weight: float
    scale: float  # The cost that a potential of 1 in the fit stands for.
    most: float  # No multiplier is further from 0.


def potential_count(form: Form) -> int:
    """0 if the search for them would take too much memory."""
    pairs = (form.node_count + len(form.row_asset)) * len(form.trips)
    return form.node_count * len(form.trips) if pairs <= _MOST_PAIRS else 0


class PotentialSeparator:
    """It keeps to one state while that gives cuts."""

    def __init__(self, form: Form, levels: Levels, rng: np.random.Generator) -> None:
        self._form, self._levels, self._rng, self.work = form, levels, rng, 0.0
        self._all_up = np.zeros(len(form.assets), np.bool_)
        self._fits: dict[int, Fit] = {}
        trips, assets = len(form.trips), len(form.assets)
        first = np.unique(form.arcs.row, return_index=True)[1]
        last = len(form.arcs) - 1 - np.unique(form.arcs.row[::-1], return_index=True)[1]
        self._gains = Gains(
            form.trips.demand.copy(),
            np.zeros(trips),
            np.zeros((form.node_count, trips)),
            np.zeros(assets),
            np.zeros((2, _PRICES + 2)),
            np.zeros(trips),
            np.searchsorted(levels.asset, np.arange(assets + 1)),
            form.arcs.tail[last],
            form.arcs.head[last],
            unit_cost := form.unit_cost.min(axis=0)[np.column_stack([first, last])],
        )
        tree = tree_on(form.node_count, form.arcs.tail, form.arcs.head)
        self._priced: deque[tuple[Fit, Pricing]] = deque()
        for number, weight in enumerate(scenario_weights(form)[: len(levels.budget_rate)].tolist()):
            fit = new_fit(form, levels, form.states[number].scenario)
            cost = weight * unit_cost.min(axis=1)
            paid = cost + full_slopes(form)[form.row_asset]
            scale = _PENALTY * float(np.median(paid[paid > 0])) if paid.any() else 1.0
            fit.cost[:] = cost / scale
            far = distances(tree, paid[form.arcs.row] / scale, np.unique(fit.origin)[:_ORIGINS])
            most = _FARTHEST * float(far[far < np.inf].max())
            self._priced.append((fit, Pricing(number, weight, scale, most)))
        self._choose_state()

    def _choose_state(self) -> None:
        form, number = self._form, int(self._rng.integers(len(self._form.states)))
        scenario, case = form.states[number]
        if scenario not in self._fits:
            self._fits[scenario] = new_fit(form, self._levels, scenario)
        self._fit, is_down = self._fits[scenario], np.zeros(len(form.assets), np.bool_)
        is_down[form.down(case)] = True
        self._state = number, is_down

    def separate(self, pool: Pool, point: Point, base: Base, most_sweeps: int) -> None:
        fit, before = self._fit, base.counts[0]
        sweeps = _separate(
            self._levels, pool, point, base, fit, self._gains, self._state, most_sweeps
        )
        self.work += _work_of(fit, sweeps)
        if base.counts[0] == before and len(self._form.states) > 1:
            self._choose_state()

    def separate_costs(self, pool: Pool, point: Point, base: Base, sweeps: int) -> None:
        """For each scenario in turn, until the round is full."""
        for _ in range(len(self._priced)):
            if base.counts[0] < len(base.recent):
                fit, pricing = self._priced[0]
                given = self._levels, pool, point, base, fit, self._gains, self._all_up
                _separate_costs(*given, pricing, sweeps)
                self.work += _work_of(fit, sweeps)
                self._priced.rotate()


def _work_of(fit: Fit, sweeps: int) -> float:
    """In deterministic seconds. Making the cut counts as one more batch of sweeps."""
    return _SWEEP_WORK * (sweeps + _BATCH) * len(fit.tail) * (len(fit.trip) + _ROW_TRIPS)


@kernel
def _separate_costs(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    fit: Fit,
    gains: Gains,
    is_down: Flags,
    pricing: Pricing,
    sweeps: int,
) -> None:
    """The method of multipliers goes on from the last point's, which keeps the cuts steady."""
    find_capacity(levels, point, np.inf, gains.capacity)
    set_lanes(levels, point, fit, gains.capacity, is_down)
    sweep(fit, _SWEEPS_A_STEP)
    for _ in range(sweeps // _SWEEPS_A_STEP - 1):
        raise_multipliers(fit, pricing.most)
        sweep(fit, _SWEEPS_A_STEP)
    _add_cut(levels, pool, point, base, fit, gains, (pricing.scenario, is_down), pricing)


@kernel
def _separate(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    fit: Fit,
    gains: Gains,
    state: tuple[int, Flags],
    most_sweeps: int,
) -> int:
    """`state` has its position in the form's, and the assets that are down. Return the sweeps."""
    find_capacity(levels, point, np.inf, gains.capacity)
    set_lanes(levels, point, fit, gains.capacity, state[1])
    sweeps, proved = 0, 0.0
    while sweeps < most_sweeps:
        sweep(fit, _BATCH)
        squares, proved = measure(fit)
        sweeps += _BATCH
        if squares <= _FITTING * len(fit.trip):
            return sweeps
        if proved > _SETTLED * squares:
            break
    if proved > 0:
        _add_cut(levels, pool, point, base, fit, gains, state, Pricing(-1, 0.0, 1.0, 0.0))
    return sweeps


@kernel
def _add_cut(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    fit: Fit,
    gains: Gains,
    state: tuple[int, Flags],
    pricing: Pricing,
) -> None:
    """Potentials beyond those of a trip's ends would only raise the rows' gains."""
    nodes, size, terms = len(fit.shortfall), 0.0, 0
    for place, trip in enumerate(fit.trip):
        low = np.float64(fit.shortfall[fit.origin[place], place])
        rise = pricing.scale * max(fit.shortfall[fit.destination[place], place] - low, 0.0)
        size, gains.own_demand[place] = size + gains.demand[trip] * rise, gains.demand[trip]
        for node in range(nodes):
            value = gains.potential[node, place] = min(
                pricing.scale * max(fit.shortfall[node, place] - low, 0.0), rise
            )
            if len(pool.tape) and value > 0:
                base.term[terms], base.value[terms], terms = trip * nodes + node, value, terms + 1
    rhs, base.table[:] = size, 0.0
    for row, asset in enumerate(fit.row_asset):
        low, high = gains.first_choice[asset], gains.first_choice[asset + 1]
        if not state[1][asset] and (low < high or levels.existing[asset] > 0):
            rhs -= _add_row(levels, base, fit, gains, row, pricing.weight)
    if rhs <= 0:
        return
    for level in range(len(base.table)):
        if not levels.is_divisible[levels.choice[level]]:
            base.table[level] = min(base.table[level], rhs)
    rounding, kind = Rounding(0.0, FROM_NOTHING, 0.0), POTENTIALS
    if pricing.scenario >= 0:
        budget = len(levels.existing) - len(levels.budget_rate) + pricing.scenario
        level, kind = levels.first[gains.first_choice[budget + 1]] - 1, PRICED_POTENTIALS
        base.table[level] = levels.cost[level]
    else:
        for place in range(point.first[-1]):
            base.at_point[place] = base.table[point.level[place]]
        rounding = best_rounding(levels, point, base, rhs)
    origin = Origin(kind, terms, state[0], rhs, size)
    add_cut(levels, pool, point, base, origin, rounding, _LEAST_EFFICACY)


@inline_kernel
def _add_row(levels: Levels, base: Base, fit: Fit, gains: Gains, row: int, weight: float) -> float:
    """Add what its levels gain to the base, and return what the existing capacity does."""
    tail, head, count = (
        gains.potential[fit.tail[row]],
        gains.potential[fit.head[row]],
        len(fit.trip),
    )
    last_tail, last_head = (
        gains.potential[gains.last_tail[row]],
        gains.potential[gains.last_head[row]],
    )
    best, above, asset = 0.0, gains.by_price, fit.row_asset[row]
    cost, last_cost = weight * gains.unit_cost[row, 0], weight * gains.unit_cost[row, 1]
    for place in range(count):
        rise = max(
            head[place] - tail[place] - cost, last_head[place] - last_tail[place] - last_cost
        )
        gains.gain[place] = max(rise, 0.0)
        best = max(best, gains.gain[place])
    if best <= 0:
        return 0.0
    above[:], spacing = 0.0, best / _PRICES
    for place in range(count):
        own, demand = np.uint64(gains.gain[place] / spacing), gains.own_demand[place]
        above[0, own] += demand
        above[1, own] += demand * gains.gain[place]
    for band in range(_PRICES - 1, -1, -1):
        above[0, band] += above[0, band + 1]
        above[1, band] += above[1, band + 1]
    existing = levels.existing[asset]
    at_existing = _exact_knapsack(fit, gains, best, existing) if existing else 0.0
    for choice in range(gains.first_choice[asset], gains.first_choice[asset + 1]):
        band = _PRICES
        for level in range(levels.first[choice] + 1, levels.first[choice + 1]):
            gain, band = _knapsack(above, spacing, existing + levels.added[level], band)
            is_linear = levels.is_divisible[choice]
            base.table[level] += best * levels.added[level] if is_linear else gain - at_existing
    return at_existing


@inline_kernel
def _knapsack(above: Floats, spacing: float, capacity: float, band: int) -> tuple[float, int]:
    """The least of the dual's values at the prices from this band's down, and that band."""
    value = above[1, band] + band * spacing * (capacity - above[0, band])
    while band:
        lower = above[1, band - 1] + (band - 1) * spacing * (capacity - above[0, band - 1])
        if lower > value:
            break
        value, band = lower, band - 1
    return value, band


@vector_kernel
def _exact_knapsack(fit: Fit, gains: Gains, best: float, capacity: float) -> float:
    """By bisection on the price."""
    low, high, demand = 0.0, best, gains.own_demand
    for _ in range(_BISECTIONS):
        price, load = (low + high) / 2, 0.0
        for place in range(len(fit.trip)):
            load += demand[place] * (gains.gain[place] > price)
        low, high = (price, high) if load > capacity else (low, price)
    value = low * capacity
    for place in range(len(fit.trip)):
        value += demand[place] * max(gains.gain[place] - low, 0.0)
    return value
