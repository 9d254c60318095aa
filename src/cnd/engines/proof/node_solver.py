"""One thread's relaxation and its depth-first search: starts, iterations and cuts."""

import numpy as np

from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.branching import PseudoCosts, new_pseudo_costs
from cnd.engines.proof.certificate import certify
from cnd.engines.proof.cuts import derive_rows, new_rows
from cnd.engines.proof.depth_first import Goal, backtrack, descend, new_depth_first
from cnd.engines.proof.primal_dual import Aim, relax
from cnd.engines.proof.relaxation import (
    WORK,
    Model,
    impose,
    new_point,
    restore,
    save,
    without_idle_cuts,
)
from cnd.engines.proof.separation import new_separator, separate
from cnd.engines.proof.subtrees import Start
from cnd.engines.proof.tuning import TUNING, Tuning
from cnd.problem.instance import Instance

_WORK_UNIT, _CALL_SECONDS = 6e-9, 1e-4  # As measured once on an AMD EPYC core.
_NEWEST_CUTS = 30  # A start keeps these even without a multiplier: they may not have had time.


class NodeSolver:
    def __init__(
        self,
        instance: Instance,
        model: Model,
        scale: float,
        rng: np.random.Generator,
        tuning: Tuning = TUNING,
        history: PseudoCosts | None = None,
        keeps_journal: bool = False,
    ) -> None:
        self.model, self.point, self.scale, self._calls = model, new_point(instance), scale, 0
        history = history or new_pseudo_costs(model)
        separator = new_separator(model, rng)
        search = new_depth_first(model, self.point, history, separator, keeps_journal)
        self.search, self.rows, self.tuning = search, new_rows(model), tuning
        self._buffers = search.chooser.saved_rows, search.chooser.saved_numbers

    @property
    def work(self) -> float:
        return float(self.point.scalars[WORK])

    @property
    def deterministic_seconds(self) -> float:
        return _WORK_UNIT * self.work + _CALL_SECONDS * self._calls

    @property
    def cut_count(self) -> int:
        return int(self.rows.length[0])

    def load(self, start: Start, state: States) -> None:
        start.unpack(*self._buffers, self.rows.recipes)
        restore(self.point, start.cut_count, *self._buffers)
        impose(self.point, state)
        derive_rows(self.model, self.point, self.rows, start.cut_count)

    def start(self, level: int | None = None) -> Start:
        """Of the present point, or of the one that the search split at a level.

        It keeps the cuts that have a multiplier there, and the newest.
        """
        path, arcs, (rows, numbers) = self.search.path, len(self.point.state), self._buffers
        if level is None:
            save(self.point, self.cut_count, rows, numbers)
        else:
            rows, numbers = path.rows[level], path.numbers[level]
        filled = len(self.point.potential) + np.count_nonzero(numbers[2 : 3 * arcs : 3])
        numbers, kept = without_idle_cuts(numbers, arcs, _NEWEST_CUTS)
        return Start.pack(rows[:filled], numbers, self.rows.recipes, kept)

    def relax(self, iterations: int, enough: float) -> float:
        """An estimate of the bound."""
        aim, self._calls = Aim(enough, -np.inf, iterations, iterations, self.scale), self._calls + 1
        return relax(self.model, self.point, self.rows, self.search.space, self.tuning, aim)

    def certify(self) -> float:
        """The bound that the last iterations prove."""
        duals, certificate = self.search.space.average, self.search.certificate
        return certify(self.model, self.point, self.rows, duals, certificate)

    def begin_search(self, bound: float, relaxed: float) -> None:
        """From the present point, with what `Subtree` says of these."""
        path = self.search.path
        path.counts[:], path.bound[0], path.relaxed[0] = 0, bound, relaxed

    def descend(self, goal: Goal) -> int:
        self._calls += 1
        return descend(self.model, self.rows, self.search, self.tuning, goal)

    def backtrack(self) -> bool:
        """Leave a leaf, and tell whether the search has a node left."""
        return backtrack(self.search, self.cut_count, np.inf)

    def add_cuts(self, tries: int, limit: int) -> int:
        """Add violated cuts, and return how many."""
        before, self._calls = self.cut_count, self._calls + 1
        separator, seeks_packs = self.search.separator, self.tuning.seeks_packs
        separate(self.model, self.point, self.rows, separator, tries, limit, seeks_packs)
        return self.cut_count - before

    def renew_cuts(self, tries: int, limit: int) -> int:
        """Drop the idle cuts first."""
        self.load(self.start(), self.point.state.copy())
        return self.add_cuts(tries, limit)
