"""Each feature of the general model, and mixtures of them, against brute force."""

import os
from functools import cache

import numpy as np
import pytest
from general_oracle import FEATURES, random_problem
from general_oracle import optimum as brute_force
from support import faults_of, run_prepared

from cnd.engines.routing.feasibility import Infeasible
from cnd.errors import InputError
from cnd.normal_form.compilation import form_of
from cnd.normal_form.expansion import why_inexact
from cnd.runs.registry import ALGORITHMS, BOUNDS

MIXTURES = range(len(FEATURES), 1000 if os.environ.get("CND_TEST_ALL") else 70)
SEEDS = [*range(len(FEATURES)), *MIXTURES]


@cache
def case(seed):
    """The first seeds have one feature each, and are feasible."""
    if seed in MIXTURES or seed >= len(FEATURES):
        return (problem := random_problem(seed)), brute_force(problem)
    problems = (random_problem(100 * seed + attempt, {FEATURES[seed]}) for attempt in range(100))
    return next((problem, optimum) for problem in problems if (optimum := brute_force(problem)))


def solved(key, seed, seconds=60, **parameters):
    """The context, and the optimum; nothing if the problem is rightly found infeasible."""
    problem, optimum = case(seed)
    try:
        context = run_prepared(ALGORITHMS[key], problem, seconds, **parameters)
    except Infeasible:
        assert optimum is None, seed
        return None
    if optimum is None:  # Only a MIP shows that whole routing does not fit.
        assert (problem.routing != "split", context.solution) == (True, None), seed
        return None
    assert faults_of(problem, context.solution) == [], seed
    assert context.lower_bound <= optimum * (1 + 1e-9) <= context.solution.objective * (1 + 2e-9), (
        seed
    )
    return context, optimum


@pytest.mark.parametrize(
    ("key", "parameters", "step"),
    [("lns", {}, 1), ("cpx", {}, 1), ("exact", {}, 5), ("cpx", {"solver": "scip"}, 5)],
)
def test_lns_and_cpx_prove_the_optimum(key, parameters, step):
    for seed in SEEDS[::step]:
        if run := solved(key, seed, **parameters):
            assert (run[0].upper_bound, run[0].is_proved) == (pytest.approx(run[1]), True), seed


def test_the_annealings_alone_find_the_optimum():
    runs = [solved("lns", seed, proof=False, work_limit=0.03) for seed in SEEDS]
    hits = [
        context.upper_bound == pytest.approx(optimum) for context, optimum in filter(None, runs)
    ]
    assert np.mean(hits) > 0.9


def test_a_method_of_the_basic_model_runs_where_the_expansion_is_exact():
    for seed in SEEDS:
        if feature := why_inexact(form_of(case(seed)[0]), case(seed)[0].routing):
            with pytest.raises(InputError, match=f"{feature}: use lns or cpx"):
                run_prepared(ALGORITHMS["lbb"], case(seed)[0])
        elif run := solved("lbb", seed):
            assert (run[0].upper_bound, run[0].is_proved) == (pytest.approx(run[1]), True), seed


@pytest.mark.parametrize("key", ["slt", "cps"])
def test_the_surveys_variants_run(key):
    """Zaleta and Socarras's undirected links, and Pochet and Van Vyve's several ends."""
    context, _ = solved(key, FEATURES.index("shared" if key == "slt" else "ends"), 0.2)
    assert context.best is not None


@pytest.mark.parametrize("key", BOUNDS)
def test_every_bound_holds(key):
    shares = []
    for problem, optimum in map(case, SEEDS[:: 1 if key == "cuts" else 3]):
        if optimum and problem.scenario_count > 1 and key != "cuts":
            with pytest.raises(InputError, match="scenarios: use cuts"):
                run_prepared(BOUNDS[key], problem)
        elif optimum:
            shares.append(run_prepared(BOUNDS[key], problem, 0.3).lower_bound / optimum)
    assert max(shares) <= 1 + 1e-12
    assert np.median(shares) > (0.95 if key == "cuts" else 0.4)
