"""SCIP, and Gurobi and CPLEX where their free wheels (`gurobipy`, `cplex`) are installed."""

import time
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from support import brute_force, random_instance

from cnd.errors import InputError
from cnd.models import solvers
from cnd.models.formulations import strong_arc_flow
from cnd.models.packages import SOLVER_PACKAGES
from cnd.models.solvers import solve_model


@pytest.fixture(params=SOLVER_PACKAGES)
def name(request):
    pytest.importorskip(SOLVER_PACKAGES[request.param])
    return request.param


def market_split(rows=6):
    """Small, and far too hard for any solver to find a solution of in a second."""
    weights = np.random.default_rng(0).integers(100, size=(rows, 10 * rows)).tolist()
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(10 * rows), within=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(model.y.values()))
    model.halves = pyo.ConstraintList()
    for row in weights:
        model.halves.add(sum(w * model.y[j] for j, w in enumerate(row)) == sum(row) // 2)
    return model


def test_the_bound_is_the_optimum(name):
    instance = random_instance(1)
    model = strong_arc_flow(instance)
    _, bound = solve_model(model, name, lambda: 60, 1, 0, load_all=True)
    assert [bound, model.cost()] == pytest.approx([brute_force(instance)] * 2)


@pytest.mark.parametrize("load_all", [False, True])
def test_whole_numbers_come_back_in_the_models_order(name, load_all):
    model = pyo.ConcreteModel()
    model.y = y = pyo.Var([("b", 1), ("unused", 0), ("a", 0)], within=pyo.NonNegativeIntegers)
    model.cost = pyo.Objective(expr=7 * y["b", 1] + 2 * y["a", 0])
    model.cover = pyo.Constraint(expr=4 * y["b", 1] + y["a", 0] >= 13)
    values, bound = solve_model(model, name, lambda: 60, 1, 0, load_all=load_all)
    assert [*values, bound] == pytest.approx([3, 0, 1, 23])


def test_a_time_limit_without_an_incumbent_is_no_failure(name):
    values, bound = solve_model(market_split(), name, lambda: 0.1, 1, 0)
    assert (values, bound < 60) == (None, True)


def test_translating_the_model_counts_against_the_limit(name):
    readings, start = iter([600, 600]), time.monotonic()  # Then, once translated, nothing is left.
    assert solve_model(market_split(), name, lambda: next(readings, 0), 1, 0)[0] is None
    assert time.monotonic() - start < 60


@pytest.mark.parametrize("name", ["scip", "gurobi"], indirect=True)
def test_pyomos_public_interface_is_enough(name, monkeypatch):
    solver = solvers.SolverFactory(f"{name}_direct")
    assert hasattr(solver, "_create_solver_model"), "the exact time limit no longer works"
    public = SimpleNamespace(available=solver.available, solve=solver.solve)
    monkeypatch.setattr(solvers, "SolverFactory", lambda _: public)
    instance = random_instance(1)
    bound = solve_model(strong_arc_flow(instance), name, lambda: 60, 1, 0)[1]
    assert bound == pytest.approx(brute_force(instance))
    assert solve_model(market_split(), name, lambda: 0.2, 1, 0)[0] is None  # The limit holds.


@pytest.mark.parametrize("name", ["gurobi", "cplex"], indirect=True)
def test_a_model_beyond_the_free_licence_is_refused_in_words(name):
    model = strong_arc_flow(random_instance(2, nodes=10, arcs=60, commodities=40))
    try:
        solve_model(model, name, lambda: 1, 1, 0)
    except InputError as error:
        assert "too large for the free licence" in str(error)
    else:
        pytest.skip("this licence has no limit")


def test_scip_writes_no_log_that_could_fill_its_pipe(monkeypatch):
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    solve, answers = ScipDirect.solve, []

    def listening(*arguments, **options):
        answers.append(solve(*arguments, **options))
        return answers[-1]

    monkeypatch.setattr(ScipDirect, "solve", listening)
    solve_model(market_split(), "scip", lambda: 0.1, 1, 0)
    assert [answer.solver_log for answer in answers] == [""]


def test_scip_gets_its_sums_without_pyomos_quadratic_copying(monkeypatch):
    from pyomo.contrib.solver.solvers.scip import base

    for kind in (base.SumExpression, base.LinearExpression):
        monkeypatch.setitem(base._operator_map, kind, lambda *_: pytest.fail("summed by copying"))
    instance = random_instance(1)
    _, bound = solve_model(strong_arc_flow(instance), "scip", lambda: 60, 1, 0)
    assert bound == pytest.approx(brute_force(instance))
