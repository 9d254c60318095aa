"""That a lower bound for the instance that a method gets holds for the user's own."""

import math
from typing import Protocol

import numpy as np

from cnd.audit.reductions.arithmetic import at_most, is_selection, marked, require
from cnd.errors import AuditError
from cnd.problem.arrays import Integers
from cnd.problem.instance import Instance, two_way_arcs
from cnd.problem.solution import Solution
from cnd.problem.verifier import COST_TOLERANCE, solution_faults


class Reduction(Protocol):
    original: Instance
    arcs: Integers  # Those that are kept.
    commodities: Integers  # Likewise. To leave one out is a relaxation.
    flow_unit: float


def check_basic_reduction(
    reduction: Reduction, known: Solution | None, instance: Instance, cost_unit: float
) -> None:
    """Bounds for `instance` will be multiplied by `cost_unit`. `known` solves the original."""
    original, arcs, commodities = reduction.original, reduction.arcs, reduction.commodities
    flow_unit = reduction.flow_unit
    require(
        is_selection(arcs, instance.arc_count, original.arc_count)
        and is_selection(commodities, instance.commodity_count, original.commodity_count),
        "the reduced problem's arcs or commodities do not correspond to the given ones",
    )
    require(0 < flow_unit < math.inf and 0 < cost_unit < math.inf, "a unit is not above 0")
    _check_omissions(original, arcs, known)
    require(
        (instance.tail == original.tail[arcs])
        & (instance.head == original.head[arcs])
        & (two_way_arcs(instance) >= two_way_arcs(original)[arcs]),
        "a reduction has moved an arc",
    )
    require(
        (instance.origin == original.origin[commodities])
        & (instance.destination == original.destination[commodities]),
        "a reduction has moved a commodity",
    )
    demand, fixed_cost = original.demand[commodities], original.fixed_cost[arcs]
    require(at_most(instance.demand * flow_unit, demand), "scaling has raised a demand")
    require(at_most(instance.fixed_cost * cost_unit, fixed_cost), "scaling has raised a fixed cost")
    # Some optimum has no cycles, and so no arc carries more than all the demand.
    capacity = np.minimum(original.capacity[arcs], math.fsum(demand))
    require(at_most(capacity, instance.capacity * flow_unit), "scaling has lowered a capacity")

    old_costs, new_costs = original.unit_costs(), instance.unit_costs()
    are_alike = original.unit_cost.ndim == 1 and instance.commodities_are_alike
    for new, old in enumerate(commodities[: 1 if are_alike else None].tolist()):
        is_no_dearer = at_most(new_costs[new] * cost_unit, old_costs[old, arcs] * flow_unit)
        require(is_no_dearer, "scaling has raised a unit cost")
        if instance.flow_limit is not None:
            limit = np.inf if original.flow_limit is None else original.flow_limit[old, arcs]
            most = np.minimum(np.minimum(capacity, demand[new]), limit)
            require(at_most(most, instance.flow_limit[new] * flow_unit), "a flow limit is lower")


def _check_omissions(original: Instance, kept: Integers, known: Solution | None) -> None:
    """An arc may go if it carries nothing, or if it alone costs more than a whole solution."""
    is_missed = ~marked(kept, original.arc_count)
    is_missed &= (original.capacity > 0) & (original.tail != original.head)
    if not is_missed.any():
        return
    cost = known.objective * (1 + 2 * COST_TOLERANCE) if known else math.inf
    require(original.fixed_cost[is_missed] > cost, "an arc is left out that an optimum may use")
    if known and (faults := solution_faults(original, known)):
        raise AuditError(f"arcs are left out for a solution in which {faults[0]}")
