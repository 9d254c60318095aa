"""Random problems that are feasible by construction: as in the Canad set, or as a carrier's."""

from typing import Literal

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import Instance, size_fault
from cnd.problem.names import Names, numbers

Kind = Literal["random", "carrier"]
# The fixed cost ratio and the capacity ratio of each kind, unless they are given.
USUAL_RATIOS: dict[Kind, tuple[float, float]] = {"random": (0.05, 2.0), "carrier": (0.028, 12.0)}

_TOWN_SPACING = 10  # The map has the square of this for each town.
_LANE_SIZES = (0.6, 1.0, 1.5)
_LARGEST_ORDER = 20
_POPULATION_SPREAD = 1.0  # The standard deviation of its logarithm.


def generate(
    nodes: int,
    arcs: int,
    commodities: int,
    *,
    fixed_cost_ratio: float | None = None,
    capacity_ratio: float | None = None,
    seed: int = 0,
    kind: Kind = "random",
) -> Instance:
    """A ring through all nodes, further random arcs, and random demands; or a carrier's network.

    That has towns on a map, lanes both ways between neighbours at costs that grow with their
    length, and demands between towns that are drawn by population.

    With T the total demand, `fixed_cost_ratio` is sum(f) / (T sum(c)), and `capacity_ratio` is
    arcs x T / sum(u): the larger, the tighter. Capacities are then raised where one random routing
    of all demands needs it, so a very tight ratio is not reached.
    """
    if nodes < 2 or commodities < 1 or not nodes <= arcs <= nodes * (nodes - 1):
        raise InputError(
            "a generated problem needs 2 nodes, 1 commodity, and from n to n(n-1) arcs for n nodes"
        )
    if kind not in USUAL_RATIOS:
        raise InputError(f"the kind must be random or carrier, not {kind!r}")
    if kind == "carrier" and (arcs % 2 or arcs < 2 * (nodes - 1)):
        raise InputError("a carrier's lanes run both ways: it needs an even 2(n-1) arcs or more")
    fixed_cost_ratio = USUAL_RATIOS[kind][0] if fixed_cost_ratio is None else fixed_cost_ratio
    capacity_ratio = USUAL_RATIOS[kind][1] if capacity_ratio is None else capacity_ratio
    if not (0 <= fixed_cost_ratio < np.inf and 0 < capacity_ratio < np.inf and seed >= 0):
        raise InputError(
            "the capacity ratio must be positive, the other ratio and the seed 0 or more"
        )
    if fault := size_fault(nodes, arcs, commodities):
        raise InputError(fault)
    draw = _carrier if kind == "carrier" else _random
    rng = np.random.default_rng(seed)
    return draw(rng, nodes, arcs, commodities, fixed_cost_ratio, capacity_ratio)


def _random(
    rng: np.random.Generator,
    nodes: int,
    arcs: int,
    commodities: int,
    fixed_cost_ratio: float,
    capacity_ratio: float,
) -> Instance:
    tail, head = _ring_and_chords(rng, nodes, arcs)
    pairs = nodes * (nodes - 1)
    origin, hop = np.divmod(rng.choice(pairs, commodities, replace=commodities > pairs), nodes - 1)
    destination = (origin + hop + 1) % nodes
    demand = rng.integers(5, 76, commodities).astype(float)
    unit_cost = rng.integers(10, 101, arcs).astype(float)
    fixed_cost = _spread(rng, arcs, fixed_cost_ratio * demand.sum() * unit_cost.mean())
    capacity = np.maximum(_spread(rng, arcs, demand.sum() / capacity_ratio), 1)
    load = _random_routing(rng, nodes, tail, head, origin, destination, demand)
    capacity = np.maximum(capacity, load)
    return Instance(nodes, tail, head, unit_cost, capacity, fixed_cost, origin, destination, demand)


