"""The routing LP of a large form that has nothing to buy, by generating paths.

The method of multipliers finds nearly all the paths of the optimum. HiGHS then solves the LP over
those, in which each trip's fullest path is implicit, and the few that are missing are added.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cnd.algorithms.lns.search import Operator, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.routing.large import LARGE_PAIRS
from cnd.engines.routing.path_pool import PathPool
from cnd.normal_form.columns import classes, sums
from cnd.normal_form.form import Form, Plan
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats
from cnd.problem.fit import fits

_UPDATES, _SWEEPS = 3, 1  # Between two searches for paths.
# The multipliers have this share of the time at most, and end sooner within this share of the
# bound.
_MULTIPLIER_SHARE, _NEAR = 0.45, 2e-5
# Overload costs so many times a row's dual and an ordinary arc, and more if the LP takes any.
_OVERLOAD_PRICE, _ESCALATION = 3.0, 10.0
# A full row is aimed this share lower in the first round, and by a growing share in later ones.
# That takes this share of the time at most.
_MARGIN, _MARGIN_GROWTH, _MOST_MARGIN, _SQUEEZING_SHARE = 5e-4, 1.3, 0.01, 0.35
_NOISE = 1e-12


class PathGeneration(Operator):
    name, is_shared = "path generation", True

    @staticmethod
    def supports(form: Form, _settings: Settings) -> bool:
        is_plain = form.splits_freely and len(form.states) == 1 and form.flow_limit is None
        is_plain &= not (form.is_limited.any() or form.assets.terms.imbalance_cost.any())
        is_large = len(form.arcs) * len(form.trips) >= LARGE_PAIRS and not form.is_one_product
        return is_plain and is_large and not len(form.assets.buyers)

    @staticmethod
    def suffices(_form: Form, _settings: Settings) -> bool:
        return True

    def run(self, turn: Turn) -> None:
        pool, context, self.is_done = PathPool(self.form), self.search.context, True
        while turn.spent < _MULTIPLIER_SHARE * turn.seconds and not turn.is_over:
            context.prove(bound := pool.renew())
            pool.balance(_UPDATES, _SWEEPS)
            turn.work, paths = pool.work, pool.paths
            overload = np.maximum(self.form.row_loads(paths)[0] - pool.capacity, 0)
            cost = self.form.constant + paths.amount @ pool.costs(paths)
            if cost + overload @ (pool.dual + pool.arc_cost) < bound * (1 + _NEAR):
                break
        master = _Master(pool)
        self._squeeze(pool, turn)
        self._finish(master, pool, turn)

    def _squeeze(self, pool: PathPool, turn: Turn) -> None:
        """A plan while HiGHS is still to come: aim below the capacities until the loads fit."""
        capacity, end = pool.capacity, turn.spent + _SQUEEZING_SHARE * turn.seconds
        margin = _MARGIN
        while turn.spent < end and not turn.is_over:
            loads = self.form.row_loads(pool.paths)[0]
            if fits(loads, capacity).all():
                self.incumbent.offer(Plan.of(self.form, (pool.paths.take(pool.paths.amount > 0),)))
                self.incumbent.publish()
                break
            pool.capacity = pool.capacity - margin * capacity * (loads > capacity * (1 - _MARGIN))
            margin = min(_MARGIN_GROWTH * margin, _MOST_MARGIN)
            pool.renew()
            pool.balance(_UPDATES, _SWEEPS)
            turn.work = pool.work
        pool.capacity = capacity

    def _finish(self, master: "_Master", pool: PathPool, turn: Turn) -> None:
        context = self.search.context
        while not turn.is_over:
            if master.program.solve_lp(*turn.solver_limits) != Outcome.OPTIMAL:
                return
            master.program.set_options(solver="simplex")
            paths, dual, is_overloaded = master.solution()
            self.incumbent.offer(Plan.of(self.form, (paths,)))
            new, bound = pool.shorter_paths(dual, pool.least_costs(master.paths, dual))
            context.prove(bound)
            turn.work = pool.work + master.program.work
            if not (len(new) or is_overloaded):
                return
            master.add(new)
            if is_overloaded:
                master.raise_price()


class _Master:
    """Its columns are each row's overload, and the flow that a trip moves to another path."""

    def __init__(self, pool: PathPool) -> None:
        paths, self._pool, self._form = pool.paths, pool, pool.form
        order = np.lexsort((-paths.amount, paths.trip))
        is_key = np.isin(np.arange(len(paths)), order[classes(paths.trip[order])[0]])
        self._key = self.paths = replace(paths.take(is_key), amount=self._form.trips.demand)
        self._key_rows, self._key_cost = self._rows_of(self._key), pool.costs(self._key)
        self._price, rows = _OVERLOAD_PRICE * (pool.dual + pool.arc_cost), len(pool.capacity)
        self.program, room = Program(), pool.capacity - self._form.row_loads(self._key)[0]
        limits = np.append(room, self._form.trips.demand)
        self.program.add_rows(-np.inf, limits, sparse.csr_array((len(limits), 0)))
        self.program.add_columns(self._price, np.inf, -sparse.eye_array(len(limits), rows))
        self.add(paths.take(~is_key))
        self.program.set_options(solver="ipm")  # Only the first solve has no basis to go on from.

    def _rows_of(self, paths: Paths) -> sparse.csc_array:
        entries = np.ones(len(paths.arcs)), self._form.arcs.row[paths.arcs], paths.first
        return sparse.csc_array(entries, (len(self._pool.capacity), len(paths)))

    def add(self, paths: Paths) -> None:
        own = np.ones(len(paths)), (paths.trip, np.arange(len(paths)))
        moved = self._rows_of(paths) - self._key_rows[:, paths.trip]
        matrix = sparse.vstack([moved, sparse.csc_array(own, (len(self._key), len(paths)))])
        self.program.add_columns(
            self._pool.costs(paths) - self._key_cost[paths.trip], np.inf, matrix
        )
        self.paths = Paths.joined([self.paths, paths])

    def raise_price(self) -> None:
        self._price[self._is_over] *= _ESCALATION
        self.program.set_costs(np.flatnonzero(self._is_over), self._price[self._is_over])

    def solution(self) -> tuple[Paths, Floats, bool]:
        """The paths with flow, the rows' duals, and whether any row is overloaded."""
        rows, demand = len(self._price), self._form.trips.demand
        overload, moved = np.split(np.maximum(self.program.values(), 0), [rows])
        trip, self._is_over = self.paths.trip, overload > _NOISE * self._pool.capacity
        amount = np.append(demand - sums(trip[len(demand) :], moved, len(demand)), moved)
        amount *= amount > _NOISE * demand[trip]
        amount *= (demand / sums(trip, amount, 0))[trip]
        dual = np.maximum(-self.program.row_duals()[:rows], 0)
        return replace(self.paths, amount=amount).take(amount > 0), dual, bool(self._is_over.any())
