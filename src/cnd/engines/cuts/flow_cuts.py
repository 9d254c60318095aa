"""Inequalities on flows and y, from the flow of some commodities across a cutset.

With x the flow of those commodities on an arc, b its bound and d their net demand across the cut,

    sum(leaving) x - sum(entering) x = d,    0 <= x <= b y.

Each function takes that balance as "sum of sign * x = d" and returns the weights on x and on y, and
the right-hand side, of an inequality ">=". An error in b or d moves a side by no more than its own
size, so each side is lowered by a margin on their sum.
"""

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.engines.cuts.tolerances import CLOSED_LEVEL, LARGEST_QUOTIENT, LEAST_REMAINDER, MARGIN
from cnd.problem.arrays import Flags, Floats

# A pack has the arcs whose y is above one of these levels, and whose flow fills a share of b y.
_PACK_LEVELS, _LEAST_FILL = (0.999, 0.7, 0.4), 0.5
_DIVISORS = 8  # The largest bounds of fractional arcs are tried, and a divisor just above all.
_JUST_ABOVE = 1.001
_TIE = 1e-9  # Terms that differ by a smaller share of b are equal, and the sparser one is taken.


@allocating_kernel
def flow_norm(on_flow: Floats, on_design: Floats, bound: Floats) -> float:
    """The length of the weights, with each flow counted as a share of its bound."""
    return np.sqrt(((on_flow * bound) ** 2).sum() + (on_design**2).sum())


@allocating_kernel
def network_cutset(
    sign: Floats, bound: Floats, flow: Floats, design: Floats, demand: float
) -> tuple[Floats, Floats, float]:
    """The single-arc inequality of a fractional arc, in either direction across the cut.

    If the arc is open, it and some arcs beside it carry at most the demand and all that comes back.
    If it is closed, those beside it carry at most their bounds.
    """
    best, best_efficacy = (np.zeros(len(sign)), np.zeros(len(sign)), 0.0), 0.0
    margin = MARGIN * (abs(demand) + bound.sum())
    for arc in np.flatnonzero((design > CLOSED_LEVEL) & (design < 1 - CLOSED_LEVEL)):
        beside = (sign == sign[arc]) & (flow > (1 - design[arc]) * bound)
        beside[arc] = False
        back = sign != sign[arc]
        # The flow back counts by its bound where that gives less.
        bounded = back & (bound * design[arc] < flow)
        on_flow, on_design = 1.0 * (back & ~bounded) - 1.0 * beside, np.zeros(len(sign))
        on_flow[arc] = -1.0
        on_design[arc] = sign[arc] * demand + bound[bounded].sum() - bound[beside].sum()
        rhs = -bound[beside].sum() - margin
        efficacy = _efficacy(on_flow, on_design, rhs, bound, flow, design)
        if efficacy > best_efficacy:
            best, best_efficacy = (on_flow, on_design, rhs), efficacy
    return best


@allocating_kernel
def flow_cover(
    sign: Floats, bound: Floats, flow: Floats, design: Floats, demand: float
) -> tuple[Floats, Floats, float]:
    """Arcs that together exceed the demand, so cannot all be full: a pack of the reverse flow."""
    return flow_pack(-sign, bound, flow, design, -demand)


@allocating_kernel
def flow_pack(
    sign: Floats, bound: Floats, flow: Floats, design: Floats, demand: float
) -> tuple[Floats, Floats, float]:
    """Arcs that together fall short of the demand, and what must then cross the others.

    The inequality is lifted to the other arcs by mixed-integer rounding.
    """
    best, best_efficacy = (np.zeros(len(sign)), np.zeros(len(sign)), 0.0), 0.0
    size = abs(demand) + bound.sum()
    is_divisor = (design > CLOSED_LEVEL) & (design < 1 - CLOSED_LEVEL)
    divisors = np.unique(bound[is_divisor & (bound * LARGEST_QUOTIENT > size)])
    for threshold in _PACK_LEVELS:
        pack = (design > threshold) & (flow > _LEAST_FILL * bound * design)
        rest = demand - (sign * bound)[pack].sum()
        for divisor in np.append(divisors[-_DIVISORS:], max(bound.max(), abs(rest)) * _JUST_ABOVE):
            remainder = rest - divisor * np.floor(rest / divisor)
            if not LEAST_REMAINDER * divisor < remainder < divisor / _JUST_ABOVE:
                continue
            on_flow, on_design, rhs = _round(
                sign, bound, flow, design, pack, rest, divisor, remainder
            )
            rhs -= MARGIN * size
            efficacy = _efficacy(on_flow, on_design, rhs, bound, flow, design)
            if efficacy > best_efficacy:
                best, best_efficacy = (on_flow, on_design, rhs), efficacy
    return best


@allocating_kernel
def _efficacy(
    on_flow: Floats, on_design: Floats, rhs: float, bound: Floats, flow: Floats, design: Floats
) -> float:
    norm = flow_norm(on_flow, on_design, bound)
    return (rhs - (on_flow * flow).sum() - (on_design * design).sum()) / norm if norm else 0.0


@allocating_kernel
def _round(
    sign: Floats,
    bound: Floats,
    flow: Floats,
    design: Floats,
    pack: Flags,
    rest: float,
    divisor: float,
    remainder: float,
) -> tuple[Floats, Floats, float]:
    on_flow, on_design = np.zeros(len(sign)), np.zeros(len(sign))
    rhs = remainder * np.ceil(rest / divisor)
    for arc in range(len(sign)):
        # With x = b y - slack, the arc enters the balance as a multiple of y, or of 1 - y.
        multiple = -sign[arc] * bound[arc] if pack[arc] else sign[arc] * bound[arc]
        whole = np.floor(multiple / divisor)
        rounded = remainder * whole + min(multiple - divisor * whole, remainder)
        if pack[arc]:
            on_design[arc], rhs = -rounded, rhs - rounded
            if sign[arc] < 0:
                on_design[arc], on_flow[arc] = on_design[arc] + bound[arc], -1.0
        elif sign[arc] > 0:
            if flow[arc] < rounded * design[arc] - _TIE * bound[arc]:
                on_flow[arc] = 1.0
            else:
                on_design[arc] = rounded
        elif (rounded + bound[arc]) * design[arc] < flow[arc] - _TIE * bound[arc]:
            on_design[arc], on_flow[arc] = rounded + bound[arc], -1.0
    return on_flow, on_design, rhs


FAMILIES = {"flow_cover": flow_cover, "flow_pack": flow_pack, "network_cutset": network_cutset}
