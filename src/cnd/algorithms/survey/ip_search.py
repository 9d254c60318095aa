"""IP search (`ip`): Hewitt, Nemhauser and Savelsbergh 2010.

It solves small integer programs around the incumbent. One kind keeps a subset of the arcs and
reroutes everything; the other frees some commodities and freezes the rest. Rules that paid off are
drawn more often.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.ip_rules import ARC_RULES, COMMODITY_RULES, Rule, Situation
from cnd.algorithms.survey.ip_scopes import arc_scope, commodity_scope
from cnd.algorithms.survey.submip.corridors import detours
from cnd.algorithms.survey.submip.guide import quick_guide
from cnd.algorithms.survey.submip.starts import Start, starting_design
from cnd.algorithms.survey.submip.sub_mip import (
    SHORTEST_SECONDS,
    Found,
    new_sub_mip,
    resized,
    routed,
    solve_sub_mip,
)
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.draws import weighted_choice
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.lp.arc_model import Scope
from cnd.engines.lp.cutting_planes import add_cuts
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance

_FIRST_NEW_ARCS = 10.0
_FIRST_FREED_SHARE = 1 / 6  # Of the commodities.
# A rule's merit moves this share of the way to its last reward.
_LEARNING_RATE = 0.3
_REWARD_OF_A_GAIN, _REWARD_OF_NOTHING = 3.0, 0.3


class Settings(Parameters):
    start: Start = "rounding"
    round_share: float = Field(0.04, gt=0, le=1)  # Of the time limit, for one integer program.
    cells: int = Field(4000, ge=1)  # Flow variables in one.


@dataclass
class _Kind:
    """A kind of integer program. Its size counts the arcs it adds, or the commodities it frees."""

    scope: Callable[[Situation, Rule, int, int], Scope]
    size: float
    largest: int

    def search(self, evaluator: Evaluator, scope: Scope, at: Situation, seconds: float) -> Found:
        model, began = new_sub_mip(evaluator, scope), evaluator.context.elapsed()
        add_cuts(model, at.guide.cuts)
        found = solve_sub_mip(evaluator, model, seconds, at.solution)
        size = resized(self.size, found, (evaluator.context.elapsed() - began) / seconds)
        self.size = min(max(size, 1), self.largest)
        return found


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    rng, seconds = context.rng, max(settings.round_share * context.remaining(), SHORTEST_SECONDS)
    evaluator, root = Evaluator(instance, context, rng), solve_root(new_volume(instance), context)
    guide = quick_guide(instance, context, ["cover"], root)
    best = starting_design(settings.start, evaluator, guide)
    choices = _rules_and_kinds(instance)
    merit = np.ones(len(choices))
    while not context.finished():
        chosen = weighted_choice(merit, rng)
        rule, kind = choices[chosen]
        situation = Situation(instance, routed(evaluator, best), guide, root, rng)
        scope = kind.scope(situation, rule, round(kind.size), settings.cells)
        found = kind.search(evaluator, scope, situation, seconds)
        if found.is_exhausted and _leaves_nothing_out(scope, situation):
            return
        reward = _REWARD_OF_NOTHING
        if found.design and found.design.beats(best):
            best, reward = found.design, _REWARD_OF_A_GAIN
        merit[chosen] += _LEARNING_RATE * (reward - merit[chosen])


def _leaves_nothing_out(scope: Scope, at: Situation) -> bool:
    """Whether every commodity may take every arc that lies on a way to its destination."""
    if scope.pairs is None or scope.fixed_open is not None or not scope.pairs.any(axis=1).all():
        return False
    return bool((scope.pairs | np.isinf(detours(at.instance, np.zeros_like(at.load)))).all())


def _rules_and_kinds(instance: Instance) -> list[tuple[Rule, _Kind]]:
    count = instance.commodity_count
    on_arcs = _Kind(arc_scope, _FIRST_NEW_ARCS, instance.arc_count)
    on_commodities = _Kind(commodity_scope, 1 + _FIRST_FREED_SHARE * count, count)
    return [
        *((rule, on_arcs) for rule in ARC_RULES),
        *((rule, on_commodities) for rule in COMMODITY_RULES),
    ]
