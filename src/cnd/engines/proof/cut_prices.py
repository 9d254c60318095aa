"""The cuts' part in the primal-dual method: their multipliers lower costs, and follow the flow."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import LANES, if_above, load, spread, store, total, vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE
from cnd.engines.proof.relaxation import DAMPING, MOST_CUTS, WORK, Arcs, Model, Point, Rows, own_row
from cnd.engines.proof.tuning import Tuning
from cnd.problem.arrays import Floats, Integers, Singles

# The design weights on live arcs that there is room for. Further cuts rest.
_MOST_ENTRIES = 200_000
_IN_USE = 0.01  # The y of an arc.
# A cut without a multiplier rests while it is slack by this share of a typical weight.
_RESTING_SLACK = 0.02
_LEAST_PACE = 0.03
# Positions in `CutPrices.counts`.
WORKING = 0


class CutPrices(NamedTuple):
    fixed_cost: Floats  # Less what the cuts pay.
    # What a commodity gains on an arc besides its potentials. A row for each arc is followed by
    # the rows of the model's own costs, and `bonus_row` says which an arc has.
    bonus: Singles
    bonus_row: Integers
    # The cuts that take part in the iterations, with their weights on live arcs alone.
    working: Integers
    start: Integers
    arc: Arcs
    weight: Floats
    step: Floats
    last_activity: Floats
    design_crowd: Floats  # By arc: how many cuts weigh its y,
    flow_crowd: Floats  # and its flow.
    counts: Integers


def new_cut_prices(model: Model) -> CutPrices:
    arcs, commodities = len(model.tail), len(model.demand)
    bonus = vector_rows(arcs + len(model.own_cost), commodities)
    bonus[arcs:, :commodities] = -model.own_cost
    return CutPrices(
        np.zeros(arcs),
        bonus,
        np.zeros(arcs, np.int64),
        np.zeros(MOST_CUTS, np.int64),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(_MOST_ENTRIES, np.uint32),
        np.zeros(_MOST_ENTRIES),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS),
        np.zeros(arcs),
        np.zeros(arcs),
        np.zeros(1, np.int64),
    )


@kernel
def price_all_arcs(
    model: Model, point: Point, rows: Rows, prices: CutPrices, multiplier: Floats
) -> float:
    """Set the costs of every arc that is not closed. Return what the cuts add to a bound."""
    _reset_costs(model, prices)
    constant = 0.0
    for cut in range(len(rows.rhs)):
        if multiplier[cut] > 0:
            constant += multiplier[cut] * rows.rhs[cut]
            for entry in _entries(rows.design_start, cut):
                arc = rows.design_arc[entry]
                prices.fixed_cost[arc] -= multiplier[cut] * rows.design_weight[entry]
            for entry in range(rows.flow_start[cut], rows.flow_start[cut + 1]):
                if point.state[rows.flow_arc[entry]] != CLOSED:
                    _add_bonus(point, rows, prices, cut, rows.flow_arc[entry], multiplier[cut])
    point.scalars[WORK] += 0.1 * len(rows.design_arc)
    return constant


@kernel
def choose_working_cuts(
    model: Model, point: Point, rows: Rows, prices: CutPrices, tuning: Tuning
) -> None:
    """Take those that have a multiplier or are nearly violated, and set their steps."""
    prices.design_crowd[:], prices.flow_crowd[:] = 1.0, 1.0
    count = 0
    for cut in range(len(rows.rhs)):
        first, last, end = rows.design_start[cut], rows.design_start[cut + 1], prices.start[count]
        if end + last - first > _MOST_ENTRIES:
            break
        for entry in _entries(rows.design_start, cut):
            prices.arc[end], prices.weight[end] = rows.design_arc[entry], rows.design_weight[entry]
            end += point.is_live[rows.design_arc[entry]]
        prices.working[count], prices.start[count + 1] = cut, end
        activity = prices.last_activity[count] = _activity(point, rows, prices, count)
        if point.multiplier[cut] > 0 or activity < rows.rhs[cut] + _RESTING_SLACK * rows.unit[cut]:
            crowding = 1.0 if point.multiplier[cut] > 0 else tuning.cut_idle_weight
            for entry in range(prices.start[count], end):
                prices.design_crowd[prices.arc[entry]] += crowding
            for entry in range(rows.flow_start[cut], rows.flow_start[cut + 1]):
                prices.flow_crowd[rows.flow_arc[entry]] += crowding
            count += 1
    prices.counts[WORKING] = count
    point.scalars[WORK] += 0.1 * len(rows.design_arc)
    for place in range(count):
        stiffness = model.stride * _response(model, point, rows, prices, tuning, place)
        prices.step[place] = point.scalars[DAMPING] * tuning.cut_step / stiffness
    _price_live_arcs(model, point, rows, prices)


@kernel
def move_multipliers(
    model: Model, point: Point, rows: Rows, prices: CutPrices, tuning: Tuning
) -> None:
    """One step for several iterations, at the activities that their trend leads to."""
    period = tuning.cut_period
    for place in range(prices.counts[WORKING]):
        cut, activity = prices.working[place], _activity(point, rows, prices, place)
        trend = (activity - prices.last_activity[place]) * (period + 1) / 2
        lack, last_lack = rows.rhs[cut] - activity, rows.rhs[cut] - prices.last_activity[place]
        if point.multiplier[cut] > 0 or lack > 0:
            change = tuning.cut_braking if lack * last_lack < 0 else tuning.cut_quickening
            point.pace[cut] = min(max(point.pace[cut] * change, _LEAST_PACE), tuning.most_pace)
        move = point.pace[cut] * prices.step[place] * (period * lack - trend)
        rise = tuning.most_cut_rise * model.mean_fixed_cost / rows.unit[cut]
        point.multiplier[cut] = max(point.multiplier[cut] + min(move, rise), 0.0)
        prices.last_activity[place] = activity
    _price_live_arcs(model, point, rows, prices)


@inline_kernel
def _response(
    model: Model, point: Point, rows: Rows, prices: CutPrices, tuning: Tuning, place: int
) -> float:
    """How far the cut's activity moves if all multipliers near it move by one."""
    cut = prices.working[place]
    response = 0.1 * rows.unit[cut]
    for entry in _entries(prices.start, place):
        arc = prices.arc[entry]
        if point.state[arc] == FREE:
            inertia = tuning.cut_load_weight * model.capacity[arc]
            inertia += tuning.design_ballast * model.mean_demand
            use = 1.0 if point.design[arc] > _IN_USE else tuning.cut_idle_weight
            response += use * prices.design_crowd[arc] * prices.weight[entry] ** 2 / inertia
    for entry in range(rows.flow_start[cut], rows.flow_start[cut + 1]):
        arc = rows.flow_arc[entry]
        if point.is_live[arc]:
            moving = tuning.cut_flow_weight * min(rows.group_demand[cut], model.capacity[arc])
            use = 1.0 if point.design[arc] > _IN_USE else tuning.cut_idle_weight
            response += use * prices.flow_crowd[arc] * moving
    return response


