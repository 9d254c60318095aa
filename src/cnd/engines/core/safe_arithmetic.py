"""Arithmetic for lower bounds, which rounding errors must never raise."""

import math

import numpy as np
from numpy.typing import ArrayLike

# The relative error of one operation in double precision.
EPSILON = 2.0**-53
# Each term is taken to come from a few dozen operations without cancellation.
_TERM_ERROR = 32 * EPSILON


def safe_sum(*terms: ArrayLike) -> float:
    """The sum of all the numbers, less the most that their rounding errors can have added.

    Give the parts of a difference as separate terms, or its cancellation goes unseen.
    """
    values = np.concatenate([np.ravel(term) for term in terms]).astype(float)
    if not np.isfinite(values).all():
        return -math.inf
    return math.fsum(values[values != 0]) - _TERM_ERROR * float(abs(values).sum())


def safe_difference(plus: ArrayLike, minus: ArrayLike) -> np.ndarray:
    """Likewise, for each pair of numbers of 0 or more."""
    return np.multiply(plus, 1 - _TERM_ERROR) - np.multiply(minus, 1 + _TERM_ERROR)


def unit_for(value: float, least: float, most: float) -> float:
    """1 if the value is in the range, 0 or infinite; else a power of two, which scales exactly."""
    if least <= value <= most or not 0 < value < math.inf:
        return 1.0
    return 2.0 ** round(np.log2(value / np.sqrt(least * most)))
