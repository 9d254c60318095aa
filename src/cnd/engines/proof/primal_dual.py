"""The strong LP by the primal-dual hybrid gradient method (Chambolle and Pock 2011).

Flow conservation and the cuts are dualised. Each arc keeps its own rows, z <= y and its capacity:
the primal step projects on them, by one Newton step for y and the capacity dual. A child starts
from its parent's flows and potentials, and needs a few dozen iterations. Nothing here is a proof:
that is `certificate.py`, for which any duals will do.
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
    store_totals,
    total,
    vector_rows,
)
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, OPEN
from cnd.engines.proof.cut_prices import (
    WORKING,
    CutPrices,
    choose_working_cuts,
    move_multipliers,
    new_cut_prices,
    price_all_arcs,
)
from cnd.engines.proof.relaxation import (
    DAMPING,
    MOST_CUTS,
    WORK,
    Arcs,
    Model,
    Point,
    Rows,
    copy_row,
    fill_row,
    own_row,
    set_live,
)
from cnd.engines.proof.tuning import Tuning
from cnd.problem.arrays import Floats, Singles

_EMPTY_DESIGN = 1e-3
_LEAST_DAMPING = 0.1
# Columns of `Workspace.sums`: the flow above y, the demand that has some, the flow, and the demand
# that has some.
_EXCESS, _AT_CEILING, _FLOW, _ON_ARC = range(4)


class Duals(NamedTuple):
    potential: Singles
    capacity_dual: Floats
    multiplier: Floats


class Workspace(NamedTuple):
    average: Duals
    prices: CutPrices
    live: Arcs  # The live arcs, and at the end their number.
    step: Singles  # Of each potential.
    shortfall: Singles
    last_shortfall: Singles
    sums: Singles
    shift: Floats  # What the change in an arc's capacity dual takes off each share.


def new_workspace(model: Model) -> Workspace:
    arcs, shape = len(model.tail), model.supply.shape
    return Workspace(
        Duals(vector_rows(*shape), np.zeros(arcs), np.zeros(MOST_CUTS)),
        new_cut_prices(model),
        np.zeros(arcs + 1, np.uint32),
        vector_rows(*shape),
        vector_rows(*shape),
        vector_rows(*shape),
        np.zeros((arcs, 4), np.float32),
        np.zeros(arcs),
    )


class Aim(NamedTuple):
    """Iterations stop when the bound is `enough`; or after `least`, if it is not getting there."""

    enough: float
    parent: float  # A bound well below this one has not settled.
    least: int
    most: int
    scale: float  # Of changes in the bound.


@kernel
def relax(
    model: Model, point: Point, rows: Rows, space: Workspace, tuning: Tuning, aim: Aim
) -> float:
    """Return an estimate of the bound at `space.average`."""
    for node in range(len(point.potential)):
        copy_row(point.potential, node, space.average.potential, node)
        copy_row(model.supply, node, space.shortfall, node)
    _average_prices(point, len(rows.rhs), space.average, 1.0)
    bound = best = -np.inf
    done = 0
    while True:
        choose_working_cuts(model, point, rows, space.prices, tuning)
        _set_steps(model, point, space, tuning)
        for _ in range(tuning.batch):
            _move_flows(model, point, space, tuning)
            _move_potentials(model, point, space, tuning, done > 0)
            done += 1
            if space.prices.counts[WORKING] and done % tuning.cut_period == 0:
                move_multipliers(model, point, rows, space.prices, tuning)
            _average_prices(point, len(rows.rhs), space.average, tuning.freshness)
        last = bound
        bound, saddle = _estimate(model, point, rows, space, tuning)
        has_fallen = bound < last - tuning.alarming_fall * aim.scale
        damping = point.scalars[DAMPING] * (tuning.damping if has_fallen else tuning.recovery)
        point.scalars[DAMPING] = min(max(damping, _LEAST_DAMPING), 1.0)
        hope = max(tuning.hope * (bound - best), tuning.doubt * (saddle - bound))
        is_hopeless = not (
            bound + hope >= aim.enough or bound < aim.parent - tuning.lag * aim.scale
        )
        if bound >= aim.enough or done >= aim.most or (done >= aim.least and is_hopeless):
            return bound
        best = max(best, bound)


@inline_kernel
def _magnitude(vector: Vector) -> Vector:
    return larger(vector, spread(0.0) - vector)


@inline_kernel
def _signed(magnitude: Vector, like: Vector) -> Vector:
    return if_above(spread(0.0), like, spread(0.0) - magnitude, magnitude)


@inline_kernel
def _is_plain(model: Model, arc: int) -> bool:
    """Most arcs are. The loops are compiled once more for them, without the other cases."""
    return len(model.ceiling) == 1 and not model.is_two_way[arc]


@kernel
def _move_flows(model: Model, point: Point, space: Workspace, tuning: Tuning) -> None:
    live = space.live[: space.live[-1]]
    for arc in live:
        if _is_plain(model, arc):
            _push(model, point, space, arc, True)
        else:
            _push(model, point, space, arc, False)
    for arc in live:
        _fit_arc(model, point, space, tuning, arc)
    for arc in live:
        if _is_plain(model, arc):
            _clip(model, point, space, arc, True)
        else:
            _clip(model, point, space, arc, False)
    point.scalars[WORK] += (len(live) + len(point.potential) / 2) * (2 + model.weight.size / LANES)


@inline_kernel
def _push(model: Model, point: Point, space: Workspace, arc: int, is_plain: bool) -> None:
    """Move the shares by their gains, as far as that goes, and sum what the projection needs."""
    tail, head, bonus_row = model.tail[arc], model.head[arc], space.prices.bonus_row[arc]
    cost, stride = spread(model.base_cost[arc] + point.capacity_dual[arc]), spread(model.stride)
    design, ceiling_row = spread(point.design[arc]), own_row(model.ceiling, arc)
    excess = at_ceiling = flow = on_arc = zero = spread(0.0)
    for lane in range(0, point.share.shape[1], LANES):
        rise = load(point.potential, head, lane) - load(point.potential, tail, lane)
        gain, share = load(space.prices.bonus, bonus_row, lane) - cost, load(point.share, arc, lane)
        if is_plain or not model.is_two_way[arc]:
            share = share + stride * (rise + gain)
            store(point.share, arc, lane, share)
        else:
            pull = share + stride * rise
            share = larger(_magnitude(pull) + stride * gain, zero)
            store(point.share, arc, lane, _signed(share, pull))
        demand = load(model.weight, 0, lane)
        if is_plain:
            excess = if_above(share, design, excess + share * demand, excess)
            at_ceiling = if_above(share, design, at_ceiling + demand, at_ceiling)
            flow = if_above(share, zero, flow + share * demand, flow)
        else:
            ceiling = load(model.ceiling, ceiling_row, lane)
            top, held = design * ceiling, demand * ceiling
            excess = excess + larger(share - top, zero) * held
            at_ceiling = if_above(share, top, at_ceiling + held, at_ceiling)
            flow = flow + smaller(larger(share, zero), top) * demand
        on_arc = if_above(share, zero, on_arc + demand, on_arc)
    if is_plain:
        excess = excess - at_ceiling * design
        flow = flow - excess
    store_totals(space.sums, arc, excess, at_ceiling, flow, on_arc)


@inline_kernel
def _fit_arc(model: Model, point: Point, space: Workspace, tuning: Tuning, arc: int) -> None:
    """One damped Newton step towards a y that pays for itself and a load that fits in it."""
    sums, capacity, design = space.sums[arc], model.capacity[arc], point.design[arc]
    capacity_dual = model.stride * point.capacity_dual[arc]
    surplus = sums[_EXCESS] - model.stride * space.prices.fixed_cost[arc] + capacity_dual * capacity
    overload, spare = sums[_FLOW] - capacity * design, capacity - sums[_AT_CEILING]
    moving = sums[_ON_ARC] - sums[_AT_CEILING]
    moving += tuning.dual_inertia * capacity + tuning.dual_ballast * model.mean_demand
    if point.state[arc] != OPEN:
        mass = tuning.design_inertia * capacity + tuning.design_ballast * model.mean_demand
        mass += sums[_AT_CEILING]
        if surplus < 0 < design:  # The tangent overshoots on the way down, and the chord does not.
            mass += tuning.chord_share * (sums[_FLOW] / design - sums[_AT_CEILING])
        shift = max(
            (overload * mass - spare * surplus) / (moving * mass + spare**2), -capacity_dual
        )
        point.design[arc] = min(max(design + (surplus + spare * shift) / mass, 0.0), 1.0)
    shift = max((overload - spare * (point.design[arc] - design)) / moving, -capacity_dual)
    point.capacity_dual[arc], space.shift[arc] = (capacity_dual + shift) * (1 / model.stride), shift


@inline_kernel
def _clip(model: Model, point: Point, space: Workspace, arc: int, is_plain: bool) -> None:
    tail, head, ceiling_row = model.tail[arc], model.head[arc], own_row(model.ceiling, arc)
    shift, design, zero = spread(space.shift[arc]), spread(point.design[arc]), spread(0.0)
    for lane in range(0, point.share.shape[1], LANES):
        share = load(point.share, arc, lane)
        top = design if is_plain else design * load(model.ceiling, ceiling_row, lane)
        if is_plain or not model.is_two_way[arc]:
            share = smaller(larger(share - shift, zero), top)
        else:
            size = smaller(larger(_magnitude(share) - larger(shift, zero), zero), top)
            share = _signed(size, share)
        store(point.share, arc, lane, share)
        store(space.shortfall, head, lane, load(space.shortfall, head, lane) - share)
        store(space.shortfall, tail, lane, load(space.shortfall, tail, lane) + share)


@kernel
def _move_potentials(
    model: Model, point: Point, space: Workspace, tuning: Tuning, has_trend: bool
) -> None:
    trend = spread(1.0 * has_trend)
    fresh = spread(tuning.freshness)
    average = space.average.potential
    lowest, highest = spread(-tuning.most_shortfall), spread(tuning.most_shortfall)
    for node in range(len(point.potential)):
        for lane in range(0, point.potential.shape[1], LANES):
            shortfall = load(space.shortfall, node, lane)
            expected = shortfall + trend * (shortfall - load(space.last_shortfall, node, lane))
            expected = smaller(larger(expected, lowest), highest)
            potential = load(point.potential, node, lane) + load(space.step, node, lane) * expected
            mean = load(average, node, lane)
            store(point.potential, node, lane, potential)
            store(average, node, lane, mean + fresh * (potential - mean))
            store(space.last_shortfall, node, lane, shortfall)
            store(space.shortfall, node, lane, load(model.supply, node, lane))


@inline_kernel
def _average_prices(point: Point, cuts: int, average: Duals, freshness: float) -> None:
    for arc in range(len(point.capacity_dual)):
        average.capacity_dual[arc] = (1 - freshness) * average.capacity_dual[
            arc
        ] + freshness * point.capacity_dual[arc]
    for cut in range(cuts):
        faded = (1 - freshness) * average.multiplier[cut]
        average.multiplier[cut] = faded + freshness * point.multiplier[cut]


@kernel
def _set_steps(model: Model, point: Point, space: Workspace, tuning: Tuning) -> None:
    """List the live arcs. A potential steps less where its commodity has more arcs to answer."""
    for node in range(len(space.step)):
        fill_row(space.step, node, tuning.node_weight)
    count, zero, one, idle = 0, spread(0.0), spread(1.0), spread(tuning.idle_weight)
    for arc in range(len(point.state)):
        if not point.is_live[arc]:
            continue
        space.live[count], count = arc, count + 1
        tail, head = model.tail[arc], model.head[arc]
        for lane in range(0, space.step.shape[1], LANES):
            gain = _gain(model, point.potential, space.prices, arc, lane, point.capacity_dual[arc])
            weight = if_above(
                larger(_magnitude(load(point.share, arc, lane)), gain), zero, one, idle
            )
            store(space.step, tail, lane, load(space.step, tail, lane) + weight)
            store(space.step, head, lane, load(space.step, head, lane) + weight)
    space.live[-1] = count
    length = spread(point.scalars[DAMPING] * tuning.potential_step / model.stride)
    for node in range(len(space.step)):
        for lane in range(0, space.step.shape[1], LANES):
            store(space.step, node, lane, length / load(space.step, node, lane))
    point.scalars[WORK] += 0.5 * count * (1 + model.weight.size / LANES)


@inline_kernel
def _gain(
    model: Model, potential: Singles, prices: CutPrices, arc: int, lane: int, capacity_dual: float
) -> Vector:
    rise = load(potential, model.head[arc], lane) - load(potential, model.tail[arc], lane)
    gain = load(prices.bonus, prices.bonus_row[arc], lane) - spread(
        model.base_cost[arc] + capacity_dual
    )
    return gain + (_magnitude(rise) if model.is_two_way[arc] else rise)


@kernel
def _estimate(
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
                flow = _magnitude(load(point.share, arc, lane)) * load(model.weight, 0, lane)
                earned = earned + flow * _gain(model, duals.potential, prices, arc, lane, 0.0)
        saving, ceiling_row = zero, own_row(model.ceiling, arc)
        for lane in range(0, point.share.shape[1], LANES):
            gain = larger(
                _gain(model, duals.potential, prices, arc, lane, duals.capacity_dual[arc]), zero
            )
            limit = load(model.weight, 0, lane) * load(model.ceiling, ceiling_row, lane)
            saving = saving + gain * limit
        reduced_cost = (
            prices.fixed_cost[arc] - duals.capacity_dual[arc] * model.capacity[arc] - total(saving)
        )
        value += reduced_cost if point.state[arc] == OPEN else min(reduced_cost, 0.0)
        is_near = reduced_cost < tuning.live_reduced_cost * model.fixed_cost[arc]
        set_live(point, arc, is_near or point.design[arc] > _EMPTY_DESIGN)
        point.scalars[WORK] += 1 + 0.3 * model.weight.size / LANES
    return value, saddle - total(earned)
