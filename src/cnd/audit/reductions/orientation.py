"""Links of which each direction has become an asset, because no plan needs both.

Where all trips are one product, their flows add up to one flow, which can be split into paths anew.
Take the optimum with the least flow on links. It has no cycle, and no two flows that cancel.
"""

import numpy as np

from cnd.audit.reductions.arithmetic import at_most, marked, require
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.idle_arcs import is_idle
from cnd.audit.reductions.remainder import check_network, check_same_trips
from cnd.problem.arrays import Flags, Integers


def check_orientation(before: Form, after: Form) -> None:
    trips = before.trips
    for column in (trips.origin, trips.scenario, trips.kind, trips.weight, trips.grain):
        require(column == column[:1], "the trips are not one product")
    require(np.minimum(trips.max_time, trips.max_hops) == np.inf, "paths with limits do not cancel")
    require(not before.failure_count, "a failure may turn the flow on a link")

    # This is asked of every asset, so that the new paths still load no row twice.
    arc_count = np.bincount(before.arc_asset, minlength=before.asset_count)
    require(arc_count <= 2, "an asset has more than two arcs")
    by_asset = np.argsort(before.arc_asset, kind="stable")
    one, other = by_asset[arc_count[before.arc_asset[by_asset]] == 2].reshape(-1, 2).T
    cancels = _can_skip(before, one, other) & _can_skip(before, other, one)
    if not cancels.all():
        idle = is_idle(before)
        require(cancels | idle[one] | idle[other], "a plan may need both arcs of an asset")

    check_same_trips(trips, after.trips)
    check_network(before, after, uses_one_arc=arc_count == 2)


def _can_skip(form: Form, out: Integers, back: Integers) -> Flags:
    """Whether flow that sets out on one arc could go straight to where the other ends, for nothing.

    At a plain node it is there already. At a site, it is there one arc earlier. At a node without
    transit, a free arc leads there.
    """
    arcs, nodes, asset = form.arcs, form.node_count, form.arc_asset
    is_ample = at_most(form.most_load, form.assets.existing) & (np.bincount(asset) == 1)
    free = (arcs.tail * nodes + arcs.head)[form.is_free() & is_ample[asset]]
    has_one_feeder = np.bincount(arcs.head, minlength=nodes) == 1
    has_one_feeder &= ~marked(form.trips.origin, nodes)
    earlier, feeds = np.arange(nodes), has_one_feeder[arcs.head]
    earlier[arcs.head[feeds]] = arcs.tail[feeds]
    starts, end = np.array([arcs.tail[out], earlier[arcs.tail[out]]]), arcs.head[back]
    return ((starts == end) | np.isin(starts * nodes + end, free)).any(axis=0)
