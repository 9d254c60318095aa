"""What each commodity does at each node: supply, need, shortage, conservation and transit."""

from collections.abc import Iterator

import numpy as np

from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.problem import Problem
from cnd.problem.verifier.sparse import Sums, Table, distinct, ends_of, is_among, named

# This share of a commodity's whole demand is lost to rounding even where little of it passes.
_NOISE = 1e-13


def malformed_shortages(problem: Problem, shortages: Table) -> Iterator[str]:
    commodity, node, amount = shortages
    exists = is_among(commodity, problem.commodity_count) & is_among(node, problem.node_count)
    for one, place, lack in named(~(exists & (amount >= 0) & (amount < np.inf)), *shortages):
        yield f"commodity {one} cannot be short of {lack:.12g} at node {place}"


class Balance:
    """A key stands for a commodity at a node."""

    def __init__(self, problem: Problem, shortages: Table, slack: float) -> None:
        self._problem, self._demand, self.slack = problem, problem.demand, slack
        sources, sinks = problem.sources, problem.sinks
        self.supply = Sums(self.key(sources.commodity, sources.node), sources.amount)
        self.need = Sums(self.key(sinks.commodity, sinks.node), sinks.amount)
        self._shortage = Sums(self.key(shortages.owner, shortages.place), shortages.amount)
        has_price = np.isfinite(problem.column("sink_price"))
        self._priced = Sums(self.key(sinks.commodity, sinks.node), has_price * 1.0)

    def key(self, commodity: Integers, node: Integers) -> Integers:
        return commodity * self._problem.node_count + node

    def served(self, keys: Integers) -> Floats:
        return self.need.at(keys) - self._shortage.at(keys)

    def allowance(self, commodity: Integers, size: Floats) -> Floats:
        """The rounding error that is forgiven in a sum of this size.

        It follows the sum, so that a small customer cannot vanish beside a large one. No size
        counts for more than the demand, so that flow round a cycle hides nothing.
        """
        demand = self._demand[commodity]
        allowed = np.maximum(FIT * np.minimum(size, demand), max(_NOISE, self.slack) * demand)
        if self._problem.routing == "integer":
            return np.minimum(allowed, self._problem.routing_unit[commodity] / 2)
        return allowed

    def shortage_faults(self) -> Iterator[str]:
        keys = self._shortage.keys
        commodity, node = np.divmod(keys, self._problem.node_count)
        need = self.need.at(keys)
        is_too_much = self._shortage.totals > need + self.allowance(commodity, need)
        for one, place in named(is_too_much, commodity, node):
            yield f"commodity {one} is short of more than it needs at node {place}"
        for one, place in named(~is_too_much & (self._priced.at(keys) == 0), commodity, node):
            yield f"commodity {one} is left unserved at node {place}, but has no price for that"
        if (routing := self._problem.routing) != "split":
            # Whole flows do not imply this where a sink draws on a source at its own node.
            unit = (self._problem.routing_unit if routing == "integer" else self._demand)[commodity]
            allowed = self.allowance(commodity, self._demand[commodity])
            part = np.fmod(self._shortage.totals, unit, out=np.zeros(len(keys)), where=unit > 0)
            for one, place in named(np.minimum(part, unit - part) > allowed, commodity, node):
                yield f"commodity {one} has a shortage at node {place} which is not whole"

    def faults(self, flows: Table, is_routed: Flags) -> Iterator[str]:
        """What a node sends on and keeps, less what it receives, must come out of its supply."""
        problem = self._problem
        leaving, entering = (
            Sums(self.key(flows.owner, node), abs(flows.amount)) for node in ends_of(problem, flows)
        )
        sinks = self.need.keys[is_routed[self.need.keys // problem.node_count]]
        keys = distinct(leaving.keys, entering.keys, sinks)
        commodity, node = np.divmod(keys, problem.node_count)
        sent, received = leaving.at(keys), entering.at(keys)
        supply, served = self.supply.at(keys), self.served(keys)
        allowed = self.allowance(commodity, np.maximum(sent + self.need.at(keys), received))

        drawn = sent - received + served
        excess = np.where(drawn < 0, -drawn, np.minimum(supply - drawn, 0))
        for one, place, amount in named(~(abs(excess) <= allowed), commodity, node, excess):
            yield f"commodity {one} is out of balance by {amount:.6g} at node {place}"
        if problem.transit is not None:
            passes = np.maximum(sent - supply, received - served) > allowed
            for one, place in named(passes & ~problem.transit[node], commodity, node):
                yield f"commodity {one} passes through node {place}, which allows no transit"
