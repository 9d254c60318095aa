"""The three Lagrangian relaxations, as concave functions for an optimiser."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from cnd.engines.core.commodity_paths import ShortestPaths, shortest_paths
from cnd.engines.core.context import SearchContext
from cnd.engines.core.network import network_of
from cnd.engines.core.path_duals import priced_bound
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.core.stages import stage
from cnd.engines.lagrangian.root import all_free
from cnd.engines.lagrangian.volume import certify, new_volume, restart
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.simplex import solution_of
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance

_LEAST_LIMIT = 1e-3  # For scaling a row, as a share of the least demand.
_CAPACITY_STEP = 0.5  # A capacity's multiplier moves this much slower than a forcing row's.
_FIRST_PRICE = 0.5  # Of a capacity, as a share of f / u.


class Relaxation(Protocol):
    """Multipliers are scaled so that a plain Euclidean step suits them all."""

    start: Floats
    floor: float  # The least value of a multiplier.

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """The value and a subgradient."""

    def certify(self, point: Floats) -> float:
        """The value in double precision, less a margin for rounding errors."""


class KnapsackRelaxation:
    """Flow conservation relaxed: a knapsack for each arc."""

    floor = -np.inf

    def __init__(self, instance: Instance) -> None:
        self._volume = new_volume(instance)
        self._state, self._scale = all_free(self._volume), np.sqrt(self._volume.weight)
        self.start = (
            (self._volume.centre / np.where(self._scale > 0, self._scale, 1)).astype(float).ravel()
        )

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        volume = self._volume
        volume.centre[:] = point.reshape(volume.centre.shape) * self._scale
        value = restart(volume, self._state, 0.0, 0.0)
        return value, (volume.shortfall * self._scale).astype(float).ravel()

    def certify(self, point: Floats) -> float:
        self.evaluate(point)
        return certify(self._volume, self._state)


class ShortestPathRelaxation:
    """Capacity and forcing rows relaxed: a shortest path for each commodity.

    The first row of multipliers is the capacities', and the others are the commodities'.
    """

    floor = 0.0

    def __init__(self, instance: Instance) -> None:
        self._instance, self._network = instance, network_of(instance)
        self._tree = new_tree(self._network)
        self._limit = np.vstack([instance.capacity, instance.flow_bounds()])
        self._scale = _row_scales(instance, self._limit)
        self._scale[0] *= _CAPACITY_STEP
        self.start = np.zeros(self._limit.size)
        self.start[: instance.arc_count] = (
            _FIRST_PRICE * instance.fixed_cost / instance.capacity / self._scale[0]
        )

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        instance, price = self._instance, self._prices(point)
        distance, paths = self._paths(price)
        reduced_cost = instance.fixed_cost - np.einsum("ka,ka->a", price, self._limit)
        excess = self._limit * -(reduced_cost < 0).astype(float)
        owners = np.repeat(paths.owner, np.diff(paths.start))
        excess[1 + owners, paths.arcs] += instance.demand[owners]
        excess[0] += np.bincount(paths.arcs, instance.demand[owners], instance.arc_count)
        value = float(instance.demand @ distance + np.minimum(reduced_cost, 0).sum())
        return value, (excess * self._scale).ravel()

    def certify(self, point: Floats) -> float:
        price = self._prices(point)
        paid = np.einsum("ka,ka->a", price, self._limit)
        return priced_bound(self._network, self._tree, price[1:] + price[0], paid, len(price))

    def solution(self, point: Floats) -> tuple[Flags, Floats]:
        """By commodity and arc: whether its path has the arc, and the length that it sees."""
        price, instance = self._prices(point), self._instance
        paths, on_path = self._paths(price)[1], np.zeros(price[1:].shape, np.bool_)
        on_path[np.repeat(paths.owner, np.diff(paths.start)), paths.arcs] = True
        reduced_cost = instance.fixed_cost - np.einsum("ka,ka->a", price, self._limit)
        unpaid = (
            np.maximum(reduced_cost, 0) * self._scale[1:] ** 2
        )  # For a unit of the pair's bound.
        return on_path, instance.unit_costs() + price[1:] + price[0] + unpaid

    def _prices(self, point: Floats) -> Floats:
        return point.reshape(self._limit.shape) * self._scale

    def _paths(self, price: Floats) -> tuple[Floats, ShortestPaths]:
        unlimited = np.full(self._instance.commodity_count, np.inf)
        return shortest_paths(self._network, self._tree, price[1:] + price[0], unlimited)


class ForcingRelaxation:
    """Only the forcing rows relaxed: a routing LP, with the rest of each fixed cost over u.

    An arc whose fixed cost the multipliers exceed is open, and any other has y = X / u.
    """

    floor = 0.0

    def __init__(self, instance: Instance, context: SearchContext) -> None:
        self._instance, self._network = instance, network_of(instance)
        self._tree, self._limit = new_tree(self._network), instance.flow_bounds()
        self._scale = _row_scales(instance, self._limit)
        self._capacity = np.minimum(instance.capacity, instance.demand.sum())
        self.start = np.zeros(self._limit.size)
        # The forcing rows hold the commodities' own limits, so those are relaxed with them.
        routing = replace(instance, unit_cost=instance.unit_costs(), flow_limit=self._allowed())
        self._evaluator = Evaluator(routing, stage(context), context.rng)

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        instance, evaluator = self._instance, self._evaluator
        price = point.reshape(self._limit.shape) * self._scale
        paid = np.einsum("ka,ka->a", price, self._limit)
        slope = np.maximum(instance.fixed_cost - paid, 0) / self._capacity
        costs = np.where(self._limit > 0, instance.unit_costs() + price, np.inf)
        evaluator.simplex.network.unit_cost[:] = costs
        evaluator.steer(slope)
        flow = solution_of(instance, evaluator.simplex)
        excess = -self._limit * np.where(slope > 0, evaluator.loads / self._capacity, 1.0)
        excess[flow.commodity, flow.arc] += flow.amount
        # The LP's value is taken from its duals, so that it is a bound whatever its tolerances.
        capacity_dual = slope + np.maximum(evaluator.prices, 0)
        paid += capacity_dual * self._capacity
        value = priced_bound(self._network, self._tree, price + capacity_dual, paid, len(price) + 1)
        return value, (excess * self._scale).ravel()

    def certify(self, point: Floats) -> float:
        return self.evaluate(point)[0]

    def _allowed(self) -> Floats:
        return np.where(self._limit > 0, self._instance.demand[:, None], 0.0)


def _row_scales(instance: Instance, limit: Floats) -> Floats:
    return 1 / np.sqrt(np.maximum(limit, _LEAST_LIMIT * instance.demand.min()))
