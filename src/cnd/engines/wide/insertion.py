"""Routing one commodity at the least rise in energy, over one path or a few."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import below
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import cost_row
from cnd.engines.core.shortest_paths import pop, push
from cnd.engines.wide.ladders import capacity_for
from cnd.engines.wide.offers import FIT
from cnd.engines.wide.packing import (
    CHARGE,
    HIGH,
    LINK_ENERGY,
    LOW,
    OVERLOADED,
    RAMP,
    Packing,
    Site,
    energy_at,
    lay_path,
    need,
    recount,
    step_for,
)
from cnd.problem.arrays import Floats

_LENGTH_NOISE = 0.5
# The terms of the first packing: see `CHARGE` and `insert`.
_FIRST_CHARGE, _FIRST_DISCOUNT, _FIRST_SHARE = 0.3, 0.5, 0.1


class Bias(NamedTuple):
    """How a move leans on the insertions."""

    granted: Floats  # By link: a capacity that counts as paid for.
    ceiling: Floats  # By link: a load that may not be passed.
    noise: Floats  # Factors of 1 or more, twice as many as links; a search starts anywhere in them.
    own: Floats  # Scratch, by link: the flow of the commodity in hand.


def new_bias(links: int, rng: np.random.Generator) -> Bias:
    noise = 1 + _LENGTH_NOISE * rng.random(2 * links) ** 2
    return Bias(np.zeros(links), np.full(links, np.inf), noise, np.zeros(links))


def pack_greedily(site: Site, packing: Packing, capacity: Floats, may_overload: bool) -> bool:
    """Route every commodity afresh, the largest first, with the given capacities paid for."""
    bias, network = new_bias(len(capacity), np.random.default_rng(packing.stream)), site.network
    bias.granted[:] = capacity_for(site.ladders, capacity)
    dearest = site.ladders.cost.max() / network.demand.min() + site.to_go[site.to_go < np.inf].max()
    packing.terms[:] = 0.0, _FIRST_CHARGE, network.node_count * dearest or 1.0
    packing.paths.number[:] = 0
    recount(site, packing)
    order = np.argsort(-network.demand, kind="stable").tolist()
    is_routed = all(
        insert(site, packing, bias, one, _FIRST_DISCOUNT, _FIRST_SHARE) for one in order
    )
    return is_routed and (may_overload or not packing.totals[OVERLOADED])


@kernel
def insert(
    site: Site, packing: Packing, bias: Bias, commodity: int, discount: float, least_share: float
) -> bool:
    """Tell whether it found a way. It pays `discount` of the steps that it causes.

    It splits to fill room on a link if that holds `least_share` of what is left to route.
    """
    paths, left, grain = packing.paths, site.network.demand[commodity], site.grain[commodity]
    paths.number[commodity] = 0
    if len(site.limit):
        bias.own[:] = 0.0
    while left > 0:
        path = paths.number[commodity]
        is_last = path + 1 == paths.size.shape[1]
        least = left if is_last else min(max(least_share * left, grain), left)
        if not _search(site, packing, bias, commodity, left, least, discount):
            return False
        amount = _trace(site, packing, bias, commodity, left, least)
        if not amount:
            return False
        if grain and amount < left:
            amount = grain * np.floor(amount / grain * (1 + FIT))
        if amount >= left * (1 - FIT):
            amount = left
        paths.amount[commodity, path], left = amount, left - amount
        paths.number[commodity] += 1
        lay_path(site, packing, commodity, path, 1.0)
        for step in range(paths.size[commodity, path] if len(site.limit) else 0):
            bias.own[site.link[paths.arcs[commodity, path, step]]] += amount
    return True


@inline_kernel
def _allowed(site: Site, packing: Packing, bias: Bias, commodity: int, arc: int) -> float:
    """The most that the commodity may add to the arc."""
    link = site.link[arc]
    most = bias.ceiling[link] * (1 + FIT / 2) - packing.links[link, site.side[arc]]
    if len(site.limit):
        most = min(most, site.limit[commodity, link] * (1 + FIT / 2) - bias.own[link])
    return most


@inline_kernel
def _room(site: Site, packing: Packing, bias: Bias, arc: int) -> float:
    """What the arc takes without a rise in its link's energy."""
    link = site.link[arc]
    row, load = packing.links[link], need(packing, link)
    is_level = row[HIGH] < np.inf and (
        load >= row[LOW] + packing.terms[RAMP] or row[LOW] == row[HIGH]
    )
    return max(row[HIGH] if is_level else load, bias.granted[link]) - row[site.side[arc]]


@kernel
def _search(
    site: Site,
    packing: Packing,
    bias: Bias,
    commodity: int,
    amount: float,
    least: float,
    discount: float,
) -> bool:
    """A* search, with lengths for a unit of flow."""
    network, tree = site.network, packing.tree
    costs, to_go = network.unit_cost[cost_row(network, commodity)], site.to_go[site.goal[commodity]]
    origin, goal = network.origin[commodity], network.destination[commodity]
    noise, distance = bias.noise[below(packing.stream, len(bias.own)) :], tree.distance
    distance[:] = np.inf
    distance[origin], tree.parent_arc[origin] = 0.0, -1
    push(tree, 0, to_go[origin], origin)
    size, scanned, charge = 1, len(distance) // 8, packing.terms[CHARGE]
    while size and size < len(tree.heap_key) - 1:
        key, node = tree.heap_key[0], tree.heap_node[0]
        size -= 1
        pop(tree, size)
        if node == goal:
            break
        if key > distance[node] + to_go[node]:
            continue
        for position in range(tree.first_out[node], tree.first_out[node + 1]):
            arc, head = tree.out_arc[position], tree.out_head[position]
            link, scanned = site.link[arc], scanned + 1
            through = distance[node] + costs[arc] + charge * site.slope[link] * noise[link]
            if through >= distance[head] or through + to_go[head] >= distance[goal]:
                continue
            if _allowed(site, packing, bias, commodity, arc) < least:
                continue
            if _room(site, packing, bias, arc) * (1 + FIT) < least:
                load = packing.links[link, site.side[arc]] + amount
                step = step_for(site, packing, link, load)
                rise = energy_at(packing, step, load) - packing.links[link, LINK_ENERGY]
                share = discount * noise[link] if step.high < np.inf else 1.0
                through, scanned = through + share * max(rise, 0.0) / amount, scanned + 1
            if through < distance[head] and size < len(tree.heap_key) - 1:
                distance[head], tree.parent_arc[head] = through, arc
                push(tree, size, through + to_go[head], head)
                size += 1
    packing.work[0] += 8 + scanned
    return distance[goal] < np.inf


@inline_kernel
def _trace(
    site: Site, packing: Packing, bias: Bias, commodity: int, amount: float, least: float
) -> float:
    """Store the path that was found, and return how much it should take: 0 if it is too long."""
    paths, node, size = packing.paths, site.network.destination[commodity], 0
    while packing.tree.parent_arc[node] >= 0:
        if size == paths.arcs.shape[2]:
            return 0.0
        arc = packing.tree.parent_arc[node]
        paths.arcs[commodity, paths.number[commodity], size] = arc
        node, size = site.network.tail[arc], size + 1
        room = _room(site, packing, bias, arc)
        if room * (1 + FIT) >= least:
            amount = min(amount, room)
        amount = min(amount, _allowed(site, packing, bias, commodity, arc))
    paths.size[commodity, paths.number[commodity]] = size
    return max(amount, least)
