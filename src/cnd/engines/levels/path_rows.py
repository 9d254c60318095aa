"""Finding the rows that a solution of the path LP violates.

A row of the form holds min(D, capacity) of any journeys with the demand D, whose mean over a
point's levels is concave in D. So the set that is overloaded most has the journeys with the largest
shares.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.levels.levels import Levels
from cnd.engines.levels.path_tables import (
    IMBALANCE,
    LEAST_SCALE,
    LIMIT,
    LOAD,
    NONE,
    OPENING,
    Columns,
    Layout,
    Rows,
    held,
    joined,
    rows_without_members,
    scale_of,
    taken,
)
from cnd.engines.levels.pool import Point
from cnd.normal_form.columns import spans, starts, sums
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers

_NO_SHARE = 1e-12
# A capacity or a flow limit gets its row once it is passed by this share.
_LEAST_OVERLOAD = 1e-12
# The rows that every routing must keep come before those that only strengthen the LP.
_ESSENTIAL = 1e9


class _Uses(NamedTuple):
    """The journeys on each row of the form, as linked lists."""

    last: Integers  # By state and row.
    earlier: Integers
    journey: Integers
    share: Floats
    has_row: Integers  # At the head of a list: whether the LP has its capacity row.
    order: Integers  # Of one list, by falling share.


class RowSeparator:
    def __init__(self, form: Form, levels: Levels, layout: Layout) -> None:
        self._form, self._levels, self._layout = form, levels, layout
        self._last = np.zeros((len(layout.total), len(form.row_asset)), np.int64)
        self._by_kind = np.argsort(form.trips.kind, kind="stable")
        self._first_of_kind = starts(np.bincount(form.trips.kind, minlength=len(form.unit_cost)))

    def violated(
        self,
        rows: Rows,
        columns: Columns,
        share: Floats,
        point: Point,
        least: tuple[float, float],
        most: int,
    ) -> tuple[Rows | None, bool]:
        """Every essential one, and `most` others that are violated by the `least` share or more.

        Also return whether there is any essential one. `rows` are those that the LP has.
        """
        used = np.flatnonzero((share > _NO_SHARE) & (columns.journey != NONE))
        used = used[np.argsort(columns.journey[used], kind="stable")]
        steps = int((columns.first[used + 1] - columns.first[used]).sum())
        whole, real = np.zeros((10, 2 * steps + 1), np.int64), np.zeros((4, 2 * steps + 1))
        uses = _Uses(self._last, whole[0], whole[1], real[0], whole[2], whole[9])
        found = Rows(whole[3], whole[4], whole[5], whole[6], real[1], real[2], whole[7], whole[8])
        given = self._layout, self._levels, point, rows, columns, used, share
        score = real[3, : _find_loads(*given, uses, least, found, real[3])]
        essential = int(np.count_nonzero(score >= _ESSENTIAL))
        chosen = np.argsort(-score, kind="stable")[: essential + most]
        new = taken(found, chosen) if len(chosen) else None
        if limits := self._limits(rows, columns, used, share):
            return joined(new, limits) if new else limits, True
        return new, essential > 0

    def _limits(self, rows: Rows, columns: Columns, used: Integers, share: Floats) -> Rows | None:
        form, layout, limit = self._form, self._layout, self._form.flow_limit
        if limit is None:
            return None
        trips, arcs, paths, share = (
            len(form.trips),
            len(form.arcs),
            taken(columns, used),
            share[used],
        )

        def key_of(journey: Integers, arc: Integers) -> Integers:
            return journey // trips * limit.size + form.trips.kind[journey % trips] * arcs + arc

        path = np.repeat(np.arange(len(share)), np.diff(paths.first))
        keys, place = np.unique(key_of(paths.journey[path], paths.arcs), return_inverse=True)
        flow = sums(place, (share * layout.demand[paths.journey])[path], len(keys))
        keys = keys[flow > limit.ravel()[keys % limit.size] * (1 + _LEAST_OVERLOAD)]
        known = np.flatnonzero(rows.kind == LIMIT)
        keys = np.setdiff1d(keys, key_of(rows.members[rows.first[known]], rows.arc[known]))
        if not len(keys):
            return None
        case, (kind, arc) = keys // limit.size, np.divmod(keys % limit.size, arcs)
        sizes = np.diff(self._first_of_kind)[kind]
        members = self._by_kind[spans(self._first_of_kind, kind)] + np.repeat(case * trips, sizes)
        first, amount = starts(sizes), limit[kind, arc]
        scale = np.maximum(
            amount, LEAST_SCALE * np.add.reduceat(layout.demand[members], first[:-1])
        )
        state, kinds = layout.state[members[first[:-1]]], np.full(len(keys), LIMIT)
        return Rows(kinds, state, arc, np.full(len(keys), NONE), amount, scale, first, members)


def imbalance_rows(form: Form, layout: Layout) -> tuple[Rows, Floats]:
    """Also return what a unit of each costs. No price may make an arc's length negative."""
    rate, trips, arcs = form.assets.terms.imbalance_cost, form.trips, layout.row_arcs[:, 0]
    scenarios, assets = form.scenarios, np.flatnonzero(rate)
    sides = np.full((len(rate), 2), NONE)
    sides[form.row_asset, form.is_second_row.astype(int)] = arcs
    weight = np.ones(1) if form.scenario_weight is None else form.scenario_weight
    cost, sides = np.outer(weight[scenarios], rate[assets]), sides[assets]
    most = cost.copy()
    for trip in form.groups.leader.tolist() if len(assets) else ():
        unit_cost = np.append(form.unit_cost[trips.kind[trip]], np.inf)[sides].min(axis=1)
        own, is_allowed = most[layout.state[trip]], unit_cost < np.inf
        own[is_allowed] = np.minimum(own[is_allowed], trips.weight[trip] * unit_cost[is_allowed])
    state, place = np.divmod(np.flatnonzero(cost), max(len(assets), 1))
    total = layout.total[state]
    scale = np.clip(layout.least_capacity[assets[place]], LEAST_SCALE * total, total)
    amount = most[state, place] * (1 - 8 * EPSILON)
    return rows_without_members(IMBALANCE, state, sides[place], amount, scale), cost[state, place]


