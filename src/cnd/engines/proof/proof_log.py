"""Telling an auditor what one thread does. Without a ledger, there is nothing to tell."""

from collections.abc import Sequence

import numpy as np

from cnd.audit.inequalities import Claims
from cnd.audit.ledger import Ledger
from cnd.audit.replay import Replay
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.lagrangian.knapsack_relaxation import States
from cnd.engines.proof.cuts import Rows
from cnd.engines.proof.journal import Journal
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.dual_bound import dual_bound
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance


def claims_of(rows: Rows, first: int) -> Claims:
    """Of the cuts from this one on."""
    cuts, starts = slice(first, rows.length[0]), rows.design_start[first : rows.length[0] + 1]
    weight, terms = np.zeros((len(starts) - 1, len(rows.state))), slice(starts[0], starts[-1])
    cut = np.repeat(np.arange(len(weight)), np.diff(starts))
    weight[cut, rows.design_arc[terms]] = rows.design_weight[terms]
    recipes = {name: values[cuts] for name, values in rows.recipes._asdict().items()}
    return Claims(weight=weight, rhs=rows.rhs[cuts], remainder=rows.remainder[cuts], **recipes)


class ProofLog:
    def __init__(
        self, ledger: Ledger | None, instance: Instance, journal: Journal, rows: Rows
    ) -> None:
        self._replay = Replay(ledger, instance) if ledger else None
        self._journal, self._rows = journal, rows

    def begin(self, state: States) -> None:
        if self._replay:
            self._replay.begin(state)

    def read_journal(self) -> None:
        if self._replay:
            if self._replay.cut_count < self._rows.length[0]:
                self._replay.admit(claims_of(self._rows, self._replay.cut_count))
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
