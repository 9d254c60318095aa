"""The cuts' part in the primal-dual method: their multipliers lower costs, and follow the flow.

A cut has few commodities, so the iterations hold it as a list of pairs of an arc and a commodity.
A pair is a position in the flattened matrix of shares, and in that of bonuses.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE
from cnd.engines.proof.cuts import Rows, entries
from cnd.engines.proof.relaxation import (
    DAMPING,
    MOST_CUTS,
    WORK,
    Arcs,
    Model,
    Point,
    copy_row,
    own_row,
)
from cnd.engines.proof.tuning import Tuning
from cnd.problem.arrays import Floats, Integers, Singles

# The terms of each kind on live arcs that there is room for. Further cuts rest.
_MOST_ENTRIES = 200_000
_IN_USE = 0.01  # The y of an arc.
_LEAST_PACE = 0.03
_LEAST_UNIT = 1e-3  # Of a cut's divisor, for the weight of a typical y.
# Positions in `CutPrices.counts`.
WORKING = 0


class CutPrices(NamedTuple):
    fixed_cost: Floats  # Less what the cuts pay.
    # What a commodity gains on an arc besides its potentials. A row for each arc is followed by
    # the rows of the model's own costs, and `bonus_row` says which an arc has.
    bonus: Singles
    bonus_row: Integers
    # The cuts that take part in the iterations, with their terms on free or live arcs alone.
    working: Integers
    rhs: Floats
    start: Integers
    arc: Arcs
    weight: Floats
    pair_start: Integers
    pair: Arcs
    pair_sign: Singles
    pair_demand: Singles  # With that sign.
    step: Floats
    most_rise: Floats
    last_lack: Floats
    design_crowd: Floats  # By arc: how many cuts weigh its y.
    pair_crowd: Singles  # Likewise by pair. It is 0 between two uses.
    # Flat views of the point's shares, and of `bonus`.
    pair_share: Singles
    pair_bonus: Singles
    counts: Integers


def new_cut_prices(model: Model, point: Point) -> CutPrices:
    arcs, commodities = len(model.tail), len(model.demand)
    bonus = vector_rows(arcs + len(model.own_cost), commodities)
    bonus[arcs:, :commodities] = -model.own_cost
    return CutPrices(
        np.zeros(arcs),
        bonus,
        np.zeros(arcs, np.int64),
        np.zeros(MOST_CUTS, np.int64),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(_MOST_ENTRIES, np.uint32),
        np.zeros(_MOST_ENTRIES),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(_MOST_ENTRIES, np.uint32),
        np.zeros(_MOST_ENTRIES, np.float32),
        np.zeros(_MOST_ENTRIES, np.float32),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS),
        np.zeros(arcs),
        np.zeros(bonus.size, np.float32),
        point.share.reshape(-1),
        bonus.reshape(-1),
        np.zeros(1, np.int64),
    )


@kernel
def price_all_arcs(
    model: Model, point: Point, rows: Rows, prices: CutPrices, multiplier: Floats
) -> float:
    """Set the costs of every arc that is not closed. Return what the cuts add to a bound."""
    _reset_costs(model, prices)
    constant, terms = 0.0, 0
    for cut in range(rows.length[0]):
        price = multiplier[cut]
        if price > 0:
            constant += price * rows.rhs[cut]
            for entry in entries(rows.design_start, cut):
                prices.fixed_cost[rows.design_arc[entry]] -= price * rows.design_weight[entry]
            for entry in entries(rows.flow_start, cut):
                arc = rows.flow_arc[entry]
                if point.state[arc] != CLOSED:
                    _give_own_row(prices, arc)
                    amount = np.float32(price) * rows.flow_sign[entry]
                    for member in entries(rows.member_start, cut):
                        prices.bonus[arc, rows.member[member]] += amount
            terms += _design_terms(rows, cut) + _pairs(rows, cut)
    point.scalars[WORK] += 0.15 * terms
    return constant


@kernel
def choose_working_cuts(
    model: Model, point: Point, rows: Rows, prices: CutPrices, tuning: Tuning, wakes_cuts: bool
) -> None:
    """Take those that have a multiplier, and if `wakes_cuts` those that are nearly violated."""
    _reset_costs(model, prices)
    count = terms = 0
    for cut in range(rows.length[0]):
        is_busy = point.multiplier[cut] > 0
        if not (is_busy or wakes_cuts):
            continue
        end = prices.start[count] + _design_terms(rows, cut)
        if max(end, prices.pair_start[count] + _pairs(rows, cut)) > _MOST_ENTRIES:
            point.multiplier[cut] = 0.0
            continue
        _list_terms(model, point, rows, prices, cut, count)
        terms += _design_terms(rows, cut) + _pairs(rows, cut)
        lack = prices.last_lack[count] = _lack(point, prices, count)
        if is_busy or lack > -tuning.resting_slack * rows.remainder[cut]:
            for entry in entries(rows.flow_start, cut):
                if point.is_live[rows.flow_arc[entry]]:
                    _give_own_row(prices, rows.flow_arc[entry])
            _pay(prices, count, point.multiplier[cut])
            count += 1
    prices.counts[WORKING] = count
    point.scalars[WORK] += 0.3 * terms
    if count:
        _set_steps(model, point, rows, prices, tuning)


@kernel
def move_multipliers(point: Point, prices: CutPrices, tuning: Tuning) -> None:
    """One step for several iterations, at the activities that their trend leads to."""
    period, working = tuning.cut_period, prices.counts[WORKING]
    for place in range(working):
        cut, lack = prices.working[place], _lack(point, prices, place)
        multiplier, last_lack = point.multiplier[cut], prices.last_lack[place]
        prices.last_lack[place] = lack
        if multiplier > 0 or lack > 0:
            change = tuning.cut_braking if lack * last_lack < 0 else tuning.cut_quickening
            pace = min(max(point.pace[cut] * change, _LEAST_PACE), tuning.most_pace)
            expected = period * lack + tuning.cut_trend * (lack - last_lack)
            move = pace * prices.step[place] * expected
            move = max(min(move, prices.most_rise[place]), -multiplier)
            point.multiplier[cut], point.pace[cut] = multiplier + move, pace
            _pay(prices, place, move)
    point.scalars[WORK] += 0.2 * (prices.start[working] + prices.pair_start[working]) + 2 * working


@inline_kernel
def _list_terms(
    model: Model, point: Point, rows: Rows, prices: CutPrices, cut: int, place: int
) -> None:
    end, rhs = np.uint64(prices.start[place]), rows.rhs[cut]
    for entry in entries(rows.design_start, cut):
        arc, weight = rows.design_arc[entry], rows.design_weight[entry]
        is_free = point.state[arc] == FREE
        prices.arc[end], prices.weight[end] = arc, weight
        end += np.uint64(point.is_live[arc] & is_free)
        rhs -= 0.0 if is_free else weight * point.design[arc]
    prices.working[place], prices.rhs[place], prices.start[place + 1] = cut, rhs, end
    end, width = np.uint64(prices.pair_start[place]), point.share.shape[1]
    for member in entries(rows.member_start, cut):
        commodity = rows.member[member]
        demand = model.weight[0, commodity]
        for entry in entries(rows.flow_start, cut):
            arc = rows.flow_arc[entry]
            prices.pair[end], prices.pair_sign[end] = arc * width + commodity, rows.flow_sign[entry]
            prices.pair_demand[end] = demand * rows.flow_sign[entry]
            end += np.uint64(point.is_live[arc])
    prices.pair_start[place + 1] = end


@kernel
def _set_steps(model: Model, point: Point, rows: Rows, prices: CutPrices, tuning: Tuning) -> None:
    """A step is inverse to how far the cut's activity moves if all multipliers near it move."""
    working, share, crowd = prices.counts[WORKING], prices.pair_share, prices.design_crowd
    crowd[:] = tuning.least_crowd
    for place in range(working):
        crowding = 1.0 if point.multiplier[prices.working[place]] > 0 else tuning.cut_idle_weight
        for entry in entries(prices.start, place):
            crowd[prices.arc[entry]] += crowding
    pairs = prices.pair[: prices.pair_start[working]]
    for pair in pairs:
        prices.pair_crowd[pair] += np.float32(1.0)
    for arc in range(len(crowd)):
        inertia = tuning.cut_inertia * model.capacity[arc]
        inertia += tuning.cut_ballast * model.mean_demand
        crowd[arc] *= (1.0 if point.design[arc] > _IN_USE else tuning.cut_idle_weight) / inertia
    for place in range(working):
        cut, flow_response = prices.working[place], 0.0
        unit = max(rows.remainder[cut], _LEAST_UNIT * rows.recipes.divisor[cut])
        response = tuning.least_response * unit
        for entry in entries(prices.start, place):
            response += crowd[prices.arc[entry]] * prices.weight[entry] ** 2
        for entry in entries(prices.pair_start, place):
            pair = prices.pair[entry]
            use = 1.0 if share[pair] > 0 else tuning.idle_pair_weight
            flow_response += use * prices.pair_crowd[pair] * abs(prices.pair_demand[entry])
        stiffness = model.stride * (response + tuning.cut_flow_weight * flow_response)
        prices.step[place] = point.scalars[DAMPING] * tuning.cut_step / stiffness
        prices.most_rise[place] = tuning.most_cut_rise * model.mean_fixed_cost / unit
    for pair in pairs:
        prices.pair_crowd[pair] = 0.0
    point.scalars[WORK] += 0.3 * (prices.start[working] + len(pairs))


