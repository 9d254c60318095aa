"""The routing LP: least-cost multicommodity flow, by primal simplex with generated paths.

An arc is steered by a surcharge on each unit of its flow, and closed by an infinite one. Since
only costs change, the last basis stays feasible and every solve is a warm start.

No arc costs the LP more than a penalty, which is what a closed one costs. The tolerance goes with
the penalty, so that is set by the ordinary arcs, and raised only for a flow that needs dearer ones.
The LP's cost proves nothing: bounds come from `dual_bound.py`.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import new_stream
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.network import Network, cost_row, network_of
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.shortest_paths import Tree, admit_arcs, grow_tree, new_tree, trace_path
from cnd.engines.core.trips import trip_costs
from cnd.engines.routing.flows import clean_flow
from cnd.engines.routing.path_basis import (
    AGE,
    SIZE,
    WORK,
    Basis,
    basic_slots,
    compute_duals,
    entering_slot,
    new_basis,
    priced_cost,
    refactor,
)
from cnd.engines.routing.pivoting import (
    PATH,
    Direction,
    find_direction,
    is_doubtful,
    new_direction,
    pivot,
    ratio_test,
)
from cnd.problem.arrays import Flags, Floats
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

# The work after which one solve gives up, should rounding errors keep it from ending: at least,
# and for the square of the commodities and arcs.
_LEAST_WORK, _WORK_A_SQUARE = 1_000_000, 200
# The penalty is this many times the cost of a path that is all dearest arcs. Here an arc counts for
# no more than so many average trips.
_PENALTY_FACTOR, _ORDINARY_TRIPS = 50, 100
_ESCALATION = 1e3
_UNSERVED = 20  # Penalties, for a unit of demand.
_TOLERANCE = 1e-11  # Of the penalty.
# A load is empty below this share of the smallest demand or capacity, or if it could be noise.
_EMPTY = 1e-8
# Pivots let loads drift by up to this share of the total demand.
_DRIFT = 1e-13
# Positions in `Simplex.present`.
_PENALTY, _LEAST_SAVING, _LAST_WORK = range(3)


class Simplex(NamedTuple):
    network: Network
    basis: Basis
    direction: Direction
    tree: Tree
    surcharge: Floats
    length: Floats  # Scratch: the surcharge and dual prices by arc.
    is_priced: Flags  # By group. The others get no new paths, which gives a quick, partial solve.
    penalty: float  # The usual one, for a unit of flow on a closed arc.
    most_penalty: float  # One that is well above the dearest arcs too.
    present: Floats
    empty: float  # The load below which an arc counts as unused.
    is_delicate: bool  # Whether drift could pass for flow.


def new_simplex(instance: Instance, rng: np.random.Generator) -> Simplex:
    network, basis = network_of(instance), new_basis(instance)
    penalty, most_penalty = _penalties(instance, network)
    total, smallest = instance.demand.sum(), min(instance.demand.min(), basis.limit.min())
    empty = float(max(_EMPTY * smallest, 4 * EPSILON * instance.commodity_count * total))
    return Simplex(
        network,
        basis,
        new_direction(basis, new_stream(rng)),
        new_tree(network),
        np.zeros(instance.arc_count),
        np.zeros(instance.arc_count),
        np.ones(len(network.group_start) - 1, np.bool_),
        penalty,
        most_penalty,
        np.array([penalty, _TOLERANCE * penalty, np.inf]),
        empty,
        bool(empty < _DRIFT * total),
    )


def _penalties(instance: Instance, network: Network) -> tuple[float, float]:
    slope = instance.fixed_cost / np.minimum(instance.capacity, instance.demand.mean())
    dearest = instance.unit_cost.max() + slope.max() or 1.0
    trips = trip_costs(network, slope)
    trip = np.average(np.where(trips < np.inf, trips, 0), weights=instance.demand)
    costs = np.append(instance.unit_cost, slope)
    ordinary = _ORDINARY_TRIPS * (trip or costs[costs > 0].min(initial=dearest))
    factor = _PENALTY_FACTOR * instance.node_count
    return float(factor * min(dearest, ordinary)), float(factor * dearest)


def route_design(simplex: Simplex, is_open: Flags) -> float:
    """Route over the open arcs. Return the cost of the arcs used and their flow, or infinity."""
    simplex.surcharge[:] = np.where(is_open, 0.0, np.inf)
    optimise(simplex)
    return true_cost(simplex) if respects_closures(simplex) else np.inf


def limit_work(simplex: Simplex, work: float) -> None:
    """After this much more work, solves end where they are. The flow stays within capacities."""
    simplex.present[_LAST_WORK] = simplex.basis.counts[WORK] + work


def used_arcs(simplex: Simplex) -> Flags:
    return simplex.basis.load[: len(simplex.surcharge)] > simplex.empty


def solution_of(instance: Instance, simplex: Simplex) -> Solution:
    return clean_flow(instance, simplex.basis, simplex.empty)


@kernel
def optimise(simplex: Simplex) -> None:
    """Reach the optimum under the present surcharges."""
    penalty = simplex.penalty
    while True:
        optimise_at(simplex, penalty, _TOLERANCE * penalty)
        if simplex.is_delicate:
            refactor(simplex.basis)
        if penalty >= simplex.most_penalty or not pays_penalty(simplex):
            return
        penalty = min(_ESCALATION * penalty, simplex.most_penalty)


@kernel
def optimise_at(simplex: Simplex, penalty: float, tolerance: float) -> None:
    simplex.present[_PENALTY], simplex.present[_LEAST_SAVING] = penalty, tolerance
    basis, groups = simplex.basis, len(simplex.network.group_start) - 1
    reprice(simplex)
    admit_arcs(simplex.network, simplex.tree, simplex.surcharge)
    release_rows(simplex)
    _update_lengths(simplex)
    size = len(basis.demand) + len(basis.load)
    group, quiet = 0, 0
    give_up = basis.counts[WORK] + _LEAST_WORK + _WORK_A_SQUARE * size**2
    while quiet < groups and basis.counts[WORK] < min(give_up, simplex.present[_LAST_WORK]):
        if simplex.is_priced[group] and _improve_group(simplex, group):
            quiet = 0
            release_rows(simplex)
            _update_lengths(simplex)
        else:
            quiet, group = quiet + 1, (group + 1) % groups


@kernel
def pays_penalty(simplex: Simplex) -> bool:
    """Whether any flow is unserved, or on an arc whose cost the penalty has cut short."""
    basis = simplex.basis
    for slot in range(basic_slots(basis)):
        noise = min(simplex.empty, basis.demand[basis.path_owner[slot]] / 2)
        if basis.path_flow[slot] > noise and basis.path_cost[slot] >= simplex.present[_PENALTY]:
            return True
    return False


@kernel
def reprice(simplex: Simplex) -> None:
    basis = simplex.basis
    for slot in range(basic_slots(basis)):
        basis.path_cost[slot] = path_cost(simplex, slot)
    compute_duals(basis)
    basis.counts[WORK] += 4 * basic_slots(basis) + 2 * len(simplex.surcharge)


@kernel
def true_cost(simplex: Simplex) -> float:
    """The objective of the present flow, surcharges aside; infinite if demand is unserved."""
    network, basis = simplex.network, simplex.basis
    cost, arcs = 0.0, len(network.tail)
    for arc in range(arcs):
        if basis.load[arc] > simplex.empty:
            cost += network.fixed_cost[arc]
    for slot in range(basic_slots(basis)):
        if basis.path_size[slot] == 0 and basis.path_flow[slot] > simplex.empty:
            return np.inf
        costs = cost_row(network, basis.path_owner[slot])
        for step in range(basis.path_size[slot]):
            arc = basis.path_rows[slot, step]
            if arc < arcs:
                cost += basis.path_flow[slot] * network.unit_cost[costs, arc]
    return cost


@kernel
def respects_closures(simplex: Simplex) -> bool:
    for arc in range(len(simplex.surcharge)):
        if simplex.surcharge[arc] == np.inf and simplex.basis.load[arc] > simplex.empty:
            return False
    return True


@inline_kernel
def load_entering_path(simplex: Simplex, commodity: int) -> None:
    """Put the tree's path for the commodity into the entering slot."""
    network, basis = simplex.network, simplex.basis
    slot = entering_slot(basis)
    rows = basis.path_rows[slot]
    size = trace_path(network, simplex.tree, network.destination[commodity], rows)
    for step in range(size if len(basis.own_row) else 0):
        if basis.own_row[commodity, rows[step]] >= 0:
            rows[size] = basis.own_row[commodity, rows[step]]
            size += 1
    basis.path_size[slot], basis.path_owner[slot] = size, commodity
    basis.path_cost[slot] = path_cost(simplex, slot)


