"""A large network's flow as the search has it, and the passes that change all of it once."""

from collections.abc import Callable

import numpy as np

from cnd.algorithms.lns.districts.partition import partition
from cnd.algorithms.lns.districts.pieces import Division
from cnd.algorithms.lns.districts.sweeping import Solver, swept
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.negotiation import Negotiation
from cnd.engines.routing.path_basis import WORK_UNIT
from cnd.engines.routing.routes import CRUMB, Routes, cost_of, fits, joined, routes_of
from cnd.engines.routing.tree_routing import Terms, TreeRouter, within_design
from cnd.problem.instance import Instance

_SETUP_UNIT = 8e-5  # Deterministic seconds for each node in setting up a sweep.
# A flow is congested if this share of its arcs is full.
_CONGESTED = 0.08


class DistrictPlan:
    """It always fits, and each new best is offered. `work` is a thread's deterministic time."""

    def __init__(
        self, instance: Instance, routes: Routes, context: SearchContext, pool: ThreadPool
    ) -> None:
        self._instance, self._context, self._pool = instance, context, pool
        self._router, self.work = TreeRouter(instance), 0.0
        self._routes, self.loads = routes, routes.loads(instance.arc_count)
        self._tree_seconds = 0.0  # Of the last rerouting.
        self._offer()

    @property
    def cost(self) -> float:
        return cost_of(self._instance, self.loads)

    @property
    def is_congested(self) -> bool:
        is_full = self.loads >= self._instance.capacity * (1 - CRUMB)
        return bool(is_full.sum() > _CONGESTED * np.count_nonzero(self.loads))

    @property
    def overhead(self) -> float:
        """The deterministic seconds that a sweep takes besides its visits."""
        return self._tree_seconds + self._setup_seconds

    @property
    def _setup_seconds(self) -> float:
        return _SETUP_UNIT * self._instance.node_count / self._pool.size

    def return_to_best(self) -> None:
        if self._context.best and self._context.upper_bound < self.cost:
            self._take(routes_of(self._instance, self._context.best))

    def renegotiate(self, find: Callable[[Negotiation], Routes | None], seconds: float) -> None:
        """Take other routes, if any are found within the deterministic seconds."""
        passes, known = self._router.work, len(self._router.work)

        def is_late() -> bool:
            return WORK_UNIT * sum(passes[known:]) > seconds or self._context.finished()

        if routes := find(Negotiation(self._router, self._context.rng, is_late)):
            self._take(routes)
        self.work += WORK_UNIT * sum(passes[known:])
        self._offer()

    def reroute(self, terms: Terms) -> None:
        """Each thread takes some origins, and an equal share of the capacity that is to spare."""
        threads, router = self._pool.size, self._router
        room = np.maximum(self._instance.capacity - self.loads, 0) / threads
        shares = np.array_split(self._context.rng.permutation(router.groups), threads)
        parts = self._pool.map(lambda own: router.reroute(self._routes, terms, own, room), shares)
        self._take(joined(parts))
        self._tree_seconds = WORK_UNIT * max(router.work[-threads:])
        self.work += self._tree_seconds
        self._offer()

    def settle(self) -> None:
        """Reroute on the arcs that are open, if there is time."""
        if self._context.remaining() > 2 * self._tree_seconds:
            self.reroute(within_design((self.loads > 0) | (self._instance.fixed_cost == 0)))
        self._offer()

    def sweep(self, solver: Solver, size: int, seconds: float) -> None:
        """Through new districts of this size."""
        districts = partition(self._instance, self.loads > 0, size, self._context.rng)
        division = Division(self._instance, self._routes, districts)
        self._take(swept(division, solver, seconds, self._context, self._pool))
        self.work += seconds + self._setup_seconds
        self.settle()

    def _take(self, routes: Routes) -> None:
        loads = routes.loads(self._instance.arc_count)
        if fits(self._instance, loads):
            self._routes, self.loads = routes, loads

    def _offer(self) -> None:
        if self._context.improves(self.cost):
            solution = self._routes.solution(self._instance)
            if serves_all(self._instance, solution):
                self._context.offer(solution)
