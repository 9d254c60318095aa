"""The tables about each scenario and each failure."""

import math
from collections import defaultdict

import numpy as np

from cnd.plans.network_plan import Fullest, NetworkPlan
from cnd.plans.routes import amounts_by_place
from cnd.plans.stress_words import caveats, limit_text
from cnd.plans.tables.assets import naming_cells
from cnd.plans.tables.table import Cell, PlanTable, by_column, shares, tidied, tidy
from cnd.plans.tables.traffic import commodity_cells, route_cells
from cnd.problem.arrays import Floats


def _fullest(plan: NetworkPlan, fullest: Fullest, scenario: int) -> tuple[float, str]:
    if scenario not in fullest:
        return 0.0, ""
    return round(fullest[scenario][0], 4), plan.assets.title(fullest[scenario][1])


def scenarios(plan: NetworkPlan) -> PlanTable:
    loads, count, fullest = plan.loads, len(plan.weight), plan.fullest(plan.loads)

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
            "highest_utilisation fullest", (_fullest(plan, fullest, at) for at in range(count))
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
    for failure, (_, fullest) in zip(plan.failures, plan.failure_loads, strict=True):
        carried, moved, lost = np.zeros((3, count))
        for at in set().union(*(using[link] for link in failure.links)):
            carried[plan.scenario_of[plan.routes[at].commodity]] += plan.routes[at].amount
        for commodity, _ in failure.moved:
            moved[plan.scenario_of[commodity]] += 1
        for commodity, _, amount in failure.lost:
            lost[plan.scenario_of[commodity]] += amount
        links = ", ".join(plan.names.arcs[one] for one in failure.links)
        for at, name in enumerate(plan.scenario_names):
            amounts = tidied([carried[at], lost[at], moved[at]])
            rows.append([failure.name, name, *amounts, *_fullest(plan, fullest, at), links])
    columns = "failure scenario carried unserved demands_moved highest_utilisation fullest arcs"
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
    for at, (changes, _) in enumerate(plan.failure_loads):
        parts.append(np.array([np.full(len(changes.load), at), *changes]))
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
        "All the routes of each demand that moves. The other demands keep theirs.",
        commodities=[route.commodity for route in routes],
        failures=which,
    )


def growth(plan: NetworkPlan) -> PlanTable:
    assert plan.stress is not None
    rows = (
        (
            plan.scenario_names[one.scenario],
            case,
            round(one.share, 8),
            limit_text(plan, one),
            one.failure,
        )
        for case, growths in (
            ("no failure", plan.stress.growth),
            ("any one failure", plan.stress.growth_in_failures),
        )
        for one in growths
    )
    note = "By how much all demand could grow together, with nothing more built."
    cells = by_column("scenario state growth limited_by failure", rows)
    return PlanTable("Growth", cells, " ".join([note, *caveats(plan)])).without(
        scenario=not plan.has_scenarios, failure=not plan.stress.growth_in_failures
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
