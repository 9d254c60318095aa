"""An earlier plan, matched to today's problem although its demands or links may have changed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cnd.errors import InputError
from cnd.plans.purchases import Assets, Bought, Claim, Counts, Order, size_of
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem, LinkDirection, Problem, Purchase
from cnd.problem.solution import Entries

# An imbalance below this share of a commodity's largest flow is rounding.
_BALANCED = 1e-5


@dataclass(frozen=True)
class Match:
    kept: dict[int, Order]  # By today's asset.
    lost: list[Order]  # Of links and sites that today's problem lacks.


def matched_counts(problem: AnyProblem, names: Names, earlier: Claim) -> Counts:
    """The nearest that can be bought today to the earlier plan. It may not carry the demand.

    A site's purchases are listed under the number of links plus its position in `Problem.sites`.
    """
    assets = Assets(problem, names)
    if earlier.objective is not None and _is_about(assets.problem, earlier):
        return _own_counts(assets, earlier)
    return [
        (asset, option, count)
        for asset, order in sorted(match_assets(assets, earlier).kept.items())
        for option, count in sorted(_nearest_purchase(assets, asset, order).items())
    ]


def match_assets(assets: Assets, earlier: Claim) -> Match:
    if earlier.objective is None:
        raise InputError(f"the start has status {earlier.status} and holds no plan")
    if _is_about(assets.problem, earlier):
        return Match(assets.orders(_own_counts(assets, earlier)), [])
    if earlier.built is None:
        if not _follows_todays_links(assets.problem, earlier):
            raise InputError(
                "the start stores no names, and its flows do not run along this problem's links;"
                " solve its own problem from it once more, which stores them"
            )
        counts = earlier.counts or [(arc, 0, 1) for arc in earlier.open_arcs]
        sold = [one for one in counts if one[2] > 0 and 0 <= one[1] < assets.option_count(one[0])]
        return Match(assets.orders(sold), [])
    links = _stored_orders(earlier.counts, [Bought(*row) for row in earlier.built], "built")
    sold_sites = [Bought(row[0], "", "", *row[1:]) for row in earlier.sites_built]
    sites = _stored_orders(earlier.site_counts, sold_sites, "sites_built")
    parts = _links_by_name(assets, links), _sites_by_name(assets, sites)
    match = Match(parts[0].kept | parts[1].kept, parts[0].lost + parts[1].lost)
    # To close the only depot that a plan opened is a fair what-if, so lost sites alone pass.
    if parts[0].lost and not match.kept:
        raise InputError("the start is for another network: it builds no link that this one has")
    return match


def _is_about(problem: Problem, earlier: Claim) -> bool:
    return earlier.provenance.instance_checksum == problem.checksum()


def _own_counts(assets: Assets, earlier: Claim) -> Counts:
    try:
        return assets.counts_of(earlier)
    except InputError as error:
        raise InputError(f"the start is damaged: {error}") from None


def _stored_orders(counts: Entries, described: list[Bought], key: str) -> dict[int, Order]:
    if len(described) != len(counts):
        raise InputError(f"the start is damaged: its key {key} is not as long as its counts")
    orders: dict[int, Order] = defaultdict(list)
    for (position, _, count), bought in zip(counts, described, strict=True):
        if count > 0:
            orders[position].append((bought, count))
    return orders


def _follows_todays_links(problem: Problem, earlier: Claim) -> bool:
    """Whether positions still hold: each flow joins two nodes, and most join a demand's ends."""
    used = [*earlier.open_arcs, *(entry[0] for entry in earlier.counts)]
    used += [link for _, link, _ in earlier.flows]
    if not all(0 <= link < problem.link_count for link in used):
        return False
    sent: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for commodity, link, amount in earlier.flows:
        sent[commodity][int(problem.links.tail[link])] += amount
        sent[commodity][int(problem.links.head[link])] -= amount
    sources = defaultdict(list)
    for commodity, node in zip(problem.sources.commodity, problem.sources.node, strict=True):
        sources[commodity].append(int(node))
    sinks = zip(problem.sinks.commodity, problem.sinks.node, strict=True)
    demanded = {(source, int(node)) for commodity, node in sinks for source in sources[commodity]}
    known = 0
    for balance in sent.values():
        noise = _BALANCED * max(map(abs, balance.values()))
        ends = sorted((-amount, node) for node, amount in balance.items() if abs(amount) > noise)
        if len(ends) > 2:
            return False
        known += tuple(node for _, node in ends) in demanded
    return 2 * known > len(sent)


