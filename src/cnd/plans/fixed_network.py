"""What a plan has built, as a normal form with nothing to buy, in which flows may split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cnd.normal_form.assets import NO_SOURCE
from cnd.normal_form.columns import sums
from cnd.normal_form.compilation import form_of
from cnd.normal_form.form import NO_LINK
from cnd.normal_form.paths import Paths
from cnd.plans.routes import Place, Route, in_order
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Sites
from cnd.problem.solution import NOISE, Entries


@dataclass(frozen=True)
class Room:
    """What is left for some demands. Arrays are by asset, and only links go backward."""

    forward: Floats
    backward: Floats  # It counts on a duplex link alone.
    supply: Mapping[Place, float]
    flow_limit: Floats | None

    def without(self, links: Sequence[int]) -> "Room":
        forward, backward = self.forward.copy(), self.backward.copy()
        forward[list(links)] = backward[list(links)] = 0.0
        return replace(self, forward=forward, backward=backward)

    def enlarged(self, assets: list[int]) -> "Room":
        """By one unit each."""
        extra = np.isin(np.arange(len(self.forward)), assets)
        return replace(self, forward=self.forward + extra, backward=self.backward + extra)


class FixedNetwork:
    """Some of a problem's demands on some of its links. `prices` are for their shortages."""

    def __init__(
        self,
        problem: Problem,
        links: Integers,
        room: Room,
        need: Mapping[Place, float],
        prices: Mapping[Place, float] | None = None,
    ) -> None:
        self._problem, self._commodities = problem, np.unique([commodity for commodity, _ in need])
        # A duplex link becomes two one-way links, as each direction has its own room.
        duplex = links[problem.links.direction[links] == LinkDirection.DUPLEX]
        self._link = np.append(links, duplex)
        self._is_turned = np.arange(len(self._link)) >= len(links)
        part = self._fixed_problem(room, need, prices)
        self.form = form_of(part)
        self.unit_size: Floats = part.column("unit_size")[self.form.trips.commodity]  # By trip.
        sites = problem.link_count + np.arange(len(problem.sites or ()))
        source, self._asset_count = self.form.assets.terms.source, len(room.forward)
        self._is_ours = source != NO_SOURCE
        self._asset = np.append(self._link, sites)[source[self._is_ours]]
        self._goes_back = np.append(self._is_turned, sites < 0)[source[self._is_ours]]

    def _fixed_problem(
        self, room: Room, need: Mapping[Place, float], prices: Mapping[Place, float] | None
    ) -> Problem:
        problem, link, kept = self._problem, self._link, self._commodities
        stated, unit_cost = problem.links, problem.links.unit_cost
        ends = np.array([stated.tail[link], stated.head[link]])
        links = Links.of(
            *np.where(self._is_turned, ends[::-1], ends),
            unit_cost=unit_cost[link] if unit_cost.ndim == 1 else unit_cost[np.ix_(kept, link)],
            direction=stated.direction[link] == LinkDirection.SHARED,
            existing_capacity=np.where(self._is_turned, room.backward[link], room.forward[link]),
        )
        sites = problem.sites and Sites.of(
            problem.sites.node,
            unit_cost=problem.sites.unit_cost,
            existing_capacity=room.forward[problem.link_count :],
        )
        wanted = set(kept.tolist())
        supply = {place: most for place, most in room.supply.items() if place[0] in wanted}
        by_commodity = {
            name: values[kept]
            for name in ("unit_size", "scenario", "max_time", "max_hops")
            if (values := getattr(problem, name)) is not None
        }
        return Problem(
            problem.node_count,
            links,
            Options(np.zeros(0, np.int64), np.zeros(0), np.zeros(0)),
            self._ends(supply),
            self._ends(need),
            flow_limit=None if room.flow_limit is None else room.flow_limit[np.ix_(kept, link)],
            sites=sites,
            transit=problem.transit,
            sink_price=np.array([prices[place] for place in need]) if prices else None,
            scenario_weight=problem.scenario_weight,
            time=None if problem.time is None else problem.time[link],
            **by_commodity,
        )

    def _ends(self, amounts: Mapping[Place, float]) -> Ends:
        commodity, node = np.array(list(amounts), np.int64).T
        own = np.searchsorted(self._commodities, commodity)
        return Ends(own, node, np.array(list(amounts.values())))

    def capacity(self, room: Room) -> Floats:
        """By asset of the form. It may be nowhere above that of the room that the form has."""
        capacity, asset = self.form.assets.most.copy(), self._asset
        capacity[self._is_ours] = np.where(
            self._goes_back, room.backward[asset], room.forward[asset]
        )
        return capacity

    def by_plan_asset(self, by_form_asset: Floats) -> Floats:
        totals: Floats = sums(self._asset, by_form_asset[self._is_ours], self._asset_count)
        return totals

    def _deliveries(self, paths: Paths) -> list[tuple[int, int, float]]:
        """By path: the problem's commodity, the sink, and the amount in the commodity's units."""
        trips = self.form.trips
        commodity, sink = self._commodities[trips.commodity[paths.trip]], trips.sink[paths.trip]
        units = paths.amount / self.unit_size[paths.trip]
        return list(zip(commodity.tolist(), sink.tolist(), units.tolist(), strict=True))

    def _without_noise(self, paths: Paths) -> Paths:
        return paths.take(paths.amount > NOISE * self.form.trips.demand[paths.trip])

    def shortages(self, paths: Paths) -> Entries:
        return sorted(self._deliveries(self._without_noise(paths.take(paths.sizes == 0))))

    def routes(self, paths: Paths) -> list[Route]:
        arcs, stated, paths = self.form.arcs, self._problem.links, self._without_noise(paths)
        is_link = arcs.link[paths.arcs] != NO_LINK
        taken = paths.arcs[is_link]
        link = self._link[arcs.link[taken]]
        is_against = (arcs.sign[taken] < 0) | self._is_turned[arcs.link[taken]]
        tails = np.where(is_against, stated.head[link], stated.tail[link]).tolist()
        steps = list(zip(link.tolist(), is_against.tolist(), strict=True))
        spans = pairwise(np.append(0, np.cumsum(is_link))[paths.first].tolist())
        return in_order(
            Route(commodity, amount, [*tails[begin:end], sink], steps[begin:end])
            for (commodity, sink, amount), (begin, end) in zip(
                self._deliveries(paths), spans, strict=True
            )
            if end > begin
        )
