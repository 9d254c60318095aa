"""From a solution of the path LP that is a design to a plan."""

from collections.abc import Iterator

import numpy as np

from cnd.engines.levels.levels import Levels
from cnd.engines.levels.path_program import Answer
from cnd.engines.levels.path_tables import NONE, Columns, routed_cases, taken
from cnd.engines.levels.pool import Point
from cnd.engines.routing.planner import Planner
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan
from cnd.normal_form.paths import Paths, Routing
from cnd.problem.arrays import Floats

_NO_SHARE = 1e-12
# The cuts fall short of what a divisible choice must add by less than this share of the demand.
_CUT_MARGIN = 1e-10


def plan_columns(form: Form, plan: Plan) -> Columns:
    """Its paths, in the cases that the LP has."""
    trips, cases = form.trips, plan.routing[: routed_cases(form)]
    case, paths = np.repeat(np.arange(len(cases)), list(map(len, cases))), Paths.joined(cases)
    unit_cost = form.unit_cost[trips.kind[paths.trip][paths.path_of_step], paths.arcs]
    cost = sums(paths.path_of_step, unit_cost, len(paths)) * (case == 0)
    cost *= (trips.weight * trips.demand)[paths.trip]
    journey, nothing = case * len(trips) + paths.trip, np.full(len(paths), NONE)
    columns = Columns(nothing, journey, cost, paths.first, paths.arcs.astype(np.int64))
    return taken(columns, np.flatnonzero(paths.sizes))


def plans_at(
    planner: Planner, levels: Levels, point: Point, columns: Columns, answer: Answer
) -> Iterator[Plan | None]:
    """First from the LP's own paths, which may overload by its tolerance."""
    form, capacity = planner.form, _capacity(levels, point, planner.form.total)
    routing = _routing(form, columns, answer)
    if routing and len(routing) <= len(form.failures):
        others = planner.router.route(capacity)
        routing = (*routing, *others[1:]) if others else None
    if routing:
        yield Plan.of(form, routing)
    yield planner.plan_within(capacity)


def _capacity(levels: Levels, point: Point, total: float) -> Floats:
    level, weight = point.level[: point.first[-1]], point.weight[: point.first[-1]]
    choice = levels.choice[level]
    amount = weight * levels.added[level]
    added = np.where(
        levels.is_divisible[choice],
        amount + _CUT_MARGIN * total * (amount > 0),
        weight.round() * levels.added[level],
    )
    return levels.existing + sums(levels.asset[choice], added, len(levels.existing))


def _routing(form: Form, columns: Columns, answer: Answer) -> Routing | None:
    """Of the cases that the LP has."""
    assert answer.weight is not None and answer.shortage is not None
    trips, cases = form.trips, routed_cases(form)
    used = np.flatnonzero((answer.weight > _NO_SHARE) & (columns.journey != NONE))
    paths, share = taken(columns, used), answer.weight[used]
    carried = sums(paths.journey, share, cases * len(trips))
    short = np.where(answer.shortage > _NO_SHARE, np.minimum(answer.shortage, 1.0), 0.0)
    short[(carried.reshape(cases, -1) == 0).any(axis=0)] = 1.0
    if (trips.price[short > 0] == np.inf).any():
        return None
    case, trip = np.divmod(paths.journey, len(trips))
    amount = share / carried[paths.journey] * (trips.demand * (1 - short))[trip]
    served, lacking = Paths(trip, amount, paths.first, paths.arcs), np.flatnonzero(short)
    unserved = Paths.unserved(lacking, (trips.demand * short)[lacking])
    return tuple(
        Paths.joined([served.take((case == one) & (amount > 0)), unserved]) for one in range(cases)
    )
