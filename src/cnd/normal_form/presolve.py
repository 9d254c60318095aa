"""Making a form smaller and tighter, with the same optimum.

Each reduction returns a `Step`, or None if it finds nothing to do.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from cnd.normal_form.assets import Assets
from cnd.normal_form.columns import classes, spans, starts, sums
from cnd.normal_form.form import NO_LINK, Form
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Flags, Integers
from cnd.problem.fit import fits
from cnd.problem.problem import Options, Purchase

Undo = Callable[[Paths], Paths]

# Leaves are cut off so many times, as each round may lay bare new ones.
_LEAF_ROUNDS = 3


class Step(NamedTuple):
    name: str  # By which `audit/reductions` picks its check.
    form: Form
    undo: Undo  # It turns the paths of this form into those of the one before.
    certificate: dict[str, Integers]  # What that check needs besides the two forms.


def presolve_steps(form: Form) -> Iterator[Step]:
    leaves = (cut_leaves, drop_dead_arcs) * _LEAF_ROUNDS
    for reduction in (
        drop_dead_arcs,
        *leaves,
        split_at_leaves,
        merge_trips,
        orient,
        install_free_sizes,
    ):
        if len(form.trips) and (step := reduction(form)):
            form = step.form
            yield step


def presolved(form: Form) -> tuple[Form, Undo]:
    undoings: list[Undo] = []
    for step in presolve_steps(form):
        form = step.form
        undoings.append(step.undo)

    def undo(paths: Paths) -> Paths:
        for one in reversed(undoings):
            paths = one(paths)
        return paths

    return form, undo


def drop_dead_arcs(form: Form) -> Step | None:
    """Those without capacity, loops, and those on no way from an origin to a destination."""
    arcs, trips = form.arcs, form.trips
    is_live = (form.assets.most[form.arc_asset] > 0) & (arcs.tail != arcs.head)
    is_live &= np.isfinite(form.unit_cost).any(axis=0)
    tail, head = arcs.tail[is_live], arcs.head[is_live]
    is_live &= reached(form.node_count, tail, head, trips.origin)[arcs.tail]
    is_live &= reached(form.node_count, head, tail, trips.destination)[arcs.head]
    # An asset that pays for imbalance keeps both its rows.
    is_paired = form.assets.terms.imbalance_cost[form.arc_asset] > 0
    is_live |= is_paired & np.isin(form.arc_asset, form.arc_asset[is_live & is_paired])
    if is_live.all():
        return None
    kept = np.flatnonzero(is_live)
    smaller, certificate = form.with_arcs(kept), {"kept_arcs": kept}
    return Step("dead arcs", smaller, lambda paths: paths.renumbered(arcs=kept), certificate)


def reached(nodes: int, tail: Integers, head: Integers, roots: Integers) -> Flags:
    roots = np.unique(roots)
    ends = np.append(tail, np.full(len(roots), nodes)), np.append(head, roots)
    graph = sparse.csr_array((np.ones(len(ends[0]), np.bool_), ends), (nodes + 1, nodes + 1))
    is_reached = np.zeros(nodes + 1, np.bool_)
    is_reached[breadth_first_order(graph, nodes, return_predecessors=False)] = True
    return is_reached


def cut_leaves(form: Form) -> Step | None:
    """A node with one neighbour hands its trips to that, and what its arcs cost is a constant."""
    if form.failures or form.flow_limit is not None or form.is_limited.any():
        return None
    arcs, trips = form.arcs, form.trips
    way_out, way_in = _leaf_arcs(form)
    first, last = way_out[trips.origin], way_in[trips.destination]
    if (first < 0).all() and (last < 0).all():
        return None
    every = np.arange(len(trips))
    before, after = (
        Paths(every, trips.demand, starts((one >= 0).astype(np.int64)), one[one >= 0])
        for one in (first, last)
    )
    forced = before.followed_by(after).take((first >= 0) | (last >= 0))
    is_cut = np.zeros(len(form.assets), np.bool_)
    is_cut[form.arc_asset[forced.arcs]] = True
    cut, loads = form.assets.take(np.flatnonzero(is_cut)), form.loads((forced,))[is_cut]
    # Dropping their arcs adds what they cost with no load.
    cost = cut.cost_of(loads) - math.fsum(cut.least_costs) + form.routing_cost(forced)
    if not cost < np.inf:  # The problem is infeasible, which is explained elsewhere.
        return None
    mixes = np.flatnonzero((cut.terms.purchase == Purchase.MODULES) & (cut.option_count > 1))
    if not all(cut.step_cost(one).is_exact_at(float(loads[one])) for one in mixes.tolist()):
        return None
    origin = np.where(first >= 0, arcs.head[first], trips.origin)
    destination = np.where(last >= 0, arcs.tail[last], trips.destination)
    going, kept = np.flatnonzero(origin != destination), np.flatnonzero(~is_cut[form.arc_asset])
    trips = replace(trips, origin=origin, destination=destination).take(going)
    arrived = Paths.unserved(every, form.trips.demand).take(origin == destination)

    def undo(paths: Paths) -> Paths:
        paths = Paths.joined([paths.renumbered(going, kept), arrived])
        whole = before.take(paths.trip).followed_by(paths).followed_by(after.take(paths.trip))
        return replace(whole, amount=paths.amount)

    smaller = replace(form, trips=trips, constant=form.constant + cost).with_arcs(kept)
    leaves = np.flatnonzero((way_out >= 0) | (way_in >= 0))
    certificate = {"leaves": leaves, "kept_arcs": kept, "kept_trips": going}
    return Step("cut leaves", smaller, undo, certificate)


def _leaf_arcs(form: Form) -> tuple[Integers, Integers]:
    """By node: the arc by which a leaf is left, and that by which it is entered; or -1."""
    arcs, trips, nodes = form.arcs, form.trips, form.node_count
    ways = np.full((2, nodes), -1)
    ways[0, arcs.tail], ways[1, arcs.head] = np.arange(len(arcs)), np.arange(len(arcs))
    if not len(arcs):
        return ways[0], ways[1]
    outs, ins = np.bincount(arcs.tail, minlength=nodes), np.bincount(arcs.head, minlength=nodes)
    is_leaf = (outs <= 1) & (ins <= 1) & (outs + ins > 0)
    is_leaf &= (outs + ins == 1) | (arcs.head[ways[0]] == arcs.tail[ways[1]])
    # Each of its trips must be served, and have an arc to take.
    is_optional = trips.price < np.inf
    is_leaf[trips.origin[is_optional | (outs[trips.origin] == 0)]] = False
    is_leaf[trips.destination[is_optional | (ins[trips.destination] == 0)]] = False
    # Its assets must serve no other arcs, and its neighbour must be no leaf.
    is_own = is_leaf[arcs.tail] ^ is_leaf[arcs.head]
    leaf = np.where(is_own, np.where(is_leaf[arcs.tail], arcs.tail, arcs.head), -1)
    owner = np.full(len(form.assets), -1)
    owner[form.arc_asset] = leaf
    is_foreign = ~is_own | np.isin(form.arc_asset, form.arc_asset[owner[form.arc_asset] != leaf])
    is_leaf[arcs.tail[is_foreign]] = is_leaf[arcs.head[is_foreign]] = False
    return np.where(is_leaf, ways[0], -1), np.where(is_leaf, ways[1], -1)


def split_at_leaves(form: Form) -> Step | None:
    """A leaf with parallel links still has a choice, but its trips can end at its neighbour.

    Each becomes up to three trips, one after the other, of which many can then be merged.
    """
    arcs, trips, nodes = form.arcs, form.trips, form.node_count
    is_plain = form.splits_freely and form.flow_limit is None and not form.is_limited.any()
    if not (is_plain and form.is_network and (trips.price == np.inf).all()) or form.is_one_product:
        return None
    ends, others = np.append(arcs.tail, arcs.head), np.append(arcs.head, arcs.tail)
    neighbour = np.arange(nodes)
    neighbour[ends] = others
    is_leaf = np.bincount(ends, neighbour[ends] != others, nodes) == 0
    neighbour = np.where(is_leaf & ~is_leaf[neighbour], neighbour, np.arange(nodes))
    stops = trips.origin, neighbour[trips.origin], neighbour[trips.destination], trips.destination
    origin, destination = np.concatenate(stops[:-1]), np.concatenate(stops[1:])
    legs = np.flatnonzero(origin != destination)
    if len(legs) == len(trips):
        return None
    stage, whole = np.divmod(legs, len(trips))

    def undo(paths: Paths) -> Paths:
        """Each path so far goes on along each path of its next leg, in proportion."""
        joined = Paths.unserved(np.arange(len(trips)), trips.demand)
        for number in range(len(stops) - 1):
            own = paths.take(stage[paths.trip] == number).renumbered(whole)
            idle = np.setdiff1d(np.arange(len(trips)), own.trip)
            own = Paths.joined([own, Paths.unserved(idle, trips.demand[idle])])
            own, first = own.take(np.argsort(own.trip)), starts(np.bincount(own.trip))
            onward = own.take(spans(first, joined.trip))
            joined = joined.take(np.repeat(np.arange(len(joined)), np.diff(first)[joined.trip]))
            amount = joined.amount * (onward.amount / trips.demand[onward.trip])
            joined = replace(joined.followed_by(onward), amount=amount)
        return joined

    parts = replace(trips.take(whole), origin=origin[legs], destination=destination[legs])
    return Step("split trips", replace(form, trips=parts), undo, {"whole_trip": whole})


def merge_trips(form: Form) -> Step | None:
    """Those that nothing tells apart. If every link is shared, so are a trip and its reverse."""
    if not form.splits_freely:
        return None
    trips, opposite = form.trips, None if form.is_one_product else _opposite_arcs(form)
    is_turned = (trips.origin > trips.destination) & (opposite is not None)
    ends = np.where(is_turned, [trips.destination, trips.origin], [trips.origin, trips.destination])
    terms = trips.scenario, trips.kind, trips.weight, trips.price, trips.max_time, trips.max_hops
    first, merged = classes(*ends, *terms)
    if len(first) == len(trips):
        return None
    demand = sums(merged, trips.demand, 0)
    members, first_member = np.argsort(merged, kind="stable"), starts(np.bincount(merged))

    def undo(paths: Paths) -> Paths:
        member = members[spans(first_member, paths.trip)]
        copies = paths.take(np.repeat(np.arange(len(paths)), np.diff(first_member)[paths.trip]))
        amount, arcs = trips.demand[member] * (copies.amount / demand[copies.trip]), copies.arcs
        if opposite is not None:
            path = copies.path_of_step
            mirror = copies.first[path] + copies.first[path + 1] - 1 - np.arange(len(arcs))
            arcs = np.where(is_turned[member][path], opposite[arcs[mirror]], arcs)
        return Paths(member, amount, copies.first, arcs)

    whole = replace(trips, origin=ends[0], destination=ends[1]).take(first)
    smaller = replace(form, trips=replace(whole, demand=demand))
    return Step("merged trips", smaller, undo, {"merged_trip": merged})


def _opposite_arcs(form: Form) -> Integers | None:
    """By arc: the reverse one on the same row, if every arc has one."""
    arcs = form.arcs
    if len(arcs) != 2 * len(form.row_asset) or form.flow_limit is not None:
        return None
    one, other = np.argsort(arcs.row, kind="stable").reshape(-1, 2).T
    if ((arcs.tail[one] != arcs.head[other]) | (arcs.head[one] != arcs.tail[other])).any():
        return None
    opposite = np.empty(len(arcs), np.int64)
    opposite[one], opposite[other] = other, one
    return opposite


def orient(form: Form) -> Step | None:
    """One product never needs both directions of a link, so each may pay for the link by itself.

    That gives the directed relaxation, which is far stronger (Goemans and Myung 1993).
    """
    if not form.is_one_product:
        return None
    assets, terms, arcs = form.assets, form.assets.terms, form.arcs
    is_safe = ~terms.must_build & (assets.option_count > 0)
    if len(np.unique(form.trips.commodity)) > 1 or not form.splits_freely:
        # Opposite flows of two commodities do not cancel, so one purchase must hold them both.
        is_safe &= (assets.option_count == 1) & (terms.existing == 0)
        is_safe &= fits(form.total, assets.largest_option) & (terms.imbalance_cost == 0)
        is_safe &= terms.purchase != Purchase.ANY_AMOUNT
    is_safe &= np.bincount(form.arc_asset, minlength=len(assets)) == 2
    is_oriented = is_safe[form.arc_asset] & (arcs.link != NO_LINK)
    against = np.flatnonzero(is_oriented & (arcs.sign < 0))
    if not len(against):
        return None
    row, added = arcs.row.copy(), np.arange(len(against))
    row[against] = len(form.row_asset) + added
    # Flow in one direction is all imbalance. The trips' weights hold that of their scenario.
    unit_cost = form.unit_cost + terms.imbalance_cost[form.arc_asset] * is_oriented
    assets = Assets(replace(terms, imbalance_cost=terms.imbalance_cost * ~is_safe), assets.options)
    oriented = replace(
        form,
        arcs=replace(arcs, row=row),
        row_asset=np.append(form.row_asset, len(assets) + added),
        assets=assets.joined(assets.take(form.arc_asset[against])),
        unit_cost=unit_cost,
    )
    return Step("oriented links", oriented.with_arcs(np.arange(len(arcs))), lambda paths: paths, {})


def install_free_sizes(form: Form) -> Step | None:
    """An asset has no choice to make if its only size is free or must be built, or is needless."""
    assets, terms, options = form.assets, form.assets.terms, form.assets.options
    cost = assets.over_options(np.add, options.cost, 0.0) + terms.setup_cost
    is_settled = (assets.option_count == 1) & (terms.purchase == Purchase.ONE_SIZE)
    is_settled &= (cost == 0) | terms.must_build
    is_needless = (terms.existing >= form.total) & (assets.option_count > 0)
    if not (is_settled := is_settled | is_needless).any():
        return None
    stays = ~is_settled[options.link]
    terms = replace(
        terms,
        existing=terms.existing + assets.largest_option * (is_settled & ~is_needless),
        must_build=terms.must_build & ~is_settled,
        setup_cost=terms.setup_cost * ~is_settled,
    )
    constant = math.fsum([form.constant, *assets.least_costs[is_settled & assets.terms.must_build]])
    options = Options(options.link[stays], options.capacity[stays], options.cost[stays])
    settled = replace(form, assets=Assets(terms, options), constant=constant)
    return Step("settled sizes", settled, lambda paths: paths, {})
