"""HiGHS on a part of the form: the trips that use some assets near each other, on the core's arcs.

The other trips keep their paths. The part grows while HiGHS finishes it in time, until it has all
trips, and then the core widens.
"""

from dataclasses import replace

import numpy as np

from cnd.algorithms.lns.operators.core import core_arcs
from cnd.algorithms.lns.operators.nearness import Nearness
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.bound_guard import MODEL_COST
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.core.safe_arithmetic import unit_for
from cnd.engines.mip.flow_columns import FormScope, TooLarge
from cnd.engines.mip.flow_cuts import ForcingRows
from cnd.engines.mip.model import FormModel
from cnd.engines.mip.values import values_of
from cnd.engines.mip.whole_mip import plan_of
from cnd.engines.routing.planner import Planner, full_slopes
from cnd.normal_form.form import NO_LINK, Form, Plan
from cnd.normal_form.paths import Routing
from cnd.problem.arrays import Flags, Floats, Integers

_FIRST_TRIPS, _FEWEST_TRIPS = 40.0, 2.0
_GROWTH, _SHRINKAGE = 1.25, 0.8
_FIRST_WIDTH = 2.0
_MOST_COLUMNS = 30_000
# A part gets this share of the time limit, and at least so many seconds.
_PART_SHARE, _LEAST_SECONDS = 0.04, 0.3
_SOURCE_LENGTH = 10.0
_BY_ASSETS = 0.7  # The chance that trips are chosen by their assets, and not by their ends.
_FEW_ORIGINS = 8
_BUILDING_WORK = 0.01  # Deterministic seconds for a model, besides its solve.


class RestrictedMip(Operator):
    name = "restricted MIP"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._trips, self._width = _FIRST_TRIPS, _FIRST_WIDTH
        self._nearness = Nearness(self.form, rng)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        return settings.recombination and (len(form.assets.buyers) > 0 or not form.splits_freely)

    @staticmethod
    def share(search: Search) -> float:
        """It is at its best where the trips have few origins, as its flows are then few."""
        if not search.incumbent.best:
            return 0.0
        origins = len(np.unique(search.form.trips.origin)) * len(search.form.states)
        return 1.5 if origins <= _FEW_ORIGINS else 0.05

    def run(self, turn: Turn) -> None:
        is_core = core_arcs(self.search, int(self._width), self.rng)
        while not turn.is_over and (best := self.incumbent.best):
            trips = self._related_trips(best)
            seconds = max(_PART_SHARE * self.search.limit, _LEAST_SECONDS)
            is_finished = self._solve(
                best, trips, is_core, Turn(seconds, turn.context, turn.heeds_clock), turn
            )
            if is_finished and len(trips) == len(self.form.trips):
                self._width *= _GROWTH**2
                self.is_done = bool(is_core.all())
                return
            self._trips *= _GROWTH if is_finished else _SHRINKAGE
            self._trips = min(max(self._trips, _FEWEST_TRIPS), len(self.form.trips))

    def _related_trips(self, best: Plan) -> Integers:
        """Those whose last bought asset, or else whose end, is nearest to a random trip's end."""
        form, rng, paths = self.form, self.rng, best.routing[0]
        cost = form.unit_cost.min(axis=0) * form.trips.weight.mean()
        length = np.where(cost < np.inf, cost + full_slopes(form)[form.arc_asset], np.inf)
        length = length + 1e-9 * length[length < np.inf].mean() + 1e-300
        # An arc from a common source says nothing about what is near.
        is_origin = np.isin(form.arcs.tail, form.trips.origin)
        length[is_origin & ((form.arcs.link == NO_LINK) | form.is_one_product)] *= _SOURCE_LENGTH
        distance = self._nearness.from_one_of(form.trips.destination, length)
        key = distance[form.trips.destination]
        steps = np.flatnonzero(form.assets.option_count[form.arc_asset[paths.arcs]])
        if rng.random() < _BY_ASSETS:
            key[paths.trip[paths.path_of_step[steps]]] = distance[form.arcs.head[paths.arcs[steps]]]
        return np.sort(np.argsort(key, kind="stable")[: int(self._trips)])

    def _solve(self, best: Plan, trips: Integers, is_core: Flags, own: Turn, turn: Turn) -> bool:
        """Tell whether HiGHS finished."""
        is_usable = is_core.copy()
        is_free = [np.isin(paths.trip, trips) for paths in best.routing]
        for paths, chosen in zip(best.routing, is_free, strict=True):
            is_usable[paths.take(chosen).arcs] = True
        fixed = tuple(
            paths.take(~chosen) for paths, chosen in zip(best.routing, is_free, strict=True)
        )
        is_finished = solve_part(self, FormScope(trips, is_usable), own, fixed)
        turn.work += own.work
        return is_finished


def solve_part(
    operator: Operator, scope: FormScope, turn: Turn, fixed: Routing | None = None
) -> bool:
    """Offer what HiGHS finds, and tell whether it finished. With `fixed`, it has a start."""
    incumbent, turn.work = operator.incumbent, turn.work + _BUILDING_WORK
    try:
        model = FormModel(operator.form, replace(scope, most_columns=_MOST_COLUMNS), fixed=fixed)
    except TooLarge:
        return False
    program, cost, before = (
        Program(1, int(operator.rng.integers(2**30))),
        incumbent.known_cost,
        turn.work,
    )
    model.write(program, cost, unit_for(cost, *MODEL_COST))
    forcing = ForcingRows(model)
    forcing.add(program, forcing.is_last_lane)
    program.set_options(mip_allow_restart=False, mip_pscost_minreliable=2)

    def is_over(_bound: float) -> bool:
        turn.work = before + program.work
        return turn.is_over

    def offer(values: Floats) -> None:
        incumbent.offer(plan_of(model, values, operator.planner, turn.seconds))

    seconds, _ = turn.solver_limits
    start = values_of(model, incumbent.best) if fixed and incumbent.best else None
    return program.solve_mip(seconds, start, offer, is_over).outcome == Outcome.OPTIMAL
