"""The strong LP of the whole problem from cold, and whether cuts pay for themselves there."""

from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.lagrangian.knapsack_relaxation import FREE
from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.relaxation import Model, new_model
from cnd.engines.proof.subtrees import Start
from cnd.engines.proof.tuning import TIGHT_TUNING, TUNING, Tuning
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_TIME_SHARE = 0.2  # Of the time left, at most: for the LP, and again for its cuts.
_ITERATIONS, _MOST_ROUNDS = 64, 100
# The LP has settled when the last few rounds together have raised it by less than this share.
_SETTLING_ROUNDS, _SETTLED = 3, 5e-4
# Of the cutoff. The noise in a bound does not shrink with the gap, and steps that are too long must
# show however wide that is.
_LEAST_GAP, _FIRST_SCALE, _MOST_SCALE = 0.005, 0.01, 0.04
_MOST_EXCESS = 2.0
_CUT_ROUNDS, _CUTS_A_ROUND = 30, 50
_TRIES_AN_ARC, _MOST_TRIES = 10, 3000
# Rounds of cuts end when the last few together have closed less than this share of the gap.
_WATCHED_ROUNDS, _LEAST_PROGRESS = 5, 0.005
_LEAST_CLOSED = 0.04  # Cuts that close a smaller share of the gap are not worth their time.
# Flow packs pay in a tree where this share of the arcs cannot hold a mean demand, and where few
# arcs and commodities keep their rows short. Elsewhere they slow its nodes by more than they save.
_NARROW_SHARE, _MOST_ARCS_A_NODE, _MOST_COMMODITIES = 0.25, 5, 50


@dataclass(frozen=True)
class Root:
    model: Model
    tuning: Tuning
    start: Start
    bound: float
    plain_bound: float  # Before cuts.
    design: Floats
    reduced_cost: Floats  # By arc.

    @property
    def has_cuts(self) -> bool:
        return self.start.cut_count > 0

    def gap(self, cutoff: float) -> float:
        return max(cutoff - self.plain_bound, _LEAST_GAP * cutoff)

    def scale(self, cutoff: float) -> float:
        """A typical change in a bound; the tolerances are shares of it."""
        return min(self.gap(cutoff), _MOST_SCALE * cutoff)


def solve_root(instance: Instance, context: SearchContext) -> Root:
    """The context must have a solution that costs something. It is told no bound."""
    model, end = new_model(instance, context.upper_bound, TUNING), _deadline(context)
    solver, bounds = NodeSolver(instance, model, _FIRST_SCALE * context.cutoff, context.rng), []
    for _ in range(_MOST_ROUNDS):
        bounds.append(solver.relax(_ITERATIONS, context.cutoff))
        has_settled = not _rise(bounds, _SETTLING_ROUNDS) >= _SETTLED * bounds[-1]
        if has_settled or bounds[-1] >= context.cutoff or context.elapsed() > end:
            break
    # Steps suit a cost near the optimum, and the first solution's may be far above.
    root = _root_of(solver)
    excess = np.sqrt(context.upper_bound / root.bound) if root.bound else 1.0
    stride = float(model.stride * min(excess, _MOST_EXCESS))
    return replace(root, model=model._replace(stride=stride))


def with_cuts(
    instance: Instance, given: Root, context: SearchContext, rounds: int = _CUT_ROUNDS
) -> Root:
    """The better the context's solution, the better this judges what cuts are worth."""
    if given.model.is_two_way.any() or not 0 < given.bound < context.cutoff:
        return given
    gap, end = given.gap(context.cutoff), _deadline(context)
    solver = cutting_solver(instance, given, context, _suits_packs(instance))
    best, bounds = given, [given.bound]
    tries = min(_TRIES_AN_ARC * instance.arc_count, _MOST_TRIES)
    while len(bounds) <= rounds and context.elapsed() < end and best.bound < context.cutoff:
        if not solver.renew_cuts(tries, _CUTS_A_ROUND):
            break
        if solver.relax(2 * _ITERATIONS, context.cutoff) > best.bound:
            best = replace(_root_of(solver), plain_bound=given.plain_bound)
        bounds.append(best.bound)
        if _rise(bounds, _WATCHED_ROUNDS) < _LEAST_PROGRESS * gap:
            break
    return best if best.bound - given.plain_bound > _LEAST_CLOSED * gap else given


def cutting_solver(
    instance: Instance, root: Root, context: SearchContext, seeks_packs: bool
) -> NodeSolver:
    """At the root's point, and with the steps that suit cuts."""
    stride = root.model.stride * TIGHT_TUNING.stride / root.tuning.stride
    model, scale = root.model._replace(stride=stride), root.scale(context.cutoff)
    tuning = TIGHT_TUNING._replace(seeks_packs=seeks_packs)
    solver = NodeSolver(instance, model, scale, context.rng, tuning)
    solver.load(root.start, np.full(instance.arc_count, FREE, np.int8))
    return solver


def _suits_packs(instance: Instance) -> bool:
    is_sparse = instance.arc_count <= _MOST_ARCS_A_NODE * instance.node_count
    is_narrow = np.mean(instance.capacity < instance.demand.mean()) >= _NARROW_SHARE
    return bool(is_sparse and is_narrow and instance.commodity_count <= _MOST_COMMODITIES)


def _root_of(solver: NodeSolver) -> Root:
    """Numbers that have overflowed become 0, which is a bound too."""
    bound, reduced_cost = max(solver.certify(), 0.0), solver.search.certificate.reduced_cost
    design, reduced_cost = (
        np.where(np.isfinite(one), one, 0.0) for one in (solver.point.design, reduced_cost)
    )
    return Root(solver.model, solver.tuning, solver.start(), bound, bound, design, reduced_cost)


def _rise(bounds: list[float], rounds: int) -> float:
    return max(bounds[-rounds:]) - max(bounds[:-rounds]) if len(bounds) > rounds else np.inf


def _deadline(context: SearchContext) -> float:
    return context.elapsed() + _TIME_SHARE * context.remaining()
