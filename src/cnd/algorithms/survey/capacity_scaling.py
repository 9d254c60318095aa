"""Capacity scaling (`cps`): Katayama, Chen and Kubo 2009.

The LP of CPFS is solved again and again with working capacities u' <- lambda X + (1 - lambda) u',
until y is nearly integral. Branch-and-bound then settles the rest over the generated paths' arcs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.submip.corridors import corridors, pairs_of
from cnd.algorithms.survey.submip.sub_mip import Found, new_sub_mip, routed, solve_sub_mip
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.stages import stage
from cnd.engines.lp.arc_model import Scope
from cnd.engines.lp.master_seed import seeded_master
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.engines.routing.first_design import all_open, given_design
from cnd.engines.routing.repair import pruned, rounded
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance

# The factors of lambda in a first scaling, and in those that follow it.
SMOOTHING_FACTORS = (1, 2, 1.5, 0.7, 2.5, 0.5)
_SCALING_SHARE = 0.5  # Of the time left.
_BRANCHING_SHARE = 0.25  # Of the time limit, for one search where others are to follow.
_NEARLY = 1e-4  # A y this close to 0 or 1 is integral.
_SETTLED = 0.2  # A scaling ends with this share of `free_arcs` fractional.
# The first LP gets so many rounds of generation, and this share of a scaling's time.
_FIRST_ROUNDS, _FIRST_SHARE = 4, 0.8
_SETTLING_SUM = 2.0  # The design settles once the lambdas of the scalings add up to about this.
_MOST_SMOOTHING = 0.9
_LEAST_CAPACITY = 1e-3  # A working capacity keeps this share of what its arc can carry.
_SCALINGS_A_ROUNDING = 2
# The factors of the number of free arcs, after a search that finished and one that did not.
_WIDENING, _NARROWING = 1.4, 0.7
_PAIRS_A_FREE_ARC = 30  # In the corridors that a later search adds to the generated paths.


class Settings(Parameters):
    smoothing: float = Field(0.1, gt=0, le=1)  # The paper's lambda.
    free_arcs: int = Field(40, ge=1)  # Branch where no more arcs than this are fractional.
    iterations: int = Field(100, ge=1)
    hurry: bool = True  # Raise lambda when too few scalings fit into the time.
    rounding: bool = True  # Round the LPs' y and drop arcs, besides opening all that they use.
    repeat: bool = True  # With time left, scale with other lambdas and branch again.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, limit = Evaluator(instance, context, context.rng), context.remaining()
    scaler = Scaler(evaluator, settings, on_first_lp=context.begin_search)
    scaling = scaler.scale(1, _SCALING_SHARE * limit)
    if not settings.repeat:
        scaler.branch(scaling, settings.free_arcs, context.remaining(), is_wide=True)
        return
    free_arcs, seconds = float(settings.free_arcs), _BRANCHING_SHARE * limit
    found = scaler.branch(scaling, free_arcs, seconds)
    for factor in SMOOTHING_FACTORS[1:]:
        if context.finished():
            return
        free_arcs *= _WIDENING if found.is_exhausted else _NARROWING
        best, scaling = scaling.best, scaler.scale(factor, _SCALING_SHARE * context.remaining())
        scaling.best = cheapest(best, scaling.best)
        found = scaler.branch(scaling, free_arcs, seconds, is_wide=True)
    if found.is_exhausted:  # The last search fixes no arc.
        undecided = Scaling(scaling.best, [np.full(instance.arc_count, 0.5)])
        scaler.branch(undecided, free_arcs, context.remaining(), is_wide=True)


@dataclass
class Scaling:
    best: Design
    iterates: list[Floats]  # The y of each LP.

    def first_within(self, free_arcs: float) -> Floats:
        fitting = (design for design in self.iterates if fractional_count(design) <= free_arcs)
        return next(fitting, self.iterates[-1])


class Scaler:
    """Scales as often as it is asked. The paths that it has generated stay."""

    def __init__(
        self,
        evaluator: Evaluator,
        settings: Settings,
        on_first_lp: Callable[[], None] = lambda: None,
    ) -> None:
        self._evaluator, self._settings, self._on_first_lp = evaluator, settings, on_first_lp
        self._instance, self._context = evaluator.instance, evaluator.context
        self._first = given_design(evaluator) or all_open(evaluator)
        self._relaxation: _StrongLp | _WeakLp | None = None

    def scale(self, factor: float, seconds: float) -> Scaling:
        """One scaling from the true capacities, with lambda times `factor`."""
        settings, context = self._settings, stage(self._context, seconds)
        relaxation = self._relaxation = self._relaxation or self._first_relaxation(seconds)
        usable = np.minimum(self._instance.capacity, self._instance.demand.sum())
        capacity, scaling = usable.copy(), Scaling(self._first, [])
        for iteration in range(settings.iterations):
            began = context.elapsed()
            design, load = relaxation.solve(capacity, context)
            self._note(scaling, design, iteration % _SCALINGS_A_ROUNDING == 0)
            if not iteration:
                self._on_first_lp()
            if fractional_count(design) <= _SETTLED * settings.free_arcs or context.finished():
                break
            smoothing = min(factor * settings.smoothing, 1)
            if settings.hurry and fractional_count(design) > settings.free_arcs:
                smoothing = hurried(smoothing, context.elapsed() - began, context.remaining())
            capacity += smoothing * (load - capacity)
            capacity = np.maximum(capacity, _LEAST_CAPACITY * np.minimum(usable, load.max()))
        return scaling

    def branch(
        self, scaling: Scaling, free_arcs: float, seconds: float, is_wide: bool = False
    ) -> Found:
        """Fix the arcs that are integral in an iterate and agree with the best; branch on the rest.

        A wide search also lets flow leave the generated paths.
        """
        evaluator, best, design = self._evaluator, scaling.best, scaling.first_within(free_arcs)
        if self._context.finished() or not isinstance(self._relaxation, _StrongLp):
            return Found(None, False)
        start, is_usable = routed(evaluator, best), (design > _NEARLY) | best.is_open
        is_usable |= self._instance.fixed_cost == 0
        pairs = (self._relaxation.pairs() & is_usable) | pairs_of(self._instance, start)
        if is_wide:
            count = int(_PAIRS_A_FREE_ARC * free_arcs)
            pairs |= corridors(self._instance, np.where(is_usable, 0, np.inf), count, start)
        model = new_sub_mip(evaluator, Scope(pairs, (design > 1 - _NEARLY) & best.is_open))
        found = solve_sub_mip(evaluator, model, seconds, start)
        scaling.best = cheapest(best, found.design or best)
        return found

    def _first_relaxation(self, seconds: float) -> "_StrongLp | _WeakLp":
        strong = _StrongLp(self._instance, stage(self._context, _FIRST_SHARE * seconds))
        return strong if strong.has_solution else _WeakLp(self._evaluator)

    def _note(self, scaling: Scaling, design: Floats, is_rounded: bool) -> None:
        evaluator = self._evaluator
        scaling.iterates.append(design)
        scaling.best = cheapest(scaling.best, evaluator.try_design(design > 0))
        if is_rounded and self._settings.rounding:
            scaling.best = cheapest(scaling.best, pruned(evaluator, rounded(evaluator, design)))


class _StrongLp:
    """The LP of CPFS."""

    def __init__(self, instance: Instance, context: SearchContext) -> None:
        self._instance, self._master = instance, seeded_master(instance, context)
        self._master.solve(context, _FIRST_ROUNDS)
        context.prove(self._master.bound)
        self.has_solution = bool(self._master.shares.any())

    def solve(self, capacity: Floats, context: SearchContext) -> tuple[Floats, Floats]:
        """The y, up to 1, and the loads."""
        instance, master = self._instance, self._master
        master.set_capacities(capacity / instance.capacity)
        master.solve(context, rounds=1)  # The next scaling moves the optimum anyway.
        load = instance.demand @ master.shares
        return np.where(instance.fixed_cost > 0, np.clip(master.design, 0, 1), load > 0), load

    def pairs(self) -> Flags:
        return self._master.generated_pairs()


class _WeakLp:
    """The LP without forcing rows, for a network whose strong LP takes too long.

    Its y is X / u', so it is the routing LP with unit costs c + f / u'.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def solve(self, capacity: Floats, context: SearchContext) -> tuple[Floats, Floats]:
        design = self._evaluator.steer(self._evaluator.instance.fixed_cost / capacity)
        load = self._evaluator.loads * design.is_open
        return np.minimum(load / capacity, 1), load


def hurried(smoothing: float, step_seconds: float, seconds_left: float) -> float:
    """Lambda, raised if too few scalings fit into the time left."""
    needed = _SETTLING_SUM * step_seconds / seconds_left if seconds_left else _MOST_SMOOTHING
    return max(smoothing, min(needed, _MOST_SMOOTHING))


def fractional_count(design: Floats) -> int:
    return int(np.count_nonzero((design > _NEARLY) & (design < 1 - _NEARLY)))
