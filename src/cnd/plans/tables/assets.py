"""The tables about links and sites: what is bought for them, and what they carry."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from cnd.plans import words
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.purchases import size_of
from cnd.plans.tables.table import Cell, PlanTable, by_column, shares, tidied, tidy
from cnd.problem.arrays import Integers
from cnd.problem.problem import LinkDirection

DIRECTIONS = ("one-way", "two-way", "duplex")
# More idle links than this would make a page or a workbook too large to open.
_MOST_IDLE = 20_000
_WORST = "worst_load worst_utilisation worst_failure"


def naming_cells(plan: NetworkPlan, assets: Integers) -> dict[str, Sequence[Cell]]:
    """A site's row leaves a link's columns blank, and the reverse."""
    links, names = plan.problem.links, plan.names
    is_link = assets < plan.assets.link_count
    cells = {name: np.full(len(assets), "", object) for name in ("site", "arc", "from", "to")}
    link, nodes = assets[is_link], np.array(names.nodes, object)
    cells["arc"][is_link] = [names.arcs[one] for one in link.tolist()]
    cells["from"][is_link], cells["to"][is_link] = nodes[links.tail[link]], nodes[links.head[link]]
    cells["site"][~is_link] = [plan.assets.name(site) for site in assets[~is_link].tolist()]
    if plan.problem.sites is None:
        del cells["site"]
    return {name: column.tolist() for name, column in cells.items()}


def _cells(plan: NetworkPlan, assets: Integers, columns: str) -> dict[str, Sequence[Cell]]:
    named, listed, stated = naming_cells(plan, assets), assets.tolist(), plan.assets
    makers: dict[str, Callable[[], Sequence[Cell]]] = {
        "state": lambda: plan.states(assets),
        "load": lambda: tidied(plan.load[assets]),
        "capacity": lambda: plan.capacity[assets].tolist(),
        "utilisation": lambda: shares(plan.utilisation[assets]),
        "fixed_cost": lambda: plan.building_cost[assets].tolist(),
        "flow_cost": lambda: tidied(plan.flow_cost[assets]),
        "handling_cost": lambda: tidied(plan.flow_cost[assets]),
        "saving": lambda: [plan.savings.by_asset.get(asset) for asset in listed],
        "bought": lambda: [
            words.order_text(plan.orders[asset]) if is_built else ""
            for asset, is_built in zip(listed, plan.is_built[assets].tolist(), strict=True)
        ],
        "direction": lambda: [
            DIRECTIONS[one] for one in plan.problem.links.direction[assets].tolist()
        ],
        "existing_capacity": lambda: stated.existing_capacity[assets].tolist(),
        "setup_cost": lambda: stated.setup_cost[assets].tolist(),
        "sunk_cost": lambda: stated.sunk_cost[assets].tolist(),
        "load_forward": lambda: tidied(plan.forward[assets]),
        "load_backward": lambda: tidied(plan.backward[assets]),
        "customers": lambda: _customer_counts(plan, listed),
        "worst_load": lambda: tidied(plan.worst_case[0][assets]),
        "worst_utilisation": lambda: shares(plan.share_used(assets, plan.worst_case[0][assets])),
        "worst_failure": lambda: [
            plan.failures[at].name if at >= 0 else "" for at in plan.worst_case[1][assets].tolist()
        ],
    }
    return {name: named[name] if name in named else makers[name]() for name in columns.split()}


def _by_link(
    plan: NetworkPlan, title: str, links: Integers, basic: str, general: str, note: str
) -> PlanTable:
    """The `general` columns are left out for a basic problem."""
    columns = f"arc from to {basic} {'' if plan.is_basic else general} {_worst(plan)}"
    return PlanTable(title, _cells(plan, links, columns), note, assets=links.tolist())


def _worst(plan: NetworkPlan) -> str:
    return _WORST if plan.failures else ""


def _load_note(plan: NetworkPlan, of_links: bool = True) -> str:
    problem = plan.problem
    notes = {
        "A duplex link has its capacity in each direction, and its load is the busier one's.": (
            of_links and (problem.links.direction == LinkDirection.DUPLEX).any()
        ),
        "A load counts each unit at its size.": problem.unit_size is not None,
        "A load is that of the busiest period. Costs are weighted sums over all periods.": (
            plan.has_scenarios
        ),
        "The worst load is the highest under any one failure.": bool(plan.failures),
    }
    return " ".join(note for note, applies in notes.items() if applies)


def build(plan: NetworkPlan) -> PlanTable:
    basic = "load capacity utilisation fixed_cost flow_cost"
    general = "bought direction existing_capacity setup_cost load_forward load_backward"
    note = _load_note(plan)
    if words.free_links_used(plan):
        note = f"Links that cost nothing to open are not listed here. {note}".strip()
    return _by_link(plan, "Links to build", plan.links_where(plan.is_built), basic, general, note)


def loads(plan: NetworkPlan, links: Integers | None = None) -> PlanTable:
    basic = "state load capacity utilisation fixed_cost flow_cost"
    general = "bought direction sunk_cost load_forward load_backward"
    links = np.arange(plan.problem.link_count) if links is None else links
    note, title = _load_note(plan), "All links"
    if idle := plan.problem.link_count - len(links):
        note += f" The {idle:,} idle links are left out here. The CSV files have all."
        title = "Links in use"
    return _by_link(plan, title, links, basic, general, note.strip())


def links_to_show(plan: NetworkPlan) -> Integers:
    """All links, unless too many of them are idle."""
    matters = plan.is_in_play | (plan.worst_case[0] > 0)
    matters[[change.asset for change in plan.changes if change.asset is not None]] = True
    links, count = plan.links_where(matters), plan.problem.link_count
    return links if count - len(links) > _MOST_IDLE else np.arange(count)


def full_links(plan: NetworkPlan) -> PlanTable:
    full, saving = plan.links_where(plan.is_full).tolist(), plan.savings.by_asset
    links = np.array(sorted(full, key=lambda link: -saving.get(link, -1)), np.int64)
    general = "direction load_forward load_backward"
    return _by_link(plan, "Full links", links, "capacity saving", general, words.savings_note(plan))


def sites(plan: NetworkPlan) -> PlanTable:
    """Those to open first, then the others, each by its load."""
    every = np.arange(plan.assets.link_count, plan.assets.count)
    order = every[np.lexsort((plan.capacity[every] == 0, -plan.load[every], ~plan.is_built[every]))]
    columns = "site state load capacity utilisation customers fixed_cost handling_cost bought"
    columns += f" existing_capacity sunk_cost saving {_worst(plan)}"
    note = f"A site's load is all that leaves it. {_load_note(plan, of_links=False)}".strip()
    if len(plan.sites_where(plan.is_full)):
        note += f" {words.savings_note(plan, of_sites=True)}"
    cells = _cells(plan, order, columns) if len(order) else by_column(columns, [])
    return PlanTable("Sites", cells, note, assets=order.tolist())


def _deliveries(plan: NetworkPlan) -> dict[tuple[int, int, int], float]:
    """By site, customer and commodity. A customer is the next site on a route, or else its end."""
    at_node, sent = plan.assets.at_node.tolist(), defaultdict[tuple[int, int, int], float](float)
    for commodity, amount, nodes, _ in plan.routes:
        stops = [node for node in nodes[:-1] if at_node[node] >= 0] + nodes[-1:]
        for site, customer in pairwise(stops):
            sent[at_node[site], customer, commodity] += amount
    return sent


def _customer_counts(plan: NetworkPlan, listed: list[int]) -> list[float]:
    served = [site for site, _ in {key[:2] for key in _deliveries(plan)}]
    return list(np.bincount(served, minlength=plan.assets.count)[listed].astype(float).tolist())


def customers(plan: NetworkPlan) -> PlanTable:
    names, sent = plan.names, sorted(_deliveries(plan).items())
    rows = (
        (
            plan.assets.name(site),
            names.nodes[customer],
            plan.scenario_names[plan.scenario_of[commodity]],
            names.commodities[commodity],
            tidy(amount),
        )
        for (site, customer, commodity), amount in sent
    )
    return PlanTable(
        "Customers",
        by_column("site customer scenario commodity amount", rows),
        "A site's customers are the sinks, and the other sites, that its goods reach next.",
        assets=[site for (site, _, _), _ in sent],
        scenarios=[plan.scenario_of[commodity] for (_, _, commodity), _ in sent],
    ).without(scenario=not plan.has_scenarios)


def purchases(plan: NetworkPlan) -> PlanTable:
    paid = [(at, *one) for at, order in plan.orders.items() if plan.is_built[at] for one in order]
    assets = [asset for asset, _, _ in paid]
    rows = (
        (bought.option, float(count), bought.size, bought.cost, tidy(count * bought.cost))
        for _, bought, count in paid
    )
    cells = naming_cells(plan, np.array(assets, np.int64))
    cells |= by_column("option count capacity_each cost_each cost", rows)
    note = "Set-up costs are not in this table." if plan.assets.setup_cost.any() else ""
    return PlanTable("Purchases", cells, note, assets=assets)


def changes(plan: NetworkPlan) -> PlanTable:
    rows: list[list[Cell]] = []
    for change in plan.changes:
        kind, asset, before, now = change
        name, *ends = (
            before[0][0][:3]
            if asset is None
            else (plan.assets.name(asset), *plan.assets.ends(asset))
        )
        which = (name, "") if change.is_site else ("", name)
        texts = words.order_text(before), words.order_text(now)
        rows.append([*which, *ends, kind, *texts, tidy(size_of(before)), tidy(size_of(now))])
    columns = "site arc from to change before now capacity_bought_before capacity_bought_now"
    has_sites = plan.problem.sites is not None or any(one.is_site for one in plan.changes)
    return PlanTable(
        "Changes",
        by_column(columns, rows),
        words.change_sentence(plan),
        assets=[change.asset for change in plan.changes],
    ).without(site=not has_sites)
