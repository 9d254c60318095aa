"""Running a method on a basic problem as the user gave it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.reduction import Reduction
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.feasibility import Infeasible, find_obstacle
from cnd.engines.routing.first_solution import first_solution
from cnd.engines.routing.large import is_large, offer_start
from cnd.engines.routing.repair import repaired
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

Search = Callable[[Instance, SearchContext], None]


class Preparation:
    """Raises `Infeasible` if that can be proved. Otherwise it nearly always has a solution."""

    def __init__(self, instance: Instance) -> None:
        self._instance, plain = instance, Reduction(instance)
        self.first: Solution | None = None
        if not plain.instance.commodity_count:
            self.first = Solution.from_flows(instance, [], [], [])
        elif first := first_solution(plain.instance):
            self.first = plain.restore(first)
        elif obstacle := find_obstacle(plain.instance):
            raise Infeasible(obstacle.renumbered(plain.arcs, plain.commodities))

    @cached_property
    def reduction(self) -> Reduction:
        return Reduction(self._instance, self.first.objective if self.first else np.inf)

    def run(
        self,
        search: Search,
        context: SearchContext,
        start: Flags | None = None,
        routes_large: bool = False,
    ) -> None:
        """`start` has the arcs of a design to begin from. It need not be feasible.

        With `routes_large`, the search has its own way to route a large network.
        """
        if self.first and not self.first.objective:
            context.offer(self.first)
            context.prove(0.0)
            return
        reduction = self.reduction
        instance, inner = reduction.instance, context.within(reduction.restore, reduction.cost_unit)
        inner.best = context.best and reduction.reduce(context.best)
        inner.lower_bound = context.lower_bound / reduction.cost_unit
        if start is not None and is_large(instance):
            offer_start(instance, start[reduction.arcs], inner)
        elif start is not None:
            repaired(Evaluator(instance, inner, inner.rng), start[reduction.arcs])
        if not (instance.fixed_cost.any() or (routes_large and is_large(instance))):
            # There is nothing to design.
            all_open = np.ones(instance.arc_count, np.bool_)
            inner.prove(Evaluator(instance, inner, inner.rng).settle(all_open)[1])
        if not inner.is_proved:
            search(instance, inner)
