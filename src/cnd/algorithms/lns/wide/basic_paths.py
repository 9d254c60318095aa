"""The wider model's annealing of paths, lent to a large basic problem that has no districts."""

from dataclasses import replace

from cnd.algorithms.lns.wide.annealers import Cooling, PathAnnealer
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.wide.layout import Layout
from cnd.engines.wide.packing import new_site
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance, two_way_arcs
from cnd.problem.problem import LinkDirection, Problem

_HEAT = (0.2, 0.35)  # Each cooling draws its own from this range.


class BasicPathAnnealing:
    def __init__(
        self, instance: Instance, context: SearchContext, pool: ThreadPool, heeds_clock: bool
    ) -> None:
        problem = Problem.of(instance)
        links = replace(problem.links, direction=two_way_arcs(instance) * LinkDirection.SHARED)
        layout = Layout(replace(problem, links=links))
        site, self._context, self._pool = new_site(layout), context, pool
        self._annealers = [PathAnnealer(layout, site, rng) for rng in context.rng.spawn(pool.size)]
        self._heeds_clock = heeds_clock

    def cool(self, loads: Floats, seconds: float) -> None:
        """Each thread once, from these loads. Better plans go to the context."""
        # A plan of the problem is one of the instance, but for its list of purchases.
        context = self._context.within(
            lambda plan: replace(plan, counts=()),
            seconds=seconds if self._heeds_clock else float("inf"),
        )
        context.best = self._context.best

        def cool_one(job: tuple[PathAnnealer, float]) -> None:
            cooling = Cooling(seconds, job[1], context, True, self._heeds_clock)
            for _ in job[0].cool(loads, cooling):
                if context.finished():
                    return

        heats = context.rng.uniform(*_HEAT, len(self._annealers))
        self._pool.map(cool_one, zip(self._annealers, heats, strict=True))