@inline_kernel
def path_cost(simplex: Simplex, slot: int) -> float:
    basis, penalty = simplex.basis, simplex.present[_PENALTY]
    if basis.path_size[slot] == 0:
        return _UNSERVED * penalty
    cost, costs = 0.0, cost_row(simplex.network, basis.path_owner[slot])
    for step in range(basis.path_size[slot]):
        arc = basis.path_rows[slot, step]
        if arc < len(simplex.surcharge):
            cost += min(simplex.network.unit_cost[costs, arc] + simplex.surcharge[arc], penalty)
    return cost


@inline_kernel
def _tolerance(simplex: Simplex) -> float:
    return simplex.present[_LEAST_SAVING]


@inline_kernel
def enter(simplex: Simplex, entering: int, price: float) -> None:
    find_direction(simplex.basis, simplex.direction, entering)
    step, leaving = ratio_test(simplex.basis, simplex.direction)
    if simplex.basis.counts[AGE] and is_doubtful(simplex.direction, leaving):
        refactor(simplex.basis)  # The caller prices again, and may find the same pivot real.
    else:
        pivot(simplex.basis, simplex.direction, entering, price, step, leaving)


@kernel
def release_rows(simplex: Simplex) -> None:
    """Pivot in the slacks of rows with negative prices, so that Dijkstra's algorithm applies."""
    basis = simplex.basis
    for _ in range(100 * len(basis.load)):
        entering, price = -1, -_tolerance(simplex)
        for row in basis.tight_row[: basis.counts[SIZE]]:
            if basis.dual[row] < price:
                entering, price = row, basis.dual[row]
        if entering < 0 or basis.counts[WORK] >= simplex.present[_LAST_WORK]:
            return
        enter(simplex, entering, price)


