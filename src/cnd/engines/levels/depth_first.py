"""Searching a box depth-first, until every part of it is bounded by the horizon."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.levels.branching import PseudoCosts, best_split, learn, list_splits, new_splits
from cnd.engines.levels.certificate import narrow
from cnd.engines.levels.cost_steps import CostSteps
from cnd.engines.levels.levels import Box, Levels, box_of, state_of
from cnd.engines.levels.node_solver import Care, LevelSolver
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.proof.frontier import Assignment, Effort
from cnd.engines.proof.subtrees import Subtree

# Strong branching tries so many splits: at a node that is split with care, at one with a large
# subtree, and at any other. There it tries only those that have been seen less often than this.
_CAREFUL_TRIES, _LARGE_TRIES, _FEW_TRIES, _RELIABLE = 30, 10, 4, 2.0
# Deterministic seconds between two pauses, and after which a search gives its subtree back in
# pieces. The second is what an interruption can lose.
_SLICE, _LONGEST_SEARCH = 0.01, 10.0
_NOTHING_TRIED = np.zeros((0, 2))


@dataclass
class _Split:
    """A node above the present one."""

    box: Box
    choice: int
    level: int
    way: int  # Of the half that is being searched: 0 is down, and 1 up.
    bound: float
    relaxed: float
    moved: list[float]  # The cost that each half moves, for the pseudo-costs.
    first_bound: float | None = None  # Of the first half, once that is done with.

    def half(self, way: int) -> Box:
        box = self.box.copy()
        box[1 - way, self.choice] = self.level + way
        return box

    def present(self) -> Subtree:
        return Subtree(state_of(self.half(self.way)), self.bound, self.relaxed)

    def other(self) -> Subtree:
        bound = self.bound if self.first_bound is None else self.first_bound
        return Subtree(state_of(self.half(1 - self.way)), bound, self.relaxed)


class DepthFirst:
    """After a search, `rest` has the pieces of its subtree that are still open."""

    def __init__(
        self,
        context: SearchContext,
        levels: Levels,
        solver: LevelSolver,
        history: PseudoCosts,
        steps: CostSteps,
        log: LevelLog,
        settle: Callable[[Box, float], float] = lambda *_: -math.inf,
    ) -> None:
        """`settle` may find a better bound for a box of one design, up to a goal."""
        self._settle = settle
        self._context, self._levels, self.solver, self._history = context, levels, solver, history
        self._splits, self._steps, self._log = new_splits(levels), steps, log
        self.rest: list[Subtree] = []
        self.effort = Effort(0, 0.0, 0.0)
        self.floor = math.inf  # The least bound of a single design that is below the cutoff.

    def search(self, task: Assignment, is_called_off: Callable[[], bool]) -> Iterator[bool]:
        """It yields True wherever other work may take a turn."""
        context, solver = self._context, self.solver
        path: list[_Split] = []
        node, nodes, seconds, began = task.subtree, 0, 0.0, context.elapsed()
        first_work = paused = solver.work
        while True:
            nodes, bound = nodes + 1, self._visit(task, node, path)
            if bound is not None:
                self._log.leave()
                while path and (first := path[-1].first_bound) is not None:
                    bound = min(bound, first)
                    path.pop()
                if not path:
                    rest = [replace(task.subtree, bound=bound)]
                    break
                path[-1].first_bound, path[-1].way = bound, 1 - path[-1].way
            node, work = path[-1].present(), solver.work
            is_long = nodes > task.most_nodes or work > first_work + _LONGEST_SEARCH
            if task.is_careful or is_long or is_called_off() or context.finished():
                rest = [node, *(split.other() for split in path)]
                break
            if work > paused + _SLICE:
                seconds, paused = seconds + context.elapsed() - began, work
                yield True
                began = context.elapsed()
        self.rest = [piece for piece in rest if piece.bound < context.cutoff]
        self.effort = Effort(nodes, seconds + context.elapsed() - began, solver.work - first_work)

    def _visit(self, task: Assignment, node: Subtree, path: list[_Split]) -> float | None:
        """The node's bound if it is done with. If not, its split is added to the path."""
        context, steps, box = self._context, self._steps, box_of(node.state).copy()
        goal = steps.reaching(context.cutoff if task.is_careful else task.horizon)
        is_large = goal - node.relaxed > task.strong_branching_room
        care = Care.HIGH if task.is_careful or is_large else Care.LOW
        value = self.solver.relax(box, len(path), min(goal, steps.reaching(context.cutoff)), care)
        if path:
            above, rise = path[-1], max(min(value, goal) - node.relaxed, 0.0)
            learn(
                self._levels, self._history, above.level, above.way, rise / above.moved[above.way]
            )
        bound, cutoff = max(node.bound, steps.above(value)), steps.reaching(context.cutoff)
        if bound >= min(task.horizon, context.cutoff):
            self._log.bound(box)
            return bound
        narrow(self._levels, self.solver.certificate.reduced, box, cutoff - value)
        self._log.bound(box)
        most_tried = _CAREFUL_TRIES if task.is_careful else _LARGE_TRIES
        effort = (math.inf, most_tried) if care is Care.HIGH else (_RELIABLE, _FEW_TRIES)
        node = Subtree(state_of(box), bound, value)
        split = self._best_split(node, min(goal, cutoff), *effort) or self._any_split(node)
        if not split:
            return self._close_design(box, bound, cutoff)
        self._log.split(split.level, split.way)
        path.append(split)
        return None

    def _close_design(self, box: Box, bound: float, goal: float) -> float:
        """Its bound falls short of the cutoff. If that is for lack of time, it stays open."""
        context = self._context
        if not context.finished():
            bound = max(bound, self._steps.above(self._settle(box, goal)))
        if bound >= context.cutoff or context.finished():
            return bound
        self.floor = min(self.floor, bound)  # It holds the whole tree's bound down for good.
        return math.inf

    def _best_split(
        self, node: Subtree, goal: float, reliable: float, most_tried: int
    ) -> _Split | None:
        levels, splits, history, solver = self._levels, self._splits, self._history, self.solver
        room, box = max(goal - node.relaxed, 1e-300), box_of(node.state)
        count, untried = list_splits(
            levels, solver.point, history, splits, room, reliable, most_tried
        )
        if not count:
            return None
        tried = (
            solver.try_splits(splits.untried_level[:untried], goal) if untried else _NOTHING_TRIED
        )
        best = best_split(levels, history, splits, count, tried, room)
        level, (down, up) = int(splits.level[best]), splits.rise[best].tolist()
        if not box[0, choice := int(levels.choice[level])] <= level < box[1, choice]:
            return None
        moved = splits.moved[best].tolist()
        return _Split(box, choice, level, int(up <= down), node.bound, node.relaxed, moved)

    def _any_split(self, node: Subtree) -> _Split | None:
        """For a point that is a design, though its bound falls short."""
        box, point = box_of(node.state), self.solver.point
        free = np.flatnonzero((box[0] < box[1]) & ~self._levels.is_divisible)
        if not len(free):
            return None
        choice = int(free[0])
        level = int(np.clip(point.level[point.first[choice]], box[0, choice], box[1, choice] - 1))
        return _Split(box, choice, level, 0, node.bound, node.relaxed, [math.inf] * 2)
