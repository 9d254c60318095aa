"""Whether links and sites hold what all commodities together put on them, in each scenario."""

from collections.abc import Iterator, Sequence

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.fit import fits
from cnd.problem.problem import LinkDirection, Problem
from cnd.problem.verifier.purchases import site_by_node
from cnd.problem.verifier.sparse import Sums, Table, ends_of, named


def closed_but_used(open_arcs: Sequence[int], flows: Table) -> Iterator[str]:
    stray = flows.where(~np.isin(flows.place, open_arcs))
    loads = Sums(stray.place, abs(stray.amount))
    for arc, load in named(loads.totals > 0, loads.keys, loads.totals):
        yield f"arc {arc} is closed but carries {load:.6g}"


class Loads:
    """Rows 2l and 2l + 1 are link l, the second for the way back if it is duplex. Sites follow."""

    def __init__(self, problem: Problem, links: Floats, sites: Floats, flows: Table) -> None:
        """`links` and `sites` are their capacities, and `flows` are those without a failure."""
        self._problem, self._site = problem, site_by_node(problem)
        self._capacity = np.concatenate([np.repeat(links, 2), sites])
        self._scenario, self._size = problem.column("scenario"), problem.column("unit_size")
        self._usual = self._of(flows)

    def _of(self, flows: Table) -> Sums:
        """By scenario and row."""
        problem = self._problem
        is_duplex = problem.links.direction[flows.place] == LinkDirection.DUPLEX
        offset = self._scenario[flows.owner] * len(self._capacity)
        link_rows = offset + 2 * flows.place + (is_duplex & (flows.amount < 0))
        site = self._site[ends_of(problem, flows)[0]]
        site_rows = (offset + 2 * problem.link_count + site)[site >= 0]
        load = abs(flows.amount) * self._size[flows.owner]
        return Sums(np.append(link_rows, site_rows), np.append(load, load[site >= 0]))

    def faults(self) -> Iterator[str]:
        return self._overloaded(self._usual.keys, self._usual.totals)

    def faults_after_move(self, old: Table, new: Table) -> Iterator[str]:
        """Only the rows that the new flows load can have come to be overloaded."""
        added = self._of(new)
        staying = np.maximum(self._usual.at(added.keys) - self._of(old).at(added.keys), 0)
        return self._overloaded(added.keys, staying + added.totals)

    def _overloaded(self, keys: np.ndarray, loads: Floats) -> Iterator[str]:
        problem = self._problem
        scenarios, rows = np.divmod(keys, len(self._capacity))
        limits = self._capacity[rows]
        is_over = ~fits(loads, limits)
        for scenario, row, load, limit in named(is_over, scenarios, rows, loads, limits):
            site = row - 2 * problem.link_count
            what = f"arc {row // 2} carries"
            if problem.sites and site >= 0:
                what = f"the site at node {problem.sites.node[site]} sends"
            when = f" in scenario {scenario}" if problem.scenario_count > 1 else ""
            yield f"{what} {load:.12g}{when}, above its capacity {limit:.12g}"
