"""Finding violated cuts: at every node's star, on sets met by local search, and flow packs."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import Stream, below, new_stream, uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.proof.cuts import Rows, append_cut, has_room, new_recipes
from cnd.engines.proof.pack_search import Border, new_border, search_packs
from cnd.engines.proof.relaxation import WORK, Model, Point
from cnd.engines.proof.rounding_search import Crossing, Finds, new_crossing, search_roundings
from cnd.problem.arrays import Flags, Floats, Integers

_IN_USE, _OPEN = 0.01, 0.98  # Levels of y.
_TRIES_A_SET = 2
_PATIENCE = 8  # Failed moves that end a search of sets.
_TRIES_A_SEARCH = 30  # About.
_REMEMBERED_SETS = 512
_CHANCE_OF_OLD_SET = 0.5
_MOST_FINDS = 64
# The searches for packs, for each try: at least, and more if all the cuts lately have been packs.
_LEAST_PACKS, _MORE_PACKS, _FRESHNESS = 0.02, 0.4, 0.3


class TreeSeparator(NamedTuple):
    finds: Finds
    crossing: Crossing
    support: Integers  # The arcs in use.
    inside: Flags  # The set in hand.
    fruitful: Flags  # The last sets that gave a cut,
    fruitful_count: Integers  # and how many there have been.
    border: Border
    pack_share: Floats  # Of the cuts that were found lately.
    stream: Stream


def new_separator(model: Model, rng: np.random.Generator) -> TreeSeparator:
    nodes = len(model.supply)
    return TreeSeparator(
        Finds(np.zeros(_MOST_FINDS), new_recipes(model, _MOST_FINDS)),
        new_crossing(model),
        np.zeros(len(model.tail), np.int64),
        np.zeros(nodes, np.bool_),
        np.zeros((_REMEMBERED_SETS, nodes), np.bool_),
        np.zeros(1, np.int64),
        new_border(model),
        np.zeros(1),
        new_stream(rng),
    )


@kernel
def separate(
    model: Model,
    point: Point,
    rows: Rows,
    separator: TreeSeparator,
    tries: int,
    limit: int,
    seeks_packs: bool,
) -> None:
    """Append the deepest cuts of about so many tries, half of them at stars."""
    finds, count = separator.finds, 0
    for arc in range(len(point.design)):
        separator.support[count] = arc
        count += point.design[arc] > _IN_USE
    efficacy, stars = finds.efficacy[: min(limit, _MOST_FINDS)], 2 * len(separator.inside)
    if not count or not len(efficacy):
        return
    efficacy[:] = 0.0
    for search in range(stars + 1 + tries // (2 * _TRIES_A_SEARCH)):
        slot, is_star = _shallowest(efficacy), search < stars
        before, effort = efficacy[slot], 1 + tries // (2 * stars) if is_star else _TRIES_A_SET
        _first_set(model, separator, search, is_star)
        _search(model, point, separator, separator.support[:count], is_star, slot, effort)
        if efficacy[slot] > before and not is_star:
            _remember(separator, finds.recipes.inside[slot])
        _drop_if_found_twice(efficacy, slot)
    if seeks_packs:
        _add_packs(model, point, separator, separator.support[:count], efficacy, tries)
    for slot in range(len(efficacy)):
        if efficacy[slot] > 0 and has_room(rows):
            append_cut(model, point, rows, finds.recipes, slot)


@inline_kernel
def _search(
    model: Model,
    point: Point,
    separator: TreeSeparator,
    support: Integers,
    is_star: bool,
    slot: int,
    tries: int,
) -> None:
    """From the set in hand. Unless that is a star, nodes move in or out while that helps."""
    inside, crossing, stream = separator.inside, separator.crossing, separator.stream
    best_efficacy, failures, node = -np.inf, 0, -1
    while failures < (1 if is_star else _PATIENCE):
        efficacy = -np.inf
        if _cross(model, point, crossing, support, inside, is_star):
            efficacy = search_roundings(
                model, point, crossing, inside, is_star, separator.finds, slot, tries, stream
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
def _add_packs(
    model: Model,
    point: Point,
    separator: TreeSeparator,
    support: Integers,
    efficacy: Floats,
    tries: int,
) -> None:
    """They take the places of shallower cuts. Few problems have many, so the effort adapts."""
    share, finds, wins = separator.pack_share, separator.finds, 0
    for _ in range(int(tries * (_LEAST_PACKS + _MORE_PACKS * share[0]))):
        slot = _shallowest(efficacy)
        before, border = efficacy[slot], separator.border
        search_packs(model, point, border, support, separator.inside, finds, slot, separator.stream)
        _drop_if_found_twice(efficacy, slot)
        wins += efficacy[slot] > before
    share[0] += _FRESHNESS * (min(wins / len(efficacy), 1.0) - share[0])


@inline_kernel
def _drop_if_found_twice(efficacy: Floats, slot: int) -> None:
    """Searches often end at one cut, which then has one efficacy."""
    for other in range(len(efficacy)):
        if other != slot and efficacy[other] == efficacy[slot]:
            efficacy[slot] = 0.0


@inline_kernel
def _shallowest(efficacy: Floats) -> int:
    least = 0
    for slot in range(len(efficacy)):
        least = slot if efficacy[slot] < efficacy[least] else least
    return least


@inline_kernel
def _remember(separator: TreeSeparator, inside: Flags) -> None:
    place = separator.fruitful_count[0] % _REMEMBERED_SETS
    for node in range(len(inside)):
        separator.fruitful[place, node] = inside[node]
    separator.fruitful_count[0] += 1


@inline_kernel
def _first_set(model: Model, separator: TreeSeparator, search: int, is_star: bool) -> None:
    """One node, or all but one; or else a set that gave a cut before."""
    inside, stream = separator.inside, separator.stream
    node, is_entered = search // 2, search % 2 == 1
    if not is_star:
        commodity = below(stream, len(model.demand))
        node = model.destination[commodity] if is_entered else model.origin[commodity]
    inside[:] = is_entered
    inside[node] = not is_entered
    remembered = min(separator.fruitful_count[0], _REMEMBERED_SETS)
    if not is_star and remembered and uniform(stream) < _CHANCE_OF_OLD_SET:
        old = separator.fruitful[below(stream, remembered)]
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
