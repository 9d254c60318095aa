"""The tree's root from cold, and whether cuts pay for themselves there."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.subtrees import Start

_ITERATIONS, _FIRST_ROUNDS = 64, 8
_LEAST_GAP = 0.005  # Of the cutoff. The noise in a bound does not shrink with the gap.
_CUT_ROUNDS, _CUTS_A_ROUND = 30, 50
_TRIES_AN_ARC, _MOST_TRIES = 10, 3000
# Rounds end when the last few together have closed less than this share of the gap.
_WATCHED_ROUNDS, _LEAST_PROGRESS = 5, 0.005
# Cuts that close a smaller share of the gap are not worth their time.
_LEAST_CLOSED = 0.08


@dataclass(frozen=True)
class Root:
    start: Start
    estimate: float  # Of its bound.
    gap: float  # Before cuts: the scale of changes in a bound.

    @property
    def has_cuts(self) -> bool:
        return bool(self.start.cuts)


def solve_root(solver: NodeSolver, cutoff: float) -> Generator[bool, None, Root]:
    """It yields wherever it may be paused."""
    bound = -np.inf
    for _ in range(_FIRST_ROUNDS):
        bound = solver.relax(_ITERATIONS, cutoff)
        yield True
    estimate = bound if 0 < bound < np.inf else 0.0
    solver.gap, bounds = max(cutoff - estimate, _LEAST_GAP * cutoff), [bound]
    plain = best = Root(solver.start(), estimate, solver.gap)
    if solver.model.is_two_way.any() or not 0 < bound < cutoff:
        return plain
    tries = min(_TRIES_AN_ARC * len(solver.model.tail), _MOST_TRIES)
    for _ in range(_CUT_ROUNDS):
        if not solver.renew_cuts(tries, _CUTS_A_ROUND):
            break
        bound = solver.relax(2 * _ITERATIONS, cutoff)
        if bound > best.estimate:
            best = Root(solver.start(), bound, solver.gap)
        bounds.append(best.estimate)
        has_stalled = len(bounds) > _WATCHED_ROUNDS and (
            bounds[-1] - bounds[-1 - _WATCHED_ROUNDS] < _LEAST_PROGRESS * solver.gap
        )
        if has_stalled or bound >= cutoff:
            break
        yield True
    return best if best.estimate - plain.estimate > _LEAST_CLOSED * solver.gap else plain
