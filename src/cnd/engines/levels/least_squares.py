"""How nearly the trips fit into a mixture of designs, by least squares.

A *lane* is a row at one level that the point gives a weight w. On it a trip may send w times its
demand, and all together w times the level's capacity. That is the convex hull of the row's flows
and levels, which implies every forcing and residual capacity inequality (Croxton, Gendron and
Magnanti 2007). With z the shares of their demands that the trips send, this minimises

    sum_trips demand sum_nodes shortfall^2,    shortfall = the node's need - its net inflow of z.

A step is the best change of one lane, with over-relaxation: z moves by half the rise in shortfall
along the lane, less the least price at which that fits. If the minimum is above 0, its shortfalls
are potentials that prove that the trips do not fit.

With unit costs on z, and a multiplier on each shortfall, the same steps minimise the augmented
Lagrangian of the routing problem. A lane's cost is then the least price that it can have.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import (
    LANES,
    Vector,
    if_above,
    larger,
    load,
    smaller,
    spread,
    store,
    total,
    vector_rows,
)
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import Point
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers, Singles

_LANES_A_ROW = 3  # Further levels of a row join its last lane.
_OVER_RELAXATION = 1.5
# The search for a price takes one last step once the load is within this share of the capacity.
_NEWTON_STEPS, _NEARLY_FULL = 6, 1e-2
_SMALL = 1e-7


class Fit(NamedTuple):
    tail: Integers  # By row, of its first arc.
    head: Integers
    is_shared: Flags  # By row: it has the reverse arc too, whose flows count as below 0.
    row_asset: Integers
    choice: Integers  # By asset: its only choice; -1 if it has none, and -2 if several.
    trip: Integers  # The form's.
    origin: Integers
    destination: Integers
    demand: Singles  # One row, in units of `unit`.
    unit: Floats
    shortfall: Singles  # By node and trip.
    flow: Singles  # By lane and trip. A row's lanes follow each other.
    live: Integers  # The lanes that have capacity, and last how many those are.
    weight: Floats  # By lane.
    capacity: Floats
    price: Floats
    pushed: Singles
    cost: Floats  # By row, for a unit of z. It is 0 in the plain least squares.
    multiplier: Singles  # By node and trip. The shortfalls have these added.


def new_fit(form: Form, levels: Levels, scenario: int) -> Fit:
    arcs, rows = form.arcs, len(form.row_asset)
    chosen = np.flatnonzero((form.trips.scenario == scenario) & (form.trips.price == np.inf))
    trips, first = form.trips.take(chosen), np.unique(arcs.row, return_index=True)[1]
    counts = np.bincount(levels.asset, minlength=len(form.assets))
    choice = np.where(counts == 0, -1, -2)
    is_only = counts[levels.asset] == 1
    choice[levels.asset[is_only]] = np.flatnonzero(is_only)
    demand, unit = vector_rows(1, len(trips)), trips.demand.mean() if len(trips) else 1.0
    demand[0, : len(trips)], lanes = trips.demand / unit, _LANES_A_ROW * rows
    return Fit(
        arcs.tail[first],
        arcs.head[first],
        np.bincount(arcs.row) > 1,
        form.row_asset.copy(),
        choice,
        chosen,
        trips.origin,
        trips.destination,
        demand,
        np.full(1, unit),
        vector_rows(form.node_count, len(trips)),
        vector_rows(lanes, len(trips)),
        np.zeros(lanes + 1, np.int64),
        np.zeros(lanes),
        np.zeros(lanes),
        np.zeros(lanes),
        vector_rows(1, len(trips)),
        np.zeros(rows),
        vector_rows(form.node_count, len(trips)),
    )


@kernel
def set_lanes(levels: Levels, point: Point, fit: Fit, capacity: Floats, is_down: Flags) -> None:
    """`capacity` is the point's mean, by asset. The flows stay as they were, as a warm start."""
    count = 0
    for node in range(len(fit.shortfall)):
        for trip in range(0, fit.flow.shape[1], LANES):
            store(fit.shortfall, node, trip, load(fit.multiplier, node, trip))
    for trip in range(len(fit.trip)):
        fit.shortfall[fit.origin[trip], trip] -= 1.0
        fit.shortfall[fit.destination[trip], trip] += 1.0
    for row, asset in enumerate(fit.row_asset):
        first, choice, used = _LANES_A_ROW * row, fit.choice[asset], 0
        fit.weight[first : first + _LANES_A_ROW] = fit.capacity[first : first + _LANES_A_ROW] = 0.0
        if choice < 0 and capacity[asset] > 0 and not is_down[asset]:
            fit.weight[first], fit.capacity[first], used = 1.0, capacity[asset] / fit.unit[0], 1
        elif choice >= 0 and not is_down[asset]:
            for place in range(point.first[choice], point.first[choice + 1]):
                size = levels.existing[asset] + levels.added[point.level[place]]
                if size > 0 and point.weight[place] > _SMALL:
                    used = min(used + 1, _LANES_A_ROW)
                    fit.weight[first + used - 1] += point.weight[place]
                    fit.capacity[first + used - 1] += point.weight[place] * size / fit.unit[0]
        for lane in range(first, first + used):
            fit.live[count], count = lane, count + 1
            for trip in range(0, fit.flow.shape[1], LANES):
                _move(fit, row, trip, load(fit.flow, lane, trip))
    fit.live[-1] = count


