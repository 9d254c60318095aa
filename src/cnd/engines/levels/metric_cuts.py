"""Metric inequalities (Iri 1971), and their roundings.

For any lengths of the rows in one state,

    sum_rows length capacity >= sum_trips demand distance,

over the trips that must be served. These are all that a design needs to carry them. The duals of a
routing LP that has to overload a row are lengths for which that is violated.
"""

from collections.abc import Callable

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.pool import METRIC, PRICED_METRIC, Point, Pool
from cnd.engines.levels.rounding import FROM_NOTHING, Base, Origin, Rounding, add_cut, best_rounding
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT

_PRECISION = 1e-11
# A fractional point is served if it overloads by less than this share of the total demand.
_LEAST_OVERLOAD = 1e-6
_LEAST_EFFICACY = 1e-7
# A rounding gives up a margin, which a divisible choice would make use of. So below the first
# efficacy a cut is not rounded, and is then kept down to the second.
_SURE_EFFICACY, _LEAST_UNROUNDED = 1e-5, 1e-10
# A unit of overload costs so many times the dearest path, in the LP that has the flows' costs.
_OVERLOAD_PRICE, _COST_PRECISION = 10.0, 1e-14
_COST_SLACK = 1e-4  # At a fractional point, that LP stops this share above its optimum.
_STATES_A_ROUND = 8  # A round ends once so many states have given cuts.


def length_count(form: Form) -> int:
    """The most lengths that a metric inequality has: one for each row and each flow limit."""
    return len(form.row_asset) + (0 if form.flow_limit is None else form.flow_limit.size)


@kernel
def cut_from_lengths(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    length: Floats,
    origin: Origin,
    least_efficacy: float,
) -> int:
    """`length` is by asset, and the origin's rhs is the trips'. Return the slot, or -1."""
    rhs = origin.rhs
    for asset in range(len(length)):
        rhs -= length[asset] * levels.existing[asset]
    if rhs <= 0:
        return -1
    for choice in range(len(levels.asset)):
        own, most = length[levels.asset[choice]], np.inf if levels.is_divisible[choice] else rhs
        for place in range(point.first[choice], point.first[choice + 1]):
            base.at_point[place] = min(own * levels.added[point.level[place]], most)
    rounding = Rounding(0.0, FROM_NOTHING, 0.0)
    if origin.kind == METRIC:  # A cut on a budget must stay tight.
        rounding = best_rounding(levels, point, base, rhs)
    if least_efficacy > _LEAST_EFFICACY and rounding.efficacy <= least_efficacy / 2:
        return -1
    if rounding.efficacy <= _SURE_EFFICACY:
        rounding, least_efficacy = Rounding(0.0, FROM_NOTHING, 0.0), _LEAST_UNROUNDED
    for choice in range(len(levels.asset)):
        own, most = length[levels.asset[choice]], np.inf if levels.is_divisible[choice] else rhs
        for level in range(levels.first[choice], levels.first[choice + 1]):
            base.table[level] = min(own * levels.added[level], most)
    lowered = Origin(origin.kind, origin.terms, origin.detail, rhs, origin.size)
    return add_cut(levels, pool, point, base, lowered, rounding, least_efficacy)


@kernel
def find_capacity(levels: Levels, point: Point, most: float, capacity: Floats) -> None:
    """By asset: the mean over the point's levels, each counting for `most` at most."""
    for asset in range(len(capacity)):
        capacity[asset] = min(levels.existing[asset], most)
    for place in range(point.first[-1]):
        level = point.level[place]
        choice = levels.choice[level]
        added = (
            levels.added[level] if levels.is_divisible[choice] else min(levels.added[level], most)
        )
        capacity[levels.asset[choice]] += point.weight[place] * added


