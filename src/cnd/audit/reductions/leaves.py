"""Nodes with one neighbour. A path can only begin or end at one, and then passes the neighbour."""

import math

import numpy as np

from cnd.audit.reductions.arithmetic import (
    ABSENT,
    alike,
    find,
    is_selection,
    is_within,
    marked,
    require,
    totals,
)
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.remainder import check_network, check_same_trips, check_terms
from cnd.problem.arrays import Floats, Integers


def check_cutting(
    before: Form, after: Form, leaves: Integers, kept_arcs: Integers, kept_trips: Integers
) -> None:
    """Trips move from the leaves to their neighbours, and pay for that step in the constant."""
    arcs, trips, neighbour = before.arcs, before.trips, _sole_neighbours(before)
    require(
        is_within(leaves, before.node_count)
        and is_selection(kept_arcs, after.arc_count, before.arc_count)
        and is_selection(kept_trips, after.trip_count, before.trip_count),
        "the arcs or the trips do not correspond",
    )
    is_leaf, is_kept = marked(leaves, before.node_count), marked(kept_arcs, before.arc_count)
    require(neighbour[leaves] != ABSENT, "a node with several neighbours is taken for a leaf")
    require(~is_leaf[neighbour[leaves]], "the neighbour of a leaf is cut off too")
    require(is_kept | is_leaf[arcs.tail] | is_leaf[arcs.head], "an arc that is of use is gone")

    moving, forced = [], []
    for trip_end, arc_end in ((trips.origin, arcs.tail), (trips.destination, arcs.head)):
        moving.append(own := np.flatnonzero(is_leaf[trip_end]))
        ways = np.bincount(arc_end, minlength=before.node_count)[trip_end[own]]
        require(ways == 1, "a trip has no arc at its leaf, or a choice of arcs")
        forced.append(find(arc_end, trip_end[own]))
    trip, arc = np.concatenate(moving), np.concatenate(forced)
    require(trips.price[trip] == np.inf, "a trip that may stay unserved must pay for its leaf")
    is_loaded = marked(before.arc_asset[arc], before.asset_count)
    require(~is_loaded[before.arc_asset[kept_arcs]], "an asset may be paid twice")

    stand_in = np.where(is_leaf, neighbour, np.arange(before.node_count))
    moved = trips._replace(origin=stand_in[trips.origin], destination=stand_in[trips.destination])
    check_same_trips(moved.take(kept_trips), after.trips)
    loads, cost = _loads_and_cost(before, trip, arc)
    check_network(before, after, kept_arcs, sure_loads=loads, sure_cost=cost)


def _loads_and_cost(form: Form, trip: Integers, arc: Integers) -> tuple[Floats, float]:
    """By asset and in all, if each of these trips is wholly on its arc, and nothing else is."""
    trips, rows, assets = form.trips.take(trip), len(form.row_asset), form.asset_count
    key, row_load = totals(trips.scenario * rows + form.arcs.row[arc], trips.demand)
    scenario, asset = key // rows, form.row_asset[key % rows]
    loads = np.zeros(assets)
    np.maximum.at(loads, asset, row_load)
    is_first_row = find(form.row_asset, asset) == key % rows
    key, difference = totals(scenario * assets + asset, np.where(is_first_row, row_load, -row_load))
    rate = form.scenario_weight[key // assets] * form.imbalance_cost[key % assets]
    carriage = trips.demand * trips.weight * form.unit_cost[trips.kind, arc]
    return loads, math.fsum([*carriage, *(rate * abs(difference))])


def check_splitting(before: Form, after: Form, whole_trip: Integers) -> None:
    """Each new trip is a leg of its `whole_trip`. A trip's legs come in their order."""
    require(
        len(whole_trip) == after.trip_count and is_within(whole_trip, before.trip_count),
        "the trips do not correspond",
    )
    order = np.argsort(whole_trip, kind="stable")
    owner, neighbour = whole_trip[order], _sole_neighbours(before)
    legs, whole = after.trips.take(order), before.trips.take(owner)
    is_first, is_last = np.diff(owner, prepend=ABSENT) != 0, np.diff(owner, append=ABSENT) != 0
    require(
        (legs.origin == np.where(is_first, whole.origin, np.roll(legs.destination, 1)))
        & (~is_last | (legs.destination == whole.destination)),
        "a trip's legs do not lead from its origin to its destination",
    )
    stop = legs.destination
    is_on_the_way = is_first & (stop == neighbour[whole.origin])
    is_on_the_way |= np.roll(is_last, -1) & (stop == neighbour[whole.destination])
    is_on_the_way &= (stop != whole.origin) & (stop != whole.destination)
    require(is_last | is_on_the_way, "a trip stops at a node that it need not pass")
    require(is_last | (whole.price == np.inf), "a shortage would be paid on each leg")
    require(alike(legs.demand, whole.demand), "a trip has another demand")
    check_terms(whole, legs)
    check_network(before, after)


def _sole_neighbours(form: Form) -> Integers:
    """By node. `ABSENT` if it has none, or several."""
    lowest, highest = np.full(form.node_count, form.node_count), np.full(form.node_count, ABSENT)
    for node, other in ((form.arcs.tail, form.arcs.head), (form.arcs.head, form.arcs.tail)):
        np.minimum.at(lowest, node, other)
        np.maximum.at(highest, node, other)
    return np.where(lowest == highest, highest, ABSENT)
