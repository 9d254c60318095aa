"""The node solver for flows that cost something: an LP with a column for each path that it needs.

HiGHS solves it, but only its duals are used: `path_pricing.py` turns them into a bound, which holds
whenever the solver stops. States with a failure cost nothing, so metric inequalities stand in for
them, unless a shortage ties them to the others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cnd.engines.core.context import to_beat
from cnd.engines.core.highs import Outcome
from cnd.engines.core.jit import kernel
from cnd.engines.levels.certificate import certify, new_certificate
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.path_cuts import CutSource
from cnd.engines.levels.path_plans import plan_columns, plans_at
from cnd.engines.levels.path_pricing import Pricer, Prices
from cnd.engines.levels.path_program import Answer, PathProgram
from cnd.engines.levels.path_rows import RowSeparator
from cnd.engines.levels.path_tables import (
    CUT,
    NONE,
    Columns,
    Rows,
    joined,
    layout_of,
    level_columns,
    routed_cases,
)
from cnd.engines.levels.pool import new_point
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner, full_slopes
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Flags, Floats, Integers


class Patience(NamedTuple):
    rounds: int  # Of rows that only strengthen the LP.
    # The columns will do once the LP's value is above the bound by this share of the room.
    slack: float
    # A trip's forcing row must be violated by this share of its demand, and the row of a larger set
    # by this share of the least capacity.
    least: tuple[float, float]


PATIENCE = {
    Care.ROOT: Patience(5, 0.01, (0.003, 0.5)),
    Care.HIGH: Patience(3, 0.1, (0.02, 0.5)),
    Care.LOW: Patience(1, 0.1, (0.02, 0.5)),
}
_ROUND_SLACK = 0.3  # Likewise: a round of rows counts only if the bound was this close.
# The LP stops this share of the room above the goal, so that new columns seldom undo that.
_BEYOND, _LEAST_BEYOND = 0.3, 1e-9
_LEAST_SAVING = 1e-4  # Of what the bound lacks, for a new column.
_FEWEST_NEW_ROWS = 300  # A round may add this many, or one for each journey.
_NARROW_CHOICE = 6  # The LP has all levels of a choice with no more.
_TRIED_SPLITS, _TRIAL_WORK = 2, 1e-3
_WHOLE, _NO_WEIGHT = 1e-7, 1e-12
_PENALTY = 1e150  # On a row without capacity. No duals outweigh it, and no sum of it overflows.
_MOST_ROUNDS = 2000  # Should rounding errors keep a node from ending.
_LEEWAY, _MOST_LOWERINGS = 1e-7, 20
# A node gives other work a turn after so many deterministic seconds. The root waits until it has
# closed this share of the room, lest it be taken to have stalled.
_TURN, _GOOD_TURN = 1.5, 0.02
_ROUND_WORK = 1e-3  # For all but the LP, the paths and the cuts.
# A box of one design cannot be taken up again, so it may go on for so long after the time is over.
_GRACE = 0.2
# Beyond these, a root takes many minutes: trips in the LP's states, entries of the states'
# lengths, and arcs to look at in one round of shortest paths.
_MOST_JOURNEYS, _MOST_LENGTHS, _MOST_SCANNED = 5_000, 5e6, 1e8


def is_within_reach(form: Form) -> bool:
    """Whether the path LP of the form is small enough to be worth starting."""
    cases, arcs = routed_cases(form), len(form.arcs)
    return (
        0 < cases * len(form.trips) <= _MOST_JOURNEYS
        and 0 < cases * form.scenario_count * arcs <= _MOST_LENGTHS
        and cases * len(form.groups.leader) * arcs <= _MOST_SCANNED
    )


class _Priced(NamedTuple):
    rows: Rows
    price: Floats
    penalty: Floats  # By arc.


class PathLp:
    def __init__(
        self, incumbent: Incumbent, levels: Levels, is_audited: bool, rng: np.random.Generator
    ) -> None:
        form, context = incumbent.form, incumbent.context
        self._incumbent, self._levels, self._form, self._context = incumbent, levels, form, context
        self._planner, self.point = Planner(form, rng), new_point(levels)
        self._cuts = CutSource(form, levels, self.point, is_audited, rng, context.finished)
        self.pool, layout = self._cuts.pool, layout_of(form, levels)
        self.certificate = new_certificate(levels, self.pool, form.constant)
        self.on_cuts: Callable[[], None] = lambda: None
        self._pricer, self._rows = Pricer(form, levels, layout), RowSeparator(form, levels, layout)
        self._lp = lp = PathProgram(form, levels, layout, self.pool, int(rng.integers(2**30)))
        self._priced = _Priced(lp.rows, np.zeros(len(lp.rows.kind)), np.zeros(len(form.arcs)))
        self._most_new_rows = max(_FEWEST_NEW_ROWS, len(layout.state))
        self._rounds, self._value, self._root_bound = 0, np.inf, 0.0
        self._plan: Plan | None = None
        self._bounds = [-np.inf]  # Of the root, and of the nodes above the present one.

    @property
    def work(self) -> float:
        return _ROUND_WORK * self._rounds + self._lp.work + self._pricer.work + self._cuts.work

    @property
    def prices(self) -> Prices:
        """Those that the certificate's constant and net costs come from."""
        return self._pricer.prices(*self._priced)

    def relax(self, box: Box, depth: int, goal: float, care: Care) -> float:
        above = 0 if care is Care.ROOT else depth + 1
        plan = self._incumbent.best
        if plan and plan is not self._plan and (care is Care.ROOT or not self._rounds):
            # A good plan's paths save the root most of its rounds.
            self._lp.add_columns(plan_columns(self._form, plan))
            self._plan = plan
        penalty = self._enter(box)
        self._lp.go_back(above)
        del self._bounds[above:]
        room = max(goal - self._bounds[-1], 0.0) if above else np.inf
        limit = goal - self._form.constant + _BEYOND * room + _LEAST_BEYOND * abs(goal)
        bound = self._generate(box, penalty, goal, limit, care)
        self._bounds.append(bound)
        self._root_bound = self._root_bound if above else max(self._root_bound, bound)
        self._lp.keep_basis(self._value < np.inf and bound < goal)
        return bound

    def try_splits(self, splits: Integers, goal: float) -> Floats:
        """On the columns that the LP has, and for the first few splits alone."""
        first, constant, groups = self._levels.first, self._form.constant, []
        for level in splits[: _TRIED_SPLITS * (self._value < np.inf)].tolist():
            choice = self._levels.choice[level]
            groups += [np.arange(level + 1, first[choice + 1]), np.arange(first[choice], level + 1)]
        values = self._lp.values_without(groups, goal - constant, _TRIAL_WORK)
        return values.reshape(-1, 2) + constant - self._value

    def _enter(self, box: Box) -> Floats:
        """Return the penalties."""
        levels, form, lp, cost = self._levels, self._form, self._lp, self._incumbent.known_cost
        lp.scale_costs(max(cost - form.constant, _NO_WEIGHT * cost) or 1.0)
        most = levels.existing + sums(levels.asset, levels.added[box[1]], len(levels.existing))
        penalty = (most == 0)[form.arc_asset] * _PENALTY
        if not self._rounds:
            self._seed(box, penalty)
        if columns := self._new_levels(box, np.inf):
            lp.add_columns(columns)
        lp.restrict(box, penalty)
        return penalty

    def _seed(self, box: Box, penalty: Floats) -> None:
        """With the paths that would be best if every asset were full."""
        lp, form = self._lp, self._form
        self._certify(
            self._priced._replace(penalty=penalty + full_slopes(form)[form.arc_asset]), box
        )
        if paths := self._pricer.new_paths(0.0):
            lp.add_columns(paths)

    def _generate(self, box: Box, penalty: Floats, goal: float, limit: float, care: Care) -> float:
        """Add rows and columns until the bound reaches the goal, or is near the LP's value."""
        lp, context, patience = self._lp, self._context, PATIENCE[care]
        is_last = care is not Care.ROOT and (self._levels.is_divisible | (box[0] == box[1])).all()
        rounds, last_work = patience.rounds, np.inf
        turn_end, before = self.work + _TURN, self._root_bound
        best = -np.inf, self._priced, self.pool.serial[:0]
        for _ in range(_MOST_ROUNDS):
            answer = lp.solve(limit, max(context.remaining(), _GRACE * is_last))
            self._rounds, self._value = self._rounds + 1, answer.value + self._form.constant
            bound = self._certify(_Priced(lp.rows, answer.price, penalty), box)
            is_design = self._read_point(answer, box)
            if care is Care.ROOT and bound > best[0]:
                best = bound, self._priced, self._serials(self._priced)
            if context.finished():
                last_work = min(last_work, self.work + _GRACE * is_last)
            if bound >= goal or self.work >= last_work:
                break
            gap, room = self._value - bound, goal - bound
            has_risen = care is not Care.ROOT or best[0] - before > _GOOD_TURN * (goal - best[0])
            if self.work > turn_end and has_risen and gap < np.inf and not is_design:
                break
            rounds -= gap < _ROUND_SLACK * room
            rows, is_essential = self._new_rows(answer, care, is_design, rounds >= 0)
            if gap < patience.slack * room and not (is_design or rows):
                break
            if is_design and not is_essential and self._value < to_beat(self._incumbent.cost):
                self._offer(answer)
                if bound >= (goal := min(goal, context.cutoff)):
                    break
            columns = self._new_columns(box, 0.0 if is_design else _LEAST_SAVING * min(gap, room))
            if not (rows or columns):
                if is_design and bound < to_beat(self._value):
                    bound = self._lower_prices(box, bound, goal)
                if answer.outcome is not Outcome.CUT_OFF:
                    break
                limit = np.inf
            if answer.weight is not None:
                lp.drop_idle()
            if columns:
                lp.add_columns(columns)
            if rows:
                lp.add_rows(rows)
        else:
            self._value = np.inf  # The LP has changed since it was solved.
        if best[0] > bound and np.array_equal(best[2], self._serials(best[1])):
            return self._certify(best[1], box)
        return bound

    def _lower_prices(self, box: Box, bound: float, goal: float) -> float:
        """A row that is exactly full may get a needlessly high price, with too wide a margin."""
        lp, best, self._value = self._lp, self._priced, np.inf
        for _ in range(_MOST_LOWERINGS):
            price = lp.least_prices(_LEEWAY, max(self._context.remaining(), _GRACE))
            if (value := self._certify(_Priced(lp.rows, price, best.penalty), box)) > bound:
                bound, best = value, self._priced
            if bound >= goal or not (columns := self._new_columns(box, 0.0)):
                break
            lp.add_columns(columns)
        return self._certify(best, box)

    def _serials(self, priced: _Priced) -> Integers:
        """They tell whether the priced cuts are still in the pool."""
        return self.pool.serial[priced.rows.place[(priced.rows.kind == CUT) & (priced.price > 0)]]

    def _certify(self, priced: _Priced, box: Box) -> float:
        certificate, (rows, price, _), self._priced = self.certificate, priced, priced
        routing = self._pricer.evaluate(*priced, self._lp.columns, box, certificate.net_cost)
        cuts = np.flatnonzero((rows.kind == CUT) & (price > 0))
        certificate.slot[: len(cuts)], certificate.size[0] = rows.place[cuts], len(cuts)
        certificate.multiplier[: len(cuts)] = price[cuts]
        certificate.constant[0] = self._form.constant + routing
        return certify(self._levels, self.pool, certificate, box)

    def _read_point(self, answer: Answer, box: Box) -> bool:
        """Return whether it is a design. Without a solution, the point is the top of the box."""
        levels, point, column = self._levels, self.point, self._lp.column_of
        if answer.weight is None:
            chosen, weight = box[1].astype(np.int64), np.ones(len(box[1]))
        else:
            chosen = np.flatnonzero(column != NONE)
            chosen = chosen[answer.weight[column[chosen]] > _NO_WEIGHT]
            weight = answer.weight[column[chosen]]
        point.level[: len(chosen)], point.weight[: len(chosen)] = chosen, weight
        point.first[:] = chosen.searchsorted(levels.first)
        split = levels.choice[chosen[(weight > _WHOLE) & (weight < 1 - _WHOLE)]]
        return answer.weight is not None and bool(levels.is_divisible[split].all())

    def _new_columns(self, box: Box, least_saving: float) -> Columns | None:
        paths, levels = self._pricer.new_paths(least_saving), self._new_levels(box, least_saving)
        return joined(paths, levels) if paths and levels else paths or levels

    def _new_levels(self, box: Box, least_saving: float) -> Columns | None:
        levels, used = self._levels, self.point.level[: self.point.first[-1]]
        is_wanted, given = np.zeros(len(levels.cost), np.bool_), (box, used, least_saving)
        _want_levels(levels, self._lp.column_of, self.certificate.reduced, *given, is_wanted)
        return level_columns(levels, np.flatnonzero(is_wanted)) if is_wanted.any() else None

    def _new_rows(
        self, answer: Answer, care: Care, is_design: bool, wants_more: bool
    ) -> tuple[Rows | None, bool]:
        """Also return whether the solution is no routing, or no design, for lack of them."""
        if answer.weight is None:
            return None, False
        lp, most = self._lp, self._most_new_rows * (wants_more or is_design)
        given = lp.rows, lp.columns, answer.weight, self.point, PATIENCE[care].least, most
        rows, is_essential = self._rows.violated(*given)
        if not (wants_more or is_design):
            return rows, is_essential
        other_work = self.work - self._cuts.work
        cuts = self._cuts.violated(lp.rows, care, is_design and not is_essential, other_work)
        self.on_cuts()
        if not cuts:
            return rows, is_essential
        return joined(rows, cuts) if rows else cuts, is_essential or is_design

    def _offer(self, answer: Answer) -> None:
        incumbent = self._incumbent
        for plan in plans_at(self._planner, self._levels, self.point, self._lp.columns, answer):
            incumbent.offer(plan)
            if to_beat(incumbent.cost) <= self._value:
                break
        incumbent.publish()


@kernel
def _want_levels(
    levels: Levels,
    column_of: Integers,
    reduced: Floats,
    box: Box,
    used: Integers,
    least_saving: float,
    is_wanted: Flags,
) -> None:
    """Of those that the LP lacks: a choice's best, its ends, and those beside the point's."""
    for choice in range(len(levels.asset)):
        low, high, known = box[0, choice], box[1, choice], np.inf
        best = low
        for level in range(low, high + 1):
            known = known if column_of[level] == NONE else min(known, reduced[level])
            best = level if reduced[level] < reduced[best] else best
            is_wanted[level] = high - low < _NARROW_CHOICE or level in (low, high)
        is_wanted[best] |= known > least_saving
    for level in used:
        choice = levels.choice[level]
        for other in range(max(level - 1, box[0, choice]), min(level + 1, box[1, choice]) + 1):
            is_wanted[other] = True
    for level in range(len(is_wanted)):
        is_wanted[level] &= column_of[level] == NONE
