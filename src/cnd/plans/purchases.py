"""What a result buys, by position and in words that outlast a change of the problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance
from cnd.problem.names import Names, Note
from cnd.problem.problem import AnyProblem, Problem, Purchase, Sites
from cnd.problem.solution import Entries, PathEntries, Rerouting

Counts = list[tuple[int, int, float]]  # Asset, option, how many.
# The fields of `Bought`, as a result stores them. A site has no ends.
BoughtRow = tuple[str, str, str, str, float | None, float]
SiteBoughtRow = tuple[str, str, float | None, float]


class _Provenance(Protocol):
    @property
    def instance_checksum(self) -> str: ...


class Claim(Protocol):
    """The keys of a `Result` that describe its plan."""

    @property
    def status(self) -> str: ...
    @property
    def objective(self) -> float | None: ...
    @property
    def lower_bound(self) -> float | None: ...
    @property
    def provenance(self) -> _Provenance: ...
    @property
    def open_arcs(self) -> Sequence[int]: ...
    @property
    def flows(self) -> Entries: ...
    @property
    def counts(self) -> Entries: ...
    @property
    def built(self) -> Sequence[BoughtRow] | None: ...
    @property
    def unserved(self) -> Entries: ...
    @property
    def site_counts(self) -> Entries: ...
    @property
    def sites_built(self) -> Sequence[SiteBoughtRow]: ...
    @property
    def paths(self) -> PathEntries: ...
    @property
    def reroutings(self) -> Sequence[Rerouting]: ...
    @property
    def notes(self) -> Sequence[Note]: ...


class Bought(NamedTuple):
    """One option of one asset. What has no name has the name "", and so have a site's ends."""

    name: str
    tail: str
    head: str
    option: str
    capacity: float | None  # None if unlimited.
    cost: float

    @property
    def size(self) -> float:
        return math.inf if self.capacity is None else self.capacity

    @property
    def is_site(self) -> bool:
        return not (self.tail or self.head)


Order = list[tuple[Bought, float]]  # What one asset buys, and how many of each.


class Assets:
    """All that has a capacity: the links, and after them the sites, in one numbering."""

    def __init__(self, given: AnyProblem, names: Names) -> None:
        self.problem = problem = Problem.of(given)
        self.names, self.link_count = names, problem.link_count
        self.is_basic = isinstance(given, Instance) or isinstance(problem.simplest(), Instance)
        self.sites = sites = problem.sites or Sites.of(np.zeros(0, np.int64))
        self.count = self.link_count + len(sites)
        self.at_node = np.full(problem.node_count, -1)  # The asset of each node that is a site.
        self.at_node[sites.node] = np.arange(self.link_count, self.count)
        links, options = problem.links, problem.options
        self.purchase = np.append(links.purchase, sites.purchase)
        self.existing_capacity = np.append(links.existing_capacity, sites.existing_capacity)
        self.sunk_cost = np.append(links.sunk_cost, sites.sunk_cost)
        self.setup_cost = np.append(links.setup_cost, sites.setup_cost)
        self.option_asset = np.append(options.link, sites.options.link + self.link_count)
        self.option_capacity = np.append(options.capacity, sites.options.capacity)
        self.option_cost = np.append(options.cost, sites.options.cost)
        self.first_option = np.searchsorted(self.option_asset, np.arange(self.count + 1))

    def is_site(self, asset: int) -> bool:
        return asset >= self.link_count

    def name(self, asset: int) -> str:
        if self.is_site(asset):
            return self.names.nodes[self.sites.node[asset - self.link_count]]
        return self.names.arcs[asset]

    def given_name(self, link: int) -> str:
        """A row's number is no name: it changes when a row above it goes."""
        return "" if self.names.arcs[link] == str(link + 1) else self.names.arcs[link]

    def ends(self, asset: int) -> tuple[str, str]:
        if self.is_site(asset):
            return "", ""
        links, nodes = self.problem.links, self.names.nodes
        return nodes[links.tail[asset]], nodes[links.head[asset]]

    def title(self, asset: int) -> str:
        """For a sentence, where a link's number alone would say little."""
        if self.is_site(asset) or self.given_name(asset):
            return self.name(asset)
        return "{} - {} (link {})".format(*self.ends(asset), self.name(asset))

    def option_count(self, asset: int) -> int:
        return int(self.first_option[asset + 1] - self.first_option[asset])

    def offer(self, asset: int, option: int) -> Bought:
        row = int(self.first_option[asset]) + option
        if self.is_site(asset):
            at, labels = row - len(self.problem.options.link), self.names.site_options
            name, label = self.name(asset), labels[at] if at < len(labels) else ""
        else:
            name, label = self.given_name(asset), self.names.option(row)
        size = float(self.option_capacity[row])
        capacity = None if size == math.inf else size
        return Bought(name, *self.ends(asset), label, capacity, float(self.option_cost[row]))

    def counts_of(self, result: Claim) -> Counts:
        """A basic problem buys its open arcs, and its older results have no `counts`."""
        counts = [(arc, 0, 1.0) for arc in result.open_arcs] if self.is_basic else result.counts
        for link, option, _ in counts:
            if not (0 <= link < self.link_count and 0 <= option < self.option_count(link)):
                raise InputError(f"there is no link {link} with option {option}")
        return [entry for entry in (*counts, *self.site_counts_of(result)) if entry[2] > 0]

    def site_counts_of(self, result: Claim) -> Counts:
        counts = []
        for node, option, count in result.site_counts:
            site = int(self.at_node[node]) if 0 <= node < len(self.at_node) else -1
            if site < 0 or not 0 <= option < self.option_count(site):
                raise InputError(f"there is no site at node {node} with option {option}")
            counts.append((site, option, count))
        return counts

    def orders(self, counts: Entries) -> dict[int, Order]:
        orders: dict[int, Order] = {}
        for asset, option, count in counts:
            orders.setdefault(asset, []).append((self.offer(asset, option), count))
        return orders

    def cost_of(self, asset: int, order: Order) -> float:
        options = sum(count * bought.cost for bought, count in order)
        return float(self.setup_cost[asset] + options) if order else 0.0

    def free_capacity(self) -> Floats:
        """What each asset can be given at no cost."""
        asset, size = self.option_asset, self.option_capacity
        is_free = (self.option_cost == 0) & (self.setup_cost[asset] == 0) & (size > 0)
        most = np.where(self.purchase[asset] == Purchase.ONE_SIZE, size, np.inf)
        capacity = np.zeros(self.count)
        np.maximum.at(capacity, asset[is_free], most[is_free])
        return capacity


def size_of(order: Order) -> float:
    return sum(count * bought.size for bought, count in order)
