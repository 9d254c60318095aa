"""Finding violated cutset inequalities at a point of the LP."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.core.draws import new_stream
from cnd.engines.core.network import network_of
from cnd.engines.cuts import flow_cuts, knapsack_cuts
from cnd.engines.cuts.cutsets import Cutset, cutset_of, searched_sets, single_nodes
from cnd.engines.cuts.partition_cuts import PARTITION_FAMILIES, partition_cuts
from cnd.engines.cuts.tolerances import CLOSED_LEVEL, OPEN_LEVEL, SHALLOWEST
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import Instance

KNAPSACK_FAMILIES, FLOW_FAMILIES = tuple(knapsack_cuts.FAMILIES), tuple(flow_cuts.FAMILIES)
FAMILIES = (*KNAPSACK_FAMILIES, *FLOW_FAMILIES, *PARTITION_FAMILIES)

_WALKS = 40
_CUTS_A_CUTSET = 2  # They are much alike, so only the deepest are kept.
_SETS_A_CUT = 2  # So many fruitful sets are remembered for each cut that may be returned.
_SAME_DIGITS = 6  # Of the weights of cuts that count as one.
# Solvers drop tiny weights, which could strengthen a cut. Those on y are raised to this instead.
_LEAST_WEIGHT = 1e-6
_LEAST_SHARE = 1e-8  # Of a demand, for a commodity to be on an arc.
_ARCS_FOR_GROUPS = 2  # Fractional arcs whose commodities each form a group.
# The chances to be in the random group, for a commodity on a fractional arc and for another.
_CHANCE_IF_ON, _CHANCE_IF_OFF = 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Cut:
    """Over `arcs`: on_design y + on_flow x >= side, where x is the flow of `commodities`."""

    family: str
    arcs: Integers
    on_design: Floats
    rhs: float
    efficacy: float
    commodities: Integers | None = None
    on_flow: Floats | None = None

    @property
    def key(self) -> bytes:
        return self.arcs.tobytes() + self.on_design.round(_SAME_DIGITS).tobytes()


def _design_cut(family: str, arcs: Integers, weight: Floats, rhs: float, design: Floats) -> Cut:
    weight = np.where(weight > 0, np.maximum(weight, _LEAST_WEIGHT), 0.0)
    return Cut(family, arcs, weight, rhs, knapsack_cuts.violation(weight, rhs, design[arcs]))


class Separator:
    def __init__(
        self, instance: Instance, context: SearchContext, families: Collection[str] = FAMILIES
    ) -> None:
        self._instance, self._network, self._context = instance, network_of(instance), context
        self._families, self._stream = families, new_stream(context.rng)
        self._bounds = instance.flow_bounds()
        self._fruitful: list[Flags] = []

    def separate(
        self, design: Floats, flow: Floats | None, limit: int, walks: int = _WALKS
    ) -> list[Cut]:
        """The deepest cuts. `flow` is by commodity and arc; without it, cuts are on y alone."""
        network, design = self._network, np.clip(design, 0, 1)
        searched = searched_sets(network, design, self._stream, walks)
        sets = {one.tobytes(): one for one in (*single_nodes(network), *self._fruitful, *searched)}
        found: dict[bytes, tuple[Cut, Flags | None]] = {}
        for inside in sets.values():
            if self._context.finished():
                break
            cutset = cutset_of(network, inside)
            if len(cutset.crossing) and len(cutset.leaving):
                cuts = [
                    *self._on_design(cutset, design),
                    *self._on_flow(cutset, design, flow),
                ]
                for cut in sorted(cuts, key=lambda one: -one.efficacy)[:_CUTS_A_CUTSET]:
                    found[cut.key] = cut, inside
        for cut in self._on_partitions(design, walks):
            found.setdefault(cut.key, (cut, None))
        deep = [entry for entry in found.values() if entry[0].efficacy > SHALLOWEST]
        deep.sort(key=lambda entry: -entry[0].efficacy)
        self._fruitful = [inside for _, inside in deep[: _SETS_A_CUT * limit] if inside is not None]
        return [cut for cut, _ in deep[:limit]]

    def _on_design(self, cutset: Cutset, design: Floats) -> Iterator[Cut]:
        arcs, demand = cutset.leaving, self._instance.demand[cutset.crossing].sum()
        capacity, point = np.minimum(self._instance.capacity[arcs], demand), design[arcs]
        if capacity[point > OPEN_LEVEL].sum() >= demand:
            return
        for family, separate in knapsack_cuts.FAMILIES.items():
            if family in self._families:
                weight, rhs = separate(capacity, point, demand)
                if knapsack_cuts.violation(weight, rhs, point) > SHALLOWEST:
                    yield _design_cut(family, arcs, weight, rhs, design)

    def _on_partitions(self, design: Floats, tries: int) -> Iterator[Cut]:
        for family in PARTITION_FAMILIES:
            if family in self._families:
                inequalities = partition_cuts(family, self._network, design, self._stream, tries)
                for arcs, weight, rhs in inequalities:
                    if self._context.finished():
                        return
                    yield _design_cut(family, arcs, weight, rhs, design)

    def _on_flow(self, cutset: Cutset, design: Floats, flow: Floats | None) -> Iterator[Cut]:
        families = [family for family in FLOW_FAMILIES if family in self._families]
        if flow is None or not families:
            return
        instance, arcs = self._instance, np.append(cutset.leaving, cutset.entering)
        sign = np.repeat([1.0, -1.0], [len(cutset.leaving), len(cutset.entering)])
        point, capacity, flows = design[arcs], instance.capacity[arcs], flow[:, arcs]
        is_fractional = (point > CLOSED_LEVEL) & (point < 1 - CLOSED_LEVEL)
        for group in self._groups(cutset.crossing, flows[:, is_fractional]):
            bound = np.minimum(self._bounds[np.ix_(group, arcs)].sum(axis=0), capacity)
            total = flows[group].sum(axis=0)
            for family in families:
                on_flow, on_design, rhs = flow_cuts.FAMILIES[family](
                    sign, bound, total, point, instance.demand[group].sum()
                )
                norm = flow_cuts.flow_norm(on_flow, on_design, bound)
                excess = rhs - on_flow @ total - on_design @ point
                if norm and excess > SHALLOWEST * norm:
                    scaled = on_design / norm, rhs / norm, excess / norm
                    yield Cut(family, arcs, *scaled, group, on_flow / norm)

    def _groups(self, crossing: Integers, fractional_flow: Floats) -> list[Integers]:
        """All crossing commodities, those on fractional arcs, on one such arc, or a random few."""
        is_on = fractional_flow[crossing] > _LEAST_SHARE * self._instance.demand[crossing, None]
        heavy, rng = crossing[is_on.any(axis=1)], self._context.rng
        if not len(heavy):
            return []
        groups = [crossing, heavy, heavy[rng.integers(len(heavy)), None]]
        groups += [
            crossing[is_on[:, arc]] for arc in rng.integers(is_on.shape[1], size=_ARCS_FOR_GROUPS)
        ]
        chance = np.where(is_on.any(axis=1), _CHANCE_IF_ON, _CHANCE_IF_OFF)
        groups.append(crossing[rng.random(len(crossing)) < chance])
        return list({group.tobytes(): group for group in groups if len(group)}.values())
