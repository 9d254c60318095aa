"""Finding violated cuts: at the star of every node, and on sets of nodes met by local search."""

import numpy as np

from cnd.engines.core.draws import Stream, below, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.proof.cuts import RoundingCut, derive_cut
from cnd.engines.proof.relaxation import WORK, Model, Point
from cnd.engines.proof.rounding_search import Crossing, Finds, new_crossing, search_roundings
from cnd.problem.arrays import Flags, Integers

_IN_USE, _OPEN = 0.01, 0.98  # Levels of y.
_TRIES_A_SET = 2
_PATIENCE = 8  # Failed moves that end a search of sets.
_TRIES_A_SEARCH = 30  # About.
_REMEMBERED_SETS = 512
_CHANCE_OF_OLD_SET = 0.5


class RoundingSeparator:
    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._stream, self._crossing = model, new_stream(rng), new_crossing(model)
        self._fruitful = np.zeros((0, len(model.supply)), np.bool_)

    def separate(self, point: Point, tries: int, limit: int) -> list[RoundingCut]:
        """The deepest cuts of about so many tries, half of them at stars."""
        model, nodes = self._model, len(self._model.supply)
        stars, searches = 2 * nodes, 1 + tries // (2 * _TRIES_A_SEARCH)
        slots, support = stars + searches, np.flatnonzero(point.design > _IN_USE)
        if not len(support):
            return []
        finds = Finds(
            np.zeros(slots),
            np.zeros(slots),
            np.arange(slots) < stars,
            *(np.zeros((slots, size), np.bool_) for size in (nodes, len(model.demand))),
            *np.zeros((2, slots, len(model.tail)), np.bool_),
        )
        effort, inside = 1 + tries // (2 * stars), np.zeros(nodes, np.bool_)
        scene = model, point, self._crossing, support, inside
        _search(*scene, finds, effort, self._fruitful, self._stream)
        is_found = finds.efficacy > 0
        sets = finds.inside[is_found & ~finds.is_star]
        self._fruitful = np.vstack([sets, self._fruitful])[:_REMEMBERED_SETS]
        # Searches often end at one cut, which then has one efficacy.
        efficacies, firsts = np.unique(-finds.efficacy, return_index=True)
        return [
            derive_cut(
                model,
                finds.inside[slot],
                finds.group[slot],
                bool(finds.is_star[slot]),
                finds.is_counted[slot],
                finds.is_complemented[slot],
                float(finds.divisor[slot]),
            )
            for slot in firsts[efficacies < 0][:limit]
        ]


@kernel
def _search(
    model: Model,
    point: Point,
    crossing: Crossing,
    support: Integers,
    inside: Flags,
    finds: Finds,
    tries_a_star: int,
    fruitful: Flags,
    stream: Stream,
) -> None:
    for slot in range(len(finds.efficacy)):
        is_star = finds.is_star[slot]
        _first_set(model, inside, slot, is_star, fruitful, stream)
        best_efficacy, failures, node = -np.inf, 0, -1
        while failures < (1 if is_star else _PATIENCE):
            efficacy, tries = -np.inf, tries_a_star if is_star else _TRIES_A_SET
            if _cross(model, point, crossing, support, inside, is_star):
                efficacy = search_roundings(
                    model, point, crossing, inside, finds, slot, tries, stream
                )
            if efficacy > best_efficacy and not is_star:
                best_efficacy, failures = efficacy, 0
            else:
                failures += 1
                if node >= 0 and best_efficacy > -np.inf:
                    inside[node] = not inside[node]
            node = _border_node(model, support, inside, stream)
            inside[node] = not inside[node]


@inline_kernel
def _first_set(
    model: Model, inside: Flags, slot: int, is_star: bool, fruitful: Flags, stream: Stream
) -> None:
    """One node, or all but one; or else a set that gave a cut before."""
    node, is_entered = slot // 2, slot % 2 == 1
    if not is_star:
        commodity = below(stream, len(model.demand))
        node = model.destination[commodity] if is_entered else model.origin[commodity]
    inside[:] = is_entered
    inside[node] = not is_entered
    if not is_star and len(fruitful) and uniform(stream) < _CHANCE_OF_OLD_SET:
        old = fruitful[below(stream, len(fruitful))]
        for node in range(len(inside)):
            inside[node] = old[node]


@inline_kernel
def _border_node(model: Model, support: Integers, inside: Flags, stream: Stream) -> int:
    arc = support[0]
    for _ in range(len(support)):
        arc = support[below(stream, len(support))]
        if inside[model.tail[arc]] != inside[model.head[arc]]:
            break
    return model.tail[arc] if uniform(stream) < 0.5 else model.head[arc]


@inline_kernel
def _cross(
    model: Model, point: Point, crossing: Crossing, support: Integers, inside: Flags, is_star: bool
) -> bool:
    """Fill in the set's arcs and commodities, and tell whether they could give a cut."""
    count, has_fraction = 0, False
    for arc in support:
        if inside[model.tail[arc]] and not inside[model.head[arc]]:
            crossing.arc[count], count = arc, count + 1
            has_fraction |= point.design[arc] < _OPEN
    crossing.size[0] = count
    for commodity, demand in enumerate(model.demand):
        must_leave = inside[model.origin[commodity]] & ~inside[model.destination[commodity]]
        crossing.eligible[0, commodity] = demand * (is_star | must_leave)
    point.scalars[WORK] += 0.2 * (len(support) + len(model.demand))
    return has_fraction and count > 1
