import pytest
from support import faults_of, new_context, run_here, run_prepared

import cnd
from cnd.engines.core.workers import run_side_by_side
from cnd.problem.formats.files import read_problem
from cnd.problem.generator import generate
from cnd.runs.registry import ALGORITHMS

LNS = ALGORITHMS["lns"]


def test_a_seed_and_a_work_limit_fix_the_result():
    instance = generate(30, 300, 40, fixed_cost_ratio=0.1, capacity_ratio=8)
    first, second, other = (
        cnd.solve(instance, time_limit=400, seed=seed, parameters={"work_limit": 0.6})
        for seed in (1, 1, 2)
    )
    assert (first.flows, first.lower_bound) == (second.flows, second.lower_bound)
    assert [cost for _, cost in first.trace] == [cost for _, cost in second.trace]
    assert first.lower_bound != other.lower_bound


@pytest.mark.parametrize(
    ("name", "optimum"), [("r01.1", 74079), ("r04.7", 68291.67), ("c33", 423848)]
)
def test_it_proves_published_optima(canad, name, optimum):
    context = run_here(LNS, read_problem(canad(name))[0], work_limit=30)
    assert context.upper_bound == pytest.approx(optimum, abs=0.01)
    assert context.lower_bound == pytest.approx(optimum, rel=2e-7)


def test_threads_share_one_verified_best(canad):
    instance = read_problem(canad("c37"))[0]
    context = run_here(LNS, instance, threads=2, work_limit=1.5)
    assert faults_of(instance, context.best) == []
    assert context.lower_bound <= 94213 <= context.upper_bound + 1e-6 <= 1.02 * 94213


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failing_search_stops_the_others(threads):
    def endless():
        while True:
            yield

    def failing():
        yield
        raise RuntimeError("broken")

    with pytest.raises(RuntimeError, match="broken"):
        run_side_by_side([endless(), failing()], new_context(1e6, threads=threads))


def test_a_basic_problem_that_presolve_settles_is_proved():
    line = cnd.Instance(3, [0, 1], [1, 2], [1, 1], [20, 20], [5, 7], [0], [2], [15])
    context = run_prepared(LNS, line)
    assert context.is_proved and context.upper_bound == 42
