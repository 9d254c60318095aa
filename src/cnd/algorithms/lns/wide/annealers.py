"""The two annealings of the wider model, each as one cooling from a given plan."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cnd.algorithms.lns.diving import Steps
from cnd.algorithms.lns.wide import repacking, resizing
from cnd.engines.core.context import SearchContext, to_beat
from cnd.engines.wide import elastic
from cnd.engines.wide.insertion import pack_greedily
from cnd.engines.wide.ladders import Ladders, typical_step
from cnd.engines.wide.layout import Layout
from cnd.engines.wide.packing import (
    CHARGE,
    LEAST_CHARGE,
    OVERLOAD_PRICE,
    OVERLOADED,
    RAMP,
    Site,
    flows_of,
    new_packing,
    recount,
)
from cnd.problem.arrays import Floats
from cnd.problem.problem import Purchase
from cnd.problem.solution import Solution

# A cooling has at least so many slices, of at most so many deterministic seconds.
_LEAST_SLICES, _LONGEST_SLICE = 30, 0.05


@dataclass(frozen=True)
class Cooling:
    seconds: float  # Deterministic ones.
    heat: float  # 1 starts as hot as is useful from nothing.
    context: SearchContext
    starts_feasible: bool
    heeds_clock: bool  # It hurries, where the machine is too slow to end in time.

    @property
    def slices(self) -> int:
        return max(_LEAST_SLICES, int(self.seconds / _LONGEST_SLICE))

    def work(self, unit: float) -> int:
        """Of one slice, in units that take so many seconds."""
        return int(self.seconds / self.slices / unit) + 1

    def temperature(self, hottest: float, last: float, progress: float) -> float:
        return _between(max(hottest * self.heat, last), last, progress)

    def progress(self) -> Iterator[float]:
        """From 0 to 1, once for each slice."""
        left, done = self.context.remaining(), 0.0
        for turn in range(self.slices):
            done = turn / (self.slices - 1)
            if self.heeds_clock and left:
                done = max(done, 1 - self.context.remaining() / left)
            yield done


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)


def _cost_scale(layout: Layout, ladders: Ladders, loads: Floats) -> float:
    """A typical step; or, if nothing is bought, what a commodity pays on a link."""
    return typical_step(ladders, loads, layout.unit_cost.mean() * layout.demand.mean())


class PathAnnealer:
    """Moves commodities. It serves every kind of routing."""

    # Seconds for a unit of work, as measured once on an AMD EPYC core.
    _UNIT = 2e-8
    _TEMPERATURE = 0.25, 0.01  # From first to last, in typical steps.
    _CHARGE = 0.3, 2 * LEAST_CHARGE  # From first to last.
    _RAMP, _LAST_RAMP = (0.3, 4.0), 0.01  # In mean demands. The first is drawn from its range.
    _ODDS = repacking.Odds(
        shrink=0.3, close=0.1, grant=0.3, split=0.5, bystanders=4.0, followers=20.0
    )
    # The overload price follows whether each slice ends feasible.
    _TIGHTENING, _LOOSENING, _PRICE_RANGE = 1.3, 0.9, (0.1, 1e9)

    def __init__(self, layout: Layout, site: Site, rng: np.random.Generator) -> None:
        self._layout, self._site, self._rng = layout, site, rng
        self._packing = new_packing(layout, site, rng)
        self._repacker = repacking.new_repacker(layout, rng)

    def cool(self, loads: Floats, cooling: Cooling) -> Steps[Solution | None]:
        layout, site, packing, repacker = self._layout, self._site, self._packing, self._repacker
        step, demand = _cost_scale(layout, site.ladders, loads), layout.demand.mean()
        ramp, price = np.exp(self._rng.uniform(*np.log(self._RAMP))), 1.0
        if not pack_greedily(site, packing, loads, may_overload=True):
            return None
        repacker.best_cost[0] = np.inf
        for progress in cooling.progress():
            price *= self._TIGHTENING if packing.totals[OVERLOADED] else self._LOOSENING
            price = float(np.clip(price, *self._PRICE_RANGE))
            packing.terms[OVERLOAD_PRICE] = price * step / demand
            packing.terms[RAMP] = demand * _between(ramp * cooling.heat, self._LAST_RAMP, progress)
            packing.terms[CHARGE] = _between(*self._CHARGE, progress)
            recount(site, packing)
            temperature = step * cooling.temperature(*self._TEMPERATURE, progress)
            repacking.repack(
                site, packing, repacker, self._ODDS, temperature, cooling.work(self._UNIT)
            )
            is_best = repacker.best_cost[0] + layout.sunk_cost < to_beat(
                cooling.context.upper_bound
            )
            if is_best and (plan := self._best_plan()):
                cooling.context.offer(plan)
            yield
        return self._best_plan()

    def _best_plan(self) -> Solution | None:
        if self._repacker.best_cost[0] == np.inf:
            return None
        return self._layout.restore(flows_of(self._layout, self._repacker.best))


class SizeAnnealer:
    """Moves the links' sizes. Its flows split."""

    _UNIT = 7e-9
    # From first to last: the temperature in typical steps, and the price of overload, in what the
    # link's dearest capacity costs.
    _TEMPERATURE, _PRICE = (0.12, 0.03), (5.0, 30.0)
    _ODDS = resizing.Odds(more=0.7, close=0.05, leap=0.3, branch=0.3)
    # Lean flows show which steps are idle, so every unit pays this share of its links' slopes.
    _CHARGE = 0.01
    # On more arcs, one LP takes as long as a whole cooling may.
    _MOST_ARCS = 2_000

    def __init__(self, layout: Layout, ladders: Ladders, rng: np.random.Generator) -> None:
        self._layout, self._ladders = layout, ladders
        self._elastic = elastic.new_elastic(layout, self._CHARGE * layout.slope, rng)
        self._resizer = resizing.new_resizer(
            layout, ladders, self._elastic, self._CHARGE * layout.slope
        )
        self._rate = _dearest_rates(layout)[self._elastic.link]

    @staticmethod
    def serves(layout: Layout) -> bool:
        kinds = {offer.purchase for offer in layout.offers if offer.useful}
        is_small = len(layout.arc_link) <= SizeAnnealer._MOST_ARCS
        return (
            is_small
            and bool(kinds)
            and Purchase.ANY_AMOUNT not in kinds
            and layout.flow_limit is None
        )

    def cool(self, loads: Floats, cooling: Cooling) -> Steps[Solution | None]:
        layout, lp, resizer, context = self._layout, self._elastic, self._resizer, cooling.context
        step = _cost_scale(layout, self._ladders, loads)
        first_price = self._PRICE[0] / cooling.heat
        lp.price[:] = first_price * self._rate
        resizing.start_from(lp, resizer, loads, cooling.starts_feasible)
        for progress in cooling.progress():
            lp.price[:] = _between(first_price, self._PRICE[1], progress) * self._rate
            temperature = step * cooling.temperature(*self._TEMPERATURE, progress)
            resizing.resize(lp, resizer, self._ODDS, temperature, cooling.work(self._UNIT))
            is_best = resizer.scalars[resizing.BEST] + layout.sunk_cost < to_beat(
                context.upper_bound
            )
            if is_best and (plan := self._best_plan()):
                context.offer(plan)
            yield
        return self._best_plan()

    def _best_plan(self) -> Solution | None:
        if self._resizer.scalars[resizing.BEST] == np.inf:
            return None
        return self._layout.restore(
            elastic.elastic_flows(self._layout, self._elastic, self._resizer.best)
        )


# A link that can buy nothing is overloaded at this many times the rate of the dearest that can.
_FULL_LINK = 5


def _dearest_rates(layout: Layout) -> Floats:
    """By link: what a unit of capacity costs at worst, and never quite nothing."""
    rates = np.array(
        [
            max(
                (
                    (one.cost + offer.setup_cost) / min(one.capacity, layout.total)
                    for one in offer.useful
                ),
                default=0.0,
            )
            for offer in layout.offers
        ]
    )
    return np.where(rates > 0, rates, _FULL_LINK * (rates.max() + layout.unit_cost.max()) or 1.0)
