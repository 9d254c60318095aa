"""The volume algorithm (Barahona and Anbil 2000) on the knapsack relaxation.

It steps from the best potentials so far along a running average of subgradients. The same average
of the subproblems' solutions approaches the LP's design.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.jit import kernel, vector_kernel
from cnd.engines.core.network import Network, network_of
from cnd.engines.lagrangian.knapsack_relaxation import (
    CLOSED,
    FREE,
    OPEN,
    Knapsacks,
    States,
    evaluate,
    exact_value,
    first_potentials,
    new_knapsacks,
)
from cnd.engines.lagrangian.pacing import FIRST_AGILITY, Pace, fresh_share, paced
from cnd.problem.arrays import Floats, Integers, Singles
from cnd.problem.instance import Instance

# Positions in `Volume.scalars`.
VALUE, AGILITY, SCALE = range(3)
# A shorter heading, squared, means that the averaged flow is in balance.
_BALANCED = 1e-12


class WarmStart(NamedTuple):
    centre: Singles
    heading: Singles
    design: Floats


class Volume(NamedTuple):
    network: Network
    limit: Floats
    sacks: Knapsacks
    weight: Singles  # Each commodity's step is divided by its demand.
    centre: Singles
    trial: Singles
    heading: Singles
    shortfall: Singles
    design: Floats  # The averaged y.
    reduced_cost: Floats  # Of each arc at the centre.
    flow: Singles  # The sum of the subproblems' flows by arc and commodity. May be empty.
    scalars: Floats
    work: Integers


def new_volume(instance: Instance) -> Volume:
    centre = first_potentials(instance)
    weight = np.zeros(centre.shape[1], np.float32)
    weight[: instance.commodity_count] = 1 / instance.demand
    trip_costs = instance.demand @ centre[instance.destination, range(instance.commodity_count)]
    return Volume(
        network_of(instance),
        np.zeros((0, 0)) if instance.flow_limit is None else instance.flow_limit.copy(),
        new_knapsacks(instance),
        weight,
        centre,
        np.zeros_like(centre),
        np.zeros_like(centre),
        np.zeros_like(centre),
        np.zeros(instance.arc_count),
        np.zeros(instance.arc_count),
        np.zeros((0, centre.shape[1]), np.float32),
        np.array([-np.inf, FIRST_AGILITY, max(float(trip_costs), 1e-9)]),
        np.zeros(1, np.int64),
    )


@kernel
def restart(volume: Volume, state: States, memory: float, agility: float) -> float:
    """Evaluate the centre under new arc states, keeping a share `memory` of the averages."""
    volume.scalars[VALUE] = _evaluate(volume, state, volume.centre)
    volume.scalars[AGILITY] = agility
    _keep_reduced_costs(volume)
    _average(volume, state, 1.0 - memory)
    for arc in range(len(state)):
        if state[arc] != FREE:
            volume.design[arc] = state[arc] == OPEN
    return volume.scalars[VALUE]


@kernel
def ascend(volume: Volume, state: States, iterations: int, enough: float, pace: Pace) -> float:
    """Raise the bound, and stop early once it reaches `enough`."""
    scalars, failures = volume.scalars, 0
    norm = _products(volume)[0]
    for _ in range(iterations):
        if scalars[VALUE] >= enough or norm < _BALANCED:
            break
        _step(volume, scalars[AGILITY] * scalars[SCALE] / norm)
        value = _evaluate(volume, state, volume.trial)
        norm, overlap, fresh = _products(volume)
        has_risen = value > scalars[VALUE]
        scalars[AGILITY], failures = paced(scalars[AGILITY], failures, has_risen, overlap, pace)
        if has_risen:
            scalars[VALUE] = value
            _recentre(volume)
        share = fresh_share(norm, overlap, fresh, pace)
        norm = (1 - share) ** 2 * norm + 2 * share * (1 - share) * overlap + share**2 * fresh
        _average(volume, state, share)
    return scalars[VALUE]


def certify(volume: Volume, state: States) -> float:
    """The bound at the centre in double precision. The reduced costs are recomputed likewise."""
    sacks = volume.sacks
    sacks.reduced_cost[:] = 0  # Or idle arcs would keep stale capacity duals.
    _evaluate(volume, state, volume.centre)
    volume.work[0] += int(np.count_nonzero(state)) * volume.centre.shape[1]
    value = exact_value(
        volume.network, volume.limit, state, volume.centre, sacks.capacity_dual, volume.reduced_cost
    )
    if np.isfinite(value) and np.isfinite(volume.centre.sum()):
        return value
    volume.reduced_cost[:] = 0  # Single precision has overflowed, and nothing is known.
    return -np.inf


def snapshot(volume: Volume) -> WarmStart:
    return WarmStart(volume.centre.copy(), volume.heading.copy(), volume.design.copy())


def resume(volume: Volume, start: WarmStart) -> None:
    volume.centre[:], volume.heading[:], volume.design[:] = start


@kernel
def _evaluate(volume: Volume, state: States, potential: Singles) -> float:
    for node in range(len(potential)):
        row = volume.shortfall[node]
        for lane in range(len(row)):
            row[lane] = 0.0
    value, work = evaluate(volume.sacks, state, potential, volume.shortfall, volume.flow)
    volume.work[0] += work + potential.size // 6 + len(state)
    return value


@vector_kernel
def _step(volume: Volume, length: float) -> None:
    step = np.float32(length)
    for node in range(len(volume.centre)):
        trial, centre, heading = volume.trial[node], volume.centre[node], volume.heading[node]
        for lane in range(len(trial)):
            trial[lane] = centre[lane] + step * volume.weight[lane] * heading[lane]


@vector_kernel
def _products(volume: Volume) -> tuple[float, float, float]:
    """The weighted inner products of the heading and the last subgradient."""
    norm = overlap = fresh = np.float32(0)
    for node in range(len(volume.centre)):
        heading, shortfall = volume.heading[node], volume.shortfall[node]
        for lane in range(len(heading)):
            norm += volume.weight[lane] * heading[lane] * heading[lane]
            overlap += volume.weight[lane] * heading[lane] * shortfall[lane]
            fresh += volume.weight[lane] * shortfall[lane] * shortfall[lane]
    return float(norm), float(overlap), float(fresh)


@vector_kernel
def _average(volume: Volume, state: States, share: float) -> None:
    new, old = np.float32(share), np.float32(1 - share)
    # A fading entry is cut off before its square turns denormal and slow.
    floor = np.float32(1e-12)
    for node in range(len(volume.centre)):
        heading, shortfall = volume.heading[node], volume.shortfall[node]
        for lane in range(len(heading)):
            mixed = old * heading[lane] + new * shortfall[lane]
            heading[lane] = mixed if abs(mixed) > floor else np.float32(0)
    for arc in range(len(state)):
        chosen = (state[arc] == OPEN) | (
            (state[arc] != CLOSED) & (volume.sacks.reduced_cost[arc] < 0)
        )
        volume.design[arc] += share * (chosen - volume.design[arc] + 1e-30)


@vector_kernel
def _recentre(volume: Volume) -> None:
    for node in range(len(volume.centre)):
        centre, trial = volume.centre[node], volume.trial[node]
        for lane in range(len(centre)):
            centre[lane] = trial[lane]
    _keep_reduced_costs(volume)


@vector_kernel
def _keep_reduced_costs(volume: Volume) -> None:
    for arc in range(len(volume.reduced_cost)):
        volume.reduced_cost[arc] = volume.sacks.reduced_cost[arc]
