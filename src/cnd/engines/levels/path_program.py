"""The path LP in HiGHS, whose rows and columns come and go.

Its first rows give each choice, and then each journey, a weight of 1. Its first column is a dear
*stand-in* for a whole solution, which has each row's right-hand side: so the LP is always feasible,
and is the true one unless that costs more. The columns of shortages and of imbalances come next.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cnd.engines.core.highs import Outcome, Packed, Program
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.path_rows import imbalance_rows
from cnd.engines.levels.path_tables import (
    CUT,
    IMBALANCE,
    LIMIT,
    LOAD,
    NONE,
    Columns,
    Layout,
    Rows,
    held,
    joined,
    level_columns,
    taken,
)
from cnd.engines.levels.pool import Pool
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers

# Rows and columns may be idle for so many solves. Those that are get dropped after every few.
_IDLE_ROW, _IDLE_CAPACITY_ROW, _IDLE_COLUMN, _DROPPING = 4, 20, 20, 3
_STEEPEST_EDGE = 2
_ENTRY_WORK = 3e-9  # Deterministic seconds in each iteration, for each entry of the matrix.
# A known plan costs this much in the LP, the stand-in so many times more, and no column over that.
_KNOWN_COST, _STAND_IN, _DEAREST = 1e4, 100.0, 1e4
# The costs are scaled anew once a plan is known that is so many times cheaper.
_RESCALING = 8.0
FEASIBLE, _DUAL_FEASIBLE = 1e-9, 1e-8
_LARGEST_ENTRY, _SMALLEST_ENTRY = 1e12, 1e-12


class Answer(NamedTuple):
    outcome: Outcome
    value: float  # Without the form's constant.
    price: Floats  # By row that comes and goes: for a unit of flow, or a cut's multiplier.
    # The rest is None unless the LP was solved without the stand-in.
    weight: Floats | None  # By column that comes and goes.
    shortage: Floats | None  # By trip, as a share.


class _Basis(NamedTuple):
    """By serial number."""

    basic_columns: Integers
    tight_rows: Integers


class _Entries(NamedTuple):
    row: Integers
    column: Integers
    value: Floats


class PathProgram:
    def __init__(self, form: Form, levels: Levels, layout: Layout, pool: Pool, seed: int) -> None:
        self._levels, self._layout, self._pool, trips = levels, layout, pool, form.trips
        self._program = program = Program(1, seed)
        program.set_options(
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=_STEEPEST_EDGE,
            dual_simplex_cost_perturbation_multiplier=0.0,
            primal_feasibility_tolerance=FEASIBLE,
            dual_feasibility_tolerance=_DUAL_FEASIBLE,
            small_matrix_value=_SMALLEST_ENTRY,
        )
        self.rows, rate = imbalance_rows(form, layout)
        self.columns, sided = level_columns(levels, np.zeros(0, np.int64)), len(rate)
        self._first_row = ones = len(levels.asset) + len(layout.state)
        sides = np.append(np.ones(ones), np.zeros(sided))
        program.add_rows(sides, sides, sparse.csr_array((len(sides), 0)))
        self._priced, self._trip_count = np.flatnonzero(trips.price < np.inf), len(trips)
        journeys = np.arange(len(levels.asset), ones).reshape(-1, len(trips))[:, self._priced]
        short = np.ones(journeys.size), (journeys.ravel(), np.indices(journeys.shape)[1].ravel())
        difference = sparse.eye_array(len(sides), sided, k=-ones)
        shortages = sparse.coo_array(short, shape=(len(sides), len(self._priced)))
        matrix = sparse.hstack(
            [sparse.csc_array(sides[:, None]), shortages, difference, -difference]
        )
        rate, most = rate * self.rows.scale, 2 * layout.total[self.rows.place] / self.rows.scale
        costs = trips.demand[self._priced] * trips.price[self._priced]
        self._fixed_cost = np.concatenate([[0.0], costs, rate, rate])
        program.add_columns(
            self._fixed_cost * 0, np.r_[np.ones(1 + len(costs)), most, most], matrix
        )
        self._first_column, self._known, self._unit = len(self._fixed_cost), np.inf, 1.0
        self.column_of = np.full(len(levels.cost), NONE)  # By level.
        self._is_open, self._clock, self._purged = np.zeros(0, np.bool_), 0, 0
        self._row_used, self._column_used = np.zeros(sided, np.int64), np.zeros(0, np.int64)
        # Serial numbers, which rise with the position. The bases are those of the nodes above.
        self._column_serial, self._row_serial = np.arange(self._first_column), np.arange(len(sides))
        self._serial, self._is_at_last = self._first_column + len(sides), False
        self._bases: list[_Basis | None] = [None]
        self._entries, self._entries_met = _new_entries(0), 0
        self._marks = np.zeros(len(layout.state), np.int64), np.zeros(len(form.arcs), np.int64)

    @property
    def work(self) -> float:
        return self._program.work + _ENTRY_WORK * self._entries_met

    def scale_costs(self, known: float) -> None:
        """For a plan that costs this much more than the form's constant."""
        if known * _RESCALING < self._known:
            self._known, self._unit = known, known / _KNOWN_COST
            self._fixed_cost[0] = _STAND_IN * known
            costs = self._scaled(np.append(self._fixed_cost, self.columns.cost))
            self._program.set_costs(np.arange(len(costs)), costs)

    def _scaled(self, cost: Floats) -> Floats:
        return np.minimum(cost, _DEAREST * self._known) / self._unit

    def restrict(self, box: Box, penalty: Floats) -> None:
        """To the levels of the box, and to the paths that pay no penalty."""
        is_open = np.empty(len(self._is_open), np.bool_)
        _find_open(self._levels, self.columns, box, penalty, is_open)
        changed = np.flatnonzero(is_open != self._is_open)
        self._program.set_bounds(self._first_column + changed, 0.0, is_open[changed])
        self._is_open = is_open

    def add_columns(self, new: Columns) -> None:
        """They are open until the next `restrict`."""
        count, before = len(new.level), len(self.columns.level)
        row, column, value = self._matrix(self.rows, new, np.zeros(0))
        order = np.argsort(column, kind="stable")
        matrix = _packed(column[order], row[order] + self._first_row, value[order], count)
        self._program.add_packed_columns(self._scaled(new.cost), np.ones(count), matrix)
        self.columns, own = joined(self.columns, new), np.flatnonzero(new.level != NONE)
        self.column_of[new.level[own]] = before + own
        self._column_serial = self._numbered(self._column_serial, count)
        self._is_open = np.concatenate((self._is_open, np.ones(count, np.bool_)))
        self._column_used = np.concatenate((self._column_used, np.full(count, self._clock)))

    def add_rows(self, new: Rows) -> None:
        count = len(new.kind)
        lower = np.zeros(count)
        row, column, value = self._matrix(new, self.columns, lower)
        matrix = _packed(
            row, np.where(column == NONE, 0, column + self._first_column), value, count
        )
        self._program.add_packed_rows(lower, np.full(count, np.inf), matrix)
        self.rows, self._row_serial = (
            joined(self.rows, new),
            self._numbered(self._row_serial, count),
        )
        self._row_used = np.concatenate((self._row_used, np.full(count, self._clock)))

    def _numbered(self, serials: Integers, count: int) -> Integers:
        self._serial += count
        return np.concatenate((serials, np.arange(self._serial - count, self._serial)))

    def keep_basis(self, is_useful: bool) -> None:
        """For the nodes below this one. Its rows and columns stay while it is kept."""
        self._bases.append(None)
        self._is_at_last = True
        if is_useful:
            is_basic, is_slack = self._program.basic()
            self._bases[-1] = _Basis(self._column_serial[is_basic], self._row_serial[~is_slack])

    def go_back(self, kept: int) -> None:
        """Forget all but so many bases, and go on from the last of those."""
        is_there = self._is_at_last and len(self._bases) <= kept
        del self._bases[kept:]
        if any(self._bases[-1:]) and not is_there:
            is_basic, is_tight = self._members(self._bases[-1:])
            self._program.set_basis(is_basic, ~is_tight)

    def _members(self, bases: list[_Basis | None]) -> tuple[Flags, Flags]:
        """Which columns are basic in any of these, and which rows are tight."""
        serials = self._column_serial, self._row_serial
        flags = np.zeros(len(serials[0]), np.bool_), np.zeros(len(serials[1]), np.bool_)
        for basis in filter(None, bases):
            for is_member, own, members in zip(flags, serials, basis, strict=True):
                is_member[own.searchsorted(members)] = True
        return flags

    def _matrix(
        self, rows: Rows, columns: Columns, lower: Floats
    ) -> tuple[Integers, Integers, Floats]:
        links = np.empty((2, len(columns.arcs)), np.int64)
        by_level = np.flatnonzero(columns.level != NONE)
        place = np.full(len(self.column_of), NONE)
        place[columns.level[by_level]] = by_level
        while True:
            given = self._layout, self._levels, self._pool.table, self._pool.rhs, rows, columns
            count = _find_entries(
                *given, place, by_level, *self._marks, links, lower, self._entries
            )
            row, column, value = self._entries
            if count <= len(row):
                return row[:count], column[:count], value[:count]
            self._entries = _new_entries(2 * count)

    def solve(self, limit: float, seconds: float) -> Answer:
        """It may stop once its value is above the limit."""
        program = self._program
        outcome, price = self._solve(limit, seconds)
        if outcome is not Outcome.OPTIMAL or (values := program.values())[0] > 0.5:
            return Answer(outcome, np.inf, price, None, None)
        weight, shortage = values[self._first_column :], np.zeros(self._trip_count)
        shortage[self._priced] = values[1 : 1 + len(self._priced)]
        self._column_used[weight > 0] = self._clock
        return Answer(outcome, program.objective * self._unit, price, weight, shortage)

    def _solve(self, limit: float, seconds: float) -> tuple[Outcome, Floats]:
        self._program.set_options(objective_bound=limit / self._unit)
        outcome, self._clock = self._program.solve_lp(seconds), self._clock + 1
        self._entries_met += self._program.iterations * self._program.entry_count
        duals, price = self._program.row_duals()[self._first_row :], np.zeros(len(self.rows.kind))
        if len(duals) == len(price):
            _find_prices(self.rows, duals, self._unit, price)
            self._row_used[price != 0] = self._clock
        return outcome, price

    def least_prices(self, leeway: float, seconds: float) -> Floats:
        """Those of the LP whose rows all give way a little, which are the smallest that will do."""
        program, last = self._program, [self._program.column_count]
        rows = self._first_row + np.flatnonzero(self.rows.kind != IMBALANCE)
        program.add_packed_columns(
            np.zeros(1), np.ones(1), _packed(0 * rows, rows, np.ones(len(rows)), 1)
        )
        program.set_bounds(last, leeway, leeway)
        price = self._solve(np.inf, seconds)[1]
        program.delete_columns(last)
        return price

    def values_without(self, groups: list[Integers], limit: float, work: float) -> Floats:
        """For each group of levels: the LP's value without them, after so much work at most."""
        program, go_back, values = self._program, self._program.remember_basis(), []
        program.set_options(objective_bound=limit / self._unit)
        for group in groups:
            own = self.column_of[group]
            own = own[own != NONE]
            own = own[self._is_open[own]] + self._first_column
            program.set_bounds(own, 0.0, 0.0)
            outcome = program.solve_lp(np.inf, work)
            values.append(limit if outcome is Outcome.CUT_OFF else program.objective * self._unit)
            program.set_bounds(own, 0.0, 1.0)
            go_back()
        return np.array(values)

    def drop_idle(self) -> None:
        """Now and then, right after a solve."""
        if self._clock < self._purged + _DROPPING:
            return
        self._purged, rows = self._clock, self.rows
        is_basic, is_slack = self._program.basic()
        was_basic, was_tight = self._members(self._bases)
        is_basic, is_slack = is_basic | was_basic, is_slack & ~was_tight
        is_whole = (rows.kind == LOAD) & (rows.first[1:] == rows.first[:-1])
        longest = np.where(is_whole, _IDLE_CAPACITY_ROW, _IDLE_ROW)
        is_idle = is_slack[self._first_row :] & (self._clock - self._row_used > longest)
        is_idle &= rows.kind != IMBALANCE
        if is_idle.any():
            self._program.delete_rows(gone := self._first_row + np.flatnonzero(is_idle))
            self._row_serial = np.delete(self._row_serial, gone)
            self.rows, self._row_used = (
                taken(rows, np.flatnonzero(~is_idle)),
                self._row_used[~is_idle],
            )
        is_idle = self._clock - self._column_used > _IDLE_COLUMN
        is_idle &= ~is_basic[self._first_column :]
        if is_idle.any():
            self._program.delete_columns(gone := self._first_column + np.flatnonzero(is_idle))
            self._column_serial = np.delete(self._column_serial, gone)
            kept = np.flatnonzero(~is_idle)
            self.columns, self._is_open = taken(self.columns, kept), self._is_open[kept]
            self._column_used, own = (
                self._column_used[kept],
                np.flatnonzero(self.columns.level != NONE),
            )
            self.column_of[:] = NONE
            self.column_of[self.columns.level[own]] = own


