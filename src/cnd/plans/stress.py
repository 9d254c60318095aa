"""What each single failure would cost a plan, and how much more demand it could carry."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cnd.plans.failures import Failure, failures_among
from cnd.plans.fixed_network import FixedNetwork, Room
from cnd.plans.growth import Growth, GrowthSearch
from cnd.plans.least_loss import LeastLoss, Rerouted
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import Place
from cnd.plans.spare_room import SpareRoom, usable_links, whole_room
from cnd.problem.solution import NOISE

# It is given the failures and yields them, so it can show how far the work has come.
Watcher = Callable[[Sequence[Failure]], Iterable[Failure]]


@dataclass(frozen=True)
class Stress:
    losses: list[Failure]  # With what each loses. Their routes may be incomplete.
    growth: list[Growth]  # By scenario.
    # Likewise, such that no failure loses anything. It is empty if one does already.
    growth_in_failures: list[Growth]
    # By failure, the scenarios in which all demands were routed anew: those demands, and how.
    _upheavals: list[list[tuple[Collection[Place], Rerouted]]]

    @property
    def least_growth(self) -> Growth:
        return min(self.growth, key=lambda growth: growth.share)

    @property
    def least_growth_in_failures(self) -> Growth | None:
        return min(self.growth_in_failures, key=lambda growth: growth.share, default=None)

    def failures(self, plan: NetworkPlan) -> list[Failure]:
        """With their routes, which take far longer to list than to find."""
        failures = []
        for failure, upheavals in zip(self.losses, self._upheavals, strict=True):
            for places, routed in upheavals:
                failure = failure.rerouted(plan.routes_by_demand, places, routed.routes())
            failures.append(failure)
        return failures


def stress_test(plan: NetworkPlan, watch: Watcher = iter) -> Stress:
    served: list[dict[Place, float]] = [{} for _ in plan.weight]
    for place, amount in plan.served.items():
        served[plan.scenario_of[place[0]]][place] = amount
    scenarios = [_Scenario(plan, own) for own in served if own]
    losses, upheavals = [], list[list[tuple[Collection[Place], Rerouted]]]()
    for failure in watch(failures_among(plan.assets, plan.is_in_play[: plan.problem.link_count])):
        upheavals.append([])
        for one in scenarios:
            if hit := one.hit_by(failure.links):
                routed, is_local = one.rerouted(hit, list(failure.links))
                failure = replace(failure, lost=[*failure.lost, *routed.lost])
                if is_local:
                    failure = failure.rerouted(plan.routes_by_demand, hit, routed.routes())
                else:
                    upheavals[-1].append((one.served, routed))
        losses.append(failure)
    holds = not any(failure.lost for failure in losses)
    growth, in_failures = [], []
    for scenario, own in enumerate(served):
        search = GrowthSearch(plan, scenario, own)
        growth.append(search.search() if own else search.least)
        if holds:
            in_failures.append(search.search_failures() if own else search.least)
    return Stress(losses, growth, in_failures, upheavals)


class _Scenario:
    def __init__(self, plan: NetworkPlan, served: dict[Place, float]) -> None:
        self._plan, self.served, self._spare = plan, served, SpareRoom(plan, served)
        self._whole_room, self._using = whole_room(plan), defaultdict(set)
        for place in served:
            for route in plan.routes_by_demand.get(place, ()):
                for link in route.links:
                    self._using[link].add(place)

    @cached_property
    def _whole(self) -> LeastLoss:
        links, room = usable_links(self._plan), self._whole_room
        return LeastLoss(FixedNetwork(self._plan.problem, links, room, self.served), room)

    def hit_by(self, failed: Sequence[int]) -> list[Place]:
        hit: set[Place] = set().union(*(self._using.get(link, ()) for link in failed))
        if self._plan.problem.flow_limit is not None:  # A commodity's sinks share its limits.
            commodities = {commodity for commodity, _ in hit}
            return [place for place in self.served if place[0] in commodities]
        return sorted(hit)

    def rerouted(self, hit: list[Place], failed: list[int]) -> tuple[Rerouted, bool]:
        """Only those that are hit move, unless less is lost if others make way. It tells which."""
        links, need = self._spare.links_towards(hit), {place: self.served[place] for place in hit}

        def within(room: Room) -> Rerouted:
            network = FixedNetwork(self._plan.problem, links, room, need)
            return LeastLoss(network, room).without(failed)

        local = within(self._spare.for_demands(hit))
        least = local.loss * (1 - NOISE)
        # What they would lose even with the network to themselves cannot be helped.
        if local.lost and within(self._whole_room).loss < least:
            everything = self._whole.without(failed)
            if everything.loss < least:
                return everything, False
        return local, True
