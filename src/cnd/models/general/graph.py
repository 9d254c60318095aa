"""The directions in which links can be used, and what can reach what along them."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from cnd.problem.arrays import Integers
from cnd.problem.problem import LinkDirection, Problem


class Way(NamedTuple):
    link: int
    against: int  # 0 along the link, and 1 against it.
    tail: int
    head: int
    time: float


class Graph:
    """A node without transit is two vertices: flow leaves from its own, and arrives at another."""

    def __init__(self, problem: Problem) -> None:
        links, self._nodes = problem.links, problem.node_count
        self.transit: list[bool] = problem.column("transit").tolist()
        self.ways: list[Way] = []
        columns = links.tail, links.head, links.direction, problem.column("time")
        for link, row in enumerate(zip(*(one.tolist() for one in columns), strict=True)):
            tail, head, direction, time = row
            if tail != head:
                self.ways.append(Way(link, 0, tail, head, time))
                if direction != LinkDirection.ONE_WAY:
                    self.ways.append(Way(link, 1, head, tail, time))
        self.leaving: dict[int, list[Way]] = defaultdict(list)
        self.entering: dict[int, list[Way]] = defaultdict(list)
        for way in self.ways:
            self.leaving[way.tail].append(way)
            self.entering[way.head].append(way)
        self.starts = np.array([way.tail for way in self.ways], np.int64)
        self.ends = np.array([self.arrival(way.head) for way in self.ways], np.int64)
        self.vertex_count = 2 * self._nodes
        shape = self.vertex_count, self.vertex_count
        self._forward = csr_array((np.ones(len(self.ways)), (self.starts, self.ends)), shape=shape)
        self._backward = self._forward.T.tocsr()

    def arrival(self, node: int) -> int:
        return node if self.transit[node] else self._nodes + node

    def downstream(self, sources: Iterable[int]) -> Integers:
        """The vertices that they reach."""
        hops = csgraph.dijkstra(self._forward, indices=list(sources), min_only=True)
        return np.flatnonzero(hops < np.inf)

    def upstream(self, sink: int) -> Integers:
        """The vertices that reach it."""
        return csgraph.breadth_first_order(self._backward, self.arrival(sink), True, False)

    def distances(self, sink: int, by_time: bool) -> dict[int, float]:
        """The least time, or the fewest hops, to the sink from each node that a path may enter."""
        found: dict[int, float] = {}
        waiting = [(0.0, sink)]
        while waiting:
            distance, node = heapq.heappop(waiting)
            if node not in found:
                found[node] = distance
                for way in self.entering[node]:
                    if self.transit[way.tail]:
                        heapq.heappush(waiting, (distance + (way.time if by_time else 1), way.tail))
        return defaultdict(lambda: math.inf, found)
