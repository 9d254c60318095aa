"""Running a method on a problem of the wider model."""

import contextlib
from dataclasses import replace

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.preparation import Preparation, Search
from cnd.engines.routing.feasibility import Infeasible
from cnd.engines.routing.large import START_SHARE
from cnd.engines.wide.expansion import Expansion, why_inexact
from cnd.engines.wide.insertion import pack_greedily
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.link_routing import require_feasible, route_within
from cnd.engines.wide.packing import flows_of, new_packing, new_site
from cnd.engines.wide.pricing import link_loads
from cnd.problem.arrays import Floats
from cnd.problem.problem import Problem
from cnd.problem.solution import Entries, Solution

# Until whole routing has a solution, that is taken to cost this many times the split one.
_WHOLE_OVER_SPLIT = 10


class WidePreparation:
    """Raises `Infeasible` if even split flows cannot be carried."""

    def __init__(self, problem: Problem) -> None:
        problem = replace(problem, names=None)  # A solver sees only numbers.
        self.layout = layout = Layout(problem)
        # The same with flows that split, whose commodities merge. Its links are the same.
        self.split = (
            self if layout.splits_freely else WidePreparation(replace(problem, routing="split"))
        )
        self.first: Solution | None = None
        self._expansions: dict[bool, Expansion] = {}
        if not layout.commodity_count:
            nothing = np.zeros(0, np.int64)
            self.first = layout.restore(Flows(nothing, nothing, np.zeros(0)))
        elif not layout.splits_freely:
            self.first = self.plan_within(self.loads_of(self.split.first))
        elif flows := route_within(layout, layout.most, layout.slope):
            self.first = layout.restore(flows)
        else:
            require_feasible(layout)
        # The scale of the costs.
        self.known_cost: float = self.first.objective if self.first else np.inf
        if not self.first and self.split is not self:
            self.known_cost = _WHOLE_OVER_SPLIT * self.split.known_cost or np.inf

    def split_context(self, context: SearchContext) -> SearchContext:
        """For a search on `split`: its bounds count, and its plans only if they may split."""
        return context if self.split is self else context.within(lambda _: None)

    def loads_of(self, solution: Solution | None) -> Floats:
        """By link of the layout. Its own links count as full."""
        loads, direction = self.layout.most.copy(), self.layout.problem.links.direction
        if solution:
            loads[: len(direction)] = link_loads(direction, solution.arc, solution.amount)
        return loads

    def capacity_of(self, counts: Entries) -> Floats:
        capacity = np.array([offer.existing for offer in self.layout.offers])
        for link, option, count in counts:
            capacity[link] += count * self.layout.offers[link].options[option].capacity
        return capacity

    def plan_within(self, capacity: Floats, seconds: float = 0.0) -> Solution | None:
        """A plan that keeps to these capacities as far as it can. See `route_within`."""
        layout = self.layout
        if layout.splits_freely:
            flows = route_within(layout, capacity, seconds=seconds)
        else:
            site, rng = new_site(layout), np.random.default_rng(0)
            packing = new_packing(layout, site, rng)
            is_packed = pack_greedily(site, packing, capacity, may_overload=False)
            flows = flows_of(layout, packing.paths) if is_packed else None
        return layout.restore(flows) if flows else None

    def begin(self, context: SearchContext, start: Entries | None) -> None:
        """Settle a problem that costs no more than it must, and route any plan to start from."""
        context.prove(self.layout.least_cost)
        if self.first and (
            not self.layout.commodity_count or self.first.objective <= self.layout.least_cost
        ):
            context.offer(self.first)
            context.prove(self.first.objective)
        elif start is not None:
            seconds = START_SHARE * context.remaining()
            if plan := self.plan_within(self.capacity_of(start), seconds):
                context.offer(plan)

    def expansion(self, knows_two_way: bool) -> Expansion:
        """Of `split`."""
        if knows_two_way not in self._expansions:
            self._expansions[knows_two_way] = Expansion(self.split.layout, knows_two_way)
        return self._expansions[knows_two_way]

    def run_basic(
        self,
        search: Search,
        context: SearchContext,
        seconds: float = np.inf,
        knows_two_way: bool = False,
    ) -> Solution | None:
        """Run a method of the basic model on the expansion of `split`, and return the best plan.

        Its bounds hold whether or not the expansion is exact.
        """
        layout, context = self.split.layout, self.split_context(context)
        expansion, start = self.expansion(knows_two_way), None
        inner = context.within(
            lambda found: layout.restore(expansion.flows(found)),
            offset=layout.least_cost,
            seconds=seconds,
        )
        if context.best and context.best is not self.first and not why_inexact(layout.problem):
            start = expansion.design_for(self.loads_of(context.best))
        # The layout has passed its own check, which allows for rounding errors.
        with contextlib.suppress(Infeasible):
            Preparation(expansion.instance()).run(search, inner, start)
        return context.best
