"""Tabu search on simplex pivots, which `slt` and `cpt` share."""

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.pivot_moves import (
    NO_MOVE,
    Pool,
    choose_move,
    generate_path,
    make_move,
    new_pool,
)
from cnd.engines.core.context import Parameters, to_beat
from cnd.engines.core.draws import below, weighted_order
from cnd.engines.core.greedy import fixed_cost_per_unit
from cnd.engines.core.jit import kernel
from cnd.engines.core.shortest_paths import admit_arcs
from cnd.engines.routing.designs import Design, Evaluator, cheapest, slopes_at
from cnd.engines.routing.first_design import first_design
from cnd.engines.routing.path_basis import basic_slots
from cnd.engines.routing.simplex import Simplex, reprice, true_cost
from cnd.problem.arrays import Flags, Floats

_MOST_MIX = 2  # A generation draws its mix from 0 up to this factor of the setting.
_DRAINING_ROUNDS = 3  # Generations of paths for which a diversification keeps its arcs closed.
# A diversification closes more arcs after one that led to a new best, and fewer after any other.
_BOLDER, _MEEKER, _BOLDEST = 1.5, 0.8, 8.0
_CHANCE_OF_A_SURGE = 0.2  # That a search whose boldness is spent tries it again.
# In a bold one, so many mean demands share an empty arc's cost, and a closed arc is so much dearer.
_DEMANDS_ON_A_NEW_ARC, _SHUNNING = 3, 100
_WIDER_SCAN = 4  # Times `scanned`.
_PIVOTS_A_FAILURE = 100  # Limits the pivots between two looks at the clock.


class PivotSettings(Parameters):
    tenure: int = Field(7, ge=1)  # The least; each tabu lasts up to twice as long.
    pool_depth: int = Field(3, ge=2)  # Non-basic paths kept for each commodity.
    scanned: int = Field(10, ge=1)  # Commodities whose paths one move compares.
    failures: int = Field(2, ge=1)  # Pivots without a new local best, before paths are generated.
    generations: int = Field(1, ge=1)  # Fruitless ones, before the search diversifies.
    closed_arcs: int = Field(4, ge=1)  # The most that a diversification closes, at first.
    mix: float = Field(0.9, ge=0)


