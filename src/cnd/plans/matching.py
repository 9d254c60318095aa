"""An earlier plan, matched to today's problem although its demands or links may have changed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cnd.errors import InputError
from cnd.plans.purchases import (
    Bought,
    Claim,
    Counts,
    Order,
    counts_of,
    given_name,
    orders_by_link,
)
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem, LinkDirection, Problem, Purchase

# An imbalance below this share of a commodity's largest flow is rounding.
_BALANCED = 1e-5


@dataclass(frozen=True)
class Match:
    kept: dict[int, Order]  # By today's link.
    lost: list[Order]  # Of links that today's problem lacks.


def matched_counts(problem: AnyProblem, names: Names, earlier: Claim) -> Counts:
    """The nearest that today's links can buy to the earlier plan. It may not carry the demand."""
    if earlier.objective is not None and _is_about(problem, earlier):
        return _existing(Problem.of(problem), counts_of(problem, earlier))
    wide, match = Problem.of(problem), match_links(problem, names, earlier)
    return [
        (link, option, count)
        for link, order in sorted(match.kept.items())
        for option, count in sorted(_nearest_purchase(wide, names, link, order).items())
    ]


def match_links(problem: AnyProblem, names: Names, earlier: Claim) -> Match:
    if earlier.objective is None:
        raise InputError(f"the start has status {earlier.status} and holds no plan")
    wide = Problem.of(problem)
    if _is_about(problem, earlier):
        return _by_position(wide, names, counts_of(problem, earlier))
    if earlier.built is None:
        if not _follows_todays_links(wide, earlier):
            raise InputError(
                "the start stores no names, and its flows do not run along this problem's links;"
                " solve its own problem from it once more, which stores them"
            )
        counts = earlier.counts or [(arc, 0, 1) for arc in earlier.open_arcs]
        first = wide.first_option
        return _by_position(
            wide, names, [c for c in counts if c[1] < first[c[0] + 1] - first[c[0]]]
        )
    if len(earlier.built) != len(earlier.counts):
        raise InputError("the start is damaged: its keys built and counts differ in length")
    orders: dict[int, Order] = defaultdict(list)
    for (link, _, count), bought in zip(earlier.counts, earlier.built, strict=True):
        if count > 0:
            orders[link].append((Bought(*bought), count))
    match = _by_name(wide, names, orders)
    if match.lost and not match.kept:
        raise InputError("the start is for another network: it builds no link that this one has")
    return match


def _is_about(problem: AnyProblem, earlier: Claim) -> bool:
    return earlier.provenance.instance_checksum == problem.checksum()


def _existing(problem: Problem, counts: Counts) -> Counts:
    option_count = np.diff(problem.first_option)
    for link, option, _ in counts:
        if not (0 <= link < problem.link_count and 0 <= option < option_count[link]):
            raise InputError(f"the start is damaged: there is no link {link} with option {option}")
    return [entry for entry in counts if entry[2] > 0]


def _by_position(problem: Problem, names: Names, counts: Counts) -> Match:
    return Match(orders_by_link(problem, names, _existing(problem, counts)), [])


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


def _by_name(problem: Problem, names: Names, orders: dict[int, Order]) -> Match:
    """By name and ends, then by ends, then by name where an end has been renamed."""
    links, nodes, first = problem.links, set(names.nodes), problem.first_option
    between, against, called = defaultdict(list), defaultdict(list), defaultdict(list)
    for link in range(problem.link_count):
        tail, head = names.nodes[links.tail[link]], names.nodes[links.head[link]]
        between[tail, head].append(link)
        if links.direction[link] != LinkDirection.ONE_WAY:
            against[head, tail].append(link)
        if name := given_name(names, link):
            called[name].append(link)

    def joining(was: Bought) -> list[int]:
        return between[was.tail, was.head] + against[was.tail, was.head]

    def unlikeness(was: Bought, position: int, link: int) -> tuple[float, ...]:
        own = slice(first[link], first[link + 1])
        offers = zip(problem.options.capacity[own], problem.options.cost[own], strict=True)
        differences = [int(size != was.size) + int(cost != was.cost) for size, cost in offers]
        return min(differences, default=3), abs(link - position)

    rules: tuple[Callable[[Bought, int], Iterable[int]], ...] = (
        lambda was, _: set(joining(was)) & set(called[was.link]),
        # Of parallel links, those that are as they were find their partners first.
        lambda was, at: [link for link in joining(was) if not unlikeness(was, at, link)[0]],
        lambda was, _: between[was.tail, was.head],
        lambda was, _: against[was.tail, was.head],
        lambda was, _: () if {was.tail, was.head} <= nodes else called[was.link],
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


def _nearest_purchase(problem: Problem, names: Names, link: int, order: Order) -> dict[int, float]:
    """The same options where they are still sold, and else the cheapest with as much capacity."""
    first, end = problem.first_option[link : link + 2]
    sizes, costs = problem.options.capacity[first:end], problem.options.cost[first:end]
    labels = [names.option(row) for row in range(first, end)]
    purchase = problem.links.purchase
    counts: dict[int, float] = defaultdict(int)
    missing = 0.0
    for was, count in order:
        same = [option for option, label in enumerate(labels) if label and label == was.option]
        if same := same or np.flatnonzero(sizes == was.size).tolist():
            option = min(same, key=lambda option: abs(costs[option] - was.cost))
            counts[option] += count if purchase[link] == Purchase.ANY_AMOUNT else math.ceil(count)
        else:
            missing += count * was.size
    if not sizes.any():
        return counts
    if purchase[link] == Purchase.ONE_SIZE:
        if sum(counts.values()) == 1 and not missing:
            return counts
        needed = min(sum(count * was.size for was, count in order), sizes.max())
        return {int(np.where(sizes >= needed, costs, np.inf).argmin()): 1}
    if missing:
        # What was unlimited needs no more than the whole demand.
        missing = missing if missing < math.inf else float(problem.demand.sum())
        needs = {option: missing / size for option, size in enumerate(sizes.tolist()) if size}
        if purchase[link] == Purchase.MODULES:
            needs = {option: max(math.ceil(need), 1) for option, need in needs.items()}
        option = min(needs, key=lambda option: needs[option] * costs[option])
        counts[option] += needs[option]
    return counts
