"""A trip's values as simple paths that meet its needs exactly, whatever the solver's tolerances."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

from cnd.models.general.formulation import TripFlow
from cnd.models.general.graph import Way
from cnd.problem.solution import NOISE


class Route(NamedTuple):
    commodity: int
    source: int
    amount: float
    ways: tuple[Way, ...]


def value_of(variable: Any) -> float:
    """A variable that no row mentions has no value."""
    value = max(variable.value or 0.0, 0.0)
    return float(round(value)) if variable.is_integer() else value


def routes_of(flow: TripFlow, unit: float, served: dict[int, float]) -> list[Route] | None:
    """`served` is by sink. None if the values bring nothing to one that is served."""
    remainder, routes = _Remainder(flow, unit), []
    is_whole = any(x.is_integer() for _, x in flow.legs[:1])
    for sink, stop in flow.trip.sinks.items():
        own, left = [], served[sink]
        while left > NOISE * served[sink] and (route := remainder.take(stop, left, served[sink])):
            own.append(
                route._replace(amount=round(route.amount / unit) * unit) if is_whole else route
            )
            left -= route.amount
        total = sum(route.amount for route in own)
        if served[sink] and not total:
            return None
        scale = 1.0 if is_whole or not total else served[sink] / total
        routes += [route._replace(amount=route.amount * scale) for route in own if route.amount]
    return routes


class _Remainder:
    """The flow that no route has taken yet. Its first entries are the sources', then the legs'."""

    def __init__(self, flow: TripFlow, unit: float) -> None:
        self._commodity, self._sources = flow.trip.commodity, list(flow.given)
        self._legs = {len(self._sources) + at: leg for at, (leg, _) in enumerate(flow.legs)}
        self._left = [value_of(given) for given in flow.given.values()]
        self._left += [unit * value_of(x) for _, x in flow.legs]
        ends = [flow.trip.sources[node] for node in self._sources]
        ends += [leg.end for leg in self._legs.values()]
        self._into: dict[Hashable, list[int]] = defaultdict(list)
        for entry, stop in enumerate(ends):
            if self._left[entry]:
                self._into[stop].append(entry)

    def take(self, sink: Hashable, most: float, served: float) -> Route | None:
        """Walk back from the sink along the fullest entries. Cycles and dead ends are dropped."""
        stops, entries, left = [sink], list[int](), self._left
        while not entries or entries[-1] in self._legs:
            entry = max(self._into[stops[-1]], key=left.__getitem__, default=None)
            if entry is None or left[entry] <= NOISE * served:
                if not entries:
                    return None
                left[entries.pop()] = 0.0
                stops.pop()
                continue
            entries.append(entry)
            if leg := self._legs.get(entry):
                if leg.start in stops:
                    back = stops.index(leg.start)
                    self._subtract(entries[back:], float("inf"))
                    del stops[back:], entries[back:]
                stops.append(leg.start)
        ways = [way for entry in entries[-2::-1] for way in self._legs[entry].ways]
        source, amount = self._sources[entries[-1]], self._subtract(entries, most)
        return Route(self._commodity, source, amount, _without_loops(ways))

    def _subtract(self, entries: list[int], most: float) -> float:
        amount = min(most, *(self._left[entry] for entry in entries))
        for entry in entries:
            self._left[entry] -= amount
        return amount


def _without_loops(ways: list[Way]) -> tuple[Way, ...]:
    """Under a limit, a walk can return to a node at another stop."""
    kept: list[Way] = []
    for way in ways:
        kept.append(way)
        tails = [one.tail for one in kept]
        if way.head in tails:
            del kept[tails.index(way.head) :]
    return tuple(kept)
