"""Multilevel cooperative tabu search (`mpt`): Crainic, Li and Toulouse 2006.

Level 0 is the whole problem, and each higher level fixes more arcs. Each level runs cycle-based
tabu search from its own and its neighbours' elite designs.

The survey's runs had 64 processors. Here the threads take the levels in turn, a whole round at a
time, and a round soon ends once it stalls. Levels that shared a thread move by move, and seldom
heard of each other, would each repeat the same descent at half the pace.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.elite import Elite
from cnd.engines.routing.first_design import first_design
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance

_ELITE_SPACING = 2  # The fewest arcs in which two members differ.
_CHANCE_OF_A_RANK = 0.8  # That a round starts from a member, if it starts from no better one.
_AGREEMENT_NOISE = 0.2  # Varies the fixed arcs from round to round.


class Settings(CycleSettings):
    levels: int = Field(4, ge=2)
    most_fixed: float = Field(0.6, ge=0, lt=1)  # The share of arcs fixed at the top level.
    elite_size: int = Field(5, ge=1)
    round_moves: int = Field(10, ge=1)  # So many in a row without a gain end a round.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    start = first_design(Evaluator(instance, context, context.rng))
    levels = _Levels(max(settings.levels, context.threads), settings, start)
    searches = [
        levels.search(CycleSearch(Evaluator(instance, context, rng), settings, rng, start), rng)
        for rng in context.rng.spawn(context.threads)
    ]
    run_side_by_side(searches, context)


class _Levels:
    def __init__(self, count: int, settings: Settings, start: Design) -> None:
        self._settings, self._idle = settings, deque(range(count))
        self._elites = [Elite(settings.elite_size, _ELITE_SPACING) for _ in range(count)]
        for elite in self._elites:
            elite.add(start)

    def search(self, search: CycleSearch, rng: np.random.Generator) -> Iterator[None]:
        """One thread's work: a round at the level that has waited longest, again and again."""
        while True:
            level = self._idle.popleft()
            yield from self._round(level, search, rng)
            self._idle.append(level)

    def _round(self, level: int, search: CycleSearch, rng: np.random.Generator) -> Iterator[None]:
        near = self._elites[max(level - 1, 0) : level + 2]
        by_cost = {one.cost: one for elite in near for one in elite.members}
        rank = min(rng.geometric(_CHANCE_OF_A_RANK), len(by_cost))
        search.begin(by_cost[sorted(by_cost)[rank - 1]].is_open)
        share = self._settings.most_fixed * level / (len(self._elites) - 1)
        is_priced = search.evaluator.instance.fixed_cost > 0
        search.is_fixed = fixed_arcs(near[0], search.current.is_open, is_priced, share, rng)
        fruitless = 0
        while fruitless < self._settings.round_moves:
            before = search.best
            search.step()
            fruitless += 1
            if search.best.beats(before):  # The next round of a neighbour may begin from it.
                self._elites[level].add(search.best)
                fruitless = 0
            yield


def fixed_arcs(
    below: Elite, is_open: Flags, is_priced: Flags, share: float, rng: np.random.Generator
) -> Flags:
    """The priced arcs whose state in the design is most frequent in the elite below."""
    agreement = np.mean([member.is_open == is_open for member in below.members], axis=0)
    is_fixed = np.zeros_like(is_open)
    order = np.argsort(_AGREEMENT_NOISE * rng.random(len(is_open)) - agreement)
    is_fixed[order[is_priced[order]][: int(share * is_priced.sum())]] = True
    return is_fixed
