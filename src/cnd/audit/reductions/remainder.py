"""What every step of presolve must leave as it was, or make easier."""

import math

import numpy as np

from cnd.audit.reductions.arithmetic import (
    alike,
    at_most,
    common_value,
    is_selection,
    marked,
    require,
)
from cnd.audit.reductions.forms import Form, Trips
from cnd.audit.reductions.purchases import cheapest_installations, is_no_worse
from cnd.problem.arrays import Flags, Floats, Integers


def check_same_trips_and_arcs(before: Form, after: Form) -> None:
    """Assets may still be settled."""
    check_same_trips(before.trips, after.trips)
    check_network(before, after)


def check_same_trips(old: Trips, new: Trips) -> None:
    require(len(old.origin) == len(new.origin), "the number of trips has changed")
    require((new.origin == old.origin) & (new.destination == old.destination), "a trip has moved")
    require(alike(new.demand, old.demand), "a trip has another demand")
    check_terms(old, new)


def check_terms(old: Trips, new: Trips) -> None:
    """All but the ends and the demand, trip by trip."""
    require(new.scenario == old.scenario, "a trip is in another scenario")
    require(new.kind == old.kind, "a trip has the costs and limits of another kind")
    require(at_most(new.weight, old.weight), "a trip's costs weigh too much")
    require(at_most(new.price, old.price), "a shortage costs too much")
    require((new.grain == 0) | alike(new.grain, old.grain), "a trip must keep to other units")
    require(new.max_hops >= old.max_hops, "a trip may take too few hops")
    require(new.max_time >= old.max_time, "a trip may take too little time")


def check_network(
    before: Form,
    after: Form,
    kept: Integers | None = None,
    *,
    sure_loads: Floats | None = None,
    sure_cost: float = 0.0,
    uses_one_arc: Flags | None = None,
) -> None:
    """That what runs on the `kept` arcs fits the new form, and costs no more there.

    The caller has shown the rest: that every plan puts `sure_loads` on the old assets, that it pays
    `sure_cost` for flows that the new form lacks, and which assets need only one of their arcs.
    """
    kept = np.arange(before.arc_count) if kept is None else kept
    require(is_selection(kept, after.arc_count, before.arc_count), "the arcs do not correspond")
    if uses_one_arc is None:
        uses_one_arc = np.zeros(before.asset_count, np.bool_)
    old_asset = _old_assets(before, after, kept, uses_one_arc)
    require(
        is_no_worse(after.assets, before.assets.take(old_asset), after.most_load),
        "an asset holds less or costs more",
    )
    old_rate = before.imbalance_cost[old_asset]
    require(
        at_most(after.imbalance_cost, old_rate).all()
        and np.array_equal(after.scenario_weight, before.scenario_weight),
        "an imbalance costs more",
    )
    # Flow on just one arc is all imbalance, so that arc may charge for it.
    surcharge = (old_rate - after.imbalance_cost) * uses_one_arc[old_asset]
    _check_arcs(before, after, kept, surcharge[after.arc_asset])

    down = after.failure * before.asset_count + old_asset[after.failed_asset]
    require(
        after.failure_count <= before.failure_count
        and np.isin(down, before.failure * before.asset_count + before.failed_asset).all(),
        "more fails than before",
    )

    # An asset that is gone, or has nothing left to buy, no longer pays what it surely did.
    is_spared = ~marked(old_asset[after.assets.owner], before.asset_count)
    loads = np.zeros(before.asset_count) if sure_loads is None else sure_loads
    spared = cheapest_installations(before.assets, loads)[is_spared]
    _check_constant(after.constant, math.fsum([before.constant, sure_cost, *spared[spared > 0]]))


def _check_constant(constant: float, paid: float) -> None:
    require(
        at_most(constant, paid),
        f"the constant is {constant:.12g}, but only {paid:.12g} is sure to be paid",
    )


def _old_assets(before: Form, after: Form, kept: Integers, uses_one_arc: Flags) -> Integers:
    """By new asset. An old one may have two successors if one of them stays idle, for nothing."""
    old_row = common_value(
        after.arcs.row, before.arcs.row[kept], len(after.row_asset), "two rows have become one"
    )
    old_asset = common_value(
        after.row_asset, before.row_asset[old_row], after.asset_count, "two assets have become one"
    )
    is_doubled = np.bincount(old_asset, minlength=before.asset_count) > 1
    is_doubled[before.row_asset[np.flatnonzero(np.bincount(old_row) > 1)]] = True
    require(~is_doubled | (uses_one_arc & ~before.assets.must_build), "an asset may be paid twice")
    return old_asset


def _check_arcs(before: Form, after: Form, kept: Integers, surcharge: Floats) -> None:
    old, new = before.arcs, after.arcs
    require((new.tail == old.tail[kept]) & (new.head == old.head[kept]), "an arc has moved")
    require(
        (new.time <= old.time[kept]) & ((new.link < 0) | (old.link[kept] >= 0)),
        "an arc takes more time or hops",
    )
    require(len(after.unit_cost) == len(before.unit_cost), "the number of kinds has changed")
    for kind, costs in enumerate(after.unit_cost):
        require(at_most(costs, before.unit_cost[kind, kept] + surcharge), "an arc costs more")
        if after.flow_limit is not None:
            limit = np.inf if before.flow_limit is None else before.flow_limit[kind, kept]
            require(after.flow_limit[kind] >= limit, "an arc has a lower flow limit")
