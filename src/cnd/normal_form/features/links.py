"""Links, with which every form begins.

A link is an asset. It has an arc for each direction in which it can be used. The two arcs of a
shared link load one row, and those of a duplex link a row each.
"""

import math
from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.form import Arcs, Form, Trips
from cnd.problem.problem import LinkDirection, Problem


def ample_capacity(problem: Problem) -> float:
    """More than any link or site could ever need."""
    return 2 * float(problem.demand @ problem.column("unit_size")) or 1.0


def begin(problem: Problem) -> Form:
    """It has no trips yet."""
    links, count = problem.links, problem.link_count
    two_way = np.flatnonzero(links.direction != LinkDirection.ONE_WAY)
    is_duplex = links.direction[two_way] == LinkDirection.DUPLEX
    link = np.append(np.arange(count), two_way)
    arcs = Arcs(
        np.append(links.tail, links.head[two_way]),
        np.append(links.head, links.tail[two_way]),
        np.append(link[:count], np.where(is_duplex, count + np.cumsum(is_duplex) - 1, two_way)),
        np.zeros(len(link)),
        link,
        np.repeat([1, -1], [count, len(two_way)]),
    )
    assets = Assets.of(links, problem.options, 0, ample_capacity(problem))
    unit_cost, limit = np.atleast_2d(links.unit_cost), problem.flow_limit
    if problem.pays_larger is not None:
        # The larger of two flows is half their sum and half their difference.
        half = unit_cost[0] * problem.pays_larger / 2
        assets = Assets(replace(assets.terms, imbalance_cost=half), assets.options)
        unit_cost = unit_cost - half
    if limit is not None:
        # Opposite flows of one commodity cancel, so a limit on each arc is one on the link.
        unit_cost = np.where(limit > 0, unit_cost, np.inf)
        limit = (limit * problem.column("unit_size")[:, None])[:, link]
    return Form(
        problem.node_count,
        arcs,
        np.append(link[:count], two_way[is_duplex]),
        assets,
        Trips.empty(),
        unit_cost[:, link],
        limit,
        constant=math.fsum(links.sunk_cost[links.sunk_cost > 0]),
    )
