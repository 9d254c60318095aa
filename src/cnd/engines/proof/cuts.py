"""Flow cutset inequalities (Bienstock et al. 1998; Atamturk 2002), by mixed-integer rounding.

Take the arcs that leave a set of nodes, a group of commodities with demand D, and some of those
arcs as *counted*, each for b = min(u, D). Then sum(counted) b y + v >= D, for a flow term v >= 0:

- *Crossing*: the group must leave the set, and v is its flow on the other arcs.
- *Star*: the arcs leave or enter one node, so a commodity without cycles uses them once at most.
  The group is any, and v is D less its flow on the counted arcs.

Rounding turns each b into g(b), with g(x) = r floor(x / divisor) + min(x mod divisor, r). An arc
that is nearly open is *complemented* first: written with 1 - y.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cnd.engines.core.vectors import vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, States
from cnd.engines.proof.relaxation import Model, Rows
from cnd.problem.arrays import Flags, Floats, Integers

_MARGIN = 1e-10  # Of the sum of a cut's numbers, for its rounding errors.


@dataclass(frozen=True, eq=False)
class RoundingCut:
    """weight y[arcs] + sign (the flow of `group` on `flow_arcs`) >= rhs, and its derivation."""

    arcs: Integers
    weight: Floats
    flow_arcs: Integers
    group: Flags
    rhs: float
    is_star: bool
    inside: Flags
    is_complemented: Flags  # For each of `arcs`.
    divisor: float
    remainder: float

    @property
    def key(self) -> bytes:
        return self.arcs.tobytes() + self.weight.tobytes() + self.group.tobytes()


def derive_cut(
    model: Model,
    inside: Flags,
    group: Flags,
    is_star: bool,
    is_counted: Flags,
    is_complemented: Flags,
    divisor: float,
) -> RoundingCut:
    is_leaving = inside[model.tail] & ~inside[model.head]
    arcs, demand = np.flatnonzero(is_leaving & is_counted), float(model.demand @ group)
    reach, is_flipped = np.minimum(model.capacity[arcs], demand), is_complemented[arcs]
    quotient, remainder = divmod(demand - reach @ is_flipped, divisor)
    whole, rest = np.divmod(np.where(is_flipped, -reach, reach), divisor)
    weight = abs(remainder * whole + np.minimum(rest, remainder))
    rhs = remainder * (quotient + 1) + weight @ is_flipped - _MARGIN * (demand + reach.sum())
    return RoundingCut(
        arcs,
        np.minimum(weight, max(rhs, 0.0)),
        np.flatnonzero(is_leaving & (is_counted == is_star)),
        group.copy(),
        float(rhs - demand * is_star),
        is_star,
        inside.copy(),
        is_flipped,
        divisor,
        float(remainder),
    )


def rows_of(model: Model, cuts: Sequence[RoundingCut], state: States) -> Rows:
    """Without the terms of closed arcs."""
    group, no_arcs = vector_rows(len(cuts), len(model.demand)), np.zeros(0, np.int64)
    members = np.array([cut.group for cut in cuts]).reshape(len(cuts), len(model.demand))
    # Only its sign enters a proof, and that must survive single precision.
    group[:, : len(model.demand)] = members * np.maximum(model.demand, np.finfo(np.float32).tiny)

    def compressed(lists: list[Integers]) -> tuple[Integers, Integers, Flags]:
        arcs = np.concatenate([no_arcs, *lists])
        is_kept = state[arcs] != CLOSED
        kept_before = np.append(0, np.cumsum(is_kept))
        return kept_before[np.cumsum([0, *map(len, lists)])], arcs[is_kept], is_kept

    design_start, design_arc, is_kept = compressed([cut.arcs for cut in cuts])
    flow_start, flow_arc, _ = compressed([cut.flow_arcs for cut in cuts])
    return Rows(
        np.array([cut.rhs for cut in cuts]),
        np.array([-1.0 if cut.is_star else 1.0 for cut in cuts]),
        np.array([cut.remainder for cut in cuts]),
        group,
        members @ model.demand,
        design_start,
        design_arc.astype(np.uint32),
        np.concatenate([np.zeros(0), *(cut.weight for cut in cuts)])[is_kept],
        flow_start,
        flow_arc,
    )
