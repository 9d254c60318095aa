"""Every method and bound, against exact optima, on numbers that span twelve orders of magnitude."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import exact_optimum, wild_instance
from support import brute_force, faults_of, random_instance, run_prepared

from cnd.engines.routing.feasibility import Infeasible
from cnd.runs.registry import ALGORITHMS, BOUNDS

# CND_TEST_ALL=1 runs some thousands of cases.
SCALE = 40 if os.environ.get("CND_TEST_ALL") else 1
# Those that end by themselves get more cases than those that use up their time.
TREES = ("lns", "lbb", "exact")
SECONDS = {"lns": 20, "lbb": 20, "exact": 20, "cpx": 20}


@cache
def case(seed):
    instance = wild_instance(seed)
    optimum = exact_optimum(instance)
    return instance, None if optimum is None else float(optimum)


def checked_run(method, instance, optimum, seconds, **parameters):
    """The run's context, once nothing that it claims is false."""
    try:
        context = run_prepared(method, instance, seconds, **parameters)
    except Infeasible:
        assert optimum is None
        return None
    assert optimum is not None
    # The typed decimals and their binary numbers differ in the sixteenth digit.
    assert context.lower_bound <= optimum * (1 + (1e-9 if method.key == "cpx" else 1e-14))
    if method in ALGORITHMS.values():
        assert faults_of(instance, context.solution) == []
        assert context.solution.objective >= optimum * (1 - 1e-7)
    return context


def test_the_oracle_agrees_with_scipy():
    for seed in (0, 1):
        instance = random_instance(seed, arcs=7)
        assert float(exact_optimum(instance)) == pytest.approx(brute_force(instance))


@pytest.mark.parametrize("key", TREES)
def test_the_trees_prove_the_exact_optimum(key):
    for seed in range(25 * SCALE):
        instance, optimum = case(seed)
        if context := checked_run(ALGORITHMS[key], instance, optimum, SECONDS[key]):
            assert context.is_proved, seed
            assert context.upper_bound == pytest.approx(optimum, rel=1e-7), seed


def test_the_audit_passes_the_proof_of_the_exact_optimum():
    for seed in range(25 * SCALE):
        if context := checked_run(ALGORITHMS["exact"], *case(seed), 20, audit=True):
            assert context.is_proved, seed


@pytest.mark.parametrize("key", [key for key in ALGORITHMS if key not in TREES])
def test_no_method_claims_what_is_false(key):
    for seed in range((25 if key in SECONDS else 3) * SCALE):
        checked_run(ALGORITHMS[key], *case(seed), SECONDS.get(key, 0.05))


def test_scip_claims_nothing_false():
    for seed in range(8 * SCALE):
        checked_run(ALGORITHMS["cpx"], *case(seed), 20, solver="scip")


@pytest.mark.parametrize("key", BOUNDS)
def test_no_bound_passes_the_optimum(key):
    runs = [checked_run(BOUNDS[key], *case(seed), 0.5) for seed in range(10 * SCALE)]
    shares = [
        run.lower_bound / case(seed)[1] for seed, run in enumerate(runs) if run and case(seed)[1]
    ]
    assert np.median(shares) > 0.5  # Claiming nothing would pass the check above.


def with_arc(instance, unit_cost, capacity, fixed_cost):
    """One more arc, straight from the first commodity's origin to its destination."""

    def more(values, value):
        return np.concatenate([values, np.full((*values.shape[:-1], 1), value)], axis=-1)

    return replace(
        instance,
        tail=more(instance.tail, instance.origin[0]),
        head=more(instance.head, instance.destination[0]),
        unit_cost=more(instance.unit_cost, unit_cost),
        capacity=more(instance.capacity, capacity),
        fixed_cost=more(instance.fixed_cost, fixed_cost),
        flow_limit=None if instance.flow_limit is None else more(instance.flow_limit, 99),
    )


def renumbered(instance, rng):
    nodes, arcs = rng.permutation(instance.node_count), rng.permutation(instance.arc_count)
    order = rng.permutation(instance.commodity_count)
    return replace(
        instance,
        tail=nodes[instance.tail[arcs]],
        head=nodes[instance.head[arcs]],
        unit_cost=instance.unit_costs()[order][:, arcs],
        capacity=instance.capacity[arcs],
        fixed_cost=instance.fixed_cost[arcs],
        origin=nodes[instance.origin[order]],
        destination=nodes[instance.destination[order]],
        demand=instance.demand[order],
        flow_limit=None if instance.flow_limit is None else instance.flow_limit[order][:, arcs],
    )


def in_units(instance, flow, money):
    return replace(
        instance,
        unit_cost=instance.unit_cost * money / flow,
        capacity=instance.capacity * flow,
        fixed_cost=instance.fixed_cost * money,
        demand=instance.demand * flow,
        flow_limit=None if instance.flow_limit is None else instance.flow_limit * flow,
    )


@pytest.mark.parametrize("key", [*TREES, "cpx"])
def test_a_useless_arc_a_renumbering_or_other_units_change_no_optimum(key):
    for seed in range(2 * SCALE):
        instance, rng = random_instance(seed), np.random.default_rng(seed)
        optimum = float(exact_optimum(instance))
        flow, money = 10.0 ** rng.integers(-6, 7, 2)
        for changed, expected in (
            (with_arc(instance, 1e12, 100, 0), optimum),
            (with_arc(instance, 0, 100, 1e15), optimum),
            (with_arc(instance, 0, 1e-9, 500), optimum),
            (renumbered(instance, rng), optimum),
            (in_units(instance, flow, money), optimum * money),
        ):
            context = checked_run(ALGORITHMS[key], changed, expected * (1 + 1e-12), 20)
            assert context.upper_bound == pytest.approx(expected, rel=1e-9), seed
            assert context.is_proved, seed
