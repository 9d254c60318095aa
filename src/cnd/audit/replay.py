"""Following one thread of a solver through one box at a time."""

import math
from collections.abc import Iterable

import numpy as np

from cnd.audit import arithmetic
from cnd.audit.arithmetic import AT_LEAF, BUILT, FAULTY, FINISHED, GOING_ON, UNDECIDED
from cnd.audit.inequalities import Claims, no_cuts, with_claims
from cnd.audit.ledger import Box, Ledger
from cnd.errors import AuditError
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance, two_way_arcs

_MOST_DEPTH = 256
_ROUNDOFF = 2.0**-52


class Replay:
    def __init__(self, ledger: Ledger, instance: Instance) -> None:
        self._instance = instance
        self._ledger, arcs, demand = ledger, instance.arc_count, instance.demand
        self._data = arithmetic.Data(
            instance.tail.copy(),
            instance.head.copy(),
            two_way_arcs(instance),
            instance.fixed_cost.copy(),
            # Some optimum has no cycles, and so no arc carries more than all the demand.
            np.minimum(instance.capacity, math.fsum(demand) * (1 + _ROUNDOFF)),
            instance.unit_costs().T.copy(),
            (demand[None] if instance.flow_limit is None else instance.flow_bounds().T).copy(),
            instance.origin.copy(),
            instance.destination.copy(),
            demand.copy(),
        )
        self._walk = arithmetic.Walk(
            np.zeros(arcs, np.int8),
            np.zeros((_MOST_DEPTH, arcs), np.int8),
            np.zeros(_MOST_DEPTH, np.int64),
            np.zeros(_MOST_DEPTH, np.int64),
            np.zeros(_MOST_DEPTH),
            np.zeros(_MOST_DEPTH, np.bool_),
            np.zeros(1, np.int64),
            bound=np.zeros(1),
            closed=np.zeros(1),
            reduced_cost=np.zeros(arcs),
            paid=np.zeros(arcs),
            flow_prices=np.zeros(arcs),
            bonus=np.zeros((arcs, len(demand))),
            gain=np.zeros(len(demand)),
        )

    def begin(self, box: Box) -> None:
        walk = self._walk
        self._box = box.copy()
        self._cuts = no_cuts()
        self._outcome = GOING_ON
        walk.box[:], walk.depth[0] = box, 0
        walk.bound[0], walk.closed[0] = self._ledger.bound_of(box), math.inf

    @property
    def cut_count(self) -> int:
        return len(self._cuts.rhs)

    def admit(self, claims: Claims) -> None:
        """More cuts, for the rest of this box."""
        self._cuts = with_claims(self._instance, self._box, self._cuts, claims)

    def follow(self, count: int, *entries: np.ndarray) -> None:
        """As `arithmetic.follow` takes them."""
        if self._outcome == GOING_ON:
            self._outcome = arithmetic.follow(self._data, self._cuts, self._walk, count, *entries)
        elif count:
            self._outcome = FAULTY
        if self._outcome == FAULTY:
            raise AuditError("the solver's steps do not make a tree")

    def route_leaf(self, price: Floats, own_price: Floats | None) -> None:
        """Bound a box of one design, by prices on its capacities and on any flow limits."""
        data, walk, instance = self._data, self._walk, self._instance
        if self._outcome != AT_LEAF or (walk.box == UNDECIDED).any():
            raise AuditError("the solver takes many designs for one")
        is_built, price, limits = walk.box == BUILT, np.maximum(price, 0), instance.flow_bounds()
        own_price = np.zeros(limits.shape) if own_price is None else np.maximum(own_price, 0)
        length = np.where(
            is_built & (limits > 0), instance.unit_costs() + price + own_price, np.inf
        )
        reached = arithmetic.distances(data, instance.node_count, length.T.copy())
        trips = data.demand * reached[data.destination, range(len(data.demand))]
        costs = math.fsum([*trips, *data.fixed_cost[is_built]])
        refunds = math.fsum([*(price * data.most_load), *(own_price * limits).sum(axis=1)])
        bound = costs * (1 - 8 * _ROUNDOFF) - refunds * (1 + 8 * _ROUNDOFF)
        walk.closed[0], walk.bound[0] = min(walk.closed[0], max(walk.bound[0], bound)), math.inf
        self._outcome = arithmetic.leave(walk)

    def end(self, kept: Iterable[Box]) -> None:
        """The solver will come back to the pieces that it has `kept`, and to no other."""
        walk = self._walk
        pieces = [(self._box if self._outcome == FINISHED else walk.box, float(walk.bound[0]))]
        for level in range(walk.depth[0]):
            half = walk.split_boxes[level].copy()
            half[walk.split_arc[level]] = walk.half_way[level]
            pieces.append((half, float(walk.half_bound[level])))
        self._ledger.replace(self._box, pieces, float(walk.closed[0]), kept)
