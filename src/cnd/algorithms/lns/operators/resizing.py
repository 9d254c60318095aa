"""Annealing on the assets' sizes, with the elastic routing LP to cost them.

Every LP leaves a lower bound that is linear in the sizes. A pool of those rejects most moves
without an LP.
"""

from typing import NamedTuple

import numpy as np

from cnd.algorithms.lns.operators.size_moves import (
    Sizes,
    accept_move,
    buyer_numbers,
    move_cost,
    propose,
    set_sizes,
)
from cnd.engines.core.draws import uniform
from cnd.engines.core.jit import inline_kernel, kernel, vector_kernel
from cnd.engines.routing.breakpoints import step_at
from cnd.engines.routing.elastic import Elastic, set_limit, solve
from cnd.engines.routing.path_basis import WORK, Basis, basic_slots, copy_basis
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers, Singles
from cnd.problem.fit import FIT

_POOL_SIZE, _BLOCK, _NO_BOUND = 2048, 64, 1e30
# An LP is solved to within this share of the temperature.
_SLACK = 0.2
# A path must save this share of the least price of overload.
_TOLERANCE = 1e-9
# Positions in `Resizer.scalars`: the energy of the present sizes, and the best true cost.
ENERGY, BEST = range(2)


class Resizer(NamedTuple):
    sizes: Sizes
    rows: Integers  # By buyer: its one or two rows, or -1.
    buyer: Integers  # By row, or -1.
    # By buyer and bound, what a unit of size takes off it; and each bound at the present sizes.
    pool: Singles
    pool_value: Floats
    trial_value: Singles
    accepted: Basis
    was_over: Flags
    best: Basis
    scalars: Floats
    pooled: Integers  # How many bounds have been pooled in all.


def new_resizer(form: Form, sizes: Sizes, accepted: Basis, best: Basis) -> Resizer:
    buyer, rows = np.full(len(accepted.limit), -1), np.full((len(sizes.asset), 2), -1)
    buyer[: len(form.row_asset)] = buyer_numbers(form)[form.row_asset]
    bought = np.flatnonzero(buyer >= 0)
    rows[buyer[bought], form.is_second_row[bought].astype(int)] = bought
    return Resizer(
        sizes,
        rows,
        buyer,
        np.zeros((len(rows), _POOL_SIZE), np.float32),
        np.zeros(_POOL_SIZE),
        np.zeros(_BLOCK, np.float32),
        accepted,
        np.zeros(len(buyer), np.bool_),
        best,
        np.zeros(2),
        np.zeros(1, np.int64),
    )


def start_from(resizer: Resizer, loads: Floats, is_feasible: bool) -> None:
    """Begin a cooling with the sizes that hold these loads.

    Pooled bounds may be from higher prices. So they are kept only for loads that are feasible.
    """
    before = resizer.sizes.size.copy()
    set_sizes(resizer.sizes, loads)
    resizer.scalars[BEST] = np.inf
    resizer.pool_value[:] -= (resizer.sizes.size - before) @ resizer.pool
    if not is_feasible or not resizer.pooled[0]:
        resizer.pooled[0], resizer.pool[:], resizer.pool_value[:] = 0, 0, -_NO_BOUND


@kernel
def resize(elastic: Elastic, resizer: Resizer, temperature: float, work: int) -> None:
    """Move until `work` is spent, and keep the basis of the cheapest flow met."""
    basis, sizes, scalars = elastic.basis, resizer.sizes, resizer.scalars
    slack, tolerance, building = _SLACK * temperature, np.inf, 0.0
    for price in elastic.price:
        tolerance = min(tolerance, _TOLERANCE * price)
    for cost in sizes.cost:
        building += cost
    stop = basis.counts[WORK] + work
    scalars[ENERGY] = solve(elastic, np.inf, slack, tolerance) + building
    _accept_flow(elastic, resizer)
    while basis.counts[WORK] < stop:
        count = propose(sizes)
        basis.counts[WORK] += 8 + 8 * count
        new_building = building + move_cost(sizes, count)
        cutoff = scalars[ENERGY] - temperature * np.log(1 - uniform(sizes.stream)) - new_building
        if not count or _is_ruled_out(elastic, resizer, count, cutoff):
            continue
        _set_limits(elastic, resizer, count)
        value = solve(elastic, cutoff, slack, tolerance)
        _remember_bound(elastic, resizer)
        if value <= cutoff:
            building, scalars[ENERGY] = new_building, new_building + value
            _accept_sizes(resizer, count)
            _accept_flow(elastic, resizer)
        else:
            _go_back(elastic, resizer)