@kernel
def _cut_from_duals(
    levels: Levels,
    pool: Pool,
    point: Point,
    base: Base,
    rows: tuple[Integers, Integers, Floats],
    dual: Floats,
    length: Floats,
    origin: Origin,
) -> int:
    """`rows` has the rows' assets, and then the flow limits' indices on the tape and values."""
    (row_asset, limit_index, limit), terms, rhs = rows, 0, origin.rhs
    length[:] = 0.0
    for row in range(len(dual)):
        if dual[row] > 0:
            own = row - len(row_asset)
            base.term[terms], base.value[terms] = row if own < 0 else limit_index[own], dual[row]
            terms += 1
            if own < 0:
                length[row_asset[row]] += dual[row]
            else:
                rhs -= dual[row] * limit[own]
    if origin.kind == PRICED_METRIC:
        budgets = len(levels.budget_rate)
        length[len(length) - budgets + origin.detail] = levels.budget_rate[origin.detail]
    origin = Origin(origin.kind, terms, origin.detail, rhs, origin.size)
    return cut_from_lengths(levels, pool, point, base, length, origin, _LEAST_EFFICACY)


class MetricSeparator:
    def __init__(
        self,
        form: Form,
        levels: Levels,
        states: list[int],
        rng: np.random.Generator,
        is_over: Callable[[], bool],
    ) -> None:
        """`states` are positions in the form's."""
        self._form, self._levels, self._is_over = form, levels, is_over
        space, self._lps = RoutingSpace(form, rng), []
        for number in states:
            demands = space.demands(state := form.states[number])
            price = np.where(demands.price < np.inf, 0.0, np.inf)
            lp = StateLP(space, state, demands._replace(price=price, weight=0 * demands.weight))
            lp.set_price(np.ones(len(form.assets)))
            self._lps.append((number, lp))
        self._priced = [StateLP(space, state) for state in form.states[: len(levels.budget_rate)]]
        for lp, rate in zip(self._priced, levels.budget_rate, strict=True):
            lp.set_price(np.full(len(form.assets), _OVERLOAD_PRICE * rate or 1.0))
        limits = len(form.row_asset) + np.flatnonzero(space.own_row >= 0)
        self._rows = form.row_asset.copy(), limits, space.own_limit.copy()
        self._capacity, self._length = np.zeros((2, len(form.assets)))
        self._error = 4 * EPSILON * (form.node_count + len(form.trips))

    @property
    def work(self) -> float:
        return sum(lp.work for lp in [*dict(self._lps).values(), *self._priced])

    def separate(self, pool: Pool, point: Point, base: Base, is_design: bool) -> int:
        """Return how many cuts there are. The states that gave them are tried first next time."""
        least = (FIT / 100 if is_design else _LEAST_OVERLOAD) * self._form.total
        find_capacity(self._levels, point, np.inf, self._capacity)
        found = 0
        for place, (number, lp) in enumerate(self._lps[:]):
            if found == _STATES_A_ROUND or (place and self._is_over()):
                break
            if not lp.set_capacity(self._capacity) or lp.solve(_PRECISION, slack=least) <= least:
                continue
            value = float(lp.lp.trip_value[0])
            origin = Origin(METRIC, 0, number, value * (1 - self._error), value)
            given = self._levels, pool, point, base, self._rows, lp.lp.dual, self._length, origin
            if _cut_from_duals(*given) >= 0:
                self._lps.insert(0, self._lps.pop(place))
                found += 1
        return found or self._separate_costs(pool, point, base, is_design)

    def _separate_costs(self, pool: Pool, point: Point, base: Base, is_design: bool) -> int:
        found, rates = 0, self._levels.budget_rate
        budgets = rates * self._capacity[len(self._capacity) - len(rates) :]
        for number, (lp, budget) in enumerate(zip(self._priced, budgets.tolist(), strict=True)):
            slack = 0.0 if is_design else _COST_SLACK * budget
            if (number and self._is_over()) or not lp.set_capacity(self._capacity):
                break
            if lp.solve(_COST_PRECISION, slack=slack) > budget + slack:
                value = float(lp.lp.trip_value[0])
                origin = Origin(PRICED_METRIC, 0, number, value * (1 - self._error), value)
                given = pool, point, base, self._rows, lp.lp.dual, self._length, origin
                found += _cut_from_duals(self._levels, *given) >= 0
        return found
