"""The recorded proofs on SNDlib, against their designs and the published costs."""

import tarfile
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from support import ROOT, faults_of, run_prepared, shared_folder

import cnd
from cnd.problem.problem import Options
from cnd.reporting.measures.data import read_runs
from cnd.runs.registry import ALGORITHMS
from cnd.study.published_costs import find_published, shipped_costs

RECORDED = ROOT / "instances/recorded"


@pytest.fixture(scope="module")
def runs():
    return read_runs(RECORDED / "sndlib_proofs.csv.gz")


def installed(problem, design):
    """The problem with these purchases as its existing capacity, and what they cost."""
    link, option, count = np.array([one.split(":") for one in design.split()], int).T
    options, nothing = problem.options, np.zeros(0, int)
    chosen = np.searchsorted(options.link, link) + option
    bought = np.bincount(link, count * options.capacity[chosen], problem.link_count)
    links = replace(problem.links, existing_capacity=problem.links.existing_capacity + bought)
    fixed = replace(problem, links=links, options=Options(nothing, nothing, nothing), names=None)
    return fixed, count @ options.cost[chosen]


def test_each_proved_optimum_has_a_design_that_costs_as_much(runs, tmp_path):
    optima = dict(runs.filter(status="optimal").select("instance", "objective").rows())
    designs = pl.read_csv(RECORDED / "sndlib_proofs-optima.csv", infer_schema=False)
    assert sorted(designs["instance"]) == sorted(optima)
    with tarfile.open(shared_folder("sndlib") / "native.tgz") as archive:
        archive.extractall(tmp_path, filter="data")
    for name, _, design in designs.rows():
        network, code = name.removeprefix("sndlib:").split("/")
        folder = tmp_path / "native" / network
        problem = cnd.read(folder / f"{network}.txt", model=folder / "models" / f"{code}.txt")
        if ":" not in design:
            design = " ".join(f"{link}:0:1" for link in design.split())
        fixed, cost = installed(problem, design)
        routed = run_prepared(ALGORITHMS["cpx"], fixed).solution
        assert faults_of(fixed, routed) == [], name
        assert cost + routed.objective == pytest.approx(optima[name], rel=1e-8), name


def test_our_bounds_and_costs_bracket_the_published_optima(runs):
    rows = [
        (run, find_published(shipped_costs(), run["instance"])) for run in runs.rows(named=True)
    ]
    known = [(run, row) for run, row in rows if row]
    assert len({run["instance"] for run, _ in known}) == 9
    for run, row in known:
        assert run["lower_bound"] <= row.cost.value * (1 + 1e-7), run["instance"]
        assert run["objective"] >= row.cost.value * (1 - 1e-7) or not row.is_proved
