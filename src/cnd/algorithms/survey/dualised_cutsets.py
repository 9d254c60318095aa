"""A Lagrangian tree with cutset inequalities W y >= r, as Holmberg and Yuan 2000 add them.

Their multipliers m >= 0 lower the fixed costs by m W and add m r to the bound, so each arc is
still a knapsack. Each node has multipliers of its own, which follow the averaged y.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cnd.algorithms.survey.lagrangian_tree import Brancher, Node, Rigour
from cnd.engines.core.path_duals import SUM_ERROR
from cnd.engines.core.safe_arithmetic import safe_difference, safe_sum
from cnd.engines.cuts.separation import KNAPSACK_FAMILIES, Separator
from cnd.engines.lagrangian.knapsack_relaxation import OPEN, States
from cnd.engines.lagrangian.pacing import Pace
from cnd.engines.lagrangian.root import LagrangianRoot, all_free
from cnd.engines.lagrangian.volume import AGILITY, Volume, ascend, certify, restart, snapshot
from cnd.engines.lp.cutting_planes import design_rows
from cnd.engines.routing.designs import Evaluator
from cnd.problem.arrays import Flags, Floats

_CUTS_A_ROUND = 60
_ROUND_EFFORT = 4.0  # The iterations of a round of cuts at the root, over those of a node.
_ITERATIONS_A_STEP = 20  # Of the potentials, between two steps of the multipliers.
# A step changes a cut's fixed costs by this share of their size, for each unit that y lacks.
_STEP, _LEAST_DOUBT = 0.1, 1e-3
_PACE, _MEMORY, _AGILITY = Pace(0.01, 0.05, 8), 0.97, 0.007  # As in a tree without cuts.
_LEAST_CLOSED = 0.05  # Cuts that close a smaller share of the root's gap are not worth their time.


@dataclass(frozen=True)
class _CutNode(Node):
    multipliers: Floats | None = None


class CutsetBrancher(Brancher):
    def __init__(
        self, volume: Volume, evaluator: Evaluator, rigour: Rigour, root: LagrangianRoot
    ) -> None:
        super().__init__(volume, evaluator, rigour, root.bound)
        self._fixed_cost = evaluator.instance.fixed_cost
        self._weights, self._sides = np.zeros((0, len(self._fixed_cost))), np.zeros(0)
        self._multipliers = np.zeros(0)
        self.top = Node(all_free(volume), root.start, root.bound)

    def cut_root(self, rounds: int, seconds: float) -> None:
        """Add the cuts that the averaged y violates. `top` gets them if they raise its bound."""
        context, plain = self.evaluator.context, self.top
        separator = Separator(self.evaluator.instance, context, KNAPSACK_FAMILIES)
        end, kept = context.elapsed() + seconds, (self._weights, self._sides, self._multipliers)
        for _ in range(rounds):
            cuts = separator.separate(self.volume.design, None, _CUTS_A_ROUND)
            if not cuts or context.finished() or context.elapsed() > end:
                break
            self._add(*design_rows(cuts, len(self._fixed_cost)))
            bound = self.relax(all_free(self.volume), _ROUND_EFFORT)
            self._keep(self._multipliers > 0)
            if bound > self.top.bound:
                self.top = _CutNode(plain.state, snapshot(self.volume), bound, self._multipliers)
                kept = self._weights, self._sides, self._multipliers
                context.prove(bound)
        self._weights, self._sides, self._multipliers = kept
        if self.top.bound - plain.bound < _LEAST_CLOSED * (self.best.cost - plain.bound):
            self._keep(np.zeros(len(self._sides), np.bool_))
            self.top = Node(plain.state, plain.start, self.top.bound)
        self._shift_fixed_costs()

    def split(self, node: Node, effort: float = 1.0) -> list[Node]:
        if isinstance(node, _CutNode) and node.multipliers is not None:
            self._multipliers = node.multipliers
        children = super().split(node, effort)
        return [_CutNode(one.state, one.start, one.bound, self._multipliers) for one in children]

    def relax(self, state: States, effort: float = 1.0) -> float:
        if not len(self._sides):
            return super().relax(state, effort)
        self.nodes += 1
        state[self.evaluator.is_costless] = OPEN
        volume, memory, agility = self.volume, _MEMORY, _AGILITY * self.gap
        for step in range(max(round(effort * self.rigour.iterations / _ITERATIONS_A_STEP), 1)):
            if step:
                self._move_multipliers()
            constant = self._shift_fixed_costs()
            restart(volume, state, memory, agility)
            enough = self.cutoff - constant
            if ascend(volume, state, _ITERATIONS_A_STEP, enough, _PACE) >= enough:
                break
            memory, agility = 1.0, max(volume.scalars[AGILITY], agility / 2)
        return safe_sum(certify(volume, state), constant)

    def _move_multipliers(self) -> None:
        weights, design = self._weights, self.volume.design
        lack = np.clip(self._sides - weights @ design, -1, 1) / weights.max(axis=1)
        # It is mostly the arcs in doubt that answer to a multiplier, so their costs set its scale.
        doubt = design * (1 - design) + _LEAST_DOUBT
        cost = (weights @ (doubt * self._fixed_cost)) / (weights**2 @ doubt)
        self._multipliers = np.maximum(self._multipliers + _STEP * cost * lack, 0)

    def _shift_fixed_costs(self) -> float:
        """Return the constant that goes with them. Both err downwards."""
        paid = (self._multipliers @ self._weights) * (1 + SUM_ERROR * len(self._sides))
        shifted = safe_difference(self._fixed_cost, paid) if paid.any() else self._fixed_cost
        self.volume.sacks.fixed_cost[:] = self.volume.network.fixed_cost[:] = shifted
        return safe_sum(self._multipliers * self._sides)

    def _add(self, weights: sparse.csr_array, sides: Floats) -> None:
        self._weights = np.vstack([self._weights, weights.toarray()])
        self._sides = np.append(self._sides, sides)
        self._multipliers = np.append(self._multipliers, np.zeros(len(sides)))

    def _keep(self, is_kept: Flags) -> None:
        self._weights, self._sides = self._weights[is_kept], self._sides[is_kept]
        self._multipliers = self._multipliers[is_kept]
