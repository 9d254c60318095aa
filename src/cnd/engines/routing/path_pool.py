"""A pool of paths for routing alone, balanced by the method of multipliers.

Row r costs max(0, l_r + s_r (load - capacity)) for each unit. Each trip moves flow to its cheapest
path by a Newton step, as in traffic assignment (Jayakrishnan and others 1994). Then l takes the
value of those costs. That tends to the routing LP's flows and duals, and needs no basis.
"""

from dataclasses import replace

import numpy as np

from cnd.engines.core.graph import Demands, Graph, demands_of, graph_of, weighted
from cnd.engines.core.jit import allocating_kernel, inline_kernel, kernel
from cnd.engines.core.safe_arithmetic import EPSILON, safe_sum
from cnd.engines.core.shortest_paths import Tree, grow_tree, tree_on
from cnd.normal_form.columns import starts, sums
from cnd.normal_form.form import Form
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Integers

_WORK_UNIT = 4e-9  # Seconds for a step of a path or a tree, as measured once on an AMD EPYC core.
_LEAST_SAVING = 1e-10  # A new path must be shorter by this share.
# Overloading a row by its whole capacity costs so many times an ordinary arc at first. That
# grows by a factor with each search for paths, so many times in all at most.
_STIFFNESS, _STIFFENING, _MOST_STIFFENING = 0.5, 1.03, 20.0


class PathPool:
    """For one state, without limits on paths or flows."""

    def __init__(self, form: Form) -> None:
        self.form, self._graph, self._demands = form, graph_of(form), demands_of(form)
        self._tree, self.work = tree_on(form.node_count, form.arcs.tail, form.arcs.head), 0.0
        self.capacity = np.minimum(form.assets.most, 2 * form.total)[form.row_asset]
        self.dual = np.zeros(len(self.capacity))
        self.paths, _ = self.shorter_paths(self.dual, np.full(len(form.trips), np.inf))
        self.paths = replace(self.paths, amount=form.trips.demand[self.paths.trip])
        steps = max(float(self.paths.amount @ self.paths.sizes), 1e-300)
        self.arc_cost = float(self.paths.amount @ self.costs(self.paths) / steps) or 1.0
        self.stiffness = _STIFFNESS * self.arc_cost / self.capacity
        self._stiffest = _MOST_STIFFENING * self.stiffness

    def costs(self, paths: Paths, dual: Floats | None = None) -> Floats:
        """By path, for a unit."""
        trips, step = self.form.trips, paths.path_of_step
        by_step = self.form.unit_cost[trips.kind[paths.trip][step], paths.arcs]
        cost = sums(step, by_step, len(paths)) * trips.weight[paths.trip]
        cost = np.where(paths.sizes > 0, cost, trips.price[paths.trip])
        return cost if dual is None else cost + paths.totals(dual[self.form.arcs.row])

    def least_costs(self, paths: Paths, dual: Floats) -> Floats:
        """By trip."""
        least = np.full(len(self.form.trips), np.inf)
        np.minimum.at(least, paths.trip, self.costs(paths, dual))
        return least

    def shorter_paths(self, dual: Floats, known: Floats) -> tuple[Paths, float]:
        """The shortest paths of the trips that beat their known cost, and the duals' bound."""
        form, distance = self.form, np.zeros(len(known))
        trip, sizes, arcs, work = _shortest_paths(
            self._graph, self._demands, self._tree, dual, known * (1 - _LEAST_SAVING), distance
        )
        self.work += _WORK_UNIT * work
        error = 4 * EPSILON * form.node_count
        bound = safe_sum(
            form.constant, form.trips.demand * distance * (1 - error), -dual * self.capacity
        )
        return Paths(trip, np.zeros(len(trip)), starts(sizes), arcs), bound

    def renew(self) -> float:
        """Drop the idle paths and add the shortest. Return the bound."""
        used = self.paths.take(self.paths.amount > 0)
        new, bound = self.shorter_paths(self.dual, self.least_costs(used, self.dual))
        paths = Paths.joined([used, new])
        self.paths = paths.take(np.argsort(paths.trip, kind="stable"))
        self.stiffness = np.minimum(_STIFFENING * self.stiffness, self._stiffest)
        self.work += 10 * _WORK_UNIT * len(paths.arcs)
        return bound

    def balance(self, updates: int, sweeps: int) -> None:
        """So many updates of the multipliers, each after so many sweeps through the trips."""
        paths, rows = self.paths, self.form.arcs.row[self.paths.arcs]
        first_path, cost = starts(np.bincount(paths.trip)), self.costs(paths)
        excess = self.form.row_loads(paths)[0] - self.capacity
        price, mark = self.dual + self.stiffness * excess, np.zeros(len(excess), np.int64)
        for _ in range(updates):
            for _ in range(sweeps):
                listed = first_path, paths.first, rows
                self.work += _WORK_UNIT * _sweep(
                    listed, cost, paths.amount, price, self.stiffness, mark
                )
            dual = np.maximum(price, 0)
            price, self.dual = price + dual - self.dual, dual


