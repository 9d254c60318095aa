"""Inequalities for capacity that comes in whole modules, all by mixed-integer rounding.

cutset     The capacity across a set's border holds the demand across it, in whole modules
           (Magnanti, Mirchandani and Vachani 1993).
multicut   The links between the parts of a partition hold half the sum of the parts' cutsets, again
           in whole modules, and are enough to connect the parts (Barahona 1996). With three parts
           this is the three-partition inequality.
residual   Some groups on one link leave no more of its last module than their demand does
           (Magnanti, Mirchandani and Vachani 1993).
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cnd.engines.core.draws import weighted_choice
from cnd.engines.wide.link_model import LinkModel
from cnd.engines.wide.tight_sets import tight_sets
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import LinkDirection

LINK_FAMILIES = ("cutset", "multicut", "residual")
_SHALLOWEST = 1e-3
# A right-hand side is lowered by this share before it is rounded up, against rounding errors.
_SAFETY = 1e-9
# Rounding is not tried with more modules than this, where it gains nothing, nor with more sizes.
_MOST_MODULES, _MOST_SIZES = 1e5, 6
# Sets come from so many random orders in which the strongest links merge the nodes.
_MERGINGS, _MERGING_NOISE = 3, 0.5
_MOST_PARTS = 8
# A need that is less than this share into its last module gives flows no usable weight.
_LEAST_REST = 1e-3


class LinkCut(NamedTuple):
    """weights · columns >= side."""

    columns: Integers
    weights: Floats
    side: float

    def depth(self, values: Floats) -> float:
        norm = math.sqrt(self.weights @ self.weights)
        return (
            float(self.side - self.weights @ values[self.columns]) / norm
            if 0 < norm < math.inf
            else 0.0
        )


def rounded(sizes: Floats, need: float, module: float) -> tuple[Floats, float, float]:
    """Round sizes · n + s >= need, for whole n: the weights of n and of s >= 0, and the side."""
    side = need * (1 - _SAFETY) / module
    rest = side - (math.ceil(side) - 1)
    ratio = np.minimum(sizes, need) / module * (1 + _SAFETY / 1e3)
    weights = np.floor(ratio) + np.minimum(ratio % 1 / rest, 1)
    per_unit = 1 / (module * rest) if rest > _LEAST_REST else math.inf
    return np.minimum(weights, math.ceil(side)), per_unit, math.ceil(side)


class LinkSeparator:
    def __init__(
        self, model: LinkModel, families: Collection[str], rng: np.random.Generator
    ) -> None:
        self._model, self._layout, self._families, self._rng = model, model.layout, families, rng
        self._is_shared = model.layout.direction == LinkDirection.SHARED
        self._is_two_way = model.layout.direction != LinkDirection.ONE_WAY

    def separate(self, values: Floats, limit: int) -> list[LinkCut]:
        """The deepest cuts."""
        model, cuts = self._model, list[LinkCut]()
        bought, sets = model.bought(values), [*np.eye(self._layout.node_count, dtype=np.bool_)]
        for part, newest in self._partitions(model.existing + bought):
            sets.append(newest)
            if "multicut" in self._families:
                cuts += self._multicuts(part, values)
        if "cutset" in self._families:
            for inside in self._candidates(np.unique(sets, axis=0), values, limit):
                cuts += self._cutsets(inside, values)
        if "residual" in self._families:
            cuts += self._residuals(values)
        distinct = {cut.columns.tobytes() + cut.weights.tobytes(): cut for cut in cuts}
        deep = [cut for cut in distinct.values() if cut.depth(values) > _SHALLOWEST]
        return sorted(deep, key=lambda cut: -cut.depth(values))[:limit]

    def _partitions(self, capacity: Floats) -> Iterator[tuple[Integers, Flags]]:
        """Each node's part, and the part that has just grown."""
        layout = self._layout
        yield np.arange(layout.node_count), np.arange(layout.node_count) == 0
        for _ in range(_MERGINGS):
            part = np.arange(layout.node_count)
            noise = self._rng.lognormal(0, _MERGING_NOISE, len(capacity))
            for link in np.argsort(-noise * capacity ** self._rng.random()):
                one, other = part[layout.tail[link]], part[layout.head[link]]
                if one != other:
                    part = np.where(part == other, one, part)
                    yield part, part == one

    def _candidates(self, seeds: Flags, values: Floats, limit: int) -> Flags:
        """The seeds, and sets near them that lack a module which the LP buys."""
        model, counts = self._model, np.maximum(values[: self._model.first_setup], 0)
        if not (weight := counts * ~model.is_divisible * (model.option_capacity > 0)).any():
            return seeds
        module = model.option_capacity[weighted_choice(weight, self._rng)]
        found = tight_sets(
            self._layout, seeds, model.existing, model.bought(values), module, self._rng, 2 * limit
        )
        return np.vstack([seeds, found])

    def _borders(self, inside: Flags) -> Iterator[tuple[Flags, float]]:
        """Sets of links, each with a demand that their capacity must hold."""
        layout = self._layout
        out = inside[layout.tail] & ~inside[layout.head]
        into = ~inside[layout.tail] & inside[layout.head]
        starts, ends = inside[layout.origin], inside[layout.destination]
        leaving, arriving = layout.demand[starts & ~ends].sum(), layout.demand[~starts & ends].sum()
        if self._is_shared[out | into].all():
            yield out | into, leaving + arriving
        elif self._is_two_way[out | into].all():
            yield out | into, max(leaving, arriving)
        else:
            yield out | (into & self._is_two_way), leaving
            yield into | (out & self._is_two_way), arriving

    def _lack(self, links: Flags, demand: float) -> float:
        return demand * (1 - _SAFETY) - self._model.existing[links].sum()

    def _modules(self, options: Integers, need: float) -> Floats:
        sizes = np.unique(np.minimum(self._model.option_capacity[options], need))
        sizes = sizes[sizes > need / _MOST_MODULES]
        return (
            sizes
            if len(sizes) <= _MOST_SIZES
            else self._rng.choice(sizes, _MOST_SIZES, replace=False)
        )

    def _rounded_options(self, options: Integers, need: float, module: float) -> LinkCut:
        size = self._model.option_capacity[options]
        weights, per_unit, side = rounded(size, need, module)
        is_divisible = self._model.is_divisible[options]
        weights[is_divisible] = size[is_divisible] * per_unit
        return LinkCut(options, weights, side)

    def _cutsets(self, inside: Flags, values: Floats) -> Iterator[LinkCut]:
        for links, demand in self._borders(inside):
            options = np.flatnonzero(links[self._model.option_link])
            need = self._lack(links, demand)
            if need > 0:
                cuts = [
                    self._rounded_options(options, need, size)
                    for size in self._modules(options, need)
                ]
                yield from sorted(cuts, key=lambda cut: -cut.depth(values))[:1]

    def _multicuts(self, part: Integers, values: Floats) -> Iterator[LinkCut]:
        model, layout, names = self._model, self._layout, np.unique(part)
        between = part[layout.tail] != part[layout.head]
        options = np.flatnonzero(between[model.option_link])
        if len(names) < 3 or not len(options):
            return
        if not model.existing[between].any():  # A forest of the demands needs so many links.
            demands = sparse.coo_array(
                (layout.demand, (part[layout.origin], part[layout.destination])), (len(part),) * 2
            )
            needed = len(part) - connected_components(demands, directed=False)[0]
            setups = model.first_setup + np.flatnonzero(between)
            yield LinkCut(setups, np.ones(len(setups)), needed)
        if len(names) > _MOST_PARTS or model.is_divisible[options].any():
            return
        borders = [border for name in names for border in self._borders(part == name)]
        needs = [
            (links[model.option_link[options]], self._lack(links, demand))
            for links, demand in borders
        ]
        for module in (
            self._modules(options, max(need for _, need in needs))
            if any(need > 0 for _, need in needs)
            else ()
        ):
            weights, side = np.zeros(len(options)), 0.0
            for is_on, need in needs:
                if need > 0:
                    cut = self._rounded_options(options[is_on], need, module)
                    weights[is_on], side = weights[is_on] + cut.weights, side + cut.side
            halves, _, side = rounded(weights, side, 2.0)
            yield LinkCut(options, halves, side)

    def _residuals(self, values: Floats) -> Iterator[LinkCut]:
        """With Q's demand D and flow x on a side of a link: capacity + (D - x) >= D."""
        model, layout = self._model, self._layout
        flow = values[model.first_flow :] * model.flow_unit
        is_second = (layout.direction[model.link] == LinkDirection.DUPLEX) & (
            layout.arc_sign[model.arc] < 0
        )
        side_of = 2 * model.link + is_second
        by_side = np.argsort(side_of, kind="stable")
        for members in np.split(by_side, np.flatnonzero(np.diff(side_of[by_side])) + 1):
            link = model.link[members[0]]
            options = np.flatnonzero(model.option_link == link)
            count = values[options].sum()
            if model.is_divisible[options].any() or min(count % 1, -count % 1) < _SHALLOWEST:
                continue
            share = (
                np.bincount(model.group[members], flow[members], len(model.groups.demand))
                / model.groups.demand
            )
            is_chosen = share > count % 1
            need = model.groups.demand[is_chosen].sum() * (1 - _SAFETY) - model.existing[link]
            chosen = members[is_chosen[model.group[members]]]
            for module in self._modules(options, need) if need > 0 else ():
                weights, per_unit, side = rounded(model.option_capacity[options], need, module)
                side -= per_unit * model.groups.demand[is_chosen].sum() * (1 + _SAFETY)
                columns = np.append(options, model.first_flow + chosen)
                yield LinkCut(
                    columns, np.append(weights, -per_unit * model.flow_unit[chosen]), side
                )
