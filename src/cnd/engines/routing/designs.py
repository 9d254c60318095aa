"""Costing designs by the routing LP, with a memory of those already seen."""

from dataclasses import dataclass

import numpy as np

from cnd.engines.core.context import SearchContext, to_beat
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.routing.dual_bound import careful_bounds, dual_bound
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.path_basis import WORK
from cnd.engines.routing.simplex import (
    new_simplex,
    optimise,
    respects_closures,
    route_design,
    solution_of,
    true_cost,
    used_arcs,
)
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance

_MEMORY_BYTES = 50_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """The arcs that carry flow, and the cost of them and the flow; infinite if there is none."""

    cost: float
    is_open: Flags

    def beats(self, other: "Design") -> bool:
        return self.cost < to_beat(other.cost)

    def distance(self, other: "Design") -> int:
        return int(np.count_nonzero(self.is_open != other.is_open))


def cheapest(*designs: Design) -> Design:
    return min(designs, key=lambda design: design.cost)


class Evaluator:
    """Routes designs, and offers each new best solution to the context. One for each thread."""

    def __init__(
        self, instance: Instance, context: SearchContext, rng: np.random.Generator
    ) -> None:
        self.instance, self.context = instance, context
        self.simplex = new_simplex(instance, rng)
        self.is_costless = instance.fixed_cost == 0
        self._seen: dict[bytes, Design] = {}

    @property
    def work(self) -> int:
        return int(self.simplex.basis.counts[WORK])

    @property
    def loads(self) -> Floats:
        """By arc, under the present flow."""
        return self.simplex.basis.load[: self.instance.arc_count]

    @property
    def prices(self) -> Floats:
        """By arc: what a unit more capacity would save the present flow."""
        return self.simplex.basis.dual[: self.instance.arc_count]

    def try_design(self, is_open: Flags) -> Design:
        """The best use of the given arcs. If they were seen before, the flow stays as it was."""
        key = np.packbits(is_open).tobytes()
        if key not in self._seen:
            if len(self._seen) * (len(is_open) + 400) > _MEMORY_BYTES:
                self._seen.clear()
            self._seen[key] = self.route(is_open)
        return self._seen[key]

    def route(self, is_open: Flags) -> Design:
        """As `try_design`, but the simplex always ends with this design's flow.

        Arcs without a fixed cost are always open.
        """
        if route_design(self.simplex, is_open | self.is_costless) == np.inf:
            return Design(np.inf, is_open.copy())
        return self.try_present_flow()

    def steer(self, surcharge: Floats) -> Design:
        """Route under extra unit costs, and take whichever arcs that uses."""
        self.simplex.surcharge[:] = surcharge
        optimise(self.simplex)
        return self.try_present_flow()

    def try_present_flow(self) -> Design:
        """The simplex's flow as it stands."""
        design = Design(true_cost(self.simplex), used_arcs(self.simplex))
        if self.context.improves(design.cost):
            solution = solution_of(self.instance, self.simplex)
            if serves_all(self.instance, solution):
                self.context.offer(solution)
        return design

    def settle(self, is_open: Flags, cutoff: float = np.inf) -> tuple[Design, float]:
        """Route a design, and bound its cost with all of its arcs paid for.

        The bound is sharpened only while it is below both the cutoff and the cost.
        """
        design, fixed_cost = self.route(is_open), safe_sum(self.instance.fixed_cost[is_open])
        bound, sharper = fixed_cost + dual_bound(self.simplex), careful_bounds(self.simplex)
        while (
            bound < min(cutoff, to_beat(design.cost)) and (found := next(sharper, None)) is not None
        ):
            bound = max(bound, fixed_cost + found)
            if respects_closures(self.simplex):
                design = cheapest(design, self.try_present_flow())
        return design, bound


def linear_slopes(instance: Instance) -> Floats:
    """Each fixed cost, spread over the most that its arc can carry."""
    return slopes_at(instance, instance.demand.sum())


def slopes_at(instance: Instance, load: float | Floats) -> Floats:
    """Each fixed cost, spread over a load or else the arc's capacity."""
    return instance.fixed_cost / np.minimum(instance.capacity, load)
