"""Annealing by pivots on a spanning tree, for one product with fixed charges.

Some optimum is a vertex of the flows, and so a spanning tree. A move takes an arc outside the tree,
and sends round its cycle as much as fits. It pays the charges of the arcs that it opens, and saves
those of the arcs that it empties (Sun, Aronson, McKeown and Drinka 1998 search the same moves).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import to_beat
from cnd.engines.core.draws import Stream, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.routing.flow_decomposition import GroupFlows, decomposed
from cnd.engines.routing.planner import Planner
from cnd.normal_form.columns import classes
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Flags, Floats, Integers

_WORK_UNIT = 5e-9  # Seconds for an arc of a cycle, as measured once on an AMD EPYC core.
# In mean charges of an open arc: the range of the first temperature, and the last.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = (0.05, 0.2), 0.025
# A network of so few arcs has time to start afresh, and so begins this much hotter.
_FEW_ARCS, _HOTTER = 1_000, 2.5
_MOST_FALL = 6.0  # The temperature falls by this factor at most.
_RETRY = 0.8  # The chance that a move takes one of the candidates.
_HOPELESS = 20  # A rise of so many temperatures is refused without a draw.
_NOISE = 1e-13  # Of the total demand.
# Positions in `SpanningTree.costs`.
_PRESENT, _BEST = range(2)


class Charges(NamedTuple):
    """The form's arcs, and then one from the origin for each trip that may be short."""

    tail: Integers
    head: Integers
    capacity: Floats
    unit_cost: Floats
    charge: Floats
    noise: float


class Candidates(NamedTuple):
    """The arcs that some accepted move has opened. Most moves try one of them again."""

    arcs: Integers  # And in the last place, their number.
    is_listed: Flags


class SpanningTree(NamedTuple):
    flow: Floats
    is_basic: Flags
    parent: Integers  # By node. A root is its own.
    parent_arc: Integers
    best_flow: Floats
    costs: Floats
    stream: Stream
    # Scratch: when each node was last met, and the cycle's nodes and directions.
    mark: Integers
    cycle: Integers
    sign: Floats


class PivotAnnealing(Operator):
    name = "pivot annealing"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        form, trips, points = self.form, self.form.trips, search.breakpoints
        self._short = short = np.flatnonzero(trips.price < np.inf)
        unit_cost = form.unit_cost[trips.kind[0]]
        self._charges = Charges(
            np.append(form.arcs.tail, trips.origin[short]),
            np.append(form.arcs.head, trips.destination[short]),
            np.append(
                np.where(unit_cost < np.inf, form.assets.most[form.arc_asset], 0),
                trips.demand[short],
            ),
            np.append(
                np.where(unit_cost < np.inf, unit_cost, 0) * trips.weight[0], trips.price[short]
            ),
            np.append(points.cost[points.first[1:] - 1][form.arc_asset], np.zeros(len(short))),
            _NOISE * form.total,
        )
        count = len(self._charges.tail)
        self._candidates = Candidates(np.zeros(count + 1, np.int64), np.zeros(count, np.bool_))

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        assets, terms, buyers = form.assets, form.assets.terms, form.assets.buyers
        is_charge = (assets.option_count == 1) & (terms.existing == 0) & ~terms.must_build
        is_charge &= ~assets.repeats & (assets.largest_option > 0)
        is_plain = form.is_one_product and form.splits_freely and len(form.arcs) == len(assets)
        return (
            settings.annealing
            and is_plain
            and not form.has_few_choices
            and bool(is_charge[buyers].all())
        )

    @staticmethod
    def share(search: Search) -> float:
        return 1.5 if search.incumbent.best else 0.0

    def run(self, turn: Turn) -> None:
        form, charges, best = self.form, self._charges, self.incumbent.best
        assert best
        paths = best.routing[0]
        short = paths.shortages(len(form.trips))[self._short]
        forest = _new_forest(
            charges, np.append(paths.arc_flows(len(form.arcs)), short), form, self.rng
        )
        is_open = (forest.flow > 0) & (charges.charge > 0)
        unit = charges.charge[is_open].mean() if is_open.any() else charges.charge.mean()
        first, offered = np.exp(self.rng.uniform(*np.log(_FIRST_TEMPERATURE))), np.inf
        first *= _HOTTER if len(forest.flow) <= _FEW_ARCS else 1.0
        for progress, seconds in turn.slices():
            temperature = unit * cooled(first, max(_LAST_TEMPERATURE, first / _MOST_FALL), progress)
            _pivot_at(charges, forest, self._candidates, temperature, int(seconds / _WORK_UNIT))
            if (cost := forest.costs[_BEST] + form.constant) < to_beat(
                min(self.incumbent.cost, offered)
            ):
                self.incumbent.offer(self._plan(forest.best_flow))
                offered = cost

    def _plan(self, flow: Floats) -> Plan | None:
        form, count = self.form, len(self.form.arcs)
        served, used = form.trips.demand.copy(), np.flatnonzero(flow[:count])
        served[self._short] -= flow[count:]
        trips = np.arange(len(served))
        paths = decomposed(form, GroupFlows(0 * used, used, flow[used], trips, 0 * trips, served))
        return None if paths is None else Plan.of(form, (paths,))


