"""The strong LP by the primal-dual hybrid gradient method.

The method is that of Chambolle and Pock (2011), "A first-order primal-dual algorithm for convex
problems with applications to imaging". Its steps here differ by row, and are fitted by measurement,
so their theorem does not cover it. Nothing here is a proof: that is `certificate.py`, for which any
duals will do.

**The problem.** Commodity k sends the share z[a, k] of its demand d[k] over the arc a, and y[a]
says how far the arc is open:

    minimise    sum_a f[a] y[a] + sum_a,k c[a, k] d[k] z[a, k]
    subject to  the z of each commodity are a flow of 1          (potentials p, by node)
                the cuts of `cuts.py`                            (multipliers m >= 0)
                sum_k d[k] z[a, k] <= u[a] y[a]                  (capacity duals t >= 0)
                0 <= z[a, k] <= y[a] <= 1

The first two kinds of rows tie the arcs together, so they move into the objective:

    L = sum_k d[k] (p[destination, k] - p[origin, k]) + m . rhs
        + sum_a (F[a] y[a] - sum_k d[k] g[a, k] z[a, k])

F is the fixed cost less what the cuts pay for y. The *gain* g is p[head] - p[tail] - c, plus what
the cuts pay for flow. The LP's optimum is a saddle point of L: the least over the y and z that meet
each arc's own rows, and the greatest over p and m.

**An iteration** goes from y', z' and p', with the primal step tau (`Model.stride`):

    1. `_move_flows`: each arc by itself, under its own rows, takes the y and z that minimise
           L + (sum_k d[k] (z - z')^2 + inertia (y - y')^2) / (2 tau)
    2. `_move_potentials`: with r the flow that each node lacks now, and r' before,
           p = p' + sigma (r + trend (r - r'))
    3. `move_multipliers`, every few iterations: the same for m, by the cuts' violations.

So flow moves to the arcs where it gains, and a potential rises where flow is lacking. The trend
looks ahead, which keeps the two from circling. `_set_steps` chooses each potential's sigma.

**The bound.** For any p and m, the least value of L is a lower bound. The iterates swing about the
optimum, so `estimate.py` takes it at their running average, after each batch of iterations. A child
starts from its parent's point, and needs a few dozen iterations; with cuts, about twice as many.

Two cases are left out above. A flow limit scales the ceiling y of a share. On a two-way arc a share
has a sign, and the rows hold for its size.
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
)
from cnd.engines.lagrangian.knapsack_relaxation import OPEN
from cnd.engines.proof.cut_prices import (
    WORKING,
    choose_working_cuts,
    move_multipliers,
)
from cnd.engines.proof.cuts import Rows
from cnd.engines.proof.estimate import estimate_bound, gain_of, magnitude_of
from cnd.engines.proof.relaxation import (
    DAMPING,
    WORK,
    Model,
    Point,
    copy_row,
    fill_row,
    own_row,
)
from cnd.engines.proof.tuning import Tuning
from cnd.engines.proof.workspace import (
    AT_CEILING,
    CAPACITY,
    COST,
    DESIGN,
    DUAL,
    EXCESS,
    FLOW,
    IS_FREE,
    ON_ARC,
    SHIFT,
    Duals,
    Workspace,
)
from cnd.problem.arrays import Singles

_LEAST_DAMPING = 0.1
_FIRST_ITERATIONS = 10  # In the average, the duals that a node starts from count for so many.


class Aim(NamedTuple):
    """Iterations stop when the bound is `enough`; or after `least`, if it is not getting there."""

    enough: float
    parent: float  # A bound well below this one has not settled.
    least: int
    most: int
    scale: float  # A typical change in the bound; the tolerances are shares of it.


@kernel
def relax(
    model: Model, point: Point, rows: Rows, space: Workspace, tuning: Tuning, aim: Aim
) -> float:
    """Return an estimate of the bound at `space.average`."""
    for node in range(len(point.potential)):
        copy_row(point.potential, node, space.average.potential, node)
        copy_row(model.supply, node, space.shortfall, node)
    _average_prices(point, rows.length[0], space.average, 1.0)
    bound = best = -np.inf
    done = 0
    while True:
        wakes_cuts = done // tuning.batch % tuning.waking_period == 0
        choose_working_cuts(model, point, rows, space.prices, tuning, wakes_cuts)
        _set_steps(model, point, space, tuning)
        for _ in range(tuning.batch):
            _move_flows(model, point, space, tuning)
            freshness = tuning.freshness + tuning.first_freshness / (done + _FIRST_ITERATIONS)
            _move_potentials(model, point, space, tuning, done > 0, freshness)
            done += 1
            if space.prices.counts[WORKING] and done % tuning.cut_period == 0:
                move_multipliers(point, space.prices, tuning)
            _average_prices(point, rows.length[0], space.average, freshness)
        last = bound
        bound, saddle = estimate_bound(model, point, rows, space, tuning)
        has_fallen = bound < last - tuning.alarming_fall * aim.scale
        damping = point.scalars[DAMPING] * (tuning.damping if has_fallen else tuning.recovery)
        point.scalars[DAMPING] = min(max(damping, _LEAST_DAMPING), 1.0)
        hope = max(tuning.hope * (bound - best), tuning.doubt * (saddle - bound))
        is_hopeless = not (
            bound + hope >= aim.enough or bound < aim.parent - tuning.lag * aim.scale
        )
        if bound >= aim.enough or done >= aim.most or (done >= aim.least and is_hopeless):
            _restart(point, rows, space.average, tuning.restart)
            return bound
        best = max(best, bound)


@inline_kernel
def _restart(point: Point, rows: Rows, average: Duals, share: float) -> None:
    """Move the duals this share of the way to their average."""
    for node in range(len(point.potential)):
        for lane in range(0, point.potential.shape[1], LANES):
            own = load(point.potential, node, lane)
            way = load(average.potential, node, lane) - own
            store(point.potential, node, lane, own + spread(share) * way)
    for cut in range(rows.length[0]):
        if point.multiplier[cut] > 0:
            point.multiplier[cut] += share * (average.multiplier[cut] - point.multiplier[cut])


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
    for place, arc in enumerate(live):
        if _is_plain(model, arc):
            _push(model, point, space, place, True)
        else:
            _push(model, point, space, place, False)
    for place in range(0, len(live), LANES):
        _fit_arcs(model, space.newton, tuning, place)
    for place, arc in enumerate(live):
        if _is_plain(model, arc):
            _clip(model, point, space, place, True)
        else:
            _clip(model, point, space, place, False)
    point.scalars[WORK] += (len(live) + len(point.potential) / 2) * (2 + model.weight.size / LANES)


@inline_kernel
def _push(model: Model, point: Point, space: Workspace, place: int, is_plain: bool) -> None:
    """Move the shares by their gains, as far as that goes, and sum what the projection needs."""
    arc = space.live[place]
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
            share = larger(magnitude_of(pull) + stride * gain, zero)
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
    store_totals(space.newton, place, excess, at_ceiling, flow, on_arc)
    space.newton[COST, place] = model.stride * space.prices.fixed_cost[arc]


@inline_kernel
def _fit_arcs(model: Model, newton: Singles, tuning: Tuning, place: int) -> None:
    """Step 1 of the iteration, by one Newton step, for sixteen arcs at once.

    Let w = z' + tau g be the shares after a free step, and s = tau t the scaled capacity dual. For
    given y and s, the best shares are z = min(max(w - s, 0), y). That leaves two equations an arc:

        surplus  = sum_k d max(w - s - y, 0) + s u - tau F = inertia (y - y')   (y pays for itself)
        overload = sum_k d z - u y                         = 0, unless s = 0    (the load fits)

    Both are piecewise linear. `_push` has summed them at the last y and s, with their slopes: the
    demand A whose share is at the ceiling y, and the demand B that has any share. With

        mass = A + inertia,    spare = u - A,    moving = B - A + an inertia of s,

    Newton's equations for the changes dy and ds are

        mass  dy - spare  ds = surplus
        spare dy + moving ds = overload

    They are solved with s >= 0. Then y is kept from 0 to 1, or at 1 if it is fixed, and the second
    equation gives ds for that y. `_clip` sets the shares. One step is enough, since the next
    iteration goes on from it.
    """
    design, dual = load(newton, DESIGN, place), load(newton, DUAL, place)
    capacity, flow = load(newton, CAPACITY, place), load(newton, FLOW, place)
    at_ceiling, zero = load(newton, AT_CEILING, place), spread(0.0)
    surplus = load(newton, EXCESS, place) - load(newton, COST, place) + dual * capacity
    overload, spare = flow - capacity * design, capacity - at_ceiling
    moving = load(newton, ON_ARC, place) - at_ceiling + spread(tuning.dual_inertia) * capacity
    moving += spread(tuning.dual_ballast * model.mean_demand)
    mass = at_ceiling + spread(tuning.design_inertia) * capacity
    mass += spread(tuning.design_ballast * model.mean_demand)
    # The tangent overshoots on the way down, and the chord does not.
    chord = if_above(design, zero, spread(tuning.chord_share) * (flow / design - at_ceiling), zero)
    mass += if_above(zero, surplus, chord, zero)
    # The determinant is divided by the mass, so that no square can overflow.
    ratio = spare / mass
    shift = larger((overload - ratio * surplus) / (moving + ratio * spare), zero - dual)
    moved = smaller(larger(design + surplus / mass + ratio * shift, zero), spread(1.0))
    moved = if_above(load(newton, IS_FREE, place), zero, moved, design)
    shift = larger((overload - spare * (moved - design)) / moving, zero - dual)
    store(newton, DESIGN, place, moved)
    store(newton, DUAL, place, dual + shift)
    store(newton, SHIFT, place, shift)


@inline_kernel
def _clip(model: Model, point: Point, space: Workspace, place: int, is_plain: bool) -> None:
    arc, newton = space.live[place], space.newton
    tail, head, ceiling_row = model.tail[arc], model.head[arc], own_row(model.ceiling, arc)
    shift, design, zero = spread(newton[SHIFT, place]), spread(newton[DESIGN, place]), spread(0.0)
    point.design[arc] = newton[DESIGN, place]
    point.capacity_dual[arc] = newton[DUAL, place] * (1 / model.stride)
    for lane in range(0, point.share.shape[1], LANES):
        share = load(point.share, arc, lane)
        top = design if is_plain else design * load(model.ceiling, ceiling_row, lane)
        if is_plain or not model.is_two_way[arc]:
            share = smaller(larger(share - shift, zero), top)
        else:
            size = smaller(larger(magnitude_of(share) - larger(shift, zero), zero), top)
            share = _signed(size, share)
        store(point.share, arc, lane, share)
        store(space.shortfall, head, lane, load(space.shortfall, head, lane) - share)
        store(space.shortfall, tail, lane, load(space.shortfall, tail, lane) + share)


@kernel
def _move_potentials(
    model: Model, point: Point, space: Workspace, tuning: Tuning, has_trend: bool, freshness: float
) -> None:
    trend = spread(tuning.trend * has_trend)
    fresh = spread(freshness)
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
        faded = (1 - freshness) * average.capacity_dual[arc]
        average.capacity_dual[arc] = faded + freshness * point.capacity_dual[arc]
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
        space.newton[DESIGN, count] = point.design[arc]
        space.newton[DUAL, count] = model.stride * point.capacity_dual[arc]
        space.newton[CAPACITY, count] = model.capacity[arc]
        space.newton[IS_FREE, count] = point.state[arc] != OPEN
        space.live[count], count = arc, count + 1
        tail, head = model.tail[arc], model.head[arc]
        for lane in range(0, space.step.shape[1], LANES):
            gain = gain_of(
                model, point.potential, space.prices, arc, lane, point.capacity_dual[arc]
            )
            weight = if_above(
                larger(magnitude_of(load(point.share, arc, lane)), gain), zero, one, idle
            )
            store(space.step, tail, lane, load(space.step, tail, lane) + weight)
            store(space.step, head, lane, load(space.step, head, lane) + weight)
    space.live[-1] = count
    length = spread(point.scalars[DAMPING] * tuning.potential_step / model.stride)
    for node in range(len(space.step)):
        for lane in range(0, space.step.shape[1], LANES):
            store(space.step, node, lane, length / load(space.step, node, lane))
    point.scalars[WORK] += 0.5 * count * (1 + model.weight.size / LANES)
