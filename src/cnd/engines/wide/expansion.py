"""The wider model as a basic problem, with extra nodes and arcs.

A shared link's two directions are funnelled through one passage, unless the method knows two-way
arcs. A choice of sizes is a chain in
which each arc pays the step to the next size. Modules are parallel arcs of 1, 2, 4... of each.

That is exact for one-way and shared links under split routing. Otherwise it is a relaxation: each
direction of a duplex link pays half, and flows split.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cnd.engines.wide.ladders import rungs
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.offers import Basket, Offer
from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import MAX_VALUE, DerivedInstance, Instance, dense_fault, size_fault
from cnd.problem.problem import LinkDirection, Problem, Purchase
from cnd.problem.solution import Solution

# Modules that make no more sizes than this are modelled as those sizes, which is tighter.
_FEW_SIZES = 6


@dataclass(frozen=True)
class _Arc:
    tail: int
    head: int
    capacity: float
    link: int
    fixed_cost: float = 0.0
    rate: float = 0.0  # For a unit of flow, besides the link's own cost.
    needed_above: float = 0.0  # A link with more capacity than this has the arc open.
    sign: int = 0  # Its flow counts as the link's, with this sign.
    is_entry: bool = False  # It has the link's unit costs and limits.


def why_inexact(problem: Problem) -> str | None:
    if problem.routing != "split":
        return f"{problem.routing} routing"
    is_duplex = problem.links.direction[problem.options.link] == LinkDirection.DUPLEX
    return "duplex links" if is_duplex.any() else None


class Expansion:
    """Its costs, plus the layout's least cost, are the problem's."""

    def __init__(self, layout: Layout, knows_two_way: bool = False) -> None:
        self._knows_two_way = knows_two_way
        self._layout, self.node_count = layout, layout.node_count
        self._arcs: list[_Arc] = []
        for link in np.unique(layout.arc_link).tolist():
            self._add_link(link)

    @property
    def _size_fault(self) -> str | None:
        size = self.node_count, len(self._arcs), self._layout.commodity_count
        is_sparse = self._knows_two_way and self._layout.commodities_are_alike
        return size_fault(*size) or (None if is_sparse else dense_fault(*size))

    @property
    def fits(self) -> bool:
        """Whether it is within the size limits of a basic problem."""
        return not self._size_fault

    @property
    def has_single_charges(self) -> bool:
        """Whether no link has more than one thing to buy."""
        links = self._column("link")[self._column("fixed_cost") > 0]
        return len(np.unique(links)) == len(links)

    def instance(self) -> Instance:
        layout, limit = self._layout, self._layout.flow_limit
        if fault := self._size_fault:
            raise InputError(f"this method needs the basic model, in which {fault}; use lns")
        link, is_entry = self._column("link").astype(int), self._column("is_entry") > 0
        return DerivedInstance(
            self.node_count,
            self._column("tail").astype(np.int64),
            self._column("head").astype(np.int64),
            np.minimum(layout.unit_cost[..., link] * is_entry + self._column("rate"), MAX_VALUE),
            np.minimum(self._column("capacity"), min(layout.total * 2, MAX_VALUE)),
            np.minimum(self._column("fixed_cost"), MAX_VALUE),
            layout.origin,
            layout.destination,
            layout.demand,
            None if limit is None else np.where(is_entry, limit[:, link], layout.demand[:, None]),
            (layout.direction[link] == LinkDirection.SHARED) & self._knows_two_way,
        )

    def flows(self, solution: Solution) -> Flows:
        sign = self._column("sign")[solution.arc]
        link = self._column("link").astype(np.int64)[solution.arc]
        return Flows(
            solution.commodity[sign != 0], link[sign != 0], (sign * solution.amount)[sign != 0]
        )

    def design_for(self, capacity: Floats) -> Flags:
        """Arcs that give each link at least this capacity."""
        return capacity[self._column("link").astype(int)] > self._column("needed_above")

    def _column(self, name: str) -> Floats:
        return np.array([getattr(arc, name) for arc in self._arcs], float)

    def _new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def _add_link(self, link: int) -> None:
        layout = self._layout
        tail, head, wide = int(layout.tail[link]), int(layout.head[link]), 2 * layout.total
        if layout.direction[link] == LinkDirection.SHARED and not self._knows_two_way:
            way_in, way_out = self._new_node(), self._new_node()
            self._arcs += [
                _Arc(tail, way_in, wide, link, sign=1, is_entry=True),
                _Arc(head, way_in, wide, link, is_entry=True),
                _Arc(way_out, tail, wide, link, sign=-1),
                _Arc(way_out, head, wide, link),
                *self._passage(link, way_in, way_out),
            ]
        elif layout.direction[link] == LinkDirection.DUPLEX:
            self._add_directly(link, tail, head, 1, share=0.5)
            self._add_directly(link, head, tail, -1, share=0.5)
        else:
            self._add_directly(link, tail, head, 1, share=1.0)

    def _add_directly(self, link: int, tail: int, head: int, sign: int, share: float) -> None:
        arcs = self._passage(link, tail, head)
        if self._layout.flow_limit is not None and len(arcs) > 1:  # A limit needs a single entry.
            gate = self._new_node()
            arcs = [replace(arc, tail=gate) if arc.tail == tail else arc for arc in arcs]
            arcs.append(_Arc(tail, gate, 2 * self._layout.total, link))
        for arc in arcs:
            paid = replace(arc, fixed_cost=share * arc.fixed_cost, rate=share * arc.rate)
            self._arcs.append(replace(paid, sign=sign, is_entry=True) if arc.tail == tail else paid)

    def _passage(self, link: int, start: int, end: int) -> list[_Arc]:
        """Arcs that carry any load from start to end at the link's least cost for it."""
        offer, total = self._layout.offers[link], self._layout.total
        if offer.purchase == Purchase.ONE_SIZE or not offer.useful:
            return self._chain(link, start, end, rungs(offer, total))
        if offer.purchase == Purchase.ANY_AMOUNT:
            rate = offer.useful[0].cost / offer.useful[0].capacity
            bought = _Arc(start, end, 2 * total, link, offer.setup_cost, rate, offer.existing)
            return [*self._chain(link, start, end, [Basket(0.0, offer.existing)]), bought]
        sizes = rungs(offer, total, _FEW_SIZES + 1)
        if sizes[-1].capacity >= total:
            return self._chain(link, start, end, sizes)
        # The one module that a link must have is a choice of sizes, and pays the set-up.
        first = (
            replace(offer, purchase=Purchase.ONE_SIZE)
            if offer.must_build
            else Offer(offer.existing)
        )
        arcs = self._chain(link, start, end, rungs(first, total))
        if offer.setup_cost and not offer.must_build:
            gate = self._new_node()
            arcs.append(_Arc(start, gate, 2 * total, link, offer.setup_cost, 0.0, offer.existing))
            start = gate
        for module in offer.useful:
            for power in range(math.ceil(total / module.capacity).bit_length()):
                capacity, cost = module.capacity * 2**power, module.cost * 2**power
                arcs.append(
                    _Arc(
                        start,
                        end,
                        capacity,
                        link,
                        cost,
                        0.0,
                        offer.existing + capacity / 2 * (power > 0),
                    )
                )
        return arcs

    def _chain(self, link: int, start: int, end: int, sizes: list[Basket]) -> list[_Arc]:
        """The first size is free here: its cost is in the layout's least cost."""
        arcs = [_Arc(start, end, sizes[0].capacity, link)] if sizes[0].capacity else []
        for smaller, size in pairwise(sizes):
            step, onward = size.cost - smaller.cost, end if size is sizes[-1] else self._new_node()
            rest = sizes[-1].capacity - smaller.capacity
            arcs.append(_Arc(start, onward, rest, link, step, 0.0, smaller.capacity))
            if onward != end:
                arcs.append(_Arc(onward, end, size.capacity - smaller.capacity, link))
            start = onward
        return arcs
