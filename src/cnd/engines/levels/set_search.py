"""The search for sets and partitions of the nodes on which `set_cuts.py` may find a cut.

Partitions come from merging the nodes along the strongest assets, and sets from walks that move one
node at a time to where least capacity is to spare.
"""

import numpy as np

from cnd.engines.core.draws import below, uniform
from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import find_capacity
from cnd.engines.levels.pool import Point, Pool
from cnd.engines.levels.rounding import Base, is_full
from cnd.engines.levels.set_cuts import MOST_PARTS, Sets, try_connection, try_partition, try_set
from cnd.problem.arrays import Floats

_WALK_STEPS, _TABU_STEPS = 12, 3
_CLIPPED_SHARE = 0.5  # Of the searches: no level counts for more than a node's demand.


@vector_kernel
def separate_sets(
    levels: Levels, pool: Pool, point: Point, base: Base, sets: Sets, rounds: int, least: float
) -> None:
    """Each round is one merging of all nodes, and a walk from two of its parts."""
    nodes, salt = len(sets.part), below(sets.stream, 2**50)
    for _ in range(rounds):
        scenario, most = below(sets.stream, len(sets.demand)), 0.0
        demand, node = sets.demand[scenario], below(sets.stream, nodes)
        for other in range(nodes):
            most += demand[node, other] + demand[other, node]
        is_clipped = most > 0 and uniform(sets.stream) < _CLIPPED_SHARE
        find_capacity(levels, point, most if is_clipped else np.inf, sets.capacity)
        for one in range(nodes):
            for other in range(nodes):
                sets.spare[one, other] = -demand[one, other] - sets.sharing[0] * demand[other, one]
        for arc, row in enumerate(sets.row):
            sets.spare[sets.tail[arc], sets.head[arc]] += sets.capacity[sets.row_asset[row]]
        _merge(levels, pool, point, base, sets, (scenario, salt + scenario), least)
        if is_full(base):
            return


@kernel
def _merge(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    sets: Sets,
    search: tuple[int, int],
    least: float,
) -> None:
    """By how open the assets are, which suits connection cuts, or by their capacity."""
    nodes, part, between, strength = len(sets.part), sets.part, sets.between, sets.length
    is_by_opening = uniform(sets.stream) < 0.5
    if is_by_opening:
        _find_opening(levels, point, strength)
    between[:] = 0.0
    for arc, row in enumerate(sets.row):
        own = (strength if is_by_opening else sets.capacity)[sets.row_asset[row]]
        own = (own + 1e-6) * (1 + uniform(sets.stream) * (0.2 if is_by_opening else 2.0))
        between[sets.tail[arc], sets.head[arc]] += own
        between[sets.head[arc], sets.tail[arc]] += own
    for node in range(nodes):
        part[node] = node
    first_walk, second_walk = below(sets.stream, nodes), below(sets.stream, nodes)
    kept = below(sets.stream, nodes)
    for count in range(nodes, 1, -1):
        for node in range(nodes):
            sets.is_inside[node] = part[node] == kept
        try_set(levels, pool, point, base, sets, search, least)
        if count - 1 in (first_walk, second_walk):
            _walk(levels, pool, point, base, sets, search, least)
        if count > 2 and is_by_opening:
            try_connection(levels, pool, point, base, sets, least)
        if 2 < count <= MOST_PARTS:
            try_partition(levels, pool, point, base, sets, search[0], least)
        most, gone = 0.0, -1
        for arc in range(len(sets.row)):
            one, other = part[sets.tail[arc]], part[sets.head[arc]]
            if one != other and between[one, other] > most:
                most, kept, gone = between[one, other], one, other
        if gone < 0 or is_full(base):
            return
        for node in range(nodes):
            between[kept, node] = between[node, kept] = between[kept, node] + between[gone, node]
            part[node] = kept if part[node] == gone else part[node]


@inline_kernel
def _find_opening(levels: Levels, point: Point, opening: Floats) -> None:
    for asset in range(len(opening)):
        opening[asset] = 100.0 * (levels.existing[asset] > 0)
    for place in range(point.first[-1]):
        level = point.level[place]
        opening[levels.asset[levels.choice[level]]] += point.weight[place] * levels.opens[level]


@vector_kernel
def _walk(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    sets: Sets,
    search: tuple[int, int],
    least: float,
) -> None:
    nodes, is_inside, spare, change = len(sets.part), sets.is_inside, sets.spare, sets.change
    is_turned, size, noise = uniform(sets.stream) < 0.5, 0, 0.0
    for node in range(nodes):
        is_inside[node] ^= is_turned
        size, sets.moved[node] = size + is_inside[node], -_TABU_STEPS - 1
    for node in range(nodes):
        change[node] = 0.0
        for other in range(nodes):
            if other != node:
                change[node] += -spare[other, node] if is_inside[other] else spare[node, other]
        noise += abs(change[node]) / nodes
    noise *= uniform(sets.stream)
    for step in range(_WALK_STEPS):
        best, lowest = -1, np.inf
        for node in range(nodes):
            value = (-change[node] if is_inside[node] else change[node]) + noise * uniform(
                sets.stream
            )
            is_trivial = size == (1 if is_inside[node] else nodes - 1)
            if value < lowest and not is_trivial and step - sets.moved[node] > _TABU_STEPS:
                best, lowest = node, value
        if best < 0:
            return
        sign = -1 if is_inside[best] else 1
        is_inside[best], sets.moved[best], size = not is_inside[best], step, size + sign
        for node in range(nodes):
            if node != best:
                change[node] -= sign * (spare[node, best] + spare[best, node])
        try_set(levels, pool, point, base, sets, search, least)
