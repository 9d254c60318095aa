"""A proof on the normal form: its levels, its threads' node solvers, and what those share."""

import numpy as np

from cnd.engines.core.tree_report import OpenNodes
from cnd.engines.levels.branching import new_pseudo_costs
from cnd.engines.levels.capacity_lp import CapacityLp
from cnd.engines.levels.certificate import CostSteps
from cnd.engines.levels.levels import cost_step, levels_of, state_of, whole_box
from cnd.engines.levels.node_solver import Care, LevelSolver
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.levels.prover import LevelProver
from cnd.engines.proof.shared_proof import ProofTerms, SharedProof
from cnd.engines.proof.subtrees import Subtree
from cnd.engines.routing.incumbent import Incumbent

_LEAST_ROOM = 1e-6  # Of the cost, for the first guess of the tree's size.


class LevelProof(SharedProof):
    """It begins by solving the root. The incumbent's context must have a solution."""

    def __init__(
        self,
        incumbent: Incumbent,
        terms: ProofTerms,
        rng: np.random.Generator,
        earlier: OpenNodes | None = None,
    ) -> None:
        self._incumbent, self.terms, form = incumbent, terms, incumbent.form
        self.levels = levels = levels_of(form)
        self._steps = CostSteps(form.constant, cost_step(form, levels))
        self._history, context = new_pseudo_costs(levels), incumbent.context
        self._spare = [self._start_thread(rng)]
        self.root_bound = self._spare[0][2]
        # No cost is negative.
        whole = Subtree(state_of(whole_box(levels)), 0.0, max(self.root_bound, 0.0))
        room = max(context.cutoff - whole.relaxed, _LEAST_ROOM * context.cutoff)
        super().__init__(context, whole, room, terms, earlier)
        if not earlier:
            self._spare[0][1].check_start(self.ledger)

    def _start_thread(self, rng: np.random.Generator) -> tuple[LevelSolver, LevelLog, float]:
        """Each has a pool of its own, which it fills at the root. Its bound there comes last."""
        incumbent, levels, steps = self._incumbent, self.levels, self._steps
        solver = CapacityLp(incumbent, levels, steps, self.terms.is_audited, rng)
        log = LevelLog(incumbent.form, levels, steps, solver, self.terms.is_audited)
        goal = steps.reaching(incumbent.context.cutoff)
        return solver, log, solver.relax(whole_box(levels), 0, goal, Care.ROOT)

    def prover(self, rng: np.random.Generator) -> LevelProver:
        """For one thread."""
        solver, log, _ = self._spare.pop() if self._spare else self._start_thread(rng)
        return LevelProver(self, self.levels, solver, self._history, self._steps, log)
