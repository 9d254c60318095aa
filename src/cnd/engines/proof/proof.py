"""A proof for the basic model."""

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.core.tree_report import OpenNodes
from cnd.engines.lagrangian.knapsack_relaxation import FREE
from cnd.engines.proof.branching import new_pseudo_costs
from cnd.engines.proof.root import Root
from cnd.engines.proof.shared_proof import ProofTerms, SharedProof
from cnd.engines.proof.subtrees import Subtree
from cnd.problem.instance import Instance

# The relaxation holds a flow for each pair of an arc and a commodity, at each depth of a search.
_MOST_PAIRS = 4_000_000
_LEAST_ROOM = 0.25  # Of the root's gap before cuts, for the first guess of the tree's size.


def fits_tree(instance: Instance) -> bool:
    return (instance.arc_count + instance.node_count) * instance.commodity_count <= _MOST_PAIRS


class Proof(SharedProof):
    def __init__(
        self,
        instance: Instance,
        context: SearchContext,
        root: Root,
        terms: ProofTerms,
        earlier: OpenNodes | None = None,
    ) -> None:
        self.root, self.history = root, new_pseudo_costs(root.model)
        # No cost is negative.
        whole = Subtree(np.full(instance.arc_count, FREE, np.int8), 0.0, root.bound)
        room = max(context.cutoff - root.bound, _LEAST_ROOM * root.gap(context.cutoff))
        super().__init__(context, whole, room, terms, earlier)
