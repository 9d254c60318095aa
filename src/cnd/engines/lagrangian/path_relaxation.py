"""The Lagrangian relaxation of a form into shortest paths and one small problem for each asset.

A trip k pays (l_r + m_kr) for a unit of flow on row r, with l, m >= 0, and takes its cheapest path
within its limits, or is short. Each asset is paid that back for all that it could carry:

    L(l, m) = sum_k d_k distance_k
              + sum_assets min_levels [cost - sum_rows (l_r capacity + knapsack_r(m, capacity))],

where a knapsack takes up to d_k of each trip, at m_kr a unit. The best L is at least the strong LP.
Only the pairs (k, r) that some path has used have an m, so the size follows the paths and not the
network. Each scenario has its own rows. Failures are left out, which relaxes the problem.

The assets that carry flow join the ends of every trip, so they hold a forest of a known size. That
rule is kept, and Kruskal's algorithm opens the assets that it needs at the least loss.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cnd.engines.core.graph import Demands, Graph, weighted
from cnd.engines.core.jit import allocating_kernel, inline_kernel, kernel
from cnd.engines.core.path_search import ARC, NO_LABEL, PARENT, PathSearch, cheapest_path
from cnd.engines.core.shortest_paths import Tree, grow_tree
from cnd.engines.routing.breakpoints import Breakpoints
from cnd.normal_form.columns import starts
from cnd.normal_form.form import Form
from cnd.normal_form.step_costs import EXACT_BREAKPOINTS
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import Purchase

NO_PAIR = -1


class Levels(NamedTuple):
    """No installation of an asset has a lower value in L than the best of its levels."""

    first: Integers  # By asset.
    capacity: Floats
    cost: Floats
    # By asset. If it is finite, the last level stands for all that are larger: its knapsack takes
    # everything, and the asset's l may add up to no more than this, the cost of further capacity.
    most_dual: Floats


class PricedRows(NamedTuple):
    """Those that can be full have a multiplier l in each scenario. An asset's stand together."""

    place: Integers  # By row of the form: that of its l in scenario 0, or -1.
    asset: Integers  # The assets that have any.
    first: Integers  # For each of those.
    has_pairs: Flags  # By row of the form.
    scenario: Integers  # By trip.


class Pairs(NamedTuple):
    """The pairs of a trip and a row that have a multiplier m. A trip's are a linked list."""

    listed: Integers  # How many there are.
    last: Integers  # By trip.
    earlier: Integers
    trip: Integers
    row: Integers


class Forest(NamedTuple):
    """At least `size` assets that are closed at their first level open, and make no cycle."""

    size: int
    ends: Integers  # For each of `PricedRows.asset`: the two parts that it joins.
    part_count: int


class Scratch(NamedTuple):
    tree: Tree
    search: PathSearch
    length: Floats  # By arc.
    zeros: Floats
    extra: Floats  # By row, for the trip in hand, as is the next.
    pair: Integers


class Answer(NamedTuple):
    """The relaxation's solution, and with it the subgradient."""

    flow: Floats  # By arc.
    load: Floats  # By l.
    share: Floats  # By pair: that of the trip on the row, less that in the knapsack.
    level: Integers  # For each of `PricedRows.asset`: a position in `Levels`.


def levels_of(form: Form, breakpoints: Breakpoints) -> Levels:
    assets, sizes = form.assets, np.diff(breakpoints.first)
    asset = np.repeat(np.arange(len(assets)), sizes)
    place = np.arange(len(asset)) - breakpoints.first[asset]
    capacity, cost, most = breakpoints.capacity.copy(), breakpoints.cost.copy(), form.most_load
    is_kept = (place == 0) | (np.roll(capacity, 1) < most[asset])
    is_kept &= ~assets.repeats[asset] | (place < EXACT_BREAKPOINTS - 1)
    first = starts(np.bincount(asset[is_kept], minlength=len(assets)))
    capacity, cost, last = capacity[is_kept], cost[is_kept], first[1:] - 1
    is_divisible = assets.repeats & (assets.terms.purchase == Purchase.ANY_AMOUNT)
    goes_on = assets.repeats & ((capacity[last] < most) | (is_divisible & (np.diff(first) > 1)))
    rate = np.full(len(assets), np.inf)
    rate[goes_on] = breakpoints.repeat_cost[goes_on] / breakpoints.repeat_capacity[goes_on]
    capacity = np.minimum(capacity, most[asset[is_kept]])
    for one in np.flatnonzero(goes_on).tolist():
        # Beyond the last level, a load costs that level's cost, and the best rate for all of it.
        setup, existing = assets.terms.setup_cost[one], assets.terms.existing[one]
        cost[last[one]] = setup if is_divisible[one] else cost[last[one]]
        paid_for = max(cost[last[one]] - setup, 0.0) / rate[one] if rate[one] else 0.0
        capacity[last[one]] = existing + paid_for
    return Levels(first, capacity, cost, rate)


