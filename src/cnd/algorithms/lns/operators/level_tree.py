"""The tree of `exact` on the form's capacity levels: it raises the bound, and finds plans too."""

import numpy as np

from cnd.algorithms.lns.search import Operator, RelaxedPlan, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.solvers import suits_tree
from cnd.engines.levels.thread import LevelThread
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form

# Its claim on the time: at the root, in the tree, and once the proof is expected to end within this
# share of the time limit.
_ROOT_CLAIM, _TREE_CLAIM, _FINAL_CLAIM, _IN_SIGHT = 2.0, 1.0, 12.0, 0.7
_HOPELESS_CLAIM, _HOPELESS = 0.3, 100  # Likewise, if it would take so many time limits.
_NODES_TO_JUDGE_BY = 100
# It is hopeless too while another operator has a better bound after this share of the time limit.
_TRIAL = 0.1


class LevelTree(Operator):
    name = "level tree"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        with search.lock:
            search.proof = search.proof or LevelProof(self.incumbent, ProofTerms())
        self._proof, self._thread = search.proof, LevelThread(search.proof, rng)
        self._steps, self._spent = self._thread.steps(search.limit), 0.0

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        return settings.proof and suits_tree(form)

    @staticmethod
    def share(search: Search) -> float:
        if not search.incumbent.best:
            return 0.0
        if search.is_tree_behind:
            return _HOPELESS_CLAIM
        if not search.proof or search.proof.frontier.nodes < _NODES_TO_JUDGE_BY:
            return _ROOT_CLAIM
        frontier = search.proof.frontier
        left = frontier.nodes_left(search.context.cutoff) * frontier.node_work
        limits = left / (search.limit * search.context.threads)
        if limits > _HOPELESS:
            return _HOPELESS_CLAIM
        return _FINAL_CLAIM if limits < _IN_SIGHT else _TREE_CLAIM

    def run(self, turn: Turn) -> None:
        thread, is_busy = self._thread, True
        while is_busy and not turn.is_over:
            work, was_at_root = thread.solver.work, thread.is_at_root
            is_busy = next(self._steps, False)
            turn.work += thread.solver.work - work
            self.search.context.prove(self._proof.bound())
            if was_at_root and not thread.is_at_root:
                self._guide_others(turn)
        self.is_done, self._spent = self._proof.is_over, self._spent + turn.spent
        guide, bound = self.search.guide, max(thread.root_bound, self._proof.bound())
        is_behind = guide is not None and guide.bound > bound
        self.search.is_tree_behind = is_behind and self._spent > _TRIAL * self.search.limit

    def _guide_others(self, turn: Turn) -> None:
        capacity = self._thread.root_capacity[: len(self.form.assets)]
        if routing := self.planner.router.route(capacity, None, turn.seconds):
            flow = routing[0].arc_flows(len(self.form.arcs))
            self.search.follow(RelaxedPlan(self._proof.root_bound, capacity, flow))
