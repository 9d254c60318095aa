"""Path annealing in the districts of a large network, each as a small form of its own."""

from dataclasses import replace

import numpy as np

from cnd.algorithms.lns.districts.partition import has_districts, partition
from cnd.algorithms.lns.districts.pieces import District, Division
from cnd.algorithms.lns.operators.cooling import CoolingStart
from cnd.algorithms.lns.operators.path_annealing import PathAnnealer
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import to_beat
from cnd.engines.routing.large import LARGE_PAIRS
from cnd.engines.routing.packing import packing_data
from cnd.engines.routing.planner import Planner
from cnd.engines.routing.routes import Routes
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan
from cnd.normal_form.paths import Paths
from cnd.problem.instance import DerivedInstance, Instance

_DISTRICT_NODES, _LEAST_DISTRICTS = 25, 4
_VISIT_SECONDS = 0.004  # For a node.
_HEAT = 0.3
_ROUTING_SHARE = 0.1  # Of a turn, for the routing LP within the new sizes.


class DistrictAnnealing(Operator):
    name = "district annealing"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._network = _network(self.form)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        """Pieces of paths are merged, so nothing may tell the trips apart."""
        trips, is_plain = form.trips, form.splits_freely and len(form.states) == 1
        is_plain &= len(form.unit_cost) == 1 and form.flow_limit is None
        is_plain &= not form.is_limited.any() and np.ptp(trips.weight) == 0
        is_large = len(form.arcs) * len(trips) >= LARGE_PAIRS
        is_plain &= len(form.assets.buyers) > 0
        is_large &= form.node_count >= _LEAST_DISTRICTS * _DISTRICT_NODES
        return bool(
            settings.annealing and settings.districts and is_plain and is_large and form.is_network
        ) and has_districts(_network(form), 2 * _DISTRICT_NODES, np.random.default_rng(0))

    @staticmethod
    def share(search: Search) -> float:
        return 3.0 if search.incumbent.best else 0.0

    def run(self, turn: Turn) -> None:
        while not turn.is_over and (best := self.incumbent.best):
            paths, is_used = best.routing[0], best.loads[self.form.arc_asset] > 0
            routes = _routes_of(paths.take(paths.sizes > 0))
            district = partition(self._network, is_used, _DISTRICT_NODES, self.rng)
            division, found = Division(self._network, routes, district), {}
            for number in self.rng.permutation(np.flatnonzero(division.sizes)).tolist():
                if not turn.is_over and (
                    better := self._anneal(part := division.district(number), turn)
                ):
                    found[part] = better
            new = division.spliced(found)
            spliced = Paths(new.owner, new.amount, new.start, new.ways >> 1)
            routing = (Paths.joined([spliced, paths.take(paths.sizes == 0)]),)
            if plan := Plan.of(self.form, routing):
                self.incumbent.offer(plan)
                capacity = self.form.assets.capacity_for(plan.loads)
                self.incumbent.offer(
                    self.planner.plan_within(capacity, _ROUTING_SHARE * turn.seconds)
                )

    def _anneal(self, district: District, turn: Turn) -> Routes | None:
        """None unless it finds the district a cheaper plan."""
        form, instance = self.form.with_arcs(district.arcs), district.instance
        trips = replace(
            form.trips.take(np.zeros(instance.commodity_count, np.int64)),
            origin=instance.origin,
            destination=instance.destination,
            demand=instance.demand,
            price=np.full(instance.commodity_count, np.inf),
        )
        arcs = replace(form.arcs, tail=instance.tail, head=instance.head)
        form = replace(form, node_count=instance.node_count, arcs=arcs, trips=trips, constant=0.0)
        flow = district.loads[:, 0]
        loads = form.by_asset(sums(arcs.row, flow, 0))
        present = form.assets.cost_of(loads) + trips.weight[0] * form.unit_cost[0] @ flow
        own = Turn(_VISIT_SECONDS * instance.node_count, turn.context, turn.heeds_clock)
        annealer = PathAnnealer(form, packing_data(form), self.rng)
        plan = annealer.cool(CoolingStart(loads, _HEAT), own, lambda: 0.0, lambda _: None)
        turn.work += own.seconds
        if not plan or plan.cost >= to_beat(present):
            return None
        return _routes_of(plan.routing[0])


def _routes_of(paths: Paths) -> Routes:
    """A route lists ways, and way 2a runs along the arc a."""
    return Routes(paths.trip, paths.amount, paths.first, 2 * paths.arcs)


def _network(form: Form) -> Instance:
    """It holds the routes. Its costs and capacities mean nothing."""
    zeros, trips = np.zeros(len(form.arcs)), form.trips
    arcs = form.arcs.tail, form.arcs.head, zeros, zeros, zeros
    return DerivedInstance(form.node_count, *arcs, trips.origin, trips.destination, trips.demand)
