"""The problem as methods see it: nothing idle in it, and numbers of a size that solvers like."""

import numpy as np

from cnd.engines.core.safe_arithmetic import unit_for
from cnd.problem.arrays import Floats
from cnd.problem.instance import MAX_VALUE, DerivedInstance, Instance, two_way_arcs
from cnd.problem.solution import Solution

# The ranges in which the median demand, and the cost of a known solution, are left as they are.
_USUAL_DEMAND, _USUAL_COST = (1.0, 1e4), (1.0, 1e9)
# This many times the total demand stands in for capacities that would upset solvers.
_HUGE = 1000
# An arc goes if it alone costs this many times as much as a known solution.
_PRICED_OUT = 2


class Reduction:
    """Leaves out loops, arcs without capacity, and demands that are zero or need not move.

    Given the cost of a solution, it leaves out the arcs that no optimum can pay for, and scales the
    costs. Its instance has no names.
    """

    def __init__(self, original: Instance, known_cost: float = np.inf) -> None:
        self.original = original
        is_useful = (original.capacity > 0) & (original.tail != original.head)
        self.arcs = np.flatnonzero(is_useful & (original.fixed_cost <= _PRICED_OUT * known_cost))
        self.commodities = np.flatnonzero(
            (original.demand > 0) & (original.origin != original.destination)
        )
        arcs, commodities = self.arcs, self.commodities
        demand, pairs = original.demand[commodities], np.ix_(commodities, arcs)
        unit_cost = original.unit_cost[arcs if original.unit_cost.ndim == 1 else pairs]
        self.flow_unit = self.cost_unit = 1.0
        if len(demand) and known_cost < np.inf:
            typical = max(np.median(demand), _HUGE * demand.sum() * _USUAL_DEMAND[1] / MAX_VALUE)
            self.flow_unit = unit_for(typical, *_USUAL_DEMAND)
            self.cost_unit = unit_for(known_cost, *_USUAL_COST)

        def flows(values: Floats) -> Floats:
            return np.minimum(np.minimum(values, _HUGE * demand.sum()) / self.flow_unit, MAX_VALUE)

        self.instance = DerivedInstance(
            original.node_count,
            original.tail[arcs],
            original.head[arcs],
            # A lowered cost keeps bounds valid, and solutions are costed again.
            np.minimum(unit_cost * self.flow_unit / self.cost_unit, MAX_VALUE),
            flows(original.capacity[arcs]),
            original.fixed_cost[arcs] / self.cost_unit,
            original.origin[commodities],
            original.destination[commodities],
            demand / self.flow_unit,
            None if original.flow_limit is None else flows(original.flow_limit[pairs]),
            two_way_arcs(original)[arcs],
        ).simplest()

    def restore(self, solution: Solution) -> Solution:
        places = self.commodities[solution.commodity], self.arcs[solution.arc]
        amount = solution.amount * self.flow_unit
        return Solution.from_flows(self.original, *places, amount, noise=0.0)

    def reduce(self, solution: Solution) -> Solution | None:
        """None if it uses what was left out."""
        if not np.isin(solution.arc, self.arcs).all():
            return None
        commodity = np.searchsorted(self.commodities, solution.commodity)
        arc, amount = np.searchsorted(self.arcs, solution.arc), solution.amount / self.flow_unit
        return Solution.from_flows(self.instance, commodity, arc, amount, noise=0.0)