@vector_kernel
def _is_ruled_out(elastic: Elastic, resizer: Resizer, count: int, cutoff: float) -> bool:
    """The newest bounds are tried first, a block at a time."""
    if cutoff < 0:
        return True
    block, filled = len(resizer.trial_value), min(resizer.pooled[0], _POOL_SIZE)
    newest, trial = (resizer.pooled[0] - 1) % _POOL_SIZE // block, resizer.trial_value
    blocks = -(-filled // block)
    for turn in range(blocks):
        start = (newest - turn) % blocks * block
        values = resizer.pool_value[start : start + block]
        for index in range(block):
            trial[index] = values[index] - cutoff
        for place in range(count):
            buyer = resizer.sizes.changed[place]
            change = np.float32(resizer.sizes.new_size[place] - resizer.sizes.size[buyer])
            slope = resizer.pool[buyer, start : start + block]
            for index in range(block):
                trial[index] -= change * slope[index]
        above = 0
        for index in range(block):
            above += trial[index] > 0
        elastic.basis.counts[WORK] += 4 + count
        if above:
            return True
    return False


@inline_kernel
def _set_limits(elastic: Elastic, resizer: Resizer, count: int) -> None:
    for place in range(count):
        for row in resizer.rows[resizer.sizes.changed[place]]:
            if row >= 0:
                set_limit(elastic, row, resizer.sizes.new_size[place])


@kernel
def _remember_bound(elastic: Elastic, resizer: Resizer) -> None:
    slot, value = resizer.pooled[0] % _POOL_SIZE, elastic.trip_value[0]
    resizer.pooled[0] += 1
    resizer.pool[:, slot] = 0.0
    for row, buyer in enumerate(resizer.buyer):
        if buyer >= 0:
            resizer.pool[buyer, slot] += elastic.dual[row]
        value -= elastic.dual[row] * resizer.accepted.limit[row]
    resizer.pool_value[slot] = value


@kernel
def _accept_sizes(resizer: Resizer, count: int) -> None:
    for place in range(count):
        buyer = resizer.sizes.changed[place]
        change = resizer.sizes.new_size[place] - resizer.sizes.size[buyer]
        for slot in range(_POOL_SIZE):
            resizer.pool_value[slot] -= change * resizer.pool[buyer, slot]
    accept_move(resizer.sizes, count)


@kernel
def _accept_flow(elastic: Elastic, resizer: Resizer) -> None:
    basis = elastic.basis
    _copy(basis, elastic.is_over, resizer.accepted, resizer.was_over)
    cost = 0.0
    for slot in range(basic_slots(basis)):
        cost += basis.path_flow[slot] * basis.path_cost[slot]
    for row, buyer in enumerate(resizer.buyer):
        cost -= elastic.surcharge[row] * basis.load[row]
        if buyer < 0 and basis.load[row] > basis.limit[row] * (1 + FIT) + basis.tie:
            return
    for buyer, rows in enumerate(resizer.rows):
        load = max(basis.load[rows[0]], basis.load[rows[1]] if rows[1] >= 0 else 0.0) - basis.tie
        cost += step_at(resizer.sizes.breakpoints, resizer.sizes.asset[buyer], load).high_cost
    if cost < resizer.scalars[BEST] * (1 - FIT):
        resizer.scalars[BEST] = cost
        _copy(basis, elastic.is_over, resizer.best, resizer.was_over)


@inline_kernel
def _go_back(elastic: Elastic, resizer: Resizer) -> None:
    _copy(resizer.accepted, resizer.was_over, elastic.basis, elastic.is_over)


@kernel
def _copy(source: Basis, source_over: Flags, target: Basis, target_over: Flags) -> None:
    copy_basis(source, target)
    for row in range(len(source.limit)):
        target.limit[row], target_over[row] = source.limit[row], source_over[row]
