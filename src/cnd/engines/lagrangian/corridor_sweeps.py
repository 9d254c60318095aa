"""One pass of the knapsack relaxation over corridors, bundle by bundle.

The capacities are priced by capacity duals t, so with gains g = p[head] - p[tail] - c - t an arc
has the reduced cost

    f - t u - sum_k b_k max(g_k, 0),

and bundles meet only in that sum. A bundle's potentials are laid out by node while it is in hand.
Nodes outside its corridor hold NaN there, and so no arc to them gains.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.shortest_paths import Tree
from cnd.engines.core.vectors import (
    LANES,
    if_above,
    larger,
    load,
    smaller,
    spread,
    store,
    total,
    vector_rows,
)
from cnd.engines.lagrangian.corridors import Corridors
from cnd.problem.arrays import Floats, Integers, Singles

# A potential keeps this much of its velocity while the subgradient agrees with that, or opposes it.
_MOMENTUM, _BRAKED_MOMENTUM = 0.99, 0.89


class Pass(NamedTuple):
    """What holds for all bundles in one pass."""

    every: Tree
    opened: Tree  # The arcs whose y is above 0.
    length: Singles  # c + t.
    capacity: Singles
    design: Singles
    step: float  # Of a potential, for a whole demand that is out of balance.
    blur: float  # The range of gains around 0 over which a commodity's flow sets in.


class Motion(NamedTuple):
    velocity: Singles  # As the potentials.
    demand: Singles  # By bundle and lane.
    stride: Singles  # Likewise: 1 / demand.


class Desk(NamedTuple):
    """One thread's room for a bundle, and its sums by arc."""

    potential: Singles
    shortfall: Singles
    lane_saving: Singles
    lane_flow: Singles
    saving: Floats
    flow: Floats


def new_desk(nodes: int, arcs: int) -> Desk:
    potential, shortfall = vector_rows(nodes, LANES), vector_rows(nodes, LANES)
    potential[:] = np.nan
    saving, flow = vector_rows(arcs, LANES), vector_rows(arcs, LANES)
    return Desk(potential, shortfall, saving, flow, np.zeros(arcs), np.zeros(arcs))


@kernel
def sweep(corridors: Corridors, motion: Motion, terms: Pass, desk: Desk, bundles: Integers) -> None:
    """Step the bundles' potentials along the subgradient, and leave their sums on the desk."""
    for bundle in bundles:
        _lay_out(corridors, desk, bundle)
        _add_flows(corridors, motion, terms, desk, bundle)
        _move(corridors, motion, desk, bundle, terms.step)
        _add_savings(corridors, motion, terms, desk, bundle)
        _clear(corridors, desk, bundle)
    for arc in range(len(desk.saving)):
        desk.saving[arc] = total(load(desk.lane_saving, arc, 0))
        desk.flow[arc] = total(load(desk.lane_flow, arc, 0))
        store(desk.lane_saving, arc, 0, spread(0.0))
        store(desk.lane_flow, arc, 0, spread(0.0))


@inline_kernel
def _lay_out(corridors: Corridors, desk: Desk, bundle: int) -> None:
    for row in range(corridors.first[bundle], corridors.first[bundle + 1]):
        store(desk.potential, corridors.node[row], 0, load(corridors.potential, row, 0))
        store(desk.shortfall, corridors.node[row], 0, spread(0.0))


@inline_kernel
def _clear(corridors: Corridors, desk: Desk, bundle: int) -> None:
    for node in corridors.node[corridors.first[bundle] : corridors.first[bundle + 1]]:
        store(desk.potential, node, 0, spread(np.nan))


