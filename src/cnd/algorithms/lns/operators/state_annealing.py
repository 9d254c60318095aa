"""Annealing on the assets' sizes for a form with several states, by decomposition.

Each state has its own routing LP, and each solve leaves a Benders cut: a lower bound on that
state's cost that is linear in the sizes. A stride of moves is made on the cuts alone. The LPs that
the new sizes bear on are then solved, and the stride is kept or taken back by its true cost.
Strides grow while they are kept. The work grows in proportion to the number of states.
"""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.operators.cooling import CoolingStarts
from cnd.algorithms.lns.operators.size_moves import (
    Sizes,
    accept_move,
    capacity_of,
    dearest_rates,
    has_steps,
    move_cost,
    new_sizes,
    propose,
    set_sizes,
)
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import to_beat
from cnd.engines.core.draws import uniform
from cnd.engines.core.graph import demands_of
from cnd.engines.core.jit import vector_kernel
from cnd.engines.routing.breakpoints import steps_at, typical_step
from cnd.engines.routing.planner import Planner
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Form, Plan
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Singles
from cnd.problem.fit import FIT

_TEMPERATURE = 0.1, 0.01  # From first to last, in typical steps.
_PRICE = 3.0  # Of overload, in what the asset's dearest capacity costs.
# Lean flows seldom need routing again, so under a failure a unit pays this share of that price.
_CHARGE = 1e-5
_PRECISION = 1e-9
# Each state keeps so many cuts, but all together no fewer than the second number.
_CUTS_A_STATE, _LEAST_CUTS = 24, 1024
# A stride is so many accepted moves at most. It tries so many moves for each, and at least.
_LONGEST_STRIDE, _TRIES_A_MOVE, _LEAST_TRIES = 256, 200, 3_000
_LONGER, _SHORTER = 1.6, 0.6
# After so many scenarios, a stride is given up if they say by so many standard errors that it
# fails.
_FIRST_SAMPLE, _CONFIDENCE = 8, 2.0
# Deterministic seconds: for a solve besides its pivots, and for a cut in a move.
_SOLVE_WORK, _CUT_WORK = 1.5e-4, 4e-10
# The LPs of all states are kept, so their trips are limited.
_MOST_TRIPS = 400_000
# Its claim on the time. Without failures path annealing runs too, and usually does better.
_FAILURES_CLAIM, _SCENARIOS_CLAIM = 2.0, 0.4


class Cuts(NamedTuple):
    slope: Singles  # By buyer, cut and state: what a unit of size takes off the cut.
    value: Singles  # By cut and state, at the present sizes, less the state's cost at the start.
    floor: Singles  # By state: the least that it can cost, likewise.
    trial: Singles  # Scratch, as `value`.
    most: Singles  # Scratch, by state.


