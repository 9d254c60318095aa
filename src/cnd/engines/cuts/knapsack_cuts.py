"""Inequalities on y alone, from the fact that a cutset must carry its demand: sum u y >= d.

Each function takes the capacities u, the point y and the demand d, and returns the weights w and
the right-hand side r of an inequality sum w y >= r that every feasible design meets.

The demand is first lowered by a margin, and no capacity counts for more than the demand. So the
rounding errors in any sum of capacities are smaller than that margin.
"""

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.engines.cuts.tolerances import (
    CLOSED_LEVEL,
    LARGEST_QUOTIENT,
    LEAST_REMAINDER,
    MARGIN,
    OPEN_LEVEL,
)
from cnd.problem.arrays import Flags, Floats

_SAFETY = 1 - 10 * MARGIN
# A rounding complements the arcs whose y is above one of these levels.
_COMPLEMENTED_LEVELS = (np.inf, 0.9, 0.5)
_NEARLY_OPEN = 0.9  # A cardinality inequality starts with the arcs above this taken as open.
_IN_SUPPORT = 1e-6
_WEIGHT_AN_ARC = 4  # Lifting gives up at a greater mean weight.


def fewest_arcs(capacity: Floats, demand: float) -> int:
    """One more than there are, if all of them do not suffice."""
    sums = np.append(0.0, np.sort(capacity)[::-1]).cumsum()
    return int(np.searchsorted(sums, demand * _SAFETY))


@allocating_kernel
def violation(weight: Floats, rhs: float, design: Floats) -> float:
    """The distance from the point to the inequality."""
    norm = np.sqrt((weight * weight).sum())
    return (rhs - (weight * design).sum()) / norm if norm else 0.0


@allocating_kernel
def rounded_cutset(capacity: Floats, design: Floats, demand: float) -> tuple[Floats, float]:
    """Mixed-integer rounding, with the best divisor, and nearly open arcs complemented."""
    best, best_rhs, best_efficacy = np.zeros(len(design)), 0.0, 0.0
    capacity = np.minimum(capacity, demand)
    is_divisor = (design > CLOSED_LEVEL) & (design < 1 - CLOSED_LEVEL)
    for threshold in _COMPLEMENTED_LEVELS:
        flipped = design > threshold
        signed = np.where(flipped, -capacity, capacity)
        rest = demand * _SAFETY - capacity[flipped].sum()
        for divisor in capacity[is_divisor & (capacity * LARGEST_QUOTIENT > demand)]:
            fraction = rest / divisor - np.floor(rest / divisor)
            if fraction < LEAST_REMAINDER:
                continue
            whole = np.floor(signed / divisor)
            weight = np.abs(whole + np.minimum((signed / divisor - whole) / fraction, 1.0))
            least, complemented = np.ceil(rest / divisor), weight[flipped].sum()
            rhs = least + complemented - MARGIN * (abs(least) + complemented)
            weight = np.minimum(weight, max(rhs, 0.0))
            efficacy = violation(weight, rhs, design)
            if efficacy > best_efficacy:
                best, best_rhs, best_efficacy = weight, rhs, efficacy
    return best, best_rhs


@allocating_kernel
def lifted_cover(capacity: Floats, design: Floats, demand: float) -> tuple[Floats, float]:
    """A cover is a set of arcs that the others cannot do without: one of them must open."""
    outside, room = np.zeros(len(design), np.bool_), demand * _SAFETY
    for arc in np.argsort(np.where(design > OPEN_LEVEL, -np.inf, -design / capacity)):
        if design[arc] > _IN_SUPPORT and capacity[arc] < room:
            outside[arc], room = True, room - capacity[arc]
    return _lift(capacity, design, demand, ~outside & (design > _IN_SUPPORT), outside)


@allocating_kernel
def minimum_cardinality(capacity: Floats, design: Floats, demand: float) -> tuple[Floats, float]:
    """Of the fractional arcs, at least as many must open as the largest of them would need."""
    is_open = design > _NEARLY_OPEN
    return _lift(capacity, design, demand, ~is_open & (design > _IN_SUPPORT), is_open)


@allocating_kernel
def _lift(
    capacity: Floats, design: Floats, demand: float, seed: Flags, taken_open: Flags
) -> tuple[Floats, float]:
    """Count the seed's arcs, with `taken_open` open and the rest closed; then free those exactly.

    most[w] is the largest capacity that the arcs freed so far give for a weight of at most w.
    """
    weight, most = np.zeros(len(design)), np.zeros(_WEIGHT_AN_ARC * len(design) + 2)
    capacity = np.minimum(capacity, demand)
    need = demand * _SAFETY - capacity[taken_open].sum()
    for arc in np.flatnonzero(seed):
        weight[arc] = 1
        _admit(most, 1, capacity[arc])
    if need <= 0 or most[-1] < need:
        return np.zeros(len(design)), 0.0
    rhs = np.searchsorted(most, need)
    for arc in np.argsort(design + 2 * ~taken_open):
        if taken_open[arc]:
            need += capacity[arc]
            # Where the others cannot replace the arc, any weight is valid for now.
            lifted = max(np.searchsorted(most, need) if most[-1] >= need else rhs + 1, rhs)
            weight[arc], rhs = lifted - rhs, lifted
            if rhs >= len(most):
                return np.zeros(len(design)), 0.0
        elif not seed[arc]:
            weight[arc] = max(rhs - np.searchsorted(most, need - capacity[arc]), 0)
        else:
            continue
        _admit(most, int(weight[arc]), capacity[arc])
    return weight, float(rhs)


@allocating_kernel
def _admit(most: Floats, weight: int, capacity: float) -> None:
    for total in range(len(most) - 1, weight - 1, -1):
        most[total] = max(most[total], most[total - weight] + capacity)


FAMILIES = {"cutset": rounded_cutset, "cover": lifted_cover, "cardinality": minimum_cardinality}
