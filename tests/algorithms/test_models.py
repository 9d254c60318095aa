import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from support import brute_force, random_instance, solve_lp

import cnd
from cnd.models.formulations import FORMULATIONS


def optimum_of(model):
    return SolverFactory("highs").solve(model, threads=1, rel_gap=0).incumbent_objective


@pytest.mark.parametrize("seed", range(3))
def test_the_formulations_have_the_true_optimum_and_lp_values(seed):
    instance = random_instance(seed)
    optimum = brute_force(instance)
    for name, build in FORMULATIONS.items():
        model = build(instance)
        assert optimum_of(model) == pytest.approx(optimum)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        assert optimum_of(model) == pytest.approx(solve_lp(instance, 0, 1, forcing=name != "cafw"))


def test_scip_stands_in_for_highs():
    instance = random_instance(1)
    result = cnd.solve(instance, "cpx", parameters={"solver": "scip"})
    assert (result.status, result.objective) == ("optimal", pytest.approx(brute_force(instance)))
    assert "pyscipopt" in result.provenance.versions
