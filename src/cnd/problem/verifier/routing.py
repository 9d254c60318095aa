"""The rules that each commodity's flow must keep by itself, with or without a failure."""

from collections.abc import Iterator

import numpy as np

from cnd.problem.arrays import Flags
from cnd.problem.fit import FIT, fits
from cnd.problem.problem import LinkDirection, Problem
from cnd.problem.solution import PathEntries
from cnd.problem.verifier.balance import Balance
from cnd.problem.verifier.paths import Paths, malformed_paths
from cnd.problem.verifier.sparse import Sums, Table, ends_of, is_among, named

# However many routing units a flow has, it may not be further than this from a whole number.
_MOST_FRACTION = 1e-3


def malformed_routing(problem: Problem, flows: Table, paths: PathEntries) -> Iterator[str]:
    exists = is_among(flows.owner, problem.commodity_count)
    exists &= is_among(flows.place, problem.link_count)
    for commodity, arc, _ in named(~exists, *flows):
        yield f"there is no commodity {commodity} or no arc {arc}"
    flows = flows.where(exists)
    is_one_way = problem.links.direction[flows.place] == LinkDirection.ONE_WAY
    is_wrong = ~np.isfinite(flows.amount) | (is_one_way & (flows.amount < 0))
    for commodity, arc, amount in named(is_wrong, *flows):
        yield f"commodity {commodity} has flow {amount:.12g} on arc {arc}"
    yield from malformed_paths(problem, paths)


class Routing:
    """Flows, and the paths that they are the sum of. Neither may be malformed."""

    def __init__(self, problem: Problem, balance: Balance, flows: Table, paths: PathEntries):
        self._problem, self._balance, self._flows = problem, balance, flows
        has_paths = problem.has_path_limits or len(paths) > 0
        self._paths = Paths(problem, balance, paths, flows) if has_paths else None
        # Two paths that cross a link in opposite directions cancel in `flows`, yet both use it.
        self.carried = self._paths.with_crossings(flows) if self._paths else flows

    def faults(self, is_routed: Flags | None = None) -> Iterator[str]:
        """`is_routed` says which commodities these flows must serve, if not all."""
        if is_routed is None:
            is_routed = np.ones(self._problem.commodity_count, np.bool_)
        yield from self._balance.faults(self._flows, is_routed)
        yield from _over_own_limits(self._problem, self.carried, self._balance.slack)
        yield from _wrongly_split(self._problem, self._flows)
        if self._paths:
            yield from self._paths.faults()
            yield from _wrongly_split(self._problem, self._paths.first_steps(), "a path over ")


def _over_own_limits(problem: Problem, flows: Table, slack: float) -> Iterator[str]:
    if problem.flow_limit is None:
        return
    shares = Sums(flows.owner * problem.link_count + flows.place, abs(flows.amount))
    commodity, arc = np.divmod(shares.keys, problem.link_count)
    limits = problem.flow_limit[commodity, arc] * (1 + slack)
    columns = commodity, arc, shares.totals, limits
    for one, link, amount, limit in named(~fits(shares.totals, limits), *columns):
        yield f"commodity {one} puts {amount:.12g} on arc {link}, above {limit:.12g}"


def _wrongly_split(problem: Problem, flows: Table, what: str = "") -> Iterator[str]:
    if problem.routing == "split":
        return
    flows = flows.where(flows.amount != 0)
    unit = (problem.routing_unit if problem.routing == "integer" else problem.demand)[flows.owner]
    units = np.divide(abs(flows.amount), unit, out=np.zeros(len(unit)), where=unit > 0)
    is_whole = abs(units - units.round()) <= np.minimum(FIT * units, _MOST_FRACTION)
    for commodity, arc, amount in named(~is_whole, *flows):
        yield f"commodity {commodity} puts {amount:.12g} on {what}arc {arc}, which is not whole"
    if problem.routing == "single":
        keys = flows.owner * problem.node_count + ends_of(problem, flows)[0]
        departures = Sums(keys, np.ones(len(keys)))
        places = np.divmod(departures.keys, problem.node_count)
        for commodity, node in named(departures.totals > 1, *places):
            yield f"commodity {commodity} leaves node {node} by more than a single path"
