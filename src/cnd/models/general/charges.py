"""What flow on a way costs, and which capacities it takes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cnd.models.general.graph import Way
from cnd.problem.problem import LinkDirection, Problem

Row = tuple[int, int, int]  # An asset, a direction of it, and a scenario.


class Charges:
    """Assets count the links and then the sites. An amount may be a number or an expression."""

    def __init__(self, problem: Problem) -> None:
        links, sites = problem.links, problem.sites
        self.size: list[float] = problem.column("unit_size").tolist()
        self.scenario: list[int] = problem.column("scenario").tolist()
        self._weight = problem.column("scenario_weight").tolist()
        self._unit_cost, self._by_larger = problem.unit_costs(), problem.column("pays_larger")
        self._is_duplex = (links.direction == LinkDirection.DUPLEX).tolist()
        nodes, costs = (sites.node.tolist(), sites.unit_cost.tolist()) if sites else ([], [])
        self.site = {node: problem.link_count + site for site, node in enumerate(nodes)}
        self._handling = dict(zip(nodes, costs, strict=True))
        places = zip(problem.sinks.commodity.tolist(), problem.sinks.node.tolist(), strict=True)
        self._price = dict(zip(places, problem.column("sink_price").tolist(), strict=True))
        self.sunk_cost = float(links.sunk_cost.sum() + (sites.sunk_cost.sum() if sites else 0))
        loads = np.bincount(problem.column("scenario"), problem.demand * self.size)
        self.most_load = float(loads.max(initial=0))

    def rows(self, commodity: int, way: Way) -> Iterator[Row]:
        yield way.link, way.against * self._is_duplex[way.link], self.scenario[commodity]
        if way.tail in self.site:
            yield self.site[way.tail], 0, self.scenario[commodity]

    def has_price(self, commodity: int, sink: int) -> bool:
        return self._price[commodity, sink] < np.inf

    def shortage_cost(self, commodity: int, sink: int, amount: Any) -> Any:
        return self._weight[self.scenario[commodity]] * self._price[commodity, sink] * amount

    def flow_costs(
        self, flows: list[tuple[int, Way, Any]]
    ) -> tuple[list[Any], dict[tuple[int, int], tuple[float, list[Any]]]]:
        """The costs that go with each flow. Then what is paid on the larger direction alone.

        That is by link and scenario: its rate, and the flow in each direction.
        """
        costs: list[Any] = []
        sides: dict[tuple[int, int], list[list[Any]]] = defaultdict(lambda: [[], []])
        for k, way, amount in flows:
            rate = self._handling.get(way.tail, 0.0)
            if self._by_larger[way.link]:
                sides[way.link, self.scenario[k]][way.against].append(amount)
            else:
                rate += float(self._unit_cost[k, way.link])
            costs += [self._weight[self.scenario[k]] * rate * amount] if rate else []
        return costs, {
            (link, scenario): (
                self._weight[scenario] * float(self._unit_cost[0, link]),
                [sum(side) for side in both],
            )
            for (link, scenario), both in sides.items()
        }
