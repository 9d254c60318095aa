"""The strong LP as the tree holds it: its data, and a primal-dual point.

A flow is kept as a share z of its commodity's demand. Commodities run along the last axis.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.vectors import LANES, load, spread, store, vector_rows
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States, first_potentials
from cnd.engines.proof.tuning import Tuning
from cnd.problem.arrays import Flags, Floats, Integers, Singles
from cnd.problem.instance import Instance, two_way_arcs

# Positions in `Point.scalars`.
DAMPING, WORK = range(2)
MOST_CUTS = 1024

Arcs = NDArray[np.uint32]


class Model(NamedTuple):
    tail: Integers
    head: Integers
    is_two_way: Flags
    capacity: Floats  # At most the total demand.
    fixed_cost: Floats
    base_cost: Floats
    own_cost: Floats  # Added to the base cost: one row of zeros, or one row an arc.
    own_limit: Floats  # The demands in one row, or the flow bounds in one row an arc.
    origin: Integers
    destination: Integers
    demand: Floats
    # In single precision, and padded.
    weight: Singles  # The demands, in one row.
    ceiling: Singles  # `own_limit` as shares.
    supply: Singles  # 1 at a commodity's destination, and -1 at its origin.
    mean_demand: float
    mean_fixed_cost: float
    stride: float  # The primal step.


class Point(NamedTuple):
    state: States
    is_live: Flags  # The other arcs have no flow, and are left out of the iterations.
    design: Floats
    share: Singles
    potential: Singles
    capacity_dual: Floats
    multiplier: Floats  # By cut.
    pace: Floats  # By cut: the factor of its step, which falls while its multiplier swings.
    scalars: Floats


def new_model(instance: Instance, known_cost: float, tuning: Tuning) -> Model:
    arcs, demand = instance.arc_count, instance.demand
    base_cost, own_cost = instance.unit_cost.copy(), np.zeros((1, len(demand)))
    if instance.unit_cost.ndim == 2:
        base_cost, own_cost = np.zeros(arcs), instance.unit_cost.T.copy()
    own_limit = (demand[None] if instance.flow_limit is None else instance.flow_bounds().T).copy()
    supply, commodities = vector_rows(instance.node_count, len(demand)), np.arange(len(demand))
    supply[instance.destination, commodities], supply[instance.origin, commodities] = 1, -1
    return Model(
        instance.tail.copy(),
        instance.head.copy(),
        two_way_arcs(instance),
        np.minimum(instance.capacity, math.fsum(demand) * (1 + 4 * EPSILON)),
        instance.fixed_cost.copy(),
        base_cost,
        own_cost,
        own_limit,
        instance.origin.copy(),
        instance.destination.copy(),
        demand.copy(),
        as_vector_rows(demand[None]),
        as_vector_rows(own_limit / demand),
        supply,
        float(demand.mean()),
        float(instance.fixed_cost.mean()),
        float(tuning.stride * demand.sum() / known_cost),
    )


def new_point(instance: Instance) -> Point:
    arcs, commodities = instance.arc_count, instance.commodity_count
    return Point(
        np.full(arcs, FREE, np.int8),
        np.zeros(arcs, np.bool_),
        np.zeros(arcs),
        vector_rows(arcs, commodities),
        as_vector_rows(first_potentials(instance)[:, :commodities]),
        np.zeros(arcs),
        np.zeros(MOST_CUTS),
        np.ones(MOST_CUTS),
        np.array([1.0, 0.0]),
    )


def as_vector_rows(matrix: Floats | Singles) -> Singles:
    rows = vector_rows(*matrix.shape)
    rows[:, : matrix.shape[1]] = matrix
    return rows


def saved_rows(point: Point) -> int:
    """The most rows that `save` fills."""
    return len(point.potential) + len(point.share)


def saved_numbers(point: Point) -> int:
    return 3 * len(point.design) + 2 * MOST_CUTS + 2


@inline_kernel
def own_row(matrix: Floats | Singles, arc: int) -> int:
    return arc if len(matrix) > 1 else 0


@inline_kernel
def copy_row(source: Singles, row: int, target: Singles, into: int) -> None:
    for lane in range(0, source.shape[1], LANES):
        store(target, into, lane, load(source, row, lane))


@inline_kernel
def fill_row(matrix: Singles, row: int, value: float) -> None:
    for lane in range(0, matrix.shape[1], LANES):
        store(matrix, row, lane, spread(value))


@inline_kernel
def set_live(point: Point, arc: int, is_live: bool) -> None:
    if is_live and not point.is_live[arc]:
        fill_row(point.share, arc, 0.0)
    point.is_live[arc] = is_live
    point.design[arc] = point.design[arc] if is_live else 0.0


@kernel
def impose(point: Point, state: States) -> None:
    """Give the point these states, and make its design agree with them."""
    for arc in range(len(state)):
        point.state[arc] = state[arc]
        if state[arc] != FREE:
            set_live(point, arc, state[arc] != CLOSED)
            point.design[arc] = state[arc] == OPEN


@kernel
def save(point: Point, cuts: int, rows: Singles, numbers: Floats) -> int:
    """Keep all but the states. Return how many rows that takes."""
    nodes, arcs = len(point.potential), len(point.design)
    for node in range(nodes):
        copy_row(point.potential, node, rows, node)
    filled = nodes
    for arc in range(arcs):
        numbers[3 * arc], numbers[3 * arc + 1] = point.design[arc], point.capacity_dual[arc]
        numbers[3 * arc + 2] = point.is_live[arc]
        if point.is_live[arc]:
            copy_row(point.share, arc, rows, filled)
            filled += 1
    numbers[3 * arcs], numbers[3 * arcs + 1] = point.scalars[DAMPING], cuts
    for cut in range(cuts):
        place = 3 * arcs + 2 + 2 * cut
        numbers[place], numbers[place + 1] = point.multiplier[cut], point.pace[cut]
    return filled


@kernel
def restore(point: Point, cuts: int, rows: Singles, numbers: Floats) -> None:
    """Cuts that have come since `save` start without a multiplier."""
    nodes, arcs = len(point.potential), len(point.design)
    for node in range(nodes):
        copy_row(rows, node, point.potential, node)
    read = nodes
    for arc in range(arcs):
        point.design[arc], point.capacity_dual[arc] = numbers[3 * arc], numbers[3 * arc + 1]
        point.is_live[arc] = numbers[3 * arc + 2] > 0
        if point.is_live[arc]:
            copy_row(rows, read, point.share, arc)
            read += 1
    point.scalars[DAMPING] = numbers[3 * arcs]
    for cut in range(cuts):
        place = 3 * arcs + 2 + 2 * cut
        is_saved = cut < numbers[3 * arcs + 1]
        point.multiplier[cut] = numbers[place] if is_saved else 0.0
        point.pace[cut] = numbers[place + 1] if is_saved else 1.0


def without_idle_cuts(numbers: Floats, arcs: int, newest: int) -> tuple[Floats, Integers]:
    """Saved numbers for the cuts that have a multiplier or are the newest, and which those are."""
    cuts = int(numbers[3 * arcs + 1])
    by_cut = numbers[3 * arcs + 2 :].reshape(-1, 2)[:cuts]
    kept = np.flatnonzero((by_cut[:, 0] > 0) | (np.arange(cuts) >= cuts - newest))
    return np.concatenate([numbers[: 3 * arcs + 1], [len(kept)], by_cut[kept].ravel()]), kept
