"""The flow columns of a model.

A column carries one group of trips along an arc. A trip whose paths have limits is a group by
itself, and has a column for each path within them. If those are too many it stays in its group,
which relaxes the limits.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import allocating_kernel
from cnd.engines.core.path_search import Limits, limits_of
from cnd.engines.core.shortest_paths import Tree, tree_on
from cnd.normal_form.columns import classes, starts, sums
from cnd.normal_form.form import Form
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

# A trip lists so many paths at most, and so many more for each arc of the network.
_PATHS, _PATHS_AN_ARC = 100, 3
_FAILURES = 8  # No more are listed once so many trips have had too many.
_STEPS_A_PATH = 50  # The search for them gives up after so many steps for each.


class TooLarge(Exception):
    """The model would have more columns than were allowed."""


@dataclass(frozen=True)
class FormScope:
    """A part of a form. None is all."""

    trips: Integers | None = None
    arcs: Flags | None = None  # Those that the trips may use.
    cases: Integers | None = None  # The positions in a `Routing` whose flows are modelled.
    most_columns: float = np.inf


class FlowColumns(NamedTuple):
    trips: Integers  # Those that are modelled.
    trip_group: Integers
    leader: Integers  # By group: one of its trips.
    demand: Floats  # By group.
    # By column: its group, as the paths' trip; the most that it carries, as their amount; its case.
    paths: Paths
    case: Integers
    is_listed: Flags  # By group: its columns are whole paths.


def flow_columns(form: Form, scope: FormScope, is_whole: bool) -> FlowColumns:
    chosen = np.arange(len(form.trips)) if scope.trips is None else scope.trips
    cases = np.arange(1 + len(form.failures)) if scope.cases is None else scope.cases
    usable = np.arange(len(form.arcs)) if scope.arcs is None else np.flatnonzero(scope.arcs)
    star = tree_on(form.node_count, form.arcs.head[usable], form.arcs.tail[usable])
    star, trips = star._replace(out_arc=usable[star.out_arc]), form.trips.take(chosen)
    room = min(scope.most_columns / len(cases), 2.0**40) if len(cases) else 0.0
    listed, has_list = _listed_paths(form, star, chosen, room)
    # A trip that takes one path is a group too, so that its forcing rows are strong.
    is_alone = has_list | (is_whole & (trips.grain == trips.demand))
    first, group = classes(form.groups.of_trip[chosen], np.where(is_alone, chosen, -1))
    leader, demand, is_listed = chosen[first], sums(group, trips.demand, 0), has_list[first]
    listed = listed.renumbered(group)
    by_group = np.argsort(group, kind="stable")
    sinks = starts(np.bincount(group)), trips.destination[by_group], trips.demand[by_group]
    least = form.trips.grain[leader] * (1 - FIT)
    owner, arcs, most = _usable_arcs(
        star,
        (np.array(form.unit_cost, order="C"), form.most_flow),
        (np.flatnonzero(~is_listed & (len(cases) > 0)), form.trips.origin[leader]),
        (form.trips.kind[leader], least, demand),
        sinks,
        int(room) - len(listed),
    )
    if len(owner) + len(listed) > room:
        raise TooLarge
    once = Paths.joined([listed, Paths(owner, most, np.arange(len(arcs) + 1), arcs)])
    parts = [once.take(once.totals(_is_down(form, case)) == 0) for case in cases.tolist()]
    case = np.repeat(cases, [len(part) for part in parts])
    return FlowColumns(chosen, group, leader, demand, Paths.joined(parts), case, is_listed)


def _is_down(form: Form, case: int) -> Flags:
    return np.isin(form.arc_asset, form.down(case))


def _listed_paths(form: Form, star: Tree, chosen: Integers, room: float) -> tuple[Paths, Flags]:
    """The paths' trips are positions in `chosen`. Half of the room is left for other columns."""
    trips, parts, is_listed = form.trips, [], np.zeros(len(chosen), np.bool_)
    limits, most, failures = limits_of(form), _PATHS + _PATHS_AN_ARC * len(star.out_arc), 0
    for place in np.flatnonzero(form.is_limited[chosen] & (room > 0)).tolist():
        trip = chosen[place]
        is_usable = form.unit_cost[trips.kind[trip]] < np.inf
        ends = trip, trips.origin[trip], trips.destination[trip]
        sizes, arcs, is_listed[place] = _paths_within(star, limits, is_usable, ends, most)
        if is_listed[place]:
            amount, room = np.full(len(sizes), trips.demand[trip]), room - 2 * len(sizes)
            parts.append(Paths(np.full(len(sizes), place), amount, starts(sizes), arcs))
        failures += not is_listed[place]
        if room < 0 or failures == _FAILURES:
            break
    paths = Paths.joined(parts)
    narrowest = np.full(len(paths), np.inf)
    np.minimum.at(narrowest, paths.path_of_step, form.most_flow[paths.arcs])
    paths = replace(paths, amount=np.minimum(paths.amount, narrowest))
    return paths.take(paths.amount >= trips.grain[chosen[paths.trip]] * (1 - FIT)), is_listed


