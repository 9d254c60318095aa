"""The routes of a plan: its own paths where it stores them, and else its flows split into paths."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cnd.problem.problem import Ends, Problem
from cnd.problem.solution import NOISE, Entries, PathEntries

Step = tuple[int, bool]  # A link, and whether it is taken against its stated direction.
Place = tuple[int, int]  # A commodity and a node.


class Route(NamedTuple):
    commodity: int
    amount: float
    nodes: list[int]
    steps: list[Step]

    @property
    def links(self) -> list[int]:
        return [link for link, _ in self.steps]


def in_order(routes: Iterable[Route]) -> list[Route]:
    return sorted(routes, key=lambda one: (one.commodity, one.nodes[0], len(one.nodes), one[2:]))


def by_demand(routes: Iterable[Route]) -> dict[Place, list[Route]]:
    """A demand is one commodity at one sink."""
    grouped: dict[Place, list[Route]] = {}
    for route in routes:
        grouped.setdefault((route.commodity, route.nodes[-1]), []).append(route)
    return grouped


def amounts_by_place(ends: Ends) -> dict[Place, float]:
    amounts: dict[Place, float] = defaultdict(float)
    columns = ends.commodity.tolist(), ends.node.tolist(), ends.amount.tolist()
    for commodity, node, amount in zip(*columns, strict=True):
        amounts[commodity, node] += amount
    return dict(amounts)


class RouteFinder:
    """Flow that only goes round is left out, and so is demand that is met where it arises."""

    def __init__(self, problem: Problem) -> None:
        self._tail, self._head = problem.links.tail.tolist(), problem.links.head.tolist()
        self._sources, self._sinks = map(amounts_by_place, (problem.sources, problem.sinks))
        self._transit, self._demand = problem.column("transit").tolist(), problem.demand.tolist()

    def routes(self, flows: Entries, paths: PathEntries = ()) -> list[Route]:
        by_commodity: dict[int, dict[Step, float]] = defaultdict(lambda: defaultdict(float))
        for commodity, link, amount in flows:
            if amount:
                by_commodity[commodity][link, amount < 0] += abs(amount)
        routes = [
            self._walked(commodity, amount, links, by_commodity[commodity])
            for commodity, amount, links in paths
            if amount and links
        ]
        for commodity in by_commodity.keys() - {commodity for commodity, _, _ in paths}:
            routes += self._split(commodity, by_commodity[commodity])
        return in_order(routes)

    def _ends(self, step: Step) -> tuple[int, int]:
        tail, head = self._tail[step[0]], self._head[step[0]]
        return (head, tail) if step[1] else (tail, head)

    def _walked(
        self, commodity: int, amount: float, links: Sequence[int], flow: dict[Step, float]
    ) -> Route:
        """A path lists only its links, so it may begin at either end of the first."""

        def walk(is_against: bool) -> tuple[tuple[bool, ...], Route]:
            nodes, steps, is_joined = [self._ends((links[0], is_against))[0]], [], True
            for link in links:
                steps.append((link, self._tail[link] != nodes[-1]))
                tail, head = self._ends(steps[-1])
                is_joined &= tail == nodes[-1]
                nodes.append(head)
            serves = (commodity, nodes[0]) in self._sources, (commodity, nodes[-1]) in self._sinks
            merit = is_joined, all(serves), steps[0] in flow
            return merit, Route(commodity, amount, nodes, steps)

        return max(walk(False), walk(True), key=lambda tried: tried[0])[1]

    def _split(self, commodity: int, flow: dict[Step, float]) -> Iterator[Route]:
        """Each path is traced back from its sink, so the work grows only with the paths' length."""
        noise, entering = NOISE * self._demand[commodity], defaultdict(list)
        sent: dict[int, float] = defaultdict(float)
        taken: dict[int, float] = defaultdict(float)
        for step, amount in sorted(flow.items(), key=lambda item: item[1]):
            tail, head = self._ends(step)
            entering[head].append((step, tail))
            sent[tail] += amount
            taken[head] += amount
        for node in sent.keys() & taken.keys():
            passing = min(sent[node], taken[node]) if self._transit[node] else 0.0
            sent[node] -= passing
            taken[node] -= passing
        supply = {node: sent[node] for node in sent if (commodity, node) in self._sources}
        for sink in [node for node in taken if (commodity, node) in self._sinks]:
            # A small demand beside a large one is still a demand.
            least = min(noise, NOISE * taken[sink])
            while taken[sink] > least and (path := _trace(sink, entering, flow, supply, least)):
                nodes, steps = path
                carried = min(flow[step] for step in steps)
                amount = min(carried, supply[nodes[0]], taken[sink])
                amount = carried if carried - amount <= least else amount
                for step in steps:
                    flow[step] -= amount
                supply[nodes[0]] -= amount
                taken[sink] -= amount
                yield Route(commodity, amount, nodes, steps)


def _trace(
    sink: int,
    entering: dict[int, list[tuple[Step, int]]],
    flow: dict[Step, float],
    supply: dict[int, float],
    noise: float,
) -> tuple[list[int], list[Step]] | None:
    """A path with flow from a node with supply. It removes the cycles and dead ends on its way."""
    nodes, steps = [sink], list[Step]()
    while not steps or supply.get(nodes[-1], 0.0) <= noise:
        ways = entering[nodes[-1]]
        while ways and flow[ways[-1][0]] <= noise:
            ways.pop()
        if not ways:
            if not steps:
                return None
            flow[steps.pop()] = 0.0
            nodes.pop()
        elif (tail := ways[-1][1]) in nodes:
            at = nodes.index(tail)
            cycle = [*steps[at:], ways[-1][0]]
            circling = min(flow[step] for step in cycle)
            for step in cycle:
                flow[step] -= circling
            del nodes[at + 1 :], steps[at:]
        else:
            nodes.append(tail)
            steps.append(ways[-1][0])
    return nodes[::-1], steps[::-1]
