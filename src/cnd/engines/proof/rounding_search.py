"""The deepest rounding on one set of nodes: its commodities and counted arcs are chosen in turn.

`cuts.py` says what the words mean.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import LANES, if_above, load, spread, store, total, vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import FREE
from cnd.engines.proof.cuts import Recipes, rounded
from cnd.engines.proof.relaxation import WORK, Model, Point
from cnd.problem.arrays import Flags, Floats, Integers, Singles

_TURNS = 3
FRACTIONAL = 0.02  # The least distance of such a y from 0 and 1.
_COMPLEMENTED_LEVELS = (2.0, 0.98, 0.5)
_MOST_DIVISORS = 6
JUST_ABOVE = 1.001
_REMAINDERS = (0.02, 0.995)  # Of the divisor: the range that gives a useful cut.
_LEAST_VIOLATION = (0.02, 0.004)  # Of the remainder, and of the divisor.
TIE = 1e-3  # Of the remainder. An arc whose two terms are as near gets the one without flow.
_COUNTED_CHANCE = (0.3, 0.9)
_NATURAL_THRESHOLD_CHANCE = 0.6
_THRESHOLDS = (0.02, 0.98)
_NUDGE = 0.01  # Of the divisor, for the slope of the violation in the remainder.
# Depth is measured as the primal-dual method would: y weighs this share of its capacity.
INERTIA = 0.3


class Crossing(NamedTuple):
    """The arcs with flow that leave the set in hand, by their place in `arc`."""

    arc: Integers
    size: Integers
    is_counted: Flags
    flow: Floats  # Of the group.
    reach: Floats
    eligible: Singles  # The demands that may be in the group.
    group: Singles


class Rounding(NamedTuple):
    efficacy: float
    violation: float
    divisor: float
    remainder: float
    level: float  # Counted arcs above this y are complemented.


class Finds(NamedTuple):
    """The deepest cuts so far."""

    efficacy: Floats
    recipes: Recipes


def new_crossing(model: Model) -> Crossing:
    arcs, commodities = len(model.tail), len(model.demand)
    return Crossing(
        np.zeros(arcs, np.int64),
        np.zeros(1, np.int64),
        np.zeros(arcs, np.bool_),
        np.zeros(arcs),
        np.zeros(arcs),
        vector_rows(1, commodities),
        vector_rows(1, commodities),
    )


@inline_kernel
def useful_remainder(rest: float, divisor: float) -> float:
    """Return the remainder of rest / divisor, or 0 if rounding by it would give no useful cut."""
    remainder = rest - divisor * np.floor(rest / divisor)
    return remainder if _REMAINDERS[0] * divisor < remainder < _REMAINDERS[1] * divisor else 0.0


@inline_kernel
def beats_slot(rounding: Rounding, finds: Finds, slot: int) -> bool:
    """Whether its cut is violated enough to keep, and deeper than the one in the slot."""
    least = max(_LEAST_VIOLATION[0] * rounding.remainder, _LEAST_VIOLATION[1] * rounding.divisor)
    return rounding.efficacy > finds.efficacy[slot] and rounding.violation > least


@kernel
def search_roundings(
    model: Model,
    point: Point,
    crossing: Crossing,
    inside: Flags,
    is_star: bool,
    finds: Finds,
    slot: int,
    tries: int,
    stream: Stream,
) -> float:
    """Return the greatest efficacy, violated or not. A cut that beats the slot's replaces it."""
    best_efficacy = -np.inf
    for attempt in range(tries):
        low, high = _COUNTED_CHANCE
        chance, opened = (low + (high - low) * uniform(stream) if attempt else 1.0), 0.0
        for place in range(crossing.size[0]):
            crossing.is_counted[place] = uniform(stream) < chance
            opened += crossing.is_counted[place] * point.design[crossing.arc[place]]
        threshold = uniform(stream)
        if uniform(stream) < _NATURAL_THRESHOLD_CHANCE:
            threshold = opened - np.floor(opened - FRACTIONAL)
        last = -np.inf
        for _ in range(_TURNS):
            demand = _choose_group(model, point, crossing, is_star, threshold)
            rounding = _best_rounding(model, point, crossing, is_star, demand)
            if not rounding.efficacy > last:
                break
            last, best_efficacy = rounding.efficacy, max(best_efficacy, rounding.efficacy)
            threshold = _choose_counted(point, crossing, is_star, demand, rounding)
            if beats_slot(rounding, finds, slot):
                finds.efficacy[slot], finds.recipes.is_star[slot] = rounding.efficacy, is_star
                _keep(model, point, crossing, inside, finds.recipes, slot, rounding)
    return best_efficacy


@kernel
def _choose_group(
    model: Model, point: Point, crossing: Crossing, is_star: bool, threshold: float
) -> float:
    """The commodities that send more than this share over the counted arcs. Return their demand."""
    arcs, width = crossing.arc[: crossing.size[0]], point.share.shape[1]
    least, zero = spread(min(max(threshold, _THRESHOLDS[0]), _THRESHOLDS[1])), spread(0.0)
    demands = zero
    for lane in range(0, width, LANES):
        share = zero
        for place, arc in enumerate(arcs):
            if crossing.is_counted[place] == is_star:
                share = share + load(point.share, arc, lane)
        share = share if is_star else spread(1.0) - share
        members = if_above(share, least, load(crossing.eligible, 0, lane), zero)
        store(crossing.group, 0, lane, members)
        demands = demands + members
    demand = total(demands)
    for place, arc in enumerate(arcs):
        flow = zero
        for lane in range(0, width, LANES):
            flow = flow + load(point.share, arc, lane) * load(crossing.group, 0, lane)
        crossing.flow[place], crossing.reach[place] = total(flow), min(model.capacity[arc], demand)
    point.scalars[WORK] += 10 + len(arcs) * (8 + 0.4 * width / LANES)
    return demand


