"""Arcs that no path of a plan can take."""

import numpy as np

from cnd.audit.reductions.arithmetic import marked, require
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.purchases import greatest_capacity
from cnd.audit.reductions.remainder import check_network, check_same_trips
from cnd.problem.arrays import Flags, Integers


def check_dropping(before: Form, after: Form, kept_arcs: Integers) -> None:
    check_same_trips(before.trips, after.trips)
    check_network(before, after, kept_arcs)
    require(marked(kept_arcs, before.arc_count) | is_idle(before), "an arc that is of use is gone")


def is_idle(form: Form) -> Flags:
    arcs, trips = form.arcs, form.trips
    is_open = (arcs.tail != arcs.head) & (form.unit_cost < np.inf).any(axis=0)
    is_open &= greatest_capacity(form.assets)[form.arc_asset] > 0
    tail, head = arcs.tail[is_open], arcs.head[is_open]
    is_fed = _reachable(trips.origin, tail, head, form.node_count)
    is_drained = _reachable(trips.destination, head, tail, form.node_count)
    return ~(is_open & is_fed[arcs.tail] & is_drained[arcs.head])


def _reachable(roots: Integers, tail: Integers, head: Integers, nodes: int) -> Flags:
    order = np.argsort(tail)
    first, onward = np.searchsorted(tail[order], np.arange(nodes + 1)).tolist(), head[order]
    seen = set(roots.tolist())
    waiting = list(seen)
    while waiting:
        node = waiting.pop()
        found = set(onward[first[node] : first[node + 1]].tolist()) - seen
        seen |= found
        waiting += found
    return marked(np.fromiter(seen, np.int64), nodes)
