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

# Shares below each of these in turn are taken for the LP's rounding errors and tolerance.
_NOISES = (1e-12, 1e-10, 1e-8, 1e-6)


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
    """The LP's own paths may overload a row, or open an asset, so later plans may be cheaper."""
    form = planner.form
    for noise in _NOISES:
        capacity = _capacity(levels, point, noise, form.total)
        routing = _routing(form, columns, answer, noise)
        if routing and len(routing) <= len(form.failures):
            others = planner.router.route(capacity)
            routing = (*routing, *others[1:]) if others else None
        if routing:
            yield Plan.of(form, routing)
        yield planner.plan_within(capacity)


def _capacity(levels: Levels, point: Point, noise: float, total: float) -> Floats:
    """By asset. A divisible choice adds a little more, for the margins of the cuts."""
    level, weight = point.level[: point.first[-1]], point.weight[: point.first[-1]]
    choice, added = levels.choice[level], levels.added[level]
    amount = (weight * added + noise * total) * (weight * added > noise * total)
    added = np.where(levels.is_divisible[choice], amount, weight.round() * added)
    return levels.existing + sums(levels.asset[choice], added, len(levels.existing))


def _routing(form: Form, columns: Columns, answer: Answer, noise: float) -> Routing | None:
    """Of the cases that the LP has."""
    assert answer.weight is not None and answer.shortage is not None
    trips, cases = form.trips, routed_cases(form)
    used = np.flatnonzero((answer.weight > noise) & (columns.journey != NONE))
    paths, share = taken(columns, used), answer.weight[used]
    carried = sums(paths.journey, share, cases * len(trips))
    short = np.where(answer.shortage > noise, np.minimum(answer.shortage, 1.0), 0.0)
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
