"""Paths: each leads from a source to a sink within its limits, and together they are the flows."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import fits
from cnd.problem.problem import LinkDirection, Problem
from cnd.problem.solution import PathEntries
from cnd.problem.verifier.balance import Balance
from cnd.problem.verifier.sparse import Sums, Table, distinct, is_among, named, numbers, positions


def _columns(paths: PathEntries) -> tuple[Integers, Floats, Integers, Integers]:
    """By path: commodity, amount and number of links. Then all their links in a row."""
    return (
        positions(numbers(path[0] for path in paths)),
        numbers(path[1] for path in paths),
        np.fromiter((len(path[2]) for path in paths), np.int64),
        positions(numbers(chain.from_iterable(path[2] for path in paths))),
    )


def malformed_paths(problem: Problem, paths: PathEntries) -> Iterator[str]:
    commodity, amount, hops, link = _columns(paths)
    is_sound = is_among(commodity, problem.commodity_count) & (amount >= 0) & (amount < np.inf)
    for one, carried in named(~is_sound, commodity, amount):
        yield f"there is no commodity {one}, or its path cannot carry {carried:.12g}"
    for one, arc in named(~is_among(link, problem.link_count), np.repeat(commodity, hops), link):
        yield f"a path of commodity {one} takes arc {arc}, which does not exist"


class Paths:
    """A step is one link of one path. A path of no links serves a sink from its own node."""

    def __init__(self, problem: Problem, balance: Balance, paths: PathEntries, flows: Table):
        self._problem, self._balance = problem, balance
        commodity, amount, hops, self._link = _columns(paths)
        moves = hops > 0
        self._commodity, self._amount, self._hops = commodity[moves], amount[moves], hops[moves]
        self._path = np.repeat(np.arange(len(self._hops)), self._hops)
        self._last = np.cumsum(self._hops) - 1
        self._first = self._last + 1 - self._hops
        self._tail, self._head = problem.links.tail[self._link], problem.links.head[self._link]
        self._net = Sums(self._pair(flows.owner, flows.place), flows.amount)

        # A path does not name its start, which is either end of its first link.
        along, leads_along = self._walk(self._tail[self._first])
        against, leads_against = self._walk(self._head[self._first])
        self._leads = leads_along | leads_against
        self._left = np.where(leads_along[self._path], along, against)
        self._sign = np.where(self._left == self._tail, 1.0, -1.0)
        self._pairs = self._pair(self._commodity[self._path], self._link)
        is_one_link = (self._hops == 1) & (self._tail != self._head)[self._first]
        self._back = self._returning(leads_along & leads_against & is_one_link)

    def _pair(self, commodity: Integers, link: Integers) -> Integers:
        return commodity * self._problem.link_count + link

    def _walk(self, start: Integers) -> tuple[Integers, Flags]:
        """The node that each step leaves, and whether each path leads from a source to a sink.

        A step from n ends at tail + head - n, so the nodes are an alternating sum of those ends.
        """
        path, both = self._path, self._tail + self._head
        sign = 1 - 2 * ((np.arange(len(path)) - self._first[path]) % 2)
        before = np.cumsum(sign * both) - sign * both
        left = sign * (start[path] - before + before[self._first][path])
        is_two_way = self._problem.links.direction[self._link] != LinkDirection.ONE_WAY
        is_joined = (left == self._tail) | (is_two_way & (left == self._head))
        leads = np.bincount(path, ~is_joined, len(start)) == 0
        balance, end = self._balance, (both - left)[self._last]
        leads &= np.isin(balance.key(self._commodity, start), balance.supply.keys)
        return left, leads & np.isin(balance.key(self._commodity, end), balance.need.keys)

    def _returning(self, is_reversible: Flags) -> Floats:
        """By path: how much runs the other way, as the flows have it.

        One link can be read both ways where each of its ends is a source and a sink.
        """
        back = np.zeros(len(self._hops))
        is_reversible = is_reversible & (self._amount > 0)
        if is_reversible.any():
            pairs, amount = self._pairs[self._first[is_reversible]], self._amount[is_reversible]
            as_read = Sums(self._pairs, self._sign * self._amount[self._path]).at(pairs)
            share = (as_read - self._net.at(pairs)) / 2 / Sums(pairs, amount).at(pairs)
            back[is_reversible] = amount * np.clip(share, 0, 1)
        return back

    def first_steps(self) -> Table:
        amounts = self._amount * self._sign[self._first]
        return Table(self._commodity, self._link[self._first], amounts)

    def _by_direction(self) -> tuple[Sums, Sums]:
        """What the paths put on each pair of a commodity and a link: along it, and against it."""
        amount, back = self._amount[self._path], self._back[self._path]
        along = np.where(self._sign > 0, amount - back, 0)
        return Sums(self._pairs, along), Sums(self._pairs, amount - along)

    def with_crossings(self, flows: Table) -> Table:
        """The flows, and in each direction what the paths carry there that the flows net out."""
        along, against = self._by_direction()
        pairs = along.keys[(along.totals > 0) & (against.totals > 0)]
        if not len(pairs):
            return flows
        crossing = np.minimum(along.at(pairs), against.at(pairs))
        gross = Sums(self._pair(flows.owner, flows.place), abs(flows.amount)).at(pairs)
        hidden = np.maximum(crossing - (gross - abs(self._net.at(pairs))) / 2, 0)
        commodity, link = np.divmod(pairs, self._problem.link_count)
        return Table(
            np.concatenate([flows.owner, commodity, commodity]),
            np.concatenate([flows.place, link, link]),
            np.concatenate([flows.amount, hidden, -hidden]),
        )

    def faults(self) -> Iterator[str]:
        for (commodity,) in named(~self._leads, self._commodity):
            yield f"a path of commodity {commodity} does not lead from a source to a sink"
        if self._leads.all():
            yield from self._past_limits()
            yield from self._through_forbidden_nodes()
            yield from self._past_needs()
            yield from self._unlike_flows()

    def _past_limits(self) -> Iterator[str]:
        problem, commodity, hops = self._problem, self._commodity, self._hops
        most = problem.column("max_hops")[commodity]
        for one, count, limit in named(hops > most, commodity, hops, most):
            yield f"a path of commodity {one} has {count} hops, above its limit {limit:g}"
        if problem.time is not None:
            time = np.bincount(self._path, problem.time[self._link], len(hops))
            most = problem.column("max_time")[commodity]
            for one, taken, limit in named(~fits(time, most), commodity, time, most):
                yield f"a path of commodity {one} takes {taken:.12g}, above its time {limit:.12g}"

    def _through_forbidden_nodes(self) -> Iterator[str]:
        if self._problem.transit is None:
            return
        is_forbidden = ~self._problem.transit[self._left]
        is_forbidden[self._first] = False
        for one, node in named(is_forbidden, self._commodity[self._path], self._left):
            yield f"a path of commodity {one} passes through node {node}, which allows no transit"

    def _past_needs(self) -> Iterator[str]:
        """Otherwise a long path could pass for two short ones that meet at a sink."""
        balance, end = self._balance, (self._tail + self._head - self._left)[self._last]
        ends = (balance.key(self._commodity, node) for node in (end, self._left[self._first]))
        amounts = self._amount - self._back, self._back
        arrivals = Sums(np.concatenate(list(ends)), np.concatenate(amounts))
        commodity, node = np.divmod(arrivals.keys, self._problem.node_count)
        excess = arrivals.totals - balance.served(arrivals.keys)
        allowed = balance.allowance(commodity, balance.need.at(arrivals.keys))
        for one, place in named(excess > allowed, commodity, node):
            yield f"the paths of commodity {one} bring more to node {place} than is served there"

    def _unlike_flows(self) -> Iterator[str]:
        along, against = self._by_direction()
        pairs = distinct(along.keys, self._net.keys)
        commodity, link = np.divmod(pairs, self._problem.link_count)
        forth, back, flow = along.at(pairs), against.at(pairs), self._net.at(pairs)
        differs = abs(forth - back - flow) > self._balance.allowance(commodity, forth + back)
        for one, arc, total, stated in named(differs, commodity, link, forth - back, flow):
            yield (
                f"the paths of commodity {one} put {total:.12g} on arc {arc},"
                f" but its flow there is {stated:.12g}"
            )
