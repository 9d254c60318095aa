"""The tables about each scenario and each failure."""

import math
from collections import defaultdict

import numpy as np

from cnd.plans.loads import Loads
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import amounts_by_place
from cnd.plans.tables.assets import naming_cells
from cnd.plans.tables.table import Cell, PlanTable, by_column, shares, tidied, tidy
from cnd.plans.tables.traffic import commodity_cells, route_cells
from cnd.problem.arrays import Floats
from cnd.problem.solution import NOISE


def _fullest(plan: NetworkPlan, loads: Loads) -> dict[int, tuple[float, str]]:
    """By scenario, the highest utilisation of any link or site, and which that is."""
    share = plan.share_used(loads.asset, loads.load)
    order = np.lexsort((-share, loads.scenario))
    best = order[np.unique(loads.scenario[order], return_index=True)[1]]
    return {
        int(loads.scenario[at]): (round(float(share[at]), 4), plan.assets.title(loads.asset[at]))
        for at in best[share[best] > 0].tolist()
    }


def scenarios(plan: NetworkPlan) -> PlanTable:
    loads, count, fullest = plan.loads, len(plan.weight), _fullest(plan, plan.loads)

    def total(scenario: object, values: object) -> Floats:
        return np.bincount(np.asarray(scenario, np.int64), np.asarray(values), count).astype(float)

    short, is_link = plan.result.unserved, loads.asset < plan.assets.link_count
    short_in = [plan.scenario_of[commodity] for commodity, _, _ in short]
    prices = [amount and amount * plan.shortage_price[k, node] for k, node, amount in short]
    costs = {
        "flow_cost": total(loads.scenario, loads.cost * is_link),
        "handling_cost": total(loads.scenario, loads.cost * ~is_link),
        "shortage_cost": total(short_in, prices),
    }
    cells = {
        "scenario": plan.scenario_names,
        "weight": plan.weight.tolist(),
        "demand": tidied(total(plan.scenario_of, plan.problem.demand)),
        "unserved": tidied(total(short_in, [amount for _, _, amount in short])),
        **{name: tidied(cost) for name, cost in costs.items()},
        "weighted_cost": tidied(plan.weight * sum(costs.values())),
        **by_column(
            "highest_utilisation fullest", (fullest.get(at, (0.0, "")) for at in range(count))
        ),
    }
    note = "Each has the network to itself. Only the weighted cost is multiplied by the weight."
    is_served = "shortage" not in plan.costs
    return PlanTable("Periods", cells, note, scenarios=range(count)).without(
        unserved=is_served, shortage_cost=is_served, handling_cost="handling" not in plan.costs
    )


def scenario_loads(plan: NetworkPlan) -> PlanTable:
    loads = plan.loads
    cells = {
        "scenario": [plan.scenario_names[one] for one in loads.scenario.tolist()],
        **naming_cells(plan, loads.asset),
        "load": tidied(loads.load),
        "capacity": plan.capacity[loads.asset].tolist(),
        "utilisation": shares(plan.share_used(loads.asset, loads.load)),
    }
    where = {"assets": loads.asset.tolist(), "scenarios": loads.scenario.tolist()}
    note = "What carries nothing in a period has no row."
    return PlanTable("Loads by period", cells, note, **where)


