import numpy as np
import pytest
from hypothesis import given, settings
from support import random_instance, seeds, solve_lp

from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN
from cnd.engines.lagrangian.volume import Pace, ascend, certify, new_volume, restart


def by_the_definition(instance, potential, state):
    prices, total = potential.astype(float), 0.0
    for k, demand in enumerate(instance.demand):
        total += demand * (prices[instance.destination[k], k] - prices[instance.origin[k], k])
    count = instance.commodity_count
    for arc in np.flatnonzero(state != CLOSED):
        reduced = (
            instance.unit_costs()[:, arc]
            + (prices[instance.tail[arc]] - prices[instance.head[arc]])[:count]
        )
        reduced_cost, room = instance.fixed_cost[arc], instance.capacity[arc]
        for k in np.argsort(reduced):
            taken = min(room, instance.flow_bounds()[k, arc]) * (reduced[k] < 0)
            reduced_cost, room = reduced_cost + taken * reduced[k], room - taken
        total += reduced_cost if state[arc] == OPEN else min(reduced_cost, 0)
    return total


@settings(max_examples=30)
@given(seeds)
def test_fast_and_exact_values_match_the_definition(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, 5, 12, rng.choice([3, 16, 70, 130]))
    volume, state = new_volume(instance), rng.choice([CLOSED, OPEN, FREE], 12).astype(np.int8)
    for _ in range(3):  # Later rounds start from stale tolls. Whole numbers make ties.
        volume.centre[:] = rng.integers(0, 12, volume.centre.shape)
        truth = by_the_definition(instance, volume.centre, state)
        assert restart(volume, state, 0.0, 0.01) == pytest.approx(truth, rel=1e-5, abs=1e-2)
        assert certify(volume, state) == pytest.approx(truth, rel=1e-6, abs=1e-4)


@settings(max_examples=30)
@given(seeds)
def test_a_nodes_bound_never_exceeds_its_lp(seed):
    instance = random_instance(seed, 5, 12, 4)
    state = np.random.default_rng(seed).choice([CLOSED, OPEN, FREE], 12).astype(np.int8)
    state[:5] = FREE
    volume, value = new_volume(instance), solve_lp(instance, state == OPEN, state != CLOSED)
    restart(volume, state, 0.0, 0.01)
    ascend(volume, state, 1500, np.inf, Pace(0.01, 0.1, 20))
    assert 0.95 * value <= certify(volume, state) <= value + 1e-7
