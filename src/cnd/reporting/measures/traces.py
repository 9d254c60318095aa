"""A run's value over time: as compact text, at given moments, and as a primal integral."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cnd.problem.arrays import Floats

Trace = Sequence[tuple[float, float]]

GOOD_PLAN = 1.05  # Times the best cost found.

# Of the points within this factor in time, a table keeps the last.
_RESOLUTION = 1.2


def as_words(trace: Trace) -> str:
    """The first point stays too, since it dates the first solution."""
    spans = {math.floor(math.log(max(point[0], 1e-3), _RESOLUTION)): point for point in trace[1:]}
    return " ".join(f"{time:.4g}:{value:.9g}" for time, value in (*trace[:1], *spans.values()))


def from_words(words: str | None) -> Trace:
    pairs = (word.split(":") for word in (words or "").split())
    return [(float(time), float(value)) for time, value in pairs]


def values_at(trace: Trace, times: Floats) -> Floats:
    """NaN before the first point."""
    known = np.array([math.nan, *(value for _, value in trace)])
    return known[np.searchsorted([time for time, _ in trace], times, side="right")]


def time_to_reach(trace: Trace, cost: float) -> float:
    """NaN if it never does."""
    return next((time for time, value in trace if value <= cost), math.nan)


def primal_integral(trace: Trace, best: float, limit: float) -> float:
    """Berthold's: the primal gap, which is 1 without a solution, integrated up to the limit."""
    gaps = [(time, max(1 - best / cost, 0) if cost else 0) for time, cost in trace if time < limit]
    steps = pairwise([(0.0, 1.0), *gaps, (limit, 0.0)])
    return sum(gap * (end - start) for (start, gap), (end, _) in steps)
