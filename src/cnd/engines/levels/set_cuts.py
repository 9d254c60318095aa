"""Cuts on the borders of sets of nodes.

cutset      The capacity out of a set holds the demand out of it, with or without one failure. This
            is the metric inequality with a length of 1 on the border, and is rounded as that is
            (Magnanti, Mirchandani and Vachani 1993).
partition   The capacity between the parts holds each demand once for each border that it must cross
            (Bienstock, Chopra, Günlük and Tsai 1998).
connection  The assets that are opened between the parts are enough to join the ends of each demand
            (Barahona 1996).

Partitions come from merging the nodes along the strongest assets, and sets from walks that move one
node at a time to where least capacity is to spare.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cnd.engines.core.draws import Stream, below, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import cut_from_lengths, find_capacity
from cnd.engines.levels.pool import CONNECTION, METRIC, Point, Pool
from cnd.engines.levels.rounding import EXACT, Base, Origin, Rounding, add_cut, is_full
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers

# The search works on dense matrices, with so many entries at most in all scenarios.
MOST_ENTRIES = 2_000_000
_MOST_PARTS = 12
_WALK_STEPS, _TABU_STEPS = 12, 3
_SEEN = 4096
_CLIPPED_SHARE = 0.5  # Of the searches: no level counts for more than a node's demand.


class Sets(NamedTuple):
    tail: Integers
    head: Integers
    row: Integers
    twin: Integers  # By arc: the first arc of its asset.
    row_asset: Integers
    failure: Integers  # By asset: a failure that takes it down, or -1.
    demand: Floats  # By scenario of the form's states, origin and destination.
    sharing: Floats  # 1 if both directions share every row, or else 0.
    community: Integers  # By node: the same number for the ends of any demand.
    node_key: Integers
    # The rest is scratch.
    capacity: Floats  # By asset.
    length: Floats
    by_failure: Floats
    is_marked: Flags  # By row.
    spare: Floats  # By pair of nodes: capacity less demand.
    between: Floats  # By pair of parts.
    hops: Floats
    change: Floats  # By node: of a set's spare capacity, were it to join.
    is_inside: Flags
    part: Integers
    label: Integers
    moved: Integers  # By node: when it last did.
    seen: Integers  # The keys of sets and partitions that have been tried at this point.
    stream: Stream


def new_sets(form: Form, rng: np.random.Generator) -> Sets:
    arcs, trips, nodes, assets = form.arcs, form.trips, form.node_count, len(form.assets)
    failure = np.full(assets, -1)
    for number, down in enumerate(form.failures):
        failure[down] = number
    scenarios, scenario = np.unique(trips.scenario, return_inverse=True)
    demand = np.zeros((len(scenarios), nodes, nodes))
    due = trips.demand * (trips.price == np.inf)
    np.add.at(demand, (scenario, trips.origin, trips.destination), due)
    community = connected_components(sparse.csr_array(demand.sum(axis=0)), directed=False)[1]
    _, first, own = np.unique(form.arc_asset, return_index=True, return_inverse=True)
    return Sets(
        arcs.tail.copy(),
        arcs.head.copy(),
        arcs.row.copy(),
        first[own],
        form.row_asset.copy(),
        failure,
        demand,
        np.full(1, float(len(arcs) == 2 * len(form.row_asset))),
        community.astype(np.int64),
        rng.integers(2**62, size=nodes),
        np.zeros(assets),
        np.zeros(assets),
        np.zeros(len(form.failures)),
        np.zeros(len(form.row_asset), np.bool_),
        np.zeros((nodes, nodes)),
        np.zeros((nodes, nodes)),
        np.zeros((_MOST_PARTS, _MOST_PARTS)),
        np.zeros(nodes),
        np.zeros(nodes, np.bool_),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(_SEEN, np.int64),
        new_stream(rng),
    )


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


@inline_kernel
def _is_new(sets: Sets, key: int) -> bool:
    place = np.uint64(key) % np.uint64(_SEEN)
    is_new, sets.seen[place] = sets.seen[place] != key, key
    return is_new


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
        _try_set(levels, pool, point, base, sets, search, least)
        if count - 1 in (first_walk, second_walk):
            _walk(levels, pool, point, base, sets, search, least)
        if count > 2 and is_by_opening:
            _try_connection(levels, pool, point, base, sets, least)
        if 2 < count <= _MOST_PARTS:
            _try_partition(levels, pool, point, base, sets, search[0], least)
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
        _try_set(levels, pool, point, base, sets, search, least)


@kernel
def _try_set(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    sets: Sets,
    search: tuple[int, int],
    least: float,
) -> None:
    (scenario, key), is_inside, nodes = search, sets.is_inside, len(sets.part)
    is_turned = sets.sharing[0] > 0 and is_inside[0]
    for node in range(nodes):
        key ^= sets.node_key[node] * (is_inside[node] != is_turned)
    if not _is_new(sets, key):
        return
    sets.is_marked[:] = False
    for arc, row in enumerate(sets.row):
        sets.is_marked[row] |= is_inside[sets.tail[arc]] > is_inside[sets.head[arc]]
    counts_both, demand, need = True, sets.demand[scenario], 0.0
    for arc, row in enumerate(sets.row):
        counts_both &= sets.is_marked[row] | (
            is_inside[sets.tail[arc]] >= is_inside[sets.head[arc]]
        )
    for one in range(nodes):
        if is_inside[one] or counts_both:
            for other in range(nodes):
                need += demand[one, other] * (is_inside[other] != is_inside[one])
    _try_marked(levels, pool, point, base, sets, scenario, need, least)


@kernel
def _try_marked(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    sets: Sets,
    scenario: int,
    need: float,
    least: float,
) -> None:
    """With a length of 1 on the marked rows, in the failure that takes most of their capacity."""
    worst, terms = -1, 0
    if len(sets.by_failure):
        sets.by_failure[:], most = 0.0, 0.0
        for row, asset in enumerate(sets.row_asset):
            failure = sets.failure[asset]
            if sets.is_marked[row] and failure >= 0:
                sets.by_failure[failure] += sets.capacity[asset] * (0.7 + uniform(sets.stream))
                if sets.by_failure[failure] > most:
                    worst, most = failure, sets.by_failure[failure]
    sets.length[:] = 0.0
    for row, asset in enumerate(sets.row_asset):
        if sets.is_marked[row] and (worst < 0 or sets.failure[asset] != worst):
            base.term[terms], base.value[terms], terms = row, 1.0, terms + 1
            sets.length[asset] += 1.0
    origin = Origin(METRIC, terms, (worst + 1) * len(sets.demand) + scenario, need, need)
    cut_from_lengths(levels, pool, point, base, sets.length, origin, least)


@kernel
def _try_partition(
    levels: Levels, pool: Pool, point: Point, base: Base, sets: Sets, scenario: int, least: float
) -> None:
    nodes, label, hops, count, need = len(sets.part), sets.label, sets.hops, 0, 0.0
    for node in range(nodes):
        if sets.part[node] == node:
            label[node], count = count, count + 1
    for node in range(nodes):
        label[node] = label[sets.part[node]]
    for one in range(count):
        hops[one, :count] = count
        hops[one, one] = 0.0
    sets.is_marked[:] = False
    for arc, row in enumerate(sets.row):
        one, other = label[sets.tail[arc]], label[sets.head[arc]]
        hops[one, other] = one != other
        sets.is_marked[row] |= one != other
    for through in range(count):
        for one in range(count):
            for other in range(count):
                hops[one, other] = min(hops[one, other], hops[one, through] + hops[through, other])
    for one in range(nodes):
        for other in range(nodes):
            need += sets.demand[scenario, one, other] * hops[label[one], label[other]]
    _try_marked(levels, pool, point, base, sets, scenario, need, least)


@kernel
def _try_connection(
    levels: Levels, pool: Pool, point: Point, base: Base, sets: Sets, least: float
) -> None:
    """An asset counts once for each pair of parts that it joins: two, if its ends are split."""
    nodes, part, root, is_between = len(sets.part), sets.part, sets.label, sets.length
    is_between[:] = 0.0
    for arc, row in enumerate(sets.row):
        one, other, twin = part[sets.tail[arc]], part[sets.head[arc]], sets.twin[arc]
        if one != other:
            if levels.existing[sets.row_asset[row]] > 0:
                return
            is_reverse = one == part[sets.head[twin]] and other == part[sets.tail[twin]]
            is_between[sets.row_asset[row]] += not is_reverse
    needed, member = 0, sets.moved
    for node in range(nodes):
        root[node], member[node] = node, -1
    for node in range(nodes):
        one, other = part[node], member[sets.community[node]]
        if other < 0:
            member[sets.community[node]] = one
            continue
        while root[one] != one:
            one = root[one]
        while root[other] != other:
            other = root[other]
        root[one], needed = other, needed + (one != other)
    lack = float(needed)
    for place in range(point.first[-1]):
        level = point.level[place]
        asset = levels.asset[levels.choice[level]]
        lack -= point.weight[place] * levels.opens[level] * is_between[asset]
    if lack > least * np.sqrt(needed):
        for level in range(len(levels.cost)):
            base.table[level] = levels.opens[level] * is_between[levels.asset[levels.choice[level]]]
        for node in range(nodes):
            base.term[node], base.value[node] = node, part[node]
        origin = Origin(CONNECTION, nodes, 0, float(needed), 0.0)
        add_cut(levels, pool, point, base, origin, Rounding(0.0, EXACT, 0.0), least)
