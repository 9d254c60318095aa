"""A design and its routing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance

# A share of a demand below this is a solver's rounding noise, not flow.
NOISE = 1e-9

Entries = Sequence[tuple[int, int, float]]
# A commodity, an amount, and the links from its source to its sink, in order.
PathEntries = Sequence[tuple[int, float, Sequence[int]]]


class Rerouting(NamedTuple):
    """How the demand runs while some links are down. What is unserved stays as it was."""

    failed: Sequence[int]  # Links, as in `Problem.failures`.
    commodities: Sequence[int]  # Those that move. The others keep their flows and paths.
    flows: Entries  # Of the commodities that move.
    paths: PathEntries = ()  # Of those too, where paths have limits.


@dataclass(frozen=True, eq=False)
class Solution:
    """Flow `amount[i]` of `commodity[i]` runs on `arc[i]`. The arcs with flow are open.

    In the general model a negative amount runs against its link, a link that buys anything is open
    too, and the lists from `counts` on are filled as in a result.
    """

    objective: float
    open_arcs: Integers
    commodity: Integers
    arc: Integers
    amount: Floats
    counts: Entries = ()
    unserved: Entries = ()
    site_counts: Entries = ()
    paths: PathEntries = ()
    reroutings: Sequence[Rerouting] = ()

    @classmethod
    def from_flows(
        cls,
        instance: Instance,
        commodity: ArrayLike,
        arc: ArrayLike,
        amount: ArrayLike,
        *,
        noise: float = NOISE,
    ) -> "Solution":
        """Add up the flows of each commodity on each arc, open the arcs they use, and cost it."""
        width = max(instance.arc_count, 1)
        pairs = np.asarray(commodity, np.int64) * width + np.asarray(arc, np.int64)
        pairs, position = np.unique(pairs, return_inverse=True)
        amounts = np.bincount(position, np.asarray(amount, np.float64), len(pairs)).astype(float)
        real = abs(amounts) > noise * instance.demand[pairs // width]
        commodities, arcs = np.divmod(pairs[real], width)
        open_arcs = np.unique(arcs)
        flow_cost = instance.unit_costs()[commodities, arcs] @ abs(amounts[real])
        objective = float(flow_cost + instance.fixed_cost[open_arcs].sum())
        return cls(objective, open_arcs, commodities, arcs, amounts[real])

    def design(self, arc_count: int) -> Flags:
        is_open = np.zeros(arc_count, np.bool_)
        is_open[self.open_arcs] = True
        return is_open

    def loads(self, arc_count: int) -> Floats:
        return np.bincount(self.arc, abs(self.amount), arc_count).astype(float)

    def flows(self) -> list[tuple[int, int, float]]:
        columns = (self.commodity.tolist(), self.arc.tolist(), self.amount.tolist())
        return list(zip(*columns, strict=True))
