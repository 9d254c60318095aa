"""The one rule for whether a load fits, which the verifier, the solvers and the bounds all follow.

Were a method more lenient than another, it could prove an optimum that the other rules out.
"""

from typing import Any

# A load may pass its capacity by this share of itself, which covers the rounding of a long sum.
FIT = 1e-11


def fits(load: Any, capacity: Any) -> Any:
    """For numbers or arrays. It also holds a flow to its limit, and a path to its time."""
    return load * (1 - FIT) <= capacity
