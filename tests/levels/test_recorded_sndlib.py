"""The recorded proofs on SNDlib, against their designs and the published costs."""

import tarfile

import polars as pl
import pytest
from designs import verified_cost
from support import ROOT, shared_folder

import cnd
from cnd.reporting.measures.data import read_runs
from cnd.study.published_costs import find_published, shipped_costs

RECORDED = ROOT / "instances/recorded"


@pytest.fixture(scope="module")
def runs():
    return read_runs(RECORDED / "sndlib_proofs.csv.gz")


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
        assert verified_cost(problem, design) == pytest.approx(optima[name], rel=1e-8), name


def test_our_bounds_and_costs_bracket_the_published_optima(runs):
    rows = [
        (run, find_published(shipped_costs(), run["instance"])) for run in runs.rows(named=True)
    ]
    known = [(run, row) for run, row in rows if row]
    assert len({run["instance"] for run, _ in known}) == 9
    for run, row in known:
        assert run["lower_bound"] <= row.cost.value * (1 + 1e-7), run["instance"]
        assert run["objective"] >= row.cost.value * (1 - 1e-7) or not row.is_proved
