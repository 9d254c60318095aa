"""One thread's part in a proof: it takes subtrees, searches them, and gives back what is left."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cnd.engines.lagrangian.knapsack_relaxation import FREE, OPEN
from cnd.engines.proof.depth_first import (
    AT_LEAF,
    DEPTH,
    FINISHED,
    HAS_DESIGN,
    NODES,
    TOO_DEEP,
    Goal,
)
from cnd.engines.proof.frontier import Assignment, Effort, Frontier
from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.proof import Proof
from cnd.engines.proof.proof_log import ProofLog
from cnd.engines.proof.root import Root
from cnd.engines.proof.subtrees import Subtree
from cnd.engines.routing.designs import Evaluator

# Work between two pauses, and after which a search gives its subtree back in pieces. The second
# is what an interruption can lose: some ten seconds.
_SLICE, _LONGEST_SEARCH = 3e6, 1e9
# Rounds of iterations, and of cuts if the root has any, before a search: of a subtree that is
# split with care, and of one that starts from the root's point.
_CAREFUL_ROUNDS, _FAR_ROUNDS = 1, 3
_ITERATIONS = 64
# With cuts, the first splits are all careful: they raise the bound sooner than a search does.
_FIRST_SPLITS = 7
_TRIES, _CUTS_A_ROUND = 1000, 30
# A node seeks cuts with this share of the room that strong branching asks for. Its subtree then
# has some twenty nodes.
_CUTTING = 0.5


class Prover:
    def __init__(self, proof: Proof, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._proof, self._evaluator = proof, evaluator
        instance, root, is_audited = evaluator.instance, proof.root, proof.ledger is not None
        self._solver = NodeSolver(
            instance, root.model, 0.0, rng, root.tuning, proof.history, is_audited
        )
        self._search = self._solver.search
        self._log = ProofLog(proof.ledger, instance, self._search.journal, self._solver.rows)

    @property
    def work(self) -> float:
        """In deterministic seconds. Routing is counted by the evaluator."""
        return self._solver.deterministic_seconds

    def steps(self) -> Iterator[bool]:
        """Yield often whether there was anything to do, until the proof is complete."""
        proof = self._proof
        while not proof.is_over:
            assignment = proof.take()
            if assignment:
                if proof.root.has_cuts and proof.frontier.nodes < _FIRST_SPLITS:
                    assignment = replace(assignment, is_careful=True)
                yield from self._carry_out(assignment, proof.frontier)
            yield assignment is not None

    def _carry_out(self, task: Assignment, frontier: Frontier) -> Iterator[bool]:
        proof, solver, path, subtree = self._proof, self._solver, self._search.path, task.subtree
        clock = self._evaluator.context.elapsed
        began, seconds = clock(), 0.0
        first_work, last_work = self.work, solver.work + _LONGEST_SEARCH
        self._prepare(task, proof.root)
        solver.begin_search(subtree.bound, subtree.relaxed)
        self._log.begin(subtree.state)
        while True:
            cutoff, depth = proof.context.cutoff, 1 if task.is_careful else len(path.arc)
            horizon, pause = min(task.horizon, cutoff), solver.work + _SLICE
            goal = Goal(horizon, cutoff, solver.scale, task.strong_branching_room, depth, pause)
            if proof.root.has_cuts:
                goal = goal._replace(cutting_room=task.strong_branching_room * _CUTTING)
            outcome = self._descend(goal, frontier)
            seconds += clock() - began
            is_long = solver.work > last_work or path.counts[NODES] > task.most_nodes
            if outcome in (FINISHED, TOO_DEEP) or is_long or frontier.is_hungry:
                break
            yield True
            began = clock()
        rest = [replace(subtree, bound=path.bound[0])] if outcome == FINISHED else self._pieces()
        rest = [piece for piece in rest if piece.bound < cutoff]
        self._log.end([piece.state for piece in rest])
        effort = Effort(int(path.counts[NODES]), seconds, self.work - first_work)
        frontier.give_back(task, rest, effort)

    def _prepare(self, task: Assignment, root: Root) -> None:
        solver, subtree = self._solver, task.subtree
        solver.scale = root.scale(self._proof.context.cutoff)
        solver.load(subtree.start or root.start, subtree.state)
        is_far = subtree.start is None and (subtree.state != FREE).any()
        for _ in range(_FAR_ROUNDS if is_far else _CAREFUL_ROUNDS * task.is_careful):
            if solver.relax(_ITERATIONS, task.horizon) >= task.horizon:
                break
            if root.has_cuts:
                solver.add_cuts(_TRIES, _CUTS_A_ROUND)
        if task.is_careful and root.has_cuts:
            solver.relax(_ITERATIONS, task.horizon)

    def _descend(self, goal: Goal, frontier: Frontier) -> int:
        solver, search = self._solver, self._search
        outcome = solver.descend(goal)
        self._log.read_journal()
        if outcome == HAS_DESIGN:
            self._evaluator.try_design(search.rounded)
        elif outcome == AT_LEAF:
            is_open = search.point.state == OPEN
            bound = self._evaluator.settle(is_open, goal.cutoff)[1]
            bound = self._log.settle_leaf(self._evaluator, is_open, bound)
            # A leaf whose duals fall short of the cutoff holds the whole tree's bound down.
            frontier.lower_floor(max(bound, search.path.bound[search.path.counts[DEPTH]]))
            if not solver.backtrack():
                return FINISHED
        return outcome

    def _pieces(self) -> list[Subtree]:
        """The node that the search has come to, and the other child of each split above it."""
        path, pieces = self._search.path, []
        for level in range(depth := path.counts[DEPTH]):
            start, bound = self._solver.start(level), float(path.bound[level + 1])
            relaxed, other = float(path.relaxed[level + 1]), path.state[level].copy()
            if level == depth - 1:
                pieces.append(Subtree(other.copy(), bound, relaxed, start))
            other[path.arc[level]] = 1 - path.way[level]
            bound = float(path.first_bound[level]) if path.is_second[level] else bound
            pieces.append(Subtree(other, bound, relaxed, start))
        return pieces
