"""The node solver for flows that cost nothing: an LP in the capacities alone.

Metric inequalities stand in for the flows (Avella, Mattia and Sassano 2007), so the LP has a few
dozen tight rows however many trips, scenarios and failures there are. The routing LP is asked only
where the quicker cuts have nothing more to say.
"""

from collections.abc import Callable

import numpy as np

from cnd.engines.core.draws import new_stream
from cnd.engines.core.jit import kernel
from cnd.engines.levels import node_lp
from cnd.engines.levels.certificate import CostSteps, certify, narrow, new_certificate
from cnd.engines.levels.dual_simplex import CUT_OFF, OBJECTIVE, WORK
from cnd.engines.levels.gomory_cuts import separate_gomory
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.metric_cuts import MetricSeparator, find_capacity
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.pool import Point, new_point, new_pool
from cnd.engines.levels.least_squares import new_fit
from cnd.engines.levels.potential_cuts import Effort, new_gains, separate_potentials
from cnd.engines.levels.purchase_cuts import separate_purchases
from cnd.engines.levels.rounding import new_base
from cnd.engines.levels.set_cuts import MOST_ENTRIES, new_sets, separate_sets
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.problem.arrays import Floats, Integers

T = dict(
    root_tol=1e-3,
    high_tol=3e-3,
    low_tol=1e-2,
    scan=12,
    mfew=5,
    high_rise=0.0,
    low_rise=0.0,
    high_psets=10,
    low_psets=3,
    high_ppot=4,
    low_ppot=2,
    high_pmetric=2,
    low_pmetric=0,
    high_pgomory=2,
    low_pgomory=1,
    pfew=40,
    root_sweeps=400,
    high_sweeps=100,
    low_sweeps=50,
    stride=1.5,
    fitting=1e-6,
    settled=0.8,
    pleast=1e-2,
    gfew=5,
    cuts=40,
    root_sets=20,
    high_sets=6,
    low_sets=1,
    root_gomory=20,
    high_gomory=10,
    low_gomory=0,
    least=0.02,
    gleast=0.02,
    root_rounds=500,
    high_rounds=6,
    low_rounds=1,
    metric=0,
    pivots=25,
    stall=1e-2,
    pert=1e-5,
    lowp=1.0,
)
STATS: dict[str, int] = {}


