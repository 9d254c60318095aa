"""The room that a plan has for other routings: in all, or beside the demands that stay."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from cnd.plans.fixed_network import Room
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.routes import Place, amounts_by_place
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import LinkDirection
from cnd.problem.solution import NOISE


def whole_room(plan: NetworkPlan) -> Room:
    """An earlier release let a load pass its capacity by a trifle, so the capacity gives way."""
    capacity = np.maximum(plan.capacity, plan.load)
    return Room(capacity, capacity, amounts_by_place(plan.problem.sources), plan.problem.flow_limit)


def usable_links(plan: NetworkPlan) -> Integers:
    """Those with capacity, less the one-way links that leave a closed site."""
    links, count = plan.problem.links, plan.problem.link_count
    is_closed = np.zeros(plan.problem.node_count, np.bool_)
    is_closed[plan.assets.sites.node] = plan.capacity[count:] == 0
    is_dead = is_closed[links.tail] & (links.direction == LinkDirection.ONE_WAY)
    return np.flatnonzero((plan.capacity[:count] > 0) & ~is_dead)


class SpareRoom:
    """In one scenario."""

    def __init__(self, plan: NetworkPlan, served: dict[Place, float]) -> None:
        self._plan, self._served, self._whole = plan, served, whole_room(plan)
        problem, self._usable = plan.problem, usable_links(plan)
        self._is_duplex = (problem.links.direction == LinkDirection.DUPLEX).tolist()
        self._size, self._site_at = problem.column("unit_size"), plan.assets.at_node.tolist()
        self._loads, self._drawn = self._taken_by(served)
        # By node, the links by which it can be entered.
        usable, links = self._usable, problem.links
        two_way = usable[links.direction[usable] != LinkDirection.ONE_WAY]
        head = np.append(links.head[usable], links.tail[two_way])
        tail = np.append(links.tail[usable], links.head[two_way])
        ones, nodes = np.ones(len(head)), problem.node_count
        entering = head, np.append(usable, two_way)
        self._entering = sparse.csr_array((ones, entering), (nodes, problem.link_count))
        self._behind = sparse.csr_array((ones, (head, tail)), (nodes, nodes))

    def _taken_by(self, places: Collection[Place]) -> tuple[Floats, dict[Place, float]]:
        """The loads in each direction, where only a duplex link has a second, and the supplies."""
        loads, drawn = np.zeros((2, self._plan.assets.count)), defaultdict[Place, float](float)
        for place in places:
            drawn[place] += self._served[place]  # What comes by no route is the node's own.
            for commodity, amount, nodes, steps in self._plan.routes_by_demand.get(place, ()):
                drawn[place] -= amount
                drawn[commodity, nodes[0]] += amount
                load = amount * self._size[commodity]
                for node, (link, is_against) in zip(nodes, steps, strict=False):
                    loads[int(is_against and self._is_duplex[link]), link] += load
                    if self._site_at[node] >= 0:
                        loads[0, self._site_at[node]] += load
        return loads, drawn

    def for_demands(self, places: Collection[Place]) -> Room:
        """What is left for these once they have given up their routes, and the others have not."""
        whole, (loads, drawn) = self._whole, self._taken_by(places)
        moving = {commodity for commodity, _ in places}
        supply = {
            place: max(most - self._drawn.get(place, 0.0), 0.0) + max(drawn.get(place, 0.0), 0.0)
            for place, most in whole.supply.items()
            if place[0] in moving
        }
        spare = whole.forward - self._loads
        forward, backward = np.where(spare < NOISE * whole.forward, 0.0, spare) + loads
        return Room(forward, backward, supply, whole.flow_limit)

    def links_towards(self, places: Collection[Place]) -> Integers:
        """Those on some way to one of these sinks. Among many lanes that is only a few."""
        is_reached = np.zeros(self._plan.problem.node_count, np.bool_)
        for _, sink in places:
            if not is_reached[sink]:
                is_reached[breadth_first_order(self._behind, sink, return_predecessors=False)] = (
                    True
                )
        return np.unique(self._entering[np.flatnonzero(is_reached)].indices).astype(np.int64)
