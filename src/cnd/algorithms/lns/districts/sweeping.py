"""One sweep: the districts of a division are solved side by side, and put together again."""

from collections.abc import Callable

import numpy as np

from cnd.algorithms.lns.districts.pieces import District, Division
from cnd.algorithms.lns.districts.visits import Visit
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool
from cnd.engines.routing.routes import Routes, routes_of
from cnd.problem.solution import Solution

# None leaves the district as it is.
Solver = Callable[[Visit], Solution | None]


def swept(
    division: Division, solver: Solver, seconds: float, context: SearchContext, pool: ThreadPool
) -> Routes:
    """Each thread visits for about these seconds, which go to the districts by their sizes."""
    sizes = division.sizes
    numbers = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    if 0 < len(numbers) < pool.size:  # Threads that would be idle try the same districts again.
        numbers = np.resize(numbers, pool.size)
    node_seconds = seconds * pool.size / max(sizes[numbers].sum(), 1)

    def visit(job: tuple[int, np.random.Generator]) -> tuple[float, District, Routes] | None:
        if context.finished():
            return None
        district, own = division.district(job[0]), SearchContext(context, job[1])
        effort = min(node_seconds * district.instance.node_count, seconds)
        found = solver(Visit(district, effort, own))
        return (found.objective, district, routes_of(district.instance, found)) if found else None

    outcomes = pool.map(visit, zip(numbers, context.rng.spawn(len(numbers)), strict=True))
    dearest_first = sorted((one for one in outcomes if one), key=lambda outcome: -outcome[0])
    return division.spliced({district: routes for _, district, routes in dearest_first})
