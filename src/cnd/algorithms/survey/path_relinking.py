"""Path relinking (`prl`): Ghamlouche, Crainic and Gendreau 2004.

Cycle-based tabu search fills a reference set. Cycle moves then walk from one member towards
another, and the best design on the way is improved and joins the set.
"""

from itertools import combinations
from typing import Literal

import numpy as np
from pydantic import Field

from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.core.context import SearchContext, to_beat
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.problem.instance import Instance

Membership = Literal["records", "best", "improving", "distant", "records_far", "records_near"]
Pairing = Literal["best_worst", "best_second", "best_farthest", "random", "farthest", "worst_best"]

_LEAST_SPREAD = 0.5  # A distant design is this share of the members' median distance from them.
_CANDIDATES_A_PLACE = 4  # The cheapest minima from which the records are extended.


class Settings(CycleSettings):
    membership: Membership = "improving"
    pairing: Pairing = "farthest"
    size: int = Field(6, ge=2)
    filling_moves: int = Field(400, ge=1)
    improving_moves: int = Field(100, ge=0)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    search = CycleSearch(Evaluator(instance, context, context.rng), settings, context.rng)
    while not context.finished():
        minima = _local_minima(search, settings.filling_moves)
        members = reference_set(minima, settings.membership, settings.size)
        while len(members) > 1 and not context.finished():
            initial, guiding = choose_pair(members, settings.pairing, context.rng)
            search.begin(_walk(search, initial, guiding).is_open)
            found = cheapest(search.best, *_local_minima(search, settings.improving_moves))
            members.remove(initial)
            if all(found.distance(member) for member in members) and found.beats(initial):
                members.append(found)
        search.begin(cheapest(*members, *minima).is_open)


def _local_minima(search: CycleSearch, moves: int) -> list[Design]:
    """The designs from which the search had to move uphill, in order, and its best."""
    minima, was_falling = [], True
    for _ in range(moves):
        if search.evaluator.context.finished():
            break
        before = search.current
        search.step()
        if was_falling and before.beats(search.current):
            minima.append(before)
        was_falling = search.current.beats(before)
    return [*minima, search.best]


def reference_set(minima: list[Design], membership: Membership, size: int) -> list[Design]:
    distinct = list({design.is_open.tobytes(): design for design in minima}.values())
    by_cost = sorted(distinct, key=lambda design: design.cost)
    if membership == "best":
        return by_cost[:size]
    members: list[Design] = []
    for design in distinct:
        costs = [member.cost for member in members]
        if membership.startswith("records"):
            joins = design.cost < to_beat(min(costs, default=np.inf))
        else:
            joins = len(members) < size or design.cost < to_beat(max(costs))
        if joins and membership == "distant" and len(members) > 1 and design.cost > min(costs):
            spread = np.median([one.distance(other) for one, other in combinations(members, 2)])
            joins = _mean_distance(design, members) >= _LEAST_SPREAD * spread
        if joins:
            members = sorted([*members, design], key=lambda one: one.cost)[:size]
    if membership in ("records_far", "records_near"):
        members, sign = members[: (size + 1) // 2], -1 if membership == "records_far" else 1
        others = [
            design for design in by_cost[: _CANDIDATES_A_PLACE * size] if design not in members
        ]
        others.sort(key=lambda one: sign * _mean_distance(one, members))
        members += others[: size - len(members)]
    return members


def _mean_distance(design: Design, members: list[Design]) -> float:
    return float(np.mean([design.distance(member) for member in members]))


def choose_pair(
    members: list[Design], pairing: Pairing, rng: np.random.Generator
) -> tuple[Design, Design]:
    """The initial design, and the guiding one."""
    ranked = sorted(members, key=lambda design: design.cost)
    if pairing == "random":
        initial, guiding = rng.choice(len(ranked), 2, replace=False)
        return ranked[initial], ranked[guiding]
    if pairing == "farthest":
        better, worse = max(combinations(ranked, 2), key=lambda pair: pair[0].distance(pair[1]))
        return worse, better
    if pairing == "worst_best":
        return ranked[0], ranked[-1]
    initials = {"best_worst": ranked[-1], "best_second": ranked[1]}
    return initials.get(pairing) or max(ranked[1:], key=ranked[0].distance), ranked[0]


def _walk(search: CycleSearch, initial: Design, guiding: Design) -> Design:
    """The best design strictly between the two, or the initial one if there is none."""
    search.begin(initial.is_open)
    between = []
    for _ in range(initial.distance(guiding)):
        if search.evaluator.context.finished() or not search.current.distance(guiding):
            break
        search.step(guiding.is_open)
        if search.current.distance(guiding) and search.current.distance(initial):
            between.append(search.current)
    return cheapest(*between) if between else initial
