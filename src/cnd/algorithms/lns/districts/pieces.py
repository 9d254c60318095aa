"""Districts as small problems, and their solutions as a new flow for the whole.

A piece is a stretch of a route within one district. Pieces with the same ends are one commodity
there. Since the ends stay, districts can change at the same time, and the whole remains feasible.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.districts.partition import arc_districts
from cnd.engines.core.jit import allocating_kernel
from cnd.engines.routing.routes import (
    CRUMB,
    Routes,
    appended,
    first_routes,
    joined,
    no_routes,
    way_ends,
    ways_of,
)
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import DerivedInstance, Instance, two_way_arcs


@dataclass(frozen=True)
class District:
    number: int
    instance: Instance = field(compare=False)
    arcs: Integers = field(compare=False)  # In the whole network.
    loads: Floats = field(compare=False)  # By arc, along it and against it.
    trips: Integers = field(compare=False)  # By commodity: its number among all districts'.


class _Pieces(NamedTuple):
    """Piece i has the steps from `begin[i]` to before `end[i]`, of all routes' ways."""

    begin: Integers
    end: Integers
    trip: Integers


class Division:
    def __init__(self, instance: Instance, routes: Routes, district: Integers) -> None:
        self._instance, self._routes = instance, routes
        self._loads = routes.way_loads(instance.arc_count)
        self._node_district, self._arc_district = district, arc_districts(instance, district)
        inside = self._arc_district[routes.ways >> 1]
        is_break = np.append(np.diff(inside, prepend=-1) != 0, True)
        is_break[routes.start] = True
        breaks = np.flatnonzero(is_break)
        is_piece = inside[breaks[:-1]] >= 0
        begin, end = breaks[:-1][is_piece], breaks[1:][is_piece]
        tails, heads = way_ends(instance)
        ends = tails[routes.ways[begin]] * instance.node_count + heads[routes.ways[end - 1]]
        ends, trip = np.unique(ends, return_inverse=True)
        self._pieces = _Pieces(begin, end, trip)
        self._entry, self._exit = np.divmod(ends, instance.node_count)
        amounts = routes.by_step(routes.amount)[begin]
        self._demand = np.bincount(trip, amounts, len(ends)).astype(float)
        self._trip_district = np.where(self._entry == self._exit, -1, district[self._entry])

    @property
    def sizes(self) -> Integers:
        """By district: its nodes, or 0 if it has no commodity."""
        sizes = np.bincount(self._node_district[self._node_district >= 0])
        return sizes * np.isin(np.arange(len(sizes)), self._trip_district)

    def district(self, number: int) -> District:
        whole, nodes = self._instance, np.flatnonzero(self._node_district == number)
        arcs = np.flatnonzero(self._arc_district == number)
        trips = np.flatnonzero(self._trip_district == number)
        instance = DerivedInstance(
            len(nodes),
            np.searchsorted(nodes, whole.tail[arcs]),
            np.searchsorted(nodes, whole.head[arcs]),
            whole.unit_cost[arcs],
            whole.capacity[arcs],
            whole.fixed_cost[arcs],
            np.searchsorted(nodes, self._entry[trips]),
            np.searchsorted(nodes, self._exit[trips]),
            self._demand[trips],
            None,
            two_way_arcs(whole)[arcs],
        )
        return District(number, instance, arcs, self._loads[arcs], trips)

    def spliced(self, found: Mapping[District, Routes]) -> Routes:
        """The routes, with new pieces in these districts. A piece that is a loop is left out."""
        renumbered = [
            Routes(part.trips[own.owner], own.amount, own.start, _ways_in_whole(part, own.ways))
            for part, own in found.items()
        ]
        new = joined([no_routes(), *renumbered])
        trips = np.arange(len(self._demand))
        first, last = np.full(len(trips), len(new.owner)), np.full(len(trips), -1)
        np.minimum.at(first, new.owner, np.arange(len(new.owner)))
        np.maximum.at(last, new.owner, np.arange(len(new.owner)))
        changes = ((last >= 0) | (self._entry == self._exit))[self._pieces.trip]
        pieces = _Pieces(*(column[changes] for column in self._pieces))
        return _splice(self._routes, pieces, new, new.amount.copy(), first, last)


def _ways_in_whole(district: District, ways: Integers) -> Integers:
    return 2 * district.arcs[ways >> 1] + (ways & 1)


@allocating_kernel
def _splice(
    old: Routes, pieces: _Pieces, new: Routes, room: Floats, turn: Integers, last: Integers
) -> Routes:
    """Fill each trip's new routes, from `turn` to `last`. An old one splits where one fills up."""
    routes, count, after = no_routes(), 0, 0
    path = np.zeros(len(old.ways) + len(new.ways) * 2, np.int64)
    for route, whole in enumerate(old.amount):
        before, left = after, whole
        while after < len(pieces.trip) and pieces.begin[after] < old.start[route + 1]:
            after += 1
        while left > 0:
            amount, size, step = left, 0, old.start[route]
            for piece in range(before, after):
                trip = pieces.trip[piece]
                size = _extend(path, size, old.ways[step : pieces.begin[piece]])
                step = pieces.end[piece]
                while turn[trip] < last[trip] and room[turn[trip]] < CRUMB * whole:
                    turn[trip] += 1
                if turn[trip] < last[trip]:
                    amount = min(amount, room[turn[trip]])
                if last[trip] >= 0:
                    size = _extend(path, size, ways_of(new, turn[trip]))
            size = _extend(path, size, old.ways[step : old.start[route + 1]])
            amount = left if left - amount < CRUMB * whole else amount
            for trip in pieces.trip[before:after]:
                if last[trip] >= 0:
                    room[turn[trip]] -= amount
            routes = appended(routes, count, old.owner[route], amount, path[:size])
            count, left = count + 1, left - amount
    return first_routes(routes, count)


@allocating_kernel
def _extend(path: Integers, size: int, ways: Integers) -> int:
    for step, way in enumerate(ways):
        path[size + step] = way
    return size + len(ways)
