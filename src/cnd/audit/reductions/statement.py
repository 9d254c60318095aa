"""That the first form says no more than the problem does, as the verifier reads that.

Each path of the problem must have one in the form. It goes from the trip's origin to its source,
from each site to that site's exit, and over each link to the entrance of the next node. A node has
its own number in the form. Its exit and its entrance are whatever the form's arcs say they are.
"""

import math
from typing import NamedTuple

import numpy as np

from cnd.audit.reductions.arithmetic import (
    ABSENT,
    alike,
    at_most,
    common_value,
    find,
    is_selection,
    is_within,
    marked,
    require,
    totals,
)
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.purchases import Catalogue, is_no_worse
from cnd.audit.reductions.remainder import check_terms
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.fit import fits
from cnd.problem.problem import LinkDirection, Problem, Sites

_KNOWN_FEATURES = {
    *("sites", "transit", "unit_size", "sink_price", "pays_larger", "scenario", "scenario_weight"),
    *("time", "max_time", "max_hops", "risk_group", "survive"),
}


class _Ways(NamedTuple):
    """The form's arcs that the problem's paths take."""

    along: Integers  # By link.
    against: Integers  # By link. For a one-way link, the same as `along`.
    site: Integers  # By site.


def check_statement(problem: Problem, form: Form) -> None:
    unknown = ", ".join(sorted(set(problem.features) - _KNOWN_FEATURES))
    require(not unknown, f"the audit does not know the feature {unknown}")
    sites = problem.sites or Sites.of(np.zeros(0, np.int64))
    _check_trips(problem, form)
    ways = _find_ways(problem, sites, form)
    _check_junctions(problem, sites, form, ways)
    _check_assets(problem, sites, form, ways, _supply_arcs(problem, form))
    _check_charges(problem, sites, form, ways)
    _check_failures(problem, form, ways)
    sunk = math.fsum([*problem.links.sunk_cost[problem.links.sunk_cost > 0], *sites.sunk_cost])
    require(at_most(form.constant, sunk), "the constant is above the sunk costs")


def _check_trips(problem: Problem, form: Form) -> None:
    """Each stands for one commodity at one sink. A need without a trip is a relaxation."""
    trips, sinks, nodes = form.trips, problem.sinks, problem.node_count
    sink_key, key = sinks.commodity * nodes + sinks.node, trips.commodity * nodes + trips.sink
    places, need = totals(sink_key, sinks.amount)
    place, commodity = find(places, key), trips.commodity
    require(
        is_within(trips.sink, nodes) and is_selection(place, form.trip_count, len(places)),
        "a trip has no need of its own to meet",
    )
    size, scenario = problem.column("unit_size")[commodity], problem.column("scenario")[commodity]
    weights, demand = problem.column("scenario_weight"), need[place] * size
    require(alike(trips.demand, demand), "a trip has another demand")
    require(np.array_equal(form.scenario_weight, weights), "a scenario has another weight")
    weight, price = weights[scenario] / size, problem.column("sink_price")[find(sink_key, key)]
    price[price < np.inf] *= weight[price < np.inf]
    grain = {"integer": problem.routing_unit[commodity] * size, "single": demand}
    stated = trips._replace(
        weight=weight,
        price=price,
        grain=grain.get(problem.routing, 0 * demand),
        scenario=scenario,
        max_time=problem.column("max_time")[commodity],
        max_hops=problem.column("max_hops")[commodity],
    )
    check_terms(stated, trips)


def _find_ways(problem: Problem, sites: Sites, form: Form) -> _Ways:
    arcs, direction = form.arcs, problem.links.direction
    link, key = np.arange(problem.link_count), 2 * arcs.link + (arcs.sign < 0)
    along, against = (
        find(key, 2 * link + back) for back in (0, direction != LinkDirection.ONE_WAY)
    )
    site = find(form.source[form.arc_asset], problem.link_count + np.arange(len(sites)))
    require(np.concatenate([along, against, site]) != ABSENT, "a link or a site lacks an arc")
    require(form.arc_asset[along] == form.arc_asset[against], "a link is paid for twice")
    is_apart = arcs.row[along] != arcs.row[against]
    require(is_apart | (direction != LinkDirection.DUPLEX), "a duplex link has a single row")
    return _Ways(along, against, site)


def _check_junctions(problem: Problem, sites: Sites, form: Form, ways: _Ways) -> None:
    links, arcs, trips, node = problem.links, form.arcs, form.trips, np.arange(problem.node_count)
    is_two_way = links.direction != LinkDirection.ONE_WAY
    arc = np.append(ways.along, ways.against[is_two_way])
    start = np.append(links.tail, links.head[is_two_way])
    end = np.append(links.head, links.tail[is_two_way])
    exit_of = node.copy()
    exit_of[sites.node] = arcs.head[ways.site]
    require(arcs.tail[ways.site] == sites.node, "a site is at another node")
    require(arcs.tail[arc] == exit_of[start], "a link leaves from another node")
    entrance = common_value(
        np.append(end, trips.sink),
        np.append(arcs.head[arc], trips.destination),
        problem.node_count,
        "the links and the trips to one node end in different places",
    )
    leads_on = (entrance == node) | (entrance == ABSENT)
    require(leads_on | ~problem.column("transit"), "nothing can pass a node that allows transit")