def forest_of(form: Form, levels: Levels, assets: Integers) -> Forest:
    """The nodes that need nothing bought to join them are one part."""
    arcs, trips, nodes = form.arcs, form.trips, form.node_count
    is_closed = (levels.capacity[levels.first[:-1]] == 0) & (np.diff(levels.first) > 1)
    ends = np.zeros((len(form.assets), 2), np.int64)
    ends[form.arc_asset] = np.column_stack([arcs.tail, arcs.head])
    is_free = ~is_closed[form.arc_asset]
    # The two arcs of an asset may have different ends, where a site has split a node.
    tail = np.concatenate(
        [arcs.tail[is_free], np.minimum(arcs.tail, arcs.head), np.maximum(arcs.tail, arcs.head)]
    )
    head = np.concatenate([arcs.head[is_free], *np.sort(ends[form.arc_asset], axis=1).T])
    count, part = _components(nodes, tail, head)
    is_due = trips.price == np.inf
    left, _ = _components(count, part[trips.origin[is_due]], part[trips.destination[is_due]])
    return Forest(count - left, part[ends[assets]], count)


def _components(nodes: int, tail: Integers, head: Integers) -> tuple[int, Integers]:
    graph = sparse.coo_array((np.ones(len(tail)), (tail, head)), (nodes, nodes))
    count, part = connected_components(graph, directed=False)
    return int(count), part.astype(np.int64)


@kernel
def route_trips(
    graph: Graph,
    demands: Demands,
    rows: PricedRows,
    pairs: Pairs,
    duals: tuple[Floats, Floats],
    scratch: Scratch,
    answer: Answer,
) -> tuple[float, int]:
    """Return what the trips pay under l and m, and the work. New pairs are added, with m = 0."""
    (row_dual, pair_dual), links = duals, scratch.search.links
    answer.flow[:], answer.load[:], answer.share[: pairs.listed[0]] = 0.0, 0.0, 0.0
    paid, work, terms = 0.0, 0, (-1, -1, 0.0)
    for group in range(len(demands.group_start) - 1):
        members = demands.group_member[demands.group_start[group] : demands.group_start[group + 1]]
        scenario, origin = rows.scenario[members[0]], demands.origin[members[0]]
        own = scenario, demands.kind[members[0]], demands.weight[members[0]]
        if terms != own:
            terms, work = own, work + len(graph.row) // 2
            for arc, row in enumerate(graph.row):
                scratch.length[arc] = weighted(terms[2], graph.unit_cost[terms[1], arc])
                if rows.place[row] >= 0:
                    scratch.length[arc] += row_dual[rows.place[row] + scenario]
        work += grow_tree(scratch.tree, scratch.length, scratch.zeros, origin, -1, np.inf) // 2
        for trip in members:
            pair, demand = pairs.last[trip], demands.demand[trip]
            while pair != NO_PAIR:
                scratch.extra[pairs.row[pair]], scratch.pair[pairs.row[pair]] = (
                    pair_dual[pair],
                    pair,
                )
                pair, work = pairs.earlier[pair], work + 1
            label, distance, scanned = cheapest_path(
                scratch.search,
                graph,
                (trip, origin, demands.destination[trip]),
                scratch.length,
                scratch.extra,
                scratch.tree.distance,
                demands.price[trip],
            )
            paid, work = paid + demand * distance, work + scanned
            while label != NO_LABEL and links[label, PARENT] != NO_LABEL:
                arc, label = links[label, ARC], links[label, PARENT]
                row = graph.row[arc]
                answer.flow[arc] += demand
                if rows.place[row] >= 0:
                    answer.load[rows.place[row] + scenario] += demand
                pair = scratch.pair[row]
                if pair == NO_PAIR and rows.has_pairs[row] and pairs.listed[0] < len(pairs.row):
                    pair = pairs.listed[0]
                    pairs.earlier[pair], pairs.trip[pair], pairs.row[pair] = (
                        pairs.last[trip],
                        trip,
                        row,
                    )
                    pairs.last[trip], pairs.listed[0], pair_dual[pair] = pair, pair + 1, 0.0
                if pair != NO_PAIR:
                    answer.share[pair] = 1.0
            pair = pairs.last[trip]
            while pair != NO_PAIR:
                scratch.extra[pairs.row[pair]], scratch.pair[pairs.row[pair]] = 0.0, NO_PAIR
                pair = pairs.earlier[pair]
    return paid, work