@kernel
def _best_rounding(
    model: Model, point: Point, crossing: Crossing, is_star: bool, demand: float
) -> Rounding:
    best, last_rest, count = Rounding(-np.inf, 0.0, 0.0, 0.0, 0.0), np.inf, crossing.size[0]
    for level in _COMPLEMENTED_LEVELS:
        rest, largest = _rest(point, crossing, demand, level), 0.0
        if rest == last_rest:
            continue
        last_rest, tried = rest, 0
        for place in range(count + 1):
            divisor = JUST_ABOVE * largest
            if place < count:
                if not crossing.is_counted[place]:
                    continue
                divisor, design = crossing.reach[place], point.design[crossing.arc[place]]
                largest = max(largest, divisor)
                if tried == _MOST_DIVISORS or not FRACTIONAL < design < 1 - FRACTIONAL:
                    continue
                tried += 1
            remainder = useful_remainder(rest, divisor)
            if remainder:
                rhs = remainder * np.ceil(rest / divisor) - is_star * demand
                rounding = Rounding(0.0, rhs, divisor, remainder, level)
                rounding = _measured(model, point, crossing, is_star, rounding)
                best = rounding if rounding.efficacy > best.efficacy else best
    return best


@inline_kernel
def _measured(
    model: Model, point: Point, crossing: Crossing, is_star: bool, rounding: Rounding
) -> Rounding:
    """Its violation starts as the right-hand side. Each arc takes off the smaller of its terms."""
    violation, norm = rounding.violation, TIE * rounding.remainder
    for place in range(crossing.size[0]):
        arc = crossing.arc[place]
        weight, term = _design_term(point, crossing, place, rounding, rounding.remainder)
        is_counted = _counts(crossing, is_star, place, rounding, term)
        violation -= (term if is_counted else crossing.flow[place]) - is_star * crossing.flow[place]
        if is_counted and point.state[arc] == FREE:
            norm += weight * weight / (INERTIA * model.capacity[arc])
        if is_counted == is_star:
            norm += INERTIA * crossing.reach[place]
    _, _, divisor, remainder, level = rounding
    return Rounding(violation / np.sqrt(norm), violation, divisor, remainder, level)


@kernel
def _choose_counted(
    point: Point, crossing: Crossing, is_star: bool, demand: float, rounding: Rounding
) -> float:
    """Return the share above which a commodity in the group would deepen the cut."""
    slope = np.ceil(_rest(point, crossing, demand, rounding.level) / rounding.divisor)
    nudge = _NUDGE * rounding.divisor
    for place in range(crossing.size[0]):
        term = _design_term(point, crossing, place, rounding, rounding.remainder)[1]
        nudged = _design_term(point, crossing, place, rounding, rounding.remainder + nudge)[1]
        was_counted = crossing.is_counted[place]
        is_counted = _counts(crossing, is_star, place, rounding, term)
        # One that is newly counted must not pass for complemented.
        crossing.is_counted[place] = is_counted and (
            was_counted or point.design[crossing.arc[place]] <= rounding.level
        )
        slope -= crossing.is_counted[place] * (nudged - term) / nudge
    return 1 - slope


@inline_kernel
def _rest(point: Point, crossing: Crossing, demand: float, level: float) -> float:
    for place in range(crossing.size[0]):
        if crossing.is_counted[place] and point.design[crossing.arc[place]] > level:
            demand -= crossing.reach[place]
    return demand


@inline_kernel
def _design_term(
    point: Point, crossing: Crossing, place: int, rounding: Rounding, remainder: float
) -> tuple[float, float]:
    """The arc's weight if it is counted, and what that adds to the left side at the point."""
    design, reach = point.design[crossing.arc[place]], crossing.reach[place]
    if crossing.is_counted[place] and design > rounding.level:
        design, reach = 1 - design, -reach
    weight = rounded(reach, rounding.divisor, remainder)
    return weight, weight * design


@inline_kernel
def _counts(crossing: Crossing, is_star: bool, place: int, rounding: Rounding, term: float) -> bool:
    tie = TIE * rounding.remainder
    return term <= 0 or term <= crossing.flow[place] + (-tie if is_star else tie)


@kernel
def _keep(
    model: Model,
    point: Point,
    crossing: Crossing,
    inside: Flags,
    finds: Recipes,
    slot: int,
    rounding: Rounding,
) -> None:
    finds.divisor[slot] = rounding.divisor
    for node in range(len(inside)):
        finds.inside[slot, node] = inside[node]
    for commodity in range(finds.group.shape[1]):
        finds.group[slot, commodity] = crossing.group[0, commodity] > 0
    for arc in range(len(model.tail)):
        finds.is_counted[slot, arc] = inside[model.tail[arc]] and not finds.is_star[slot]
    finds.is_complemented[slot, :] = False
    for place in range(crossing.size[0]):
        arc = crossing.arc[place]
        finds.is_counted[slot, arc] = crossing.is_counted[place]
        finds.is_complemented[slot, arc] = point.design[arc] > rounding.level
