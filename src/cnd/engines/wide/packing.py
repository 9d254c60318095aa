"""Every commodity's paths, and what the links pay for them, as annealing changes them.

A link's cost is a staircase over its load. The search sees each step as a ramp, so that taking a
little flow off a link that has just gone up a step is rewarded. Load above a link's largest size is
allowed at a price. The cost so seen, with a small charge for using capacity at all, is the energy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.draws import Stream, new_stream
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network, cost_row, network_of
from cnd.engines.core.shortest_paths import Tree, grow_tree, new_tree
from cnd.engines.wide.ladders import Ladders, Step, new_ladders, step_at
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.link_routing import arc_instance
from cnd.engines.wide.offers import FIT
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import LinkDirection

# The paths of a commodity that splits: at least, beyond what its size asks for, and at most.
_PATHS, _SPARE_PATHS, _MOST_PATHS = 5, 3, 64
# A huge problem stores so many steps in all, and so does without the longest paths. It still has
# those of this many arcs.
_STORED_STEPS, _SHORTEST_LIMIT = 30_000_000, 200
# Positions in `Packing.totals`: the energy, the true cost, and the links that are overloaded.
ENERGY, COST, OVERLOADED = range(3)
# Positions in `Packing.terms`: the ramps' width, the charge as a share of each link's slope, and
# the price for a unit of overload.
RAMP, CHARGE, OVERLOAD_PRICE = range(3)
# Columns of `Packing.links`. The first two are the loads on its sides, then comes its step.
LOW, LOW_COST, HIGH, HIGH_COST, LINK_ENERGY = range(2, 7)
# The lower bounds on distances hold for charges of at least this.
LEAST_CHARGE = 0.02


class Site(NamedTuple):
    """What never changes. Threads share it."""

    network: Network
    ladders: Ladders
    link: Integers  # By arc.
    side: Integers  # By arc: 1 against a duplex link, else 0.
    slope: Floats  # By link.
    grain: Floats
    limit: Floats  # By commodity and link. May be empty.
    goal: Integers  # By commodity: its row of `to_go`.
    to_go: Floats  # By destination and node: a lower bound on the distance.
    noise: float  # A load below this is rounding error.


class Paths(NamedTuple):
    number: Integers  # By commodity.
    amount: Floats  # By commodity and path.
    size: Integers
    arcs: NDArray[np.int32]


class Packing(NamedTuple):
    paths: Paths
    links: Floats
    users: NDArray[np.uint64]  # By link: a bit for each commodity that may be on it.
    totals: Floats
    terms: Floats
    tree: Tree
    stream: Stream
    work: Integers


def new_site(layout: Layout) -> Site:
    link = layout.arc_link
    network = network_of(arc_instance(layout, np.arange(len(link)), layout.most[link]))
    backward = new_tree(network._replace(tail=network.head, head=network.tail))
    goals, goal = np.unique(layout.destination, return_inverse=True)
    to_go, cheapest = np.zeros((len(goals), layout.node_count)), network.unit_cost.min(axis=0)
    for row, node in enumerate(goals):
        grow_tree(backward, cheapest, LEAST_CHARGE * layout.slope[link], node, -1, np.inf)
        to_go[row] = backward.distance
    return Site(
        network,
        new_ladders(layout.offers, layout.total),
        link,
        ((layout.arc_sign < 0) & (layout.direction[link] == LinkDirection.DUPLEX)).astype(np.int64),
        layout.slope,
        np.array(layout.grain),
        np.zeros((0, 0)) if layout.flow_limit is None else np.ascontiguousarray(layout.flow_limit),
        goal,
        to_go,
        min(FIT * layout.total, 1e-3 * layout.demand.min()),
    )


def new_paths(layout: Layout, commodities: int) -> Paths:
    fewest = layout.demand.max() / np.median(layout.most[layout.arc_link])
    width = int(min(max(_PATHS, 2 * fewest + _SPARE_PATHS), _MOST_PATHS))
    width = 1 if layout.problem.routing == "single" else width
    longest = max(_STORED_STEPS // (commodities * width), _SHORTEST_LIMIT)
    longest = min(layout.problem.node_count + 2, longest)
    return Paths(
        np.zeros(commodities, np.int64),
        np.zeros((commodities, width)),
        np.zeros((commodities, width), np.int64),
        np.zeros((commodities, width, longest), np.int32),
    )


def new_packing(layout: Layout, site: Site, rng: np.random.Generator) -> Packing:
    return Packing(
        new_paths(layout, layout.commodity_count),
        np.zeros((layout.link_count, LINK_ENERGY + 1)),
        np.zeros((layout.link_count, layout.commodity_count // 64 + 1), np.uint64),
        np.zeros(3),
        np.zeros(3),
        new_tree(site.network),
        new_stream(rng),
        np.zeros(1, np.int64),
    )


def flows_of(layout: Layout, paths: Paths) -> Flows:
    commodity, path = np.nonzero(np.arange(paths.size.shape[1]) < paths.number[:, None])
    sizes = paths.size[commodity, path]
    arcs = paths.arcs[commodity, path, : sizes.max(initial=0)]
    row, step = np.nonzero(np.arange(arcs.shape[1]) < sizes[:, None])
    arc, amount = arcs[row, step], paths.amount[commodity, path][row]
    return Flows(commodity[row], layout.arc_link[arc], amount * layout.arc_sign[arc])


@kernel
def copy_paths(source: Paths, commodity: int, target: Paths, into: int) -> None:
    target.number[into] = source.number[commodity]
    for path in range(source.number[commodity]):
        target.amount[into, path] = source.amount[commodity, path]
        target.size[into, path] = source.size[commodity, path]
        for step in range(source.size[commodity, path]):
            target.arcs[into, path, step] = source.arcs[commodity, path, step]


@kernel
def copy_all_paths(source: Paths, target: Paths) -> None:
    for commodity in range(len(source.number)):
        copy_paths(source, commodity, target, commodity)


@inline_kernel
def need(packing: Packing, link: int) -> float:
    return max(packing.links[link, 0], packing.links[link, 1])


@inline_kernel
def step_for(site: Site, packing: Packing, link: int, load: float) -> Step:
    row = packing.links[link]
    if row[LOW] < load * (1 - FIT) <= row[HIGH]:
        return Step(row[LOW], row[LOW_COST], row[HIGH], row[HIGH_COST])
    return step_at(site.ladders, link, load)


@inline_kernel
def energy_at(packing: Packing, step: Step, load: float) -> float:
    if step.high == np.inf:
        return step.low_cost + packing.terms[OVERLOAD_PRICE] * (load - step.low)
    width = min(packing.terms[RAMP], step.high - step.low)
    if width == 0 or load >= step.low + width:
        return step.high_cost
    return step.low_cost + (step.high_cost - step.low_cost) * max(load - step.low, 0.0) / width


@kernel
def shift_load(site: Site, packing: Packing, link: int, side: int, amount: float) -> None:
    row, totals = packing.links[link], packing.totals
    row[side] = row[side] + amount if row[side] + amount > site.noise else 0.0
    load = need(packing, link)
    step = step_for(site, packing, link, load)
    energy = energy_at(packing, step, load)
    totals[ENERGY] += energy - row[LINK_ENERGY]
    if step.high != row[HIGH]:
        totals[OVERLOADED] += int(step.high == np.inf) - int(row[HIGH] == np.inf)
        totals[COST] += step.high_cost if step.high < np.inf else 0.0
        totals[COST] -= row[HIGH_COST] if row[HIGH] < np.inf else 0.0
    row[LOW], row[LOW_COST], row[HIGH], row[HIGH_COST] = step
    row[LINK_ENERGY] = energy


@kernel
def lay_path(site: Site, packing: Packing, commodity: int, path: int, sign: float) -> None:
    """Put the path's flow on its links, or with a sign of -1 take it off."""
    paths, costs = packing.paths, site.network.unit_cost[cost_row(site.network, commodity)]
    amount, cost, slope = sign * paths.amount[commodity, path], 0.0, 0.0
    for step in range(paths.size[commodity, path]):
        arc = paths.arcs[commodity, path, step]
        link = site.link[arc]
        shift_load(site, packing, link, site.side[arc], amount)
        packing.users[link, commodity >> 6] |= np.uint64(1) << np.uint64(commodity & 63)
        cost, slope = cost + costs[arc], slope + site.slope[link]
    packing.totals[COST] += amount * cost
    packing.totals[ENERGY] += amount * (cost + packing.terms[CHARGE] * slope)
    packing.work[0] += 2 * paths.size[commodity, path]


@kernel
def lay_paths(site: Site, packing: Packing, commodity: int, sign: float) -> None:
    for path in range(packing.paths.number[commodity]):
        lay_path(site, packing, commodity, path, sign)


@kernel
def recount(site: Site, packing: Packing) -> None:
    """Work out the loads and totals afresh, as after a change of the terms."""
    packing.totals[:] = 0.0
    for link in range(len(packing.links)):
        packing.links[link, :] = 0.0
        packing.links[link, HIGH] = -1.0
        shift_load(site, packing, link, 0, 0.0)
    for commodity in range(len(packing.paths.number)):
        lay_paths(site, packing, commodity, 1.0)
