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
from cnd.plans.fixed_network import FixedNetwork, Room
from cnd.plans.least_loss import LeastLoss, Rerouted
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import Place
from cnd.plans.spare_room import usable_links, whole_room
from cnd.problem.arrays import Floats
from cnd.problem.solution import NOISE

_PRECISION = 1e-8
# An LP that loses little is quick, so the first trial goes only this share of the way down. Each
# that fits is followed by one that goes so many times as far, up to the last share.
_FIRST_STEP, _STEP_FACTOR, _LAST_STEP = 0.02, 3, 0.9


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
        self._settled: tuple[float, LeastLoss] | None = None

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
            return self._settled[1].without(failed)
        room = self._room(factor)
        lp = LeastLoss(FixedNetwork(self._plan.problem, self._links, room, self._served), room)
        self._settled = (factor, lp) if is_settled else self._settled
        return lp.without(failed)

    def search(self, failed: Sequence[int] = (), name: str = "") -> Growth:
        """The plan's own demand must fit without these links."""
        low, high, down = 1 / (1 + self.least.share), 1.0, list(failed)
        if low == high or not (short := self._routed(low, down, is_settled=True)).lost:
            return self.least
        slope, step = 0.0, _FIRST_STEP
        while high - low > _PRECISION * high:
            trial = low + short.loss / slope if slope > 0 else high - step * (high - low)
            if trial >= high * (1 - _PRECISION):
                break
            if (routed := self._routed(trial, down)).lost:
                slope = (short.loss - routed.loss) / (trial - low) if trial > low else 0.0
                low, short = trial, routed
                continue
            high, step = trial, min(_STEP_FACTOR * step, _LAST_STEP)
            if slope > 0:
                break
        limits = np.flatnonzero(short.duals * (self._whole.without(down).forward > 0)).tolist()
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
