"""The search of large networks, on networks small enough to know the truth of."""

import os

import numpy as np
import pytest
from oracle import exact_optimum, wild_instance
from plain_mip import plain_optimum
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from support import faults_of, new_context, random_instance, run_prepared, solve_lp

from cnd.algorithms.lns.districts.partition import has_districts, partition
from cnd.algorithms.lns.districts.pieces import Division
from cnd.algorithms.lns.exchange.walk import new_walk, wander
from cnd.algorithms.lns.operators import lagrangian_search
from cnd.engines.core.network import network_of
from cnd.engines.core.workers import ThreadPool
from cnd.engines.lagrangian.corridor_climb import Climb
from cnd.engines.routing import large
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.feasibility import Infeasible
from cnd.engines.routing.routes import routes_of
from cnd.engines.routing.simplex import new_simplex, optimise, true_cost, used_arcs
from cnd.problem.generator import generate
from cnd.problem.solution import Solution
from cnd.runs.registry import ALGORITHMS

LNS = ALGORITHMS["lns"]


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(large, "LARGE_PAIRS", 0)
    monkeypatch.setattr(lagrangian_search, "LARGE_PAIRS", 0)


def carrier(towns, commodities, **options):
    return generate(towns, 6 * towns, commodities, kind="carrier", **options)


@pytest.mark.parametrize("share", [1.0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_the_corridors_bound_the_strong_lp_value_from_below(seed, share):
    instance = carrier(12, 20, seed=seed, capacity_ratio=5)
    value = solve_lp(instance, 0, 1)
    with ThreadPool(2) as pool:
        climb = Climb(network_of(instance), share, pool)
        for step in np.geomspace(0.13, 0.006, 600):
            climb.advance(step)
            assert climb.certify() <= value * (1 + 1e-9)
    assert climb.certify() > (0.97 if share == 1 else 0.5) * value


def test_the_table_of_distances_and_the_flow_are_right_after_many_moves():
    instance = carrier(20, 60, capacity_ratio=6)
    optimise(simplex := new_simplex(instance, np.random.default_rng(0)))
    walk, first = new_walk(instance, simplex), true_cost(simplex)
    for temperature in np.geomspace(0.2, 0.01, 20) * instance.fixed_cost.mean():
        wander(simplex, walk, temperature, 200_000)
        is_open, lengths = walk.stars.is_open, np.full((20, 20), np.inf)
        lengths[instance.tail[is_open], instance.head[is_open]] = walk.table.length[is_open]
        truth = shortest_path(csgraph_from_dense(lengths, null_value=np.inf))
        kept = walk.table.distance[:, :20].T
        assert np.where(kept > 1e19, np.inf, kept) == pytest.approx(truth, rel=1e-4)
    design = used_arcs(simplex) * 1.0
    least = solve_lp(instance, design, design, forcing=False)
    assert true_cost(simplex) == pytest.approx(least, rel=1e-4)
    assert true_cost(simplex) < 0.9 * first


@pytest.mark.parametrize("seed", range(4))
def test_districts_that_are_rerouted_apart_make_a_feasible_whole(seed):
    instance, rng = carrier(40, 150, seed=seed), np.random.default_rng(seed)
    routes = routes_of(instance, large.first_flow(instance))
    district = partition(instance, routes.loads(instance.arc_count) > 0, 9, rng)
    assert np.bincount(district).max() <= 9
    division, found = Division(instance, routes, district), {}
    for number in np.flatnonzero(division.sizes):
        part, context = division.district(number), new_context()
        Evaluator(part.instance, context, rng).steer(rng.uniform(0, 30, len(part.arcs)))
        found[part] = routes_of(part.instance, context.best)
    spliced = division.spliced(found)
    assert not np.allclose(spliced.loads(instance.arc_count), routes.loads(instance.arc_count))
    assert faults_of(instance, spliced.solution(instance)) == []


def test_routes_leave_out_a_cycle():
    instance = random_instance(0, own=False)  # Its first four arcs are a ring.
    flow = large.first_flow(instance)
    entries = (flow.commodity, [0] * 4), (flow.arc, range(4)), (flow.amount, [0.5] * 4)
    looped = Solution.from_flows(instance, *(np.append(*pair) for pair in entries))
    plain = routes_of(instance, looped).solution(instance)
    assert faults_of(instance, plain) == []
    assert plain.amount.sum() < looped.amount.sum()


def test_a_map_has_districts_and_a_random_network_has_none():
    rng = np.random.default_rng(0)
    assert has_districts(carrier(300, 10), 56, rng)
    assert not has_districts(generate(300, 1800, 10), 56, rng)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("kind", "arcs"), [("carrier", 70), ("random", 90)])
def test_the_search_comes_near_the_optimum_and_its_bound_stays_below(kind, arcs):
    instance = generate(16, arcs, 12, kind=kind, capacity_ratio=3)
    optimum, context = plain_optimum(instance), run_prepared(LNS, instance, work_limit=0.5)
    assert faults_of(instance, context.best) == []
    assert 0.7 * optimum < context.lower_bound <= optimum <= context.upper_bound + 1e-6
    assert context.upper_bound < 1.05 * optimum


@pytest.mark.usefixtures("as_if_large")
def test_wild_numbers_draw_no_false_claim():
    for seed in range(1000 if os.environ.get("CND_TEST_ALL") else 25):
        instance = wild_instance(seed)
        optimum = exact_optimum(instance)
        try:
            context = run_prepared(LNS, instance, work_limit=0.02)
        except Infeasible:
            assert optimum is None, seed
            continue
        assert context.lower_bound <= float(optimum) * (1 + 1e-14), seed
        assert faults_of(instance, context.solution) == [], seed


@pytest.mark.usefixtures("as_if_large")
def test_a_work_limit_fixes_the_result_on_two_threads_and_a_start_is_kept():
    instance = carrier(130, 300)
    first, second = (run_prepared(LNS, instance, threads=2, work_limit=0.4) for _ in range(2))
    assert first.best.flows() == second.best.flows()
    assert faults_of(instance, first.best) == []
    assert first.upper_bound < 0.9 * first.fallback.objective
    start = [(arc, 0, 1) for arc in first.best.open_arcs]
    again = run_prepared(LNS, instance, start=start, work_limit=0.01)
    assert again.upper_bound < 1.02 * first.upper_bound
