"""What every registered method must do."""

from functools import cache

import pytest
from support import brute_force, faults_of, random_instance, run_here

import cnd
from cnd.problem.generator import generate
from cnd.problem.names import Names
from cnd.runs.child import Child
from cnd.runs.registry import ALGORITHMS
from cnd.runs.supervisor import Request, Run
from cnd.study.catalogue import catalogue

EXACT = {"lns", "cpx", "lbb", "exact"}
# These need not find the optimum even of a tiny problem.
ROUGH = {"slope", "resource", "ascent", "slt", "cpt", "scatter", "cps", "greedy", "rounding"}

pytestmark = pytest.mark.parametrize("key", ALGORITHMS)


@pytest.fixture(scope="module")
def worker():
    with Child() as child:
        yield child


@pytest.fixture
def solve(key, worker):
    """A supervised run. They share a worker, which takes longer to start than they do."""

    def run(instance, seconds):
        request = Request(ALGORITHMS[key], seconds)
        return Run(instance, Names.numbered(instance), request).execute(shared=worker)

    return run


@cache
def tiny(seed):
    instance = random_instance(seed)
    return instance, brute_force(instance)


def test_solutions_are_verified_and_bounds_are_true(key):
    for seed in range(10 if key in EXACT else 4):
        instance, optimum = tiny(seed)
        context = run_here(ALGORITHMS[key], instance, 300 if key in EXACT else 0.4)
        assert faults_of(instance, context.best) == []
        assert context.lower_bound <= optimum + 1e-6 <= context.upper_bound + 2e-6
        if key not in ROUGH:
            assert context.upper_bound == pytest.approx(optimum)
        if key in EXACT:
            assert context.lower_bound == pytest.approx(optimum, rel=1e-6)


def test_odd_problems(solve):
    # A loop, an arc without capacity, parallel arcs, no cost at all, and demands that are zero,
    # repeated or already home.
    instance = cnd.Instance(
        4, [0, 0, 0, 0, 1], [0, 1, 1, 1, 2], [1, 0, 0.5, 0.25, 0], [9, 0, 2.5, 2.5, 9],
        [1, 0, 3, 4, 0], [0, 0, 3, 1], [2, 2, 0, 1], [1.5, 2.5, 0, 7],
    )  # fmt: skip
    result = solve(instance, 0.5)
    assert (result.objective, result.open_arcs) == (
        pytest.approx(7 + 2.5 * 0.25 + 1.5 * 0.5),
        [2, 3, 4],
    )
    assert cnd.verify(instance, result) == []


def test_infeasibility_is_named(solve, canad):
    names = [entry.name for entry in catalogue() if entry.set == "infeasible"]
    results = [solve(cnd.read(canad(name)), 5) for name in names]
    assert [(one.status, one.objective) for one in results] == [("infeasible", None)] * 9
    assert all("capacity" in result.message for result in results)


def test_the_deadline_and_the_thread_count_are_kept(key, solve):
    instance = generate(20, 200, 60, fixed_cost_ratio=0.1, capacity_ratio=8)
    result = solve(instance, 1)
    assert result.objective is not None or (key, result.status) == ("cpx", "no_solution")
    assert result.wall_seconds <= 2
    assert result.cpu_seconds <= 1.15 * result.wall_seconds + 0.1