def _sites_by_name(assets: Assets, orders: dict[int, Order]) -> Match:
    called = {assets.name(site): site for site in range(assets.link_count, assets.count)}
    named = {order[0][0].name: order for order in orders.values()}
    kept = {called[name]: order for name, order in named.items() if name in called}
    return Match(kept, [order for name, order in named.items() if name not in called])


def _links_by_name(assets: Assets, orders: dict[int, Order]) -> Match:
    """By name and ends, then by ends, then by name where an end has been renamed."""
    links, names = assets.problem.links, assets.names
    earlier, nodes = [order[0][0] for order in orders.values()], set(names.nodes)
    between: dict[tuple[str, str], list[int]] = {(was.tail, was.head): [] for was in earlier}
    against: dict[tuple[str, str], list[int]] = {ends: [] for ends in between}
    called: dict[str, list[int]] = {was.name: [] for was in earlier}
    is_two_way = (links.direction != LinkDirection.ONE_WAY).tolist()
    for link, (tail, head) in enumerate(zip(links.tail.tolist(), links.head.tolist(), strict=True)):
        ends = names.nodes[tail], names.nodes[head]
        if ends in between:
            between[ends].append(link)
        if is_two_way[link] and ends[::-1] in against:
            against[ends[::-1]].append(link)
        if names.arcs[link] in called and (name := assets.given_name(link)):
            called[name].append(link)

    def joining(was: Bought) -> list[int]:
        return between[was.tail, was.head] + against[was.tail, was.head]

    def unlikeness(was: Bought, position: int, link: int) -> tuple[float, ...]:
        offers = (assets.offer(link, option) for option in range(assets.option_count(link)))
        differences = [(one.size != was.size) + (one.cost != was.cost) for one in offers]
        return min(differences, default=3), abs(link - position)

    rules: tuple[Callable[[Bought, int], Iterable[int]], ...] = (
        lambda was, _: set(joining(was)) & set(called[was.name]),
        # Of parallel links, those that are as they were find their partners first.
        lambda was, at: [link for link in joining(was) if not unlikeness(was, at, link)[0]],
        lambda was, _: between[was.tail, was.head],
        lambda was, _: against[was.tail, was.head],
        lambda was, _: () if {was.tail, was.head} <= nodes else called[was.name],
    )
    kept: dict[int, Order] = {}
    for rule in rules:
        for position, order in list(orders.items()):
            was = order[0][0]
            free = [link for link in rule(was, position) if link not in kept]
            if free:
                _, nearest = min((unlikeness(was, position, link), link) for link in free)
                kept[nearest] = orders.pop(position)
    return Match(kept, list(orders.values()))


def _nearest_purchase(assets: Assets, asset: int, order: Order) -> dict[int, float]:
    """The same options where they are still sold, and else the cheapest with as much capacity."""
    own = slice(*assets.first_option[asset : asset + 2])
    sizes, costs = assets.option_capacity[own], assets.option_cost[own]
    labels = [assets.offer(asset, option).option for option in range(len(sizes))]
    purchase = assets.purchase[asset]
    counts: dict[int, float] = defaultdict(int)
    missing = 0.0
    for was, count in order:
        same = [option for option, label in enumerate(labels) if label and label == was.option]
        if same := same or np.flatnonzero(sizes == was.size).tolist():
            option = min(same, key=lambda option: abs(costs[option] - was.cost))
            counts[option] += count if purchase == Purchase.ANY_AMOUNT else math.ceil(count)
        else:
            missing += count * was.size
    if not sizes.any():
        return counts
    if purchase == Purchase.ONE_SIZE:
        if sum(counts.values()) == 1 and not missing:
            return counts
        needed = min(size_of(order), sizes.max())
        return {int(np.where(sizes >= needed, costs, np.inf).argmin()): 1}
    if missing:
        problem = assets.problem
        # What was unlimited needs no more than the whole demand.
        if missing == math.inf:
            missing = float(problem.demand @ problem.column("unit_size"))
        needs = {option: missing / size for option, size in enumerate(sizes.tolist()) if size}
        if purchase == Purchase.MODULES:
            needs = {option: max(math.ceil(need), 1) for option, need in needs.items()}
        option = min(needs, key=lambda option: needs[option] * costs[option])
        counts[option] += needs[option]
    return counts