@inline_kernel
def _lack(point: Point, prices: CutPrices, place: int) -> float:
    """By how much a working cut is violated."""
    lack, flow, share = prices.rhs[place], np.float32(0.0), prices.pair_share
    for entry in entries(prices.start, place):
        lack -= prices.weight[entry] * point.design[prices.arc[entry]]
    for entry in entries(prices.pair_start, place):
        flow += prices.pair_demand[entry] * share[prices.pair[entry]]
    return lack - flow


@inline_kernel
def _pay(prices: CutPrices, place: int, price: float) -> None:
    """Change the costs for so much more of a working cut's multiplier."""
    for entry in entries(prices.start, place):
        prices.fixed_cost[prices.arc[entry]] -= price * prices.weight[entry]
    amount, bonus = np.float32(price), prices.pair_bonus
    for entry in entries(prices.pair_start, place):
        bonus[prices.pair[entry]] += amount * prices.pair_sign[entry]


@inline_kernel
def _reset_costs(model: Model, prices: CutPrices) -> None:
    for arc in range(len(model.tail)):
        prices.fixed_cost[arc] = model.fixed_cost[arc]
        prices.bonus_row[arc] = len(model.tail) + own_row(model.own_cost, arc)


@inline_kernel
def _give_own_row(prices: CutPrices, arc: int) -> None:
    if prices.bonus_row[arc] != arc:
        copy_row(prices.bonus, prices.bonus_row[arc], prices.bonus, arc)
        prices.bonus_row[arc] = arc


@inline_kernel
def _design_terms(rows: Rows, cut: int) -> int:
    return rows.design_start[cut + 1] - rows.design_start[cut]


@inline_kernel
def _pairs(rows: Rows, cut: int) -> int:
    arcs = rows.flow_start[cut + 1] - rows.flow_start[cut]
    return arcs * (rows.member_start[cut + 1] - rows.member_start[cut])
