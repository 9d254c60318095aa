import itertools
from collections import Counter

import numpy as np
import pytest
from support import feasible_designs, new_context, random_instance, solve_lp

import cnd
from cnd.engines.core.network import network_of
from cnd.engines.cuts import flow_cuts, knapsack_cuts, partition_cuts
from cnd.engines.cuts.separation import FAMILIES, Separator


@pytest.mark.parametrize("name", ["rounded_cutset", "lifted_cover", "minimum_cardinality"])
def test_no_knapsack_cut_removes_a_design_that_carries_the_demand(name):
    rng, violated = np.random.default_rng(0), 0
    designs = np.array(list(itertools.product([0, 1], repeat=7)))
    for _ in range(1500):
        capacity = rng.integers(1, 15, 7) / rng.choice([1, 10])
        demand = capacity[rng.random(7) < 0.4].sum() + rng.choice([0, 0, -0.05, 0.5])
        point = np.clip(rng.uniform(-0.5, 1.2, 7), 0, 1)
        if 0 < demand <= capacity.sum():
            weight, rhs = getattr(knapsack_cuts, name)(capacity, point, demand)
            assert (designs[designs @ capacity >= demand - 1e-12] @ weight).min() >= rhs - 1e-7
            violated += weight @ point < rhs - 1e-3 and capacity @ point >= demand
    assert violated > 20


@pytest.mark.parametrize("name", ["flow_pack", "flow_cover", "network_cutset"])
def test_no_flow_cut_removes_a_vertex_of_the_balance(name):
    rng, violated = np.random.default_rng(1), 0
    sign = np.array([1.0, 1, 1, -1, -1])
    # Each arc is closed, open and empty, or open and full; one open arc takes up the balance.
    levels = np.array(list(itertools.product([0, 1, 2], repeat=5)))
    for _ in range(500):
        bound, point = rng.integers(1, 12, 5) * 1.0, np.clip(rng.uniform(-0.2, 1.3, 5), 0, 1)
        flow = bound * point * np.clip(rng.uniform(0, 2, 5), 0, 1)
        demand = sign @ flow
        on_flow, on_design, rhs = getattr(flow_cuts, name)(sign, bound, flow, point, demand)
        for arc in range(5):
            flows = (levels == 2) * bound
            flows[:, arc] += (demand - flows @ sign) * sign[arc]
            fits = (flows[:, arc] >= 0) & (flows[:, arc] <= bound[arc] * (levels[:, arc] > 0))
            assert ((flows @ on_flow + (levels > 0) @ on_design)[fits] >= rhs - 1e-7).all()
        violated += on_flow @ flow + on_design @ point < rhs - 1e-3
    assert violated > 50


@pytest.mark.parametrize("rule", [partition_cuts.three_partition, partition_cuts.multicut])
def test_partition_inequalities_count_by_the_capacities(rule):
    # Three towns each send 10 to the next, over two arcs of 9 or the long way round.
    tail, head = np.repeat([0, 1, 2], 2), np.repeat([1, 2, 0], 2)
    for capacity, needed in ((9, 6), (10, 3)):
        numbers = [1] * 6, [capacity] * 6, [1] * 6, [0, 1, 2], [1, 2, 0], [10] * 3
        network = network_of(cnd.Instance(3, tail, head, *numbers))
        weight, rhs = rule(network, np.arange(3), np.arange(6), np.full(6, 0.3))
        assert rhs / weight == pytest.approx([needed] * 6)


def test_no_separated_cut_removes_a_solution_of_a_tiny_network():
    checked = Counter()
    for seed in range(6):
        instance, rng = random_instance(seed, 4, 7, 4), np.random.default_rng(seed)
        designs = [design for design, _ in feasible_designs(instance)]
        for family in FAMILIES:
            point = np.clip(rng.uniform(-0.2, 0.8, 7), 0, 1)
            flow = instance.flow_bounds() * point * (rng.random((4, 7)) < 0.8)
            for cut in Separator(instance, new_context(), [family]).separate(point, flow, 2, 5):
                checked[cut.family] += 1
                on_design, on_flow = np.zeros(7), np.zeros((4, 7))
                on_design[cut.arcs] = cut.on_design
                if cut.on_flow is None:
                    assert (np.array(designs) @ on_design).min() >= cut.rhs - 1e-7
                    continue
                on_flow[np.ix_(cut.commodities, cut.arcs)] = cut.on_flow
                least = min(
                    solve_lp(instance, one, one, True, on_design, on_flow) for one in designs
                )
                assert least >= cut.rhs - 1e-7
    assert set(checked) == set(FAMILIES)
