"""Sweeps through the districts of a large network whose links have sizes to choose from."""

from dataclasses import fields, replace

import numpy as np

from cnd.algorithms.lns.districts.partition import even_size, has_districts, partition
from cnd.algorithms.lns.districts.pieces import District, Division
from cnd.algorithms.lns.districts.sweeping import swept
from cnd.algorithms.lns.districts.visits import Visit
from cnd.algorithms.lns.wide.annealers import Cooling, PathAnnealer
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.routing.large import LARGE_PAIRS
from cnd.engines.routing.routes import Routes, routes_of
from cnd.engines.routing.tree_routing import TreeRouter, within_design
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.link_routing import arc_instance, own_arcs, route_within, with_two_way_arcs
from cnd.engines.wide.packing import new_site
from cnd.engines.wide.preparation import WidePreparation
from cnd.problem.arrays import Floats
from cnd.problem.instance import DerivedInstance, Instance
from cnd.problem.problem import LinkDirection, Links, Options, Problem
from cnd.problem.solution import Solution

_DISTRICT_NODES = 25
_VISIT_SECONDS = 0.006  # For a node.
_HEAT = 0.3
_LEAST_DISTRICTS = 4
_ROUTING_SHARE = 0.05  # Of the time, for the routing LP of the first plan.


def is_large_layout(layout: Layout) -> bool:
    pairs = len(layout.arc_link) * layout.commodity_count
    return layout.commodities_are_alike and pairs >= LARGE_PAIRS


class DistrictAnnealing:
    def __init__(
        self, preparation: WidePreparation, context: SearchContext, pool: ThreadPool
    ) -> None:
        self._preparation, self._context, self._pool = preparation, context, pool
        self._layout, self._network = preparation.layout, _link_network(preparation.layout)

    @staticmethod
    def serves(layout: Layout, rng: np.random.Generator) -> bool:
        return (
            layout.splits_freely
            and is_large_layout(layout)
            and layout.problem.node_count >= _LEAST_DISTRICTS * _DISTRICT_NODES
            and has_districts(_link_network(layout), 2 * _DISTRICT_NODES, rng)
        )

    def run(self, work_limit: float | None) -> None:
        """From the best plan so far."""
        layout, network, context = self._layout, self._network, self._context
        assert context.best
        bought = self._preparation.capacity_of(context.best.counts)
        routing = _ROUTING_SHARE * (work_limit or context.remaining())
        if not (flows := route_within(layout, bought, seconds=routing)):
            return
        routes = routes_of(
            network, Solution.from_flows(network, flows.commodity, flows.link, flows.amount)
        )
        size = even_size(network, _DISTRICT_NODES, self._pool.size)
        left, seconds = work_limit or np.inf, _VISIT_SECONDS * network.node_count / self._pool.size
        while left > 0 and not context.finished():
            district = partition(network, routes.loads(layout.link_count) > 0, size, context.rng)
            district[layout.problem.node_count :] = -1
            visits = min(seconds, left if work_limit else context.remaining() / 2)
            found = swept(
                Division(network, routes, district), self._anneal, visits, context, self._pool
            )
            if plan := self._offer(found):
                routes = self._settled(found, plan)
            left -= seconds

    def _offer(self, routes: Routes) -> Solution | None:
        flow = routes.solution(self._network)
        if plan := self._layout.restore(Flows(flow.commodity, flow.arc, flow.amount)):
            self._context.offer(plan)
        return plan

    def _settled(self, routes: Routes, plan: Solution) -> Routes:
        """Rerouted within what the plan buys, where each direction of a duplex link is an arc."""
        layout, arcs = self._layout, own_arcs(self._layout)
        links, bought = layout.arc_link[arcs], self._preparation.capacity_of(plan.counts)
        capacity = np.maximum(bought[links], np.finfo(float).tiny)
        instance = with_two_way_arcs(layout, links, arc_instance(layout, arcs, capacity))
        is_against = layout.arc_sign[arcs] < 0
        link_way = (2 * links[:, None] + np.stack([is_against, ~is_against], axis=1)).ravel()
        arc_way = np.zeros(2 * layout.link_count, np.int64)
        arc_way[link_way[1::2]] = np.arange(1, 2 * len(arcs), 2)
        arc_way[link_way[::2]] = np.arange(0, 2 * len(arcs), 2)
        own, router = routes._replace(ways=arc_way[routes.ways]), TreeRouter(instance)
        room = instance.capacity - own.loads(len(arcs))
        order = self._context.rng.permutation(router.groups)
        own = router.reroute(own, within_design(bought[links] > 0), order, room)
        settled = own._replace(ways=link_way[own.ways])
        better = self._offer(settled)
        return settled if better and better.objective <= plan.objective else routes

    def _anneal(self, visit: Visit) -> Solution | None:
        """None unless it finds the district a cheaper plan."""
        district, context = visit.district, visit.context
        layout = Layout(_district_problem(self._layout.problem, district))
        is_duplex = layout.direction == LinkDirection.DUPLEX
        loads = np.where(is_duplex, district.loads.max(axis=1), district.loads.sum(axis=1))
        present = _cost(layout, loads) + layout.unit_cost @ district.loads.sum(axis=1)
        annealer, nothing = PathAnnealer(layout, new_site(layout), context.rng), np.zeros(0, int)
        context.best = Solution(
            present, nothing, nothing, nothing, np.zeros(0)
        )  # The cost to beat.
        for _ in annealer.cool(loads, Cooling(visit.seconds, _HEAT, context, True, False)):
            if context.finished():
                break
        return context.best if len(context.best.arc) else None


def _cost(layout: Layout, loads: Floats) -> float:
    baskets = (
        offer.cheapest(load) for offer, load in zip(layout.offers, loads.tolist(), strict=True)
    )
    return sum(basket.cost if basket else np.inf for basket in baskets)


def _link_network(layout: Layout) -> Instance:
    """An arc for each link, to hold routes. Its capacities and fixed costs mean nothing."""
    zeros, is_two_way = np.zeros(layout.link_count), layout.direction != LinkDirection.ONE_WAY
    trips = layout.origin, layout.destination, layout.demand
    arcs = layout.tail, layout.head, layout.unit_cost, zeros, zeros
    return DerivedInstance(layout.node_count, *arcs, *trips, None, is_two_way)


def _district_problem(whole: Problem, district: District) -> Problem:
    columns = {one.name: getattr(whole.links, one.name)[district.arcs] for one in fields(Links)}
    columns |= {"tail": district.instance.tail, "head": district.instance.head}
    links = Links(**columns | {"sunk_cost": np.zeros(len(district.arcs))})
    own = np.isin(whole.options.link, district.arcs)
    link = np.searchsorted(district.arcs, whole.options.link[own])
    options = Options(link, whole.options.capacity[own], whole.options.cost[own])
    return replace(Problem.of(district.instance), links=links, options=options)
