"""Random problems in the manner of the Canad set, feasible by construction."""

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import Instance, size_fault


def generate(
    nodes: int,
    arcs: int,
    commodities: int,
    *,
    fixed_cost_ratio: float = 0.05,
    capacity_ratio: float = 2.0,
    seed: int = 0,
) -> Instance:
    """A ring through all nodes, further random arcs, and random demands.

    With T the total demand, `fixed_cost_ratio` is sum(f) / (T sum(c)), and `capacity_ratio` is
    arcs x T / sum(u): the larger, the tighter. Capacities are then raised where one random routing
    of all demands needs it, so a very tight ratio is not reached.
    """
    if nodes < 2 or commodities < 1 or not nodes <= arcs <= nodes * (nodes - 1):
        raise InputError(
            "a generated problem needs 2 nodes, 1 commodity, and from n to n(n-1) arcs for n nodes"
        )
    if not (0 <= fixed_cost_ratio < np.inf and 0 < capacity_ratio < np.inf and seed >= 0):
        raise InputError(
            "the capacity ratio must be positive, the other ratio and the seed 0 or more"
        )
    if fault := size_fault(nodes, arcs, commodities):
        raise InputError(fault)
    rng = np.random.default_rng(seed)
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
