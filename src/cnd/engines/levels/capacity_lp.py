"""The node solver for networks: an LP in the capacities alone.

Metric inequalities stand in for the flows (Avella, Mattia and Sassano 2007), so the LP has a few
dozen tight rows however many trips, scenarios and failures there are. The routing LP is asked only
where the quicker cuts have nothing more to say. What flows cost is bought too: see `budgets.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cnd.engines.levels import node_lp
from cnd.engines.levels.budgets import with_budgets
from cnd.engines.levels.certificate import certify, new_certificate
from cnd.engines.levels.dual_simplex import CUT_OFF, FEASIBLE, OBJECTIVE, PIVOTS, TOLERANCE, WORK
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.metric_cuts import find_capacity
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.pool import is_design, new_point, new_pool
from cnd.engines.levels.separation import Separation, most_terms
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.problem.arrays import Floats, Integers


class Patience(NamedTuple):
    tolerance: float  # A cut that is violated by less is not worth its pivots.
    rounds: int  # Of cuts.
    least_rise: float  # They end when one closes a smaller share of the room below the goal.


PATIENCE = {
    Care.ROOT: Patience(1e-3, 10, -np.inf),
    Care.HIGH: Patience(1e-3, 6, 0.02),
    Care.LOW: Patience(3e-3, 3, 0.1),
}
# Costs are raised by up to this share, more at higher levels, so that few ratios tie and the LP
# mixes neighbouring levels. The certificate uses the true costs.
_PERTURBATION = 1e-5
# The LP stops so many perturbations above the goal. A certificate that is so many more below the
# LP's value shows that rounding errors have spoilt the basis.
_MARGIN, _SPOILT = 3, 10
_DEAREST = 4  # Times a known cost: no level counts for more.
# The cuts' margins leave an amount that is bought a little short, and the overload might open
# another asset. So it is also tried with these shares of the total demand added.
_TOP_UPS = (1e-10, 1e-8, 1e-6)
_TRIAL_PIVOTS = 25
_WORK_UNIT, _NODE_WORK = 2e-10, 1e-4  # As measured once on an AMD EPYC core.


class CapacityLp:
    def __init__(
        self, incumbent: Incumbent, levels: Levels, is_audited: bool, rng: np.random.Generator
    ) -> None:
        self._incumbent, self._levels, form = incumbent, levels, incumbent.form
        self._context, self._planner = incumbent.context, Planner(form, rng)
        self.pool, self.point = new_pool(levels, most_terms(form), is_audited), new_point(levels)
        self.certificate = new_certificate(levels, self.pool, form.constant)
        self.on_cuts: Callable[[], None] = lambda: None
        self._known = max(incumbent.known_cost - form.constant, 1e-300)
        self._unit, self._constant = self._known / max(len(levels.asset), 1), form.constant
        most = np.where(levels.is_divisible[levels.choice], np.inf, _DEAREST * self._known)
        cost = np.minimum(levels.cost, most) / self._unit
        top = np.maximum(cost[levels.first[1:] - 1], 1e-300)[levels.choice]
        noise = (rng.random(len(levels.asset))[levels.choice] + cost / top) / 2
        self._exact_cost, self._perturbed = cost, cost * (1 + _PERTURBATION * noise)
        self._lp = node_lp.new_node_lp(levels, self.pool, self.point, self._perturbed.copy())
        self._starts, self._nodes = [node_lp.new_start(self._lp)], 0
        self._separation = Separation(
            with_budgets(form, levels.budget_rate),
            levels,
            self.pool,
            self.point,
            rng,
            self._context.finished,
        )

    @property
    def work(self) -> float:
        pivoting = _WORK_UNIT * float(self._lp.simplex.numbers[WORK])
        return pivoting + _NODE_WORK * self._nodes + self._separation.work

    def relax(self, box: Box, depth: int, goal: float, care: Care) -> float:
        lp, self._nodes = self._lp, self._nodes + 1
        if len(self._starts) < depth + 2:
            self._starts.append(node_lp.new_start(lp))
        start, sequel = self._starts[depth], self._starts[depth + 1]
        cutoff = (goal - self._constant) / self._unit * (1 + _MARGIN * _PERTURBATION)
        bound, value = self._solve(box, start, sequel, cutoff, care)
        if bound < min(goal, value - _SPOILT * _PERTURBATION * self._known):
            bound, value = self._solve(box, self._starts[0], sequel, cutoff, care)
        is_cut_off = lp.simplex.numbers[OBJECTIVE] >= cutoff
        if bound < goal <= value and (is_cut_off or is_design(self._levels, self.point)):
            # The perturbation is all that keeps the certificate from the goal.
            lp.cost[:] = self._exact_cost
            bound, _ = self._solve(box, self._starts[0], sequel, 2 * cutoff, care, FEASIBLE)
            lp.cost[:], sequel[0] = self._perturbed, 0
        return bound

    def _solve(
        self,
        box: Box,
        start: Integers,
        sequel: Integers,
        cutoff: float,
        care: Care,
        tolerance: float | None = None,
    ) -> tuple[float, float]:
        """The certified bound, and the LP's value."""
        levels, pool, lp, patience = self._levels, self.pool, self._lp, PATIENCE[care]
        numbers, rounds = lp.simplex.numbers, patience.rounds
        numbers[TOLERANCE] = tolerance or patience.tolerance
        node_lp.load(levels, pool, lp, box, start)
        status = node_lp.solve(levels, pool, lp, cutoff)
        while status != CUT_OFF and not self._context.finished():
            is_whole, value = is_design(levels, self.point), numbers[OBJECTIVE]
            if is_whole and numbers[TOLERANCE] > FEASIBLE:
                numbers[TOLERANCE] = FEASIBLE
                status = node_lp.solve(levels, pool, lp, cutoff)
                continue
            if rounds <= 0 and not is_whole:
                break
            found, pivots = self._separation.run_round(lp.simplex, care, is_whole), numbers[PIVOTS]
            self.on_cuts()
            status = node_lp.solve(levels, pool, lp, cutoff) if found else status
            if is_whole and numbers[PIVOTS] == pivots:
                self._offer()
                break
            is_slow = numbers[OBJECTIVE] - value < patience.least_rise * (cutoff - value)
            rounds = 0 if is_slow else rounds - 1
        node_lp.conclude(pool, lp, self._unit, self.certificate, sequel)
        value = min(numbers[OBJECTIVE], cutoff) * self._unit + self._constant
        return certify(levels, pool, self.certificate, box), float(value)

    def try_splits(self, splits: Integers, goal: float) -> Floats:
        gains, cutoff = np.zeros((len(splits), 2)), (goal - self._constant) / self._unit
        node_lp.try_splits(self._levels, self.pool, self._lp, splits, _TRIAL_PIVOTS, cutoff, gains)
        return gains * self._unit

    def _offer(self) -> None:
        capacity = np.zeros(len(self._levels.existing))
        find_capacity(self._levels, self.point, np.inf, capacity)
        capacity = capacity[: len(self._incumbent.form.assets)]
        self._incumbent.offer(self._planner.plan_within(capacity))
        amounts = self._levels.asset[self._levels.is_divisible]
        amounts = amounts[amounts < len(capacity)]
        amounts = amounts[capacity[amounts] > self._levels.existing[amounts]]
        for share in _TOP_UPS if len(amounts) else ():
            capacity[amounts] += share * self._incumbent.form.total
            self._incumbent.offer(self._planner.plan_within(capacity))
        self._incumbent.publish()
