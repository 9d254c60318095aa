"""The knapsack relaxation of the whole problem, solved from cold."""

from dataclasses import dataclass

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.lagrangian.knapsack_relaxation import FREE, States
from cnd.engines.lagrangian.pacing import FIRST_AGILITY, Pace
from cnd.engines.lagrangian.volume import (
    AGILITY,
    SCALE,
    VALUE,
    Volume,
    WarmStart,
    ascend,
    certify,
    restart,
    snapshot,
)
from cnd.problem.arrays import Floats

_BATCH, _MOST_BATCHES = 50, 100  # A batch is the iterations between two looks at the clock.
_BATCHES_A_REPORT = 4
# A pace, and the agility below which the bound has settled at it.
_QUICK, _QUICKLY_SETTLED = Pace(0.01, 0.1, 8), 2e-6
_FINE, _FINELY_SETTLED = Pace(0.001, 0.01, 40), 5e-8
_FINE_MEMORY, _FINE_AGILITY = 0.99, 5e-5


@dataclass(frozen=True)
class LagrangianRoot:
    bound: float
    reduced_cost: Floats
    start: WarmStart

    @property
    def design(self) -> Floats:
        """The averaged y, which is close to the strong LP's."""
        return self.start.design


def all_free(volume: Volume) -> States:
    return np.full(len(volume.design), FREE, np.int8)


def solve_root(volume: Volume, context: SearchContext) -> LagrangianRoot:
    """Run the volume algorithm on the whole problem, and report its bound to the context."""
    restart(volume, all_free(volume), 0.0, FIRST_AGILITY)
    return _climb(volume, context, _QUICK, _QUICKLY_SETTLED)


def refine_root(volume: Volume, context: SearchContext) -> LagrangianRoot:
    """Go on from `solve_root` with a longer memory, which ends nearer to the LP value."""
    restart(volume, all_free(volume), _FINE_MEMORY, _FINE_AGILITY)
    return _climb(volume, context, _FINE, _FINELY_SETTLED)


def _climb(volume: Volume, context: SearchContext, pace: Pace, settled: float) -> LagrangianRoot:
    state = all_free(volume)
    for batch in range(_MOST_BATCHES):
        if context.finished() or volume.scalars[AGILITY] < settled:
            break
        ascend(volume, state, _BATCH, np.inf, pace)
        volume.scalars[SCALE] = max(volume.scalars[SCALE], volume.scalars[VALUE])
        if (batch + 1) % _BATCHES_A_REPORT == 0:
            context.prove(certify(volume, state))
    bound = certify(volume, state)
    context.prove(bound)
    return LagrangianRoot(bound, volume.reduced_cost.copy(), snapshot(volume))
