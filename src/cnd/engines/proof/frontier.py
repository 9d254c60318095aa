"""The subtrees that are not yet ruled out, which all threads draw on, lowest bound first."""

import heapq
import itertools
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.proof.horizon import Growth, Horizon, TreePace
from cnd.engines.proof.subtrees import Subtree

_MOST_SUBTREES = 20_000  # Beyond these, none is split but to keep a search short.
_CAREFUL_SHARE = 1 / 3000  # A subtree is split with care only if it has more than this of the plan.
_STRONG_BRANCHING_NODES = 400  # A node gets strong branching if its subtree has more.
_USUAL_PACE = TreePace()
_NODES_A_SPLIT = 20  # What a careful split costs.
_PLANNING_GROWTH = 1.03  # Of the nodes, between two plans.


@dataclass(frozen=True)
class Assignment:
    subtree: Subtree
    horizon: float
    is_careful: bool  # It is only to be split, with cuts and strong branching.
    strong_branching_room: float
    most_nodes: float


@dataclass(frozen=True)
class Effort:
    nodes: int
    seconds: float
    work: float  # In deterministic seconds.

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(
            self.nodes + other.nodes, self.seconds + other.seconds, self.work + other.work
        )


class Frontier:
    def __init__(
        self,
        subtrees: Iterable[Subtree],
        floor: float,
        gap: float,
        start_bytes: int,
        pace: TreePace = _USUAL_PACE,
    ) -> None:
        """`gap` is the root's. Beyond `start_bytes`, new subtrees have no start of their own."""
        self.floor = floor  # The least bound of the designs that are done with, cutoff aside.
        self.nodes = 0
        self.is_hungry = False  # A thread has nothing to do.
        self._lock, self._order = threading.Lock(), itertools.count()
        self._heap: list[tuple[float, float, int, Subtree]] = []
        self._taken: set[Subtree] = set()
        self._horizon = Horizon(Growth(gap), pace)
        self._bytes_left, self._spent, self._next_plan = start_bytes, 0.0, 0.0
        self._searching = Effort(0, 0.0, 0.0)
        self._add(subtrees)

    def __len__(self) -> int:
        with self._lock:
            return len(self._heap) + len(self._taken)

    @property
    def bound(self) -> float:
        with self._lock:
            lowest = [entry[0] for entry in self._heap[:1]]
            return min([self.floor, *lowest, *(subtree.bound for subtree in self._taken)])

    def contents(self) -> tuple[list[Subtree], float]:
        """Every open subtree, and the floor, as they stand at one moment."""
        with self._lock:
            return [*(entry[-1] for entry in self._heap), *self._taken], self.floor

    def nodes_left(self, cutoff: float) -> float:
        relaxed = [one.relaxed for one in self.contents()[0] if one.bound < cutoff]
        return float(self._horizon.growth.nodes(cutoff - np.array(relaxed)).sum())

    @property
    def node_seconds(self) -> float:
        """On one thread; 0 while that is unknown."""
        return self._searching.seconds / max(self._searching.nodes, 1)

    @property
    def node_work(self) -> float:
        return self._searching.work / max(self._searching.nodes, 1)

    def take_to_split(self, cutoff: float) -> Assignment | None:
        with self._lock:
            return Assignment(self._pop(), cutoff, True, 0.0, 1) if self._has_work(cutoff) else None

    def take(self, cutoff: float, seconds_left: float) -> Assignment | None:
        """`seconds_left` are those of all threads together, or infinite."""
        with self._lock:
            if not self._has_work(cutoff):
                return None
            horizon, growth = self._horizon, self._horizon.growth
            if self._spent >= self._next_plan or self._heap[0][0] >= horizon.level:
                self._plan(cutoff, seconds_left)
            subtree = self._pop()
            level = min(max(horizon.level, np.nextafter(subtree.bound, np.inf)), cutoff)
            most = max(horizon.pace.careful_nodes, _CAREFUL_SHARE * horizon.planned_nodes)
            is_large = level - subtree.relaxed > growth.room(most)
            is_careful = is_large and len(self._heap) < _MOST_SUBTREES
            # One that was taken for small is soon given back if it is not.
            limit = np.inf if is_large else min(4 * most, max(self._spent, most / 2))
            return Assignment(
                subtree, level, is_careful, growth.room(_STRONG_BRANCHING_NODES), limit
            )

    def give_back(self, task: Assignment, rest: Sequence[Subtree], effort: Effort) -> None:
        """`rest` has all that is still open of the assignment's subtree."""
        with self._lock:
            self._taken.remove(task.subtree)
            self._add(rest)
            self.nodes += effort.nodes
            self._spent += _NODES_A_SPLIT if task.is_careful else effort.nodes
            if not task.is_careful:
                is_finished = all(piece.bound >= task.horizon for piece in rest)
                room = task.horizon - task.subtree.relaxed
                self._horizon.growth.observe(room, effort.nodes, is_finished)
                self._searching += effort

    def lower_floor(self, bound: float) -> None:
        with self._lock:
            self.floor = min(self.floor, bound)

    def _has_work(self, cutoff: float) -> bool:
        while self._heap and self._heap[0][0] >= cutoff:
            self._taken.remove(self._pop())
        self.is_hungry = not self._heap
        return not self.is_hungry

    def _pop(self) -> Subtree:
        self._taken.add(subtree := heapq.heappop(self._heap)[-1])
        self._bytes_left += subtree.start.bytes if subtree.start else 0
        return subtree

    def _add(self, subtrees: Iterable[Subtree]) -> None:
        for subtree in subtrees:
            if subtree.start and self._bytes_left < 0:
                subtree = replace(subtree, start=None)
            self._bytes_left -= subtree.start.bytes if subtree.start else 0
            heapq.heappush(self._heap, (subtree.bound, subtree.relaxed, next(self._order), subtree))
            self.is_hungry = False

    def _plan(self, cutoff: float, seconds_left: float) -> None:
        bounds, relaxed = np.array([entry[:2] for entry in self._heap]).T
        affordable = seconds_left / self.node_seconds if self.node_seconds else np.inf
        self._horizon.growth.fit()
        self._horizon.plan(bounds, relaxed, cutoff, self._spent, affordable)
        self._next_plan = _PLANNING_GROWTH * self._spent + 1