def _new_forest(
    charges: Charges, flow: Floats, form: Form, rng: np.random.Generator
) -> SpanningTree:
    """Arcs that are neither empty nor full come first. One that is left out may still move."""
    nodes, is_inner = form.node_count, (flow > 0) & (flow < charges.capacity)
    rank = np.where(is_inner, 1, np.where(flow > 0, 2, 3)) + rng.random(len(flow))
    order = np.argsort(rank)
    ends = np.sort([charges.tail[order], charges.head[order]], axis=0)
    first = classes(*ends)[0]  # Of parallel arcs, the best.
    # A last node, joined to all at a high rank, is the parent of the roots.
    weights = np.append(first + 1, np.full(nodes, len(flow) + 1))
    joined = (
        np.append(ends[0, first], np.arange(nodes)),
        np.append(ends[1, first], np.full(nodes, nodes)),
    )
    tree = minimum_spanning_tree(sparse.csr_array((weights, joined), (nodes + 1, nodes + 1)))
    parent = breadth_first_order(tree, nodes, directed=False)[1][:nodes].astype(np.int64)
    place = np.asarray((tree + tree.T).tocsr()[np.arange(nodes), parent]).ravel().astype(np.int64)
    is_root, is_basic = parent == nodes, np.zeros(len(flow), np.bool_)
    parent_arc = np.append(order, -1)[place - 1]
    is_basic[parent_arc[~is_root]], parent[is_root] = True, np.flatnonzero(is_root)
    cost = charges.unit_cost @ flow + charges.charge[flow > 0].sum()
    scratch = (
        np.zeros(nodes + 1, np.int64),
        np.zeros(2 * nodes + 2, np.int64),
        np.zeros(2 * nodes + 2),
    )
    return SpanningTree(
        flow,
        is_basic,
        parent,
        parent_arc,
        flow.copy(),
        np.array([cost, np.inf]),
        new_stream(rng),
        *scratch,
    )


