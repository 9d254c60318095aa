"""A MIP solver's own bound, which is believed only while nothing speaks against it."""

import math

from cnd.engines.core.context import OPTIMALITY_GAP, SearchContext
from cnd.engines.core.safe_arithmetic import unit_for

# A model's costs are scaled so that its known solution's is in this range.
MODEL_COST = (1e4, 1e8)
# A bound below this share of that cost drowns in the solver's absolute tolerances.
_LEAST_SHARE = 1e-2


class BoundGuard:
    """Of one solve, on a model whose costs are divided by `unit`."""

    def __init__(
        self, context: SearchContext, known_cost: float, offset: float = 0.0, solver: str = "highs"
    ) -> None:
        """`offset` is a cost that the model leaves out."""
        self._context, self._known_cost, self._offset = context, known_cost, offset
        self._solver = solver
        self.unit = unit_for(known_cost - offset, *MODEL_COST)
        self._bound_before, self._bound = max(context.lower_bound, 0.0), -math.inf

    @property
    def _is_contradicted(self) -> bool:
        return self._bound > min(self._context.upper_bound, self._known_cost) * (1 + OPTIMALITY_GAP)

    @property
    def _least_audible(self) -> float:
        return self._offset + _LEAST_SHARE * (self._known_cost - self._offset)

    def hear(self, bound: float) -> bool:
        """Take the solver's bound as it stands, and tell whether to stop the solver."""
        self._bound = max(self._bound, self._offset + self.unit * bound)
        self.review()
        return self._context.finished() or self.wants_new_scale

    def review(self) -> None:
        """Call this after each new solution too."""
        if self._is_contradicted:
            self._context.withdraw(self._bound_before)
        elif self._bound >= self._least_audible:
            self._context.take_word(self._bound, self._solver)

    @property
    def wants_new_scale(self) -> bool:
        """Whether a solution is now so cheap that the model should be scaled by it instead."""
        return self._context.upper_bound < 2 * self._least_audible - self._offset
