"""Annealing that moves trips. It serves every kind of routing, but no failures."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cnd.algorithms.lns.operators import repacking
from cnd.algorithms.lns.operators.cooling import CoolingStart, CoolingStarts
from cnd.algorithms.lns.operators.size_moves import is_fine_grained
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import to_beat
from cnd.engines.routing.breakpoints import typical_step
from cnd.engines.routing.insertion import is_feasible, pack_greedily
from cnd.engines.routing.packing import (
    CHARGE,
    LEAST_CHARGE,
    OVERLOAD_PRICE,
    RAMP,
    PackingData,
    new_packing,
    paths_of,
    recount,
)
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Floats

# Seconds for a unit of work, as measured once on an AMD EPYC core.
_WORK_UNIT = 2e-8
_TEMPERATURE = 0.25, 0.01  # From first to last, in typical steps.
_CHARGE = 0.3, 2 * LEAST_CHARGE  # From first to last.
_RAMP, _LAST_RAMP = (0.3, 4.0), 0.01  # In mean demands. The first is drawn from its range.
_ODDS = repacking.Odds(shrink=0.3, close=0.1, grant=0.3, split=0.5, bystanders=4.0, followers=20.0)
# The overload price follows whether each slice ends feasible.
_TIGHTENING, _LOOSENING, _PRICE_RANGE = 1.3, 0.9, (0.1, 1e9)
# With more trips than this for each second of the time limit, a cooling hardly gets going.
_TRIPS_A_SECOND = 80
# A plan this near the best has its flows set right by the LP, in this share of a turn at most.
_NEARLY_BEST, _ROUTING_SHARE = 1.02, 0.25
# Up to so many trips on a network are routed afresh within a plan's sizes, which shakes it well.
_REPACKED_TRIPS = 1_000
_PACKING_HEAT = 0.25
# A cooling that is no hotter than this leaves the sites be. Its scale is so many cheapest trips.
_SITE_HEAT, _TRIP_SCALE = 0.55, 20.0


class PathAnnealer:
    def __init__(self, form: Form, data: PackingData, rng: np.random.Generator) -> None:
        self._form, self._data, self._rng = form, data, rng
        self._packing, self._repacker = (
            new_packing(form, data, rng),
            repacking.new_repacker(form, rng),
        )

    def cool(
        self,
        start: CoolingStart,
        turn: Turn,
        to_beat_cost: Callable[[], float],
        offer: Callable[[Plan | None], object],
    ) -> Plan | None:
        """Return the best plan that it met. Each that beats the given cost is offered at once."""
        form, data, packing, repacker = self._form, self._data, self._packing, self._repacker
        step, demand = self._cost_scale(start), form.trips.demand.mean()
        ramp, price = np.exp(self._rng.uniform(*np.log(_RAMP))) * start.heat, 1.0
        keeps_paths = not form.is_network or len(form.trips) > _REPACKED_TRIPS
        kept = start.plan.routing[0] if start.plan and keeps_paths else None
        if not pack_greedily(data, packing, start.loads, kept):
            return None
        repacker.best_cost[0] = offered = np.inf
        hottest = max(_TEMPERATURE[0] * start.heat, _TEMPERATURE[1])
        for progress, seconds in turn.slices():
            price *= _LOOSENING if is_feasible(packing) else _TIGHTENING
            price = float(np.clip(price, *_PRICE_RANGE))
            packing.terms[OVERLOAD_PRICE] = price * step / demand
            packing.terms[RAMP] = demand * cooled(ramp, _LAST_RAMP, progress)
            packing.terms[CHARGE] = cooled(*_CHARGE, progress)
            recount(data, packing)
            temperature = step * cooled(hottest, _TEMPERATURE[1], progress)
            repacking.repack(
                data, packing, repacker, _ODDS, temperature, int(seconds / _WORK_UNIT) + 1
            )
            if (cost := repacker.best_cost[0] + form.constant) < to_beat(
                min(to_beat_cost(), offered)
            ):
                offer(self._best_plan())
                offered = cost
        return self._best_plan()

    def _cost_scale(self, start: CoolingStart) -> float:
        """A typical step. Sites are far dearer than a change of lane, so there it is a trip."""
        form, data = self._form, self._data
        step = typical_step(form, data.breakpoints, start.loads)
        distance = np.minimum(data.reach[data.source, form.trips.destination], form.trips.price)
        trip = _TRIP_SCALE * float(np.mean(form.trips.demand * distance))
        return step if form.is_network or start.heat > _SITE_HEAT else min(step, trip or step)

    def _best_plan(self) -> Plan | None:
        if self._repacker.best_cost[0] == np.inf:
            return None
        return Plan.of(self._form, (paths_of(self._repacker.best),))


class Packer:
    """Finds whole paths for sizes that were chosen with flows that split."""

    def __init__(self, search: Search, rng: np.random.Generator) -> None:
        self._search, self._rng = search, rng

    @cached_property
    def _annealer(self) -> PathAnnealer:
        return PathAnnealer(self._search.form, self._search.packing_data, self._rng)

    def pack(self, loads: Floats, turn: Turn) -> None:
        incumbent = self._search.incumbent
        self._annealer.cool(
            CoolingStart(loads, _PACKING_HEAT), turn, lambda: incumbent.cost, incumbent.offer
        )


class PathAnnealing(Operator):
    name = "path annealing"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._annealer = PathAnnealer(self.form, search.packing_data, rng)
        self._starts = CoolingStarts(search, rng)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        has_choice = len(form.assets.buyers) > 0 or not form.splits_freely
        return settings.annealing and has_choice and not form.failures

    @staticmethod
    def share(search: Search) -> float:
        form = search.form
        if not form.splits_freely:
            return 2.0 if form.is_network else 0.7
        return min(
            _TRIPS_A_SECOND * search.limit / len(form.trips),
            0.3 if form.is_one_product or not form.is_network or is_fine_grained(form) else 1.0,
        )

    def run(self, turn: Turn) -> None:
        incumbent = self.incumbent
        plan = self._annealer.cool(
            self._starts.draw(), turn, lambda: incumbent.cost, incumbent.offer
        )
        self._starts.report(plan)
        if plan and self.form.splits_freely and plan.cost <= _NEARLY_BEST * incumbent.cost:
            capacity = self.form.assets.capacity_for(plan.loads)
            incumbent.offer(self.planner.plan_within(capacity, _ROUTING_SHARE * turn.seconds))
