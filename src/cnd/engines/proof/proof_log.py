"""Telling an auditor what one thread does. Without a ledger, there is nothing to tell."""

from collections.abc import Sequence

import numpy as np

from cnd.audit.ledger import Ledger
from cnd.audit.replay import Replay
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.cuts import RoundingCut
from cnd.engines.proof.journal import Journal
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.dual_bound import dual_bound
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance


class ProofLog:
    def __init__(self, ledger: Ledger | None, instance: Instance, journal: Journal) -> None:
        self._replay, self._journal = Replay(ledger, instance) if ledger else None, journal

    def begin(self, state: States, cuts: Sequence[RoundingCut]) -> None:
        if self._replay:
            self._replay.begin(state, cuts)

    def read_journal(self) -> None:
        if self._replay:
            self._replay.follow(int(self._journal.length[0]), *self._journal[:-1])
            self._journal.length[0] = 0

    def settle_leaf(self, evaluator: Evaluator, is_open: Flags, bound: float) -> float:
        """Return the bound to go on with: under audit, the one whose prices are still at hand."""
        if not self._replay:
            return bound
        basis = evaluator.simplex.basis
        own_prices = np.where(basis.own_row >= 0, basis.dual[basis.own_row], 0.0)
        self._replay.route_leaf(evaluator.prices, own_prices if len(own_prices) else None)
        return safe_sum(evaluator.instance.fixed_cost[is_open]) + dual_bound(evaluator.simplex)

    def end(self, kept: Sequence[States]) -> None:
        if self._replay:
            self._replay.end(kept)
