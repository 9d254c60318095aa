import os

import numpy as np
import pytest
from hypothesis import given, settings
from oracle import exact_optimum, wild_instance
from proving import tight
from support import (
    brute_force,
    diamond,
    new_context,
    published_lp,
    random_instance,
    run_here,
    run_prepared,
    seeds,
    solve_lp,
)

import cnd
from cnd.bounds.flow_cutsets import raise_by_flow_cutsets
from cnd.engines.lp.cutting_planes import CuttingPlanes
from cnd.problem.formats.files import read_problem
from cnd.runs.registry import BOUNDS


def bound(key, instance, seconds=600, **parameters):
    return run_here(BOUNDS[key], instance, seconds, **parameters).lower_bound


@settings(max_examples=25)
@given(seeds)
def test_lp_bounds_match_an_independent_lp(seed):
    instance = random_instance(seed, 6, 18, 5)
    strong = solve_lp(instance, 0, 1)
    assert bound("weak", instance) == pytest.approx(solve_lp(instance, 0, 1, forcing=False))
    assert bound("strong", instance) == pytest.approx(strong)
    assert 0.99 * strong <= bound("lagrangian", instance) <= strong + 1e-7


@settings(max_examples=12)
@given(seeds)
def test_no_bound_exceeds_the_optimum_whenever_it_is_stopped(seed):
    instance = random_instance(seed)
    optimum = brute_force(instance)
    for key in BOUNDS:
        for seconds in (1e-4, 0.01, 600):
            assert bound(key, instance, seconds) <= optimum + 1e-6


@pytest.mark.parametrize("optimiser", ["volume", "subgradient", "bundle"])
@pytest.mark.parametrize("relaxation", ["knapsack", "shortest_path", "forcing"])
def test_each_lagrangian_comes_near_the_strong_value_from_below(relaxation, optimiser):
    for seed in (2, 3):
        instance = random_instance(seed, 5, 12, 4)
        strong = solve_lp(instance, 0, 1)
        value = bound("lagrangian", instance, relaxation=relaxation, optimiser=optimiser)
        assert 0.98 * strong <= value <= strong + 1e-7


def test_dual_ascent_charges_paths_and_cutsets():
    # Without capacities the diamond's best way is over node 1, for 20 + 10.
    assert bound("ascent", diamond(capacity=[10] * 5)) == pytest.approx(30)
    # Two of these three arcs must open, which the paths alone do not show.
    parallel = cnd.Instance(2, [0] * 3, [1] * 3, [1] * 3, [9] * 3, [20, 30, 40], [0], [1], [10])
    assert bound("ascent", parallel) == pytest.approx(10 + 20 + 30)


@pytest.mark.parametrize(
    "parameters",
    [{"relaxation": "shortest_path"}, {"relaxation": "forcing", "optimiser": "bundle"}],
)
def test_no_lagrangian_passes_the_optimum_of_wild_numbers(parameters):
    shares = []
    for seed in range(400 if os.environ.get("CND_TEST_ALL") else 10):
        if optimum := exact_optimum(instance := wild_instance(seed)):
            context = run_prepared(BOUNDS["lagrangian"], instance, 0.05, **parameters)
            shares.append(context.lower_bound / optimum)
    assert max(shares) <= 1 + 1e-14
    assert np.median(shares) > 0.5


SOME = ["c33", "c49", "c100_400_10_F_T_10", "r04.7", "r10.9", "r13.5"]


@pytest.mark.parametrize("name", published_lp() if os.environ.get("CND_TEST_ALL") else SOME)
def test_the_lp_values_of_the_benchmark(canad, name):
    instance, (weak, strong) = read_problem(canad(name))[0], published_lp()[name]
    assert bound("weak", instance) == pytest.approx(weak, rel=1e-6)
    assert bound("strong", instance) == pytest.approx(strong, rel=1e-6)
    shortfall = 1 - bound("lagrangian", instance) / strong
    assert -1e-8 <= shortfall <= (5e-4 if name in SOME else 3e-3)


def test_the_std_sample_has_its_published_strong_value(archives):
    if not (archives / "p33.dat").exists():
        pytest.skip("p33.dat is not beside the archives")
    assert cnd.bound(archives / "p33.dat").lower_bound == pytest.approx(511953.98753, rel=1e-8)


def test_cuts_close_much_of_the_gap(canad):
    strong, optimum = published_lp()["c25_100_10_F_T_5"][1], 49899
    value = bound("cuts", read_problem(canad("c25_100_10_F_T_5"))[0], families="cutset,cover")
    assert np.mean([strong, strong, optimum]) < value <= optimum


def test_the_trees_cuts_reach_a_problem_that_is_too_large_for_the_arc_model(canad):
    strong, optimum = published_lp()["r14.7"][1], 668216.34
    value = bound("cuts", read_problem(canad("r14.7"))[0], families="flow_cutset", patience=1)
    assert 0.75 * strong + 0.25 * optimum < value <= optimum


def test_the_arc_model_takes_over_the_trees_cuts_and_their_bound():
    instance, optimum = tight(1, nodes=5, commodities=8)
    first, second = new_context(), new_context()
    cuts = raise_by_flow_cutsets(instance, first, 600, 3)
    CuttingPlanes(instance, second, families=[]).run(600, 3, cuts)
    assert 1.02 * solve_lp(instance, 0, 1) < first.lower_bound
    assert first.lower_bound == pytest.approx(second.lower_bound, rel=2e-3)
    assert second.lower_bound <= optimum
