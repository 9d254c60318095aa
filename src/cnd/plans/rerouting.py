"""Other routings on what a plan has built, from the solvers' own routing LP. Flows may split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cnd.engines.routing.form_router import FormRouter
from cnd.errors import InputError
from cnd.normal_form.assets import NO_SOURCE
from cnd.normal_form.columns import sums
from cnd.normal_form.compilation import form_of
from cnd.normal_form.form import NO_LINK, Form
from cnd.normal_form.paths import Paths
from cnd.plans.routes import Place, Route, in_order
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Sites
from cnd.problem.solution import NOISE, Entries
from cnd.problem.verifier import TOLERANCE

# To lose a unit costs so many times the dearest path, so a routing first loses the least.
_LOSS_PRICE = 1e4
# Each link costs this share of the dearest besides, which keeps paths short where all are free.
_HOP = 1e-2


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


class Rerouter:
    """Routes some of a problem's demands on some of its links, within a room that is given.

    Without `prices` for shortages, it loses the fewest units, and then takes cheap, short paths.
    """

    def __init__(
        self,
        problem: Problem,
        links: Integers,
        room: Room,
        need: Mapping[Place, float],
        prices: Mapping[Place, float] | None = None,
    ) -> None:
        self.problem = problem
        self.commodities = np.unique([commodity for commodity, _ in need])
        # A duplex link becomes two one-way links, as each direction has its own room.
        duplex = links[problem.links.direction[links] == LinkDirection.DUPLEX]
        self.link = np.append(links, duplex)
        self.is_turned = np.arange(len(self.link)) >= len(links)
        self._part = part = self._fixed_problem(room, need, prices)
        form = form_of(part)
        self.form: Form = form if prices else _counting_losses(form, part)
        sites = problem.link_count + np.arange(len(problem.sites or ()))
        source = self.form.assets.terms.source
        self._is_ours = source != NO_SOURCE
        self._asset = np.append(self.link, sites)[source[self._is_ours]]
        self._goes_back = np.append(self.is_turned, sites < 0)[source[self._is_ours]]
        self._router = FormRouter(self.form, np.random.default_rng(0)) if len(form.trips) else None

    def _fixed_problem(
        self, room: Room, need: Mapping[Place, float], prices: Mapping[Place, float] | None
    ) -> Problem:
        problem, link, kept = self.problem, self.link, self.commodities
        stated, unit_cost = problem.links, problem.links.unit_cost
        ends = np.array([stated.tail[link], stated.head[link]])
        links = Links.of(
            *np.where(self.is_turned, ends[::-1], ends),
            unit_cost=unit_cost[link] if unit_cost.ndim == 1 else unit_cost[np.ix_(kept, link)],
            direction=stated.direction[link] == LinkDirection.SHARED,
            existing_capacity=np.where(self.is_turned, room.backward[link], room.forward[link]),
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

    @property
    def least_price(self) -> float:
        """For a unit of capacity that is left unserved."""
        return float(self.form.trips.price.min(initial=np.inf))

    def _ends(self, amounts: Mapping[Place, float]) -> Ends:
        commodity, node = np.array(list(amounts), np.int64).T
        own = np.searchsorted(self.commodities, commodity)
        return Ends(own, node, np.array(list(amounts.values())))

    def route(self, room: Room, seconds: float = np.inf) -> "Rerouted | None":
        """Of `room` it takes the capacities alone, which may not be above the first room's.

        Each call starts from the one before. None if the LP failed or ran out of its seconds.
        """
        if self._router is None:
            return Rerouted(self, Paths.joined([]), np.zeros(len(room.forward)))
        capacity, asset = self.form.assets.most.copy(), self._asset
        capacity[self._is_ours] = np.where(
            self._goes_back, room.backward[asset], room.forward[asset]
        )
        end = self._router.work + seconds
        routing = self._router.route(capacity, None, seconds)
        if routing is None or self._router.work >= end:
            return None
        if (self.form.loads(routing) > capacity * (1 + TOLERANCE)).any():
            return None
        duals = sums(asset, self._router.duals[self._is_ours], len(room.forward))
        return Rerouted(self, routing[0], duals)

    def without(self, room: Room, failed: Sequence[int]) -> "Rerouted":
        """The best routing while these links are down."""
        if (routed := self.route(room.without(failed))) is None:
            raise InputError(
                "the routing LP failed: this problem's numbers differ too much in size"
            )
        return routed

    def places_of(self, paths: Paths) -> tuple[Integers, Integers, Floats]:
        """By path: the problem's commodity, the sink, and the amount in the commodity's units."""
        own = self.form.trips.commodity[paths.trip]
        units = paths.amount / self._part.column("unit_size")[own]
        return self.commodities[own], self.form.trips.sink[paths.trip], units


def _counting_losses(form: Form, problem: Problem) -> Form:
    size = problem.column("unit_size")[form.trips.commodity]
    price = _LOSS_PRICE * form.node_count * size.max(initial=0) / size
    dearest = form.unit_cost[form.unit_cost < np.inf].max(initial=0) or 1.0
    length = form.unit_cost / dearest + _HOP * (form.arcs.link != NO_LINK)
    trips = replace(form.trips, weight=np.ones(len(size)), price=price)
    return replace(form, unit_cost=length, trips=trips)


@dataclass(frozen=True)
class Rerouted:
    rerouter: Rerouter
    paths: Paths
    duals: Floats  # By asset. A unit more of its capacity saves no more than this.

    @property
    def cost(self) -> float:
        return self.rerouter.form.routing_cost(self.paths)

    @cached_property
    def lost(self) -> Entries:
        paths, demand = self.paths, self.rerouter.form.trips.demand
        short = paths.take((paths.sizes == 0) & (paths.amount > NOISE * demand[paths.trip]))
        return sorted(zip(*(one.tolist() for one in self.rerouter.places_of(short)), strict=True))

    @property
    def loss(self) -> float:
        return sum(amount for _, _, amount in self.lost)

    def routes(self) -> list[Route]:
        owner, arcs = self.rerouter, self.rerouter.form.arcs
        paths = self.paths.take(
            self.paths.amount > NOISE * owner.form.trips.demand[self.paths.trip]
        )
        is_link = arcs.link[paths.arcs] != NO_LINK
        taken = paths.arcs[is_link]
        link = owner.link[arcs.link[taken]]
        is_against = (arcs.sign[taken] < 0) | owner.is_turned[arcs.link[taken]]
        stated = owner.problem.links
        tails = np.where(is_against, stated.head[link], stated.tail[link]).tolist()
        steps = list(zip(link.tolist(), is_against.tolist(), strict=True))
        first = np.append(0, np.cumsum(is_link))[paths.first].tolist()
        columns = (one.tolist() for one in owner.places_of(paths))
        return in_order(
            Route(commodity, amount, [*tails[begin:end], sink], steps[begin:end])
            for commodity, sink, amount, begin, end in zip(*columns, first, first[1:], strict=False)
            if end > begin
        )
