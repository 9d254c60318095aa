"""Dives and small, hasty trees on the exact tree's relaxation. They prove nothing."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States
from cnd.engines.proof.depth_first import (
    AT_LEAF,
    FINISHED,
    HAS_DESIGN,
    NODES,
    TOO_DEEP,
    Goal,
)
from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.relaxation import impose
from cnd.engines.proof.root import Root
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.repair import repaired

Outcome = TypeVar("Outcome")
# A piece of search that yields wherever it may be paused.
Steps = Generator[None, None, Outcome]

# Iterations: from the root's point, and after each step of a dive.
_FIRST_ITERATIONS, _DIVE_ITERATIONS = 96, 36
_IDLE = 0.01  # An arc whose y is smaller is closed.
# Nodes that promise a smaller share of the gap are dropped. It counts as this share at most.
_SLACK, _MOST_GAP = 0.06, 0.1
# A dive fixes one in so many of the arcs whose y is not within `_SURE` of integral, the largest
# first. It opens those above `_DIVE_OPENS`.
_DIVE_BATCH, _SURE, _DIVE_OPENS = 25, 0.03, 0.15
_SLICE = 3e7  # Work between two looks at the clock.


class Diver:
    def __init__(self, root: Root, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._root, self._evaluator, self._rng = root, evaluator, rng
        model = root.model._replace(fixed_cost=root.model.fixed_cost.copy())  # Dives disturb it.
        self.solver = NodeSolver(evaluator.instance, model, 0.0, rng, root.tuning)

    def dive(self, state: States, noise: float) -> Steps[Design]:
        """Round the relaxation a few arcs at a time, under fixed costs disturbed by `noise`."""
        solver, design = self.solver, self.solver.point.design
        fixed_cost = self._root.model.fixed_cost
        solver.model.fixed_cost[:] = fixed_cost * self._rng.lognormal(0, noise, len(state))
        # A bound this high shows that the fixings leave no feasible flow.
        iterations, hopeless = _FIRST_ITERATIONS, 2 * self._evaluator.context.upper_bound
        self._load(state)
        while solver.relax(iterations, hopeless) < hopeless:
            state[(state == FREE) & (design < _IDLE)] = CLOSED
            doubtful = np.flatnonzero((state == FREE) & (design > _SURE) & (design < 1 - _SURE))
            if not len(doubtful):
                break
            ranked = doubtful[np.argsort(-design[doubtful])[: 1 + len(doubtful) // _DIVE_BATCH]]
            state[ranked], iterations = design[ranked] > _DIVE_OPENS, _DIVE_ITERATIONS
            impose(solver.point, state)
            yield
        solver.model.fixed_cost[:] = fixed_cost
        return repaired(self._evaluator, design > 0.5)

    def branch(self, state: States, best: Design, node_limit: int) -> tuple[Design, bool]:
        """The best design found under the states, and whether the tree was finished."""
        solver, search, context = self.solver, self.solver.search, self._evaluator.context
        gap = min(context.upper_bound - self._root.bound, _MOST_GAP * context.upper_bound)
        slack, path = _SLACK * max(gap, 0.0), search.path
        self._load(state)
        if solver.relax(_FIRST_ITERATIONS, best.cost - slack) >= best.cost - slack:
            return best, True
        solver.begin_search(0.0, 0.0)
        while path.counts[NODES] < node_limit and not context.finished():
            cutoff, pause = best.cost - slack, solver.work + _SLICE
            goal = Goal(
                cutoff, cutoff, solver.scale, np.inf, len(path.arc), pause, _IDLE, node_limit
            )
            outcome = solver.descend(goal)
            if outcome in (HAS_DESIGN, AT_LEAF):
                is_open = search.rounded if outcome == HAS_DESIGN else solver.point.state == OPEN
                found = self._evaluator.try_design(is_open)
                best = found if found.beats(best) else best
            if outcome == AT_LEAF and not solver.backtrack():
                outcome = FINISHED
            if outcome in (FINISHED, TOO_DEEP):
                return best, outcome == FINISHED
        return best, False

    def _load(self, state: States) -> None:
        state[self._evaluator.is_costless] = OPEN
        self.solver.scale = self._root.scale(self._evaluator.context.cutoff)
        self.solver.load(self._root.start, state)