def _carrier(
    rng: np.random.Generator,
    nodes: int,
    arcs: int,
    commodities: int,
    fixed_cost_ratio: float,
    capacity_ratio: float,
) -> Instance:
    places = np.round(rng.uniform(0, _TOWN_SPACING * nodes**0.5, (nodes, 2)), 2)
    tail, head = _lanes(places, arcs // 2)
    length = np.hypot(*(places[tail] - places[head]).T)
    origin, destination = _gravity_pairs(rng, nodes, commodities)
    demand = rng.integers(1, _LARGEST_ORDER + 1, commodities).astype(float)
    unit_cost, sizes = np.ceil(length), rng.choice(_LANE_SIZES, arcs)
    effort = length + _TOWN_SPACING / 4  # Even the shortest lane needs its terminals.
    fixed_cost = effort * fixed_cost_ratio * demand.sum() * unit_cost.mean() / effort.mean()
    capacity = np.ceil(sizes / sizes.mean() * demand.sum() / capacity_ratio)
    load = _random_routing(rng, nodes, tail, head, origin, destination, demand)
    names = Names(numbers(nodes), numbers(arcs), numbers(commodities), places)
    arc_columns = tail, head, unit_cost, np.maximum(capacity, load), np.round(fixed_cost)
    return Instance(nodes, *arc_columns, origin, destination, demand, names=names)


def _lanes(places: Floats, count: int) -> tuple[Integers, Integers]:
    """Both ways: a spanning tree, then each town's nearest neighbour, its second, and so on."""
    from scipy.spatial import KDTree

    nodes = len(places)
    reach = min(2 * count // nodes + 2, nodes)
    neighbours = KDTree(places).query(places, reach)[1].T.ravel()
    wanted = np.stack([np.tile(np.arange(nodes), reach), neighbours], axis=1)
    wanted = np.sort(np.concatenate([_spanning_tree(places), wanted]), axis=1)
    wanted = wanted[wanted[:, 0] != wanted[:, 1]]
    lanes = wanted[np.sort(np.unique(wanted, axis=0, return_index=True)[1])[:count]]
    tail, head = np.unique(np.concatenate([lanes, lanes[:, ::-1]]), axis=0).T
    return tail, head


def _spanning_tree(places: Floats) -> Integers:
    """The shortest, by Prim's algorithm."""
    distance, parent = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    is_outside, town = np.ones(len(places), np.bool_), 0
    for _ in range(len(places) - 1):
        is_outside[town], away = False, np.hypot(*(places - places[town]).T)
        is_nearer = is_outside & (away < distance)
        distance[is_nearer], parent[is_nearer] = away[is_nearer], town
        town = int(np.where(is_outside, distance, np.inf).argmin())
    return np.stack([np.arange(len(places)), parent], axis=1)[1:]


def _gravity_pairs(rng: np.random.Generator, nodes: int, count: int) -> tuple[Integers, Integers]:
    """Pairs of towns, by the product of their populations. None repeats before all are taken."""
    population = rng.lognormal(0, _POPULATION_SPREAD, nodes)
    waits, pairs = np.zeros(0), np.zeros(0, np.int64)
    for town in range(nodes):  # The first to win an exponential race, one origin at a time.
        others = np.delete(np.arange(nodes), town)
        own = rng.exponential(size=nodes - 1) / population[town] / population[others]
        waits, pairs = np.append(waits, own), np.append(pairs, town * nodes + others)
        if len(waits) > 2 * count or town == nodes - 1:
            first = np.argsort(waits)[:count]
            waits, pairs = waits[first], pairs[first]
    return np.divmod(np.sort(np.resize(pairs, count)), nodes)


def _ring_and_chords(rng: np.random.Generator, nodes: int, arcs: int) -> tuple[Integers, Integers]:
    chords = rng.choice(nodes * (nodes - 2), arcs - nodes, replace=False)
    tail = np.concatenate([np.arange(nodes), chords % nodes])
    hop = np.concatenate([np.ones(nodes, np.int64), chords // nodes + 2])
    head = (tail + hop) % nodes
    order = np.lexsort((head, tail))
    return tail[order], head[order]


def _spread(rng: np.random.Generator, count: int, mean: float) -> Floats:
    shares = rng.uniform(0.5, 1.5, count)
    return np.round(shares * mean / shares.mean())


def _random_routing(
    rng: np.random.Generator,
    nodes: int,
    tail: Integers,
    head: Integers,
    origin: Integers,
    destination: Integers,
    demand: Floats,
) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    arc_between = {(int(i), int(j)): arc for arc, (i, j) in enumerate(zip(tail, head, strict=True))}
    load = np.zeros(len(tail))
    for source in np.unique(origin):
        graph = csr_array((rng.uniform(1, 3, len(tail)), (tail, head)), shape=(nodes, nodes))
        _, parent = dijkstra(graph, indices=source, return_predecessors=True)
        for commodity in np.flatnonzero(origin == source):
            node = int(destination[commodity])
            while node != source:
                load[arc_between[int(parent[node]), node]] += demand[commodity]
                node = int(parent[node])
    return load
