"""Tabu search on cycle moves, which `cyt`, `prl`, `mpt` and `mip` share."""

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.cycles import Cycle, Traffic, cheapest_cycle, flips
from cnd.engines.core.context import Parameters, to_beat
from cnd.engines.core.draws import weighted_order
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.engines.routing.first_design import first_design
from cnd.engines.routing.repair import repaired
from cnd.engines.routing.simplex import solution_of
from cnd.problem.arrays import Flags, Floats

_LONGEST_TABU = 3  # In tenures.
# While moves find new bests, each may take more negative cycles before the routing LP is solved.
_MOST_CYCLES = 8
_RESIDUE = 1e-6  # A load below this share of a cycle's amount is what rounding left of it.


class CycleSettings(Parameters):
    tenure: int = Field(2, ge=1)  # The least; each tabu lasts up to three times as long.
    candidates: float = Field(0.5, gt=0, le=1)  # The share of closed arcs that a move may open.
    amounts: int = Field(3, ge=1)  # How many distinct arc flows a move tries.
    intensify_within: float = Field(0.09, ge=0)
    patience: int = Field(25, ge=1)  # Moves without a new best, before returning to it.


class CycleSearch:
    def __init__(
        self,
        evaluator: Evaluator,
        settings: CycleSettings,
        rng: np.random.Generator,
        start: Design | None = None,
    ) -> None:
        self.evaluator, self._settings, self._rng = evaluator, settings, rng
        instance = self._instance = evaluator.instance
        # The residual graph joins all commodities, so it takes their mean cost.
        self._unit_cost = np.average(instance.unit_costs(), axis=0, weights=instance.demand)
        self._is_priced = instance.fixed_cost > 0  # The other arcs are no decisions.
        self._cycles = 1
        self.is_fixed = np.zeros(instance.arc_count, np.bool_)
        self.tabu_until, self.moves = np.zeros(instance.arc_count, np.int64), 0
        self.begin((start or first_design(evaluator)).is_open)

    def begin(self, is_open: Flags) -> None:
        self.current = self.best = repaired(self.evaluator, is_open)
        self.tabu_until[:], self._fruitless = 0, 0

    def step(self, guide: Flags | None = None) -> bool:
        """Make one move, towards `guide` if given, and tell whether there was any to make."""
        self.moves += 1
        is_open, is_tabu = self.current.is_open, self.tabu_until >= self.moves
        is_locked = self.is_fixed if guide is None else self.is_fixed | (is_open == guide)
        drawn = is_open | (self._rng.random(len(is_open)) < self._settings.candidates)
        self._cycles = self._cycles if guide is None else 1
        flipped = self._follow_cycles(is_locked | is_tabu, drawn if guide is None else ~is_locked)
        if not flipped.any():
            return False
        self.current = repaired(
            self.evaluator, is_open ^ flipped, flipped | is_tabu | self.is_fixed
        )
        tenure = self._settings.tenure
        self.tabu_until[flipped] = self.moves + self._rng.integers(
            tenure, _LONGEST_TABU * tenure + 1
        )
        if self.current.cost < self.best.cost * (1 + self._settings.intensify_within):
            self._intensify(is_locked | is_tabu | flipped)
        self._fruitless = 0 if self.current.beats(self.best) else self._fruitless + 1
        self._cycles = 1 if self._fruitless else min(self._cycles + 1, _MOST_CYCLES)
        self.best = cheapest(self.best, self.current)
        if guide is None and self._fruitless >= self._settings.patience:
            self.current, self._fruitless = self.evaluator.route(self.best.is_open), 0
        return True

    def _follow_cycles(self, is_locked: Flags, candidates: Flags) -> Flags:
        """The arcs that the cheapest cycle opens or closes, and any negative cycles after it."""
        load, flipped = self.evaluator.loads * self.current.is_open, np.zeros_like(is_locked)
        for count in range(self._cycles):
            room, is_held = self._instance.capacity - load, (is_locked | flipped) & self._is_priced
            traffic = Traffic(self._unit_cost, load, load, room, is_held)
            cycle = self._find_cycle(traffic, candidates & self._is_priced)
            if not len(cycle.edges) or (count and cycle.cost >= 0):
                break
            flipped[[edge >> 1 for edge in cycle.edges if flips(traffic, cycle.amount, edge)]] = (
                True
            )
            self._send(cycle, load)
        return flipped & self._is_priced

    def _send(self, cycle: Cycle, load: Floats) -> None:
        arcs = cycle.edges >> 1
        load[arcs] += np.where(cycle.edges & 1, -cycle.amount, cycle.amount)
        load[arcs[load[arcs] < _RESIDUE * cycle.amount]] = 0

    def _find_cycle(self, traffic: Traffic, candidates: Flags) -> Cycle:
        amounts = np.unique(traffic.load[(traffic.load > 0) & ~traffic.is_locked & self._is_priced])
        if not len(amounts):
            amounts = np.unique(traffic.load[traffic.load > 0])
        # Small flows are the likeliest to find another way.
        order = weighted_order(1 / amounts, self._rng)
        chosen = amounts[order[: self._settings.amounts]]
        return cheapest_cycle(self.evaluator.simplex.network, traffic, chosen, candidates)

    def _intensify(self, is_locked: Flags) -> None:
        """Send single commodities round negative cycles that close an arc which they alone use."""
        instance, simplex = self._instance, self.evaluator.simplex
        solution = solution_of(instance, simplex)
        load = solution.loads(instance.arc_count)
        is_locked, is_closable = is_locked & self._is_priced, ~is_locked & self._is_priced
        is_alone = (np.bincount(solution.arc)[solution.arc] == 1) & is_closable[solution.arc]
        has_moved = False
        for commodity in self._rng.permutation(np.unique(solution.commodity[is_alone])):
            own, is_its = np.zeros(instance.arc_count), solution.commodity == commodity
            own[solution.arc[is_its]] = solution.amount[is_its]
            room = instance.capacity - load
            if instance.flow_limit is not None:
                room = np.minimum(room, instance.flow_limit[commodity] - own)
            traffic = Traffic(instance.unit_costs()[commodity].copy(), load, own, room, is_locked)
            amounts = np.unique(solution.amount[is_its & is_alone])
            cycle = cheapest_cycle(simplex.network, traffic, amounts, own > 0)
            if self.current.cost + cycle.cost < to_beat(self.current.cost):
                self._send(cycle, load)
                has_moved = True
        if has_moved:
            self.current = repaired(self.evaluator, load > 0)
