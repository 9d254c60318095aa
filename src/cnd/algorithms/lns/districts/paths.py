"""Path annealing, lent to a large basic problem that has no districts."""

from dataclasses import replace

from cnd.algorithms.lns.operators.cooling import CoolingStart
from cnd.algorithms.lns.operators.path_annealing import PathAnnealer
from cnd.algorithms.lns.search import Turn
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.packing import packing_data
from cnd.normal_form.compilation import Compiled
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
        self._compiled = Compiled(replace(problem, links=links))
        form, self._context, self._pool = self._compiled.form, context, pool
        data, self._heeds_clock = packing_data(form), heeds_clock
        self._annealers = [PathAnnealer(form, data, rng) for rng in context.rng.spawn(pool.size)]

    def cool(self, loads: Floats, seconds: float) -> None:
        """Each thread once, from these loads by arc. Better plans go to the context."""
        # A plan of the problem is one of the instance, but for its list of purchases.
        context = self._context.within(lambda plan: replace(plan, counts=()))
        context.best, incumbent = self._context.best, Incumbent(self._compiled, context)
        loads = loads[incumbent.form.assets.terms.source]

        def cool_one(job: tuple[PathAnnealer, float]) -> None:
            turn = Turn(seconds, context, self._heeds_clock)
            job[0].cool(CoolingStart(loads, job[1]), turn, lambda: incumbent.cost, incumbent.offer)

        heats = context.rng.uniform(*_HEAT, len(self._annealers))
        self._pool.map(cool_one, zip(self._annealers, heats, strict=True))
        incumbent.publish()
