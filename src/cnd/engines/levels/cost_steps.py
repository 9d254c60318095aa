"""Rounding a bound up to a cost that a plan can have.

Where flows cost nothing, a plan costs the form's constant and a sum of levels' costs. That sum is a
multiple of their greatest common divisor, which is the *step*.
"""

import math
from typing import NamedTuple

import numpy as np

from cnd.engines.levels.levels import Levels, has_free_flows
from cnd.normal_form.form import Form

# Costs are looked at to so many decimal places, and count as whole within this share.
_DECIMALS, _WHOLE = 6, 1e-13
# A bound is rounded up to whole cost steps only from this share above the step below.
_STEP_SAFETY = 1e-11


class CostSteps(NamedTuple):
    """Every plan costs the constant and a whole number of steps, unless the step is 0."""

    constant: float
    step: float

    def above(self, bound: float) -> float:
        """The least that a plan can cost, if it costs at least the bound."""
        if not self.step or not 0 < bound < math.inf:
            return bound
        steps = math.ceil((bound * (1 - _STEP_SAFETY) - self.constant) / self.step)
        return max((self.constant + self.step * steps) * (1 - _STEP_SAFETY / 100), bound)

    def reaching(self, goal: float) -> float:
        """A bound this high steps up to the goal."""
        if not self.step or not 0 < goal < math.inf:
            return goal
        steps = math.ceil((goal * (1 + _STEP_SAFETY / 10) - self.constant) / self.step)
        below = self.constant + self.step * (steps - 1)
        return min(below + _STEP_SAFETY * (2 * abs(below) + self.step), goal)


def cost_steps(form: Form, levels: Levels) -> CostSteps:
    has_steps = has_free_flows(form) and not levels.is_divisible.any()
    return CostSteps(form.constant, _common_divisor(levels) if has_steps else 0.0)


def _common_divisor(levels: Levels) -> float:
    """Return the greatest common divisor of the levels' costs, or 0 if none is found."""
    for decimals in range(_DECIMALS + 1):
        scaled = levels.cost * 10.0**decimals
        if scaled.max(initial=0) < 2**50 and np.allclose(scaled, scaled.round(), _WHOLE, 0):
            return float(np.gcd.reduce(scaled.round().astype(np.int64))) / 10.0**decimals
    return 0.0
