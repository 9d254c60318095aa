"""Annealing by ruin and recreate: some trips are taken off, and inserted again.

A move takes an asset down a step, gives an asset a step for nothing, does both, or does neither.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import below, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.shortest_paths import Tree, tree_on
from cnd.engines.lagrangian.lanes import lowest_bit
from cnd.engines.routing.breakpoints import JUST_TOO_MUCH, step_at
from cnd.engines.routing.insertion import Bias, insert, new_bias
from cnd.engines.routing.packing import (
    COST,
    ENERGY,
    HIGH,
    LOW,
    NEED,
    OVERLOADED,
    Packing,
    PackingData,
    PathStore,
    copy_paths,
    lay_paths,
    new_path_store,
)
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

# The chances that a move takes trips off one more asset, that a walk to a near asset ends, and
# that a granted step is large enough for all that a shrunk asset gives up.
_SPREAD, _NEAR, _LEAP = 0.5, 0.7, 0.5
# A trip that may split does so for room that holds a share of it in this range.
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.55


class Odds(NamedTuple):
    """The chances of the parts of a move, and their sizes."""

    shrink: float
    close: float  # A shrunk asset loses all that it bought.
    grant: float
    split: float
    bystanders: float  # The most trips that are taken off an asset that is not shrunk.
    followers: float  # The most that are taken off the neighbours of a granted asset.


class Repacker(NamedTuple):
    bias: Bias
    taken: Integers  # The trips that are off, and in the last place their number.
    is_taken: Flags
    users: Integers  # Scratch.
    before: PathStore  # Of the trips that are off.
    best: PathStore
    best_cost: Floats
    star: Tree


def new_repacker(form: Form, rng: np.random.Generator) -> Repacker:
    assets, trips = len(form.assets), len(form.trips)
    return Repacker(
        new_bias(assets, rng),
        np.zeros(trips + 1, np.int64),
        np.zeros(trips, np.bool_),
        np.zeros(trips, np.int64),
        new_path_store(form),
        new_path_store(form),
        np.full(1, np.inf),
        tree_on(form.node_count, form.arcs.tail, form.arcs.head),
    )


@kernel
def repack(
    data: PackingData,
    packing: Packing,
    repacker: Repacker,
    odds: Odds,
    temperature: float,
    work: int,
) -> None:
    """Move until `work` is spent, and keep the cheapest feasible paths met."""
    stream, totals, stop = packing.stream, packing.totals, packing.work[0] + work
    while packing.work[0] < stop:
        if totals[OVERLOADED] == 0 and totals[COST] < repacker.best_cost[0] * (1 - FIT):
            repacker.best_cost[0] = totals[COST]
            for trip in range(len(repacker.users)):
                copy_paths(packing.paths, repacker.best, trip)
            packing.work[0] += len(repacker.users)
        arc = below(stream, len(data.asset))
        asset, packing.work[0] = data.asset[arc], packing.work[0] + 1
        if packing.assets[asset, NEED] == 0:
            continue
        threshold = totals[ENERGY] - temperature * np.log(1 - uniform(stream))
        granted = _ruin(data, packing, repacker, odds, arc)
        inserted = _recreate(data, packing, repacker, odds, threshold)
        if inserted >= 0:
            _undo(data, packing, repacker, inserted)
        for place in range(repacker.taken[-1]):
            repacker.is_taken[repacker.taken[place]] = False
        repacker.bias.ceiling[asset], repacker.bias.granted[granted] = np.inf, 0.0


@kernel
def _ruin(data: PackingData, packing: Packing, repacker: Repacker, odds: Odds, arc: int) -> int:
    """Return the asset that was granted a step, or any if none was."""
    stream, asset, breakpoints = packing.stream, data.asset[arc], data.breakpoints
    row, repacker.taken[-1], granted = packing.assets[asset], 0, asset
    shrinks = row[LOW] < row[HIGH] and uniform(stream) < odds.shrink
    grants, other = uniform(stream) < odds.grant, arc
    if grants:
        other = _arc_near(data, packing, repacker, arc)
        granted = data.asset[other]
        high = packing.assets[granted, HIGH]
        grants = granted != asset and high < np.inf
        if grants:
            load = high * JUST_TOO_MUCH + data.noise
            if shrinks and uniform(stream) < _LEAP:
                load = max(
                    load, packing.assets[granted, NEED] + packing.assets[asset, NEED] - row[LOW]
                )
            step = step_at(breakpoints, granted, load)
            repacker.bias.granted[granted] = step.high if step.high < np.inf else step.low
    most = odds.followers if grants else odds.bystanders
    if shrinks:
        closes = uniform(stream) < odds.close
        ceiling = breakpoints.capacity[breakpoints.first[asset]] if closes else row[LOW]
        repacker.bias.ceiling[asset] = ceiling
        _take_off(data, packing, repacker, asset, ceiling, below(stream, 2))
    else:
        _take_off(data, packing, repacker, asset, np.inf, 1 + int(most * uniform(stream) ** 2))
    while uniform(stream) < _SPREAD:
        arc = _arc_near(data, packing, repacker, other if grants else arc)
        _take_off(
            data, packing, repacker, data.asset[arc], np.inf, 1 + int(most * uniform(stream) ** 2)
        )
    return granted


@inline_kernel
def _arc_near(data: PackingData, packing: Packing, repacker: Repacker, arc: int) -> int:
    """One that leaves an end of this arc, or a node a step or so further. A dead end turns back."""
    stream, graph = packing.stream, data.graph
    node = graph.tail[arc] if uniform(stream) < 0.5 else graph.head[arc]
    while True:
        is_dead_end = repacker.star.first_out[node + 1] == repacker.star.first_out[node]
        star = packing.search.star if is_dead_end else repacker.star
        place = star.first_out[node] + below(
            stream, star.first_out[node + 1] - star.first_out[node]
        )
        if not is_dead_end and uniform(stream) < _NEAR:
            return star.out_arc[place]
        node = star.out_head[place]


@kernel
def _take_off(
    data: PackingData, packing: Packing, repacker: Repacker, asset: int, ceiling: float, extra: int
) -> None:
    """Random users of the asset, until its load is within the ceiling, and then `extra` more."""
    users, count, paths = repacker.users, 0, packing.paths
    for word in range(packing.users.shape[1]):
        bits = packing.users[asset, word]
        while bits:
            users[count], count = 64 * word + np.int64(lowest_bit(bits)), count + 1
            bits &= bits - np.uint64(1)
    packing.work[0] += 4 + packing.users.shape[1] + count // 4
    while count and (extra or packing.assets[asset, NEED] * (1 - FIT) > ceiling):
        place, count = below(packing.stream, count), count - 1
        trip, users[place] = users[place], users[count]
        if repacker.is_taken[trip]:
            continue
        column = _column_on(data, paths, trip, asset)
        if column < 0:
            packing.users[asset, trip >> 6] &= ~(np.uint64(1) << np.uint64(trip & 63))
            continue
        if packing.assets[asset, NEED] * (1 - FIT) <= ceiling:
            extra -= 1
        elif packing.assets[asset, column] * (1 - FIT) <= ceiling:
            continue
        repacker.taken[repacker.taken[-1]], repacker.is_taken[trip] = trip, True
        repacker.taken[-1] += 1
        copy_paths(paths, repacker.before, trip)
        lay_paths(data, packing, trip, -1.0)


@inline_kernel
def _column_on(data: PackingData, paths: PathStore, trip: int, asset: int) -> int:
    for path in range(paths.number[trip]):
        for step in range(paths.size[trip, path]):
            if data.asset[paths.arcs[trip, path, step]] == asset:
                return data.column[trip] + data.side[paths.arcs[trip, path, step]]
    return -1


@kernel
def _recreate(
    data: PackingData, packing: Packing, repacker: Repacker, odds: Odds, threshold: float
) -> int:
    """Return -1 if the move is accepted, or else how many trips are on their assets again."""
    stream, taken, demand = packing.stream, repacker.taken, data.demands.demand
    count, waiting, least_to_come = taken[-1], 0.0, 0.0
    is_largest_first = uniform(stream) < 0.5
    for place in range(count):
        trip = taken[place]
        waiting += demand[trip]
        least_to_come += _least_energy(data, trip)
        hole = place
        if is_largest_first:
            while hole and demand[taken[hole - 1]] < demand[trip]:
                taken[hole], hole = taken[hole - 1], hole - 1
        else:
            hole = below(stream, place + 1)
            taken[place] = taken[hole]
        taken[hole] = trip
    sharing = uniform(stream)
    least_share = 1.0
    if uniform(stream) < odds.split:
        least_share = _LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * uniform(stream) ** 2
    for place in range(count):
        trip = taken[place]
        discount = 1 - sharing * (1 - min(demand[trip] / waiting, 1.0))
        is_routed = insert(data, packing, repacker.bias, trip, discount, least_share)
        waiting -= demand[trip]
        least_to_come -= _least_energy(data, trip)
        if not is_routed or packing.totals[ENERGY] + least_to_come > threshold:
            return place + 1
    return -1


@inline_kernel
def _least_energy(data: PackingData, trip: int) -> float:
    demands = data.demands
    distance = data.reach[data.source[trip], demands.destination[trip]]
    return demands.demand[trip] * min(distance, demands.price[trip])


@kernel
def _undo(data: PackingData, packing: Packing, repacker: Repacker, inserted: int) -> None:
    for place in range(inserted):
        lay_paths(data, packing, repacker.taken[place], -1.0)
    for place in range(repacker.taken[-1]):
        trip = repacker.taken[place]
        copy_paths(repacker.before, packing.paths, trip)
        lay_paths(data, packing, trip, 1.0)
