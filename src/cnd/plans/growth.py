"""By how much all the demand that a plan serves could grow before the plan is full.

To multiply the demand by g is to multiply every limit by t = 1 / g. The least loss is convex and
piecewise linear in t, and falls to 0 at the answer. So a secant through two values with a loss
never passes the answer, and reaches it once both lie on the last piece.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cnd.plans.failures import failures_among
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.rerouting import Rerouted, Rerouter, Room
from cnd.plans.routes import Place
from cnd.plans.spare_room import usable_links, whole_room
from cnd.problem.arrays import Floats
from cnd.problem.solution import NOISE

_PRECISION = 1e-8
# A dual price below this share of the price of a loss comes from the cost of paths alone.
_LEAST_DUAL = 1e-3


@dataclass(frozen=True)
class Growth:
    share: float  # 0.25 is a quarter more. It is infinite if nothing limits the demand.
    # The links and sites that are then full. With none, a supply or a flow limit is used up.
    limits: Sequence[int] = ()
    scenario: int = 0
    failure: str = ""  # The name of the failure in which they are full, if any.


class GrowthSearch:
    """In one scenario. It keeps the least growth that it has found."""

    def __init__(self, plan: NetworkPlan, scenario: int, served: Mapping[Place, float]) -> None:
        self._plan, self._served, self._links = plan, served, usable_links(plan)
        self._whole, self._growing = whole_room(plan), growing_sources(plan)
        self.least = Growth(math.inf, scenario=scenario)
        self._settled: tuple[float, Room, Rerouter] | None = None

    def _room(self, factor: float) -> Room:
        whole, demand = self._whole, self._plan.problem.demand[:, None]

        def scaled(limit: Floats, is_open: np.ndarray) -> Floats:
            return np.where(is_open, limit, factor * np.where(is_open, 0.0, limit))

        capacity, limit = scaled(whole.forward, whole.forward == np.inf), whole.flow_limit
        supply = {
            place: most * (1 if place in self._growing else factor)
            for place, most in whole.supply.items()
        }
        return Room(
            capacity, capacity, supply, None if limit is None else scaled(limit, limit >= demand)
        )

    def _routed(self, factor: float, failed: list[int], is_settled: bool = False) -> Rerouted:
        """The LP of the least growth so far is kept, since each further failure is tried on it."""
        if self._settled and self._settled[0] == factor:
            _, room, rerouter = self._settled
        else:
            room = self._room(factor)
            rerouter = Rerouter(self._plan.problem, self._links, room, self._served)
            self._settled = (factor, room, rerouter) if is_settled else self._settled
        return rerouter.without(room, failed)

    def search(self, failed: Sequence[int] = (), name: str = "") -> Growth:
        """The plan's own demand must fit without these links."""
        low, high, down = 1 / (1 + self.least.share), 1.0, list(failed)
        if low == high or not (short := self._routed(low, down, is_settled=True)).lost:
            return self.least
        slope = 0.0
        while high - low > _PRECISION * high:
            trial = low + short.loss / slope if slope > 0 else (low + high) / 2
            if trial >= high * (1 - _PRECISION):
                break
            if (routed := self._routed(trial, down)).lost:
                slope = (short.loss - routed.loss) / (trial - low) if trial > low else 0.0
                low, short = trial, routed
                continue
            high = trial
            if slope > 0:
                break
        duals = short.duals * (self._room(high).without(down).forward > 0)
        limits = np.flatnonzero(duals > _LEAST_DUAL * short.rerouter.least_price).tolist()
        self.least = Growth(1 / high - 1, limits, self.least.scenario, name)
        return self.least

    def search_failures(self) -> Growth:
        """Only a link that the grown demand uses can hold it back. It may be idle today."""
        carried = np.zeros(self._plan.problem.link_count)
        for route in self._routed(1 / (1 + self.least.share), [], is_settled=True).routes():
            carried[route.links] += route.amount
        failures = failures_among(self._plan.assets, carried > 0)
        # Each that lowers the growth starts a search, so the likeliest go first.
        for failure in sorted(failures, key=lambda one: -carried[list(one.links)].sum()):
            self.search(failure.links, failure.name)
        return self.least


def growing_sources(plan: NetworkPlan) -> set[Place]:
    """Those whose supply only repeats the demand: alone, as a trip's does, or together."""
    supply, demand = whole_room(plan).supply, plan.problem.demand
    total = np.bincount(plan.problem.sources.commodity, plan.problem.sources.amount)
    return {
        place
        for place, most in supply.items()
        if any(
            math.isclose(one, demand[place[0]], rel_tol=NOISE) for one in (most, total[place[0]])
        )
    }
