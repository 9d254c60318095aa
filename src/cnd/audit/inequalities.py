"""Checking a cut against its derivation.

The arcs out of a set of nodes give: the sum of b y over the cut's arcs, plus a flow term v >= 0, is
at least the group's demand D. For any 0 <= r <= divisor, the function

    g(x) = r floor(x / divisor) + min(x mod divisor, r)

is subadditive, never falls and never rises faster than x. So it may be applied to each term of that
inequality, also after some y are written as 1 - (1 - y).

A cut at a star holds for flows without cycles. As no cost is negative, some optimum has none.
"""

from typing import Protocol

import numpy as np

from cnd.errors import AuditError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance, two_way_arcs

_ROUNDING = 1e-11  # Of the sum of a cut's numbers.


class Inequality(Protocol):
    """weight y[arcs] + or - (the flow of `group` on `flow_arcs`) >= side; minus at a star."""

    @property
    def arcs(self) -> Integers: ...
    @property
    def weight(self) -> Floats: ...
    @property
    def flow_arcs(self) -> Integers: ...
    @property
    def group(self) -> Flags: ...
    @property
    def rhs(self) -> float: ...
    @property
    def is_star(self) -> bool: ...
    @property
    def inside(self) -> Flags: ...
    @property
    def is_complemented(self) -> Flags: ...
    @property
    def divisor(self) -> float: ...
    @property
    def remainder(self) -> float: ...


def check_inequality(instance: Instance, cut: Inequality) -> None:
    if fault := _fault_in_base(instance, cut) or _fault_in_rounding(instance, cut):
        raise AuditError(f"a cut is not valid: {fault}")


def _fault_in_base(instance: Instance, cut: Inequality) -> str | None:
    inside, group = cut.inside, cut.group
    leaving = np.flatnonzero(inside[instance.tail] & ~inside[instance.head]).tolist()
    arcs, flow_arcs = cut.arcs.tolist(), cut.flow_arcs.tolist()
    if two_way_arcs(instance).any():
        return "it takes no account of two-way arcs"
    if cut.is_star:
        if int(inside.sum()) not in (1, len(inside) - 1) or not set(arcs) <= set(leaving):
            return "its arcs are not those of one node"
        return None if arcs == flow_arcs == sorted(set(arcs)) else "its flow is not on its arcs"
    if not (inside[instance.origin[group]].all() and not inside[instance.destination[group]].any()):
        return "a commodity of it need not cross it"
    return None if sorted(arcs + flow_arcs) == leaving else "it leaves out an arc that crosses it"


def _fault_in_rounding(instance: Instance, cut: Inequality) -> str | None:
    def rounded(value: Floats | float) -> Floats:
        steps = np.floor(value / cut.divisor)
        return cut.remainder * steps + np.minimum(value - steps * cut.divisor, cut.remainder)

    if not (0 <= cut.remainder <= cut.divisor > 0 and (cut.weight >= 0).all()):
        return "its rounding is out of range"
    demand, is_flipped = instance.demand[cut.group].sum(), cut.is_complemented
    most = np.minimum(instance.capacity[cut.arcs], demand)
    due = np.where(is_flipped, -rounded(-most), rounded(most))
    proved = rounded(demand - most[is_flipped].sum()) + due[is_flipped].sum()
    claimed = cut.rhs + (demand if cut.is_star else 0.0)
    tolerance = _ROUNDING * (demand + most.sum())
    # An arc that meets the side alone needs no more weight. Any other shortfall comes off the side.
    shortfall = np.maximum(due - cut.weight, 0)[cut.weight < claimed - tolerance / 1000].sum()
    return None if claimed <= proved - shortfall - tolerance else "its side is too high"
