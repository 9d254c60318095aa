"""Files that were once misread or refused. Their optima are worked out by hand."""

import json
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner
from general_oracle import optimum

import cnd
from cnd.cli.main import commands
from cnd.problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::cnd.errors.InputWarning")

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("case", "reading", "cost", "kinds"),
    [
        ("merged-cells", {}, 320, ["guess"]),
        ("depot-capacity-as-supply", {}, 360, ["guess"]),
        ("price-blank-at-one-customer", {}, 140, []),
        ("out-of-service", {}, 80, ["conversion"]),
        ("street-listed-both-ways", {}, 90, ["guess"]),
        ("price-per-kg-demand-in-t", {}, 800, ["conversion"]),
        (
            "daily-capacity-weekly-demand",
            {"units": {"week": "7 days"}},
            149,
            ["conversion", "guess"],
        ),
        ("cost-per-year-flow-per-week", {"units": {"year": "52 weeks"}}, 3080, ["conversion"]),
        ("price-per-truck", {"units": {"truck": "33 pallets"}}, 600, ["conversion"]),
        ("direction-codes", {}, 10, ["guess"]),
        ("direction-codes", {"columns": {"a_node": "from", "b_node": "to"}}, 10, ["guess"]),
        ("price-by-customer", {}, 140, []),
        ("site-types", {}, 40, []),
        ("street-names-repeat", {}, 15, []),
        ("huge-capacity", {}, 15, []),
        ("upper-and-lower-d", {"columns": {"d": "demand"}}, 150, []),
        ("upper-and-lower-d", {"columns": {"d": "demand", "D": "to", "O": "from"}}, 150, []),
        ("site-opening", {}, 50, []),
        ("product-volume", {}, 35, ["guess"]),
        ("periods", {}, 175, ["guess"]),
    ],
)
def test_a_case_has_its_optimum_and_says_what_that_rests_on(case, reading, cost, kinds):
    problem = cnd.read(CASES / case, **reading)
    assert optimum(Problem.of(problem)) == pytest.approx(cost)
    assert sorted(note.kind for note in problem.names.notes) == kinds
    assert not any(str(CASES) in note.text for note in problem.names.notes)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("daily-capacity-weekly-demand", "'Daily capacity' .* --unit 'week=7 days'"),
        ("cost-per-year-flow-per-week", "--unit 'year=52 weeks'"),
        ("price-per-truck", "--unit 'truck=N pallet'.* modules"),
        ("upper-and-lower-d", "lacks the column demand"),
        ("tabs-unknown-headings", "It has 'PortOut', 'PortIn', 'Miles'"),
        ("empty-options", "options.csv: it is empty"),
    ],
)
def test_a_case_is_refused_with_its_remedy(case, message):
    with pytest.raises(cnd.InputError, match=message):
        cnd.read(CASES / case)


def test_an_edge_without_a_weight_is_free_as_in_networkx():
    graph = nx.DiGraph([("p", "r", {"capacity": 9}), ("r", "q", {"weight": 2})])
    graph.nodes["p"]["demand"], graph.nodes["q"]["demand"] = -7, 7
    problem = cnd.from_networkx(graph)
    assert optimum(Problem.of(problem)) == nx.min_cost_flow_cost(graph) == 14
    assert "such as p to r" in problem.names.notes[0].text


def test_the_notes_reach_the_result_by_every_route(tmp_path):
    case, output = CASES / "price-per-kg-demand-in-t", tmp_path / "result.json"
    expected = [
        [
            "conversion",
            "arcs.csv: the column 'unit cost (EUR/kg)' is multiplied by 1,000, as 1 t is 1,000 kg.",
        ]
    ]
    shown = CliRunner().invoke(commands, ["solve", str(case), "-a", "cpx", "-o", str(output)])
    assert shown.exit_code == 0 and json.loads(output.read_text())["notes"] == expected
    for given in (case, cnd.read(case)):
        result = cnd.solve(given, "cpx")
        assert result.objective == 800 and [list(note) for note in result.notes] == expected
