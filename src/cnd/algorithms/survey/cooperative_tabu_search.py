"""Cooperative parallel tabu search (`cpt`): Crainic and Gendreau 2002.

Simplex-based tabu searches with different parameters put their local optima into one pool. Before
it diversifies, a search draws a design from the pool, and takes it if it is better than its own.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.pivot_search import PivotSearch, PivotSettings
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.elite import Elite
from cnd.problem.instance import Instance

Criterion = Literal["best", "rank", "farthest", "nearest", "typical", "unusual"]

# The searches take these factors of the settings in turn.
_TENURE_FACTORS, _MIX_FACTORS = (1, 2), (1, 2, 0.5)
_CHANCE_OF_A_RANK = 0.5  # That the criterion `rank` takes a member, if it took no better one.


class Settings(PivotSettings):
    searches: int = Field(4, ge=2)
    pool_size: int = Field(8, ge=1)
    criterion: Criterion = "rank"


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    pool, searches = Elite(settings.pool_size), []
    for index, rng in enumerate(context.rng.spawn(max(settings.searches, context.threads))):
        own = {
            "tenure": settings.tenure * _TENURE_FACTORS[index % len(_TENURE_FACTORS)],
            "closed_arcs": settings.closed_arcs + index // len(_TENURE_FACTORS),
            "mix": settings.mix * _MIX_FACTORS[index % len(_MIX_FACTORS)],
        }
        search = PivotSearch(
            Evaluator(instance, context, rng), settings.model_copy(update=own), rng
        )
        searches.append(_cooperate(search, pool, settings.criterion, rng))
    run_side_by_side(searches, context)


def _cooperate(
    search: PivotSearch, pool: Elite, criterion: Criterion, rng: np.random.Generator
) -> Iterator[None]:
    while True:
        own = search.descend()
        pool.add(own)
        drawn = draw(pool.members, own, criterion, rng)
        if drawn.beats(own):
            search.adopt(drawn)
        search.diversify()
        yield


def draw(
    members: Sequence[Design], own: Design, criterion: Criterion, rng: np.random.Generator
) -> Design:
    """`members` are in order of cost."""
    if criterion == "best":
        return members[0]
    if criterion == "rank":
        return members[min(rng.geometric(_CHANCE_OF_A_RANK), len(members)) - 1]
    centre = own.is_open
    if criterion in ("typical", "unusual"):
        centre = np.mean([member.is_open for member in members], axis=0)
    others = [member for member in members if member is not own] or list(members)
    distances = [np.abs(member.is_open * 1.0 - centre).sum() for member in others]
    return others[
        np.argmin(distances) if criterion in ("nearest", "typical") else np.argmax(distances)
    ]
