"""One thread's relaxation and its depth-first search: starts, iterations and cuts."""

import numpy as np

from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.branching import PseudoCosts, new_pseudo_costs
from cnd.engines.proof.certificate import certify
from cnd.engines.proof.cuts import RoundingCut, rows_of
from cnd.engines.proof.depth_first import Goal, descend, new_depth_first
from cnd.engines.proof.primal_dual import Aim, relax
from cnd.engines.proof.relaxation import MOST_CUTS, WORK, Model, impose, new_point, restore, save
from cnd.engines.proof.separation import RoundingSeparator
from cnd.engines.proof.subtrees import Start
from cnd.engines.proof.tuning import TUNING
from cnd.problem.instance import Instance

_WORK_UNIT, _CALL_SECONDS = 6e-9, 1e-4  # As measured once on an AMD EPYC core.


class NodeSolver:
    def __init__(
        self,
        instance: Instance,
        model: Model,
        scale: float,
        rng: np.random.Generator,
        history: PseudoCosts | None = None,
        keeps_journal: bool = False,
    ) -> None:
        self.model, self.point, self.scale, self._calls = model, new_point(instance), scale, 0
        history = history or new_pseudo_costs(model)
        self.search = search = new_depth_first(model, self.point, history, keeps_journal)
        self.cuts: tuple[RoundingCut, ...] = ()
        self.rows = rows_of(model, (), self.point.state)
        self._separator = RoundingSeparator(model, rng)
        self._buffers = search.chooser.saved_rows, search.chooser.saved_numbers

    @property
    def work(self) -> float:
        return float(self.point.scalars[WORK])

    @property
    def deterministic_seconds(self) -> float:
        return _WORK_UNIT * self.work + _CALL_SECONDS * self._calls

    def load(self, start: Start, state: States) -> None:
        start.unpack(*self._buffers)
        restore(self.point, len(start.cuts), *self._buffers)
        impose(self.point, state)
        self.cuts, self.rows = start.cuts, rows_of(self.model, start.cuts, state)

    def start(self, level: int | None = None) -> Start:
        """Of the present point, or of the one that the search split at a level."""
        path, arcs, (rows, numbers) = self.search.path, len(self.point.state), self._buffers
        if level is None:
            save(self.point, len(self.cuts), rows, numbers)
        else:
            rows, numbers = path.rows[level], path.numbers[level]
        filled = len(self.point.potential) + np.count_nonzero(numbers[2 : 3 * arcs : 3])
        return Start.pack(self.cuts, rows[:filled], numbers[: 3 * arcs + 1 + 2 * len(self.cuts)])

    def relax(self, iterations: int, enough: float) -> float:
        """An estimate of the bound."""
        aim, self._calls = Aim(enough, -np.inf, iterations, iterations, self.scale), self._calls + 1
        return relax(self.model, self.point, self.rows, self.search.space, TUNING, aim)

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
        return descend(self.model, self.rows, self.search, TUNING, goal)

    def renew_cuts(self, tries: int, limit: int) -> int:
        """Drop the idle cuts, add violated ones, and return how many of those."""
        multiplier = self.point.multiplier
        busy = np.flatnonzero(multiplier[: len(self.cuts)] > 0)
        kept = [self.cuts[place] for place in busy]
        known = {cut.key for cut in kept}
        found = self._separator.separate(self.point, tries, min(limit, MOST_CUTS - len(kept)))
        self.cuts = (*kept, *(cut for cut in found if cut.key not in known))
        multiplier[:] = np.append(multiplier[busy], np.zeros(MOST_CUTS - len(busy)))
        self.point.pace[:] = np.append(self.point.pace[busy], np.ones(MOST_CUTS - len(busy)))
        self.rows = rows_of(self.model, self.cuts, self.point.state)
        return len(self.cuts) - len(kept)
