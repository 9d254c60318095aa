"""What gets the time on a large network: a plan at once, the bound, and then longer coolings.

A dive rounds the bound's relaxation to the design that those begin from. If the network falls into
districts, a cooling is sweeps through them at a falling temperature. If not, it moves commodities.
"""

from functools import cached_property, partial

import numpy as np

from cnd.algorithms.lns.districts.partition import even_size, has_districts
from cnd.algorithms.lns.districts.paths import BasicPathAnnealing
from cnd.algorithms.lns.districts.plan import DistrictPlan
from cnd.algorithms.lns.districts.visits import exchange_arcs
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import SearchContext
from cnd.engines.core.network import network_of
from cnd.engines.core.trips import trip_bound
from cnd.engines.core.workers import ThreadPool
from cnd.engines.lagrangian.corridor_root import CorridorRoot
from cnd.engines.routing.designs import linear_slopes
from cnd.engines.routing.first_solution import first_solution
from cnd.engines.routing.large import offer_best_flow
from cnd.engines.routing.routes import Routes, routes_of
from cnd.engines.routing.tree_routing import Terms, sharing
from cnd.problem.instance import Instance

# The first passes expect these shares of an arc's capacity to join the load that it has.
_EXPECTED_SHARES = (0.1, 0.03, 0.01)
# The most of the time for those passes, for the bound, and for the dive.
_FIRST_SHARE, _BOUND_SHARE, _DIVE_SHARE = 0.1, 0.17, 0.12
# The first cooling: deterministic seconds for a node, and the most as a share of the time.
_FIRST_COOLING, _FIRST_COOLING_SHARE = 0.005, 0.12
_LONGER = 30.0  # A cooling is so many times as long as the last, or takes all if that is near.
# A dive's design has the better trunk routes, so it is cooled even if dearer by this factor.
_DIVE_CREDIT = 1.08
_ROUTING_SHARE = 0.025  # Of a cooling, for the routing LP of its design.
# Temperatures, in mean fixed costs of an open arc: from a greedy plan, from a good one, at last.
_GREEDY_HEAT, _HEAT, _LAST_HEAT = 0.3, 0.16, 0.035
_QUENCH = 0.96  # From this point of a cooling on, only gains are accepted.
# A cooling has about so many sweeps, if each can visit for this many times its overhead.
_SWEEPS, _LEAST_VISITS = 50, 2.5
# The nodes of a district: in a short cooling or a congested network, and otherwise.
_SMALL_DISTRICT, _LARGE_DISTRICT = 56, 100


def search_large_network(instance: Instance, context: SearchContext, settings: Settings) -> None:
    if first := context.best or first_solution(instance):
        with ThreadPool(context.threads) as pool:
            LargeSearch(instance, routes_of(instance, first), settings, context, pool).run()


class LargeSearch:
    def __init__(
        self,
        instance: Instance,
        routes: Routes,
        settings: Settings,
        context: SearchContext,
        pool: ThreadPool,
    ) -> None:
        self._instance, self._context, self._pool = instance, context, pool
        self._work_limit, self._is_given = settings.work_limit, context.best is not None
        self._plan = DistrictPlan(instance, routes, context, pool)
        self._root = CorridorRoot(instance, context, pool, heeds_clock=not self._work_limit)
        self._has_districts = has_districts(instance, _SMALL_DISTRICT, context.rng)
        self._limit = self._left

    @property
    def _left(self) -> float:
        """Seconds: deterministic ones under a work limit, which makes the run repeatable."""
        if self._work_limit and not self._context.finished():
            return self._work_limit - self._plan.work - self._root.work
        return self._context.remaining()

    @cached_property
    def _paths(self) -> BasicPathAnnealing:
        return BasicPathAnnealing(self._instance, self._context, self._pool, not self._work_limit)

    def run(self) -> None:
        if not self._is_given:
            self._share_fixed_costs()
        self._context.prove(trip_bound(network_of(self._instance), linear_slopes(self._instance)))
        seconds = _FIRST_COOLING * self._instance.node_count / self._pool.size
        seconds = min(seconds, _FIRST_COOLING_SHARE * self._limit)
        if self._has_districts:
            self._plan.return_to_best()
            self._sweep_down(seconds, _HEAT if self._is_given else _GREEDY_HEAT, _SMALL_DISTRICT)
        self._root.prove(min(_BOUND_SHARE * self._limit, self._left))
        if not self._is_given or not self._has_districts:
            self._dive()
        if self._plan.cost > _DIVE_CREDIT * self._context.upper_bound or not self._has_districts:
            self._plan.return_to_best()
        while self._left > 0:
            seconds = self._left if self._left < 2 * _LONGER * seconds else _LONGER * seconds
            self._cool(seconds)
            self._plan.return_to_best()

    def _share_fixed_costs(self) -> None:
        """A plan without the relaxation: each origin pays its share of the arcs that it takes."""
        plan, allowed = self._plan, _FIRST_SHARE * self._limit
        first, *later = map(self._sharing, _EXPECTED_SHARES)
        plan.renegotiate(lambda talks: talks.first_come(first), allowed)
        if plan.is_congested:
            plan.renegotiate(lambda talks: talks.by_prices(self._sharing(1.0), later[0]), allowed)
        for terms in later:
            if self._limit - self._left < 2 * allowed:
                plan.reroute(terms)

    def _sharing(self, share: float) -> Terms:
        demand = self._instance.demand
        expected = share * np.minimum(self._instance.capacity, demand.sum())
        return sharing(
            self._instance, self._instance.fixed_cost, np.maximum(expected, demand.min())
        )

    def _dive(self) -> None:
        instance, plan = self._instance, self._plan
        if not (found := self._root.dive(min(_DIVE_SHARE * self._limit, self._left))):
            return
        is_open, toll = found
        terms = sharing(instance, instance.fixed_cost * ~is_open, instance.demand.mean())
        terms, allowed = terms._replace(toll=toll), _FIRST_SHARE * self._limit
        plan.renegotiate(lambda talks: talks.first_come(terms), allowed)
        if plan.is_congested:
            plan.renegotiate(lambda talks: talks.by_prices(terms, terms), allowed)
        plan.settle()

    def _cool(self, seconds: float) -> None:
        plan, cooling = self._plan, seconds * (1 - _ROUTING_SHARE)
        if not self._has_districts:
            self._paths.cool(plan.loads, cooling)
            plan.work += cooling
            plan.return_to_best()
        elif seconds < _FIRST_COOLING_SHARE * self._limit and seconds >= self._left:
            self._sweep_down(seconds, _LAST_HEAT, _LARGE_DISTRICT)  # Too short to heat the plan.
        else:
            is_small = plan.is_congested
            self._sweep_down(cooling, _HEAT, _SMALL_DISTRICT if is_small else _LARGE_DISTRICT)
        if self._left > 0:
            routing = _ROUTING_SHARE * seconds
            plan.work += offer_best_flow(self._instance, plan.loads > 0, self._context, routing)

    def _sweep_down(self, seconds: float, heat: float, nodes: int) -> None:
        plan, end = self._plan, max(self._left - seconds, 0)
        size = even_size(self._instance, nodes, self._pool.size)
        while (left := self._left - end) > 0:
            visits = max(seconds / _SWEEPS - plan.overhead, _LEAST_VISITS * plan.overhead)
            progress = 1 - (left - visits) / seconds
            unit = self._instance.fixed_cost[plan.loads > 0].mean()
            temperature = unit * cooled(heat, _LAST_HEAT, progress) if progress < _QUENCH else 0.0
            plan.sweep(partial(exchange_arcs, temperature=temperature), size, min(visits, left))
