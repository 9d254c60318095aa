"""The level tree on a box around the best plan, in which all trips may take new paths.

Some assets may move a few levels, and the others keep theirs. Those that move are near a random
node, or are where the plan is furthest from the relaxation (Danna, Rothberg and Le Pape 2005).
More of them move while the tree finishes its boxes, and fewer while it does not.
"""

import math

import numpy as np

from cnd.algorithms.lns.operators.nearness import Nearness
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.levels.branching import new_pseudo_costs
from cnd.engines.levels.cost_steps import cost_steps
from cnd.engines.levels.depth_first import DepthFirst
from cnd.engines.levels.levels import Box, state_of, whole_box
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.levels.solvers import design_levels, new_solver, suits_capacity_lp
from cnd.engines.proof.frontier import Assignment
from cnd.engines.proof.subtrees import Subtree
from cnd.engines.routing.planner import Planner
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import fits

_FIRST_ASSETS, _FEWEST_ASSETS = 16.0, 4.0
_GROWTH, _SHRINKAGE = 1.08, 0.85
_MOST_NODES = 150
_REACHES = (1, 2, 4)  # In levels.
_BY_PLACE = 0.6  # The chance that the assets are chosen by their place.
_NOISE = 0.5


class RestrictedTree(Operator):
    name = "restricted tree"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        form, self._assets, self._nearness = self.form, _FIRST_ASSETS, Nearness(self.form, rng)
        self._levels = levels = design_levels(form)
        steps = cost_steps(form, levels)
        solver = new_solver(self.incumbent, levels, False, rng)
        log, history = LevelLog(form, levels, steps, solver, False), new_pseudo_costs(levels)
        self._tree = DepthFirst(search.context, levels, solver, history, steps, log)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        return settings.recombination and suits_capacity_lp(form)

    @staticmethod
    def share(search: Search) -> float:
        return 1.0 if search.incumbent.best else 0.0

    def run(self, turn: Turn) -> None:
        tree, cutoff, first_work = self._tree, math.inf, self._tree.solver.work - turn.work

        def is_over() -> bool:
            turn.work = tree.solver.work - first_work
            return turn.is_over

        while not is_over() and (best := self.incumbent.best):
            box = Subtree(state_of(self._box(best)), 0.0, 0.0)
            for _ in tree.search(Assignment(box, cutoff, False, math.inf, _MOST_NODES), is_over):
                pass
            if not is_over():
                self._assets *= _SHRINKAGE if tree.rest else _GROWTH
                self._assets = min(max(self._assets, _FEWEST_ASSETS), len(self._levels.asset))

    def _box(self, best: Plan) -> Box:
        """An asset that is several choices is always free."""
        levels, rng, guide = self._levels, self.rng, self.search.guide
        budgets = (0, len(levels.budget_rate))
        own, (lowest, highest) = self._holding(np.pad(best.loads, budgets)), whole_box(levels)
        capacity = np.pad(guide.capacity if guide else best.loads, budgets)
        relaxed = self._holding(capacity)
        if guide and rng.random() > _BY_PLACE:
            size = levels.existing[levels.asset] + levels.added[own]
            key = -abs(size - capacity[levels.asset]) * rng.lognormal(0, _NOISE, len(own))
        else:
            key = self._distances()[levels.asset]
        moves = np.argsort(np.argsort(key)) < self._assets
        reach = rng.choice(_REACHES)
        low = np.where(moves, np.minimum(own - reach, relaxed - 1), own)
        high = np.where(moves, np.maximum(own + reach, relaxed), own)
        is_part = np.bincount(levels.asset)[levels.asset] > 1
        low, high = np.where(is_part, lowest, low), np.where(is_part, highest, high)
        return np.clip([low, high], lowest, highest).astype(np.int32)

    def _holding(self, loads: Floats) -> Integers:
        """By choice: the lowest level that holds its asset's load."""
        levels = self._levels
        asset = levels.asset[levels.choice]
        is_small = ~fits(loads[asset], levels.existing[asset] + levels.added)
        return levels.first[:-1] + sums(levels.choice, is_small, 0).astype(np.int64)

    def _distances(self) -> Floats:
        """By asset: from a random node, in noisy hops."""
        form = self.form
        to_node = self._nearness.from_one_of(form.arcs.tail, np.ones(len(form.arcs)))
        to_asset = np.full(len(self._levels.existing), np.inf)
        to_asset[form.arc_asset] = to_node[form.arcs.tail] + to_node[form.arcs.head]
        return to_asset
