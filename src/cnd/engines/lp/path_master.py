"""The LP relaxation of CPFS, with paths and forcing rows generated as they are needed.

Columns: each arc's y, an artificial path for each commodity, then paths, as shares of the demand.
Rows: a commodity's shares add up to 1; each arc's capacity; then forcing rows and cuts.
"""

import numpy as np
from scipy import sparse

from cnd.engines.core.commodity_paths import ShortestPaths, shortest_paths
from cnd.engines.core.context import SearchContext
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.core.network import network_of
from cnd.engines.core.safe_arithmetic import safe_difference, safe_sum
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.lp.cut_ages import CutAges
from cnd.engines.lp.scaling import well_scaled
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance

_VIOLATION = 1e-7
_IDLE_ROUNDS = 5
# An artificial path costs this many times as much as any real one and all the arcs.
_PENALTY_FACTOR = 20
# HiGHS's simplex fails on larger costs.
_MOST_COST = 1e15
# A path enters if it saves this share of its commodity's cost, and this much besides.
_RELATIVE_SAVING, _ABSOLUTE_SAVING = 1e-9, 1e-6


class PathMaster:
    def __init__(self, instance: Instance, threads: int = 1) -> None:
        instance = well_scaled(instance)
        self.instance, self.program = instance, Program(threads)
        self._network = network_of(instance)
        self._tree = new_tree(self._network)
        arcs, commodities = instance.arc_count, instance.commodity_count
        self._fixed = arcs + commodities  # Of columns and of rows alike.
        # A pair of a commodity and an arc is numbered commodity * arcs + arc.
        self._share_limit = (instance.flow_bounds() / instance.demand[:, None]).ravel()
        self._pairs = sparse.csr_array((0, arcs * commodities))  # By path.
        # By added row: its weights and limit, and the pair that it forces or -1.
        self._on_design, self._on_pairs = sparse.csr_array((0, arcs)), self._pairs.copy()
        self._upper, self._ages = np.zeros(0), CutAges(self.program, _IDLE_ROUNDS)
        self._forced = np.zeros(0, np.int64)
        self.values = np.zeros(self._fixed)
        # Valid for the whole problem while the capacities are true.
        self.bound = -np.inf

        self._start_program()

    def _start_program(self) -> None:
        instance, arcs = self.instance, self.instance.arc_count
        commodities = instance.commodity_count
        dearest = (
            instance.unit_costs().max(axis=1) + (instance.fixed_cost / instance.capacity).max()
        )
        longest = instance.demand * instance.node_count * dearest
        penalty = _PENALTY_FACTOR * (longest + instance.fixed_cost.sum()) + 1
        self.program.set_options(presolve="off")
        self.program.add_columns(instance.fixed_cost, 1.0)
        self.program.add_columns(np.minimum(penalty, _MOST_COST), np.inf)
        self.program.add_rows(1.0, 1.0, sparse.eye_array(commodities, self._fixed, k=arcs))
        self.program.add_rows(-np.inf, 0.0, -sparse.eye_array(arcs, self._fixed))

    @property
    def design(self) -> Floats:
        return self.values[: self.instance.arc_count]

    @property
    def shares(self) -> Floats:
        """The share of each commodity (row) on each arc (column)."""
        by_pair = self.values[self._fixed :] @ self._pairs
        return by_pair.reshape(self.instance.commodity_count, -1)

    def set_capacities(self, share: Floats) -> None:
        """Work with u' = share u, so that X <= u' y and y <= u / u'. The forcing rows stay."""
        arcs = np.arange(len(share))
        self.program.set_coefficients(self.instance.commodity_count + arcs, arcs, -share)
        self.program.set_bounds(arcs, 0.0, 1 / share)

    def add_paths(self, paths: ShortestPaths) -> None:
        instance, count = self.instance, len(paths.owner)
        owners = np.repeat(paths.owner, np.diff(paths.start))

        def by_path(values: Floats, columns: Integers, width: int) -> sparse.csr_array:
            return sparse.csr_array((values, columns, paths.start), shape=(count, width))

        arcs, ones = instance.arc_count, np.ones(len(owners))
        pairs = by_path(ones, owners * arcs + paths.arcs, self._pairs.shape[1])
        load = instance.demand[owners]
        arc_costs = load * instance.unit_costs()[owners, paths.arcs]
        cost = by_path(arc_costs, paths.arcs, arcs).sum(axis=1)
        serves = sparse.csr_array(
            (np.ones(count), paths.owner, np.arange(count + 1)), (count, instance.commodity_count)
        )
        loads = by_path(load / instance.capacity[paths.arcs], paths.arcs, arcs)
        columns = sparse.hstack([serves, loads, pairs @ self._on_pairs.T]).T
        self.program.add_columns(cost, np.inf, columns)
        self._pairs = sparse.vstack([self._pairs, pairs], format="csr")
        self.values = np.append(self.values, np.zeros(count))

    def add_design_cuts(self, weights: sparse.sparray, sides: Floats) -> None:
        """Add weights y >= sides. Cuts on flows would give arcs negative lengths in the pricing."""
        no_pairs = sparse.csr_array((len(sides), self._pairs.shape[1]))
        self._add_rows(-weights, no_pairs, -sides, np.full(len(sides), -1))
        self._ages.note_cuts(len(sides))

    def add_forcing_rows(self, pairs: Integers) -> None:
        count, arcs = len(pairs), self.instance.arc_count
        starts = np.arange(count + 1)
        on_design = sparse.csr_array(
            (-self._share_limit[pairs], pairs % arcs, starts), (count, arcs)
        )
        on_pairs = sparse.csr_array((np.ones(count), pairs, starts), (count, self._pairs.shape[1]))
        self._add_rows(on_design, on_pairs, np.zeros(count), pairs)

    def _add_rows(
        self, on_design: sparse.sparray, on_pairs: sparse.sparray, upper: Floats, forced: Integers
    ) -> None:
        artificial = sparse.csr_array((len(upper), self.instance.commodity_count))
        matrix = sparse.hstack([on_design, artificial, on_pairs @ self._pairs.T])
        self.program.add_rows(-np.inf, upper, matrix)
        self._on_design = sparse.vstack([self._on_design, on_design], format="csr")
        self._on_pairs = sparse.vstack([self._on_pairs, on_pairs], format="csr")
        self._upper, self._forced = np.append(self._upper, upper), np.append(self._forced, forced)

    def solve(self, context: SearchContext, rounds: int = 100_000) -> bool:
        """Generate paths and rows; tell whether the LP was solved within the time and rounds."""
        for _ in range(rounds):
            if context.finished() or self.program.solve_lp(context.remaining()) != Outcome.OPTIMAL:
                return False
            self.values = self.program.values()
            paths, pairs = self._price(self.program.row_duals()), self._violated_pairs()
            self._drop_idle_cuts()
            if not len(paths.owner) and not len(pairs):
                return True
            self.add_paths(paths)
            self.add_forcing_rows(pairs)
        return False

    def generated_pairs(self) -> Flags:
        """Whether any generated path of the commodity (row) has the arc (column)."""
        return (self._pairs.sum(axis=0) > 0).reshape(self.instance.commodity_count, -1)

    def forced_pairs(self) -> Flags:
        """Whether the commodity (row) has a forcing row on the arc (column)."""
        is_forced = np.zeros(self._pairs.shape[1], np.bool_)
        is_forced[self._forced[self._forced >= 0]] = True
        return is_forced.reshape(self.instance.commodity_count, -1)

    def _drop_idle_cuts(self) -> None:
        if not (kept := self._ages.drop_idle()[self._fixed :]).all():
            self._on_design, self._on_pairs = self._on_design[kept], self._on_pairs[kept]
            self._upper, self._forced = self._upper[kept], self._forced[kept]

    def _violated_pairs(self) -> Integers:
        shares = self.shares
        excess = shares - self._share_limit.reshape(shares.shape) * self.design
        return np.setdiff1d(np.flatnonzero(excess > _VIOLATION), self._forced)

    def _price(self, duals: Floats) -> ShortestPaths:
        """The paths that pay. The same prices give a Lagrangian bound, however far from optimal."""
        instance, commodities = self.instance, self.instance.commodity_count
        capacity_price = np.maximum(-duals[commodities : self._fixed], 0)
        row_price = np.maximum(-duals[self._fixed :], 0)
        length = (row_price @ self._on_pairs).reshape(commodities, -1) / instance.demand[:, None]
        length += capacity_price / instance.capacity
        ceiling = (
            duals[:commodities] * (1 - _RELATIVE_SAVING) - _ABSOLUTE_SAVING
        ) / instance.demand
        distance, paths = shortest_paths(self._network, self._tree, length, ceiling)
        self.bound = max(self.bound, self._lagrangian_value(distance, capacity_price, row_price))
        return paths

    def _lagrangian_value(
        self, distance: Floats, capacity_price: Floats, row_price: Floats
    ) -> float:
        paid, size = row_price @ self._on_design, row_price @ abs(self._on_design)
        arc_value = safe_difference(
            self.instance.fixed_cost + (size + paid) / 2, capacity_price + (size - paid) / 2
        )
        trips = self.instance.demand * distance
        return safe_sum(trips, np.minimum(arc_value, 0), -row_price * self._upper)
