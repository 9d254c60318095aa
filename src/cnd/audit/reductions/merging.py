"""Trips that have become one, which then has all their paths."""

import numpy as np

from cnd.audit.reductions.arithmetic import alike, is_within, require
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.remainder import check_network, check_terms
from cnd.problem.arrays import Integers


def check_merging(before: Form, after: Form, merged_trip: Integers) -> None:
    """`merged_trip` is by old trip."""
    require(
        len(merged_trip) == before.trip_count and is_within(merged_trip, after.trip_count),
        "the trips do not correspond",
    )
    old, new = before.trips, after.trips.take(merged_trip)
    is_along = (new.origin == old.origin) & (new.destination == old.destination)
    is_turned = (new.origin == old.destination) & (new.destination == old.origin)
    require(is_along | is_turned, "a trip has moved")
    if is_turned.any():
        require(_is_symmetric(before), "a trip is turned, but the way back is not the same")
    demand = np.bincount(merged_trip, old.demand, after.trip_count)
    require(alike(after.trips.demand, demand), "a trip has another demand")
    check_terms(old, new)
    check_network(before, after)


def _is_symmetric(form: Form) -> bool:
    """Whether each path can be taken backwards, with the same loads, cost, time and hops."""
    arcs = form.arcs
    forth = np.lexsort((arcs.head, arcs.tail, arcs.row))
    back = np.lexsort((arcs.tail, arcs.head, arcs.row))
    return (
        form.flow_limit is None
        and np.array_equal(arcs.tail[forth], arcs.head[back])
        and np.array_equal(arcs.head[forth], arcs.tail[back])
        and all(
            np.array_equal(values[forth], values[back])
            for values in (arcs.time, arcs.link < 0, *form.unit_cost)
        )
    )
