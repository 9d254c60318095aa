"""A second opinion on a box of one design.

The cuts' margins can keep the LP in the capacities a little short of a design's cost, and a proof
needs nine digits of it. The path LP has the flows themselves, and so gets there.
"""

from functools import cached_property

import numpy as np

from cnd.engines.levels.cost_steps import CostSteps
from cnd.engines.levels.levels import Box, levels_of
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.path_lp import PathLp, is_within_reach
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.routing.incumbent import Incumbent


class LeafSolver:
    def __init__(self, incumbent: Incumbent, log: LevelLog, rng: np.random.Generator) -> None:
        self._incumbent, self._log, self._rng = incumbent, log, rng

    @cached_property
    def _parts(self) -> tuple[PathLp, LevelLog, int]:
        """Most proofs never need them."""
        form, is_audited = self._incumbent.form, self._log.is_audited
        levels = levels_of(form)
        solver = PathLp(self._incumbent, levels, is_audited, self._rng)
        log = LevelLog(form, levels, CostSteps(form.constant, 0.0), solver, is_audited)
        return solver, log, len(levels.asset)

    def bound(self, box: Box, goal: float) -> float:
        if not is_within_reach(self._incumbent.form):
            return -np.inf
        solver, log, choices = self._parts
        box = box[:, :choices].copy()  # Any budgets come last.
        bound = solver.relax(box, 0, goal, Care.LOW)
        self._log.adopt(log, box)
        return bound
