"""A plan within given capacities, for any kind of routing."""

from functools import cached_property

import numpy as np

from cnd.engines.routing.form_router import FormRouter
from cnd.engines.routing.insertion import is_feasible, pack_greedily
from cnd.engines.routing.packing import Packing, PackingData, new_packing, packing_data, paths_of
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Floats


class Planner:
    """One thread's."""

    def __init__(self, form: Form, rng: np.random.Generator) -> None:
        self.form, self._rng = form, rng

    @cached_property
    def router(self) -> FormRouter:
        """Its flows split."""
        return FormRouter(self.form.relaxed(), self._rng)

    @cached_property
    def _packing(self) -> tuple[PackingData, Packing]:
        data = packing_data(self.form)
        return data, new_packing(self.form, data, self._rng)

    def plan_within(self, capacity: Floats, seconds: float = np.inf) -> Plan | None:
        """It buys more where it must. If the LP outlasts the deterministic time, it is greedy."""
        plan = self.router.plan_within(capacity, seconds) if self.form.splits_freely else None
        return plan or self.greedy_plan(capacity)

    def greedy_plan(self, capacity: Floats) -> Plan | None:
        if self.form.failures:
            return None
        data, packing = self._packing
        is_packed = pack_greedily(data, packing, capacity) and is_feasible(packing)
        return Plan.of(self.form, (paths_of(packing.paths),)) if is_packed else None


def full_slopes(form: Form) -> Floats:
    """By asset: what a unit of flow would pay, set-up included, if it were always full."""
    terms = form.assets.terms
    setup = terms.setup_cost / np.maximum(form.most_load, form.trips.demand.min())
    is_due = (terms.existing < form.most_load) & ~terms.must_build
    return (form.slope + setup) * is_due / form.scenario_count
