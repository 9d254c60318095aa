"""The annealing itself: many moves are screened by distances, and few reach the routing LP.

With the LP's present prices p on the capacities, any design costs at least

    the sum over its arcs of (f - p u), plus the demands' distances under c + p,

and the present design costs just that. A move that fails by this estimate is surely rejected. Where
the estimate has proved right, several moves are made before the LP checks them together.
"""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.exchange.distances import (
    ROW_VISITS,
    Distances,
    add_way,
    change_since_kept,
    keep,
    measure_all,
    new_distances,
    remove_way,
    undo,
)
from cnd.algorithms.lns.exchange.moves import Move, draw_move, new_move
from cnd.algorithms.lns.exchange.rerouting import rent, reroute, take_prices
from cnd.algorithms.lns.exchange.stars import Stars, flip_arc, flip_way, new_stars
from cnd.engines.core.draws import uniform
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.vectors import LANES
from cnd.engines.routing.path_basis import WORK, Basis, basic_slots, copy_basis, new_basis
from cnd.engines.routing.simplex import Simplex, true_cost
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

# The moves between two checks by the LP: factors after one that agrees or not, and the most.
_LONGER, _SHORTER, _LONGEST_BATCH = 1.2, 0.7, 64.0
# In the routing LP's units of work: for drawing a move, and in eighths for a row and for a vector.
_DRAW_WORK, _ROW_WORK, _VECTOR_WORK = 50, 10, 2


class Walk(NamedTuple):
    stars: Stars
    table: Distances
    move: Move
    accepted: Basis
    rent: Floats  # By arc.
    batch: Floats


def new_walk(instance: Instance, simplex: Simplex) -> Walk:
    """For the simplex's present flow, which must serve all demand."""
    network, loads = simplex.network, simplex.basis.load
    usual_load = np.minimum(np.median(loads[loads > simplex.empty]), instance.capacity)
    appeal = -instance.unit_cost - instance.fixed_cost / usual_load
    return Walk(
        new_stars(network),
        new_distances(network, true_cost(simplex) / instance.demand.sum()),
        new_move(network, appeal, simplex.direction.stream),
        new_basis(instance),
        np.zeros(instance.arc_count),
        np.ones(1),
    )


@kernel
def wander(simplex: Simplex, walk: Walk, temperature: float, work: int) -> None:
    """From the simplex's flow, until `work` is spent."""
    basis, table = simplex.basis, walk.table
    cost, stop = true_cost(simplex), basis.counts[WORK] + work
    row_work = _ROW_WORK + _VECTOR_WORK * table.distance.shape[1] // LANES
    copy_basis(basis, walk.accepted)
    _adopt_flow(simplex, walk)
    while basis.counts[WORK] < stop:
        estimate, leeway, made = cost, 0.0, 0
        while made < int(walk.batch[0]) and basis.counts[WORK] < stop:
            allowance = -temperature * np.log(1 - uniform(walk.move.stream))
            change = _try_move(walk, allowance)
            if change < allowance:
                estimate, leeway, made = estimate + change, allowance - change, made + 1
            basis.counts[WORK] += _DRAW_WORK + table.counts[ROW_VISITS] * row_work // 8
            table.counts[ROW_VISITS] = 0
        new_cost = reroute(simplex, walk.stars, table, estimate + leeway) if made else cost
        if new_cost <= estimate + leeway:
            cost, walk.batch[0] = new_cost, min(walk.batch[0] * _LONGER, _LONGEST_BATCH)
            copy_basis(basis, walk.accepted)
        else:
            walk.batch[0] = max(walk.batch[0] * _SHORTER, 1.0)
            copy_basis(walk.accepted, basis)
        _adopt_flow(simplex, walk)


@kernel
def _adopt_flow(simplex: Simplex, walk: Walk) -> None:
    """Take the arcs that the simplex uses as the design, and its prices."""
    is_stale = take_prices(simplex, walk.table)
    for arc, fixed_cost in enumerate(simplex.network.fixed_cost):
        walk.rent[arc] = rent(simplex, arc)
        if walk.stars.is_open[arc] != (simplex.basis.load[arc] > simplex.empty or fixed_cost == 0):
            flip_arc(walk.stars, arc)
            is_stale = True
    simplex.basis.counts[WORK] += 4 * basic_slots(simplex.basis) + len(walk.rent)
    if is_stale:
        measure_all(walk.table, walk.stars)


@inline_kernel
def _try_move(walk: Walk, allowance: float) -> float:
    """Draw a move and return its estimated change. It is made if that is below the allowance."""
    stars, table, move = walk.stars, walk.table, walk.move
    if not draw_move(move, stars, table):
        return np.inf
    arcs, rents, opened = move.arcs[: move.size[0]], 0.0, 0
    for index, arc in enumerate(arcs):  # Those that open come first, so that no demand is cut off.
        rents += -walk.rent[arc] if stars.is_open[arc] else walk.rent[arc]
        if not stars.is_open[arc]:
            arcs[index], arcs[opened], opened = arcs[opened], arc, opened + 1
    change, done = rents, 0
    while done < len(arcs) and (done < opened or change < allowance):
        arc, done = arcs[done], done + 1
        stars.is_open[arc] = done <= opened
        for way in range(2 * arc, 2 * arc + 1 + stars.is_two_way[arc]):
            flip_way(stars, way, done <= opened)
            if done <= opened:
                change += add_way(table, stars, way)
            else:
                remove_way(table, stars, way)
        if done > opened:
            change = rents + change_since_kept(table)
    if change < allowance:
        keep(table)
    else:
        undo(table)
        for arc in arcs[:done]:
            flip_arc(stars, arc)
    return change
