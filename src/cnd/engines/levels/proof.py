"""What the threads of a proof on capacity levels share."""

import hashlib
import math
import threading
from dataclasses import replace

import numpy as np

from cnd.audit.levels.tree import check_start
from cnd.engines.core.tree_report import OpenNodes
from cnd.engines.levels.branching import new_pseudo_costs
from cnd.engines.levels.cost_steps import cost_steps
from cnd.engines.levels.levels import box_of, state_of, whole_box
from cnd.engines.levels.solvers import design_levels
from cnd.engines.proof.frontier import Frontier
from cnd.engines.proof.horizon import TreePace
from cnd.engines.proof.shared_proof import ProofTerms, SharedProof
from cnd.engines.proof.subtrees import Subtree
from cnd.engines.routing.incumbent import Incumbent
from cnd.errors import InputError

_PACE = TreePace(growth=2.5, stretch=2, careful_nodes=100, patience=4)
_LEAST_ROOM = 1e-6  # Of the cost, for the first guess of the tree's size.


class LevelProof(SharedProof):
    """The incumbent's context must have a solution."""

    def __init__(
        self, incumbent: Incumbent, terms: ProofTerms, earlier: OpenNodes | None = None
    ) -> None:
        self.incumbent, form, context = incumbent, incumbent.form, incumbent.context
        self.levels = levels = design_levels(form)
        self.steps = cost_steps(form, levels)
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
                self.frontier = Frontier(subtrees, floor, room, self.terms.start_bytes, _PACE)