@inline_kernel
def _activity(point: Point, rows: Rows, prices: CutPrices, place: int) -> float:
    cut, activity, flow = prices.working[place], 0.0, spread(0.0)
    for entry in _entries(prices.start, place):
        activity += prices.weight[entry] * point.design[prices.arc[entry]]
    for entry in range(rows.flow_start[cut], rows.flow_start[cut + 1]):
        arc = rows.flow_arc[entry]
        if point.design[arc] > 0:
            for lane in range(0, point.share.shape[1], LANES):
                flow = flow + load(point.share, arc, lane) * load(rows.group, cut, lane)
    return activity + rows.sign[cut] * total(flow)


@kernel
def _price_live_arcs(model: Model, point: Point, rows: Rows, prices: CutPrices) -> None:
    _reset_costs(model, prices)
    for place in range(prices.counts[WORKING]):
        cut = prices.working[place]
        multiplier = point.multiplier[cut]
        if multiplier > 0:
            for entry in _entries(prices.start, place):
                prices.fixed_cost[prices.arc[entry]] -= multiplier * prices.weight[entry]
            for entry in range(rows.flow_start[cut], rows.flow_start[cut + 1]):
                if point.is_live[rows.flow_arc[entry]]:
                    _add_bonus(point, rows, prices, cut, rows.flow_arc[entry], multiplier)
    working = prices.counts[WORKING]
    point.scalars[WORK] += 0.2 * prices.start[working] + 3 * working


@inline_kernel
def _reset_costs(model: Model, prices: CutPrices) -> None:
    for arc in range(len(model.tail)):
        prices.fixed_cost[arc] = model.fixed_cost[arc]
        prices.bonus_row[arc] = len(model.tail) + own_row(model.own_cost, arc)


@inline_kernel
def _add_bonus(
    point: Point, rows: Rows, prices: CutPrices, cut: int, arc: int, multiplier: float
) -> None:
    amount, source, zero = spread(multiplier * rows.sign[cut]), prices.bonus_row[arc], spread(0.0)
    for lane in range(0, prices.bonus.shape[1], LANES):
        before = load(prices.bonus, source, lane)
        after = if_above(load(rows.group, cut, lane), zero, before + amount, before)
        store(prices.bonus, arc, lane, after)
    prices.bonus_row[arc] = arc
    point.scalars[WORK] += 0.4 + 0.4 * prices.bonus.shape[1] / LANES


@inline_kernel
def _entries(start: Integers, place: int) -> range:
    """Unsigned, which spares each use of them a test for counting from the end."""
    return range(np.uint64(start[place]), np.uint64(start[place + 1]))
