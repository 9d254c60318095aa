"""Whether a problem has any solution, and if not, why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.core.network import cost_row, network_of
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.core.shortest_paths import grow_tree, new_tree
from cnd.engines.routing.dual_bound import dual_bound
from cnd.engines.routing.path_basis import basic_slots, refactor
from cnd.engines.routing.simplex import Simplex, new_simplex, optimise
from cnd.problem.arrays import Flags, Integers
from cnd.problem.instance import Instance, two_way_arcs


@dataclass(frozen=True)
class NoPath:
    commodity: int
    sink: int | None = None  # None is any of its sinks.
    is_too_long: bool = False  # There are paths, but none within its limits.

    def renumbered(self, _arcs: Integers, commodities: Integers) -> "NoPath":
        return NoPath(int(commodities[self.commodity]))


@dataclass(frozen=True)
class NarrowCut:
    nodes: Integers
    capacity: float
    demand: float

    def renumbered(self, _arcs: Integers, _commodities: Integers) -> "NarrowCut":
        return self


@dataclass(frozen=True)
class Congestion:
    """No single cut was found too narrow, yet these arcs together cannot carry the demand."""

    arcs: Integers
    unserved: float
    sites: Sequence[int] = ()  # Their nodes. These are full too.

    def renumbered(self, arcs: Integers, _commodities: Integers) -> "Congestion":
        kept = np.unique(arcs[self.arcs])
        return Congestion(kept[kept >= 0], self.unserved)


@dataclass(frozen=True)
class NoWholeRouting:
    """The demand fits only if it may split more finely than the routing allows."""

    def renumbered(self, _arcs: Integers, _commodities: Integers) -> "NoWholeRouting":
        return self


Obstacle = NoPath | NarrowCut | Congestion | NoWholeRouting


class Infeasible(Exception):
    def __init__(
        self, obstacle: Obstacle, scenario: int | None = None, failed: Sequence[int] = ()
    ) -> None:
        """The obstacle may stand only in one scenario, or only while some links have failed."""
        self.obstacle, self.scenario, self.failed = obstacle, scenario, failed


# So many unserved commodities are tried for a narrow cut, each with so many balls at either end.
_CUT_TRIES = 20
# An arc holds the demand up if its price is above this share of the penalty.
_BINDING = 1e-9


def find_obstacle(instance: Instance, names_cuts: bool = True) -> Obstacle | None:
    """None unless the duals prove that the demand cannot be carried."""
    if not instance.arc_count:
        return NoPath(0)
    # Without costs the routing LP minimises the unserved demand alone.
    zeros = np.zeros(instance.arc_count)
    free = replace(instance, unit_cost=zeros, fixed_cost=zeros)
    simplex = new_simplex(free, np.random.default_rng(0))
    optimise(simplex)
    refactor(simplex.basis)
    if dual_bound(simplex) <= 0:
        return None
    basis = simplex.basis
    slots = np.arange(basic_slots(basis))
    artificial = slots[(basis.path_size[slots] == 0) & (basis.path_flow[slots] > 0)]
    artificial = artificial[np.argsort(-basis.path_flow[artificial], kind="stable")]
    unserved = basis.path_owner[artificial]
    return (
        _no_path(free, unserved)
        or (names_cuts and _narrowest_cut(free, simplex, unserved))
        or Congestion(
            np.flatnonzero(basis.dual[: len(zeros)] > simplex.penalty * _BINDING),
            basis.path_flow[artificial].sum(),
        )
    )


def _no_path(instance: Instance, commodities: Integers) -> NoPath | None:
    network = network_of(instance)
    tree, zeros = new_tree(network), np.zeros(instance.arc_count)
    for commodity in np.sort(commodities):
        costs = network.unit_cost[cost_row(network, commodity)]
        grow_tree(tree, costs, zeros, instance.origin[commodity], -1, np.inf)
        if tree.distance[instance.destination[commodity]] == np.inf:
            return NoPath(int(commodity))
    return None


def _narrowest_cut(instance: Instance, simplex: Simplex, commodities: Integers) -> NarrowCut | None:
    """Try the ends of the unserved commodities, and the balls around them under the dual prices."""
    network, zeros = simplex.network, np.zeros(instance.arc_count)
    forward = new_tree(network)
    backward = new_tree(network._replace(tail=network.head, head=network.tail))
    prices, nodes = np.maximum(simplex.basis.dual[: len(zeros)], 0), np.arange(instance.node_count)
    sets: list[Flags] = []
    for commodity in commodities[:_CUT_TRIES]:
        origin, destination = instance.origin[commodity], instance.destination[commodity]
        grow_tree(forward, zeros, prices, origin, -1, np.inf)
        grow_tree(backward, zeros, prices, destination, -1, np.inf)
        sets += [nodes == origin, nodes != destination]
        sets += [forward.distance <= radius for radius in np.unique(forward.distance)[:_CUT_TRIES]]
        sets += [backward.distance > radius for radius in np.unique(backward.distance)[:_CUT_TRIES]]
    cuts = (_cut(instance, inside) for inside in sets)
    narrow = [cut for cut in cuts if safe_sum(cut.demand, -cut.capacity) > 0]
    return max(narrow, key=lambda cut: cut.demand - cut.capacity, default=None)


def _cut(instance: Instance, inside: Flags) -> NarrowCut:
    leaving = inside[instance.tail] & ~inside[instance.head]
    crossing = inside[instance.origin] & ~inside[instance.destination]
    is_two_way, is_across = two_way_arcs(instance), inside[instance.tail] != inside[instance.head]
    leaving |= is_two_way & is_across
    if is_across.any() and is_two_way[is_across].all():
        crossing = inside[instance.origin] != inside[instance.destination]
    demand = instance.demand[crossing]
    wanted = demand.sum()
    if instance.flow_limit is not None:
        limits = instance.flow_limit[np.ix_(crossing, leaving)]
        wanted = np.minimum(limits, demand[:, None]).sum(axis=0)
    usable = np.minimum(instance.capacity[leaving], wanted)
    return NarrowCut(np.flatnonzero(inside), usable.sum(), demand.sum())
