"""The check that every reported solution passes. It uses no code of the solvers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from cnd.problem.instance import Instance

# Relative to the demand, capacity or cost in question.
TOLERANCE = 1e-6

Flow = tuple[int, int, float]


def find_faults(
    instance: Instance,
    open_arcs: Sequence[int],
    flows: Sequence[Flow],
    objective: float,
    lower_bound: float | None = None,
) -> list[str]:
    """Everything that is wrong with a claimed solution; nothing if it is feasible at that cost."""
    if faults := list(_malformed(instance, open_arcs, flows)):
        return faults
    faults = [*_unbalanced(instance, flows), *_overloaded(instance, set(open_arcs), flows)]
    cost = _cost(instance, open_arcs, flows)
    if not math.isclose(objective, cost, rel_tol=1e-9, abs_tol=1e-300):
        faults.append(f"the objective is given as {objective:.12g}, but the cost is {cost:.12g}")
    if lower_bound is not None and not lower_bound <= cost * (1 + TOLERANCE):
        faults.append(f"the lower bound {lower_bound:.12g} exceeds the cost {cost:.12g}")
    return faults


def _malformed(
    instance: Instance, open_arcs: Sequence[int], flows: Sequence[Flow]
) -> Iterable[str]:
    arcs, commodities = range(len(instance.tail)), range(len(instance.demand))
    if len(set(open_arcs)) < len(open_arcs):
        yield "an open arc is listed twice"
    for arc in open_arcs:
        if arc not in arcs:
            yield f"open arc {arc} does not exist"
    for commodity, arc, amount in flows:
        if commodity not in commodities or arc not in arcs:
            yield f"there is no commodity {commodity} or no arc {arc}"
        elif not 0 <= amount < math.inf:
            yield f"commodity {commodity} has flow {amount} on arc {arc}"


def _unbalanced(instance: Instance, flows: Sequence[Flow]) -> Iterable[str]:
    tail, head, demand = instance.tail.tolist(), instance.head.tolist(), instance.demand.tolist()
    terms: dict[tuple[int, int], list[float]] = defaultdict(list)
    for commodity, amount in enumerate(demand):
        terms[commodity, int(instance.origin[commodity])].append(amount)
        terms[commodity, int(instance.destination[commodity])].append(-amount)
    for commodity, arc, amount in flows:
        terms[commodity, tail[arc]].append(-amount)
        terms[commodity, head[arc]].append(amount)
    for (commodity, node), amounts in terms.items():
        if abs(excess := math.fsum(amounts)) > TOLERANCE * demand[commodity]:
            yield f"commodity {commodity} is out of balance by {excess:.6g} at node {node}"


def _overloaded(instance: Instance, open_arcs: set[int], flows: Sequence[Flow]) -> Iterable[str]:
    loads: dict[int, float] = defaultdict(float)
    shares: dict[tuple[int, int], float] = defaultdict(float)
    for commodity, arc, amount in flows:
        loads[arc] += amount
        shares[commodity, arc] += amount
    for arc, load in loads.items():
        if load > 0 and arc not in open_arcs:
            yield f"arc {arc} is closed but carries {load:.6g}"
        elif load > (capacity := instance.capacity[arc]) * (1 + TOLERANCE):
            yield f"arc {arc} carries {load:.12g}, above its capacity {capacity:.12g}"
    if instance.flow_limit is not None:
        for (commodity, arc), amount in shares.items():
            if amount > (limit := instance.flow_limit[commodity, arc]) * (1 + TOLERANCE):
                yield f"commodity {commodity} puts {amount:.12g} on arc {arc}, above {limit:.12g}"


def _cost(instance: Instance, open_arcs: Sequence[int], flows: Sequence[Flow]) -> float:
    unit_cost = instance.unit_cost
    terms = [float(instance.fixed_cost[arc]) for arc in open_arcs]
    for commodity, arc, amount in flows:
        terms.append(
            amount * float(unit_cost[arc] if unit_cost.ndim == 1 else unit_cost[commodity, arc])
        )
    return math.fsum(terms)
