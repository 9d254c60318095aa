"""The audit's compiled loop: the Lagrangian bound of each node, and the boxes that it leads to.

For any potentials p, and prices t, m >= 0 on capacities and cuts, every design costs at least

    sum_k d_k (p[destination] - p[origin]) + sum_c m_c rhs_c + the sum over its arcs of
    `reduced_cost`,

where an arc's reduced cost is the least that it and its flows add to the Lagrangian.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers, Singles

SHUT, BUILT, UNDECIDED = 0, 1, 2
# In place of the arc that a node is split on.
PRUNED, LEAF = -1, -2
# What `follow` and `leave` return.
GOING_ON, FINISHED, AT_LEAF, FAULTY = range(4)
_UNIT_ROUNDOFF = 2.0**-53


class Data(NamedTuple):
    tail: Integers
    head: Integers
    is_two_way: Flags
    fixed_cost: Floats
    most_load: Floats
    unit_cost: Floats  # By arc and commodity.
    most_flow: Floats  # By commodity: one row, or one an arc.
    origin: Integers
    destination: Integers
    demand: Floats


class Cuts(NamedTuple):
    rhs: Floats
    # Each start says, by cut, where its terms begin in the arrays that follow.
    design_start: Integers
    design_arc: Integers
    design_weight: Floats
    flow_start: Integers
    flow_arc: Integers
    flow_sign: Floats
    member_start: Integers
    member: Integers  # The commodities.


class Walk(NamedTuple):
    """The box in hand, and by depth each split above it, with its other half."""

    box: NDArray[np.int8]
    split_boxes: NDArray[np.int8]
    split_arc: Integers
    half_way: Integers  # The state of that arc in the other half.
    half_bound: Floats
    is_done: Flags
    depth: Integers
    bound: Floats  # Of the box in hand.
    closed: Floats  # The least bound of the designs that fixings have excluded.
    reduced_cost: Floats
    # By arc: what the cuts pay for its y, the prices of those that have its flow, and what these
    # pay each commodity.
    paid: Floats
    flow_prices: Floats
    bonus: Floats
    gain: Floats


@cached_njit(nogil=True)
def follow(
    data: Data,
    cuts: Cuts,
    walk: Walk,
    count: int,
    potentials: Singles,
    capacity_duals: Floats,
    multipliers: Floats,
    cut_counts: Integers,
    kept: NDArray[np.int8],
    arcs: Integers,
    first_ways: Integers,
) -> int:
    """Each entry has a node's duals, the box that the solver kept of it, and how that was split."""
    nodes, outcome = len(potentials) // len(arcs), GOING_ON
    for entry in range(count):
        potential, arc = potentials[entry * nodes : (entry + 1) * nodes], arcs[entry]
        multiplier = multipliers[entry, : min(cut_counts[entry], len(cuts.rhs))]
        bound = _bound(data, cuts, walk, potential, capacity_duals[entry], multiplier)
        walk.bound[0] = max(walk.bound[0], bound)
        if outcome != GOING_ON or not _narrow(data, walk, kept[entry], bound):
            return FAULTY
        if arc == PRUNED:
            outcome = leave(walk)
        elif arc == LEAF:
            outcome = AT_LEAF
        elif not _split(walk, arc, first_ways[entry] == BUILT):
            return FAULTY
    return outcome


@cached_njit(nogil=True)
def leave(walk: Walk) -> int:
    """Go on to the nearest half that is not done. Two that are done count as one box again."""
    while walk.depth[0] and walk.is_done[walk.depth[0] - 1]:
        walk.depth[0] -= 1
        walk.bound[0] = min(walk.bound[0], walk.half_bound[walk.depth[0]])
    if not walk.depth[0]:
        return FINISHED
    level = walk.depth[0] - 1
    for arc in range(len(walk.box)):
        walk.box[arc] = walk.split_boxes[level, arc]
    walk.box[walk.split_arc[level]] = walk.half_way[level]
    walk.half_way[level], walk.is_done[level] = 1 - walk.half_way[level], True
    walk.bound[0], walk.half_bound[level] = walk.half_bound[level], walk.bound[0]
    return GOING_ON


@cached_njit(nogil=True)
def _split(walk: Walk, arc: int, builds_first: bool) -> bool:
    level = walk.depth[0]
    if not 0 <= arc < len(walk.box) or walk.box[arc] != UNDECIDED or level == len(walk.is_done):
        return False
    for other in range(len(walk.box)):
        walk.split_boxes[level, other] = walk.box[other]
    walk.split_arc[level], walk.half_bound[level], walk.is_done[level] = arc, walk.bound[0], False
    walk.box[arc], walk.half_way[level] = builds_first, not builds_first
    walk.depth[0] += 1
    return True