class CapacityLp:
    def __init__(
        self,
        incumbent: Incumbent,
        levels: Levels,
        steps: CostSteps,
        is_audited: bool,
        rng: np.random.Generator,
    ) -> None:
        self._incumbent, self._levels, self._rng, form = incumbent, levels, rng, incumbent.form
        self._context, self._planner = incumbent.context, Planner(form, rng)
        terms = max(
            form.node_count,
            len(form.row_asset) + (0 if form.flow_limit is None else form.flow_limit.size),
        )
        terms = max(terms, form.node_count * len(form.trips))
        self._fit, self._gains = (
            new_fit(form, levels, form.states[0].scenario),
            new_gains(form, levels),
        )
        self._down = np.zeros(len(form.assets), np.bool_)
        self.pool, self.point = new_pool(levels, terms, is_audited), new_point(levels)
        self.certificate = new_certificate(levels, self.pool, form.constant)
        self._base = new_base(levels, max(terms, len(self.pool.rhs)), T["cuts"])
        known = max(incumbent.known_cost - form.constant, 1e-300)
        self._unit, self._constant = known / max(len(levels.asset), 1), form.constant
        cost = np.minimum(levels.cost, 4 * known) / self._unit
        share = T["pert"]
        top = np.maximum(cost[levels.first[1:] - 1], 1e-300)[levels.choice]
        cost = cost * (1 + share * (rng.random(len(levels.asset))[levels.choice] + cost / top) / 2)
        self._share = share
        self._rate: dict[str, float] = {}
        self.on_cuts: Callable[[], None] = lambda: None
        self._lp = node_lp.new_node_lp(levels, self.pool, self.point, cost)
        self._starts = [node_lp.new_start(self._lp)]
        has_sets = form.scenario_count * form.node_count**2 <= MOST_ENTRIES
        self._sets = new_sets(form, rng) if has_sets else None
        self._metric = MetricSeparator(
            form, levels, list(range(len(form.states))), rng, self._context.finished
        )
        self._stream, self._has_rules = (
            new_stream(rng),
            bool((levels.head != np.arange(len(levels.head))).any()),
        )

    @property
    def work(self) -> float:
        return 3e-10 * float(self._lp.simplex.numbers[WORK]) + self._metric.work

    def relax(self, box: Box, depth: int, goal: float, care: Care, margin: float = 3) -> float:
        levels, pool, lp, point, base = self._levels, self.pool, self._lp, self.point, self._base
        numbers = lp.simplex.numbers
        cutoff = (goal - self._constant) / self._unit * (1 + margin * self._share + 1e-11)
        if len(self._starts) < depth + 2:
            self._starts.append(node_lp.new_start(lp))
        name = care.name.lower()
        numbers[5], numbers[6] = T[name + "_tol"], T["scan"]
        node_lp.load(levels, pool, lp, box, self._starts[depth])
        status = node_lp.solve(levels, pool, lp, cutoff)
        rounds, values = T[name + "_rounds"], [numbers[OBJECTIVE]]
        if care is Care.ROOT:
            box = box.copy()
        while status != CUT_OFF and not self._context.finished():
            base.counts[0] = 0
            is_design = _is_design(levels, point)
            if is_design and numbers[5] > 1e-6:
                numbers[5] = 1e-6
                status = node_lp.solve(levels, pool, lp, cutoff)
                continue
            if self._has_rules:
                separate_purchases(levels, pool, point, base)
            if len(values) > rounds and not is_design:
                break
            if self._sets and (is_design or self._is_due("sets", care)):
                separate_sets(levels, pool, point, base, self._sets, T[name + "_sets"], T["least"])
                self._note("sets", 0)
            before = base.counts[0]
            if before < T["pfew"] and self._is_due("pot", care):
                n = separate_potentials(
                    levels,
                    pool,
                    point,
                    base,
                    self._fit,
                    self._gains,
                    (0, self._down),
                    Effort(
                        T[name + "_sweeps"], T["stride"], T["fitting"], T["settled"], T["pleast"]
                    ),
                )
                STATS["sweeps"] = STATS.get("sweeps", 0) + n
                self._note("pot", before)
            before = base.counts[0]
            if (is_design and not before) or (before < T["mfew"] and self._is_due("metric", care)):
                self._metric.separate(pool, point, base, is_design)
                self._note("metric", before)
                if is_design and not base.counts[0]:
                    self._offer()
                    break
            before = base.counts[0]
            if before < T["gfew"] and T[name + "_gomory"] and self._is_due("gomory", care):
                separate_gomory(
                    levels,
                    pool,
                    point,
                    base,
                    lp.simplex,
                    self._stream,
                    T[name + "_gomory"],
                    T["gleast"],
                )
                self._note("gomory", before)
            self.on_cuts()
            if not base.counts[0] and care is not Care.ROOT:
                break
            if base.counts[0]:
                pivots = numbers[2]
                status = node_lp.solve(levels, pool, lp, cutoff)
                if is_design and pivots == numbers[2]:
                    break
                if status == 2:
                    STATS["stop"] = STATS.get("stop", 0) + 1
            values.append(numbers[OBJECTIVE])
            if care is Care.ROOT:
                if len(values) > 10 and values[-1] - values[-11] < T["stall"] * (
                    cutoff - values[-1]
                ):
                    rounds = 0
                if len(values) % 5 == 0 and status != CUT_OFF:
                    node_lp.read_multipliers(pool, lp, self._unit, self.certificate)
                    narrow(
                        levels,
                        self.certificate.reduced,
                        box,
                        goal - certify(levels, pool, self.certificate, box),
                    )
                    node_lp.save(lp, pool, self._starts[1])
                    node_lp.load(levels, pool, lp, box, self._starts[1])
                    status = node_lp.solve(levels, pool, lp, cutoff)
            elif values[-1] - values[-2] < T[name + "_rise"] * (cutoff - values[-1]):
                rounds = 0
        node_lp.read_multipliers(pool, lp, self._unit, self.certificate)
        node_lp.save(lp, pool, self._starts[depth + 1])
        bound = certify(levels, pool, self.certificate, box)
        value = min(numbers[OBJECTIVE], cutoff) * self._unit + self._constant
        if status == CUT_OFF and bound < goal and margin == 3:
            STATS["again"] = STATS.get("again", 0) + 1
            return self.relax(box, depth, goal, care, 1e4)
        if bound < value - 10 * self._share * self._unit * len(levels.asset):
            STATS["bad"] = STATS.get("bad", 0) + 1
            if self._starts[depth][0]:
                kept, self._starts[depth] = self._starts[depth], node_lp.new_start(lp)
                bound = self.relax(box, depth, goal, care, margin)
                self._starts[depth] = kept
        return bound

    def _is_due(self, name: str, care: Care) -> bool:
        return care is Care.ROOT or self._rng.random() < T[care.name.lower() + "_p" + name] * (
            0.03 + self._rate.get(name, 1.0)
        )

    def _note(self, name: str, before: int) -> None:
        found = self._base.counts[0] - before
        rate = self._rate.get(name, 1.0)
        self._rate[name] = rate + 0.05 * ((found > 0) - rate)
        STATS[name] = STATS.get(name, 0) + found
        STATS[name[0] + "c"] = STATS.get(name[0] + "c", 0) + 1

    def try_splits(self, splits: Integers, goal: float) -> Floats:
        gains, cutoff = np.zeros((len(splits), 2)), (goal - self._constant) / self._unit
        node_lp.try_splits(self._levels, self.pool, self._lp, splits, T["pivots"], cutoff, gains)
        return gains * self._unit

    def _offer(self) -> None:
        capacity = np.zeros(len(self._levels.existing))
        find_capacity(self._levels, self.point, np.inf, capacity)
        self._incumbent.offer(self._planner.plan_within(capacity))
        self._incumbent.publish()


@kernel
def _is_design(levels: Levels, point: Point) -> bool:
    for place in range(point.first[-1]):
        is_split = point.weight[place] < 1
        if is_split and not levels.is_divisible[levels.choice[point.level[place]]]:
            return False
    return True
