"""Cuts that count the flow into a set too: flow packs and covers, in the words of `cuts.py`.

They matter where an arc holds less than one demand. A commodity that comes in by a full arc must
then go on by whole arcs, although the strong LP asks only for a fraction of them.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, below, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.lagrangian.knapsack_relaxation import FREE
from cnd.engines.proof.cuts import rounded
from cnd.engines.proof.relaxation import WORK, Model, Point
from cnd.engines.proof.rounding_search import (
    FRACTIONAL,
    INERTIA,
    JUST_ABOVE,
    TIE,
    Finds,
    Rounding,
    beats_slot,
    useful_remainder,
)
from cnd.problem.arrays import Flags, Floats, Integers

_MOST_NODES = 10  # In a set.
_CHANCE_OF_ONE = 0.5  # That the group is one commodity of the first arc, and not all of them.
_LEAST_SHARE = 0.02  # Of y, for a commodity to be on an arc.
# An arc is complemented if its y is above one of these, and its flow fills this share of b y.
_PACK_LEVELS, _LEAST_FILL = (0.98, 0.6, 0.3), 0.5
_TIGHT_PULL = 0.15  # Of an arc's flow: it draws its other end into the set, even if it is full.


class Border(NamedTuple):
    """The group, and the arcs in use that leave or enter the set in hand."""

    member: Integers
    flow: Floats  # By arc: of the group.
    arc: Integers
    way: Floats  # 1 for an arc that leaves, and -1 for one that enters.
    reach: Floats


class _Balance(NamedTuple):
    arcs: int
    members: int
    demand: float  # Of the group.
    net_demand: float  # What it must send out of the set.
    side: float  # 1 for the set itself, and -1 for the other nodes.


def new_border(model: Model) -> Border:
    arcs = len(model.tail)
    member, arc = np.zeros(len(model.demand), np.int64), np.zeros(arcs, np.int64)
    return Border(member, np.zeros(arcs), arc, np.zeros(arcs), np.zeros(arcs))


@kernel
def search_packs(
    model: Model,
    point: Point,
    border: Border,
    support: Integers,
    inside: Flags,
    finds: Finds,
    slot: int,
    stream: Stream,
) -> None:
    """Grow a set from a fractional arc. A cut that beats the slot's replaces it."""
    first = _fractional_arc(point, support, stream)
    members, demand = _choose_group(model, point, border, first, stream)
    if not members:
        return
    for arc in support:
        flow = 0.0
        for commodity in border.member[:members]:
            flow += model.demand[commodity] * point.share[arc, commodity]
        border.flow[arc] = flow
    point.scalars[WORK] += 0.1 * len(support) * (1 + members)
    inside[:] = False
    node = model.tail[first] if uniform(stream) < 0.5 else model.head[first]
    for _ in range(min(_MOST_NODES, len(inside) - 1)):
        inside[node], net_demand = True, 0.0
        for commodity in border.member[:members]:
            leaves = 1.0 * inside[model.origin[commodity]] - inside[model.destination[commodity]]
            net_demand += leaves * model.demand[commodity]
        arcs, node = _cross(model, point, border, support, inside, demand, stream)
        for side in (1.0, -1.0):
            balance = _Balance(arcs, members, demand, side * net_demand, side)
            rounding = _best_rounding(model, point, border, balance)
            if beats_slot(rounding, finds, slot):
                _keep(model, point, border, inside, balance, rounding, finds, slot)
        if node < 0:
            return


@inline_kernel
def _is_fractional(point: Point, arc: int) -> bool:
    return FRACTIONAL < point.design[arc] < 1 - FRACTIONAL


@inline_kernel
def _fractional_arc(point: Point, support: Integers, stream: Stream) -> int:
    arc = support[0]
    for _ in range(len(support)):
        arc = support[below(stream, len(support))]
        if _is_fractional(point, arc):
            break
    return arc


@inline_kernel
def _choose_group(
    model: Model, point: Point, border: Border, arc: int, stream: Stream
) -> tuple[int, float]:
    members, demand = 0, 0.0
    for commodity in range(len(model.demand)):
        if point.share[arc, commodity] > _LEAST_SHARE * point.design[arc]:
            border.member[members], members = commodity, members + 1
    if members and uniform(stream) < _CHANCE_OF_ONE:
        border.member[0], members = border.member[below(stream, members)], 1
    for commodity in border.member[:members]:
        demand += model.demand[commodity]
    return members, demand


