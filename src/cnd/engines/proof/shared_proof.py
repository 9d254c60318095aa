"""What the threads of one proof share, whichever solver bounds its nodes."""

import math
from dataclasses import dataclass

import numpy as np

from cnd.audit.ledger import Ledger
from cnd.engines.core.context import SearchContext
from cnd.engines.core.tree_report import OpenNodes
from cnd.engines.proof.frontier import Assignment, Frontier
from cnd.engines.proof.subtrees import Subtree


@dataclass(frozen=True)
class ProofTerms:
    is_timed: bool = False  # Whether the proof may plan by the clock, and so not be repeatable.
    is_audited: bool = False
    subtrees: float = math.inf  # The proof only splits its tree, until so many are open.
    start_bytes: int = 200_000_000  # For the points that open subtrees start from.


class SharedProof:
    """It needs a solution in the context. `earlier` are the nodes of a proof to go on with."""

    def __init__(
        self,
        context: SearchContext,
        whole: Subtree,
        room: float,
        terms: ProofTerms,
        earlier: OpenNodes | None,
    ) -> None:
        """`room` is the root's gap, for the first guess of the tree's size."""
        self.context, self.terms, self._width = context, terms, len(whole.state)
        subtrees, floor = [whole], math.inf
        if earlier:
            nodes = zip(earlier.states, earlier.bounds, earlier.relaxed, strict=True)
            subtrees, floor = [Subtree(*node) for node in nodes], earlier.floor
        self.frontier = Frontier(subtrees, floor, room, terms.start_bytes)
        boxes = [(subtree.state, subtree.bound) for subtree in subtrees]
        self.ledger = Ledger(boxes, floor) if terms.is_audited else None
        self._part = earlier.part if earlier else None

    @property
    def is_over(self) -> bool:
        return not 0 < len(self.frontier) < self.terms.subtrees

    def take(self) -> Assignment | None:
        """None while other threads hold all the work."""
        context = self.context
        if self.terms.subtrees < math.inf:
            return self.frontier.take_to_split(context.cutoff)
        seconds = context.remaining() * context.threads if self.terms.is_timed else math.inf
        return self.frontier.take(context.cutoff, seconds)

    def bound(self) -> float:
        """For the whole problem. Under audit, it is confirmed first."""
        bound = min(self.frontier.bound, self.context.cutoff)
        if self.ledger:
            self.ledger.confirm(bound)
        return min(bound, self._part.elsewhere) if self._part else bound

    def open_nodes(self) -> OpenNodes:
        """Under audit they are the auditor's, so that a later audit may begin with them."""
        subtrees, floor = self.frontier.contents()
        boxes = [(subtree.state, subtree.bound) for subtree in subtrees]
        if self.ledger:
            boxes, floor = self.ledger.contents()
        cutoff = self.context.cutoff
        relaxed = {one.state.tobytes(): one.relaxed for one in subtrees}
        boxes = [(state, bound) for state, bound in boxes if bound < cutoff]
        return OpenNodes.of(
            np.array([state for state, _ in boxes], np.int8).reshape(-1, self._width),
            floor=min(floor, cutoff),
            part=self._part,
            bounds=[bound for _, bound in boxes],
            relaxed=[relaxed.get(state.tobytes(), bound) for state, bound in boxes],
        )
