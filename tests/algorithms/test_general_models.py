"""The general model in Pyomo, against brute force and the verifier."""

import os
from dataclasses import replace
from functools import cache

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from general_oracle import FEATURES, optimum, random_problem
from pyomo.contrib.solver.common.factory import SolverFactory

import cnd
from cnd.cli.main import commands
from cnd.models.general import trips
from cnd.models.general.formulation import Formulation
from cnd.models.general.solution import solution_of
from cnd.models.general.solving import solve_with_pyomo
from cnd.problem.formats.files import write_problem
from cnd.problem.problem import Ends, Links, Options, Problem, Sites, names_of
from cnd.problem.verifier import solution_faults

SEEDS = range(2000 if os.environ.get("CND_TEST_ALL") else 2 * len(FEATURES))


@cache
def case(seed):
    """The first seeds have one feature each."""
    problem = random_problem(seed, {FEATURES[seed]} if seed < len(FEATURES) else None)
    return problem, optimum(problem)


def solved(model):
    """The least cost, if there is any. The model then holds the values."""
    highspy.Highs.resetThreadScheduler(True)
    answer = SolverFactory("highs").solve(
        model,
        threads=1,
        rel_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if answer.incumbent_objective is not None:
        answer.solution_loader.load_vars()
    return answer.incumbent_objective


def assert_has_the_optimum(seed, form):
    problem, best = case(seed)
    try:
        formulation = Formulation(problem, form)
    except cnd.InputError as error:
        assert (best, "has no path" in str(error)) == (None, True), seed
        return
    assert solved(formulation.model) == pytest.approx(best), seed
    if best is not None:
        solution = solution_of(formulation)
        assert solution_faults(problem, solution) == [], seed
        assert solution.objective == pytest.approx(best), seed


@pytest.mark.parametrize("form", ["CAFW", "CAFS", "CPFS"])
def test_each_formulation_gives_a_verified_optimum(form):
    for seed in SEEDS:
        assert_has_the_optimum(seed, form)


def test_so_does_the_form_that_large_problems_get(monkeypatch):
    monkeypatch.setattr(trips, "_FEW_PARTIAL_PATHS", 0)
    monkeypatch.setattr(trips, "_MOST_FLOWS_BY_SINK", 0)
    for seed in SEEDS[len(FEATURES) :]:
        assert_has_the_optimum(seed, "CAFS")


def test_scip_gives_a_verified_optimum_and_its_bound():
    for seed in SEEDS[len(FEATURES) :]:
        problem, best = case(seed)
        if best is not None:
            solution, bound = solve_with_pyomo(problem, "scip", lambda: 60, 1, 0)
            assert solution_faults(problem, solution) == [], seed
            assert [solution.objective, bound] == pytest.approx([best, best]), seed


def depots(customers=6):
    """Each customer is near to a depot of its own, and far from the others. A depot costs 10."""
    depot, customer = np.divmod(np.arange(customers**2), customers)
    places, owner = np.arange(customers), np.zeros(customers)
    lanes = {"unit_cost": 30 * (depot != customer), "existing_capacity": np.inf}
    return Problem(
        2 * customers,
        Links.of(depot, customers + customer, **lanes),
        Options([], [], []),
        Ends(owner, places, np.full(customers, customers)),
        Ends(owner, customers + places, np.ones(customers)),
        sites=Sites.of(places, Options(places, np.full(customers, np.inf), np.full(customers, 10))),
    )


@pytest.mark.parametrize("most_flows", [0, 1000])
def test_the_strong_form_is_tight_for_a_product_with_many_sinks(monkeypatch, most_flows):
    monkeypatch.setattr(trips, "_MOST_FLOWS_BY_SINK", most_flows)
    for form, value in (("CAFW", 10), ("CAFS", 60)):
        model = Formulation(depots(), form).model
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        assert (len(model.x), solved(model)) == (36, pytest.approx(value))


def two_links(demand):
    ends = Ends([0], [0], [demand]), Ends([0], [1], [demand])
    links = Links.of([0, 0], [1, 1], unit_cost=[0, 1e-6])
    return Problem(2, links, Options([0, 1], [1e9, 1e9], [100, 900]), *ends)


def test_flows_within_a_solvers_tolerance_are_routed_again_or_refused():
    formulation = Formulation(problem := two_links(1e9 + 50))
    model = formulation.model
    solved(model)
    model.x[0, 0, 0].value, model.x[0, 1, 0].value = 1e9 + 50, 0
    model.y[1].value = model.w[1].value = 1
    assert solution_of(formulation, lambda: 0) is None
    assert solution_faults(problem, solution_of(formulation)) == []
    model.y[1].set_value(1e-7, skip_validation=True)
    assert solution_of(formulation) is None


def test_a_bound_on_extreme_numbers_is_not_believed():
    assert solve_with_pyomo(two_links(1e9 + 50), "scip", lambda: 60, 1, 0)[1] == -np.inf


def test_refusals_name_their_cause(monkeypatch):
    problem = replace(two_links(5), survive="links", risk_group=[0, 0])
    with pytest.raises(cnd.InputError, match="commodity 1 has no path to 2 once link 1 fails"):
        Formulation(problem)
    monkeypatch.setattr(trips, "MOST_FLOWS", 30)
    with pytest.raises(cnd.InputError, match="passes 30 flow variables"):
        Formulation(depots())


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_an_exported_file_has_the_optimum(tmp_path, ending):
    features = {"shared", "existing", "sites", "ends", "scenarios", "hops", "failures"}
    problem = next(one for seed in range(99) if optimum(one := random_problem(seed, features)))
    write_problem(tmp_path / "tables", problem, names_of(problem), None)
    target = str(tmp_path / f"model.{ending}")
    arguments = ["export", str(tmp_path / "tables"), target, "--survive", "links"]
    assert CliRunner().invoke(commands, arguments).exit_code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(target)
    highs.setOptionValue("threads", 1)
    highspy.Highs.resetThreadScheduler(True)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(problem), rel=1e-4)
