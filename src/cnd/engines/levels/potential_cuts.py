"""Metric inequalities that know that no trip sends more than its demand over a row.

Give each trip any potentials p on the nodes. A unit of it *gains* the rise in p along an arc, and

    sum_rows K(capacity) >= sum_trips demand (p(destination) - p(origin)),

where K is the most that the row can gain: a fractional knapsack, with each trip's demand as its
bound. K is concave, so a small level counts for more than its capacity. Where links can hold many
demands, these cuts close about half of the gap that the metric inequalities leave.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.engines.levels.least_squares import Fit, measure, set_lanes, sweep
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import find_capacity
from cnd.engines.levels.pool import POTENTIALS, Point, Pool
from cnd.engines.levels.rounding import FROM_NOTHING, Base, Origin, Rounding, add_cut, best_rounding
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats

_BATCH = 8  # Sweeps between two looks at the result.
# K is bounded by its dual at so many evenly spaced prices, which needs no sorting.
_PRICES, _BISECTIONS = 64, 52


class Gains(NamedTuple):
    demand: Floats  # By trip of the form.
    own_demand: Floats  # By trip of the fit.
    potential: Floats  # By node, and trip of the fit.
    capacity: Floats  # By asset.
    by_price: Floats  # The demand that gains more than each price, and all that it gains.
    gain: Floats
    first_choice: np.ndarray  # By asset, and one more.
    # By row: the ends of its last arc. Where nodes are split, that is not the first one's reverse.
    last_tail: np.ndarray
    last_head: np.ndarray


class Effort(NamedTuple):
    sweeps: int
    stride: float
    fitting: float  # Of the total demand: with smaller least squares, the trips count as fitting.
    settled: float
    least_efficacy: float


def new_gains(form: Form, levels: Levels) -> Gains:
    trips, assets = len(form.trips), len(form.assets)
    last = len(form.arcs) - 1 - np.unique(form.arcs.row[::-1], return_index=True)[1]
    return Gains(
        form.trips.demand.copy(),
        np.zeros(trips),
        np.zeros((form.node_count, trips)),
        np.zeros(assets),
        np.zeros((2, _PRICES + 2)),
        np.zeros(trips),
        np.searchsorted(levels.asset, np.arange(assets + 1)),
        form.arcs.tail[last],
        form.arcs.head[last],
    )


@kernel
def separate_potentials(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    fit: Fit,
    gains: Gains,
    state: tuple[int, Flags],
    effort: Effort,
) -> int:
    """`state` has its position in the form's, and the assets that are down. Return the sweeps."""
    find_capacity(levels, point, np.inf, gains.capacity)
    set_lanes(levels, point, fit, gains.capacity, state[1])
    sweeps, proved = 0, 0.0
    while sweeps < effort.sweeps:
        sweep(fit, _BATCH, effort.stride)
        squares, proved = measure(fit, effort.stride)
        sweeps += _BATCH
        if squares < effort.fitting * len(fit.trip):
            return sweeps
        if proved > effort.settled * squares:
            break
    if proved > 0:
        _add_cut(levels, pool, point, base, fit, gains, state, effort.least_efficacy)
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
    least_efficacy: float,
) -> None:
    """Potentials beyond those of a trip's ends would only raise the rows' gains."""
    nodes, size, terms = len(fit.shortfall), 0.0, 0
    for place, trip in enumerate(fit.trip):
        low = np.float64(fit.shortfall[fit.origin[place], place])
        rise = max(fit.shortfall[fit.destination[place], place] - low, 0.0)
        size, gains.own_demand[place] = size + gains.demand[trip] * rise, gains.demand[trip]
        for node in range(nodes):
            value = gains.potential[node, place] = min(
                max(fit.shortfall[node, place] - low, 0.0), rise
            )
            if len(pool.tape) and value > 0:
                base.index[terms], base.value[terms], terms = trip * nodes + node, value, terms + 1
    rhs, base.table[:] = size, 0.0
    for row, asset in enumerate(fit.row_asset):
        low, high = gains.first_choice[asset], gains.first_choice[asset + 1]
        if not state[1][asset] and (low < high or levels.existing[asset] > 0):
            rhs -= _add_row(levels, base, fit, gains, row)
    if rhs <= 0:
        return
    for level in range(len(base.table)):
        if not levels.is_divisible[levels.choice[level]]:
            base.table[level] = min(base.table[level], rhs)
    for place in range(point.first[-1]):
        base.at_point[place] = base.table[point.level[place]]
    rounding = best_rounding(levels, point, base, rhs)
    rounding = rounding if rounding.efficacy > 0 else Rounding(0.0, FROM_NOTHING, 0.0)
    origin = Origin(POTENTIALS, terms, state[0], rhs, size)
    add_cut(levels, pool, point, base, origin, rounding, least_efficacy)


@inline_kernel
def _add_row(levels: Levels, base: Base, fit: Fit, gains: Gains, row: int) -> float:
    """Add what its levels gain to the base, and return what the existing capacity does."""
    tail, head, count = (
        gains.potential[fit.tail[row]],
        gains.potential[fit.head[row]],
        len(fit.trip),
    )
    last_tail, last_head = gains.potential[gains.last_tail[row]], gains.potential[gains.last_head[row]]
    best, above, asset = 0.0, gains.by_price, fit.row_asset[row]
    for place in range(count):
        rise = max(head[place] - tail[place], last_head[place] - last_tail[place])
        gains.gain[place] = max(rise, 0.0)
        best = max(best, gains.gain[place])
    if best <= 0:
        return 0.0
    above[:], spacing = 0.0, best / _PRICES
    for place in range(count):
        band, demand = np.uint64(gains.gain[place] / spacing), gains.own_demand[place]
        above[0, band] += demand
        above[1, band] += demand * gains.gain[place]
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