@inline_kernel
def _cross(
    model: Model,
    point: Point,
    border: Border,
    support: Integers,
    inside: Flags,
    demand: float,
    stream: Stream,
) -> tuple[int, int]:
    """List the border. Return its length, and a node beyond an arc that is neither full nor empty.

    Such an arc spoils a cut, so the set takes that node in next.
    """
    count, node, strongest = 0, -1, 0.0
    for arc in support:
        tail, head = model.tail[arc], model.head[arc]
        if inside[tail] != inside[head]:
            flow, reach = border.flow[arc], min(model.capacity[arc], demand)
            border.arc[count], border.way[count] = arc, 1.0 if inside[tail] else -1.0
            border.reach[count], count = reach, count + 1
            slack = max(min(flow, reach * point.design[arc] - flow), 0.0)
            pull = (slack + _TIGHT_PULL * flow) * uniform(stream)
            if pull > strongest:
                node, strongest = head if inside[tail] else tail, pull
    point.scalars[WORK] += 0.2 * len(support)
    return count, node


@kernel
def _best_rounding(model: Model, point: Point, border: Border, balance: _Balance) -> Rounding:
    best, last_rest = Rounding(-np.inf, 0.0, 0.0, 0.0, 0.0), np.inf
    for level in _PACK_LEVELS:
        rest, last_divisor = balance.net_demand, 0.0
        for place in range(balance.arcs):
            if _is_packed(point, border, place, level):
                rest -= balance.side * border.way[place] * border.reach[place]
        if rest == last_rest:
            continue
        last_rest = rest
        for place in range(balance.arcs + 1):
            divisor = JUST_ABOVE * max(balance.demand, abs(rest))
            if place < balance.arcs:
                arc, divisor = border.arc[place], border.reach[place]
                if not (border.flow[arc] > 0 and _is_fractional(point, arc)):
                    continue
            remainder = useful_remainder(rest, divisor)
            if remainder and divisor != last_divisor:
                rhs, last_divisor = remainder * np.ceil(rest / divisor), divisor
                rounding = Rounding(0.0, rhs, divisor, remainder, level)
                rounding = _measured(model, point, border, balance, rounding)
                best = rounding if rounding.efficacy > best.efficacy else best
    return best


@inline_kernel
def _measured(
    model: Model, point: Point, border: Border, balance: _Balance, rounding: Rounding
) -> Rounding:
    """Its violation starts as the right-hand side, and each arc takes off its term."""
    violation, norm = rounding.violation, TIE * rounding.remainder
    for place in range(balance.arcs):
        arc, leaves = border.arc[place], balance.side * border.way[place] > 0
        is_counted, weight, term = _term(point, border, place, leaves, rounding)
        violation -= term
        if is_counted and point.state[arc] == FREE:
            norm += weight * weight / (INERTIA * model.capacity[arc])
        if is_counted != leaves:
            norm += INERTIA * border.reach[place]
    point.scalars[WORK] += balance.arcs
    _, _, divisor, remainder, level = rounding
    return Rounding(violation / np.sqrt(norm), violation, divisor, remainder, level)


@inline_kernel
def _is_packed(point: Point, border: Border, place: int, level: float) -> bool:
    design = point.design[border.arc[place]]
    is_full = border.flow[border.arc[place]] > _LEAST_FILL * border.reach[place] * design
    return design > level and is_full


@inline_kernel
def _term(
    point: Point, border: Border, place: int, leaves: bool, rounding: Rounding
) -> tuple[bool, float, float]:
    """Whether the arc is best counted, its weight then, and what it adds to the left side."""
    arc, reach = border.arc[place], border.reach[place]
    design, flow, tie = point.design[arc], border.flow[arc], TIE * rounding.remainder
    is_packed = _is_packed(point, border, place, rounding.level)
    weight = rounded(reach if leaves != is_packed else -reach, rounding.divisor, rounding.remainder)
    term = weight * (1 - design if is_packed else design)
    if leaves:
        is_counted = is_packed or term <= flow + tie
        return is_counted, weight, term if is_counted else flow
    term += reach * design - flow
    is_counted = is_packed or term < -tie
    return is_counted, reach - abs(weight), term if is_counted else 0.0


@kernel
def _keep(
    model: Model,
    point: Point,
    border: Border,
    inside: Flags,
    balance: _Balance,
    rounding: Rounding,
    finds: Finds,
    slot: int,
) -> None:
    recipes, finds.efficacy[slot] = finds.recipes, rounding.efficacy
    recipes.divisor[slot], recipes.is_star[slot] = rounding.divisor, False
    recipes.group[slot, :], recipes.is_complemented[slot, :] = False, False
    for commodity in border.member[: balance.members]:
        recipes.group[slot, commodity] = True
    for node in range(len(inside)):
        recipes.inside[slot, node] = inside[node] == (balance.side > 0)
    for arc in range(len(model.tail)):
        recipes.is_counted[slot, arc] = recipes.inside[slot, model.tail[arc]]
    for place in range(balance.arcs):
        arc, leaves = border.arc[place], balance.side * border.way[place] > 0
        recipes.is_counted[slot, arc] = _term(point, border, place, leaves, rounding)[0]
        recipes.is_complemented[slot, arc] = _is_packed(point, border, place, rounding.level)
