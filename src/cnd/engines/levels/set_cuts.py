"""Cuts on the borders of sets of nodes.

cutset      The capacity out of a set holds the demand out of it, with or without one failure. This
            is the metric inequality with a length of 1 on the border, and is rounded as that is
            (Magnanti, Mirchandani and Vachani 1993).
partition   The capacity between the parts holds each demand once for each border that it must cross
            (Bienstock, Chopra, Günlük and Tsai 1998).
connection  The assets that are opened between the parts are enough to join the ends of each demand
            (Barahona 1996).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cnd.engines.core.draws import Stream, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.metric_cuts import cut_from_lengths
from cnd.engines.levels.pool import CONNECTION, METRIC, Point, Pool
from cnd.engines.levels.rounding import EXACT, Base, Origin, Rounding, add_cut
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers

# The search works on dense matrices, with so many entries at most in all scenarios.
_MOST_ENTRIES = 2_000_000
MOST_PARTS = 12
_SEEN = 4096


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


def fits_set_search(form: Form) -> bool:
    return form.scenario_count * form.node_count**2 <= _MOST_ENTRIES


def new_sets(form: Form, rng: np.random.Generator) -> Sets:
    arcs, trips, nodes, assets = form.arcs, form.trips, form.node_count, len(form.assets)
    failure = np.full(assets, -1)
    for number, down in enumerate(form.failures):
        failure[down] = number
    demand = np.zeros((len(form.scenarios), nodes, nodes))
    due = trips.demand * (trips.price == np.inf)
    np.add.at(demand, (form.trip_state, trips.origin, trips.destination), due)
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
        np.zeros((MOST_PARTS, MOST_PARTS)),
        np.zeros(nodes),
        np.zeros(nodes, np.bool_),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(_SEEN, np.int64),
        new_stream(rng),
    )


@inline_kernel
def _is_new(sets: Sets, key: int) -> bool:
    place = np.uint64(key) % np.uint64(_SEEN)
    is_new, sets.seen[place] = sets.seen[place] != key, key
    return is_new


@kernel
def try_set(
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
def try_partition(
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
def try_connection(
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
