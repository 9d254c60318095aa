"""From the arc flows of groups of trips to each trip's paths."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.normal_form.columns import starts, sums
from cnd.normal_form.form import Form
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Integers

# A flow of less than this share of a trip's demand is a solver's noise. A trip's paths may lack the
# second share, which they then make up in proportion.
_NOISE, _MOST_LACK = 1e-9, 1e-4


class GroupFlows(NamedTuple):
    """Flow `amount[i]` of `group[i]` runs on `arc[i]`, and serves so much of each of some trips."""

    group: Integers
    arc: Integers
    amount: Floats
    trip: Integers
    trip_group: Integers
    served: Floats


def decomposed(form: Form, flows: GroupFlows) -> Paths | None:
    """With the trips' shortages. None if the flows do not serve what they should."""
    trips, is_flow = form.trips.take(flows.trip), flows.amount > 0
    served = np.where(flows.served > _NOISE * trips.demand, flows.served, 0.0)
    served = np.where(served < (1 - _NOISE) * trips.demand, served, trips.demand)
    group, arc, amount = flows.group[is_flow], flows.arc[is_flow], flows.amount[is_flow]
    place = group * form.node_count + form.arcs.head[arc]
    order = np.lexsort((-amount, place))
    place, arc, group = place[order], arc[order], group[order]
    # Small trips go first, so that the noise of the flows is left to the large ones.
    turn, base = np.argsort(served, kind="stable"), flows.trip_group * form.node_count
    owner, taken, sizes, steps = _walk_back(
        np.append(place, -1),
        np.searchsorted(place, group * form.node_count + form.arcs.tail[arc]),
        group * form.node_count + form.arcs.tail[arc],
        amount[order],
        np.stack([base + trips.origin, base + trips.destination])[:, turn].copy(),
        np.searchsorted(place, base + trips.destination)[turn],
        served[turn],
    )
    owner = turn[owner]
    found = sums(owner, taken, len(served))
    if (found < (1 - _MOST_LACK) * served).any():
        return None
    taken, grain = taken * (served[owner] / found[owner]), trips.grain[owner]
    taken = np.where(grain > 0, grain * np.round(taken / np.where(grain > 0, grain, 1)), taken)
    paths = Paths(flows.trip[owner], taken, starts(sizes), arc[steps])
    is_short = served < trips.demand
    short = Paths.unserved(flows.trip[is_short], (trips.demand - served)[is_short])
    return Paths.joined([paths.take(taken > 0), short])


@allocating_kernel
def _walk_back(
    head: Integers,
    onward: Integers,
    tail: Integers,
    flow: Floats,
    ends: Integers,
    outset: Integers,
    served: Floats,
) -> tuple[Integers, Floats, Integers, Integers]:
    """Follow flows back from each destination, and take that path off. Cycles are cancelled.

    The entries are sorted by `head`, and `onward` has the first one into each entry's tail.
    """
    most = len(flow) + len(served)  # Each path uses up an entry, or finishes a trip.
    owner, taken, sizes = np.zeros(most, np.int64), np.zeros(most), np.zeros(most, np.int64)
    steps, trail = np.zeros(4 * most, np.int64), np.zeros(len(flow) + 1, np.int64)
    depth_of, unused = np.full(len(head), -1), np.arange(len(head))
    paths = count = 0
    for trip in range(len(served)):
        left, noise, depth = served[trip], _NOISE * served[trip], 0
        while left > noise:
            node = tail[trail[depth - 1]] if depth else ends[1, trip]
            first = onward[trail[depth - 1]] if depth else outset[trip]
            entry = unused[first] if head[first] == node else first
            while head[entry] == node and flow[entry] <= noise:
                entry = unused[first] = entry + 1
            is_path = node == ends[0, trip]
            if not is_path and head[entry] != node:  # Only noise has led here.
                if not depth:
                    break
                depth -= 1
                flow[trail[depth]], depth_of[trail[depth]] = 0.0, -1
                continue
            if not is_path and depth_of[entry] < 0:
                trail[depth], depth_of[entry], depth = entry, depth, depth + 1
                continue
            begin, least = (0, left) if is_path else (depth_of[entry], np.inf)
            for place in range(begin, depth):
                least = min(least, flow[trail[place]])
            if count + depth > len(steps):
                steps = np.concatenate((steps, np.zeros(len(steps) + depth, np.int64)))
            for place in range(depth - 1, begin - 1, -1):
                flow[trail[place]] -= least
                depth_of[trail[place]], steps[count] = -1, trail[place]
                count += is_path
            if is_path:
                owner[paths], taken[paths], sizes[paths] = trip, least, depth
                paths, left = paths + 1, left - least
            depth = begin
    return owner[:paths], taken[:paths], sizes[:paths], steps[:count]
