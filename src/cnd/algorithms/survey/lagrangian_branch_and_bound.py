"""Lagrangian branch-and-bound (`lbb`): Holmberg and Yuan 2000.

Each node has the bound of the knapsack relaxation with cutset inequalities, and the routing LP
costs the designs that it suggests. With heuristic fixing it closes arcs that the relaxation leaves
idle, and proves only the root's bound.
"""

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.dualised_cutsets import CutsetBrancher
from cnd.algorithms.survey.lagrangian_tree import LagrangianTree, Node, Rigour
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.routing.designs import Evaluator, cheapest
from cnd.engines.routing.first_design import given_design
from cnd.engines.routing.repair import repaired, rounded
from cnd.problem.instance import Instance

_CUTTING_SHARE = 0.15  # Of the time limit, at most.
_DEPTH_FIRST_NODES = 3  # For each arc, before the search turns to the lowest bound.
_HEURISTIC_WORK = 0.5  # The most for routing the nodes' designs, as a share of the bounds' work.
_LEVELS = (0.05, 0.5)  # A node's design has the arcs whose y is above a level drawn from here.


class Settings(Parameters):
    iterations: int = Field(80, ge=1)  # Of the volume algorithm, at a node.
    fixing: float = Field(0.0, ge=0, lt=0.5)  # Close arcs whose averaged y is below this.
    cut_rounds: int = Field(30, ge=0)  # Of cutset inequalities, at the root.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, volume = Evaluator(instance, context, context.rng), new_volume(instance)
    given, rigour = given_design(evaluator), Rigour(settings.iterations, idle=settings.fixing)
    root = solve_root(volume, context)
    brancher = _RoundingBrancher(volume, evaluator, rigour, root)
    brancher.best = rounded(evaluator, root.design)
    brancher.best = cheapest(brancher.best, given or brancher.best)
    context.begin_search()
    brancher.cut_root(settings.cut_rounds, _CUTTING_SHARE * context.remaining())
    # Depth first finds a design to prune with; lowest bound first then raises the bound.
    brancher.search(brancher.top, _DEPTH_FIRST_NODES * int(np.count_nonzero(instance.fixed_cost)))
    proof = LagrangianTree(brancher, brancher.top)
    while not proof.is_complete and not context.finished():
        proof.step()
        if rigour.is_exact:
            context.prove(proof.bound)


class _RoundingBrancher(CutsetBrancher):
    """Makes a design of a node's averaged y, as often as its share of the work allows."""

    def split(self, node: Node, effort: float = 1.0) -> list[Node]:
        children, evaluator = super().split(node, effort), self.evaluator
        if children and evaluator.work < _HEURISTIC_WORK * self.volume.work[0]:
            is_open = self.volume.design > evaluator.context.rng.uniform(*_LEVELS)
            self.best = cheapest(self.best, repaired(evaluator, is_open))
        return children
