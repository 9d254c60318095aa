"""A flow as a list of paths, whose size follows the paths and not the network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.problem import fit
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

# Less than this share of a demand or a capacity is a rounding error.
CRUMB = 1e-10


class Routes(NamedTuple):
    """Route i takes `amount[i]` of commodity `owner[i]` along `ways[start[i] : start[i + 1]]`.

    Way 2a runs along arc a, and way 2a + 1 against it.
    """

    owner: Integers
    amount: Floats
    start: Integers
    ways: Integers

    def by_step(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, np.diff(self.start))

    def way_loads(self, arc_count: int) -> Floats:
        """By arc, along it and against it."""
        loads = np.bincount(self.ways, self.by_step(self.amount), 2 * arc_count)
        return loads.astype(float).reshape(-1, 2)

    def loads(self, arc_count: int) -> Floats:
        return self.way_loads(arc_count).sum(axis=1)

    def solution(self, instance: Instance) -> Solution:
        amounts = self.by_step(self.amount) * (1 - 2 * (self.ways & 1))
        owners = self.by_step(self.owner)
        return Solution.from_flows(instance, owners, self.ways >> 1, amounts, noise=0.0)


@allocating_kernel
def no_routes() -> Routes:
    return Routes(np.zeros(0, np.int64), np.zeros(0), np.zeros(1, np.int64), np.zeros(0, np.int64))


def joined(parts: Sequence[Routes]) -> Routes:
    owner, amount, _, ways = map(np.concatenate, zip(*parts, strict=True))
    start = np.cumsum(np.concatenate([[0], *(np.diff(part.start) for part in parts)]))
    return Routes(owner, amount, start, ways)


def fits(instance: Instance, loads: Floats) -> bool:
    return bool(fit.fits(loads, instance.capacity).all())


def cost_of(instance: Instance, loads: Floats) -> float:
    """For commodities that are alike."""
    return float(instance.unit_cost @ loads + instance.fixed_cost[loads > 0].sum())


def way_ends(instance: Instance) -> tuple[Integers, Integers]:
    """By way: the node that it leaves, and the one that it enters."""
    ends = np.stack([instance.tail, instance.head], axis=1)
    return ends.ravel(), ends[:, ::-1].ravel()


def routes_of(instance: Instance, solution: Solution) -> Routes:
    """The solution's paths without its cycles, in the order of their commodities."""
    ways, (tails, heads) = 2 * solution.arc + (solution.amount < 0), way_ends(instance)
    place = solution.commodity * instance.node_count + tails[ways]
    order = np.argsort(place, kind="stable")
    ways, places = ways[order], place[order]
    # By entry: the first entry of the same commodity at its head, or -1 at its destination.
    owners = solution.commodity[order]
    onward = np.searchsorted(places, owners * instance.node_count + heads[ways])
    onward[heads[ways] == instance.destination[owners]] = -1
    outset = np.arange(instance.commodity_count) * instance.node_count + instance.origin
    routes = _peel(np.searchsorted(places, outset), places, onward, abs(solution.amount[order]))
    served = np.bincount(routes.owner, routes.amount, instance.commodity_count)
    amount = routes.amount * instance.demand[routes.owner] / served[routes.owner]
    return Routes(routes.owner, amount, routes.start, ways[routes.ways])


@allocating_kernel
def _peel(outset: Integers, places: Integers, onward: Integers, flow: Floats) -> Routes:
    """Follow the fullest entries from each outset and take that flow off, until none is left."""
    trail, depth_of = np.zeros(len(flow), np.int64), np.full(len(flow), -1)
    routes, count = no_routes(), 0
    for commodity, first in enumerate(outset):
        crumb = CRUMB * flow[_fullest(places, flow, first)]
        while flow[_fullest(places, flow, first)] > crumb:
            depth, entry = 0, _fullest(places, flow, first)
            while depth_of[entry] < 0:
                trail[depth], depth_of[entry], depth = entry, depth, depth + 1
                if 0 <= onward[entry] < len(flow) and flow[entry] > crumb:
                    entry = _fullest(places, flow, onward[entry])
            # The trail has ended at the destination, in a cycle, or where only crumbs are left.
            is_path = onward[entry] < 0 and flow[entry] > crumb
            taken = trail[depth_of[entry] if entry != trail[depth - 1] else 0 : depth]
            least = np.inf
            for step in taken:
                least = min(least, flow[step] if flow[step] > crumb else np.inf)
            for step in taken:
                flow[step] -= least
            for step in trail[:depth]:
                depth_of[step] = -1
            if is_path:
                routes, count = appended(routes, count, commodity, least, taken), count + 1
    return first_routes(routes, count)


@allocating_kernel
def _fullest(places: Integers, flow: Floats, first: int) -> int:
    best = entry = first
    while entry < len(places) and places[entry] == places[first]:
        best, entry = entry if flow[entry] > flow[best] else best, entry + 1
    return best


@allocating_kernel
def ways_of(routes: Routes, route: int) -> Integers:
    return routes.ways[routes.start[route] : routes.start[route + 1]]


@allocating_kernel
def appended(routes: Routes, count: int, owner: int, amount: float, ways: Integers) -> Routes:
    """Write a route after the first `count`, into longer arrays if these are full."""
    begin, end = routes.start[count], routes.start[count] + len(ways)
    if count >= len(routes.owner) or end > len(routes.ways):
        size = 2 * count + 1
        routes = Routes(
            _resized(routes.owner[:count], size),
            _resized(routes.amount[:count], size),
            _resized(routes.start[: count + 1], size + 1),
            _resized(routes.ways[:begin], 2 * end),
        )
    routes.owner[count], routes.amount[count], routes.start[count + 1] = owner, amount, end
    for step, way in enumerate(ways):
        routes.ways[begin + step] = way
    return routes


@allocating_kernel
def first_routes(routes: Routes, count: int) -> Routes:
    ways = routes.ways[: routes.start[count]]
    return Routes(routes.owner[:count], routes.amount[:count], routes.start[: count + 1], ways)


@allocating_kernel
def _resized(values: np.ndarray, size: int) -> np.ndarray:
    longer = np.zeros(size, values.dtype)
    for index in range(len(values)):
        longer[index] = values[index]
    return longer
