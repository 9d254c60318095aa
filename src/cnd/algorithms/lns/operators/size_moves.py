"""Moves that take a few assets a step up or down. An asset with a choice is called a buyer.

A move walks from arc to adjacent arc. Where that meets no buyer, as among the free lanes of a
depot, it jumps to any buyer.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, below, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.shortest_paths import Tree, tree_on
from cnd.engines.routing.breakpoints import (
    JUST_TOO_MUCH,
    LEAST_LOAD,
    Breakpoints,
    sizes_for,
    step_at,
    steps_at,
)
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import Purchase

_MOST_CHANGES = 6
# The chances that a move takes in one more buyer, that a buyer goes all the way down, that it goes
# up by as much as the last went down, and that the next arc starts at the other end of the last.
_MORE, _CLOSE, _LEAP, _BRANCH = 0.7, 0.05, 0.3, 0.3
# An asset that can buy nothing is overloaded at this many times the rate of the dearest that can.
_FULL_ASSET = 5
_FINE_GRAIN = 3  # Trips for each buyer.


class Sizes(NamedTuple):
    breakpoints: Breakpoints
    asset: Integers  # By buyer, as are the next two.
    size: Floats
    cost: Floats
    arc_buyer: Integers  # By arc, or -1.
    buyer_arcs: Integers  # The arcs that have one.
    tail: Integers
    head: Integers
    star: Tree
    stream: Stream
    # The move in hand.
    changed: Integers
    new_size: Floats
    new_cost: Floats


def has_steps(form: Form) -> bool:
    """Whether there is something to buy, and all of it comes in steps."""
    purchases = form.assets.terms.purchase[form.assets.buyers]
    return len(purchases) > 0 and Purchase.ANY_AMOUNT not in purchases


def is_fine_grained(form: Form) -> bool:
    """Whether a step carries so many split trips that moving sizes beats moving trips."""
    is_many = len(form.trips) >= _FINE_GRAIN * len(form.assets.buyers)
    return is_many and form.splits_freely and len(form.states) == 1 and has_steps(form)


def buyer_numbers(form: Form) -> Integers:
    """By asset, or -1."""
    is_buyer = form.assets.option_count > 0
    return np.where(is_buyer, np.cumsum(is_buyer) - 1, -1)


def new_sizes(form: Form, breakpoints: Breakpoints, rng: np.random.Generator) -> Sizes:
    buyers, arcs, arc_buyer = form.assets.buyers, form.arcs, buyer_numbers(form)[form.arc_asset]
    return Sizes(
        breakpoints,
        buyers,
        np.zeros(len(buyers)),
        np.zeros(len(buyers)),
        arc_buyer,
        np.flatnonzero(arc_buyer >= 0),
        np.array(arcs.tail),
        np.array(arcs.head),
        tree_on(form.node_count, arcs.tail, arcs.head),
        new_stream(rng),
        np.zeros(_MOST_CHANGES, np.int64),
        np.zeros(_MOST_CHANGES),
        np.zeros(_MOST_CHANGES),
    )


def set_sizes(sizes: Sizes, loads: Floats) -> None:
    """To those that hold these loads, which are by asset."""
    capacity = sizes_for(sizes.breakpoints, loads)
    sizes.size[:] = capacity[sizes.asset]
    sizes.cost[:] = steps_at(sizes.breakpoints, capacity)[3, sizes.asset]


def capacity_of(form: Form, sizes: Sizes) -> Floats:
    capacity = form.assets.terms.existing.copy()
    capacity[sizes.asset] = sizes.size
    return capacity


def dearest_rates(form: Form) -> Floats:
    """By asset: what a unit of capacity costs at worst, and never quite nothing."""
    assets, options = form.assets, form.assets.options
    size = np.minimum(options.capacity, form.most_load[options.link])
    cost = options.cost + assets.terms.setup_cost[options.link]
    rates = assets.over_options(np.maximum, cost / np.where(size > 0, size, np.inf), 0.0)
    dearest_arc = form.unit_cost[form.unit_cost < np.inf].max() * form.trips.weight.max()
    return np.where(rates > 0, rates, _FULL_ASSET * (rates.max() + dearest_arc) or 1.0)


@kernel
def propose(sizes: Sizes) -> int:
    """Fill the move, and return how many buyers it changes."""
    star, stream, arc, count, freed = sizes.star, sizes.stream, -1, 0, 0.0
    while True:
        if arc < 0 or sizes.arc_buyer[arc] < 0:
            arc = sizes.buyer_arcs[below(stream, len(sizes.buyer_arcs))]
        buyer, is_new = sizes.arc_buyer[arc], True
        for place in range(count):
            is_new &= sizes.changed[place] != buyer
        if is_new:
            size, cost = _another_size(sizes, buyer, freed)
            if size != sizes.size[buyer]:
                sizes.changed[count] = buyer
                sizes.new_size[count], sizes.new_cost[count] = size, cost
                count, freed = count + 1, max(freed, sizes.size[buyer] - size)
        if count == _MOST_CHANGES or uniform(stream) > _MORE:
            return count
        node = sizes.tail[arc] if uniform(stream) < _BRANCH else sizes.head[arc]
        degree = star.first_out[node + 1] - star.first_out[node]
        arc = star.out_arc[star.first_out[node] + below(stream, degree)] if degree else -1


@inline_kernel
def _another_size(sizes: Sizes, buyer: int, freed: float) -> tuple[float, float]:
    stream, asset, size = sizes.stream, sizes.asset[buyer], sizes.size[buyer]
    if uniform(stream) < 0.5:
        step = step_at(sizes.breakpoints, asset, 0.0 if uniform(stream) < _CLOSE else size)
        return step.low, step.low_cost
    more = freed if uniform(stream) < _LEAP else 0.0
    step = step_at(sizes.breakpoints, asset, max(size * JUST_TOO_MUCH, size + more, LEAST_LOAD))
    return (step.high, step.high_cost) if step.high < np.inf else (step.low, step.low_cost)


@inline_kernel
def move_cost(sizes: Sizes, count: int) -> float:
    rise = 0.0
    for place in range(count):
        rise += sizes.new_cost[place] - sizes.cost[sizes.changed[place]]
    return rise


@inline_kernel
def accept_move(sizes: Sizes, count: int) -> None:
    for place in range(count):
        buyer = sizes.changed[place]
        sizes.size[buyer], sizes.cost[buyer] = sizes.new_size[place], sizes.new_cost[place]
