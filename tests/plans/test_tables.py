import math
import pickle
import zipfile
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from plans.general_plans import (
    best_plan,
    earlier_valley_result,
    plan_of,
    random_problem,
    result_of,
    valley,
    valley_result,
)
from support import EXAMPLE, diamond

import cnd
from cnd.plans import words
from cnd.plans.tables import plan_tables
from cnd.plans.words import TIMES

EXAMPLE_RESULT = EXAMPLE.with_suffix(".json")


def test_links_to_build_count_a_duplex_link_by_direction_and_a_shared_one_in_all():
    build = valley_result().links_to_build()
    numbers = "arc", "load", "capacity", "load_forward", "load_backward", "fixed_cost", "flow_cost"
    assert build.select(numbers).rows() == [
        ("west", 9, 9, 9, 3, 24, 12),
        ("middle", 12, 12, 3, 9, 20, 24),
    ]
    assert build["bought"].to_list() == [f"1 {TIMES} 1 + 2 {TIMES} 4", f"1 {TIMES} 10"]
    assert valley_result().table("loads").select("state", "capacity").rows()[2:] == [
        ("existing", math.inf),
        ("existing", 4),
        ("not built", 0),
    ]


def test_routes_run_against_two_way_links_and_from_each_source():
    assert valley_result().routes().select("commodity", "amount", "nodes", "arcs").rows() == [
        ("out", 9, "=A1+1 > <b>Köln</b> > 東京", "west > middle"),
        ("back", 3, "東京 > <b>Köln</b> > =A1+1", "middle > west"),
        ("@grain", 5, "東京 > </script>", "old"),
        ("@grain", 1, "007 > </script>", "spur"),
    ]


def test_the_cost_is_split_and_unserved_demand_listed():
    costs = dict(valley_result().table("costs").select("part", "cost").rows())
    assert costs == {"building": 44, "routing": 44, "shortage": 20, "sunk": 7, "total": 115}
    assert valley_result().table("unserved").rows() == [("@grain", "</script>", 8, 2, 10, 20)]


def test_routes_add_up_to_the_flows_and_parts_to_the_objective():
    for seed in range(1, 13):
        problem = random_problem(seed)
        # With no free link, a best plan has no flow that only goes round.
        links = replace(problem.links, unit_cost=problem.links.unit_cost + 1)
        problem = replace(problem, links=links)
        plan, left = plan_of(problem, best_plan(problem)), Counter()
        left.update({(commodity, link): amount for commodity, link, amount in plan.result.flows})
        for route in plan.routes:
            for link, is_against in route.steps:
                left[route.commodity, link] += route.amount if is_against else -route.amount
        assert np.allclose(list(left.values()), 0)
        assert sum(plan.costs.values()) == pytest.approx(plan.objective)


def test_changes_name_each_kind():
    changes = valley_result().table("changes", start=earlier_valley_result())
    assert changes.select("arc", "change", "capacity_bought_before").rows() == [
        ("dear", "dropped", 9),
        ("west", "enlarged", 4),
        ("middle", "reduced", 40),
    ]
    assert valley_result().table("changes", start=valley_result()).is_empty()
    counts = [(0, 0, 9), (1, 0, 1), (4, 0, 1)]
    other = result_of(valley(), 1122, counts, valley_result().flows, valley_result().unserved)
    assert other.table("changes", valley_result())["change"].to_list() == ["added", "exchanged"]
    moved = replace(valley().links, head=np.array([1, 1, 3, 4, 3]))
    assert valley_result(valley(links=moved)).table("changes", other).row(1)[:4] == (
        "dear",
        "=A1+1",
        "007",
        "no longer offered",
    )


def test_a_basic_problem_keeps_its_csv_columns(tmp_path):
    cnd.Result.read(EXAMPLE_RESULT, cnd.read(EXAMPLE)).write_plan(tmp_path)
    build, routes = (
        (tmp_path / name).read_text("utf-8-sig") for name in ("build.csv", "routes.csv")
    )
    assert build.startswith("arc,from,to,load,capacity,utilisation,fixed_cost,flow_cost\n")
    assert routes.startswith("commodity,origin,destination,amount,flow_cost,nodes,arcs\n")