@inline_kernel
def _update_lengths(simplex: Simplex) -> None:
    for arc in range(len(simplex.length)):
        simplex.length[arc] = simplex.surcharge[arc] + simplex.basis.dual[arc]


@kernel
def _improve_group(simplex: Simplex, group: int) -> bool:
    """Price one group's commodities, and pivot in each path that still pays when its turn comes."""
    network, basis, tree = simplex.network, simplex.basis, simplex.tree
    members = network.group_member[network.group_start[group] : network.group_start[group + 1]]
    first, horizon = members[0], 0.0
    for commodity in members:
        horizon = max(horizon, priced_cost(basis, commodity) - _tolerance(simplex))
    if len(basis.own_row):
        _update_lengths(simplex)
        for arc in range(len(simplex.length)):
            if basis.own_row[first, arc] >= 0:
                simplex.length[arc] += basis.dual[basis.own_row[first, arc]]
    target = network.destination[first] if len(members) == 1 else -1
    costs = network.unit_cost[cost_row(network, first)]
    scanned = grow_tree(tree, costs, simplex.length, network.origin[first], target, horizon)
    basis.counts[WORK] += scanned + 6 * len(members)
    improved = False
    for commodity in members:
        present = priced_cost(basis, commodity)
        distance = tree.distance[network.destination[commodity]]
        if distance < min(horizon, present - _tolerance(simplex)):
            load_entering_path(simplex, commodity)
            price = priced_cost(basis, entering_slot(basis)) - present
            if price < -_tolerance(simplex):
                enter(simplex, PATH, price)
                improved = True
    return improved
