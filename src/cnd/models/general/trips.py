"""Each commodity's flow as trips, and the legs that a trip's variables stand for.

A trip serves one sink of its commodity, which gives the strong formulation, or else all of them.
Its legs form a network of their own, in which flow is conserved at each stop:

| A stop is                          | A leg is       | Where                                     |
|------------------------------------|----------------|-------------------------------------------|
| A vertex of the graph              | One way        | Paths have no limits                      |
| A node, with hops and time so far  | One way        | Paths have limits                         |
| A source or the sink               | A whole path   | In CPFS, and where few paths are in time  |
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from cnd.errors import InputError
from cnd.models.general.graph import Graph, Way
from cnd.problem.arrays import Flags
from cnd.problem.fit import fits
from cnd.problem.problem import Ends, Problem, names_of

Form = Literal["CAFW", "CAFS", "CPFS"]
Name = tuple[int | str, ...]

# Pyomo needs about a kilobyte for each flow variable.
MOST_FLOWS = 3_000_000
# CAFS gives each sink a trip, unless that makes more flow variables than this in all.
_MOST_FLOWS_BY_SINK = 300_000
# Partial paths of one trip, at most: in CPFS, and before a time limit is put into stops instead.
_MOST_PARTIAL_PATHS, _FEW_PARTIAL_PATHS = 500_000, 20_000


class Leg(NamedTuple):
    name: Name
    start: Hashable
    end: Hashable
    ways: tuple[Way, ...]
    most: float  # The need of the sinks that it can lead to.


class Trip(NamedTuple):
    commodity: int
    name: Name
    legs: list[Leg]
    sources: dict[int, Hashable]  # The stop of each node.
    sinks: dict[int, Hashable]
    need: float


def amounts_of(ends: Ends) -> dict[int, dict[int, float]]:
    """By commodity and node."""
    amounts: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    columns = ends.commodity.tolist(), ends.node.tolist(), ends.amount.tolist()
    for commodity, node, amount in zip(*columns, strict=True):
        amounts[commodity][node] += amount
    return amounts


def trips_of(problem: Problem, form: Form, states: int) -> list[Trip]:
    """Each of so many states will have a variable for each leg."""
    graph, supplies, needs = Graph(problem), amounts_of(problem.sources), amounts_of(problem.sinks)
    most_hops, most_time = problem.column("max_hops").tolist(), problem.column("max_time").tolist()
    share = _MOST_FLOWS_BY_SINK / states / max(len(problem.sinks.node), 1) * (form == "CAFS")
    trips, room = [], MOST_FLOWS // states
    for k in range(problem.commodity_count):
        sources = [node for node, supply in supplies[k].items() if supply]
        need = {node: amount for node, amount in needs[k].items() if amount}
        own: Iterator[Trip]
        if form == "CPFS" or min(most_hops[k], most_time[k]) < math.inf:
            limits = most_hops[k], most_time[k]
            own = (
                _Walks(graph, k, sources, sink, amount, *limits).trip(form, len(need) > 1, room)
                for sink, amount in need.items()
            )
        else:
            own = _unlimited_trips(graph, k, sources, need, share * len(need))
        for trip in own:
            trips.append(trip)
            if (room := room - len(trip.legs)) < 0:
                name = names_of(problem).commodities[k]
                raise InputError(
                    f"the model passes {MOST_FLOWS:,} flow variables at commodity {name},"
                    " which is too many to build in Pyomo"
                )
    return trips


def _unlimited_trips(
    graph: Graph, k: int, sources: list[int], need: dict[int, float], most_legs: float
) -> Iterator[Trip]:
    """One for each sink if those have at most so many legs together, or else one for all."""
    is_reached = np.zeros(graph.vertex_count, np.bool_)
    is_reached[graph.downstream(sources) if sources else []] = True
    is_usable: Flags = is_reached[graph.starts]
    legs_into = np.bincount(graph.ends[is_usable], minlength=graph.vertex_count)

    def need_beyond(sinks: list[int]) -> tuple[np.ndarray, int]:
        """By vertex. Then the number of legs, were each sink a trip."""
        beyond, count = np.zeros(graph.vertex_count), 0
        for sink in sinks:
            upstream = graph.upstream(sink)
            beyond[upstream] += need[sink]
            count += legs_into[upstream].sum()
        return beyond, count

    def trip(name: Name, sinks: list[int], beyond: np.ndarray) -> Trip:
        is_useful = is_usable & (beyond[graph.ends] > 0)
        ways = (graph.ways[at] for at in np.flatnonzero(is_useful).tolist())
        legs = [
            Leg(way[:2], way.tail, end := graph.arrival(way.head), (way,), float(beyond[end]))
            for way in ways
        ]
        # A node serves itself even where it allows no transit.
        local = [node for node in sinks if not graph.transit[node] and node in sources]
        legs += [Leg((f"at{node}",), node, graph.arrival(node), (), need[node]) for node in local]
        starts = {node: node for node in sources if beyond[node] or node in local}
        ends = {node: graph.arrival(node) for node in sinks}
        return Trip(k, name, legs, dict(starts), dict(ends), sum(need[node] for node in sinks))

    beyond, count = need_beyond(list(need))
    if len(need) > 1 and count <= most_legs:
        yield from (trip((k, f"to{sink}"), [sink], need_beyond([sink])[0]) for sink in need)
    elif need:
        yield trip((k,), list(need), beyond)


class _Stop(NamedTuple):
    node: int
    hops: int = 0  # Each stays 0 where it has no limit.
    time: float = 0.0


class _Walks:
    """The walks from a commodity's sources to one of its sinks, within its limits."""

    def __init__(
        self,
        graph: Graph,
        commodity: int,
        sources: list[int],
        sink: int,
        need: float,
        most_hops: float,
        most_time: float,
    ) -> None:
        self._graph, self._commodity, self._sink, self._need = graph, commodity, sink, need
        self._starts = [_Stop(node) for node in sources if node != sink]
        self._sources: dict[int, Hashable] = {node: _Stop(node) for node in sources}
        self._most_hops, self._most_time = most_hops, most_time
        self._hops_left, self._time_left = (graph.distances(sink, one) for one in (False, True))

    def trip(self, form: Form, has_siblings: bool, room: int) -> Trip:
        """It may be cut short once it has more legs than there is room for."""
        legs = None
        if form == "CPFS" and (legs := self._paths(_MOST_PARTIAL_PATHS)) is None:
            raise InputError("this network has too many paths to write CPFS out: use CAFS")
        # Times that are all different make more stops than there are simple paths.
        if legs is None and self._most_time < math.inf:
            legs = self._paths(_FEW_PARTIAL_PATHS)
        legs = self._steps(room) if legs is None else legs
        name = (self._commodity, f"to{self._sink}") if has_siblings else (self._commodity,)
        sinks: dict[int, Hashable] = {self._sink: _Stop(self._sink)}
        return Trip(self._commodity, name, legs, self._sources, sinks, self._need)

    def _onward(self, stop: _Stop) -> Iterator[tuple[Way, _Stop]]:
        for way in self._graph.leaving[stop.node]:
            hops = stop.hops + (self._most_hops < math.inf)
            time = stop.time + (way.time if self._most_time < math.inf else 0.0)
            left = self._hops_left[way.head]
            is_in_time = fits(time + self._time_left[way.head], self._most_time)
            if left < math.inf and hops + left <= self._most_hops and is_in_time:
                yield (
                    way,
                    _Stop(way.head) if way.head == self._sink else _Stop(way.head, hops, time),
                )

    def _paths(self, most_partial: int) -> list[Leg] | None:
        legs: list[Leg] = []
        waiting: list[tuple[_Stop, tuple[Way, ...]]] = [(stop, ()) for stop in self._starts]
        for _ in range(most_partial):
            if not waiting:
                return legs
            stop, ways = waiting.pop()
            if stop.node == self._sink:
                legs.append(Leg((f"path{len(legs)}",), _Stop(ways[0].tail), stop, ways, self._need))
                continue
            seen = {way.tail for way in ways}
            onward = self._onward(stop)
            waiting += [(end, (*ways, way)) for way, end in onward if end.node not in seen]
        return None

    def _steps(self, room: int) -> list[Leg]:
        legs: list[Leg] = []
        stops, seen = list(self._starts), {*self._starts, _Stop(self._sink)}
        for number, stop in enumerate(stops):
            for way, end in self._onward(stop):
                legs.append(Leg((*way[:2], f"stop{number}"), stop, end, (way,), self._need))
                if end not in seen:
                    seen.add(end)
                    stops.append(end)
            if len(legs) > room:
                break
        return legs
