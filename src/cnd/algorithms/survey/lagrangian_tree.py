"""Branch-and-bound on arcs, with the knapsack relaxation at each node (Holmberg and Yuan 2000)."""

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from cnd.engines.core.context import OPTIMALITY_GAP
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States
from cnd.engines.lagrangian.volume import (
    Pace,
    Volume,
    WarmStart,
    ascend,
    certify,
    restart,
    resume,
    snapshot,
)
from cnd.engines.routing.designs import Design, Evaluator
from cnd.problem.arrays import Flags

_PACE = Pace(0.01, 0.05, 8)
_MEMORY = 0.97
# The first step at a node aims for this share of the gap.
_AGILITY = 0.007
# A design is costed at nodes whose y is at most this far from integral, in total.
_NEARLY_INTEGRAL = 3.0
# That design has the free arcs whose y is above this.
_ROUNDING_LEVEL = 0.4
# The child that opens an arc comes first if its y is above this.
_OPEN_FIRST = 0.35
# A heuristic tree ends where no y is further than this from integral.
_SETTLED = 0.02
# The range of gaps that steps are scaled by.
_LEAST_GAP, _MOST_GAP = 1e-4, 0.1
# A tree's root starts far from its potentials, so it gets more iterations and longer steps.
ROOT_EFFORT, _MOST_BOOST = 3.0, 2.0
_OPEN_NODE_BYTES, _BYTES_BESIDE_ARRAYS = 200_000_000, 1000


@dataclass(frozen=True)
class Node:
    state: States
    start: WarmStart
    bound: float = -np.inf


@dataclass(frozen=True)
class Rigour:
    """How a tree trades proof for speed. The default gives up nothing."""

    iterations: int = 50
    # An arc whose averaged y is smaller is closed for the subtree.
    idle: float = 0.0

    @property
    def is_exact(self) -> bool:
        return self.idle == 0


class Brancher:
    """Bounds and splits nodes, and keeps the best design that it meets."""

    def __init__(
        self, volume: Volume, evaluator: Evaluator, rigour: Rigour, root_bound: float
    ) -> None:
        self.volume, self.evaluator, self.rigour = volume, evaluator, rigour
        self.best = Design(np.inf, np.zeros(len(volume.design), np.bool_))
        self.nodes = 0
        self.root_bound = root_bound
        # The least bound of the nodes that are done with. Only an exact search keeps it.
        self.floor = np.inf

    @property
    def gap(self) -> float:
        """Between the root and the incumbent, within limits: the scale of what is to be gained."""
        upper = self.evaluator.context.upper_bound
        return min(max(1 - self.root_bound / upper, _LEAST_GAP), _MOST_GAP) if upper else _LEAST_GAP

    @property
    def cutoff(self) -> float:
        return self.best.cost * (1 - OPTIMALITY_GAP / 2)

    def relax(self, state: States, effort: float = 1.0) -> float:
        """The node's bound. Arcs that cost nothing are opened in `state`."""
        self.nodes += 1
        state[self.evaluator.is_costless] = OPEN
        restart(self.volume, state, _MEMORY, _AGILITY * self.gap * min(effort, _MOST_BOOST))
        iterations = int(self.rigour.iterations * effort)
        bound = ascend(self.volume, state, iterations, self.cutoff, _PACE)
        return certify(self.volume, state) if self.rigour.is_exact else bound

    def keep_if_better(self, is_open: Flags) -> None:
        design = self.evaluator.try_design(is_open)
        if design.beats(self.best):
            self.best = design

    def split(self, node: Node, effort: float = 1.0) -> list[Node]:
        """The node's children, the more promising one last; none if it is settled."""
        self.floor = min(self.floor, self.cutoff)  # Whatever is cut off below costs that at least.
        if node.bound >= self.cutoff:
            return []
        resume(self.volume, node.start)
        state, design, reduced_cost = (
            node.state.copy(),
            self.volume.design,
            self.volume.reduced_cost,
        )
        bound = self.relax(state, effort)
        if bound >= self.cutoff:
            return []
        free, room = state == FREE, self.cutoff - bound
        state[free & (reduced_cost > room)] = CLOSED
        state[free & (reduced_cost < -room)] = OPEN
        state[(state == FREE) & (design < self.rigour.idle) & (reduced_cost > 0)] = CLOSED
        free = state == FREE
        if self.rigour.is_exact and not free.any():
            self._settle_leaf(state == OPEN, max(bound, node.bound))
            return []
        doubt = np.minimum(design, 1 - design) * free
        if doubt.sum() < _NEARLY_INTEGRAL:
            self.keep_if_better((state == OPEN) | (free & (design > _ROUNDING_LEVEL)))
        if not free.any() or (not self.rigour.is_exact and doubt.max() < _SETTLED):
            return []
        fixed_cost = self.evaluator.instance.fixed_cost
        leaning = 1.0 if self.rigour.is_exact else design
        score = (design * (1 - design) * leaning + 1e-6) * fixed_cost
        arc = int(np.argmax(np.where(free, score, -1)))
        other, start = state.copy(), snapshot(self.volume)
        state[arc], other[arc] = (OPEN, CLOSED) if design[arc] > _OPEN_FIRST else (CLOSED, OPEN)
        bound = max(bound, node.bound)
        return [Node(other, start, bound), Node(state, start, bound)]

    def _settle_leaf(self, is_open: Flags, bound: float) -> None:
        """A leaf whose duals fall short of the cutoff holds the whole tree's bound down."""
        design, own_bound = self.evaluator.settle(is_open, self.cutoff)
        if design.beats(self.best):
            self.best = design
        self.floor = min(self.floor, max(bound, own_bound))

    def search(self, root: Node, node_limit: int) -> bool:
        """Search depth-first, and tell whether the tree was finished."""
        stack, last = self.split(root, ROOT_EFFORT), self.nodes + node_limit
        while stack and self.nodes < last and not self.evaluator.context.finished():
            stack += self.split(stack.pop())
        return not stack


class LagrangianTree:
    """A search of the whole problem, lowest bound first, that can be paused."""

    def __init__(self, brancher: Brancher, root: Node) -> None:
        self.brancher = brancher
        self._order = itertools.count()
        self._heap = [(root.bound, next(self._order), root)]
        # Once the heap fills its memory, subtrees are finished depth-first from this stack.
        self._stack: list[Node] = []
        self._room = _OPEN_NODE_BYTES // (
            sum(part.nbytes for part in root.start) + _BYTES_BESIDE_ARRAYS
        )

    @property
    def is_complete(self) -> bool:
        return not self._heap and not self._stack

    @property
    def bound(self) -> float:
        """Valid for the whole problem if the brancher is exact."""
        waiting = [node.bound for node in self._stack] + [key for key, _, _ in self._heap[:1]]
        return min([self.brancher.cutoff, self.brancher.floor, *waiting])

    def step(self) -> None:
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
        children = self.brancher.split(node)
        if self._stack or len(self._heap) >= self._room:
            self._stack += children
        else:
            for child in reversed(children):
                heapq.heappush(self._heap, (child.bound, next(self._order), child))
