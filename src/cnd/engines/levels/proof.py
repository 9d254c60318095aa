"""A proof on the normal form: which forms it takes, and what its threads share."""

import hashlib
import math
import threading
from dataclasses import replace

import numpy as np

from cnd.audit.levels.tree import check_start
from cnd.engines.core.tree_report import OpenNodes
from cnd.engines.levels.branching import new_pseudo_costs
from cnd.engines.levels.budgets import has_plain_costs
from cnd.engines.levels.capacity_lp import CapacityLp
from cnd.engines.levels.certificate import CostSteps
from cnd.engines.levels.levels import (
    Levels,
    box_of,
    cost_step,
    has_free_flows,
    levels_of,
    state_of,
    whole_box,
)
from cnd.engines.levels.node_solver import LevelSolver
from cnd.engines.levels.path_lp import PathLp, is_within_reach
from cnd.engines.proof.frontier import Frontier
from cnd.engines.proof.shared_proof import ProofTerms, SharedProof
from cnd.engines.proof.subtrees import Subtree
from cnd.engines.routing.incumbent import Incumbent
from cnd.errors import InputError
from cnd.normal_form.form import Form

_MOST_OPTIONS = 100_000
_MOST_BUYERS = 600  # The LP in the capacities is dense, and has about a tight row for each.
_LEAST_ROOM = 1e-6  # Of the cost, for the first guess of the tree's size.


def fits_levels(form: Form) -> bool:
    """Whether the tree can take the form at all."""
    options = len(form.assets.options.cost) + len(form.assets.buyers)
    has_solver = has_free_flows(form) or suits_capacity_lp(form) or is_within_reach(form)
    return form.splits_freely and has_solver and options <= _MOST_OPTIONS


def suits_capacity_lp(form: Form) -> bool:
    """Whether it is a network of many products, with few enough assets and plain costs."""
    is_network = form.is_network and not form.is_one_product and form.splits_freely
    is_small = 0 < len(form.assets.buyers) <= _MOST_BUYERS
    return is_network and is_small and (has_free_flows(form) or has_plain_costs(form))


def suits_tree(form: Form) -> bool:
    """Whether it is likely to do better than HiGHS."""
    return fits_levels(form) and suits_capacity_lp(form)


def design_levels(form: Form) -> Levels:
    return levels_of(form, has_budgets=suits_capacity_lp(form) and not has_free_flows(form))


def new_solver(
    incumbent: Incumbent, levels: Levels, is_audited: bool, rng: np.random.Generator
) -> LevelSolver:
    kind = CapacityLp if has_free_flows(incumbent.form) or len(levels.budget_rate) else PathLp
    return kind(incumbent, levels, is_audited, rng)


class LevelProof(SharedProof):
    """The incumbent's context must have a solution."""

    def __init__(
        self, incumbent: Incumbent, terms: ProofTerms, earlier: OpenNodes | None = None
    ) -> None:
        self.incumbent, form, context = incumbent, incumbent.form, incumbent.context
        self.levels = levels = design_levels(form)
        self.steps = CostSteps(form.constant, cost_step(form, levels))
        self.history, self._digest = new_pseudo_costs(levels), hashlib.sha256()
        for column in (levels.first, levels.asset, levels.added, levels.cost):
            self._digest.update(column.astype(np.float32).tobytes())
        if earlier:
            self._require_own(earlier)
        whole = Subtree(state_of(whole_box(levels)), 0.0, 0.0)  # No cost is negative.
        super().__init__(context, whole, context.cutoff, terms, earlier)
        if self.ledger and not earlier:
            check_start(self.ledger, levels.first)
        self.is_new, self.root_bound, self._lock = not earlier, -math.inf, threading.Lock()

    def _require_own(self, nodes: OpenNodes) -> None:
        low, high = whole_box(self.levels)
        if nodes.levels != self._digest.hexdigest() or nodes.arcs != 8 * len(low):
            raise InputError("this checkpoint's tree has other levels: give it as --start")
        for box in map(box_of, nodes.states):
            if not ((low <= box[0]) & (box[0] <= box[1]) & (box[1] <= high)).all():
                raise InputError("this checkpoint's open nodes are damaged: give it as --start")

    def open_nodes(self) -> OpenNodes:
        return super().open_nodes().model_copy(update={"levels": self._digest.hexdigest()})

    def begin_tree(self, root_bound: float) -> None:
        """The first thread to finish the root says how large the tree will be."""
        with self._lock:
            if self.root_bound == -math.inf:
                self.root_bound, cutoff = max(root_bound, 0.0), self.context.cutoff
                subtrees, floor = self.frontier.contents()
                subtrees = [
                    replace(one, relaxed=max(one.relaxed, self.root_bound)) for one in subtrees
                ]
                room = max(cutoff - self.root_bound, _LEAST_ROOM * cutoff)
                self.frontier = Frontier(subtrees, floor, room, self.terms.start_bytes)
