"""Commodities, as one trip to each of their sinks.

Separate trips are what makes the forcing rows strong. A commodity with several sources, or with too
little supply, starts at a node of its own, with an arc to each source that holds its supply. Flows
are counted in units of capacity, so `unit_size` scales the demands up and the costs down.
"""

from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.columns import classes, sums
from cnd.normal_form.form import Form, Trips
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT, fits
from cnd.problem.problem import Ends, Problem


def extend(form: Form, problem: Problem) -> Form:
    size, count = problem.column("unit_size"), problem.commodity_count
    (_, sources), (entries, sinks) = _added_up(problem.sources), _added_up(problem.sinks)
    origin = np.zeros(count, np.int64)
    origin[sources.commodity] = sources.node
    is_plain = np.bincount(sources.commodity, minlength=count) == 1
    is_plain &= fits(problem.demand, sums(sources.commodity, sources.amount, count))
    origin[~is_plain] = form.node_count + np.arange(np.count_nonzero(~is_plain))
    feeds = ~is_plain[sources.commodity]
    supply = _whole(problem, sources) * size[sources.commodity]
    form = form.with_added_arcs(
        origin[sources.commodity[feeds]],
        sources.node[feeds],
        Assets.fixed(np.minimum(supply, 2 * (problem.demand * size)[sources.commodity])[feeds]),
    )
    commodity, unlimited = sinks.commodity, np.full(len(entries), np.inf)
    demand = sinks.amount * size[commodity]
    grains = {"split": 0 * demand, "integer": (problem.routing_unit * size)[commodity]}
    trips = Trips(
        origin=origin[commodity],
        destination=sinks.node,
        demand=demand,
        weight=1 / size[commodity],
        price=problem.column("sink_price")[entries] / size[commodity],
        grain=grains.get(problem.routing, demand),
        kind=commodity * (len(form.unit_cost) > 1),
        scenario=np.zeros(len(entries), np.int64),
        max_time=unlimited,
        max_hops=unlimited,
        commodity=commodity,
        sink=sinks.node,
    )
    return replace(form, trips=trips.take((demand > 0) & (trips.origin != trips.destination)))


def _added_up(ends: Ends) -> tuple[Integers, Ends]:
    """One entry for each commodity at each node, with the position of one that it stands for."""
    first, place = classes(ends.commodity, ends.node)
    return first, Ends(ends.commodity[first], ends.node[first], sums(place, ends.amount, 0))


def _whole(problem: Problem, sources: Ends) -> Floats:
    """Under integer routing, a part of a unit cannot leave its source."""
    if problem.routing != "integer":
        return sources.amount
    unit = problem.routing_unit[sources.commodity]
    return unit * np.floor(sources.amount / unit * (1 + FIT))
