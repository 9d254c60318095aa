"""Inputs on which a false claim was once made. The right values are from a separate HiGHS model."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DIAMOND_OPTIMUM, diamond, faults_of, new_context, run_prepared

import cnd
from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.routing.designs import Evaluator
from cnd.runs.registry import ALGORITHMS, BOUNDS

HERE = Path(__file__).parent


def plus_arc(instance, *arc):
    names = ("tail", "head", "unit_cost", "capacity", "fixed_cost")
    columns = zip(names, arc, strict=True)
    return replace(instance, **{name: np.append(getattr(instance, name), x) for name, x in columns})


@pytest.mark.parametrize("key", ["lns", "lbb", "cpx"])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("tiny-capacities-1.dow", 11026),
        ("tiny-capacities-2.dow", 12087),
        ("one-dear-arc.dow", 36415),
    ],
)
def test_one_extreme_number_hides_no_optimum(key, name, optimum):
    instance = cnd.read(HERE / name)
    context = run_prepared(ALGORITHMS[key], instance)
    assert faults_of(instance, context.best) == []
    assert (context.upper_bound, context.is_proved) == (pytest.approx(optimum), True)


@pytest.mark.parametrize("key", ["lns", "exact", "cpx", "greedy"])
@pytest.mark.parametrize("small", [50, 0.5])
def test_a_small_demand_does_not_fit_beside_one_that_fills_the_arc(key, small):
    arcs = [0, 0], [1, 1], [0, 0], [1e9, 1e9], [100, 900]
    instance = cnd.Instance(2, *arcs, [0, 0], [1, 1], [1e9, small])
    context = run_prepared(ALGORITHMS[key], instance, seconds=0.3)
    assert (context.solution.objective, faults_of(instance, context.solution)) == (1000, [])
    assert context.lower_bound <= 1000


@pytest.mark.parametrize("arc", [(0, 1, 1e10, 100, 0), (0, 1, 0, 100, 1e12)])
def test_a_forbidden_arc_leaves_the_proof_alone(canad, arc):
    context = run_prepared(ALGORITHMS["lns"], plus_arc(cnd.read(canad("r03.4")), *arc))
    assert (context.upper_bound, context.is_proved) == (pytest.approx(704247, abs=1e-3), True)


@pytest.mark.parametrize("key", ["weak", "strong"])
def test_a_forbidden_arc_leaves_the_lp_alone(canad, key):
    instance = cnd.read(canad("r04.7"))
    plain = run_prepared(BOUNDS[key], instance).lower_bound
    dear = run_prepared(BOUNDS[key], plus_arc(instance, 0, 1, 1e12, 100, 0)).lower_bound
    assert dear == pytest.approx(plain) and dear < 68291.67


@pytest.mark.parametrize("key", ["lns", "slt"])
def test_without_fixed_costs_the_routing_is_the_proof(key):
    context = run_prepared(ALGORITHMS[key], cnd.read(HERE / "zero-fixed-costs"))
    assert (context.upper_bound, context.is_proved) == (pytest.approx(1611), True)


def test_a_method_that_finds_nothing_reports_all_arcs_open(tmp_path):
    (method := tmp_path / "idle.py").write_text("def solve(instance, settings, context): pass")
    result = cnd.solve(diamond(fixed_cost=[5, 5, 10, 10, 20]), str(method))
    assert (result.status, result.objective) == ("feasible", 30)
    assert "all arcs" in result.message


def test_a_methods_false_bound_is_an_error(tmp_path):
    (method := tmp_path / "boast.py").write_text("def solve(_, __, context): context.prove(200)")
    result = cnd.solve(diamond(), str(method))
    assert (result.status, result.ending, result.lower_bound) == ("error", "rejected", None)


def test_a_solvers_bound_goes_once_a_solution_contradicts_it():
    context = new_context()
    context.prove(30)
    word = BoundGuard(context, known_cost=110)
    word.hear(70 / word.unit)
    assert context.lower_bound == 70
    Evaluator(diamond(), context, context.rng).route(np.arange(5) < 4)
    word.review()
    assert (context.lower_bound, context.upper_bound) == (30, DIAMOND_OPTIMUM)
