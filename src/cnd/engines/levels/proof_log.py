"""Telling an auditor what one thread does. Without an audit, there is nothing to tell."""

import math
from collections.abc import Callable, Sequence

from cnd.audit.ledger import Ledger
from cnd.audit.levels.prices import RoutingAudit
from cnd.audit.levels.tree import RoutingBound, TreeAudit
from cnd.engines.levels.cost_steps import CostSteps
from cnd.engines.levels.levels import Box, Levels, state_of
from cnd.engines.levels.node_solver import LevelSolver
from cnd.engines.levels.path_lp import PathLp
from cnd.engines.levels.pool import WRITTEN
from cnd.normal_form.form import Form


class LevelLog:
    """It must be made before the solver has any cuts."""

    def __init__(
        self, form: Form, levels: Levels, steps: CostSteps, solver: LevelSolver, is_audited: bool
    ) -> None:
        self._solver, slots = solver, len(solver.pool.rhs)
        self._audit = TreeAudit(form, levels, *steps, slots) if is_audited else None
        self.is_audited = is_audited
        self._routing: Callable[[], RoutingBound | None] = lambda: None
        if self._audit and isinstance(solver, PathLp):
            routing = RoutingAudit(self._audit.form, self._audit.choices)
            self._routing = lambda: routing.bound(solver.prices)
        if is_audited:
            solver.on_cuts = self._read_tape

    def _read_tape(self) -> None:
        pool = self._solver.pool
        if self._audit and (written := pool.counts[WRITTEN]):
            self._audit.cuts.read(pool.tape[:written])
            pool.counts[WRITTEN] = 0

    def begin(self, ledger: Ledger | None, box: Box) -> None:
        """A depth-first search of an open subtree."""
        if self._audit and ledger:
            self._audit.begin(ledger, box)

    def bound(self, narrowed: Box) -> None:
        """The solver's certificate bounds the present node, which goes on with this part of it."""
        if self._audit:
            self._read_tape()
            certificate = self._solver.certificate
            count = certificate.size[0]
            cuts = certificate.slot[:count], certificate.multiplier[:count]
            self._audit.bound(*cuts, narrowed, self._routing())

    def adopt(self, other: "LevelLog", box: Box) -> None:
        """The other solver's certificate bounds the present node, which is this box to it."""
        if self._audit and other._audit:
            other.begin(Ledger([(state_of(box), 0.0)], math.inf), box)
            other.bound(box)
            self._audit.adopt(other._audit)

    def split(self, level: int, way: int) -> None:
        """The present node becomes a half of it: that up to the level (0), or that above (1)."""
        if self._audit:
            self._audit.split(level, way)

    def leave(self) -> None:
        """The present node is done with, and the next is the nearest half that has waited."""
        if self._audit:
            self._audit.leave()

    def end(self, kept: Sequence[Box]) -> None:
        """The solver will come back to these pieces of the subtree, and to no other."""
        if self._audit:
            self._audit.end(kept)
