"""The recorded proofs, against their designs and the survey's figures."""

import numpy as np
import polars as pl
import pytest
from support import ROOT, faults_of, new_context

import cnd
from cnd.reporting.measures.data import read_runs
from cnd.reporting.measures.scores import published_scores
from cnd.reporting.tables.optima import brackets
from cnd.study.published import best_published_costs

RECORDED = ROOT / "instances/recorded"


@pytest.fixture(scope="module", params=["proofs", "full"])
def experiment(request):
    return request.param


@pytest.fixture(scope="module")
def found(experiment):
    return brackets(read_runs(RECORDED / f"{experiment}.csv.gz"), published_scores())


def test_each_proved_optimum_has_a_design_that_costs_as_much(canad, experiment, found):
    optima = {one.name: one.upper for one in found if one.is_proved}
    designs = pl.read_csv(RECORDED / f"{experiment}-optima.csv", infer_schema=False)
    assert sorted(designs["instance"]) == sorted(optima)
    for name, _, arcs in designs.rows():
        instance = cnd.read(canad(name))
        is_open = np.isin(range(instance.arc_count), list(map(int, arcs.split())))
        solution = cnd.Router(instance, new_context()).route(is_open)
        assert faults_of(instance, solution) == [], name
        assert solution.objective == pytest.approx(optima[name], rel=1e-8), name


def test_our_bounds_and_the_published_ones_bracket_each_other(found):
    best = best_published_costs()
    assert len(found) == 190
    for one in found:
        assert one.upper > one.published - 1, one.name
        # The survey prints r10.9's cost to six digits.
        assert one.lower < best[one.name] + (7 if one.name == "r10.9" else 1), one.name
