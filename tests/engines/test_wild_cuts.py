"""Cuts on numbers that span twelve orders of magnitude, against enumeration in rational numbers."""

import itertools
import os
from collections import Counter
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from oracle import _cheapest_flow, _paths, wild_instance
from scipy import sparse
from support import diamond, new_context

from cnd.engines.cuts import flow_cuts, knapsack_cuts
from cnd.engines.cuts.partition_cuts import PARTITION_FAMILIES
from cnd.engines.cuts.separation import KNAPSACK_FAMILIES, Cut, Separator
from cnd.engines.lp.cutting_planes import add_cuts

SCALE = 20 if os.environ.get("CND_TEST_ALL") else 1


def wild(rng, count):
    """Some near each other, as a cut needs, and the others anywhere."""
    near = rng.uniform(-6, 6) + rng.random(count)
    return 10 ** np.where(rng.random(count) < 0.6, near, rng.uniform(-6, 6, count))


def exact(values):
    return np.array([Fraction(value) for value in values], object)


def just_below(number):
    nearest = float(number)
    return nearest if nearest <= number else np.nextafter(nearest, -np.inf)


@pytest.mark.parametrize("family", knapsack_cuts.FAMILIES)
def test_no_knapsack_cut_removes_a_design_that_just_carries_the_demand(family):
    rng, violated = np.random.default_rng(0), 0
    designs = np.array(list(itertools.product([0, 1], repeat=5)), object)
    for _ in range(300 * SCALE):
        capacity, point = wild(rng, 5), np.clip(rng.uniform(-0.3, 1.2, 5), 0, 1)
        carried = designs @ exact(capacity)
        demand = just_below(rng.choice(carried[1:])) * rng.choice([1, 1, 0.9])
        weight, rhs = knapsack_cuts.FAMILIES[family](capacity, point, demand)
        assert min(designs[carried >= Fraction(demand)] @ exact(weight)) >= Fraction(rhs)
        violated += weight @ point < rhs - 1e-3
    assert violated > 30


@pytest.mark.parametrize("family", flow_cuts.FAMILIES)
def test_no_flow_cut_removes_a_vertex_of_the_balance(family):
    rng, violated, sign = np.random.default_rng(1), 0, np.array([1, 1, 1, -1])
    # Each arc is closed, open and empty, or open and full; one open arc takes up the balance.
    levels = np.array(list(itertools.product([0, 1, 2], repeat=4)))
    is_open = (levels > 0).astype(int).astype(object)
    for _ in range(100 * SCALE):
        bound, point = wild(rng, 4), np.clip(rng.uniform(-0.2, 1.3, 4), 0, 1)
        flow = bound * point * np.clip(rng.uniform(0, 3, 4), 0, 1)
        demand = sign @ flow
        on_flow, on_design, rhs = flow_cuts.FAMILIES[family](1.0 * sign, bound, flow, point, demand)
        if on_flow @ flow + on_design @ point >= rhs:
            continue
        violated += 1
        for arc in range(4):
            flows = (levels == 2).astype(int) * exact(bound)
            flows[:, arc] += (Fraction(demand) - flows @ sign.astype(object)) * int(sign[arc])
            fits = (flows[:, arc] >= 0) & (flows[:, arc] <= Fraction(bound[arc]) * is_open[:, arc])
            values = flows[fits] @ exact(on_flow) + is_open[fits] @ exact(on_design)
            assert (values >= Fraction(rhs)).all()
    assert violated > 10


def test_no_cut_on_y_removes_a_design_of_a_wild_network():
    checked = Counter()
    for seed in range(12 * SCALE):
        instance, rng = wild_instance(seed, arcs=7, commodities=4), np.random.default_rng(seed)
        paths = [(k, path) for k in range(4) for path in _paths(instance, k)]

        @cache
        def is_feasible(design, instance=instance, paths=paths):
            usable = [(k, path) for k, path in paths if all(design[arc] for arc in path)]
            return _cheapest_flow(instance, usable) is not None

        for family in (*KNAPSACK_FAMILIES, *PARTITION_FAMILIES):
            point = np.clip(rng.uniform(-0.2, 1.1, 7), 0, 1)
            for cut in Separator(instance, new_context(), [family]).separate(point, None, 2, 5):
                checked[family] += 1
                for bits in itertools.product([0, 1], repeat=len(cut.arcs)):
                    if sum(exact(cut.on_design) * bits) < Fraction(cut.rhs):
                        design = np.ones(7, int)
                        design[cut.arcs] = bits
                        assert not is_feasible(tuple(design)), (seed, family)
    assert set(checked) == {*KNAPSACK_FAMILIES, *PARTITION_FAMILIES}


def test_a_weight_that_the_solver_would_drop_lowers_the_side_instead():
    rows = []
    program = SimpleNamespace(add_rows=lambda *row: rows.append(row))
    model = SimpleNamespace(costs=np.zeros(5), program=program, instance=diamond())
    weights = ([1, 1e-10, -1e-10], [1, 1e12, 0])
    add_cuts(model, [Cut("cutset", np.arange(3), np.array(one), 1.0, 1.0) for one in weights])
    ((sides, _, matrix),) = rows
    assert sparse.csr_array(matrix).toarray().tolist() == [[1, 0, 0, 0, 0], [0] * 5]
    assert 0.999 < sides[0] <= 1 - 1e-10
    assert sides[1] == -np.inf
