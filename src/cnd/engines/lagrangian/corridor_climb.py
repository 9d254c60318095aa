"""Climbing the knapsack relaxation over corridors, one pass at a time.

The potentials and the capacity duals follow the subgradient, the former with momentum. Each y
follows its arc's reduced cost, as in an augmented Lagrangian.
"""

import numpy as np

from cnd.engines.core.network import Network
from cnd.engines.core.safe_arithmetic import EPSILON, safe_difference, safe_sum
from cnd.engines.core.shortest_paths import admit_arcs, new_tree
from cnd.engines.core.trips import trip_costs
from cnd.engines.core.vectors import LANES, vector_rows
from cnd.engines.core.workers import ThreadPool
from cnd.engines.lagrangian.corridor_sweeps import Motion, Pass, exact_sums, new_desk, sweep
from cnd.engines.lagrangian.corridors import Atlas
from cnd.problem.arrays import Flags

_BLUR, _CAPACITY_DUAL_STEP = 1.7, 0.3  # In steps.
# y lies this many times the arc's reduced cost over its fixed cost below its own running mean.
_RESPONSE, _MEAN_RATE = 3.0, 0.07


class Climb:
    def __init__(self, network: Network, share: float, pool: ThreadPool) -> None:
        total_demand, arcs = network.demand.sum(), len(network.tail)
        # No commodity needs an arc twice, so none needs more capacity than this.
        capacity = np.minimum(network.capacity, total_demand * (1 + EPSILON * len(network.demand)))
        self._network, self._pool = network._replace(capacity=capacity), pool
        trips = trip_costs(network, network.fixed_cost / capacity)
        steps = trip_costs(network._replace(unit_cost=np.zeros((1, arcs))), np.ones(arcs))
        self._unit = float(network.demand @ trips / (network.demand @ steps)) or 1.0
        self._corridors = corridors = Atlas(network, trips.max() or 1.0).corridors(share)
        demand = corridors.demand.astype(np.float32)
        stride = np.divide(1, demand, out=np.zeros_like(demand), where=demand > 0)
        self._motion = Motion(vector_rows(len(corridors.node), LANES), demand, stride)
        self._desks = [new_desk(network.node_count, arcs) for _ in range(pool.size)]
        self._every, self._opened = new_tree(network), new_tree(network)
        self.capacity_dual, self.design = np.zeros(arcs), np.zeros(arcs)
        self._opening = (network.fixed_cost == 0) * 1.0
        self._next_capacity_dual = self.capacity_dual
        self._is_open, self._is_closed = network.fixed_cost == 0, np.zeros(arcs, np.bool_)

    def fix(self, is_open: Flags, is_closed: Flags) -> None:
        """From here on, `design` and `capacity_dual` hold with these arcs decided."""
        self._is_open, self._is_closed = is_open, is_closed
        admit_arcs(self._network, self._every, np.where(is_closed, np.inf, 0.0))

    def advance(self, step: float) -> None:
        """The step is a share of the mean cost of a unit on an arc."""
        network, design, step = self._network, self._opening, step * self._unit
        self.capacity_dual = capacity_dual = self._next_capacity_dual
        admit_arcs(network, self._opened, np.where(design > 0, 0.0, np.inf))
        arcs = network.unit_cost[0] + capacity_dual, network.capacity, design
        length, capacity, opening = (values.astype(np.float32) for values in arcs)
        terms = Pass(self._every, self._opened, length, capacity, opening, step, _BLUR * step)
        bundles, desks = np.arange(len(self._corridors.rim)), self._desks
        self._pool.map(
            lambda own: sweep(
                self._corridors, self._motion, terms, desks[own], bundles[own :: len(desks)].copy()
            ),
            range(len(desks)),
        )
        flow, room = sum(desk.flow for desk in desks), design * network.capacity
        reduced_cost = (
            network.fixed_cost
            - capacity_dual * network.capacity
            - sum(desk.saving for desk in desks)
        )
        excess = (flow - room) / np.maximum(np.maximum(flow, room), np.finfo(float).tiny)
        self._next_capacity_dual = np.maximum(
            capacity_dual + _CAPACITY_DUAL_STEP * step * excess, 0
        )
        lean = _RESPONSE * reduced_cost / (network.fixed_cost + self._is_open)
        self._opening = np.where(self._is_open, 1.0, np.clip(self.design - lean, 0, 1))
        self._opening[self._is_closed] = 0.0
        self.design += _MEAN_RATE * (self._opening - self.design)

    def certify(self) -> float:
        """In double precision from the original data, less what rounding errors can have added."""
        network, desk = self._network, self._desks[0]
        trips, size = exact_sums(
            self._corridors, network, new_tree(network), self.capacity_dual, desk
        )
        error = (2 * len(network.demand) + 4 * LANES) * EPSILON
        saving = (desk.saving + self.capacity_dual * network.capacity) * (1 + error)
        if not np.isfinite(self._corridors.potential.sum(dtype=float)):
            return -np.inf  # Single precision has overflowed, and nothing is known.
        reduced_cost = safe_difference(network.fixed_cost, saving)
        return safe_sum(trips, -error * size, np.minimum(reduced_cost, 0))