@inline_kernel
def _add_flows(corridors: Corridors, motion: Motion, terms: Pass, desk: Desk, bundle: int) -> None:
    tree, demand, zero = terms.opened, load(motion.demand, bundle, 0), spread(0.0)
    sharp = spread(1 / terms.blur)
    for node in corridors.node[corridors.first[bundle] : corridors.first[bundle + 1]]:
        behind, leaving = load(desk.potential, node, 0), zero
        for place in range(np.uint64(tree.first_out[node]), np.uint64(tree.first_out[node + 1])):
            arc, head = np.uint64(tree.out_arc[place]), tree.out_head[place]
            gain = load(desk.potential, head, 0) - behind - spread(terms.length[arc])
            most = smaller(demand, spread(terms.capacity[arc])) * spread(terms.design[arc])
            flow = most * smaller(larger(gain * sharp + spread(0.5), zero), spread(1.0))
            leaving += flow
            store(desk.shortfall, head, 0, load(desk.shortfall, head, 0) - flow)
            store(desk.lane_flow, arc, 0, load(desk.lane_flow, arc, 0) + flow)
        store(desk.shortfall, node, 0, load(desk.shortfall, node, 0) + leaving)
    for lane, amount in enumerate(motion.demand[bundle]):
        desk.shortfall[corridors.origin[bundle, lane], lane] -= amount
        desk.shortfall[corridors.destination[bundle, lane], lane] += amount


@inline_kernel
def _move(corridors: Corridors, motion: Motion, desk: Desk, bundle: int, step: float) -> None:
    stride, braked = load(motion.stride, bundle, 0) * spread(step), spread(_BRAKED_MOMENTUM)
    nudge = spread(1e-15 * step)  # A fading velocity would turn denormal and slow.
    for row in range(corridors.first[bundle], corridors.rim[bundle]):
        node = corridors.node[row]
        push = stride * load(desk.shortfall, node, 0)
        old = load(motion.velocity, row, 0)
        velocity = if_above(spread(0.0), old * push, braked, spread(_MOMENTUM)) * old + push + nudge
        potential = load(desk.potential, node, 0) + velocity + braked * push
        store(motion.velocity, row, 0, velocity)
        store(desk.potential, node, 0, potential)
        store(corridors.potential, row, 0, potential)


@inline_kernel
def _add_savings(
    corridors: Corridors, motion: Motion, terms: Pass, desk: Desk, bundle: int
) -> None:
    tree, demand, zero = terms.every, load(motion.demand, bundle, 0), spread(0.0)
    for node in corridors.node[corridors.first[bundle] : corridors.first[bundle + 1]]:
        behind = load(desk.potential, node, 0)
        for place in range(np.uint64(tree.first_out[node]), np.uint64(tree.first_out[node + 1])):
            arc = np.uint64(tree.out_arc[place])
            gain = (
                load(desk.potential, tree.out_head[place], 0) - behind - spread(terms.length[arc])
            )
            saving = larger(gain, zero) * smaller(demand, spread(terms.capacity[arc]))
            store(desk.lane_saving, arc, 0, load(desk.lane_saving, arc, 0) + saving)


@kernel
def exact_sums(
    corridors: Corridors, network: Network, tree: Tree, capacity_dual: Floats, desk: Desk
) -> tuple[float, float]:
    """The demands times the rises of their potentials, and the sum of those terms' sizes.

    It leaves `desk.saving` in double precision.
    """
    value = size = 0.0
    desk.saving[:] = 0.0
    for bundle, demand in enumerate(corridors.demand):
        _lay_out(corridors, desk, bundle)
        for node in corridors.node[corridors.first[bundle] : corridors.first[bundle + 1]]:
            for place in range(tree.first_out[node], tree.first_out[node + 1]):
                arc, ahead = tree.out_arc[place], desk.potential[tree.out_head[place]]
                saving, length = 0.0, network.unit_cost[0, arc] + capacity_dual[arc]
                for lane in range(LANES):
                    rise = np.float64(ahead[lane]) - np.float64(desk.potential[node, lane])
                    gain = rise * (1 + 8 * EPSILON) - length
                    saving += (gain if gain > 0 else 0.0) * min(demand[lane], network.capacity[arc])
                desk.saving[arc] += saving
        for lane in range(LANES):
            rise = np.float64(desk.potential[corridors.destination[bundle, lane], lane])
            rise -= np.float64(desk.potential[corridors.origin[bundle, lane], lane])
            value, size = value + demand[lane] * rise, size + demand[lane] * abs(rise)
        _clear(corridors, desk, bundle)
    return value, size
