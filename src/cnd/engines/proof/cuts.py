"""Flow cutset inequalities (Bienstock et al. 1998; Atamturk 2002), by mixed-integer rounding.

Take the arcs that leave a set of nodes, a group of commodities with demand D, and some of those
arcs as *counted*, each for b = min(u, D). Then sum(counted) b y + v >= D, for a flow term v >= 0:

- *Crossing*: the group must leave the set, and v is its flow on the other arcs.
- *Star*: the arcs leave or enter one node, so a commodity without cycles uses them once at most.
  The group is any, and v is D less its flow on the counted arcs.

A crossing cut may also have commodities that only pass the set, or end in it. Its right side is
then the group's net demand out of the set. And it may count arcs that enter the set: each is -b y,
and adds its slack, b y less its flow, to v. That gives flow pack and flow cover inequalities.

Rounding turns each b into g(b), with g(x) = r floor(x / divisor) + min(x mod divisor, r). An arc
that is nearly open is *complemented* first: written with 1 - y.

A cut is kept as its *recipe*, which holds for all designs. Its row is derived for the subtree in
hand: arcs that are fixed there leave it, and no other arc needs more weight than the rhs then has.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States
from cnd.engines.proof.relaxation import MOST_CUTS, WORK, Arcs, Model, Point
from cnd.problem.arrays import Flags, Floats, Integers, Singles

_MARGIN = 1e-10  # Of the sum of a cut's numbers, for its rounding errors.
_MOST_TERMS = 250_000  # Of each kind, in all rows together.


class Recipes(NamedTuple):
    """By cut. The last four have a column for each node, commodity, arc and arc."""

    divisor: Floats
    is_star: Flags
    inside: Flags
    group: Flags
    is_counted: Flags
    is_complemented: Flags


class Rows(NamedTuple):
    """Cuts: design_weight y + flow_sign (the flow of the members on each flow arc) >= rhs.

    Cuts are only appended, so those that a search finds at one node serve at all later ones.
    """

    length: Integers  # Its one entry is the number of cuts.
    state: States  # Of the subtree that the rows hold for.
    recipes: Recipes
    rhs: Floats
    remainder: Floats  # It is also the weight of a typical y.
    design_start: Integers
    design_arc: Arcs
    design_weight: Floats
    flow_start: Integers
    flow_arc: Arcs
    flow_sign: Singles
    member_start: Integers
    member: Arcs


def new_recipes(model: Model, count: int) -> Recipes:
    sizes = len(model.supply), len(model.demand), len(model.tail), len(model.tail)
    flags = (np.zeros((count, size), np.bool_) for size in sizes)
    return Recipes(np.zeros(count), np.zeros(count, np.bool_), *flags)


def new_rows(model: Model) -> Rows:
    terms = _MOST_TERMS + len(model.tail) + len(model.demand)
    return Rows(
        np.zeros(1, np.int64),
        np.full(len(model.tail), FREE, np.int8),
        new_recipes(model, MOST_CUTS),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(terms, np.uint32),
        np.zeros(terms),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(terms, np.uint32),
        np.zeros(terms, np.float32),
        np.zeros(MOST_CUTS + 1, np.int64),
        np.zeros(terms, np.uint32),
    )


@inline_kernel
def entries(start: Integers, place: int) -> range:
    """Unsigned, which spares each use of them a test for counting from the end."""
    return range(np.uint64(start[place]), np.uint64(start[place + 1]))


@inline_kernel
def has_room(rows: Rows) -> bool:
    cut = rows.length[0]
    terms = max(rows.design_start[cut], rows.flow_start[cut], rows.member_start[cut])
    return cut < MOST_CUTS and terms <= _MOST_TERMS


@kernel
def derive_rows(model: Model, point: Point, rows: Rows, count: int) -> None:
    """Those of the first `count` recipes, for the point's states."""
    for arc in range(len(point.state)):
        rows.state[arc] = point.state[arc]
    rows.length[0] = 0
    while rows.length[0] < count and has_room(rows):
        _derive(model, point, rows, rows.length[0])
        rows.length[0] += 1