@kernel
def _sweep(
    listed: tuple[Integers, Integers, Integers],
    cost: Floats,
    amount: Floats,
    price: Floats,
    stiffness: Floats,
    mark: Integers,
) -> int:
    """`price` is by row, before it is cut off at 0. Return the work."""
    (first_path, first, rows), work = listed, 0
    for trip in range(len(first_path) - 1):
        for path in range(first_path[trip] + 1, first_path[trip + 1]):
            for other in range(first_path[trip], path):
                if amount[path] > 0 or amount[other] > 0:
                    own, others = (
                        rows[first[path] : first[path + 1]],
                        rows[first[other] : first[other + 1]],
                    )
                    ends = cost[path] - cost[other], amount[path], amount[other]
                    moved = _shift(own, others, ends, price, stiffness, mark)
                    amount[path], amount[other] = amount[path] - moved, amount[other] + moved
                    work += 2 * (len(own) + len(others))
    return work


@inline_kernel
def _shift(
    own: Integers,
    others: Integers,
    ends: tuple[float, float, float],
    price: Floats,
    stiffness: Floats,
    mark: Integers,
) -> float:
    """Move flow from one path to the other, or back, until they cost the same."""
    (ahead, most, most_back), curvature = ends, 0.0
    for rows, sign in ((own, 1), (others, -1)):
        for row in rows:
            mark[row], ahead = mark[row] + sign, ahead + sign * max(price[row], 0.0)
    reach = most if ahead > 0 else -most_back
    for rows in (own, others):
        for row in rows:  # A row counts if it costs anything at either end of the step.
            if max(price[row], price[row] - mark[row] * reach * stiffness[row]) > 0:
                curvature += stiffness[row] * abs(mark[row])
    moved = reach if abs(ahead) > abs(reach) * curvature else ahead / max(curvature, 1e-300)
    for rows in (own, others):
        for row in rows:
            price[row], mark[row] = price[row] - mark[row] * moved * stiffness[row], 0
    return moved


@allocating_kernel
def _shortest_paths(
    graph: Graph, demands: Demands, tree: Tree, dual: Floats, known: Floats, distance: Floats
) -> tuple[Integers, Integers, Integers, int]:
    trips, sizes, arcs, work = [0][:0], [0][:0], [0][:0], 0
    length, zeros, terms = np.zeros(len(graph.row)), np.zeros(len(graph.row)), (-1, 0.0)
    for group in range(len(demands.group_start) - 1):
        members = demands.group_member[demands.group_start[group] : demands.group_start[group + 1]]
        own = demands.kind[members[0]], demands.weight[members[0]]
        if terms != own:
            terms = own
            for arc, row in enumerate(graph.row):
                length[arc] = weighted(own[1], graph.unit_cost[own[0], arc]) + dual[row]
        work += 2 * grow_tree(tree, length, zeros, demands.origin[members[0]], -1, np.inf)
        for trip in members:
            node, before = demands.destination[trip], len(arcs)
            distance[trip] = min(tree.distance[node], demands.price[trip])
            if distance[trip] < known[trip]:
                is_served = tree.distance[node] <= demands.price[trip]
                while is_served and tree.parent_arc[node] >= 0:
                    arcs.append(tree.parent_arc[node])
                    node = graph.tail[arcs[-1]]
                for step in range((len(arcs) - before) // 2):
                    arcs[before + step], arcs[-1 - step] = arcs[-1 - step], arcs[before + step]
                trips.append(trip)
                sizes.append(len(arcs) - before)
    return np.array(trips), np.array(sizes), np.array(arcs), work
