"""How large the tree is, and how far to push its bound with the nodes that can be afforded.

A subtree is searched depth-first until its bound reaches a *horizon*, which takes no memory. If
that is short of the cutoff, a later pass searches the subtree again, to a further horizon.
"""

from collections import deque

import numpy as np

from cnd.problem.arrays import Floats

_FIRST_DOUBLINGS = 12  # Of the tree, between the root's bound and the cutoff: a first guess.
_REMEMBERED = 200  # Searches.
_FIRST_PASS = 150  # Nodes.
# A pass takes so many times the nodes before it: if the time left is known, and if it is not.
_TIMED_GROWTH, _UNTIMED_GROWTH = 8, 3
# A pass goes to the cutoff if that takes up to so many times its nodes. With so many nodes to
# judge by, it also does if that takes up to this share of the time left.
_STRETCH, _TRUSTED_NODES, _SAFE_SHARE = 4, 3000, 0.6
_PLANNED_SHARE = 0.9  # Of the time left.
_LEAST_ADVANCE = 0.3  # Of a horizon, in e-foldings of the tree.
_BISECTIONS = 24
_LARGEST_EXPONENT = 200


class Growth:
    """A subtree that is `room` below its horizon has about exp(room / scale) nodes."""

    def __init__(self, gap: float) -> None:
        self.scale = gap / (_FIRST_DOUBLINGS * np.log(2))
        self._searches: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)

    def nodes(self, room: Floats | float) -> Floats:
        return np.exp(np.minimum(np.maximum(room, 0) / self.scale, _LARGEST_EXPONENT))

    def room(self, nodes: float) -> float:
        return self.scale * float(np.log(nodes))

    def observe(self, room: float, nodes: int) -> None:
        if 0 < room < np.inf:
            self._searches.append((room, nodes))

    def fit(self) -> None:
        """Newton's method, on the scale at which the searches would have had their total."""
        if not self._searches:
            return
        rooms, counts = np.array(self._searches).T
        wanted = np.log(counts.sum() + len(counts))
        rate = wanted / rooms.max()
        for _ in range(6):
            sizes = np.exp(rooms * rate)
            rate -= (np.log(sizes.sum()) - wanted) * sizes.sum() / (sizes @ rooms)
        self.scale = float(1 / rate)


class Horizon:
    def __init__(self, growth: Growth) -> None:
        self.growth, self.level, self.planned_nodes = growth, -np.inf, 0.0

    def plan(
        self, bounds: Floats, relaxed: Floats, cutoff: float, spent: float, affordable: float
    ) -> None:
        """For subtrees with these bounds. `spent` and `affordable` count nodes."""

        def cost(level: float) -> float:
            return float(self.growth.nodes(level - relaxed[bounds < level]).sum())

        def reach(nodes: float) -> float:
            low, high = lowest, cutoff
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if cost(middle) < nodes else (low, middle)
            return max(low, min(lowest + _LEAST_ADVANCE * self.growth.scale, cutoff))

        lowest, whole, is_timed = float(bounds.min()), cost(cutoff), affordable < np.inf
        budget = max((_TIMED_GROWTH if is_timed else _UNTIMED_GROWTH) * spent, _FIRST_PASS)
        affordable = _PLANNED_SHARE * affordable if is_timed else _STRETCH**2 * budget
        is_safe = is_timed and spent > _TRUSTED_NODES and whole < _SAFE_SHARE * affordable
        if whole < min(_STRETCH * budget, affordable) or is_safe:
            self.level = cutoff
        elif self.level <= lowest:
            # A pass that would leave too little for the next takes all.
            is_last = is_timed and _STRETCH * budget > affordable
            self.level = reach(affordable if is_last else budget)
        elif cost(min(self.level, cutoff)) > affordable / _PLANNED_SHARE:
            self.level = min(self.level, reach(affordable))
        self.planned_nodes = spent + cost(min(self.level, cutoff))
