"""Which arc to branch on: by pseudo-costs, and high in the tree by strong branching."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN
from cnd.engines.proof.cuts import Rows
from cnd.engines.proof.primal_dual import Aim, relax
from cnd.engines.proof.relaxation import (
    WORK,
    Model,
    Point,
    impose,
    restore,
    save,
    saved_numbers,
    saved_rows,
)
from cnd.engines.proof.tuning import Tuning
from cnd.engines.proof.workspace import Workspace
from cnd.problem.arrays import Floats, Singles

_LEAST_MOVE = 0.05  # Of y, for a gain to teach anything.
_DOUBTFUL = 0.01  # An arc whose y is nearer to 0 or 1 comes last.
_FIRST_RATE = 0.1  # Of the gain to the fixed cost, for each unit that y moves.
_LEAST_GAIN = 1e-3  # Of the room.
_MOST_TRIAL_WORK = 3e7  # For strong branching at one node.


class PseudoCosts(NamedTuple):
    """By direction and arc, with a last column for all arcs. Threads share them without a lock."""

    gain: Floats
    move: Floats  # In the last column, times the fixed cost.


class Chooser(NamedTuple):
    history: PseudoCosts
    score: Floats
    saved_rows: Singles
    saved_numbers: Floats


def new_pseudo_costs(model: Model) -> PseudoCosts:
    history = PseudoCosts(*np.zeros((2, 2, len(model.tail) + 1)))
    history.move[:, -1] = model.fixed_cost.mean() or 1.0
    history.gain[:, -1] = _FIRST_RATE * history.move[:, -1]
    return history


def new_chooser(point: Point, history: PseudoCosts) -> Chooser:
    rows = vector_rows(saved_rows(point), point.share.shape[1])
    return Chooser(history, np.zeros(len(point.design)), rows, np.zeros(saved_numbers(point)))


@inline_kernel
def learn(
    model: Model,
    history: PseudoCosts,
    tuning: Tuning,
    arc: int,
    way: int,
    design: float,
    gain: float,
) -> None:
    move = abs(way - design)
    if move > _LEAST_MOVE and gain < np.inf:
        gain = max(gain, 0.0)
        history.gain[way, arc] += gain - tuning.forgetting * history.gain[way, arc]
        history.move[way, arc] += move - tuning.forgetting * history.move[way, arc]
        history.gain[way, -1] += gain
        history.move[way, -1] += move * model.fixed_cost[arc]


@kernel
def likeliest_arc(model: Model, point: Point, chooser: Chooser, tuning: Tuning) -> int:
    """The free arc whose two expected gains have the largest product, or -1."""
    for arc, design in enumerate(point.design):
        if point.state[arc] != FREE:
            chooser.score[arc] = -np.inf
        elif _DOUBTFUL < design < 1 - _DOUBTFUL:
            closing = _rate(model, chooser.history, tuning, arc, CLOSED)
            opening = _rate(model, chooser.history, tuning, arc, OPEN)
            chooser.score[arc] = (
                (closing * design) ** tuning.closing_weight * opening * (1 - design)
            )
        else:  # The costliest open arc first, since closing it is soon refuted.
            weight = model.fixed_cost[arc] * (_DOUBTFUL + (design if design > 0 else 0.0))
            chooser.score[arc] = -1 / (1 + weight)
    return _top(chooser.score)


@kernel
def strongly_branched_arc(
    model: Model,
    point: Point,
    rows: Rows,
    space: Workspace,
    chooser: Chooser,
    tuning: Tuning,
    aim: Aim,
    bound: float,
) -> int:
    """Try the arcs that `likeliest_arc` scored highest. The point is left as it was."""
    best, best_product, room = _top(chooser.score), 0.0, aim.enough - bound
    aim = Aim(aim.enough, -np.inf, tuning.strong_iterations, tuning.strong_iterations, aim.scale)
    save(point, rows.length[0], chooser.saved_rows, chooser.saved_numbers)
    last_work = point.scalars[WORK] + _MOST_TRIAL_WORK
    for _ in range(tuning.strong_candidates):
        arc = _top(chooser.score)
        if not chooser.score[arc] > 0 or point.scalars[WORK] > last_work:
            break
        chooser.score[arc], design, product = -np.inf, point.design[arc], 1.0
        for way in range(2):
            point.state[arc] = way
            impose(point, point.state)
            gain = min(
                relax(model, point, rows, space, tuning, aim) - bound, tuning.gain_cap * room
            )
            learn(model, chooser.history, tuning, arc, way, design, gain)
            product *= max(gain, _LEAST_GAIN * room) ** (1.0 if way else tuning.closing_weight)
            point.state[arc] = FREE
            restore(point, rows.length[0], chooser.saved_rows, chooser.saved_numbers)
        if product > best_product:
            best, best_product = arc, product
    return best


@inline_kernel
def _rate(model: Model, history: PseudoCosts, tuning: Tuning, arc: int, way: int) -> float:
    usual = model.fixed_cost[arc] * history.gain[way, -1] / history.move[way, -1]
    gain = history.gain[way, arc] + tuning.prior_weight * usual
    return gain / (history.move[way, arc] + tuning.prior_weight)


@inline_kernel
def _top(score: Floats) -> int:
    best, highest = -1, -np.inf
    for arc in range(len(score)):
        if score[arc] > highest:
            best, highest = arc, score[arc]
    return best