@inline_kernel
def _holds(
    layout: Layout, levels: Levels, point: Point, asset: int, kind: int, demand: float
) -> float:
    most, room = min(demand, levels.existing[asset]), demand - levels.existing[asset]
    low, high = layout.first_choice[asset], layout.first_choice[asset + 1]
    for place in range(point.first[low], point.first[high]):
        most += point.weight[place] * held(levels, point.level[place], kind, room)
    return most


@kernel
def _find_loads(
    layout: Layout,
    levels: Levels,
    point: Point,
    rows: Rows,
    columns: Columns,
    used: Integers,
    share: Floats,
    uses: _Uses,
    least: tuple[float, float],
    found: Rows,
    score: Floats,
) -> int:
    """`used` are the paths with flow, in the order of their journeys. Return how many rows."""
    last, order, size, count = uses.last, uses.order, 0, 0
    last[:] = NONE
    for column in used:
        journey = columns.journey[column]
        for arc in columns.arcs[columns.first[column] : columns.first[column + 1]]:
            state, row = layout.state[journey], layout.arc_row[arc]
            if last[state, row] == NONE or uses.journey[last[state, row]] != journey:
                uses.earlier[size], uses.journey[size] = last[state, row], journey
                last[state, row], size = size, size + 1
            uses.share[last[state, row]] += share[column]
    for own, kind in enumerate(rows.kind):
        if kind == LOAD and rows.first[own] == rows.first[own + 1]:
            head = last[rows.place[own], layout.arc_row[rows.arc[own]]]
            if head != NONE:
                uses.has_row[head] = 1
    for state in range(len(last)):
        for row in range(len(layout.row_arcs)):
            use, asset = last[state, row], layout.arc_asset[layout.row_arcs[row, 0]]
            if use == NONE or levels.existing[asset] >= layout.total[state]:
                continue
            is_known, load, size = uses.has_row[use] > 0, 0.0, 0
            while use != NONE:
                load, place = load + uses.share[use] * layout.demand[uses.journey[use]], size
                while place and uses.share[order[place - 1]] < uses.share[use] - _NO_SHARE:
                    order[place], place = order[place - 1], place - 1
                order[place], size, use = use, size + 1, uses.earlier[use]
            total = layout.total[state]
            most = _holds(layout, levels, point, asset, LOAD, total)
            if not is_known and load > most * (1 + _LEAST_OVERLOAD):
                _write(layout, uses, found, count, (LOAD, state, row), order[:0], total)
                score[count], count = _ESSENTIAL, count + 1
            low, high = layout.first_choice[asset], layout.first_choice[asset + 1]
            if low == high:
                continue
            before = count
            for kind in range(LOAD, OPENING + (high > low + 1)):
                for place in range(0 if count > before else size):
                    demand = layout.demand[uses.journey[order[place]]]
                    most = _holds(layout, levels, point, asset, kind, demand)
                    excess = uses.share[order[place]] - most / demand
                    if excess > least[0] and not (kind == LOAD and levels.is_divisible[high - 1]):
                        alone = order[place : place + 1]
                        _write(layout, uses, found, count, (kind, state, row), alone, demand)
                        score[count], count = excess, count + 1
            if count > before or levels.is_divisible[high - 1]:
                continue
            best, best_size, best_demand, demand, load = 0.0, 0, 0.0, 0.0, 0.0
            for place in range(size):
                own_demand = layout.demand[uses.journey[order[place]]]
                demand, load = demand + own_demand, load + own_demand * uses.share[order[place]]
                excess = load - _holds(layout, levels, point, asset, LOAD, demand)
                if excess > best:
                    best, best_size, best_demand = excess, place + 1, demand
            if best_size and best > least[1] * scale_of(layout, asset, best_demand):
                _write(
                    layout, uses, found, count, (LOAD, state, row), order[:best_size], best_demand
                )
                score[count], count = best / found.scale[count], count + 1
    return count


@kernel
def _write(
    layout: Layout,
    uses: _Uses,
    found: Rows,
    count: int,
    where: tuple[int, int, int],
    chosen: Integers,
    demand: float,
) -> None:
    """`where` is the kind, the state and the form's row."""
    found.kind[count], found.place[count], row = where
    found.arc[count], found.other_arc[count] = layout.row_arcs[row, 0], layout.row_arcs[row, 1]
    asset, first = layout.arc_asset[found.arc[count]], found.first[count]
    found.amount[count], found.scale[count] = demand, scale_of(layout, asset, demand)
    for place, use in enumerate(chosen):
        found.members[first + place] = uses.journey[use]
    found.first[count + 1] = first + len(chosen)
