"""The bound that the primal-dual method has reached, estimated in single precision.

It only steers the iterations. `certificate.py` computes the bound that is reported.
"""

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import LANES, Vector, greatest, if_above, larger, load, spread, total
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, OPEN
from cnd.engines.proof.cut_prices import CutPrices, price_all_arcs
from cnd.engines.proof.cuts import Rows
from cnd.engines.proof.relaxation import WORK, Model, Point, own_row, set_live
from cnd.engines.proof.tuning import Tuning
from cnd.engines.proof.workspace import Workspace
from cnd.problem.arrays import Singles

_EMPTY_DESIGN = 1e-3


@inline_kernel
def magnitude_of(vector: Vector) -> Vector:
    return larger(vector, spread(0.0) - vector)


@inline_kernel
def gain_of(
    model: Model, potential: Singles, prices: CutPrices, arc: int, lane: int, capacity_dual: float
) -> Vector:
    rise = load(potential, model.head[arc], lane) - load(potential, model.tail[arc], lane)
    gain = load(prices.bonus, prices.bonus_row[arc], lane) - spread(
        model.base_cost[arc] + capacity_dual
    )
    return gain + (magnitude_of(rise) if model.is_two_way[arc] else rise)


@kernel
def estimate_bound(
    model: Model, point: Point, rows: Rows, space: Workspace, tuning: Tuning
) -> tuple[float, float]:
    """The Lagrangian of the averaged duals: its least value, and that at the present flows.

    The two meet as the LP is solved. This also decides which arcs are live.
    """
    duals, prices, zero = space.average, space.prices, spread(0.0)
    value = price_all_arcs(model, point, rows, prices, duals.multiplier)
    for commodity, demand in enumerate(model.demand):
        value += demand * duals.potential[model.destination[commodity], commodity]
        value -= demand * duals.potential[model.origin[commodity], commodity]
    saddle, earned = value, zero
    for arc in range(len(point.state)):
        if point.state[arc] == CLOSED:
            continue
        if point.design[arc] > 0:
            saddle += prices.fixed_cost[arc] * point.design[arc]
            for lane in range(0, point.share.shape[1], LANES):
                flow = magnitude_of(load(point.share, arc, lane)) * load(model.weight, 0, lane)
                earned = earned + flow * gain_of(model, duals.potential, prices, arc, lane, 0.0)
        capacity_dual = duals.capacity_dual[arc]
        reduced_cost = _reduced_cost(model, space, arc, capacity_dual)
        if tuning.knapsack_steps and (reduced_cost < 0 or point.state[arc] == OPEN):
            best = _best_capacity_dual(model, space, arc, tuning.knapsack_steps)
            if best != capacity_dual:
                duals.capacity_dual[arc] = best
                reduced_cost = _reduced_cost(model, space, arc, best)
            point.scalars[WORK] += 3 + model.weight.size / LANES
        value += reduced_cost if point.state[arc] == OPEN else min(reduced_cost, 0.0)
        is_near = reduced_cost < tuning.live_reduced_cost * model.fixed_cost[arc]
        set_live(point, arc, is_near or point.design[arc] > _EMPTY_DESIGN)
        point.scalars[WORK] += 1 + 0.3 * model.weight.size / LANES
    return value, saddle - total(earned)


@inline_kernel
def _reduced_cost(model: Model, space: Workspace, arc: int, capacity_dual: float) -> float:
    saving, ceiling_row = spread(0.0), own_row(model.ceiling, arc)
    for lane in range(0, model.weight.shape[1], LANES):
        gain = gain_of(model, space.average.potential, space.prices, arc, lane, capacity_dual)
        limit = load(model.weight, 0, lane) * load(model.ceiling, ceiling_row, lane)
        saving = saving + larger(gain, spread(0.0)) * limit
    return space.prices.fixed_cost[arc] - capacity_dual * model.capacity[arc] - total(saving)


@inline_kernel
def _best_capacity_dual(model: Model, space: Workspace, arc: int, steps: int) -> float:
    """The gain of the commodity that fills the arc's knapsack, sought from gain to gain."""
    dual, ceiling_row = np.float32(space.average.capacity_dual[arc]), own_row(model.ceiling, arc)
    for _ in range(steps):
        level, zero = spread(dual), spread(0.0)
        above = at_least = next_down = zero
        next_up = spread(-np.inf)  # Negated, so that it is a greatest value too.
        for lane in range(0, model.weight.shape[1], LANES):
            gain = gain_of(model, space.average.potential, space.prices, arc, lane, 0.0)
            limit = load(model.weight, 0, lane) * load(model.ceiling, ceiling_row, lane)
            above = if_above(gain, level, above + limit, above)
            at_least = if_above(level, gain, at_least, at_least + limit)
            next_up = if_above(gain, level, larger(next_up, zero - gain), next_up)
            next_down = if_above(level, gain, larger(next_down, gain), next_down)
        if total(above) > model.capacity[arc]:
            dual = np.float32(-greatest(next_up))
        elif dual > 0 and total(at_least) < model.capacity[arc]:
            dual = np.float32(greatest(next_down))
        else:
            break
    return np.float64(dual)