@allocating_kernel
def _paths_within(
    star: Tree, limits: Limits, is_usable: Flags, ends: tuple[int, int, int], most: int
) -> tuple[Integers, Integers, bool]:
    """Depth first from the destination: the paths' sizes, their arcs, and whether those are all."""
    (trip, origin, destination), nodes = ends, len(star.distance)
    node, place = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1, np.int64)
    used, is_on = np.zeros((nodes + 1, 2)), np.zeros(nodes, np.bool_)
    sizes, arcs, least = [0][:0], [0][:0], limits.least[limits.source[trip]]
    node[0], place[0], is_on[destination], depth = destination, star.first_out[destination], True, 0
    for _ in range(_STEPS_A_PATH * most + 2):
        if depth < 0 or len(sizes) > most:
            break
        if place[depth] == star.first_out[node[depth] + 1]:
            is_on[node[depth]], depth = False, depth - 1
            continue
        arc, tail = star.out_arc[place[depth]], star.out_head[place[depth]]
        place[depth] += 1
        goes_on = is_usable[arc] and not is_on[tail]
        for resource in range(2):
            used[depth + 1, resource] = used[depth, resource] + limits.use[arc, resource]
            to_go = least[tail, resource]
            goes_on &= to_go < np.inf
            goes_on &= used[depth + 1, resource] + to_go <= limits.most[trip, resource]
        if goes_on and tail == origin:
            sizes.append(depth + 1)
            for step in range(depth, -1, -1):
                arcs.append(star.out_arc[place[step] - 1])
        elif goes_on:
            depth += 1
            node[depth], place[depth], is_on[tail] = tail, star.first_out[tail], True
    return np.array(sizes), np.array(arcs), depth < 0


@allocating_kernel
def _usable_arcs(
    star: Tree,
    by_arc: tuple[Floats, Floats],
    whose: tuple[Integers, Integers],
    by_group: tuple[Integers, Floats, Floats],
    sinks: tuple[Integers, Integers, Floats],
    room: int,
) -> tuple[Integers, Integers, Floats]:
    """For each group, the arcs that lead to a sink, and the most that it can put on them."""
    (unit_cost, most_flow), (groups, origin), (kind, least, demand) = by_arc, whose, by_group
    (first_sink, sink, need), nodes = sinks, len(star.distance)
    seen_by, queue, onward = np.full(nodes, -1), np.zeros(nodes, np.int64), np.zeros(nodes)
    owners, arcs, heads, mosts = [0][:0], [0][:0], [0][:0], [0.0][:0]
    for group in groups:
        count, done, before = 0, 0, len(arcs)
        for place in range(first_sink[group], first_sink[group + 1]):
            if seen_by[sink[place]] != group:
                seen_by[sink[place]], onward[sink[place]] = group, 0.0
                queue[count], count = sink[place], count + 1
            onward[sink[place]] += need[place]
        while done < count:
            node, done = queue[done], done + 1
            for place in range(star.first_out[node], star.first_out[node + 1]):
                arc, tail = star.out_arc[place], star.out_head[place]
                is_open = unit_cost[kind[group], arc] < np.inf and most_flow[arc] >= least[group]
                if is_open and node != origin[group] and most_flow[arc] > 0:
                    owners.append(group)
                    arcs.append(arc)
                    heads.append(node)
                    if seen_by[tail] != group:
                        seen_by[tail], queue[count], count = group, tail, count + 1
                    onward[tail] = demand[group]
        for place in range(before, len(arcs)):
            mosts.append(min(most_flow[arcs[place]], onward[heads[place]]))
        if len(arcs) > room:
            break
    return np.array(owners), np.array(arcs), np.array(mosts)