def _supply_arcs(problem: Problem, form: Form) -> Integers:
    """The arcs that bring supply to a source, or from there to a sink at the same node."""
    arcs, trips, sources, nodes = form.arcs, form.trips, problem.sources, problem.node_count
    origin = common_value(
        trips.commodity, trips.origin, problem.commodity_count, "a commodity has two origins"
    )
    places, supply = totals(sources.commodity * nodes + sources.node, sources.amount)
    commodity, node = np.divmod(places, nodes)
    if problem.routing == "integer":  # What is sent and what is served are whole.
        unit = problem.routing_unit[commodity]
        whole = unit * np.floor(supply / unit)
        supply = np.where(fits(whole + unit, supply), whole + unit, whole)
    demand = np.bincount(trips.commodity, trips.demand, problem.commodity_count)
    supply = np.minimum(supply * problem.column("unit_size")[commodity], demand[commodity])
    is_fed = (supply > 0) & (origin[commodity] != node)

    is_local = np.isin(trips.commodity * nodes + trips.sink, places)
    is_local &= trips.destination != trips.sink
    local = np.unique((trips.sink * form.node_count + trips.destination)[is_local])

    free = np.flatnonzero(form.is_free() & (form.source[form.arc_asset] < 0))
    wanted = np.append((origin[commodity] * form.node_count + node)[is_fed], local)
    found = find((arcs.tail * form.node_count + arcs.head)[free], wanted)
    require(found != ABSENT, "a source cannot be drawn on for nothing")
    needed = np.append(supply[is_fed], np.full(len(local), form.most_load))
    capacity = form.assets.existing[form.arc_asset[free[found]]]
    require(at_most(needed, capacity), "a source has too little supply")
    return free[found]


def _check_assets(
    problem: Problem, sites: Sites, form: Form, ways: _Ways, supply_arcs: Integers
) -> None:
    links, options = problem.links, problem.options
    used = form.arc_asset[np.concatenate([ways.along, ways.site, supply_arcs])]
    require(is_selection(used, len(used), form.asset_count), "one asset stands for two things")
    own = used[: problem.link_count + len(sites)]
    require(marked(own, form.asset_count) | ~form.assets.must_build, "a stray asset must be built")
    offered = Catalogue(
        np.append(links.existing_capacity, sites.existing_capacity),
        np.append(links.purchase, sites.purchase),
        np.append(links.setup_cost, sites.setup_cost),
        np.append(links.must_build, sites.must_build != 0),
        np.append(options.link, sites.options.link + problem.link_count),
        np.append(options.capacity, sites.options.capacity),
        np.append(options.cost, sites.options.cost),
    )
    require(
        is_no_worse(form.assets.take(own), offered, form.most_load),
        "a link or a site holds less or costs more",
    )


def _check_charges(problem: Problem, sites: Sites, form: Form, ways: _Ways) -> None:
    """What a unit pays on each arc, how long it takes there, and how many may pass."""
    arcs, time, limit = form.arcs, problem.column("time"), problem.flow_limit
    require(
        (np.maximum(arcs.time[ways.along], arcs.time[ways.against]) <= time).all()
        and ((arcs.time[ways.site] == 0) & (arcs.link[ways.site] < 0)).all(),
        "an arc takes more time or hops",
    )
    require(at_most(form.unit_cost[:, ways.site], sites.unit_cost), "a site charges too much")
    imbalance, pays_larger = form.imbalance_cost[form.arc_asset], problem.column("pays_larger")
    require(
        imbalance[np.append(ways.site, ways.along[~pays_larger])] == 0, "a stray imbalance cost"
    )

    trips, count = form.trips, problem.commodity_count
    kind = common_value(trips.commodity, trips.kind, count, "a commodity is of two kinds")
    commodities = np.flatnonzero(kind != ABSENT)
    if form.flow_limit is not None:
        require(np.bincount(kind[commodities]) <= 1, "two commodities share a flow limit")
        require(form.flow_limit[:, ways.site] == np.inf, "a site has a flow limit")
    if limit is None and problem.links.unit_cost.ndim == 1:  # One speaks for all of its kind.
        commodities = commodities[np.unique(kind[commodities], return_index=True)[1]]
    size, unit_costs = problem.column("unit_size"), problem.unit_costs()
    for one in commodities.tolist():
        most = np.inf if limit is None else limit[one] * size[one]
        rate = np.where(most > 0, unit_costs[one], np.inf)
        _check_rates(form.unit_cost[kind[one]], imbalance, rate, pays_larger, ways)
        if form.flow_limit is not None:
            own = form.flow_limit[kind[one]]
            least = np.minimum(own[ways.along], own[ways.against])
            require(at_most(most, least), "an arc has a lower flow limit")


def _check_rates(
    cost: Floats, imbalance: Floats, rate: Floats, pays_larger: Flags, ways: _Ways
) -> None:
    """Both charges are linear between flow along, equal flows and flow against, so these decide."""
    along, against = cost[ways.along], cost[ways.against]
    require(
        at_most(np.maximum(along, against) + imbalance[ways.along], rate)
        & (~pays_larger | at_most(along + against, rate)),
        "a link charges too much",
    )


def _check_failures(problem: Problem, form: Form, ways: _Ways) -> None:
    """Each of the form's must be part of one of the problem's."""
    require(problem.survive == "links" or not form.failure_count, "there are stray failures")
    link, group = find(form.arc_asset[ways.along], form.failed_asset), problem.column("risk_group")
    require(link != ABSENT, "something fails that is no link")
    cause = np.where(group[link] == NO_RISK_GROUP, problem.link_count + link, group[link])
    common_value(form.failure, cause, form.failure_count, "links of two risk groups fail together")
