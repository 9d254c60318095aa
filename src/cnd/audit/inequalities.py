"""Checking a cut against its derivation.

A group of commodities sends its net demand N out of a set of nodes. With b the most that it can put
on an arc, that gives

    sum(counted arcs out) b y - sum(counted arcs in) b y + v >= N,

where v >= 0 is its flow on the other arcs out, plus b y less its flow on each counted arc in. At
the star of one node, N is the group's whole demand, and v is that less its flow on the counted arcs
out. For any 0 <= r <= divisor, the function

    g(x) = r floor(x / divisor) + min(x mod divisor, r)

is subadditive, never falls and never rises faster than x. So it may be applied to each term of that
inequality, also after some y are written as 1 - (1 - y).

The bounds b, and a cut at a star, hold for flows without cycles. As no cost is negative, some
optimum has none.

A cut need hold only in the box that is being searched, where some y are 0 or 1.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.arithmetic import BUILT, SHUT, UNDECIDED, Cuts
from cnd.audit.ledger import Box
from cnd.errors import AuditError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance, two_way_arcs

_ROUNDING = 1e-11  # Of the sum of a cut's numbers.


class Claims(NamedTuple):
    """A row for each cut: weight y + (the flows in v) >= rhs. The audit lists the flows itself."""

    weight: Floats
    rhs: Floats
    is_star: Flags
    inside: Flags
    group: Flags
    is_counted: Flags
    is_complemented: Flags
    divisor: Floats
    remainder: Floats


def no_cuts() -> Cuts:
    numbers, places, start = np.zeros(0), np.zeros(0, np.int64), np.zeros(1, np.int64)
    return Cuts(numbers, start, places, numbers, start, places, numbers, start, places)


def with_claims(instance: Instance, box: Box, cuts: Cuts, claims: Claims) -> Cuts:
    """The cuts, and after them the claims, once those are checked."""
    at_tail, at_head = claims.inside[:, instance.tail], claims.inside[:, instance.head]
    is_star = claims.is_star[:, None]
    is_leaving, is_entering = at_tail & ~at_head, at_head & ~at_tail & ~is_star
    is_counted = claims.is_counted & (is_leaving | is_entering)
    fault = _fault_in_base(instance, claims)
    if fault := fault or _fault_in_rounding(instance, box, claims, is_counted):
        raise AuditError(f"a cut is not valid: {fault}")

    def extended(start: Integers, places: Integers, is_term: Flags) -> tuple[Integers, Integers]:
        ends = start[-1] + np.cumsum(np.count_nonzero(is_term, axis=1))
        return np.append(start, ends), np.append(places, _positions(is_term)[1])

    is_taken_off = is_counted & (is_entering | is_star)
    has_flow = (is_taken_off | (is_leaving & ~is_counted & ~is_star)) & (box != SHUT)
    has_weight = claims.weight > 0
    return Cuts(
        np.append(cuts.rhs, claims.rhs),
        *extended(cuts.design_start, cuts.design_arc, has_weight),
        np.append(cuts.design_weight, claims.weight[has_weight]),
        *extended(cuts.flow_start, cuts.flow_arc, has_flow),
        np.append(cuts.flow_sign, np.where(is_taken_off[has_flow], -1.0, 1.0)),
        *extended(cuts.member_start, cuts.member, claims.group),
    )


def _positions(flags: Flags) -> tuple[Integers, Integers]:
    """As `np.nonzero`, which is slow on a matrix."""
    return np.divmod(np.flatnonzero(flags), flags.shape[1])


def _fault_in_base(instance: Instance, claims: Claims) -> str | None:
    inside, is_star = claims.inside, claims.is_star
    if two_way_arcs(instance).any():
        return "it takes no account of two-way arcs"
    size = inside[is_star].sum(axis=1)
    if ((size != 1) & (size != instance.node_count - 1)).any():
        return "its arcs are not those of one node"
    return None


def _fault_in_rounding(
    instance: Instance, box: Box, claims: Claims, is_counted: Flags
) -> str | None:
    divisor, remainder, everyone = claims.divisor, claims.remainder, np.arange(len(claims.rhs))
    is_in_range = (remainder >= 0) & (remainder <= divisor) & (divisor > 0)
    if not (is_in_range.all() and (claims.weight >= 0).all()):
        return "its rounding is out of range"
    cut, arc = _positions(is_counted)

    def rounded(value: Floats, of: Integers) -> Floats:
        steps = np.floor(value / divisor[of])
        return remainder[of] * steps + np.minimum(value - steps * divisor[of], remainder[of])

    def by_cut(terms: Floats) -> Floats:
        return np.bincount(cut, terms, len(everyone)).astype(float)

    demand, is_flipped = claims.group @ instance.demand, claims.is_complemented[cut, arc]
    most, weight = np.minimum(instance.capacity[arc], demand[cut]), claims.weight[cut, arc]
    leaves = 1.0 * claims.inside[:, instance.origin] - claims.inside[:, instance.destination]
    net_demand = np.where(claims.is_star, demand, (claims.group * leaves) @ instance.demand)
    enters = claims.inside[cut, instance.head[arc]]
    multiple = np.where(enters, -most, most)
    due = np.where(is_flipped, -rounded(-multiple, cut), rounded(multiple, cut))
    proved = rounded(net_demand - by_cut(multiple * is_flipped), everyone)
    proved += by_cut(due * is_flipped)
    due += most * enters
    proved -= by_cut(due * (box[arc] == BUILT))
    claimed, tolerance = claims.rhs + demand * claims.is_star, _ROUNDING * (demand + by_cut(most))
    # An arc that meets the side alone needs no more weight, unless a flow into the set can make
    # the other terms negative. Any other shortfall comes off the side.
    enough = np.where(by_cut(enters.astype(float)) > 0, np.inf, claimed - tolerance / 1000)
    is_short = (box[arc] == UNDECIDED) & (weight < enough[cut])
    shortfall = by_cut(np.maximum(due - weight, 0) * is_short)
    return None if (claimed <= proved - shortfall - tolerance).all() else "its side is too high"
