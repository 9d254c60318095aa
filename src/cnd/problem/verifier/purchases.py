"""What links and sites buy: whether they may, what it costs, and the capacity that it gives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import Links, Options, Problem, Purchase, Sites
from cnd.problem.verifier.sparse import Table, distinct, is_among, named, numbers, positions


class Purchases(NamedTuple):
    faults: list[str]  # If there are any, the rest means nothing.
    capacity: Floats = np.zeros(0)  # By link, or by site.
    cost: float = 0.0


def malformed_open_arcs(problem: Problem, open_arcs: Sequence[int]) -> Iterator[str]:
    given = numbers(open_arcs)
    arcs = positions(given)
    if len(distinct(arcs)) < len(arcs):
        yield "an open arc is listed twice"
    for (arc,) in named(~is_among(arcs, problem.link_count), given):
        yield f"open arc {arc:.12g} does not exist"


def link_purchases(problem: Problem, open_arcs: Sequence[int], counts: Table) -> Purchases:
    is_known = np.isin(counts.owner, open_arcs)
    sizes = np.diff(problem.first_option)
    is_known[is_known] = is_among(counts.place[is_known], sizes[counts.owner[is_known]])
    if faults := [
        f"link {link} is not open, or has no option {option}"
        for link, option, _ in named(~is_known, *counts)
    ]:
        return Purchases(faults)
    labels = np.arange(problem.link_count)
    return _purchases(problem.links, problem.options, counts, "link", labels)


def site_purchases(problem: Problem, counts: Table) -> Purchases:
    sites = problem.sites
    is_known = np.isin(counts.owner, sites.node if sites else [])
    site = site_by_node(problem)[counts.owner[is_known]]
    if sites:
        is_known[is_known] = is_among(counts.place[is_known], np.diff(sites.first_option)[site])
    faults = [
        f"node {node} is not a site, or has no option {option}"
        for node, option, _ in named(~is_known, *counts)
    ]
    if faults or not sites:
        return Purchases(faults)
    counts = Table(site, counts.place, counts.amount)
    return _purchases(sites, sites.options, counts, "the site at node", sites.node)


def site_by_node(problem: Problem) -> Integers:
    """-1 for a node that is not a site."""
    site = np.full(problem.node_count, -1)
    if problem.sites:
        site[problem.sites.node] = np.arange(len(problem.sites))
    return site


def _purchases(
    buyers: Links | Sites, options: Options, counts: Table, kind: str, label: Integers
) -> Purchases:
    buyer, option, count = counts
    may_be_part = buyers.purchase[buyer] == Purchase.ANY_AMOUNT
    is_allowed = (count >= 0) & (count < np.inf) & (may_be_part | (count == count.round()))
    if faults := [
        f"{kind} {one} cannot have {many:.12g} of option {which}"
        for one, which, many in named(~is_allowed, label[buyer], option, count)
    ]:
        return Purchases(faults)

    buyer, option, count = counts.where(count > 0)
    bought = np.bincount(buyer, count, len(label))
    for one, many in named((buyers.purchase == Purchase.ONE_SIZE) & (bought > 1), label, bought):
        faults.append(f"{kind} {one} may have one of its sizes, and has {many:g}")
    for (one,) in named(buyers.must_build & (bought < 1), label):
        faults.append(f"{kind} {one} must be built")

    row = np.searchsorted(options.link, buyer) + option
    added = np.bincount(buyer, count * options.capacity[row], len(label))
    cost = buyers.sunk_cost.sum() + buyers.setup_cost[bought > 0].sum()
    cost += (count * options.cost[row]).sum()
    return Purchases(faults, buyers.existing_capacity + added, float(cost))
