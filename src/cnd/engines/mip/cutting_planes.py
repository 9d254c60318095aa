"""The LP of a form, raised by rounds of cuts. Its bound is its duals', and so always holds."""

import sys
from collections.abc import Callable, Collection
from itertools import compress

import numpy as np

from cnd.engines.core.bound_guard import MODEL_COST
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.core.safe_arithmetic import safe_sum, unit_for
from cnd.engines.lp.cut_ages import CutAges
from cnd.engines.mip.flow_columns import FormScope
from cnd.engines.mip.flow_cuts import ForcingRows, residual_cuts
from cnd.engines.mip.metric_cuts import MetricSeparator
from cnd.engines.mip.model import FormModel
from cnd.engines.mip.rounding import Inequality, add_inequalities
from cnd.engines.mip.set_cuts import MOST_NODES, SetSeparator
from cnd.engines.mip.values import relaxed_capacity
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats

FAMILIES = ("cutset", "multicut", "residual")
_CUTS_A_ROUND, _FORCING_ROWS_A_ROUND = 150, 20_000
_LEAST_EFFICACY = 1e-3
_IDLE_ROUNDS, _ROUNDS_BETWEEN_LPS = 3, 4
# A round has stalled if it raises the bound by a smaller share.
_LEAST_RISE = 1e-4
# Deterministic seconds for a round of separation, for each node and arc.
_SEPARATION_WORK = 3e-4


def master_scope(form: Form, most_columns: float) -> FormScope:
    """The states with a failure are left to metric cuts, and so are the others if flow is free."""
    is_free = not form.unit_cost[form.unit_cost < np.inf].any()
    is_free &= bool(form.failures) and bool((form.trips.price == np.inf).all())
    return FormScope(cases=np.arange(0 if is_free else 1), most_columns=most_columns)


class FormCuttingPlanes:
    def __init__(
        self,
        form: Form,
        known_cost: float,
        rng: np.random.Generator,
        most_columns: float,
        families: Collection[str] = FAMILIES,
        is_over: Callable[[], bool] = lambda: False,
    ) -> None:
        """`is_over` cuts a search for cuts short. Raises `TooLarge`."""
        self.model = model = FormModel(
            form.relaxed(), master_scope(form, most_columns), is_whole=False
        )
        self._program, self._unit = Program(), unit_for(known_cost - form.constant, *MODEL_COST)
        model.write(self._program, known_cost, self._unit)
        self._families, self._rng, self._ages = families, rng, CutAges(self._program, _IDLE_ROUNDS)
        self._forcing, self._metric = ForcingRows(model), MetricSeparator(model, rng, is_over)
        # HiGHS finds the cuts of one product itself, and sets of nodes say little about depots.
        has_sets = form.node_count <= MOST_NODES and form.is_network and not form.is_one_product
        self._sets = SetSeparator(model, families, rng) if has_sets else None
        self._rows: list[Inequality | int] = []  # After the model's: a cut, or a forcing row.
        self._separated = 0.0
        self.bound, self.rounds, self.stalled = -np.inf, 0, 0
        self.values: Floats | None = None  # Of the last LP that was solved.

    @property
    def work(self) -> float:
        return self._program.work + self._metric.work + self._separated

    @property
    def work_of_a_round(self) -> float:
        """Of the LP alone."""
        return self._program.work / max(self.rounds, 1)

    @property
    def cuts(self) -> list[Inequality]:
        return [row for row in self._rows if isinstance(row, Inequality)]

    @property
    def forcing_rows(self) -> list[int]:
        return [row for row in self._rows if isinstance(row, int)]

    def run_round(self, seconds: float, work: float = np.inf) -> None:
        """If the LP is not solved in time, the next round goes on with it."""
        program, before = self._program, self.bound
        outcome = program.solve_lp(seconds, work)
        bound = safe_sum(self.model.form.constant, self._unit * program.dual_bound())
        self.bound = max(before, bound)
        if outcome != Outcome.OPTIMAL:
            self.stalled += not bound > before
            return
        self.stalled = 0 if bound > before * (1 + _LEAST_RISE) else self.stalled + 1
        self.values = values = program.values()
        self.rounds += 1
        stays = self._ages.drop_idle()
        self._rows = list(compress(self._rows, stays[len(stays) - len(self._rows) :]))
        violation = self._forcing.violations(values)
        forced = np.argsort(-violation)[:_FORCING_ROWS_A_ROUND]
        self._forcing.add(program, forced := forced[violation[forced] > _LEAST_EFFICACY])
        add_inequalities(self.model, program, cuts := self._separate(values))
        self._ages.note_cuts(len(forced) + len(cuts))
        self._rows += [*forced.tolist(), *cuts]
        if not (len(forced) or cuts or self._sets):  # Only the search for sets is random.
            self.stalled = sys.maxsize

    def _separate(self, values: Floats) -> list[Inequality]:
        """The most efficacious."""
        model, form = self.model, self.model.form
        cuts: list[Inequality] = []
        if self._sets and len(model.options):
            cuts += self._sets.separate(values, _CUTS_A_ROUND)
            self._separated += _SEPARATION_WORK * (form.node_count + len(form.arcs))
        # The LPs of the failures are slow while whole cutsets still lack capacity.
        if not self._sets or self.stalled or self.rounds % _ROUNDS_BETWEEN_LPS == 0:
            cuts += self._metric.separate(relaxed_capacity(model, values), values)
        if "residual" in self._families:
            cuts += residual_cuts(model, values, self._rng)
        distinct = {cut.columns.tobytes() + cut.weights.tobytes(): cut for cut in cuts}.values()
        scored = sorted(((cut.efficacy(values), cut) for cut in distinct), key=lambda one: -one[0])
        return [cut for efficacy, cut in scored[:_CUTS_A_ROUND] if efficacy > _LEAST_EFFICACY]