def test_csv_files_hold_no_formula_and_say_what_is_unlimited(tmp_path):
    valley_result().write_plan(tmp_path)
    loads = (tmp_path / "loads.csv").read_text("utf-8-sig").splitlines()
    assert loads[1].startswith("west,'=A1+1,")
    assert loads[3].startswith("old,東京,</script>,existing,5,inf,0,")


def test_the_workbook_holds_the_same_tables_with_names_as_text(tmp_path):
    nodes = "=A1+1", "<r><t>x</t></r>", "東京", "http://a.invalid", "007"
    problem = valley(names=replace(valley().names, nodes=nodes))
    result, path = valley_result(problem), tmp_path / "plan.xlsx"
    result.write_plan(path, start=valley_result())
    for table in plan_tables(plan_of(problem, result)).values():
        kinds = {name: pl.String for name in table.columns if name in ("capacity", "option")}
        sheet = pl.read_excel(path, sheet_name=table.title, schema_overrides=kinds)
        expected = table.frame().with_columns(pl.col(pl.String).replace("", None))
        assert sheet.columns == expected.columns
        assert sheet.drop(*kinds).rows() == expected.drop(*kinds).rows()
    with zipfile.ZipFile(path) as book:
        sheets = "".join(book.read(name).decode() for name in book.namelist() if "sheets/" in name)
    assert ("<v>" in sheets, "<f>" in sheets, "hyperlink" in sheets) == (True, False, False)


def test_a_plan_that_builds_and_carries_nothing_can_be_shown(tmp_path):
    result = result_of(diamond(demand=[0]), 0, [], [], lower_bound=0)
    assert result.links_to_build().shape == (0, 8)
    for name in ("plan.html", "plan.xlsx", "tables"):
        result.write_plan(tmp_path / name, start=result)
    assert "no plan costs less" in (tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("bound", "sentence"),
    [
        (100, "less than 100. So this one costs at most 15.0% more"),
        (114.99999, "less than 114.999. So this one costs at most 0.00000870% more"),
        (114, "at most 0.878% more"),  # 0.8772, rounded up.
        (115, "no plan costs less"),
        (None, "not known"),
        (0, "not known"),
    ],
)
def test_the_gap_in_words_never_claims_more_than_is_proved(bound, sentence):
    result = valley_result().model_copy(update={"lower_bound": bound})
    assert sentence in words.gap_sentence(plan_of(valley(), result))


def test_a_result_is_the_same_with_or_without_its_problem(tmp_path):
    result, path = valley_result(), tmp_path / "result.json"
    result.write(path)
    bare, copy = cnd.Result.read(path), pickle.loads(pickle.dumps(result))
    assert bare == result == copy == cnd.Result.read(path, valley()) != earlier_valley_result()
    assert copy.routes().equals(cnd.Result.read(path, valley()).routes())
    with pytest.raises(cnd.InputError, match=r"Result.read\(path, problem\)"):
        bare.routes()
    with pytest.raises(cnd.InputError, match="another problem"):
        cnd.Result.read(path, diamond())


def test_a_pickle_without_the_newer_keys_still_opens():
    result = cnd.Result.read(EXAMPLE_RESULT)
    state = result.__getstate__() | {"__pydantic_private__": None}
    state["__dict__"] = {key: value for key, value in vars(result).items() if key != "built"}
    opened = cnd.Result.__new__(cnd.Result)
    opened.__setstate__(state)
    assert (opened, opened._repr_html_()) == (result, None)


def test_a_result_shows_itself_briefly_and_without_markup_from_names():
    assert repr(valley_result()).startswith("Result(status='feasible', objective=115.0, lower_")
    assert len(repr(cnd.Result.read(EXAMPLE_RESULT))) < 200
    shown = valley_result()._repr_html_()
    assert "&lt;b&gt;Köln" in shown
    assert "<b>Köln" not in shown
    assert "at most 15.0% more" in shown
