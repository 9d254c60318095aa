"""A form as a basic problem, with extra nodes and arcs, for the methods that know only that.

The two arcs of a row are funnelled through one passage, unless the method knows two-way arcs. A
choice of sizes is a chain in which each arc pays the step to the next size. Modules are parallel
arcs of 1, 2, 4... of each. A shortage is an arc straight to the end of its trip.

Where `why_inexact` names a feature, the expansion is a relaxation: each row of an asset pays its
share, flows split, nothing fails and paths have no limits. There is none for several scenarios.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cnd.errors import InputError
from cnd.normal_form.columns import classes, sums
from cnd.normal_form.form import Form
from cnd.normal_form.step_costs import Installation, StepCost
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import MAX_VALUE, DerivedInstance, Instance, dense_fault, size_fault
from cnd.problem.problem import Purchase
from cnd.problem.solution import Solution

# Modules that make no more sizes than this are modelled as those sizes, which is tighter.
_FEW_SIZES = 6


class _Arc(NamedTuple):
    tail: int
    head: int
    capacity: float
    fixed_cost: float = 0.0
    rate: float = 0.0  # For a unit of flow, besides the cost of the form's arc.
    needed_above: float = 0.0  # An asset with more capacity than this has the arc open.
    arc: int = -1  # Of the form.
    sign: int = 0  # Its flow counts as that arc's, with this sign.
    is_entry: bool = False  # It has that arc's unit costs and limits.
    is_two_way: bool = False
    short: int = -1  # The trip whose shortage it carries.


def why_inexact(form: Form, routing: str = "whole") -> str | None:
    twice = form.row_asset[form.is_second_row]
    features = {
        "scenarios": len(form.scenarios) > 1,
        f"{routing} routing": not form.splits_freely,
        "duplex links": (form.assets.option_count + form.assets.terms.imbalance_cost)[twice].any(),
        "failures": bool(form.failures),
        "limits on paths": form.is_limited.any(),
    }
    return next((name for name, is_used in features.items() if is_used), None)


class Expansion:
    """Its costs, plus the form's least cost, are the form's."""

    def __init__(self, form: Form, knows_two_way: bool = False) -> None:
        self._form, self._knows_two_way, self.node_count = form, knows_two_way, form.node_count
        self._arcs: list[_Arc] = []
        # By arc of the form: the other one on its row, or itself.
        self._partner, order = np.arange(len(form.arcs)), np.argsort(form.arcs.row, kind="stable")
        for pair in np.split(order, np.flatnonzero(np.diff(form.arcs.row[order])) + 1):
            self._partner[pair] = pair[::-1]
            self._add_row(*pair.tolist())
        self._add_trips()

    def _column(self, name: str) -> np.ndarray:
        return self._table[_Arc._fields.index(name)]

    @cached_property
    def _table(self) -> list[np.ndarray]:
        return [np.array(column) for column in zip(*self._arcs, strict=True)]

    def instance(self) -> Instance:
        form, trips = self._form, self._form.trips.take(self._leader)
        size = self.node_count, len(self._arcs), len(trips)
        is_alike = len(classes(trips.kind, trips.weight)[0]) == 1 and form.flow_limit is None
        is_sparse = self._knows_two_way and is_alike
        if fault := size_fault(*size) or (None if is_sparse else dense_fault(*size)):
            raise InputError(f"this method needs the basic model, in which {fault}; use lns")
        arc, is_entry, limit = self._column("arc"), self._column("is_entry"), None
        kind, weight = (one[: 1 if is_alike else None] for one in (trips.kind, trips.weight))
        costs = np.where(is_entry, form.unit_cost[kind][:, arc], 0.0)
        costs = np.where(costs < np.inf, costs, 0.0) * weight[:, None] + self._column("rate")
        demand = sums(self._commodity, form.trips.demand, 0)
        if form.flow_limit is not None:
            limit = np.where(is_entry, form.flow_limit[kind][:, arc], demand[:, None])
            limit = np.minimum(limit, MAX_VALUE)
        return DerivedInstance(
            self.node_count,
            self._column("tail"),
            self._column("head"),
            np.minimum(costs[0] if is_alike else costs, MAX_VALUE),
            np.minimum(self._column("capacity"), min(2 * form.total, MAX_VALUE)),
            np.minimum(self._column("fixed_cost"), MAX_VALUE),
            trips.origin,
            self._destination[self._leader],
            demand,
            limit,
            self._column("is_two_way"),
        )

    def flows(
        self, solution: Solution
    ) -> tuple[Integers, Integers, Floats, Integers, Integers, Floats]:
        """On the form's arcs, as `GroupFlows` lists them."""
        trips, sign = self._form.trips, self._column("sign")[solution.arc]
        short = self._column("short")[solution.arc]
        served = trips.demand - sums(short[short >= 0], solution.amount[short >= 0], len(trips))
        group, arc = solution.commodity[sign != 0], self._column("arc")[solution.arc][sign != 0]
        first, place = classes(group, arc)
        net = sums(place, (sign * solution.amount)[sign != 0], 0)
        arc = np.where(net > 0, arc[first], self._partner[arc[first]])
        return group[first], arc, abs(net), np.arange(len(trips)), self._commodity, served

    def design_for(self, capacity: Floats) -> Flags:
        """Arcs that give each asset at least this capacity."""
        arc = self._column("arc")
        return (arc < 0) | (capacity[self._form.arc_asset[arc]] > self._column("needed_above"))

    def _new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def _add_trips(self) -> None:
        """Each is a commodity; but those under the same flow limits are one, with a common end."""
        trips, ample = self._form.trips, 2 * self._form.total
        self._destination = end = trips.destination.copy()
        for trip in np.flatnonzero(trips.price < np.inf).tolist():
            end[trip], price = self._new_node(), float(trips.price[trip])
            self._arcs += [
                _Arc(trips.destination[trip], end[trip], ample),
                _Arc(trips.origin[trip], end[trip], ample, rate=price, short=trip),
            ]
        self._leader = self._commodity = np.arange(len(trips))
        if self._form.flow_limit is not None:
            self._leader, self._commodity = classes(trips.kind)
            for commodity in np.flatnonzero(np.bincount(self._commodity) > 1).tolist():
                common = self._new_node()
                for trip in np.flatnonzero(self._commodity == commodity).tolist():
                    self._arcs.append(_Arc(end[trip], common, float(trips.demand[trip])))
                    end[trip] = common

    def _add_row(self, arc: int, other: int | None = None) -> None:
        form, ample = self._form, 2 * self._form.total
        tail, head = int(form.arcs.tail[arc]), int(form.arcs.head[arc])
        step_cost = form.assets.step_cost(int(form.arc_asset[arc]))
        back = (head, tail) if other is None else (form.arcs.tail[other], form.arcs.head[other])
        if other is not None and not (self._knows_two_way and back == (head, tail)):
            way_in, way_out = self._new_node(), self._new_node()
            arcs = [
                _Arc(tail, way_in, ample, sign=1, is_entry=True),
                _Arc(back[0], way_in, ample, is_entry=True),
                _Arc(way_out, back[1], ample, sign=-1),
                _Arc(way_out, head, ample),
                *self._passage(step_cost, way_in, way_out),
            ]
            self._arcs += [one._replace(arc=arc) for one in arcs]
            return
        arcs, share = self._passage(step_cost, tail, head), self._share[form.arc_asset[arc]]
        if form.flow_limit is not None and len(arcs) > 1:  # A limit needs a single entry.
            gate = self._new_node()
            arcs = [one._replace(tail=gate) if one.tail == tail else one for one in arcs]
            arcs.append(_Arc(tail, gate, ample))
        for one in arcs:
            paid = share * one.fixed_cost, share * one.rate, one.needed_above
            is_entry = one.tail == tail
            self._arcs.append(_Arc(*one[:3], *paid, arc, is_entry + 0, is_entry, other is not None))

    @cached_property
    def _share(self) -> Floats:
        return 1 / np.bincount(self._form.row_asset)

    def _passage(self, step_cost: StepCost, start: int, end: int) -> list[_Arc]:
        """Arcs that carry any load from start to end at the asset's least cost for it."""
        total, existing = self._form.total, step_cost.existing
        if step_cost.purchase == Purchase.ONE_SIZE or not step_cost.useful:
            return self._chain(start, end, step_cost.breakpoints(total))
        if step_cost.purchase == Purchase.ANY_AMOUNT:
            rate = step_cost.useful[0].rate()
            bought = _Arc(start, end, 2 * total, step_cost.setup_cost, rate, existing)
            return [*self._chain(start, end, [Installation(0.0, existing)]), bought]
        sizes = step_cost.breakpoints(total, _FEW_SIZES + 1)
        if sizes[-1].capacity >= total:
            return self._chain(start, end, sizes)
        # The one module that an asset must have is a choice of sizes, and pays the set-up.
        first = replace(step_cost, purchase=Purchase.ONE_SIZE)
        first = first if step_cost.must_build else StepCost(existing)
        arcs = self._chain(start, end, first.breakpoints(total))
        if step_cost.setup_cost and not step_cost.must_build:
            gate = self._new_node()
            arcs.append(_Arc(start, gate, 2 * total, step_cost.setup_cost, 0.0, existing))
            start = gate
        for module in step_cost.useful:
            for power in range(math.ceil(total / module.capacity).bit_length()):
                capacity, cost = module.capacity * 2**power, module.cost * 2**power
                needed_above = existing + capacity / 2 * (power > 0)
                arcs.append(_Arc(start, end, capacity, cost, 0.0, needed_above))
        return arcs

    def _chain(self, start: int, end: int, sizes: list[Installation]) -> list[_Arc]:
        """The first size is free here: its cost is in the form's least cost."""
        arcs = [_Arc(start, end, sizes[0].capacity)] if sizes[0].capacity else []
        for smaller, size in pairwise(sizes):
            step, onward = size.cost - smaller.cost, end if size is sizes[-1] else self._new_node()
            rest = sizes[-1].capacity - smaller.capacity
            arcs.append(_Arc(start, onward, rest, step, 0.0, smaller.capacity))
            if onward != end:
                arcs.append(_Arc(onward, end, size.capacity - smaller.capacity))
            start = onward
        return arcs
