"""Whether all that is served outlasts each failure, within the same purchases."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from cnd.problem.arrays import Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.problem import Problem
from cnd.problem.solution import Rerouting
from cnd.problem.verifier.balance import Balance
from cnd.problem.verifier.loads import Loads
from cnd.problem.verifier.routing import Routing, malformed_routing
from cnd.problem.verifier.sparse import (
    MOST_NAMED,
    Table,
    distinct,
    is_among,
    named,
    numbers,
    positions,
)


def failure_faults(
    problem: Problem, balance: Balance, loads: Loads, usual: Table, reroutings: Sequence[Rerouting]
) -> Iterator[str]:
    """`usual` is what the links carry without a failure."""
    if problem.survive == "nothing":
        return iter(["there are reroutings, but the problem has no failures"] if reroutings else [])
    return islice(_Failures(problem, balance, loads, usual).faults(reroutings), MOST_NAMED)


class _Failures:
    """A failure's number is that of its risk group, or comes after those for a link by itself."""

    def __init__(self, problem: Problem, balance: Balance, loads: Loads, usual: Table) -> None:
        self._problem, self._balance, self._loads = problem, balance, loads
        self._usual = usual.where(usual.amount != 0)
        group = problem.column("risk_group")
        alone = group.max(initial=0) + 1 + np.arange(problem.link_count)
        self._failure_of: Integers = np.where(group == NO_RISK_GROUP, alone, group)
        self._link_count = np.bincount(self._failure_of)
        self._cuts_usual = self._failure_of[self._usual.place]

    def faults(self, reroutings: Sequence[Rerouting]) -> Iterator[str]:
        is_handled = np.zeros(len(self._link_count), np.bool_)
        for rerouting in reroutings:
            failure, links = self._failure(rerouting), ", ".join(map(str, rerouting.failed))
            if failure is None:
                yield f"a rerouting is for arcs [{links}], which are not one of the failures"
            elif is_handled[failure]:
                yield f"the failure of arc {links} has two reroutings"
            else:
                is_handled[failure] = True
                for fault in self._state_faults(failure, rerouting):
                    yield f"after the failure of arc {links}, {fault}"
        stranded = distinct(self._usual.place[~is_handled[self._cuts_usual]])
        for arc in stranded[:MOST_NAMED].tolist():
            yield f"arc {arc} carries flow, but nothing is rerouted when it fails"

    def _failure(self, rerouting: Rerouting) -> int | None:
        links = distinct(positions(numbers(rerouting.failed)))
        if not len(links) or not is_among(links, self._problem.link_count).all():
            return None
        failure = int(self._failure_of[links[0]])
        is_whole = len(links) == self._link_count[failure]
        return failure if is_whole and (self._failure_of[links] == failure).all() else None

    def _state_faults(self, failure: int, rerouting: Rerouting) -> Iterator[str]:
        problem, flows = self._problem, Table.of(rerouting.flows)
        moving = positions(numbers(rerouting.commodities))
        malformed = [*malformed_routing(problem, flows, rerouting.paths)]
        for (commodity,) in named(~is_among(moving, problem.commodity_count), moving):
            malformed.append(f"there is no commodity {commodity}")
        if malformed:
            yield from malformed
            return

        moves = np.zeros(problem.commodity_count, np.bool_)
        moves[moving] = True
        routing = Routing(problem, self._balance, flows, rerouting.paths)
        new, is_old = routing.carried, moves[self._usual.owner]
        owners = distinct(new.owner)
        for (commodity,) in named(~moves[owners], owners):
            yield f"commodity {commodity} has new flows, but is not listed as moving"
        for commodity, arc, _ in (
            *named((self._cuts_usual == failure) & ~is_old, *self._usual),
            *named((self._failure_of[new.place] == failure) & (new.amount != 0), *new),
        ):
            yield f"commodity {commodity} still uses arc {arc}"
        yield from routing.faults(moves)
        yield from self._loads.faults_after_move(self._usual.where(is_old), new)
