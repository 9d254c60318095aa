"""The tables about the demand: its routes, how long they take, and what is left unserved."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import Place, Route, amounts_by_place
from cnd.plans.tables.table import Cell, PlanTable, by_column, tidied, tidy

_WEIGHTED = "Costs are multiplied by the period's weight."


def has_times(plan: NetworkPlan) -> bool:
    return plan.problem.time is not None or plan.problem.has_path_limits


def commodity_cells(plan: NetworkPlan, commodities: Sequence[int]) -> dict[str, Sequence[Cell]]:
    cells: dict[str, Sequence[Cell]] = {}
    if plan.has_scenarios:
        cells["scenario"] = [plan.scenario_names[plan.scenario_of[one]] for one in commodities]
    return cells | {"commodity": [plan.names.commodities[one] for one in commodities]}


def _times(plan: NetworkPlan, routes: Sequence[Route]) -> list[float]:
    time = plan.problem.column("time")
    return [tidy(time[route.links].sum()) for route in routes]


def route_cells(
    plan: NetworkPlan, routes: Sequence[Route], **costs: Sequence[Cell]
) -> dict[str, Sequence[Cell]]:
    nodes, arcs = plan.names.nodes, plan.names.arcs
    cells = commodity_cells(plan, [route.commodity for route in routes]) | {
        "origin": [nodes[route.nodes[0]] for route in routes],
        "destination": [nodes[route.nodes[-1]] for route in routes],
        "amount": [tidy(route.amount) for route in routes],
        **costs,
    }
    if plan.problem.time is not None:
        cells["time"] = _times(plan, routes)
    return cells | {
        "nodes": [" > ".join(nodes[node] for node in route.nodes) for route in routes],
        "arcs": [" > ".join(arcs[link] for link in route.links) for route in routes],
    }


def _unpaid_shares(plan: NetworkPlan) -> dict[tuple[int, int, bool], float]:
    """Where only the busier direction pays: by scenario, link and direction, the share let off."""
    loads, pays_larger, unpaid = plan.loads, plan.problem.column("pays_larger"), {}
    on_links = np.flatnonzero(loads.asset < plan.assets.link_count)
    for at in on_links[pays_larger[loads.asset[on_links]]].tolist():
        lead = float(np.sign(loads.forward[at] - loads.backward[at]))
        where = int(loads.scenario[at]), int(loads.asset[at])
        unpaid[*where, False], unpaid[*where, True] = (1 - lead) / 2, (1 + lead) / 2
    return unpaid


def routes(plan: NetworkPlan) -> PlanTable:
    unit_costs, unpaid, sites = plan.problem.unit_costs(), _unpaid_shares(plan), plan.assets.sites
    site_price = np.zeros(plan.problem.node_count)
    site_price[sites.node] = sites.unit_cost
    flow_cost, handling_cost = [], []
    for route in plan.routes:
        scenario = plan.scenario_of[route.commodity]
        price, amount = (
            unit_costs[route.commodity, route.links],
            route.amount * plan.weight[scenario],
        )
        if unpaid:
            price = price * [1 - unpaid.get((scenario, *step), 0) for step in route.steps]
        flow_cost.append(amount * price.sum())
        handling_cost.append(amount * site_price[route.nodes[:-1]].sum())
    cells = route_cells(
        plan, plan.routes, flow_cost=tidied(flow_cost), handling_cost=tidied(handling_cost)
    )
    notes = [_WEIGHTED] * plan.has_scenarios
    if unpaid:
        notes.append("Where a link charges for its busier direction, routes the other way go free.")
    commodities = [route.commodity for route in plan.routes]
    table = PlanTable("Routes", cells, " ".join(notes), commodities=commodities)
    return table.without(handling_cost="handling" not in plan.costs)


def transit_times(plan: NetworkPlan) -> PlanTable:
    """A row for each demand: one commodity at one sink."""
    problem, times = plan.problem, _times(plan, plan.routes)
    ways: dict[Place, list[tuple[float, float, int]]] = defaultdict(list)
    for route, time in zip(plan.routes, times, strict=True):
        ways[route.commodity, route.nodes[-1]].append((route.amount, time, len(route.steps)))
    worst = {place: max(time for _, time, _ in own) for place, own in ways.items()}
    for routes in (failure.routes for failure in plan.failures):
        for route, time in zip(routes, _times(plan, routes), strict=True):
            place = route.commodity, route.nodes[-1]
            worst[place] = max(worst.get(place, 0.0), time)
    max_time, max_hops = problem.column("max_time").tolist(), problem.column("max_hops").tolist()
    places, rows = sorted(ways), list[list[Cell]]()
    origins = defaultdict(set)
    for route in plan.routes:
        origins[route.commodity, route.nodes[-1]].add(plan.names.nodes[route.nodes[0]])
    for commodity, sink in places:
        amounts, durations, hops = zip(*ways[commodity, sink], strict=True)
        mean = tidy(float(np.average(durations, weights=amounts)))
        ends = ", ".join(sorted(origins[commodity, sink])), plan.names.nodes[sink]
        timing = mean, max(durations), worst[commodity, sink], max_time[commodity]
        rows.append(
            [*ends, tidy(math.fsum(amounts)), *timing, float(max(hops)), max_hops[commodity]]
        )
    commodities = [commodity for commodity, _ in places]
    columns = "origin destination amount mean_time longest_time worst_time max_time hops max_hops"
    note = "The longest time and the hops are the most that any of a demand's routes takes."
    if plan.failures and problem.time is not None:
        note += " The worst time is the longest under any one failure."
    if not plan.result.paths:
        note += " Where a flow splits and joins again, other routes would give the same loads."
    cells = commodity_cells(plan, commodities) | by_column(columns, rows)
    is_untimed = problem.time is None
    return PlanTable("Transit times", cells, note, commodities=commodities).without(
        mean_time=is_untimed,
        longest_time=is_untimed,
        worst_time=is_untimed or not plan.failures,
        max_time=problem.max_time is None,
        max_hops=problem.max_hops is None,
    )


def unserved(plan: NetworkPlan) -> PlanTable:
    need, rows = amounts_by_place(plan.problem.sinks), list[list[Cell]]()
    entries = sorted(one for one in plan.result.unserved if one[2])
    for commodity, node, amount in entries:
        price, cost = (
            plan.shortage_price[commodity, node],
            plan.shortage_cost(commodity, node, amount),
        )
        rows.append(
            [plan.names.nodes[node], *map(tidy, (need[commodity, node], amount, price, cost))]
        )
    commodities = [commodity for commodity, _, _ in entries]
    cells = commodity_cells(plan, commodities) | by_column("node demand unserved price cost", rows)
    note = _WEIGHTED if plan.has_scenarios else ""
    return PlanTable("Unserved demand", cells, note, commodities=commodities)