@cached_njit(nogil=True)
def _narrow(data: Data, walk: Walk, kept: NDArray[np.int8], bound: float) -> bool:
    """Close the designs that the solver's fixings leave out, at the bound that they have."""
    for arc in range(len(kept)):
        if kept[arc] == walk.box[arc]:
            continue
        if walk.box[arc] != UNDECIDED or (kept[arc] != SHUT and kept[arc] != BUILT):
            return False
        walk.box[arc] = kept[arc]
        if kept[arc] == SHUT or data.fixed_cost[arc] > 0:  # Building for nothing does no harm.
            penalty = walk.reduced_cost[arc] if kept[arc] == SHUT else -walk.reduced_cost[arc]
            excluded = bound + penalty if penalty > 0 else bound
            walk.closed[0] = min(walk.closed[0], max(walk.bound[0], excluded))
    return True


@cached_njit(nogil=True)
def _bound(
    data: Data,
    cuts: Cuts,
    walk: Walk,
    potential: Singles,
    capacity_dual: Floats,
    multiplier: Floats,
) -> float:
    """Less its rounding errors. Prices below 0 count as 0."""
    roundoff = 2 * (len(data.demand) + len(walk.box) + len(multiplier) + 4) * _UNIT_ROUNDOFF
    total = magnitude = 0.0
    for commodity in range(len(data.demand)):
        rise = np.float64(potential[data.destination[commodity], commodity])
        rise -= np.float64(potential[data.origin[commodity], commodity])
        total += data.demand[commodity] * rise
        magnitude += data.demand[commodity] * abs(rise)
    walk.paid[:], walk.flow_prices[:] = 0.0, 0.0
    for cut, price in enumerate(multiplier):
        if price > 0:
            total += price * cuts.rhs[cut]
            magnitude += price * abs(cuts.rhs[cut])
            _pay(cuts, walk, cut, price)
    for arc in range(len(walk.box)):
        if walk.box[arc] != SHUT:
            price, noise = max(capacity_dual[arc], 0.0), roundoff * walk.flow_prices[arc]
            earned = _earnings(data, walk, potential, arc, price - noise, roundoff)
            earned += walk.paid[arc] + price * data.most_load[arc]
            walk.reduced_cost[arc] = data.fixed_cost[arc] * (1 - roundoff) - earned * (1 + roundoff)
            if walk.box[arc] == BUILT or not walk.reduced_cost[arc] > 0:
                total += walk.reduced_cost[arc]
                magnitude += abs(walk.reduced_cost[arc])
    return total - roundoff * magnitude if np.isfinite(magnitude) else -np.inf


@cached_njit(nogil=True)
def _pay(cuts: Cuts, walk: Walk, cut: int, price: float) -> None:
    for term in range(cuts.design_start[cut], cuts.design_start[cut + 1]):
        walk.paid[cuts.design_arc[term]] += price * cuts.design_weight[term]
    for term in range(cuts.flow_start[cut], cuts.flow_start[cut + 1]):
        arc = cuts.flow_arc[term]
        if not walk.flow_prices[arc]:
            walk.bonus[arc, :] = 0.0
        walk.flow_prices[arc] += price
        for place in range(cuts.member_start[cut], cuts.member_start[cut + 1]):
            walk.bonus[arc, cuts.member[place]] += price * cuts.flow_sign[term]


@cached_njit(nogil=True)
def _earnings(
    data: Data, walk: Walk, potential: Singles, arc: int, price: float, roundoff: float
) -> float:
    """The most that flows can take off the Lagrangian on the arc."""
    at_tail, at_head, gain = potential[data.tail[arc]], potential[data.head[arc]], walk.gain
    costs, bonus, has_bonus = data.unit_cost[arc], walk.bonus[arc], walk.flow_prices[arc] > 0
    backwards = -1.0 if data.is_two_way[arc] else 1.0
    for commodity in range(len(gain)):
        rise = np.float64(at_head[commodity]) - np.float64(at_tail[commodity])
        rise = (backwards * rise if rise < 0 else rise) + roundoff * abs(rise)
        gain[commodity] = rise - price - costs[commodity] + (bonus[commodity] if has_bonus else 0.0)
    return _positive_part(gain, data.most_flow[min(arc, len(data.most_flow) - 1)])


@cached_njit(nogil=True, fastmath={"reassoc"})
def _positive_part(gain: Floats, amount: Floats) -> float:
    total = 0.0
    for commodity in range(len(gain)):
        total += amount[commodity] * (0.0 if gain[commodity] <= 0 else gain[commodity])
    return total


@cached_njit(nogil=True)
def distances(data: Data, nodes: int, length: Floats) -> Floats:
    """By Bellman and Ford's method. `length` is by arc and commodity."""
    reached = np.full((nodes, len(data.demand)), np.inf)
    for commodity, origin in enumerate(data.origin):
        reached[origin, commodity] = 0.0
    has_changed = True
    while has_changed:
        has_changed = False
        for arc in range(len(length)):
            start, end = data.tail[arc], data.head[arc]
            for _ in range(2 if data.is_two_way[arc] else 1):
                for commodity in range(len(data.demand)):
                    through = reached[start, commodity] + length[arc, commodity]
                    if through < reached[end, commodity]:
                        reached[end, commodity], has_changed = through, True
                start, end = end, start
    return reached
