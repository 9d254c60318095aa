"""The one wrapper of HiGHS. It checks every status and always sets the thread count."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from cnd.engines.core.safe_arithmetic import safe_difference, safe_sum
from cnd.problem.arrays import Flags, Floats, Integers

_LEAST_SECONDS = 1e-3
# Deterministic seconds, as measured once on an AMD EPYC core: for a simplex iteration, for each of
# its rows and columns besides, and for each of those between two callbacks of a MIP.
_ITERATION, _ITERATION_ENTRY, _CALLBACK_ENTRY = 2e-5, 8e-9, 3e-7
_ITERATIONS_A_CALLBACK = 30  # A MIP does not tell its own.
_MOST_ITERATIONS = 2**31 - 1
_STATUSES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_scheduler = threading.local()


class SolverError(RuntimeError):
    """HiGHS refused a call."""


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    STOPPED = auto()
    CUT_OFF = auto()  # An LP's duals have reached the option `objective_bound`.


@dataclass(frozen=True)
class MipAnswer:
    outcome: Outcome
    values: Floats | None
    bound: float


class Packed(NamedTuple):
    """A matrix by rows or by columns, for callers that cannot wait for SciPy to make one."""

    size: int
    first: NDArray[np.int32]  # Without the end of the last.
    position: NDArray[np.int32]
    value: Floats


class Program:
    """A linear or mixed-integer program that can grow, shrink and be solved again."""

    def __init__(self, threads: int = 1, seed: int = 0) -> None:
        self._highs = highspy.Highs()
        self._threads = threads
        self.work = 0.0  # In deterministic seconds.
        self.iterations = 0  # Of the last LP.
        self.set_options(output_flag=False, threads=threads, random_seed=seed)

    @property
    def column_count(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    @property
    def entry_count(self) -> int:
        return int(self._highs.getNumNz())

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def set_options(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"option {name}={value!r}")

    def add_columns(
        self, cost: ArrayLike, upper: ArrayLike, matrix: sparse.sparray | None = None
    ) -> None:
        costs = np.asarray(cost, np.float64)
        count = len(costs)
        entries = sparse.csc_array((self.row_count, count) if matrix is None else matrix)
        bounds = (np.zeros(count), _filled(upper, count))
        _check(self._highs.addCols(count, costs, *bounds, *_packed(entries)), "new columns")

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: sparse.sparray) -> None:
        count = matrix.shape[0]
        bounds = (_filled(lower, count), _filled(upper, count))
        _check(self._highs.addRows(count, *bounds, *_packed(sparse.csr_array(matrix))), "new rows")

    def add_packed_columns(self, cost: Floats, upper: Floats, matrix: Packed) -> None:
        lower = np.zeros(len(cost))
        _check(self._highs.addCols(len(cost), cost, lower, upper, *matrix), "new columns")

    def add_packed_rows(self, lower: Floats, upper: Floats, matrix: Packed) -> None:
        _check(self._highs.addRows(len(lower), lower, upper, *matrix), "new rows")

    def delete_columns(self, columns: ArrayLike) -> None:
        _check(self._highs.deleteCols(*_counted(columns)), "deleting columns")

    def delete_rows(self, rows: ArrayLike) -> None:
        _check(self._highs.deleteRows(*_counted(rows)), "deleting rows")

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count, indices = _counted(columns)
        bounds = (_filled(lower, count), _filled(upper, count))
        _check(self._highs.changeColsBounds(count, indices, *bounds), "new bounds")

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        count, indices = _counted(columns)
        _check(self._highs.changeColsCost(count, indices, _filled(costs, count)), "new costs")

    def set_coefficients(self, rows: Integers, columns: Integers, values: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            _check(self._highs.changeCoeff(*entry), "a new coefficient")

    def make_integer(self, columns: ArrayLike) -> None:
        count, indices = _counted(columns)
        kinds = np.ones(count, np.uint8)
        _check(self._highs.changeColsIntegrality(count, indices, kinds), "integrality")

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def set_basis(self, columns: Flags, rows: Flags) -> None:
        """As `basic` gives it."""
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[columns.view(np.int8)].tolist()
        basis.row_status = _STATUSES[rows.view(np.int8)].tolist()
        basis.valid, basis.alien = True, False
        _check(self._highs.setBasis(basis), "a basis")

    def remember_basis(self) -> Callable[[], None]:
        """Return a function that goes back to it, while the rows and columns are the same."""
        basis = self._highs.getBasis()
        return lambda: _check(self._highs.setBasis(basis), "a basis") if basis.valid else None

    def dual_bound(self) -> float:
        """The Lagrangian value of the last LP's duals: a bound, whatever the solver's tolerances.

        It is the LP's value if that was solved and every column is bounded.
        """
        lp, duals = self._highs.getLp(), self.row_duals()
        if len(duals) != self.row_count:
            return -np.inf
        is_by_column = lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise
        matrix = (sparse.csc_array if is_by_column else sparse.csr_array)(
            (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_),
            shape=(self.row_count, self.column_count),
        )
        sides = np.where(duals > 0, lp.row_lower_, lp.row_upper_)
        duals[np.isinf(sides)] = 0.0
        cost, paid, size = np.array(lp.col_cost_), duals @ matrix, abs(duals) @ abs(matrix)
        reduced = safe_difference(cost + (size - paid) / 2, (size + paid) / 2)
        at = np.where(reduced < 0, lp.col_upper_, lp.col_lower_)
        return safe_sum(duals * np.where(duals != 0, sides, 0.0), reduced * at)

    def basic(self) -> tuple[Flags, Flags]:
        """Which columns, and which rows' slacks, are in the basis."""
        status, members = self._highs.getBasicVariables()
        _check(status, "the basis")
        columns, rows = np.zeros(self.column_count, np.bool_), np.zeros(self.row_count, np.bool_)
        columns[members[members >= 0]] = True
        rows[-1 - members[members < 0]] = True
        return columns, rows

    def _work_of(self, iterations: float, callbacks: int = 0) -> float:
        entries = self.row_count + self.column_count
        per_iteration = _ITERATION + _ITERATION_ENTRY * entries
        return iterations * per_iteration + callbacks * _CALLBACK_ENTRY * entries

    def solve_lp(self, seconds: float, work: float = np.inf) -> Outcome:
        """It stops after these seconds, or after this deterministic time."""
        # An LP's time limit counts from the object's birth.
        limit = self._highs.getRunTime() + max(seconds, _LEAST_SECONDS)
        iterations = int(min(max(work / self._work_of(1), 1), _MOST_ITERATIONS))
        self.set_options(time_limit=limit, simplex_iteration_limit=iterations)
        outcome, done = self._run(), self._highs.getInfo().simplex_iteration_count
        self.work, self.iterations = self.work + self._work_of(done, 1), done
        if outcome == Outcome.STOPPED and self._highs.getRunTime() < limit and done < iterations:
            self._highs.clearSolver()  # A stale basis has led it astray.
            outcome = self._run()
        return outcome

    def solve_mip(
        self,
        seconds: float,
        start: Floats | None = None,
        on_solution: Callable[[Floats], None] | None = None,
        on_progress: Callable[[float], bool] | None = None,
        later_start: Callable[[], Floats | None] | None = None,
    ) -> MipAnswer:
        """`start` gives every column a value. `on_progress` gets the bound, and True stops.

        `later_start` is asked now and then for a solution that was found elsewhere.
        """
        self.set_options(
            time_limit=max(seconds, _LEAST_SECONDS),
            mip_rel_gap=0.0,
            mip_abs_gap=0.0,
            mip_find_analytic_centre=False,
        )
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = start
            _check(self._highs.setSolution(known), "the start")
        failures: list[BaseException] = []

        def guarded(action: Callable[[Any], object]) -> Callable[[Any], None]:
            def call(event: Any) -> None:
                try:
                    action(event)
                except BaseException as failure:  # HiGHS would swallow it.
                    failures.append(failure)

            return call

        def hand_over(event: Any) -> None:
            if later_start is not None and (values := later_start()) is not None:
                event.data_in.setSolution(values)

        def poll(event: Any) -> None:
            self.work += self._work_of(_ITERATIONS_A_CALLBACK, 1)
            wanted = on_progress is not None and on_progress(event.data_out.mip_dual_bound)
            event.interrupt(bool(failures) or wanted)

        if on_solution is not None:
            self._highs.cbMipImprovingSolution.subscribe(
                guarded(lambda event: on_solution(np.array(event.data_out.mip_solution)))
            )
        if later_start is not None:
            self._highs.cbMipUserSolution.subscribe(guarded(hand_over))
        self._highs.cbMipInterrupt.subscribe(guarded(poll))
        try:
            outcome = self._run()
        finally:
            self._highs.clearCallbacks()
        if failures:
            raise failures[0]
        info = self._highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = self.values() if found else None
        if info.mip_node_count < 0:  # Nothing in it was whole, so it was solved as an LP.
            return MipAnswer(outcome, values, self.dual_bound())
        return MipAnswer(outcome, values, info.mip_dual_bound)

    def _run(self) -> Outcome:
        # The first run in a thread fixes its thread count; another count would fail silently.
        if getattr(_scheduler, "threads", self._threads) != self._threads:
            highspy.Highs.resetThreadScheduler(True)
        _scheduler.threads = self._threads
        self._highs.run()
        model_status, kinds = self._highs.getModelStatus(), highspy.HighsModelStatus
        if model_status == kinds.kOptimal:
            return Outcome.OPTIMAL
        if model_status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            return Outcome.INFEASIBLE  # No cost is negative, so nothing is unbounded.
        if model_status == kinds.kObjectiveBound:
            return Outcome.CUT_OFF
        if model_status in (kinds.kModelError, kinds.kLoadError):
            raise SolverError("HiGHS refused the model")
        if model_status == kinds.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        # It ran out of time, or the numbers defeated it.
        return Outcome.STOPPED


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")


def _filled(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(values, count), np.float64)


def _counted(indices: ArrayLike) -> tuple[int, Any]:
    array = np.asarray(indices, np.int32)
    return len(array), array


def _packed(matrix: Any) -> tuple[Any, ...]:
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, matrix.data.astype(np.float64)
