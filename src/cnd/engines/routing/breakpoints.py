"""The assets' step cost functions, in the shape that kernels take.

These only steer a search. Its plan is costed by the assets themselves.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.normal_form.columns import starts
from cnd.normal_form.form import Form
from cnd.normal_form.step_costs import Installation, StepCost
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.problem import Purchase

# Modules are listed up to this many of the largest. From there on the best one repeats.
_LISTED_MODULES = 3
# Capacity that is sold in any amount comes in steps of this share of the total demand.
_FINEST_STEP = 1e-7
# A load of so many times a size no longer fits into it, and nor does the least load into nothing.
JUST_TOO_MUCH, LEAST_LOAD = 1 + 4 * FIT, 1e-300


class Breakpoints(NamedTuple):
    first: Integers  # Asset a has those from first[a] up to first[a + 1].
    capacity: Floats
    cost: Floats
    # By asset: the module that repeats above its last breakpoint. A capacity of 0 is none.
    repeat_capacity: Floats
    repeat_cost: Floats


class Step(NamedTuple):
    """The breakpoints below and above a load. Above the last, `high` is infinite."""

    low: float
    low_cost: float
    high: float
    high_cost: float


def breakpoints_of(form: Form) -> Breakpoints:
    assets, terms = form.assets, form.assets.terms
    cost = assets.over_options(np.add, assets.options.cost, 0.0) + terms.setup_cost
    # There may be a million assets with one size or none, so those are listed all at once.
    is_charge = (assets.option_count == 1) & ~assets.repeats & ~terms.must_build
    is_charge &= (cost > 0) & (assets.largest_option > 0)
    others = np.flatnonzero((assets.option_count > 0) & ~is_charge)
    reach = np.minimum(terms.existing + _LISTED_MODULES * assets.largest_option, form.total)
    reach[terms.purchase == Purchase.ANY_AMOUNT] = _FINEST_STEP * form.total
    listed = [_listed(assets.step_cost(one), float(reach[one])) for one in others.tolist()]
    sizes = 1 + is_charge
    sizes[others] = [len(points) for points, _ in listed]
    first, repeats = starts(sizes), np.zeros((2, len(assets)))
    capacities, costs = np.repeat(terms.existing, sizes), np.zeros(first[-1])
    capacities[first[:-1][is_charge] + 1] += assets.largest_option[is_charge]
    costs[first[:-1][is_charge] + 1] = cost[is_charge]
    for asset, (points, repeat) in zip(others.tolist(), listed, strict=True):
        own = slice(first[asset], first[asset + 1])
        costs[own], capacities[own], _ = zip(*points, strict=True)
        repeats[:, asset] = repeat
    return Breakpoints(first, capacities, costs, repeats[0].copy(), repeats[1].copy())


@lru_cache(maxsize=4096)
def _listed(step_cost: StepCost, reach: float) -> tuple[list[Installation], tuple[float, float]]:
    """The breakpoints up to `reach`, and the capacity and the cost of what repeats."""
    if step_cost.purchase == Purchase.ONE_SIZE or not step_cost.useful:
        return step_cost.breakpoints(reach), (0.0, 0.0)
    best, existing = step_cost.useful[0], step_cost.existing
    if step_cost.purchase == Purchase.MODULES:
        return step_cost.breakpoints(reach), (best.capacity, best.cost)
    first = Installation(step_cost.setup_cost + reach * best.rate(), existing + reach)
    return [Installation(0.0, existing), first], (reach, reach * best.rate())


def steps_at(breakpoints: Breakpoints, loads: Floats) -> Floats:
    """The four numbers of `Step`, each by asset."""
    steps = np.zeros((4, len(loads)))
    _fill_steps(breakpoints, np.array(loads, float), steps)
    return steps


def steps_above(breakpoints: Breakpoints, sizes: Floats) -> Floats:
    """Return the steps that lead up from these sizes, in the shape of `steps_at`."""
    return steps_at(breakpoints, np.maximum(sizes * JUST_TOO_MUCH, LEAST_LOAD))


def sizes_for(breakpoints: Breakpoints, loads: Floats, least_share: Floats | float = 0.0) -> Floats:
    """The size that holds each load; or the one below, for a load not this far up the step."""
    low, _, high, _ = steps_at(breakpoints, loads)
    is_below = loads - low < least_share * np.minimum(high - low, 1e300)
    return np.where((high == np.inf) | is_below, low, high)


def typical_step(form: Form, breakpoints: Breakpoints, loads: Floats) -> float:
    """The median cost of the loads' last steps; or, if nothing is bought, a trip's on an arc."""
    _, low_cost, _, high_cost = steps_at(breakpoints, loads)
    rises = high_cost - low_cost
    if len(rises := rises[(rises > 0) & (rises < np.inf)]):
        return float(np.median(rises))
    costs, trips = form.unit_cost[form.unit_cost < np.inf], form.trips
    return float(costs.sum() / max(len(costs), 1) * (trips.demand * trips.weight).mean()) or 1.0


@kernel
def _fill_steps(breakpoints: Breakpoints, loads: Floats, steps: Floats) -> None:
    for asset in range(len(loads)):
        step = step_at(breakpoints, asset, loads[asset])
        steps[0, asset], steps[1, asset], steps[2, asset], steps[3, asset] = step


@kernel
def step_at(breakpoints: Breakpoints, asset: int, load: float) -> Step:
    point, last = breakpoints.first[asset], breakpoints.first[asset + 1] - 1
    need, capacity, cost = load * (1 - FIT), breakpoints.capacity, breakpoints.cost
    lift = lift_cost = 0.0
    if need > capacity[last]:
        if breakpoints.repeat_capacity[asset] == 0:
            return Step(capacity[last], cost[last], np.inf, np.inf)
        count = np.ceil((need - capacity[last]) / breakpoints.repeat_capacity[asset])
        lift, lift_cost = (
            count * breakpoints.repeat_capacity[asset],
            count * breakpoints.repeat_cost[asset],
        )
    below = point
    while point < last and capacity[point] + lift < need:
        below, point = point, point + 1
    return Step(
        capacity[below] + lift,
        cost[below] + lift_cost,
        capacity[point] + lift,
        cost[point] + lift_cost,
    )
