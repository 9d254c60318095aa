"""Annealing that moves the assets' sizes, with the routing LP of one state to cost each move."""

import numpy as np

from cnd.algorithms.lns.operators import resizing
from cnd.algorithms.lns.operators.cooling import CoolingStart, CoolingStarts
from cnd.algorithms.lns.operators.core import core_arcs
from cnd.algorithms.lns.operators.path_annealing import Packer
from cnd.algorithms.lns.operators.size_moves import (
    capacity_of,
    dearest_rates,
    has_steps,
    is_fine_grained,
    new_sizes,
)
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import to_beat
from cnd.engines.routing.breakpoints import breakpoints_of, typical_step
from cnd.engines.routing.planner import Planner
from cnd.engines.routing.state_lp import WORK_UNIT, RoutingSpace, StateLP
from cnd.normal_form.form import Form, Plan
from cnd.problem.arrays import Integers

# From first to last: the temperature in typical steps, and the price of overload, in what the
# asset's dearest capacity costs.
_TEMPERATURE, _PRICE = (0.12, 0.03), (5.0, 30.0)
# Lean flows show which steps are idle, so every unit pays this share of its assets' slopes.
_CHARGE = 0.01
# With more buyers, one LP takes as long as a whole cooling may.
_MOST_BUYERS = 2_000
# A form with more arcs than this is annealed on its core, of this width.
_MOST_ARCS, _CORE_WIDTH = 2_500, 5
# With more trips than this for each second of the time limit, it makes too few moves.
_TRIPS_A_SECOND = 40
_FINE_CLAIM = 2.0  # Its claim is so many times larger where the demand is fine-grained.


class SizeAnnealing(Operator):
    name, longest_turn = "size annealing", 0.12  # One long cooling beats several short ones.

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._starts, self._arcs = CoolingStarts(search, rng), np.zeros(0, np.int64)
        self._packer = Packer(search, rng)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        is_small = len(form.assets.buyers) <= _MOST_BUYERS and len(form.states) == 1
        return settings.annealing and is_small and has_steps(form)

    @staticmethod
    def share(search: Search) -> float:
        form = search.form
        if form.is_one_product or not form.is_network:
            return 0.2
        claim = min(_TRIPS_A_SECOND * search.limit / len(form.trips), 1.5)
        return _FINE_CLAIM * claim if is_fine_grained(form) else claim

    def run(self, turn: Turn) -> None:
        """Under whole routing, half of the time goes to packing the paths into the sizes."""
        arcs = np.arange(len(self.form.arcs))
        if len(arcs) > _MOST_ARCS:
            arcs = arcs[core_arcs(self.search, _CORE_WIDTH, self.rng)]
        if not np.array_equal(arcs, self._arcs):
            self._build(arcs)
        if self.form.splits_freely:
            self._starts.report(self._cool(self._starts.draw(), turn))
            return
        turn.seconds /= 2
        split = self._cool(self._starts.draw(), turn)
        turn.seconds *= 2
        if split:
            self._packer.pack(split.loads, turn)

    def _build(self, arcs: Integers) -> None:
        self._arcs, self._assets = arcs, np.unique(self.form.arc_asset[arcs])
        self._core = form = self.form.relaxed().with_arcs(arcs)
        space, sizes = RoutingSpace(form, self.rng), new_sizes(form, breakpoints_of(form), self.rng)
        self._lp, self._rates = StateLP(space, form.states[0]), dearest_rates(form)
        demand = self._lp.lp.demands.demand
        self._resizer = resizing.new_resizer(
            form, sizes, space.new_basis(demand), space.new_basis(demand)
        )

    def _cool(self, start: CoolingStart, turn: Turn) -> Plan | None:
        """Return the best plan that it met, whose flows split."""
        form, lp, resizer, loads = self._core, self._lp, self._resizer, start.loads[self._assets]
        step, first_price = (
            typical_step(form, resizer.sizes.breakpoints, loads),
            _PRICE[0] / start.heat,
        )
        resizing.start_from(resizer, loads, start.plan is not None)
        lp.lp.basis.dual[:] = 0.0
        lp.set_surcharge(_CHARGE * form.slope)
        lp.set_price(first_price * self._rates)
        if not len(resizer.rows) or not lp.set_capacity(capacity_of(form, resizer.sizes)):
            return None
        hottest, offered = max(_TEMPERATURE[0] * start.heat, _TEMPERATURE[1]), np.inf
        for progress, seconds in turn.slices():
            lp.set_price(cooled(first_price, _PRICE[1], progress) * self._rates)
            temperature = step * cooled(hottest, _TEMPERATURE[1], progress)
            lp.lp.last_work[0] = (lp.work + max(turn.left, seconds)) / WORK_UNIT
            resizing.resize(lp.lp, resizer, temperature, int(seconds / WORK_UNIT) + 1)
            cost = resizer.scalars[resizing.BEST] + form.constant
            if self.form.splits_freely and cost < to_beat(min(self.incumbent.cost, offered)):
                self.incumbent.offer(self._best_plan())
                offered = cost
        return self._best_plan()

    def _best_plan(self) -> Plan | None:
        if self._resizer.scalars[resizing.BEST] == np.inf:
            return None
        paths = self._lp.paths(self._resizer.best).renumbered(arcs=self._arcs)
        return Plan.of(self.form, (paths,))
