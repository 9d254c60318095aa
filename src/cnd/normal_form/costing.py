"""From a routing to the problem's solution: each link and site buys the least that holds its load.

A solution states each commodity's net flow on each link, so its loads and costs are worked out from
those. They are never above the routing's own. Where paths have limits, opposite flows do not
cancel.
"""

import math
from dataclasses import dataclass

import numpy as np

from cnd.normal_form.assets import NO_SOURCE
from cnd.normal_form.columns import Table, classes, sums
from cnd.normal_form.form import NO_LINK, Form
from cnd.normal_form.paths import Paths, Routing
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import fits
from cnd.problem.problem import LinkDirection, Problem
from cnd.problem.solution import Entries, PathEntries, Rerouting, Solution


@dataclass(frozen=True, eq=False)
class Flows(Table):
    """Flow `amount[i]` of `commodity[i]` runs on `link[i]`; against it if negative."""

    commodity: Integers
    link: Integers
    amount: Floats

    def net(self, by_direction: bool = False) -> "Flows":
        """One entry for each commodity on each link, or on each of its directions."""
        key = 2 * (self.commodity * (self.link.max(initial=0) + 1) + self.link)
        first, place = classes(key + (by_direction & (self.amount < 0)))
        amount = sums(place, self.amount, 0)
        first = first[amount != 0]
        return Flows(self.commodity[first], self.link[first], amount[amount != 0])

    def entries(self) -> Entries:
        return list(zip(*(column.tolist() for column in vars(self).values()), strict=True))


def solution_of(problem: Problem, form: Form, routing: Routing) -> Solution | None:
    """`form` is the problem's, before presolve. None if a load or a flow is too large."""
    flows = [_flows(problem, form, paths) for paths in routing]
    limit = problem.flow_limit
    if limit is not None and not all(
        fits(abs(one.amount), limit[one.commodity, one.link]).all() for one in flows
    ):
        return None
    source, by_source = form.assets.terms.source, np.max([_loads(problem, f) for f in flows], 0)
    loads = np.where(source == NO_SOURCE, form.loads(routing), np.append(by_source, 0.0)[source])
    if (installed := form.assets.installations(loads)) is None:
        return None
    links, sites = problem.link_count, problem.sites.node.tolist() if problem.sites else []
    bought = [
        (int(source[asset]), option, count)
        for asset, one in installed.items()
        for option, count in sorted(one.counts)
    ]
    short = routing[0].shortages(len(form.trips))
    lacking, trips = np.flatnonzero(short), form.trips
    costs = [form.constant, *(one.cost for one in installed.values())]
    costs += [_flow_cost(problem, flows[0]), float(short[lacking] @ trips.price[lacking])]
    units = short[lacking] / problem.column("unit_size")[trips.commodity[lacking]]
    net, is_open = flows[0].net(), problem.links.must_build.copy()
    is_open[flows[0].link] = is_open[[link for link, _, _ in bought if link < links]] = True
    return Solution(
        math.fsum(costs),
        np.flatnonzero(is_open),
        net.commodity,
        net.link,
        net.amount,
        counts=[one for one in bought if one[0] < links],
        unserved=Flows(trips.commodity[lacking], trips.sink[lacking], units).entries(),
        site_counts=[(sites[at - links], size, count) for at, size, count in bought if at >= links],
        paths=_listed(problem, form, routing[0]),
        reroutings=_reroutings(problem, form, routing, flows),
    )


def _flows(problem: Problem, form: Form, paths: Paths) -> Flows:
    on_link = form.arcs.link[paths.arcs] != NO_LINK
    path, arc = paths.path_of_step[on_link], paths.arcs[on_link]
    commodity = form.trips.commodity[paths.trip]
    units = paths.amount / problem.column("unit_size")[commodity]
    flows = Flows(commodity[path], form.arcs.link[arc], units[path] * form.arcs.sign[arc])
    return flows.net(by_direction=problem.has_path_limits)


def _by_direction(problem: Problem, flows: Flows) -> tuple[Floats, Floats, Integers, Integers]:
    """For each link in each scenario that uses it: both directions' loads, and which those are."""
    scenario = problem.column("scenario")[flows.commodity]
    first, place = classes(scenario, flows.link)
    load = flows.amount * problem.column("unit_size")[flows.commodity]
    along, against = (sums(place, np.maximum(one, 0), 0) for one in (load, -load))
    return along, against, scenario[first], flows.link[first]


def _loads(problem: Problem, flows: Flows) -> Floats:
    """By link and then by site: the capacity that the busiest scenario needs."""
    links, (along, against, scenario, link) = problem.links, _by_direction(problem, flows)
    is_duplex = links.direction[link] == LinkDirection.DUPLEX
    loads = np.zeros(problem.link_count)
    np.maximum.at(loads, link, np.where(is_duplex, np.maximum(along, against), along + against))
    if not problem.sites:
        return loads
    node, leaving = np.append(links.tail[link], links.head[link]), np.zeros(problem.node_count)
    first, place = classes(np.tile(scenario, 2), node)
    np.maximum.at(leaving, node[first], sums(place, np.append(along, against), 0))
    return np.append(loads, leaving[problem.sites.node])


def _flow_cost(problem: Problem, flows: Flows) -> float:
    links, weight = problem.links, problem.column("scenario_weight")
    rate = problem.unit_costs()[flows.commodity, flows.link]
    if sites := problem.sites:
        start = np.where(flows.amount > 0, links.tail[flows.link], links.head[flows.link])
        rate = rate + sums(sites.node, sites.unit_cost, problem.node_count)[start]
    cost = (abs(flows.amount) * weight[problem.column("scenario")[flows.commodity]]) @ rate
    if problem.pays_larger is not None:
        along, against, scenario, link = _by_direction(problem, flows)
        spared = np.minimum(along, against) * problem.pays_larger[link]
        cost -= (weight[scenario] * spared) @ links.unit_cost[link]
    return float(cost)


def _listed(problem: Problem, form: Form, paths: Paths) -> PathEntries:
    """Only where paths have limits. A path that takes no link is left out."""
    if not problem.has_path_limits:
        return []
    commodity, links = form.trips.commodity[paths.trip], form.arcs.link[paths.arcs].tolist()
    units = paths.amount / problem.column("unit_size")[commodity]
    found: dict[tuple[int, tuple[int, ...]], float] = {}
    ends = paths.first.tolist()
    for owner, amount, begin, end in zip(
        commodity.tolist(), units.tolist(), ends, ends[1:], strict=False
    ):
        if way := tuple(link for link in links[begin:end] if link != NO_LINK):
            found[owner, way] = found.get((owner, way), 0.0) + amount
    return [(owner, amount, list(way)) for (owner, way), amount in sorted(found.items())]


def _reroutings(
    problem: Problem, form: Form, routing: Routing, flows: list[Flows]
) -> list[Rerouting]:
    reroutings, usual = [], flows[0]
    for failed, paths, own in zip(form.failures, routing[1:], flows[1:], strict=True):
        if not np.isin(usual.link, failed).any():
            continue
        both = usual.joined(own)
        first, place = classes(both.commodity, both.link, both.amount < 0)
        change = sums(place, np.append(usual.amount, -own.amount), 0)
        moved = np.unique(both.commodity[first[change != 0]])
        new = own.take(np.isin(own.commodity, moved)).net()
        paths = paths.take(np.isin(form.trips.commodity[paths.trip], moved))
        reroutings.append(
            Rerouting(failed.tolist(), moved.tolist(), new.entries(), _listed(problem, form, paths))
        )
    return reroutings