@inline_kernel
def _move(fit: Fit, row: int, trip: int, change: Vector) -> None:
    tail, head = fit.tail[row], fit.head[row]
    store(fit.shortfall, tail, trip, load(fit.shortfall, tail, trip) + change)
    store(fit.shortfall, head, trip, load(fit.shortfall, head, trip) - change)


@kernel
def sweep(fit: Fit, sweeps: int) -> None:
    zero, half = spread(0.0), spread(_OVER_RELAXATION / 2)
    for _ in range(sweeps):
        for lane in fit.live[: fit.live[-1]]:
            row = lane // _LANES_A_ROW
            tail, head, turn = fit.tail[row], fit.head[row], spread(-1.0 * fit.is_shared[row])
            for trip in range(0, fit.flow.shape[1], LANES):
                rise = load(fit.shortfall, head, trip) - load(fit.shortfall, tail, trip)
                store(fit.pushed, 0, trip, load(fit.flow, lane, trip) + half * rise)
            price, most = spread(_least_price(fit, lane, turn)), spread(fit.weight[lane])
            for trip in range(0, fit.flow.shape[1], LANES):
                pushed = load(fit.pushed, 0, trip)
                size = smaller(larger(larger(pushed, turn * pushed) - price, zero), most)
                flow = if_above(pushed, zero, size, zero - size)
                _move(fit, row, trip, flow - load(fit.flow, lane, trip))
                store(fit.flow, lane, trip, flow)


@inline_kernel
def _least_price(fit: Fit, lane: int, turn: Vector) -> float:
    """By Newton's method on the load, from the last price and within a bracket."""
    least = _OVER_RELAXATION / 2 * fit.cost[lane // _LANES_A_ROW]
    price, low, high = max(fit.price[lane], least), -1.0, np.inf
    zero, most = spread(0.0), spread(fit.weight[lane])
    for _ in range(_NEWTON_STEPS):
        loads = slopes = zero
        for trip in range(0, fit.flow.shape[1], LANES):
            pushed, demand = load(fit.pushed, 0, trip), load(fit.demand, 0, trip)
            size = larger(larger(pushed, turn * pushed) - spread(price), zero)
            loads += demand * smaller(size, most)
            slopes += if_above(size, zero, if_above(most, size, demand, zero), zero)
        excess = total(loads) - fit.capacity[lane]
        if excess <= 0 and price == least:
            break
        low, high = (price, high) if excess > 0 else (low, price)
        slope = total(slopes)
        price = max(price + excess / (slope if slope > 0 else 1.0), least)
        if abs(excess) < _NEARLY_FULL * fit.capacity[lane] and slope > 0:
            break
        price = price if low < price < high else (max(low, least) + high) / 2
    fit.price[lane] = price
    return price


@kernel
def raise_multipliers(fit: Fit, most: float) -> None:
    """By the shortfalls, as the method of multipliers does.

    They are kept within `most` of 0, as they would grow without end where the trips do not fit.
    """
    low, high = spread(-most), spread(most)
    for node in range(len(fit.shortfall)):
        for trip in range(0, fit.flow.shape[1], LANES):
            both = load(fit.shortfall, node, trip)
            new = smaller(larger(both, low), high)
            store(fit.shortfall, node, trip, both + new - load(fit.multiplier, node, trip))
            store(fit.multiplier, node, trip, new)


@kernel
def measure(fit: Fit) -> tuple[float, float]:
    """The least squares so far, and what the shortfalls prove: how far the lanes fall short."""
    zero, squares, proved = spread(0.0), spread(0.0), 0.0
    for node in range(len(fit.shortfall)):
        for trip in range(0, fit.flow.shape[1], LANES):
            shortfall = load(fit.shortfall, node, trip)
            squares += load(fit.demand, 0, trip) * shortfall * shortfall
    for trip in range(len(fit.trip)):
        rise = fit.shortfall[fit.destination[trip], trip] - fit.shortfall[fit.origin[trip], trip]
        proved += fit.demand[0, trip] * rise
    for lane in fit.live[: fit.live[-1]]:
        row, price, gains = lane // _LANES_A_ROW, 2 * fit.price[lane] / _OVER_RELAXATION, zero
        turn = spread(-1.0 * fit.is_shared[row])
        for trip in range(0, fit.flow.shape[1], LANES):
            rise = load(fit.shortfall, fit.head[row], trip) - load(
                fit.shortfall, fit.tail[row], trip
            )
            gain = larger(larger(rise, turn * rise) - spread(price), zero)
            gains += load(fit.demand, 0, trip) * gain
        proved -= price * fit.capacity[lane] + fit.weight[lane] * total(gains)
    return float(total(squares)), proved
