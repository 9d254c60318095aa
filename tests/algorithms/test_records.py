import csv
import tarfile

import numpy as np
import pytest
from designs import verified_cost
from support import ROOT, faults_of, new_context, shared_folder

import cnd
from cnd.reporting.figures.showcase import EXAMPLE, EXAMPLE_RESULT
from cnd.reporting.measures.data import read_runs
from cnd.study.published import best_published_costs
from cnd.study.published_costs import read_published


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    "record", rows(ROOT / "instances/records.csv"), ids=lambda row: row["instance"]
)
def test_a_record_design_is_feasible_and_beats_every_published_cost(canad, record):
    name = record["instance"]
    instance = cnd.read(canad(name))
    is_open = np.isin(range(instance.arc_count), list(map(int, record["open_arcs"].split())))
    solution = cnd.Router(instance, new_context()).route(is_open)
    assert faults_of(instance, solution) == []
    assert solution.objective == pytest.approx(float(record["objective"]), abs=1e-3)
    assert solution.objective < best_published_costs()[name] - 1


def test_each_design_that_passes_a_familys_published_cost_is_kept_and_feasible(tmp_path):
    costs = read_published([ROOT / "instances/published/families.csv"])
    runs = read_runs(ROOT / "instances/recorded/families.csv.gz").drop_nulls("objective")
    passing = {
        name
        for name, cost in runs.select("instance", "objective").rows()
        if name in costs and costs[name].cost.compare(cost) < 0
    }
    kept = {row["instance"]: row for row in rows(ROOT / "instances/recorded/families-cheaper.csv")}
    assert set() < passing <= kept.keys()
    for family in {name.split("/")[0] for name in kept}:
        with tarfile.open(shared_folder("outside") / f"{family}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
    for name, row in kept.items():
        cost = verified_cost(cnd.read(tmp_path / name), row["open_arcs"], "lns")
        assert cost <= float(row["objective"]) * (1 + 1e-8), name
        assert costs[name].cost.compare(cost) < 0, name


def test_the_design_that_the_recorded_report_draws_is_feasible():
    assert cnd.verify(EXAMPLE, EXAMPLE_RESULT) == []
