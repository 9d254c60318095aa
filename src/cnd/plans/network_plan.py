"""The figures of a plan. Every table, page and picture takes them from here."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cnd.plans.changes import Change, changes_since
from cnd.plans.failures import Failure, failures_among
from cnd.plans.loads import LoadChanges, Loads, flow_array, shifted
from cnd.plans.purchases import Assets, Claim, Order, size_of
from cnd.plans.routes import Place, Route, RouteFinder, amounts_by_place, by_demand
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.names import Names, Note
from cnd.problem.problem import AnyProblem
from cnd.problem.solution import NOISE
from cnd.problem.verifier import TOLERANCE

if TYPE_CHECKING:
    from cnd.plans.savings import Savings
    from cnd.plans.stress import Stress

# By scenario, the highest utilisation of any link or site, and which that is.
Fullest = dict[int, tuple[float, int]]


def notes_of(result: Claim, names: Names) -> list[Note]:
    """Those of today's reading too, as an older result has none. The rules come first."""
    notes = dict.fromkeys(Note(*note) for note in (*result.notes, *names.notes))
    return sorted(notes, key=lambda note: note.kind != "rule")


class NetworkPlan:
    """A verified result with its problem. `start` is an earlier result to compare it with.

    Arrays are by asset: the links, then the sites. A load is that of the asset's busiest scenario,
    with nothing failed.
    """

    def __init__(
        self, problem: AnyProblem, names: Names, result: Claim, start: Claim | None = None
    ) -> None:
        assert result.objective is not None
        self.assets = assets = Assets(problem, names)
        self.problem, self.names, self.is_basic = assets.problem, names, assets.is_basic
        self.result, self.start, self.objective = result, start, result.objective
        self.stress: Stress | None = None  # Set it before anything is asked about failures.
        self.notes = notes_of(result, names)
        self.orders: dict[int, Order] = assets.orders(assets.counts_of(result))
        self.building_cost, added = np.zeros((2, assets.count))
        for asset, order in self.orders.items():
            self.building_cost[asset], added[asset] = assets.cost_of(asset, order), size_of(order)
        self.is_built: Flags = self.building_cost > 0
        # What costs nothing to open is at hand whether or not the solver had a use for it.
        added = np.maximum(added, assets.free_capacity())
        self.is_free: Flags = (added > 0) & ~self.is_built
        self.capacity: Floats = assets.existing_capacity + added

        self.flows = flow_array(result.flows)
        self.loads = loads = Loads(assets, self.flows)
        self.load, self.forward, self.backward = map(
            loads.peak, (loads.load, loads.forward, loads.backward)
        )
        self.weight: Floats = self.problem.column("scenario_weight")
        weighted = loads.cost * self.weight[loads.scenario]
        self.flow_cost: Floats = np.bincount(loads.asset, weighted, assets.count).astype(float)
        self.utilisation = self.share_used(np.arange(assets.count), self.load)
        self.is_full: Flags = self.utilisation >= 1 - TOLERANCE

    def share_used(self, asset: Integers, load: Floats) -> Floats:
        return load / np.where(self.capacity[asset] > 0, self.capacity[asset], 1)

    def links_where(self, holds: Flags) -> Integers:
        return np.flatnonzero(holds[: self.assets.link_count])

    def sites_where(self, holds: Flags) -> Integers:
        return np.flatnonzero(holds[self.assets.link_count :]) + self.assets.link_count

    def states(self, assets: Integers) -> list[str]:
        kinds = [self.is_built[assets], self.is_free[assets], self.capacity[assets] > 0]
        words = "built", "free", "existing", "not built", "opened", "free", "existing", "closed"
        state = np.select(kinds, [0, 1, 2], 3) + 4 * (assets >= self.assets.link_count)
        return [words[one] for one in state.tolist()]

    @property
    def has_scenarios(self) -> bool:
        return self.problem.scenario_weight is not None

    @cached_property
    def scenario_names(self) -> list[str]:
        given, count = self.names.scenarios, self.problem.scenario_count
        return list(given) if len(given) == count else [str(one + 1) for one in range(count)]

    @cached_property
    def scenario_of(self) -> list[int]:
        """By commodity."""
        return list(self.problem.column("scenario").tolist())

    @cached_property
    def shortage_price(self) -> dict[Place, float]:
        sinks = self.problem.sinks
        places = zip(sinks.commodity.tolist(), sinks.node.tolist(), strict=True)
        return dict(zip(places, self.problem.column("sink_price").tolist(), strict=True))

    def shortage_cost(self, commodity: int, node: int, amount: float) -> float:
        weight = self.weight[self.scenario_of[commodity]]
        return float(amount * self.shortage_price[commodity, node] * weight) if amount else 0.0

    @cached_property
    def costs(self) -> dict[str, float]:
        """The parts of the objective. All but building and routing appear only where they apply."""
        assets, links = self.assets, self.assets.link_count
        parts = {"building": math.fsum(self.building_cost[:links])}
        if len(assets.sites):
            parts["sites"] = math.fsum(self.building_cost[links:])
        parts["routing"] = math.fsum(self.flow_cost[:links])
        if assets.sites.unit_cost.any():
            parts["handling"] = math.fsum(self.flow_cost[links:])
        if np.isfinite(self.problem.column("sink_price")).any():
            parts["shortage"] = math.fsum(self.shortage_cost(*one) for one in self.result.unserved)
        if assets.sunk_cost.any():
            parts["sunk"] = math.fsum(assets.sunk_cost)
        return parts

    @cached_property
    def route_finder(self) -> RouteFinder:
        return RouteFinder(self.problem)

    @cached_property
    def routes(self) -> list[Route]:
        return self.route_finder.routes(self.result.flows, self.result.paths)

    @cached_property
    def routes_by_demand(self) -> dict[Place, list[Route]]:
        return by_demand(self.routes)

    @cached_property
    def served(self) -> dict[Place, float]:
        need = amounts_by_place(self.problem.sinks)
        served = dict(need)
        for commodity, node, amount in self.result.unserved:
            served[commodity, node] = served.get((commodity, node), 0.0) - amount
        return {at: left for at, left in served.items() if left > NOISE * need.get(at, math.inf)}

    def fullest(self, loads: Loads) -> Fullest:
        share = self.share_used(loads.asset, loads.load)
        order = np.lexsort((-share, loads.scenario))
        best = order[np.unique(loads.scenario[order], return_index=True)[1]]
        return {
            int(loads.scenario[at]): (float(share[at]), int(loads.asset[at]))
            for at in best[share[best] > 0].tolist()
        }

    @property
    def is_in_play(self) -> Flags:
        """Whether it is built, exists or is used. That leaves out the free lanes that lie idle."""
        existing = self.assets.existing_capacity
        return self.is_built | (self.load > 0) | ((existing > 0) & (existing < np.inf))

    @cached_property
    def failures(self) -> list[Failure]:
        """Of the links in play: as a stress test found them, or else as the result stores them."""
        if self.stress is not None:
            return self.stress.failures(self)
        if self.problem.survive == "nothing":
            return []
        stored = {frozenset(one.failed): one for one in self.result.reroutings}
        failures = failures_among(self.assets, self.is_in_play[: self.assets.link_count])
        for at, failure in enumerate(failures):
            if rerouting := stored.get(frozenset(failure.links)):
                routes = self.route_finder.routes(rerouting.flows, rerouting.paths)
                moving = set(rerouting.commodities)
                places = [place for place in self.routes_by_demand if place[0] in moving]
                failures[at] = failure.rerouted(self.routes_by_demand, places, routes)
        return failures

    @cached_property
    def failure_loads(self) -> list[tuple[LoadChanges, Fullest]]:
        found = []
        for failure in self.failures:
            loads = Loads(self.assets, shifted(self.flows, failure.shift, self.problem.link_count))
            found.append((loads.changes_from(self.loads), self.fullest(loads)))
        return found

    @cached_property
    def worst_case(self) -> tuple[Floats, Integers]:
        """The highest load in any state, and the failure that brings it; -1 if none raises it."""
        worst, cause = self.load.copy(), np.full(self.assets.count, -1)
        for at, (loads, _) in enumerate(self.failure_loads):
            is_higher = loads.load > worst[loads.asset] * (1 + TOLERANCE)
            cause[loads.asset[is_higher]] = at
            np.maximum.at(worst, loads.asset, loads.load)
        return worst, cause

    @cached_property
    def changes(self) -> list[Change]:
        return [] if self.start is None else changes_since(self.assets, self.orders, self.start)

    @cached_property
    def savings(self) -> "Savings":
        from cnd.plans.savings import find_savings  # It loads the compiler.

        return find_savings(self)
