"""One thread's part in a proof: cuts and a dive at the root, and then subtrees from the frontier.

Each thread has a pool of its own, which it fills at the root.
"""

import math
from collections.abc import Iterator

import numpy as np

from cnd.engines.levels.certificate import narrow
from cnd.engines.levels.depth_first import DepthFirst
from cnd.engines.levels.leaves import LeafSolver
from cnd.engines.levels.levels import Box, box_of, state_of, whole_box
from cnd.engines.levels.metric_cuts import find_capacity
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.levels.solvers import new_solver
from cnd.engines.proof.frontier import Assignment
from cnd.engines.proof.subtrees import Subtree

# Cuts at the root end when a pass closes less than this share of the gap. All work there ends when
# it has taken this share of the proof's time.
_LEAST_PROGRESS, _ROOT_SHARE = 0.01, 0.3
# A dive takes this share of the work so far, and at least so many deterministic seconds.
_DIVE_SHARE, _SHORTEST_DIVE = 0.5, 0.05
# The root's cuts go on if a dive has closed this share of the gap.
_GOOD_DIVE = 0.3


class LevelThread:
    def __init__(self, proof: LevelProof, rng: np.random.Generator) -> None:
        self._proof, incumbent, is_audited = proof, proof.incumbent, proof.terms.is_audited
        self.solver = solver = new_solver(incumbent, proof.levels, is_audited, rng)
        self._log = LevelLog(incumbent.form, proof.levels, proof.steps, solver, is_audited)
        self._leaves = LeafSolver(incumbent, self._log, rng)
        self.is_at_root, self.root_bound, self._seconds_left = True, -math.inf, 0.0
        self.root_capacity = np.zeros(len(proof.levels.existing))  # What the root's LP buys.

    def steps(self, seconds: float) -> Iterator[bool]:
        """Yield often whether there was anything to do, until the proof is complete.

        `seconds` are the time that it is expected to get.
        """
        proof, self._seconds_left = self._proof, _ROOT_SHARE * seconds
        if not proof.is_over:
            yield from self._timed(self._work_at_root())
            proof.begin_tree(self.root_bound)
        self.is_at_root = False
        yield True
        given = proof.context, proof.levels, self.solver, proof.history, proof.steps
        tree = DepthFirst(*given, self._log, self._leaves.bound)
        while not proof.is_over:
            if task := proof.take():
                self._log.begin(proof.ledger, box_of(task.subtree.state))
                yield from tree.search(task, lambda: proof.frontier.is_hungry)
                self._log.end([box_of(piece.state) for piece in tree.rest])
                proof.frontier.lower_floor(tree.floor)
                proof.frontier.give_back(task, tree.rest, tree.effort)
            yield task is not None

    def _timed(self, steps: Iterator[bool]) -> Iterator[bool]:
        proof = self._proof
        clock = proof.context.elapsed if proof.terms.is_timed else lambda: self.solver.work
        while self._seconds_left > 0 or self.root_bound == -math.inf:
            began, step = clock(), next(steps, None)
            self._seconds_left -= clock() - began
            if step is None or proof.context.finished():
                return
            yield step

    def _work_at_root(self) -> Iterator[bool]:
        """The box is narrowed only to make this quicker. The tree begins with the whole one."""
        context, box = self._proof.context, whole_box(self._proof.levels)
        yield from self._cut(box)
        while (gap := context.cutoff - self.root_bound) > 0 and self._proof.is_new:
            yield from self._dive(box)
            if context.cutoff - self.root_bound > (1 - _GOOD_DIVE) * gap:
                return
            yield from self._cut(box)

    def _cut(self, box: Box) -> Iterator[bool]:
        proof, solver, context, passes = self._proof, self.solver, self._proof.context, 0
        while True:
            goal, before = proof.steps.reaching(context.cutoff), self.root_bound
            value, passes = solver.relax(box, passes, goal, Care.ROOT), passes + 1
            find_capacity(proof.levels, solver.point, np.inf, self.root_capacity)
            self.root_bound = bound = max(before, min(value, goal), 0.0)
            if not proof.terms.is_audited:
                context.prove(min(proof.steps.above(bound), context.cutoff))
            if bound >= goal:
                self._seconds_left = 0.0
            else:
                narrow(proof.levels, solver.certificate.reduced, box, goal - value)
            yield True
            if passes > 1 and bound - before <= _LEAST_PROGRESS * (goal - bound):
                return

    def _dive(self, box: Box) -> Iterator[bool]:
        """For a plan alone: how long to cut, and the size of the tree, are judged by the gap."""
        proof, solver = self._proof, self.solver
        end = solver.work + max(_DIVE_SHARE * solver.work, _SHORTEST_DIVE)
        unheard = LevelLog(proof.incumbent.form, proof.levels, proof.steps, solver, False)
        subtree = Subtree(state_of(box), self.root_bound, self.root_bound)
        task = Assignment(subtree, math.inf, False, math.inf, math.inf)
        tree = DepthFirst(proof.context, proof.levels, solver, proof.history, proof.steps, unheard)
        return tree.search(task, lambda: solver.work > end)
