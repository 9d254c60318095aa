"""Potentials that are stored only where a commodity may plausibly go, yet hold for every node.

Commodities with similar ends form bundles of one vector's width. A bundle's corridor is the nodes
that are no long detour for one of them, with a rim of their neighbours. On the rim and beyond,

    p(v) = (distance from the origin to v - distance from v to the destination) / 2,

under the unit costs, and stays so. No arc there gains anything, so the relaxation can leave such
arcs out and still be that of the whole problem. The costs are rounded down to a grid on which
single precision holds those distances exactly.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import kernel
from cnd.engines.core.network import Network
from cnd.engines.core.shortest_paths import Tree, grow_tree, new_tree
from cnd.engines.core.vectors import LANES, padded, vector_rows
from cnd.problem.arrays import Floats, Integers, Singles

_GRID_BITS = 21
_LANDMARKS = 6
# A detour is measured against the commodity's trip plus this share of the mean trip.
_LEEWAY = 0.5
_SAMPLED_BUNDLES = 50


class Corridors(NamedTuple):
    """Bundle b has the rows from `first[b]` to before `first[b + 1]`, its rim from `rim[b]`."""

    demand: Floats  # By bundle and lane; 0 where the last bundle is not full.
    origin: Integers
    destination: Integers
    first: Integers
    rim: Integers
    node: Integers  # By row.
    potential: Singles  # By row and lane.


class Atlas:
    """The distances from every origin and to every destination, under the unit costs."""

    def __init__(self, network: Network, longest_trip: float) -> None:
        self._network = network
        grid = 2.0 ** max(np.ceil(np.log2(longest_trip)) - _GRID_BITS, -100)
        length = np.floor(network.unit_cost[0] / grid) * grid
        backwards = network._replace(tail=network.head, head=network.tail)
        self._outward, self._source = _distances(network, length, network.origin, longest_trip)
        self._inward, self._sink = _distances(backwards, length, network.destination, longest_trip)
        self._trip = self._outward[self._source, network.destination]
        self._scale = self._trip + np.float32(_LEEWAY * self._trip.mean() or 1.0)
        members = np.concatenate(_bundled(self._places(), np.arange(len(self._trip))))
        self._bundles = np.pad(members, (0, padded(len(members)) - len(members)), "edge").reshape(
            -1, LANES
        )

    def _detour_for(self, share: float) -> float:
        sample = self._bundles[:: -(-len(self._bundles) // _SAMPLED_BUNDLES)]
        detours = [self._detours(bundle) for bundle in sample]
        return float(np.quantile(detours, share)) if share < 1 else np.inf

    def corridors(self, share: float) -> Corridors:
        """With about this share of the nodes inside."""
        network, bundles, detour = self._network, self._bundles, self._detour_for(share)
        parts = [part for bundle in bundles for part in self._inside_and_rim(bundle, detour)]
        borders = np.cumsum([0, *map(len, parts)])
        first, node = borders[::2].copy(), np.concatenate(parts)
        potential = vector_rows(len(node), LANES)
        for bundle, begin, end in zip(bundles, first, first[1:], strict=False):
            outward, inward = (
                np.minimum(table[rows[bundle]][:, node[begin:end]].T, self._trip[bundle])
                for table, rows in ((self._outward, self._source), (self._inward, self._sink))
            )
            potential[begin:end] = (outward - inward) / 2
        demand = network.demand[bundles]
        demand.flat[len(network.demand) :] = 0
        ends = network.origin[bundles], network.destination[bundles]
        return Corridors(demand, *ends, first, borders[1::2].copy(), node, potential)

    def _detours(self, bundle: Integers) -> Singles:
        """By node: the least for a commodity of the bundle."""
        through = self._outward[self._source[bundle]] + self._inward[self._sink[bundle]]
        return ((through - self._trip[bundle, None]) / self._scale[bundle, None]).min(axis=0)

    def _inside_and_rim(self, bundle: Integers, detour: float) -> tuple[Integers, Integers]:
        network, is_inside = self._network, self._detours(bundle) <= detour
        is_inside[network.origin[bundle]] = is_inside[network.destination[bundle]] = True
        is_near = np.zeros_like(is_inside)
        is_near[network.head[is_inside[network.tail]]] = True
        is_near[network.tail[is_inside[network.head]]] = True
        return np.flatnonzero(is_inside), np.flatnonzero(is_near & ~is_inside)

    def _places(self) -> Singles:
        """By commodity: the distances of its two ends from a few origins that lie far apart."""
        network, landmarks = self._network, [0]
        origins = np.unique(network.origin)
        for _ in range(_LANDMARKS):
            landmarks.append(int(self._outward[landmarks][:, origins].min(axis=0).argmax()))
        table = self._outward[landmarks[1:]]
        return np.concatenate([table[:, network.origin], table[:, network.destination]]).T


def _bundled(places: Singles, members: Integers) -> list[Integers]:
    """Halve the commodities again and again where they are most spread out."""
    if len(members) <= LANES:
        return [members]
    own = places[members]
    members = members[np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")]
    half = padded(len(members) // 2)
    return _bundled(places, members[:half]) + _bundled(places, members[half:])


def _distances(
    network: Network, length: Floats, ends: Integers, longest_trip: float
) -> tuple[Singles, Integers]:
    """From each of the distinct ends to all nodes, and the row of each end."""
    sources, rows = np.unique(ends, return_inverse=True)
    table = np.zeros((len(sources), network.node_count), np.float32)
    horizon = 2.0 ** np.ceil(np.log2(longest_trip) + 1)
    _fill(new_tree(network), length, np.zeros(len(length)), sources, horizon, table)
    return table, rows


@kernel
def _fill(
    tree: Tree, length: Floats, zeros: Floats, sources: Integers, horizon: float, table: Singles
) -> None:
    for row, source in enumerate(sources):
        grow_tree(tree, length, zeros, source, -1, horizon)
        for node, distance in enumerate(tree.distance):
            table[row, node] = distance