@allocating_kernel
def choose_levels(
    levels: Levels,
    rows: PricedRows,
    pairs: Pairs,
    forest: Forest,
    demand: Floats,
    duals: tuple[Floats, Floats],
    answer: Answer,
) -> tuple[float, float]:
    """Return the costs of the best levels, and what they are paid."""
    row_dual, pair_dual = duals
    first, members = _pairs_by_row(rows, pairs, len(row_dual))
    gain, loss = np.zeros(len(levels.cost)), np.full(len(rows.asset), np.inf)
    for number, asset in enumerate(rows.asset):
        low, high = levels.first[asset], levels.first[asset + 1]
        for place in range(rows.first[number], rows.first[number + 1]):
            items = members[first[place] : first[place + 1]]
            if _is_shared(levels, asset):
                _sort_by_dual(items, pair_dual)
            item, filled, taken = 0, 0.0, 0.0
            for level in range(low, high):
                gain[level] += row_dual[place] * levels.capacity[level]
                room = _room(levels, asset, level)
                while item < len(items) and room > 0:
                    size, dual = demand[pairs.trip[items[item]]], pair_dual[items[item]]
                    if _is_shared(levels, asset) and filled + size > room:
                        gain[level] += dual * (room - filled)
                        break
                    item, filled, taken = item + 1, filled + size, taken + dual * min(size, room)
                gain[level] += taken
        answer.level[number] = low
        for level in range(low + 1, high):
            rise = levels.cost[level] - gain[level] - (levels.cost[low] - gain[low])
            if rise < loss[number]:
                loss[number], answer.level[number] = rise, level
    is_open = _span(forest, loss)
    costs = paid = 0.0
    for number, asset in enumerate(rows.asset):
        best = answer.level[number] = (
            answer.level[number] if is_open[number] else levels.first[asset]
        )
        costs, paid = costs + levels.cost[best], paid + gain[best]
        for place in range(rows.first[number], rows.first[number + 1]):
            left = _room(levels, asset, best)
            for pair in members[first[place] : first[place + 1]]:
                size = demand[pairs.trip[pair]]
                answer.share[pair] -= min(size, left) / size
                left = max(left - size, 0.0) if _is_shared(levels, asset) else left
    return costs, paid


@inline_kernel
def _is_shared(levels: Levels, asset: int) -> bool:
    """With one size to buy, l can do the work of a full knapsack, which spares the sorting."""
    low = levels.first[asset]
    return levels.first[asset + 1] - low > 2 or levels.capacity[low] > 0


@inline_kernel
def _room(levels: Levels, asset: int, level: int) -> float:
    is_endless = level + 1 == levels.first[asset + 1] and levels.most_dual[asset] < np.inf
    return np.inf if is_endless else levels.capacity[level]


@kernel
def _sort_by_dual(items: Integers, dual: Floats) -> None:
    """Shell's sort, the greatest first. Numba's own takes seconds to compile."""
    gap = 1
    while gap < len(items) // 9:
        gap = 3 * gap + 1
    while gap:
        for place in range(gap, len(items)):
            item, hole = items[place], place
            while hole >= gap and dual[items[hole - gap]] < dual[item]:
                items[hole], hole = items[hole - gap], hole - gap
            items[hole] = item
        gap //= 3


@allocating_kernel
def _span(forest: Forest, loss: Floats) -> Flags:
    """The assets that gain by opening, and those that the forest needs besides."""
    is_open, left = loss < 0, forest.size
    order, leader = np.arange(len(loss) if left else 0), np.arange(forest.part_count)
    _sort_by_dual(order, -loss)
    for number in order:
        one, other = (
            _leader(leader, forest.ends[number, 0]),
            _leader(leader, forest.ends[number, 1]),
        )
        if left and one != other and loss[number] < np.inf:
            leader[one], is_open[number], left = other, True, left - 1
    return is_open


@inline_kernel
def _leader(leader: Integers, part: int) -> int:
    while leader[part] != part:
        leader[part] = leader[leader[part]]
        part = leader[part]
    return part


@allocating_kernel
def _pairs_by_row(rows: PricedRows, pairs: Pairs, places: int) -> tuple[Integers, Integers]:
    first, members = np.zeros(places + 2, np.int64), np.zeros(pairs.listed[0], np.int64)
    for pair in range(len(members)):
        first[rows.place[pairs.row[pair]] + rows.scenario[pairs.trip[pair]] + 2] += 1
    first = np.cumsum(first)
    for pair in range(len(members)):
        place = rows.place[pairs.row[pair]] + rows.scenario[pairs.trip[pair]] + 1
        members[first[place]] = pair
        first[place] += 1
    return first, members
