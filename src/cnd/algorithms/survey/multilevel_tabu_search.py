"""Multilevel cooperative tabu search (`mpt`): Crainic, Li and Toulouse 2006.

Level 0 is the whole problem, and each higher level fixes more arcs. Each level runs cycle-based
tabu search from its own and its neighbours' elite designs.
"""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.elite import Elite
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance

_ELITE_SPACING = 2  # The fewest arcs in which two members differ.
_CHANCE_OF_A_RANK = 0.6  # That a round starts from a member, if it starts from no better one.
_FRUITLESS_MOVES = 8  # In a row, which end the first descent.
_AGREEMENT_NOISE = 0.2  # Varies the fixed arcs from round to round.


class Settings(CycleSettings):
    levels: int = Field(4, ge=2)
    most_fixed: float = Field(0.6, ge=0, lt=1)  # The share of arcs fixed at the top level.
    elite_size: int = Field(5, ge=1)
    round_moves: int = Field(150, ge=1)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    count = max(settings.levels, context.threads)
    elites = [Elite(settings.elite_size, _ELITE_SPACING) for _ in range(count)]
    levels, start = [], _first_descent(Evaluator(instance, context, context.rng), settings)
    for level, rng in enumerate(context.rng.spawn(count)):
        search = CycleSearch(Evaluator(instance, context, rng), settings, rng, start)
        elites[level].add(search.best)
        levels.append(_run_level(level, search, elites, settings, rng))
    run_side_by_side(levels, context)


def _first_descent(evaluator: Evaluator, settings: Settings) -> Design:
    """The levels need a design worth fixing arcs in, so one search first runs until it stalls."""
    search, fruitless = CycleSearch(evaluator, settings, evaluator.context.rng), 0
    while fruitless < _FRUITLESS_MOVES and not evaluator.context.finished():
        before = search.best
        search.step()
        fruitless = 0 if search.best.beats(before) else fruitless + 1
    return search.best


def _run_level(
    level: int,
    search: CycleSearch,
    elites: list[Elite],
    settings: Settings,
    rng: np.random.Generator,
) -> Iterator[None]:
    share = settings.most_fixed * level / (len(elites) - 1)
    while True:
        source = elites[np.clip(level + rng.integers(-1, 2), 0, len(elites) - 1)].members
        search.begin(source[min(rng.geometric(_CHANCE_OF_A_RANK), len(source)) - 1].is_open)
        below, is_priced = elites[max(level - 1, 0)], search.evaluator.instance.fixed_cost > 0
        search.is_fixed = fixed_arcs(below, search.current.is_open, is_priced, share, rng)
        for _ in range(settings.round_moves):
            search.step()
            yield
        elites[level].add(search.best)


def fixed_arcs(
    below: Elite, is_open: Flags, is_priced: Flags, share: float, rng: np.random.Generator
) -> Flags:
    """The priced arcs whose state in the design is most frequent in the elite below."""
    agreement = np.mean([member.is_open == is_open for member in below.members], axis=0)
    is_fixed = np.zeros_like(is_open)
    order = np.argsort(_AGREEMENT_NOISE * rng.random(len(is_open)) - agreement)
    is_fixed[order[is_priced[order]][: int(share * is_priced.sum())]] = True
    return is_fixed