def _new_entries(size: int) -> _Entries:
    return _Entries(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size))


def _packed(major: Integers, minor: Integers, value: Floats, count: int) -> Packed:
    first = np.searchsorted(major, np.arange(count)).astype(np.int32)
    return Packed(len(value), first, minor.astype(np.int32), value)


@kernel
def _find_open(levels: Levels, columns: Columns, box: Box, penalty: Floats, is_open: Flags) -> None:
    for column, level in enumerate(columns.level):
        choice = 0 if level == NONE else levels.choice[level]
        is_open[column] = level == NONE or box[0, choice] <= level <= box[1, choice]
        for arc in columns.arcs[columns.first[column] : columns.first[column + 1]]:
            is_open[column] &= penalty[arc] == 0


@kernel
def _find_prices(rows: Rows, duals: Floats, unit: float, price: Floats) -> None:
    """Whatever the duals are, the prices have the signs and sizes that a bound needs."""
    for row, kind in enumerate(rows.kind):
        own = duals[row] * unit / rows.scale[row]
        if abs(own) < np.inf:
            most = rows.amount[row]
            price[row] = min(max(own, -most), most) if kind == IMBALANCE else max(own, 0.0)


@inline_kernel
def _put(entries: _Entries, count: int, row: int, column: int, value: float) -> int:
    if abs(value) <= _SMALLEST_ENTRY:
        return count
    if count < len(entries.row):
        entries.row[count], entries.column[count] = row, column
        entries.value[count] = min(max(value, -_LARGEST_ENTRY), _LARGEST_ENTRY)
    return count + 1


