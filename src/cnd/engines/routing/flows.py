"""The routing LP's flow as a solution, cleared of its rounding errors."""

import numpy as np

from cnd.engines.routing.path_basis import Basis, basic_slots, refactor
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.instance import Instance, two_way_arcs
from cnd.problem.solution import Solution

# A load or a commodity's total that is off by a larger share than this is mended.
_EXACT = 1e-13
_MENDING_ROUNDS = 3
# What a solution may still be off by. The rest of `FIT` is left for sums in another order.
_SOUND = FIT / 2


def clean_flow(instance: Instance, basis: Basis, empty: float) -> Solution:
    """Paths with less flow than `empty` are noise. More, however little of its demand, is real."""
    refactor(basis)
    slots = np.arange(basic_slots(basis))
    owners, flows = basis.path_owner[slots], basis.path_flow[slots]
    # A demand below the noise still has its largest path.
    noise = np.minimum(empty, basis.demand[owners] / len(slots) / 2)
    slots = slots[(flows > noise) & (basis.path_size[slots] > 0)]
    sizes, owners = basis.path_size[slots], basis.path_owner[slots]
    rows = basis.path_rows[slots, : sizes.max(initial=0)]
    path, step = np.nonzero(np.arange(rows.shape[1]) < sizes[:, None])
    row = rows[path, step]
    flows = _mended(basis, owners, basis.path_flow[slots], path, row)
    path, step, arc = (values[row < instance.arc_count] for values in (path, step, row))
    amounts = flows[path]
    if two_way_arcs(instance).any():
        amounts *= directions(
            instance.tail, instance.head, instance.destination[owners], path, step, arc
        )
    return Solution.from_flows(instance, owners[path], arc, amounts, noise=0.0)


def directions(
    tail: Integers, head: Integers, ends: Integers, path: Integers, step: Integers, arc: Integers
) -> Floats:
    """1 where a path runs along its arc, and -1 against it. Steps count back from its end."""
    node, sign = ends.copy(), np.ones(len(arc))
    for back in range(step.max(initial=-1) + 1):
        at = np.flatnonzero(step == back)
        sign[at[head[arc[at]] != node[path[at]]]] = -1
        node[path[at]] = tail[arc[at]] + head[arc[at]] - node[path[at]]
    return sign


def _mended(basis: Basis, owners: Integers, flows: Floats, path: Integers, row: Integers) -> Floats:
    """Take flow off the paths that overload a row, and scale the others to meet the demands."""
    kept = np.ones(len(flows))
    for _ in range(_MENDING_ROUNDS):
        commodities, is_free = len(basis.demand), kept == 1
        lack = basis.demand - np.bincount(owners, flows, commodities)
        free = np.bincount(owners, flows * is_free, commodities)
        is_off = (abs(lack) > _EXACT * basis.demand) & (free > 0)
        flows = flows * np.maximum(1 + is_free * (lack / np.where(is_off, free, np.inf))[owners], 0)
        load = np.bincount(row, flows[path], len(basis.limit))
        is_over = load > basis.limit * (1 + _SOUND)
        if not is_over.any():
            break
        kept = np.ones(len(flows))
        np.minimum.at(
            kept, path[is_over[row]], (basis.limit / (load + ~is_over))[row[is_over[row]]]
        )
        flows = flows * kept
    return flows


def serves_all(instance: Instance, solution: Solution) -> bool:
    """False where the numbers span more than double precision can route."""
    goal = instance.destination[solution.commodity]
    arrives = (instance.head[solution.arc] == goal) * 1.0 - (instance.tail[solution.arc] == goal)
    served = np.bincount(solution.commodity, solution.amount * arrives, instance.commodity_count)
    return bool((abs(served - instance.demand) <= _SOUND * instance.demand).all())