def failures(plan: NetworkPlan) -> PlanTable:
    """A row for each failure in each scenario."""
    using: dict[int, set[int]] = defaultdict(set)
    for at, route in enumerate(plan.routes):
        for link in route.links:
            using[link].add(at)
    rows, count = list[list[Cell]](), len(plan.weight)
    for failure, loads in zip(plan.failures, plan.failure_loads, strict=True):
        carried, moved, lost = np.zeros((3, count))
        for at in set().union(*(using[link] for link in failure.links)):
            carried[plan.scenario_of[plan.routes[at].commodity]] += plan.routes[at].amount
        for commodity in failure.commodities:
            moved[plan.scenario_of[commodity]] += 1
        for commodity, _, amount in failure.lost:
            lost[plan.scenario_of[commodity]] += amount
        links, fullest = (
            ", ".join(plan.names.arcs[one] for one in failure.links),
            _fullest(plan, loads),
        )
        for at, name in enumerate(plan.scenario_names):
            amounts = tidied([carried[at], lost[at], moved[at]])
            rows.append([failure.name, name, *amounts, *fullest.get(at, (0.0, "")), links])
    columns = "failure scenario carried unserved commodities_moved highest_utilisation fullest arcs"
    note = (
        "Carried is the traffic that normally crosses the failed links. Unserved is what cannot be"
        " rerouted, beyond what the plan leaves unserved anyway."
    )
    return PlanTable(
        "Failures",
        by_column(columns, rows),
        note,
        failures=[at for at in range(len(plan.failures)) for _ in range(count)],
        scenarios=list(range(count)) * len(plan.failures),
    ).without(scenario=not plan.has_scenarios, arcs=plan.problem.risk_group is None)


def failure_loads(plan: NetworkPlan) -> PlanTable:
    parts = [np.zeros((5, 0))]
    for at, loads in enumerate(plan.failure_loads):
        *place, before, now = loads.changes_from(plan.loads)
        differs = abs(now - before) > NOISE * np.maximum(now, before)
        parts.append(np.array([np.full(len(now), at), *place, before, now])[:, differs])
    entries = np.hstack(parts)
    failure, scenario, asset = entries[:3].astype(np.int64)
    cells = {
        "failure": [plan.failures[at].name for at in failure.tolist()],
        "scenario": [plan.scenario_names[at] for at in scenario.tolist()],
        **naming_cells(plan, asset),
        "normal_load": tidied(entries[3]),
        "load": tidied(entries[4]),
        "capacity": plan.capacity[asset].tolist(),
        "utilisation": shares(plan.share_used(asset, entries[4])),
    }
    where = {"assets": asset.tolist(), "scenarios": scenario.tolist(), "failures": failure.tolist()}
    note = "Only the loads that a failure changes are listed."
    table = PlanTable("Loads by failure", cells, note, **where)
    return table.without(scenario=not plan.has_scenarios)


def reroutes(plan: NetworkPlan) -> PlanTable:
    routes = [route for failure in plan.failures for route in failure.routes]
    which = [at for at, failure in enumerate(plan.failures) for _ in failure.routes]
    return PlanTable(
        "Rerouted traffic",
        {"failure": [plan.failures[at].name for at in which], **route_cells(plan, routes)},
        "All the routes of each commodity that moves. The other commodities keep theirs.",
        commodities=[route.commodity for route in routes],
        failures=which,
    )


def stranded(plan: NetworkPlan) -> PlanTable:
    need, nodes = amounts_by_place(plan.problem.sinks), plan.names.nodes
    lost = [(at, *entry) for at, failure in enumerate(plan.failures) for entry in failure.lost]
    commodities, origins = [commodity for _, commodity, _, _ in lost], defaultdict(list)
    for commodity, node in amounts_by_place(plan.problem.sources):
        origins[commodity].append(nodes[node])
    rows = (
        (
            origins[k][0] if len(origins[k]) == 1 else "",
            nodes[node],
            tidy(need[k, node]),
            tidy(amount),
            cost if (cost := plan.shortage_price[k, node] * amount) < math.inf else None,
        )
        for _, k, node, amount in lost
    )
    cells = {
        "failure": [plan.failures[at].name for at, *_ in lost],
        **commodity_cells(plan, commodities),
        **by_column("origin destination demand unserved cost", rows),
    }
    note = (
        "Each failure's total is the least possible. Where demands compete, others could give way."
    )
    return PlanTable(
        "Lost in a failure", cells, note, commodities=commodities, failures=[one[0] for one in lost]
    ).without(cost="shortage" not in plan.costs)
