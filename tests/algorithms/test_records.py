import csv

import numpy as np
import pytest
from support import ROOT, faults_of, new_context

import cnd
from cnd.study.published import FOLDER, cells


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
    costs = [
        cell.value
        for cell in cells()
        if (cell.instance, cell.quantity) == (name, "bound") and cell.column != "O/L"
    ]
    costs += [
        float(row["upper_bound"])
        for row in rows(FOLDER / "later_upper_bounds.csv")
        if row["instance"] == name
    ]
    assert solution.objective < min(costs) - 1
