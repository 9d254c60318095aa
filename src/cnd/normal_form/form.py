"""The normal form.

Trips send flow along the arcs of a directed network. Each arc loads one *row*, and each row gets
its capacity from one *asset*. A *state* is a scenario with or without one failure, and has the
network to itself. With x the flows and u the assets' capacities, the problem is

    minimise    constant + sum_assets step_cost(u) + sum_trips (weight unit_cost x + price short)
    such that   in each state, each trip sends its demand less its shortage, on paths within its
                limits, and the flow on the arcs of each row is at most the capacity of its asset.

Only the states without a failure pay for their flows. Flows are in units of capacity.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.columns import Table, classes, sums
from cnd.normal_form.paths import Paths, Routing
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import fits
from cnd.problem.problem import Purchase

NO_LINK = -1
# Bounds on the arcs' flows spread by one node in each of so many passes.
_BOUND_PASSES = 3


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    tail: Integers
    head: Integers
    row: Integers
    time: Floats
    link: Integers  # The problem's, or `NO_LINK`. Only an arc of a link counts as a hop.
    sign: Integers  # 1 along the link, and -1 against it.


@dataclass(frozen=True, eq=False)
class Trips(Table):
    origin: Integers
    destination: Integers
    demand: Floats
    weight: Floats  # It multiplies the unit costs.
    price: Floats  # For a unit that is left unserved. Infinite if it must be served.
    grain: Floats  # Every flow is a whole number of this, unless it is 0.
    kind: Integers  # Its row of the form's `unit_cost` and `flow_limit`.
    scenario: Integers
    max_time: Floats
    max_hops: Floats
    commodity: Integers  # The problem's; one of them, if trips were merged.
    sink: Integers  # The problem's node, likewise.


class State(NamedTuple):
    scenario: int
    case: int  # Its position in a `Routing`: 0 without a failure, or else 1 + the failure.


class Groups(NamedTuple):
    """Trips that one tree of shortest paths serves, and whose flows a model may add together."""

    leader: Integers  # One trip of each.
    of_trip: Integers


@dataclass(frozen=True, eq=False)
class Form:
    node_count: int
    arcs: Arcs
    row_asset: Integers  # An asset has one row, or two.
    assets: Assets
    trips: Trips
    unit_cost: Floats  # By kind and arc. Infinite where the arc is forbidden.
    flow_limit: Floats | None = None  # By kind and arc, on all the kind's trips together.
    scenario_weight: Floats | None = None  # Of the imbalance costs. None is one scenario.
    failures: tuple[Integers, ...] = ()  # The assets that are down in each.
    constant: float = 0.0

    @cached_property
    def arc_asset(self) -> Integers:
        return self.row_asset[self.arcs.row]

    @property
    def scenario_count(self) -> int:
        return 1 if self.scenario_weight is None else len(self.scenario_weight)

    @cached_property
    def scenarios(self) -> Integers:
        """These are the numbers of the scenarios that have trips."""
        return np.unique(self.trips.scenario)

    @cached_property
    def trip_state(self) -> Integers:
        """By trip: the position in `states` of its scenario, without a failure."""
        return np.searchsorted(self.scenarios, self.trips.scenario)

    @cached_property
    def states(self) -> list[State]:
        scenarios = self.scenarios.tolist()
        return [State(one, case) for case in range(1 + len(self.failures)) for one in scenarios]

    @cached_property
    def groups(self) -> Groups:
        trips = self.trips
        return Groups(*classes(trips.scenario, trips.origin, trips.kind, trips.weight, trips.grain))

    @cached_property
    def total(self) -> float:
        """The demand of the largest scenario. No row of an optimum carries more."""
        return float(sums(self.trips.scenario, self.trips.demand, 1).max())

    @property
    def splits_freely(self) -> bool:
        return not self.trips.grain.any()

    @cached_property
    def is_limited(self) -> np.ndarray:
        """By trip: whether its paths have a limit."""
        return np.minimum(self.trips.max_time, self.trips.max_hops) < np.inf

    @property
    def is_one_product(self) -> bool:
        """Whether all flows could be added together, as in a minimum-cost flow problem."""
        is_plain = not self.is_limited.any() and self.flow_limit is None
        return is_plain and len(self.groups.leader) == 1 and not self.failures

    @property
    def trips_are_alike(self) -> bool:
        """Whether every trip meets the same costs, and no flow limits."""
        weight = self.trips.weight
        is_one_kind = len(self.unit_cost) == 1 and self.flow_limit is None
        return is_one_kind and bool((weight == weight[:1]).all())

    @property
    def has_few_choices(self) -> bool:
        return 2 * len(self.assets.buyers) < len(self.assets)

    @cached_property
    def is_network(self) -> bool:
        """Unlike a few sites with many free lanes to customers, from whom nothing goes on."""
        goes_on = np.isin(self.trips.destination, self.arcs.tail)
        return not self.has_few_choices or 2 * int(goes_on.sum()) > len(goes_on)

    @cached_property
    def least_cost(self) -> float:
        """What every plan pays."""
        return math.fsum([self.constant, *self.assets.least_costs[self.assets.buyers]])

    @cached_property
    def most_flow(self) -> Floats:
        """By arc: no more can reach its tail, pass it, or find a way on from its head."""
        arcs, trips, nodes = self.arcs, self.trips, self.node_count
        most = np.minimum(self.assets.most[self.arc_asset], self.total)
        ends = []
        for node in (trips.origin, trips.destination):
            first, place = classes(node, trips.scenario)
            ends.append(largest := np.zeros(nodes))
            np.maximum.at(largest, node[first], sums(place, trips.demand, 0))
        for _ in range(_BOUND_PASSES):
            arriving = ends[0] + sums(arcs.head, most, nodes)
            leaving = ends[1] + sums(arcs.tail, most, nodes)
            most = np.minimum(most, np.minimum(arriving[arcs.tail], leaving[arcs.head]))
        return most

    @cached_property
    def most_load(self) -> Floats:
        """By asset: the most that it need ever hold."""
        by_row = sums(self.arcs.row, self.most_flow, len(self.row_asset))
        return np.minimum(np.minimum(self.by_asset(by_row), self.total), self.assets.most)

    @cached_property
    def slope(self) -> Floats:
        """By asset: the least that a unit of bought capacity can cost, its set-up aside."""
        assets, options = self.assets, self.assets.options
        is_divisible = assets.terms.purchase == Purchase.ANY_AMOUNT
        useful = np.where(is_divisible, np.inf, self.most_load - assets.terms.existing)
        size = np.minimum(options.capacity, useful[options.link])
        rates = np.divide(options.cost, size, out=np.full(len(size), np.inf), where=size > 0)
        slope = assets.over_options(np.minimum, rates, np.inf)
        return np.where(slope < np.inf, slope, 0.0)

    @cached_property
    def is_second_row(self) -> np.ndarray:
        is_second = np.ones(len(self.row_asset), np.bool_)
        is_second[np.unique(self.row_asset, return_index=True)[1]] = False
        return is_second

    def down(self, case: int) -> Integers:
        """The assets that have failed in this case."""
        return self.failures[case - 1] if case else np.zeros(0, np.int64)

    def by_asset(self, by_row: Floats) -> Floats:
        """The greater of the values of each asset's rows."""
        values, is_second = np.zeros(len(self.assets)), self.is_second_row
        values[self.row_asset[~is_second]] = by_row[~is_second]
        twice = self.row_asset[is_second]
        values[twice] = np.maximum(values[twice], by_row[is_second])
        return values

    def row_loads(self, paths: Paths) -> Floats:
        """By scenario and row."""
        rows, step = len(self.row_asset), paths.path_of_step
        place = self.trips.scenario[paths.trip][step] * rows + self.arcs.row[paths.arcs]
        return sums(place, paths.amount[step], self.scenario_count * rows).reshape(-1, rows)

    def loads(self, routing: Routing) -> Floats:
        """By asset: the capacity that its busiest state needs."""
        return self.by_asset(np.max([self.row_loads(paths).max(axis=0) for paths in routing], 0))

    def routing_cost(self, paths: Paths) -> float:
        trips, step, is_short = self.trips, paths.path_of_step, paths.sizes == 0
        kind, flow = trips.kind[paths.trip], paths.amount * trips.weight[paths.trip]
        cost = flow[step] @ self.unit_cost[kind[step], paths.arcs]
        cost += paths.amount[is_short] @ trips.price[paths.trip[is_short]]
        if (rate := self.assets.terms.imbalance_cost).any():
            signed = self.row_loads(paths) * np.where(self.is_second_row, -1, 1)
            weights = [1.0] if self.scenario_weight is None else self.scenario_weight
            for weight, loads in zip(weights, signed, strict=True):
                cost += weight * rate @ abs(sums(self.row_asset, loads, len(rate)))
        return float(cost)

    def keeps_limits(self, paths: Paths) -> bool:
        """Those on the paths, and those on the flows of each kind."""
        if self.is_limited.any() and not (
            fits(paths.totals(self.arcs.time), self.trips.max_time[paths.trip]).all()
            and (paths.totals(self.arcs.link != NO_LINK) <= self.trips.max_hops[paths.trip]).all()
        ):
            return False
        return self.flow_limit is None or bool(fits(self.kind_flows(paths), self.flow_limit).all())

    def kind_flows(self, paths: Paths) -> Floats:
        """By kind and arc."""
        step = paths.path_of_step
        place = self.trips.kind[paths.trip][step] * len(self.arcs) + paths.arcs
        return sums(place, paths.amount[step], self.unit_cost.size).reshape(self.unit_cost.shape)

    def with_added_arcs(
        self, tail: Integers, head: Integers, assets: Assets, unit_cost: Floats | float = 0.0
    ) -> "Form":
        """Arcs that are no links, each with an asset of its own. They may reach new nodes."""
        count, kinds = len(tail), len(self.unit_cost)
        rows, signs = len(self.row_asset) + np.arange(count), np.ones(count, np.int64)
        added = Arcs(tail, head, rows, np.zeros(count), NO_LINK * signs, signs)
        limit = self.flow_limit
        return replace(
            self,
            node_count=int(np.max([tail, head], initial=self.node_count - 1)) + 1,
            arcs=self.arcs.joined(added),
            row_asset=np.append(self.row_asset, len(self.assets) + np.arange(count)),
            assets=self.assets.joined(assets),
            unit_cost=np.hstack([self.unit_cost, np.broadcast_to(unit_cost, (kinds, count))]),
            flow_limit=None
            if limit is None
            else np.hstack([limit, np.full((kinds, count), np.inf)]),
        )

    def with_arcs(self, chosen: Integers) -> "Form":
        """Only these, in this order. The assets that remain keep theirs."""
        arcs = self.arcs.take(chosen)
        rows, row = np.unique(arcs.row, return_inverse=True)
        kept, row_asset = np.unique(self.row_asset[rows], return_inverse=True)
        assets, position = self.assets.take(kept), np.full(len(self.assets), -1)
        position[kept] = np.arange(len(kept))
        least = self.assets.least_costs
        return replace(
            self,
            arcs=replace(arcs, row=row),
            row_asset=row_asset,
            assets=assets,
            unit_cost=self.unit_cost[:, chosen],
            flow_limit=None if self.flow_limit is None else self.flow_limit[:, chosen],
            failures=tuple(position[down][position[down] >= 0] for down in self.failures),
            constant=math.fsum([self.constant, *least[(position < 0) & (least > 0)]]),
        )

    def relaxed(self) -> "Form":
        """The same with flows that split."""
        grain = np.zeros(len(self.trips))
        return self if self.splits_freely else replace(self, trips=replace(self.trips, grain=grain))


@dataclass(frozen=True, eq=False)
class Plan:
    """A routing whose loads can all be held, with the cheapest installations that do."""

    routing: Routing
    loads: Floats  # By asset.
    cost: float

    @classmethod
    def of(cls, form: Form, routing: Routing) -> "Plan | None":
        loads = form.loads(routing)
        cost = form.constant + form.assets.cost_of(loads) + form.routing_cost(routing[0])
        is_valid = cost < np.inf and all(map(form.keeps_limits, routing))
        return cls(routing, loads, cost) if is_valid else None
