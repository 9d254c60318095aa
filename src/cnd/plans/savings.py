"""What one more unit of capacity on a full link would save, with all that is built held fixed.

A link's dual price only bounds that from above: the LP is often degenerate, or another link fills
up before the unit is used. So each link with a price gets its unit, and the LP is solved again.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cnd.engines.core.highs import SolverError
from cnd.plans.purchases import Claim
from cnd.plans.rerouting import Rerouting, Unsolved
from cnd.plans.routes import Route
from cnd.problem.arrays import Flags, Floats
from cnd.problem.problem import Problem

# Of processor time, for all links together.
SECONDS = 10.0
# Beside a larger capacity, one unit is lost in rounding.
_LARGEST_CAPACITY = 1e10
_DIGITS = 7


@dataclass(frozen=True)
class Savings:
    by_asset: dict[int, float] = field(default_factory=dict)
    why_missing: str = ""  # For the full links that are not in `by_asset`.
    # What the best routing on the same links saves on the plan's own, with no more capacity.
    by_rerouting: float = 0.0


def find_savings(
    problem: Problem, capacity: Floats, routes: Sequence[Route], result: Claim, is_full: Flags
) -> Savings:
    full, deadline = np.flatnonzero(is_full).tolist(), time.process_time() + SECONDS
    if not full:
        return Savings()
    if problem.routing != "split":
        return Savings(
            why_missing=f"under {problem.routing} routing, each is a search as hard as the plan's"
        )
    if set(problem.features) - {"time", "risk_group"}:
        return Savings(why_missing="the routing LP does not know all of this problem's features")
    if capacity[full].max() > _LARGEST_CAPACITY:
        return Savings(why_missing="one unit is lost in rounding beside capacities so large")
    by_asset: dict[int, float] = {}
    by_rerouting = 0.0
    try:
        routing = Rerouting(problem, capacity, routes, result.unserved)
        best = routing.solve_on_known_paths(deadline)
        while routing.add_better_paths(deadline):
            best = routing.solve_on_known_paths(deadline)
        by_rerouting, prices = routing.saved(routing.planned, best), routing.prices()
        most = {link: float(prices[routing.rows_of(link)].sum()) for link in full}
        by_asset = {link: 0.0 for link in full if most[link] <= routing.precision}
        for link in sorted(most.keys() - by_asset.keys(), key=lambda link: (-most[link], link)):
            by_asset[link] = _saving(routing, link, best, most[link], deadline)
    except (Unsolved, SolverError):
        is_late = time.process_time() > deadline
        cause = f"they would take over {SECONDS:g} s" if is_late else "the routing LP failed"
        return Savings(by_asset, cause, by_rerouting)
    return Savings(by_asset, by_rerouting=by_rerouting)


def _saving(routing: Rerouting, link: int, best: Floats, most: float, deadline: float) -> float:
    """Known paths prove a saving, and `most` limits it. While they differ, seek new paths."""
    routing.widen(link, 1.0)
    saving = routing.saved(best, routing.solve_on_known_paths(deadline))
    while saving < most - routing.precision and routing.add_better_paths(deadline):
        saving = routing.saved(best, routing.solve_on_known_paths(deadline))
    routing.widen(link, 0.0)
    if saving <= routing.precision * routing.flow_unit:
        return 0.0
    return round(saving, _DIGITS - 1 - math.floor(math.log10(saving)))
