"""How large the tree is, and how far to push its bound with the nodes that can be afforded.

A subtree is searched depth-first until its bound reaches a *horizon*, which takes no memory. If
that is short of the cutoff, a later pass searches the subtree again, to a further horizon.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Floats

_FIRST_DOUBLINGS = 12  # Of the tree, between the root's bound and the cutoff: a first guess.
_REMEMBERED = 200  # Searches.
_UNFINISHED = 3  # A search that is cut short counts for at least so many times its nodes.
_MOST_REFIT = 5.0  # Of the scale's logarithm, in one fit.
_FIRST_PASS = 150  # Nodes.
_UNTIMED_GROWTH = 3  # As `TreePace.growth`, if the time left is not known.
# With so many nodes to judge by, a pass goes to the cutoff if that takes up to this share of the
# time left.
_TRUSTED_NODES, _SAFE_SHARE = 3000, 0.6
_PLANNED_SHARE = 0.9  # Of the time left.
_LEAST_ADVANCE = 0.3  # Of a horizon, in e-foldings of the tree.
_BISECTIONS = 16
_LARGEST_EXPONENT = 200


class TreePace(NamedTuple):
    """A tree with few and slow nodes shows its size late, and needs smaller steps than these."""

    growth: float = 8  # A pass takes so many times the nodes before it.
    stretch: float = 4  # It goes to the cutoff if that takes up to so many times its nodes.
    careful_nodes: float = 400  # A subtree with more is split with care.
    # A pass is planned afresh once it seems to need so many times its nodes.
    patience: float = np.inf


class Growth:
    """A subtree that is `room` below its horizon has about exp(room / scale) nodes."""

    def __init__(self, gap: float) -> None:
        self.scale = gap / (_FIRST_DOUBLINGS * np.log(2))
        self._searches: deque[tuple[float, int, bool]] = deque(maxlen=_REMEMBERED)

    def nodes(self, room: Floats | float) -> Floats:
        return np.exp(np.minimum(np.maximum(room, 0) / self.scale, _LARGEST_EXPONENT))

    def room(self, nodes: float) -> float:
        return self.scale * float(np.log(nodes))

    def observe(self, room: float, nodes: int, is_finished: bool) -> None:
        if 0 < room < np.inf:
            self._searches.append(
                (room, nodes + 1 if is_finished else _UNFINISHED * nodes, is_finished)
            )

    def fit(self) -> None:
        """To the searches' total. One that was cut short says only that it was no smaller."""
        if not self._searches:
            return
        rooms, counts, is_finished = np.array(self._searches).T
        most_excess = np.where(is_finished, np.inf, 0)

        def is_too_slow(rate: float) -> bool:
            sizes = np.exp(np.minimum(rooms * np.exp(rate), _LARGEST_EXPONENT))
            return bool(np.minimum(sizes - counts, most_excess).sum() < 0)

        rate = -np.log(self.scale)
        self.scale = float(np.exp(-_bisect(is_too_slow, rate - _MOST_REFIT, rate + _MOST_REFIT)))


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The last value at which it does."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


class Horizon:
    def __init__(self, growth: Growth, pace: TreePace) -> None:
        self.pace = pace
        self.growth, self.level, self.planned_nodes = growth, -np.inf, 0.0

    def plan(
        self, bounds: Floats, relaxed: Floats, cutoff: float, spent: float, affordable: float
    ) -> None:
        """For subtrees with these bounds. `spent` and `affordable` count nodes."""

        def cost(level: float) -> float:
            return float(self.growth.nodes(level - relaxed[bounds < level]).sum())

        def reach(nodes: float) -> float:
            level = _bisect(lambda level: cost(level) < nodes, lowest, cutoff)
            return max(level, min(lowest + _LEAST_ADVANCE * self.growth.scale, cutoff))

        lowest, whole, is_timed = float(bounds.min()), cost(cutoff), affordable < np.inf
        budget = max((self.pace.growth if is_timed else _UNTIMED_GROWTH) * spent, _FIRST_PASS)
        affordable = _PLANNED_SHARE * affordable if is_timed else self.pace.stretch**2 * budget
        is_safe = is_timed and spent > _TRUSTED_NODES and whole < _SAFE_SHARE * affordable
        if whole < min(self.pace.stretch * budget, affordable) or is_safe:
            self.level = cutoff
        elif self.level <= lowest or cost(min(self.level, cutoff)) > self.pace.patience * budget:
            # A pass that would leave too little for the next takes all.
            is_last = is_timed and self.pace.stretch * budget > affordable
            self.level = reach(affordable if is_last else budget)
        elif cost(min(self.level, cutoff)) > affordable / _PLANNED_SHARE:
            self.level = min(self.level, reach(affordable))
        self.planned_nodes = spent + cost(min(self.level, cutoff))