class PivotSearch:
    def __init__(
        self, evaluator: Evaluator, settings: PivotSettings, rng: np.random.Generator
    ) -> None:
        self.evaluator, self._settings, self._rng = evaluator, settings, rng
        self._simplex = evaluator.simplex
        self._pool = new_pool(self._simplex.basis, settings.pool_depth)
        # The long-term memory: how long each arc has been in use since it was last closed.
        self._usage = np.zeros(evaluator.instance.arc_count)
        self._boldness = 1.0
        self.best = first_design(evaluator)
        self._charge(np.zeros(len(self._usage)))

    def adopt(self, design: Design) -> None:
        """Go on from a basis of another design."""
        self.evaluator.route(design.is_open)
        self._pool.size[:] = 0
        self._charge(np.zeros(len(self._usage)))

    def descend(self) -> Design:
        """Pivot and generate paths until that stops paying, and return the best design met."""
        context, settings = self.evaluator.context, self._settings
        best, fruitless = self.evaluator.try_present_flow(), 0
        while fruitless < settings.generations and not context.finished():
            _generate_paths(
                self._simplex, self._pool, settings.mix * self._rng.uniform(0, _MOST_MIX)
            )
            fruitless += 1
            arguments = settings.scanned, settings.failures, settings.tenure
            while (
                _pivot_on(self._simplex, self._pool, to_beat(best.cost), *arguments)
                and not context.finished()
            ):
                best, fruitless = self.evaluator.try_present_flow(), 0
        self._usage += best.is_open
        factor = _BOLDER if best.beats(self.best) else _MEEKER
        self._boldness = min(max(self._boldness * factor, 1), _BOLDEST)
        if self._boldness == 1 and self._rng.random() < _CHANCE_OF_A_SURGE:
            self._boldness = self._rng.uniform(1, _BOLDEST)
        self.best = cheapest(self.best, best)
        return best

    def diversify(self) -> None:
        """Close some much used arcs for a few generations.

        While that keeps paying it closes more, and pivots on to an optimal routing that shuns them.
        """
        load = self.evaluator.loads
        is_used, is_closed = load > self._simplex.empty, np.zeros(len(load), np.bool_)
        # Of arcs long in use, those that carry least for their cost are the likeliest mistakes.
        weight = (1 + self._usage) * fixed_cost_per_unit(self.evaluator.instance, load) ** 2
        count = int(self._boldness * self._rng.integers(1, self._settings.closed_arcs + 1))
        is_closed[weighted_order(weight * is_used, self._rng)[:count]] = True
        self._usage[is_closed] = 0
        if self._boldness > 1:
            self._reroute(is_used & ~is_closed, is_closed)
        else:
            self._charge(np.where(is_closed, np.inf, 0.0))
            for _ in range(_DRAINING_ROUNDS):
                _drain(self._simplex, self._pool, self._settings.mix, self._settings.tenure)
        self._charge(np.zeros(len(load)))

    def _reroute(self, is_kept: Flags, is_closed: Flags) -> None:
        """Pivot to an optimal routing. As in a new path's length, each arc costs a part of f."""
        instance, mix = self.evaluator.instance, self._settings.mix * self._rng.random()
        slope = slopes_at(instance, _DEMANDS_ON_A_NEW_ARC * instance.demand.mean())
        slope = np.where(is_kept, mix * fixed_cost_per_unit(instance, self.evaluator.loads), slope)
        steered = self.evaluator.steer(slope * np.where(is_closed, _SHUNNING, 1))
        self.evaluator.route(steered.is_open)
        self._pool.size[:] = 0

    def _charge(self, surcharge: Floats) -> None:
        self._simplex.surcharge[:] = surcharge
        admit_arcs(self._simplex.network, self._simplex.tree, surcharge)
        reprice(self._simplex)


@kernel
def _generate_paths(simplex: Simplex, pool: Pool, mix: float) -> None:
    for commodity in range(len(simplex.basis.demand)):
        generate_path(simplex, pool, commodity, mix)


@kernel
def _pivot_on(
    simplex: Simplex, pool: Pool, goal: float, scanned: int, failures: int, tenure: int
) -> bool:
    """Pivot until the cost is below `goal` and about to rise, or `failures` have failed.

    The pivots of one call are few, so that the caller can look at the clock.
    """
    commodities, stream = len(simplex.basis.demand), simplex.direction.stream
    cost = true_cost(simplex)
    for _ in range(_PIVOTS_A_FAILURE * failures):
        first, count = below(stream, commodities), min(scanned, commodities)
        move, value = choose_move(simplex, pool, first, count, goal - cost)
        if value >= 0 and count < commodities:  # Before going uphill, look further.
            move, value = choose_move(
                simplex, pool, first + count, min(_WIDER_SCAN * count, commodities), goal - cost
            )
        failures -= value >= 0
        if move == NO_MOVE or failures < 0 or (cost < goal and value > 0):
            break
        make_move(simplex, pool, move, tenure + below(stream, tenure + 1))
        cost += value
    return true_cost(simplex) < goal


@kernel
def _drain(simplex: Simplex, pool: Pool, mix: float, tenure: int) -> None:
    """Give each commodity on a closed arc a new path, and take its pivots that go downhill."""
    for slot in range(basic_slots(simplex.basis)):
        if slot < basic_slots(simplex.basis) and _is_closed(simplex, slot):
            commodity = simplex.basis.path_owner[slot]
            generate_path(simplex, pool, commodity, mix)
            for _ in range(pool.depth):
                move, value = choose_move(simplex, pool, commodity, 1, -np.inf)
                if value > 0:
                    break
                make_move(simplex, pool, move, tenure)


@kernel
def _is_closed(simplex: Simplex, slot: int) -> bool:
    is_closed = False
    for row in simplex.basis.path_rows[slot, : simplex.basis.path_size[slot]]:
        is_closed |= row < len(simplex.surcharge) and simplex.surcharge[row] == np.inf
    return is_closed
