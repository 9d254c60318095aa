"""The routing LP on links: the cheapest flow, split freely, within given capacities."""

from dataclasses import replace

import numpy as np

from cnd.engines.routing.feasibility import Infeasible, find_obstacle
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.large import first_flow, is_large
from cnd.engines.routing.path_basis import WORK, WORK_UNIT
from cnd.engines.routing.simplex import limit_work, new_simplex, optimise, solution_of, true_cost
from cnd.engines.wide.layout import Flows, Layout
from cnd.problem.arrays import Floats, Integers
from cnd.problem.instance import MAX_VALUE, DerivedInstance, Instance
from cnd.problem.problem import LinkDirection
from cnd.problem.solution import Solution

# Going beyond a given capacity costs this many times a long path.
_OVERFLOW = 10


def arc_instance(
    layout: Layout, arcs: Integers, capacity: Floats, extra_cost: Floats | float = 0.0
) -> DerivedInstance:
    """The layout's commodities on these of its arcs, which have no fixed costs."""
    links, limit = layout.arc_link[arcs], layout.flow_limit
    return DerivedInstance(
        layout.node_count,
        layout.arc_tail[arcs],
        layout.arc_head[arcs],
        np.minimum(layout.unit_cost[..., links] + extra_cost, MAX_VALUE),
        np.minimum(capacity, MAX_VALUE),
        np.zeros(len(arcs)),
        layout.origin,
        layout.destination,
        layout.demand,
        None if limit is None else limit[:, links],
    )


def route_within(
    layout: Layout, capacity: Floats, surcharge: Floats | float = 0.0, seconds: float = 0.0
) -> Flows | None:
    """`surcharge` is by link. Links go beyond `capacity`, up to their most, only if they must.

    If the LP of a large network takes more than this deterministic time, the flow is a greedy one.
    """
    given, arcs = np.minimum(capacity, layout.most), own_arcs(layout)
    # Each arc is two side by side: what it is given, and what it could have besides.
    links, is_extra = np.tile(layout.arc_link[arcs], 2), np.repeat([False, True], len(arcs))
    room = np.where(is_extra, (layout.most - given)[links], given[links])
    arcs, links, is_extra, room = (
        one[room > 0] for one in (np.tile(arcs, 2), links, is_extra, room)
    )
    if not len(arcs):
        return None
    rate = layout.slope + np.atleast_2d(layout.unit_cost).max(axis=0)
    overflow = _OVERFLOW * layout.node_count * (np.median(rate) or rate.max() or 1.0)
    extra = np.broadcast_to(surcharge, len(rate))[links] + is_extra * (overflow + rate[links])
    instance = with_two_way_arcs(layout, links, arc_instance(layout, arcs, room, extra))
    if not (flow := _cheap_flow(instance, seconds)):
        return None
    return Flows(flow.commodity, links[flow.arc], flow.amount * layout.arc_sign[arcs][flow.arc])


def _cheap_flow(instance: Instance, seconds: float) -> Solution | None:
    simplex = new_simplex(instance, np.random.default_rng(0))
    if is_large(instance):
        limit_work(simplex, seconds / WORK_UNIT)
        optimise(simplex)
        if simplex.basis.counts[WORK] >= seconds / WORK_UNIT and (flow := first_flow(instance)):
            return flow
        limit_work(simplex, np.inf)
    optimise(simplex)
    if true_cost(simplex) == np.inf:
        return None
    return flow if serves_all(instance, flow := solution_of(instance, simplex)) else None


def require_feasible(layout: Layout) -> None:
    """Raise `Infeasible` if the largest capacities provably cannot carry the demand."""
    links = layout.arc_link[arcs := own_arcs(layout)]
    instance = with_two_way_arcs(layout, links, arc_instance(layout, arcs, layout.most[links]))
    if obstacle := find_obstacle(instance, layout.node_count == layout.problem.node_count):
        named = np.where(links < layout.problem.link_count, links, -1)
        raise Infeasible(obstacle.renumbered(named, layout.commodities))


def own_arcs(layout: Layout) -> Integers:
    """Those with a capacity of their own: a shared link has one."""
    is_shared = layout.direction[layout.arc_link] == LinkDirection.SHARED
    return np.flatnonzero(~is_shared | (layout.arc_sign > 0))


def with_two_way_arcs(
    layout: Layout, links: Integers, instance: DerivedInstance
) -> DerivedInstance:
    return replace(instance, is_two_way=layout.direction[links] == LinkDirection.SHARED)