class StateAnnealing(Operator):
    name = "state annealing"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        form, self._starts = self.form, CoolingStarts(search, rng)
        self._sizes, self._stride = new_sizes(form, search.breakpoints, rng), 1.0
        self._lps, self._short = self._new_lps()
        states, rows = len(self._lps), len(form.row_asset)
        self._is_paid = np.array([not lp.state.case for lp in self._lps])
        # By state, as of its last solve.
        self._cost, (self._load, self._limit) = np.zeros(states), np.zeros((2, states, rows))
        self._binds = np.ones((states, rows), np.bool_)
        depth = max(_CUTS_A_STATE, _LEAST_CUTS // max(states, 1))
        self._slope = np.zeros((len(self._sizes.asset), depth, states), np.float32)
        self._constant, self._written = np.zeros((depth, states)), np.zeros(states, np.int64)

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        is_small = len(form.trips) * (1 + len(form.failures)) <= _MOST_TRIPS
        is_split = form.splits_freely and len(form.states) > 1
        return settings.annealing and is_small and is_split and has_steps(form)

    @staticmethod
    def share(search: Search) -> float:
        claim = _FAILURES_CLAIM if search.form.failures else _SCENARIOS_CLAIM
        return claim if search.incumbent.best else 0.0

    def _new_lps(self) -> tuple[list[StateLP], Paths]:
        """A shortage under failures would tie the states together, so it stays as it is."""
        form, space, lps = self.form, RoutingSpace(self.form, self.rng), []
        assert self.incumbent.best
        usual, price = self.incumbent.best.routing[0], _PRICE * dearest_rates(form)
        short = usual.take((usual.sizes == 0) & bool(form.failures))
        served = form.trips.demand - short.shortages(len(form.trips))
        for state in form.states:
            demands = space.demands(state)
            if form.failures:
                demands = demands_of(form, demands.trip[served[demands.trip] > 0])
                weight, due = demands.weight * (not state.case), np.full(len(demands.trip), np.inf)
                demands = demands._replace(demand=served[demands.trip], weight=weight, price=due)
            if len(demands.trip):
                lps.append(lp := StateLP(space, state, demands))
                lp.set_surcharge(_CHARGE * price * bool(form.failures))
                lp.set_price(price)
        return lps, short

    def run(self, turn: Turn) -> None:
        sizes, start = self._sizes, self._starts.draw()
        set_sizes(sizes, start.loads)
        step = typical_step(self.form, sizes.breakpoints, start.loads)
        hottest, whole = max(_TEMPERATURE[0] * start.heat, _TEMPERATURE[1]), turn.left
        self.is_done = not self._lps or not self._evaluate(turn, np.inf, step)
        while not (turn.is_over or self.is_done):
            temperature = step * cooled(hottest, _TEMPERATURE[1], 1 - turn.left / whole)
            earlier = [one.copy() for one in self._memory()]
            threshold = sizes.cost.sum() + self._cost.sum() + temperature * self.rng.exponential()
            if not self._stride_on_cuts(turn, temperature):
                continue
            is_kept = self._evaluate(turn, threshold, temperature)
            self._stride *= _LONGER if is_kept else _SHORTER
            self._stride = min(max(self._stride, 1.0), _LONGEST_STRIDE)
            for now, then in zip(self._memory(), earlier, strict=True) if not is_kept else ():
                now[:] = then

    def _memory(self) -> tuple[np.ndarray, ...]:
        return self._sizes.size, self._sizes.cost, self._cost, self._load, self._limit, self._binds

    def _cut_values(self) -> Floats:
        return self._constant - np.einsum("b,bcs->cs", self._sizes.size, self._slope)

    def _stride_on_cuts(self, turn: Turn, temperature: float) -> bool:
        value, before = (
            (self._cut_values() - self._cost).astype(np.float32),
            self._sizes.size.copy(),
        )
        floor = (-self._cost).astype(np.float32)
        cuts, moves = Cuts(self._slope, value, floor, value.copy(), floor.copy()), int(self._stride)
        tries = _wander(self._sizes, cuts, temperature, moves, _LEAST_TRIES + _TRIES_A_MOVE * moves)
        turn.work += _SOLVE_WORK + _CUT_WORK * value.size * (tries + len(before))
        return not np.array_equal(before, self._sizes.size)

    def _evaluate(self, turn: Turn, threshold: float, accuracy: float) -> bool:
        """Solve the states that need it, and tell whether the energy is within the threshold."""
        form, capacity = self.form, capacity_of(self.form, self._sizes)
        limit, before = capacity[form.row_asset], self._cost.copy()
        is_due = ((self._load * (1 - FIT) > limit) | (self._binds & (limit != self._limit))).any(
            axis=1
        )
        least = np.maximum(self._cut_values().max(axis=0), 0)
        self._cost[is_due], room = least[is_due], threshold - self._sizes.cost.sum()
        due, rises = self.rng.permutation(np.flatnonzero(is_due)), []
        for state in due.tolist():
            if self.search.context.finished() or not self._solve(state, capacity, turn, accuracy):
                return False
            rises.append(self._cost[state] - before[state])
            if self._cost.sum() > room and (not form.failures or len(rises) >= _FIRST_SAMPLE):
                return False
            if not form.failures and len(rises) % _FIRST_SAMPLE == 0:
                error = np.std(rises) * np.sqrt(1 / len(rises) - 1 / len(due))
                if before.sum() + len(due) * (np.mean(rises) - _CONFIDENCE * error) > room:
                    return False
        self._offer(capacity, turn, accuracy)
        return bool(self._cost.sum() <= room)

    def _solve(self, state: int, capacity: Floats, turn: Turn, accuracy: float) -> bool:
        lp, rows = self._lps[state], len(self.form.row_asset)
        before, elastic = lp.work, lp.lp
        is_routed = lp.set_capacity(capacity)
        # The charge is too small to be worth optimising, once nothing is overloaded.
        cost = lp.solve(_PRECISION, slack=0.05 * accuracy / len(self._lps)) if is_routed else np.inf
        turn.work += _SOLVE_WORK + lp.work - before
        if cost == np.inf:
            return False
        load, limit, dual = elastic.basis.load, elastic.basis.limit, elastic.dual
        charge = load @ np.where(load > 0, np.minimum(elastic.surcharge, elastic.price), 0)
        self._cost[state], self._load[state] = max(cost - float(charge), 0.0), load[:rows]
        self._limit[state] = capacity[self.form.row_asset]
        is_costly = self._cost[state] > _PRECISION * accuracy * 1e3
        self._binds[state] = (dual[:rows] > 0) & is_costly
        if is_costly:
            slope = sums(self.form.row_asset, dual[:rows], len(capacity))[self._sizes.asset]
            slot = self._written[state] % len(self._constant)
            value = elastic.trip_value[0] - charge - dual @ limit
            self._slope[:, slot, state] = slope
            self._constant[slot, state] = value + self._slope[:, slot, state] @ self._sizes.size
            self._written[state] += 1
        return True

    def _offer(self, capacity: Floats, turn: Turn, accuracy: float) -> None:
        """An overloaded asset buys more."""
        form, over = self.form, np.maximum(self._load - self._limit, 0)
        loads = form.by_asset(self._load.max(axis=0)) * (1 - FIT)
        routing = self._cost - over @ self._lps[0].lp.price[: over.shape[1]]
        cost = steps_at(self._sizes.breakpoints, loads)[3].sum() + routing[self._is_paid].sum()
        if not cost + form.constant + form.routing_cost(self._short) < to_beat(self.incumbent.cost):
            return
        # An LP may have been solved since for a stride that was taken back.
        for state, lp in enumerate(self._lps):
            if not np.array_equal(lp.loads, self._load[state]):
                self._solve(state, capacity, turn, accuracy)
        cases = [[self._short] for _ in range(1 + len(form.failures))]
        for lp in self._lps:
            cases[lp.state.case].append(lp.paths())
        self.incumbent.offer(Plan.of(form, tuple(map(Paths.joined, cases))))


@vector_kernel
def _wander(sizes: Sizes, cuts: Cuts, temperature: float, moves: int, tries: int) -> int:
    """Anneal on the cuts until so many moves are made or tried. Return how many were costed."""
    value, trial, most, costed = cuts.value, cuts.trial, cuts.most, 0
    energy = _estimate(value, cuts.floor, most)
    for _ in range(tries):
        count = propose(sizes)
        if not count:
            continue
        rise, allowed = move_cost(sizes, count), -temperature * np.log(1 - uniform(sizes.stream))
        source, costed = value, costed + count
        for place in range(count):
            change = np.float32(sizes.new_size[place] - sizes.size[sizes.changed[place]])
            slope = cuts.slope[sizes.changed[place]]
            for cut in range(len(value)):
                for state in range(len(most)):
                    trial[cut, state] = source[cut, state] - change * slope[cut, state]
            source = trial
        estimate = _estimate(trial, cuts.floor, most)
        if rise + estimate - energy <= allowed:
            accept_move(sizes, count)
            value, trial, energy, moves = trial, value, estimate, moves - 1
            if not moves:
                break
    return costed


@vector_kernel
def _estimate(value: Singles, floor: Singles, most: Singles) -> float:
    """Each state costs as much as its highest cut says."""
    for state in range(len(most)):
        most[state] = floor[state]
    for cut in range(len(value)):
        for state in range(len(most)):
            most[state] = value[cut, state] if value[cut, state] > most[state] else most[state]
    total = 0.0
    for one in most:
        total += one
    return total
