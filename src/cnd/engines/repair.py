"""Turning a guess at a design into a feasible one."""

import numpy as np

from cnd.engines.designs import Design, Evaluator, cheapest
from cnd.problem.arrays import Flags, Floats


def repaired(evaluator: Evaluator, is_open: Flags, shunned: Flags | None = None) -> Design:
    """Route over the design, opening further arcs if it is too small; `shunned` ones come last.

    The router ends with the result's flow.
    """
    design, instance = evaluator.route(is_open), evaluator.instance
    if design.cost < np.inf:
        return design
    slope = instance.fixed_cost / np.minimum(instance.capacity, instance.demand.mean())
    if shunned is not None:
        slope = slope + shunned * evaluator.router.penalty / 100
    return evaluator.route(evaluator.steer(slope * ~is_open).is_open)


def rounded(evaluator: Evaluator, design: Floats) -> Design:
    """The best of a few roundings of a fractional design."""
    return cheapest(*(repaired(evaluator, design > level) for level in (0.1, 0.2, 0.3, 0.4, 0.5)))
