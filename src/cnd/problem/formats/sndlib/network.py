"""An SNDlib network as either syntax gives it, and the problem that a model makes of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnd.errors import InputError
from cnd.problem.formats.sndlib.model import Model
from cnd.problem.formats.text import parse_number
from cnd.problem.instance import size_fault
from cnd.problem.names import Names, are_degrees
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem

UNLIMITED = "UNLIMITED"


class _Link(NamedTuple):
    tail: int
    head: int
    existing_capacity: float
    existing_cost: float
    routing_cost: float
    setup_cost: float
    modules: list[tuple[float, float]]  # Capacity and cost.


class _Demand(NamedTuple):
    origin: int
    destination: int
    routing_unit: float
    value: float  # In routing units.


@dataclass
class Network:
    """Takes the words of a file, and checks them. A parser keeps `line` up to date."""

    path: Path
    line: int = 0
    may_be_geographic: bool = True
    nodes: dict[str, int] = field(default_factory=dict)
    places: list[list[float]] = field(default_factory=list)
    links: dict[str, _Link] = field(default_factory=dict)
    demands: dict[str, _Demand] = field(default_factory=dict)
    # The line and the word of each demand's limit. Only a model that uses them checks them.
    hop_limits: list[tuple[int, str]] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError.at(self.path, self.line, cause)

    def add_node(self, name: str, axes: list[str]) -> None:
        self._require_new("node", name, self.nodes)
        self.nodes[name] = len(self.nodes)
        place = [self._number(word, "coordinate", signed=True) for word in axes]
        self.places.append(place or [np.nan, np.nan])

    def add_link(self, name: str, ends: list[str], numbers: list[str], modules: list[str]) -> None:
        self._require_new("link", name, self.links)
        titles = "pre-installed capacity", "pre-installed cost", "routing cost", "set-up cost"
        capacity, cost, routing_cost, setup_cost = map(self._number, numbers, titles)
        offered = [
            (self._number(size, "module capacity"), self._number(price, "module cost"))
            for size, price in zip(modules[::2], modules[1::2], strict=True)
        ]
        tail, head = map(self._node, ends)
        self.links[name] = _Link(tail, head, capacity, cost, routing_cost, setup_cost, offered)

    def add_demand(self, name: str, ends: list[str], unit: str, value: str, hops: str) -> None:
        self._require_new("demand", name, self.demands)
        origin, destination = map(self._node, ends)
        amounts = self._number(unit, "routing unit"), self._number(value, "demand value")
        if not amounts[0]:
            raise self.error("the routing unit must be above 0")
        self.demands[name] = _Demand(origin, destination, *amounts)
        self.hop_limits.append((self.line, hops))

    def _hop_limit(self, line: int, word: str) -> float:
        if word.upper() == UNLIMITED:
            return np.inf
        self.line = line
        if (hops := self._number(word, "hop limit")) < 1 or hops % 1:
            raise self.error(f"the hop limit must be a whole number from 1, or {UNLIMITED}")
        return hops

    def _require_new(self, what: str, name: str, known: dict) -> None:
        if not name or name in known:
            raise self.error(f"there is already a {what} {name}" if name else f"a {what} has no id")

    def _node(self, name: str) -> int:
        if name not in self.nodes:
            raise self.error(f"there is no node {name!r}")
        return self.nodes[name]

    def _number(self, word: str, what: str, signed: bool = False) -> float:
        try:
            return parse_number(word, what, signed)
        except ValueError as error:
            raise self.error(str(error)) from None

    def under(self, model: Model) -> Problem:
        for what, found in (("links", self.links), ("demands", self.demands)):
            if not found:
                raise InputError.at(self.path, None, f"the network has no {what}")
        if fault := size_fault(len(self.nodes), len(self.links), len(self.demands)):
            raise InputError.at(self.path, None, fault)
        tail, head, capacity, cost, routing_cost, setup_cost, modules = zip(
            *self.links.values(), strict=True
        )
        links = Links.of(
            tail,
            head,
            unit_cost=routing_cost,
            direction=model.direction,
            purchase=model.purchase,
            existing_capacity=capacity,
            sunk_cost=cost,
            setup_cost=setup_cost if model.has_setup_costs else 0,
        )
        if model.has_one_module:
            modules = tuple(map(_smallest_only, modules))
        options = [(link, *module) for link, offered in enumerate(modules) for module in offered]
        origin, destination, unit, value = np.array(list(self.demands.values())).T
        commodities = np.arange(len(self.demands))
        hops = [self._hop_limit(*one) for one in self.hop_limits if model.has_hop_limits]
        try:
            return Problem(
                len(self.nodes),
                links,
                Options(*np.reshape(options, (-1, 3)).T),
                Ends(commodities, origin, unit * value),
                Ends(commodities, destination, unit * value),
                routing_unit=unit,
                routing=model.routing,
                names=self._names(),
                pays_larger=np.full(len(self.links), model.direction == LinkDirection.DUPLEX),
                max_hops=np.array(hops) if hops else None,
                survive=model.survive,
            )
        except InputError as error:
            raise InputError.at(self.path, None, str(error)) from None

    def _names(self) -> Names:
        places = np.array(self.places)
        return Names(
            tuple(self.nodes),
            tuple(self.links),
            tuple(self.demands),
            None if np.isnan(places).all() else places,
            is_geographic=self.may_be_geographic and are_degrees(places),
        )


def _smallest_only(modules: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Those listed before it stay, with no capacity, so that it keeps its number in a result."""
    if not modules:
        return []
    smallest = modules.index(min(modules))
    return [(0.0, cost) for _, cost in modules[:smallest]] + [modules[smallest]]
