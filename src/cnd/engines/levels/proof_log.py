"""Telling an auditor what one thread does. Without an audit, there is nothing to tell."""

from collections.abc import Sequence

from cnd.audit.ledger import Ledger
from cnd.engines.levels.certificate import CostSteps
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.node_solver import LevelSolver
from cnd.normal_form.form import Form


class LevelLog:
    def __init__(
        self, form: Form, levels: Levels, steps: CostSteps, solver: LevelSolver, is_audited: bool
    ) -> None:
        self._solver = solver

    def begin(self, ledger: Ledger | None, box: Box) -> None:
        """A depth-first search of an open subtree."""

    def bound(self, narrowed: Box) -> None:
        """The solver's certificate bounds the present node, which goes on with this part of it."""

    def split(self, level: int, way: int) -> None:
        """The present node becomes a half of it: that up to the level (0), or that above (1)."""

    def leave(self) -> None:
        """The present node is done with, and the next is the nearest half that has waited."""

    def end(self, kept: Sequence[Box]) -> None:
        """The solver will come back to these pieces of the subtree, and to no other."""
