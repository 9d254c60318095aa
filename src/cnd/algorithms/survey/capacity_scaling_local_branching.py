"""Capacity scaling with local branching (`csl`): Katayama and Yurimoto 2011.

Local branching starts from the design of capacity scaling, and ends when rounds bring nothing. The
survey reports the best of several settings, so time that is left goes to other values of lambda,
and then to the best of their designs.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from cnd.algorithms.survey import capacity_scaling
from cnd.algorithms.survey.capacity_scaling import SMOOTHING_FACTORS, Scaler
from cnd.algorithms.survey.submip.guide import Guide, quick_guide
from cnd.algorithms.survey.submip.hamming import search_ball
from cnd.algorithms.survey.submip.restriction import Restriction
from cnd.algorithms.survey.submip.starts import Start, starting_design
from cnd.engines.core.context import SearchContext
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.problem.instance import Instance

_SCALING_SHARE = 0.25  # Of the time limit, for one scaling.
_RESTART_SHARE = 0.5  # Of the time limit: no scaling begins later.
_ROUND_SHARE, _SHORTEST_ROUND = 0.05, 0.75  # Of the time limit, and in seconds.


class Settings(capacity_scaling.Settings):
    start: Literal["scaling"] | Start = "scaling"
    radius: int = Field(15, ge=1)
    starts: int = Field(6, ge=1, le=len(SMOOTHING_FACTORS))
    branching_share: float = Field(0.15, gt=0, le=1)  # Of the time limit, to finish a scaling.
    round_seconds: float | None = Field(None, gt=0)  # By default, a twentieth of the time limit.
    failures: int = Field(4, ge=1)  # Rounds in a row without a gain.
    cells: int = Field(100, ge=1)  # Flow variables in a sub-MIP, for each free arc.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    evaluator, limit = Evaluator(instance, context, context.rng), context.remaining()
    seconds = settings.round_seconds or max(_ROUND_SHARE * limit, _SHORTEST_ROUND)
    guide = quick_guide(instance, context)
    restriction, optima = Restriction(evaluator, guide.cuts, settings.cells), []
    for centre in _starts(evaluator, guide, settings, limit):
        optima.append(_branch_locally(restriction, guide, centre, settings, seconds)[0])
    # An arc on which the local optima differ is in doubt, whatever the LP says.
    usage = np.mean([optimum.is_open for optimum in optima], axis=0)
    guide, best = replace(guide, design=(guide.design + usage) / 2), cheapest(*optima)
    while settings.repeat and not context.finished():
        best, is_exhausted = _branch_locally(restriction, guide, best, settings, seconds)
        if is_exhausted and settings.radius >= instance.arc_count:
            return
        if is_exhausted:
            settings = settings.model_copy(update={"radius": instance.arc_count})


def _starts(
    evaluator: Evaluator, guide: Guide, settings: Settings, limit: float
) -> Iterator[Design]:
    if settings.start != "scaling":
        yield starting_design(settings.start, evaluator, guide)
        return
    scaler, context = Scaler(evaluator, settings), evaluator.context
    for factor in SMOOTHING_FACTORS[: settings.starts]:
        scaling = scaler.scale(factor, _SCALING_SHARE * limit)
        scaler.branch(scaling, settings.free_arcs, settings.branching_share * limit)
        context.begin_search()
        yield scaling.best
        if not settings.repeat or context.remaining() < (1 - _RESTART_SHARE) * limit:
            return


def _branch_locally(
    restriction: Restriction, guide: Guide, centre: Design, settings: Settings, seconds: float
) -> tuple[Design, bool]:
    """The last centre, and whether its ball was exhausted."""
    failures = 0
    while failures < settings.failures and not restriction.evaluator.context.finished():
        found = search_ball(restriction, guide, centre, settings.radius, seconds)
        if found.design and found.design.beats(centre):
            centre, failures = found.design, 0
        elif found.is_exhausted:
            return centre, True
        else:
            failures += 1
    return centre, False