@kernel
def _find_entries(
    layout: Layout,
    levels: Levels,
    table: Floats,
    rhs: Floats,
    rows: Rows,
    columns: Columns,
    column_of: Integers,
    by_level: Integers,
    marks: Integers,
    last_step: Integers,
    links: Integers,
    lower: Floats,
    entries: _Entries,
) -> int:
    """Row by row. Return how many there are, even if not all found room.

    For new rows, it writes `lower` and gives that to the column `NONE`. For new columns `lower` is
    empty, and the rows of the weights come first, numbered back from 0.
    """
    earlier, column_at, count = links[0], links[1], 0
    marks[:], last_step[:] = NONE, NONE
    for column, journey in enumerate(columns.journey):
        for step in range(columns.first[column], columns.first[column + 1]):
            arc, column_at[step] = layout.row_arcs[layout.arc_row[columns.arcs[step]], 0], column
            earlier[step], last_step[arc] = last_step[arc], step
        if not len(lower):
            choices, level = len(levels.asset), columns.level[column]
            own = journey if level == NONE else levels.choice[level] - choices
            count = _put(entries, count, own - len(marks), column, 1.0)
    for row, kind in enumerate(rows.kind):
        scale, side = 1 / rows.scale[row], 0.0
        if kind == CUT:
            side = rhs[rows.place[row]]
            for column in by_level:
                value = table[rows.place[row], columns.level[column]] * scale
                count = _put(entries, count, row, column, value)
        elif kind == LIMIT:
            side = -rows.amount[row]
        elif kind != IMBALANCE:
            asset = layout.arc_asset[rows.arc[row]]
            side = -min(rows.amount[row], levels.existing[asset])
            low, high = layout.first_choice[asset], layout.first_choice[asset + 1]
            for level in range(levels.first[low], levels.first[high]):
                if column_of[level] != NONE:
                    value = held(levels, level, kind, rows.amount[row] + side) * scale
                    count = _put(entries, count, row, column_of[level], value)
        if len(lower):
            lower[row] = side * scale
            count = _put(entries, count, row, NONE, lower[row])
        if kind == CUT:
            continue
        for journey in rows.members[rows.first[row] : rows.first[row + 1]]:
            marks[journey] = row
        is_whole, previous = rows.first[row] == rows.first[row + 1], NONE
        for is_other in range(1 + (kind == IMBALANCE and rows.other_arc[row] != NONE)):
            arc = rows.other_arc[row] if is_other else rows.arc[row]
            step = last_step[layout.row_arcs[layout.arc_row[arc], 0]]
            while step != NONE:
                column, journey = column_at[step], columns.journey[column_at[step]]
                is_in = (
                    layout.state[journey] == rows.place[row] if is_whole else marks[journey] == row
                )
                if is_in and column != previous:
                    times, is_first = 0, True
                    for own in columns.arcs[columns.first[column] : columns.first[column + 1]]:
                        is_first &= not (is_other and own == rows.arc[row])
                        times += own == rows.arc[row]
                        times += (own == rows.other_arc[row]) * (-1 if kind == IMBALANCE else 1)
                    value = -times * is_first * layout.demand[journey] * scale
                    count, previous = _put(entries, count, row, column, value), column
                step = earlier[step]
    return count