@kernel
def append_cut(model: Model, point: Point, rows: Rows, source: Recipes, place: int) -> None:
    """Unless it is there already. There must be room."""
    cut, recipes = rows.length[0], rows.recipes
    recipes.divisor[cut], recipes.is_star[cut] = source.divisor[place], source.is_star[place]
    _copy(source.inside[place], recipes.inside[cut])
    _copy(source.group[place], recipes.group[cut])
    _copy(source.is_counted[place], recipes.is_counted[cut])
    _copy(source.is_complemented[place], recipes.is_complemented[cut])
    _derive(model, point, rows, cut)
    for other in range(cut):
        if rows.rhs[other] == rows.rhs[cut] and _have_same_terms(rows, other, cut):
            return
    point.multiplier[cut], point.pace[cut] = 0.0, 1.0
    rows.length[0] += 1


@kernel
def _derive(model: Model, point: Point, rows: Rows, cut: int) -> None:
    recipes, member = rows.recipes, rows.member_start[cut]
    inside, is_star, divisor = recipes.inside[cut], recipes.is_star[cut], recipes.divisor[cut]
    demand = rest = 0.0
    for commodity, amount in enumerate(model.demand):
        if recipes.group[cut, commodity]:
            rows.member[member], member = commodity, member + 1
            leaves = 1.0 * inside[model.origin[commodity]] - inside[model.destination[commodity]]
            demand, rest = demand + amount, rest + amount * (1.0 if is_star else leaves)
    first = counted = rows.design_start[cut]
    flow, size, has_inflow = rows.flow_start[cut], demand, False
    for arc in range(len(model.tail)):
        way = 1.0 * inside[model.tail[arc]] - inside[model.head[arc]]
        if way == 0 or (way < 0 and is_star):
            continue
        is_counted, is_slack = recipes.is_counted[cut, arc], is_star or way < 0
        if is_counted == is_slack and rows.state[arc] != CLOSED:
            rows.flow_arc[flow], rows.flow_sign[flow], flow = arc, 1 - 2.0 * is_slack, flow + 1
        if is_counted:
            rows.design_arc[counted], counted = arc, counted + 1
            reach, has_inflow = min(model.capacity[arc], demand), has_inflow or way < 0
            rest, size = rest - way * reach * recipes.is_complemented[cut, arc], size + reach
    remainder = min(max(rest - divisor * np.floor(rest / divisor), 0.0), divisor)
    rhs, end = rounded(rest, divisor, remainder) - _MARGIN * size, first
    for arc in rows.design_arc[first:counted]:
        reach, is_flipped = min(model.capacity[arc], demand), recipes.is_complemented[cut, arc]
        enters = inside[model.head[arc]]
        term = rounded(reach if enters == is_flipped else -reach, divisor, remainder)
        weight = max(reach - abs(term), 0.0) if enters else abs(term)
        rhs -= term * is_flipped + weight * (rows.state[arc] == OPEN)
        if rows.state[arc] == FREE:
            rows.design_arc[end], rows.design_weight[end], end = arc, weight, end + 1
    if not has_inflow:  # Then no term is negative.
        for entry in range(first, end):
            rows.design_weight[entry] = min(rows.design_weight[entry], max(rhs, 0.0))
    rows.rhs[cut], rows.remainder[cut] = rhs - demand * is_star, remainder
    rows.design_start[cut + 1] = end
    rows.flow_start[cut + 1], rows.member_start[cut + 1] = flow, member
    point.scalars[WORK] += 0.2 * (len(model.tail) + len(model.demand))


@inline_kernel
def rounded(value: float, divisor: float, remainder: float) -> float:
    """The function g."""
    whole = np.floor(value / divisor)
    return remainder * whole + min(value - whole * divisor, remainder)


@inline_kernel
def _have_same_terms(rows: Rows, one: int, other: int) -> bool:
    return (
        _are_equal(rows.design_start, rows.design_arc, one, other)
        and _are_equal(rows.flow_start, rows.flow_arc, one, other)
        and _are_equal(rows.member_start, rows.member, one, other)
    )


@kernel
def _are_equal(start: Integers, terms: Arcs, one: int, other: int) -> bool:
    length = start[one + 1] - start[one]
    is_equal = length == start[other + 1] - start[other]
    for place in range(length * is_equal):
        is_equal &= terms[start[one] + place] == terms[start[other] + place]
    return is_equal


@inline_kernel
def _copy(source: Flags, target: Flags) -> None:
    for place in range(len(source)):
        target[place] = source[place]