@kernel
def _pivot_at(
    charges: Charges, forest: SpanningTree, candidates: Candidates, temperature: float, work: int
) -> None:
    flow, stream, cycle, signs = forest.flow, forest.stream, forest.cycle, forest.sign
    while work > 0:
        arc, work = int(uniform(stream) * len(flow)), work - 2
        if candidates.arcs[-1] and uniform(stream) < _RETRY:
            arc = candidates.arcs[int(uniform(stream) * candidates.arcs[-1])]
        if forest.is_basic[arc]:
            continue
        is_up = flow[arc] == 0 or (flow[arc] < charges.capacity[arc] and uniform(stream) < 0.5)
        start, end = charges.tail[arc], charges.head[arc]
        start, end, sign = (start, end, 1.0) if is_up else (end, start, -1.0)
        rising, size = _trace_cycle(charges, forest, start, end)
        if size < 0:
            continue
        step, leaving, ties = charges.capacity[arc] - flow[arc] if is_up else flow[arc], -1, 1
        rate, work = sign * charges.unit_cost[arc], work - 8 - 2 * size
        for place in range(size):
            other = forest.parent_arc[cycle[place]]
            room = charges.capacity[other] - flow[other] if signs[place] > 0 else flow[other]
            rate += signs[place] * charges.unit_cost[other]
            if room <= step:
                ties = ties + 1 if room == step else 1
                step, leaving = room, place if ties == 1 or uniform(stream) * ties < 1 else leaving
        if step > 0:
            rise = step * rate + _charge_rise(charges, arc, flow[arc], sign * step)
            for place in range(size):
                other = forest.parent_arc[cycle[place]]
                rise += _charge_rise(charges, other, flow[other], signs[place] * step)
            if rise > 0 and (
                rise > _HOPELESS * temperature or uniform(stream) > np.exp(-rise / temperature)
            ):
                continue
            if rise > 0 and forest.costs[_PRESENT] < forest.costs[_BEST]:
                work -= _keep(forest)
            _send(charges, flow, arc, sign * step)
            for place in range(size):
                _send(charges, flow, forest.parent_arc[cycle[place]], signs[place] * step)
            forest.costs[_PRESENT] += rise
            if not candidates.is_listed[arc]:
                candidates.arcs[candidates.arcs[-1]], candidates.is_listed[arc] = arc, True
                candidates.arcs[-1] += 1
        if leaving >= 0:
            node, onto = (end, start) if leaving < rising else (start, end)
            _rehang(forest, node, onto, arc, cycle[leaving])
    if forest.costs[_PRESENT] < forest.costs[_BEST]:
        _keep(forest)


@inline_kernel
def _trace_cycle(charges: Charges, forest: SpanningTree, start: int, end: int) -> tuple[int, int]:
    """List the tree's path from `end` to `start`, each arc by the node below it.

    Return how many arcs are on the side of `end`, and how many in all: -1 if there is no path.
    """
    parent, mark, stamp = forest.parent, forest.mark, forest.mark[-1] + 1
    mark[-1], mark[start], one, other, top = stamp, stamp, start, end, -1
    mark[end] = stamp
    while top < 0:
        if parent[one] == one and parent[other] == other:
            return 0, -1
        if parent[one] != one:
            one = parent[one]
            top, mark[one] = one if mark[one] == stamp else -1, stamp
        one, other = other, one
    size = rising = 0
    for node, up in ((end, 1.0), (start, -1.0)):
        rising = size
        while node != top:
            is_along = charges.tail[forest.parent_arc[node]] == node
            forest.cycle[size], forest.sign[size] = node, up if is_along else -up
            size, node = size + 1, parent[node]
    return rising, size


@inline_kernel
def _charge_rise(charges: Charges, arc: int, flow: float, change: float) -> float:
    return charges.charge[arc] * (int(flow + change > charges.noise) - int(flow > 0))


@inline_kernel
def _send(charges: Charges, flow: Floats, arc: int, change: float) -> None:
    new = min(flow[arc] + change, charges.capacity[arc])
    flow[arc] = new if new > charges.noise else 0.0


@inline_kernel
def _rehang(forest: SpanningTree, node: int, onto: int, arc: int, last: int) -> None:
    """Hang `node` from `onto` by the arc, and turn its path up to `last`, whose arc leaves."""
    forest.is_basic[forest.parent_arc[last]], forest.is_basic[arc] = False, True
    while True:
        above, above_arc = forest.parent[node], forest.parent_arc[node]
        forest.parent[node], forest.parent_arc[node] = onto, arc
        if node == last:
            return
        node, onto, arc = above, node, above_arc


@inline_kernel
def _keep(forest: SpanningTree) -> int:
    forest.costs[_BEST] = forest.costs[_PRESENT]
    for arc in range(len(forest.flow)):
        forest.best_flow[arc] = forest.flow[arc]
    return len(forest.flow) // 8
