"""Sites, periods, failures, transit times and notes, as a planner reads them."""

import math
import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from plans.general_plans import (
    INF,
    best_plan,
    depots,
    depots_result,
    plan_of,
    random_features,
    result_of,
    valley,
    valley_result,
)
from support import diamond

from cnd.plans import words
from cnd.plans.routes import RouteFinder
from cnd.plans.tables import assets, plan_tables
from cnd.problem.names import Note
from cnd.problem.problem import Ends, Links, Options, Problem, Sites

RULE = Note("rule", "arcs.csv: the column 'min_flow' states a rule that is not modelled.")
GUESS = Note("guess", "arcs.csv: 'capacty' is read as capacity.")


@cache
def random_plan(seed):
    problem = random_features(seed)
    return plan_of(problem, best_plan(problem))


def south_result():
    flows = [(0, 1, 6), (0, 4, 4), (0, 5, 2), (1, 1, 8), (1, 4, 5), (1, 5, 3)]
    counts = [(1, 0, 1), (4, 0, 1), (5, 0, 1)]
    return result_of(depots(), 192, counts, flows, site_counts=[(2, 0, 1)])


def test_sites_are_listed_with_their_busiest_load_and_their_customers():
    result = depots_result()
    columns = "site", "state", "load", "capacity", "customers", "fixed_cost", "handling_cost"
    assert result.table("sites").select(columns).rows() == [
        ("North", "opened", 12, 12, 2, 30, 42),
        ("South", "closed", 0, 0, 0, 0, 0),
    ]
    assert result.table("customers").filter(scenario="autumn").rows() == [
        ("North", "Ash", "autumn", "crates", 5),
        ("North", "Elm", "autumn", "crates", 1),
    ]
    assert result.table("purchases").select("site", "arc", "option").rows() == [
        ("North", "", "large")
    ]
    assert "sites opened 1 of 2: North" in words.summary_lines(plan_of(depots(), result))


def test_costs_are_weighted_and_shortages_priced_by_sink():
    result = depots_result()
    costs = dict(result.table("costs").select("part", "cost").rows())
    parts = {"building": 0, "sites": 30, "routing": 68, "handling": 42, "shortage": 20}
    assert costs == parts | {"total": 160}
    assert result.table("unserved").rows() == [("autumn", "crates", "Elm", 3, 2, 20, 20)]
    assert result.table("scenarios").rows() == [
        ("spring", 3, 6, 0, 20, 12, 0, 96, 0.5, "North"),
        ("autumn", 0.5, 8, 2, 16, 12, 40, 34, 1, "North"),
    ]
    north = result.table("scenario_loads").filter(site="North")
    assert north.select("scenario", "load").rows() == [("spring", 6), ("autumn", 12)]


def test_each_demand_has_its_transit_time():
    times = depots_result().table("transit_times").filter(scenario="spring")
    assert times.select("destination", "longest_time", "hops").rows() == [
        ("Ash", 3, 2),
        ("Elm", 6, 2),
    ]


def test_stored_paths_are_shown_where_the_flows_would_allow_others():
    """Slow then fast, and fast then slow. Slow twice would break the limit."""
    links = Links.of([0, 1, 1, 1], [1, 0, 2, 2], direction=1, existing_capacity=1)
    ends = Ends([0], [0], [2]), Ends([0], [2], [2])
    problem = Problem(3, links, Options([], [], []), *ends, time=[1, 5, 1, 5], max_time=6)
    flows, paths = [(0, 0, 1), (0, 1, -1), (0, 2, 1), (0, 3, 1)], [(0, 1, [0, 3]), (0, 1, [1, 2])]
    result = result_of(problem, 0, [], flows, paths=paths)
    assert result.routes().select("time", "nodes").rows() == [(6, "1 > 2 > 3")] * 2
    assert result.table("transit_times").select("longest_time", "max_time").rows() == [(6, 6)]


def test_no_route_passes_a_node_without_transit_or_goes_round():
    links = Links.of([0, 1, 0, 3], [1, 2, 3, 0], existing_capacity=INF)
    ends = Ends([0, 0], [0, 1], [5, 5]), Ends([0, 0], [1, 2], [2, 2])
    problem = Problem(4, links, Options([], [], []), *ends)
    flows = [(0, 0, 2), (0, 1, 2), (0, 2, 9), (0, 3, 9)]
    assert [one.nodes for one in RouteFinder(problem).routes(flows)] == [[0, 1, 2]]
    closed = replace(problem, transit=[1, 0, 1, 1])
    assert [one.nodes for one in RouteFinder(closed).routes(flows)] == [[0, 1], [1, 2]]


def test_a_lane_that_costs_nothing_to_open_is_no_link_to_build_and_no_change():
    assert depots_result().links_to_build().is_empty()
    assert set(depots_result().table("loads").select("state", "capacity").rows()) == {("free", INF)}
    changes = south_result().table("changes", start=depots_result())
    assert changes.select("site", "change").rows() == [("South", "added"), ("North", "dropped")]
    problem = diamond(fixed_cost=[0, 10, 5, 5, 100])
    flows = [(0, 0, 6), (0, 1, 6), (0, 2, 4), (0, 3, 4)]
    result = result_of(problem, 48, [(arc, 0, 1) for arc in range(4)], flows)
    assert result.links_to_build()["arc"].to_list() == ["2", "3", "4"]
    lines = words.summary_lines(plan_of(problem, result))
    assert lines[-2:] == ["links built  3 of 4", "free links   1 of 1 are used"]


def test_a_site_that_is_no_longer_offered_is_a_change():
    names = replace(depots().names, site_options=("hall",))
    today = depots(sites=Sites.of([2], Options([0], [20], [90])), names=names)
    old = south_result()
    result = result_of(today, 192, old.counts, old.flows, site_counts=old.site_counts)
    changes = result.table("changes", start=depots_result())
    assert changes.select("site", "change").rows() == [
        ("South", "added"),
        ("North", "no longer offered"),
    ]


@pytest.mark.parametrize("seed", range(24))
def test_every_table_adds_up_to_the_verified_cost(seed):
    plan = random_plan(seed)
    tables = {name: table.frame() for name, table in plan_tables(plan).items()}
    costs, routes = Counter(plan.costs), tables["routes"]
    assert math.fsum(costs.values()) == pytest.approx(plan.objective)
    for frame in (routes, tables["loads"]):
        assert frame["flow_cost"].sum() == pytest.approx(costs["routing"])
    assert tables["purchases"]["cost"].sum() == costs["building"] + costs["sites"]
    assert tables["unserved"]["cost"].sum() == pytest.approx(costs["shortage"])
    for frame in (routes, tables["sites"]) if "sites" in tables else ():
        assert frame["handling_cost"].sum() == pytest.approx(costs["handling"])
    if "scenarios" in tables:
        running = costs["routing"] + costs["handling"] + costs["shortage"]
        assert tables["scenarios"]["weighted_cost"].sum() == pytest.approx(running)


def loads_by_hand(problem, flows):
    loads, links = Counter(), problem.links
    for k, link, amount in flows:
        scenario, load = problem.column("scenario")[k], abs(amount) * problem.column("unit_size")[k]
        loads[link, scenario, links.direction[link] == 2 and amount < 0] += load
        tail = (links.tail if amount > 0 else links.head)[link]
        for site in np.flatnonzero(problem.sites.node == tail) if problem.sites else ():
            loads[problem.link_count + site, scenario, False] += load
    peak = np.zeros(problem.link_count + len(problem.sites or ()))
    np.maximum.at(peak, [key[0] for key in loads], list(loads.values()))
    return peak


def test_loads_are_those_of_the_busiest_period_and_of_the_worst_failure():
    raised = 0
    for plan in map(random_plan, range(24)):
        states = [plan.result.flows]
        for rerouting in plan.result.reroutings:
            states += [rerouting.flows] if plan.is_in_play[rerouting.failed].any() else []
        loads = [loads_by_hand(plan.problem, flows) for flows in states]
        assert plan.load == pytest.approx(loads[0])
        assert plan.worst_case[0] == pytest.approx(np.max(loads, axis=0))
        raised += (plan.worst_case[1] >= 0).sum()
    assert raised > 10


def test_the_notes_stand_beside_the_status_in_every_form(tmp_path):
    problem = valley(names=replace(valley().names, notes=(GUESS, RULE)))
    result = valley_result(problem).model_copy(update={"status": "optimal", "lower_bound": 115})
    assert words.status_lines("optimal", plan_of(problem, result).notes) == [
        f"rule         {RULE.text}",
        "status       optimal without that rule",
        f"  guess      {GUESS.text}",
    ]
    # The result keeps them, although today's file may no longer have the columns.
    result.write(tmp_path / "a.json")
    result = result.read(tmp_path / "a.json", valley())
    for name in ("a.html", "a.xlsx"):
        result.write_plan(tmp_path / name)
    summary = str(pl.read_excel(tmp_path / "a.xlsx", has_header=False).rows())
    for shown in ((tmp_path / "a.html").read_text("utf-8"), summary, result._repr_html_()):
        assert "no plan costs less without that rule" in shown
        assert ("min_flow" in shown, "capacty" in shown) == (True, True)
        assert not re.search("Optimal(?!(<small>)? without that rule)", shown)
    assert "min_flow" in repr(result)
    assert words.status_lines("optimal", [GUESS])[0] == "status       optimal"


def test_a_crowd_of_idle_links_is_only_in_the_csv_files(tmp_path, monkeypatch):
    monkeypatch.setattr(assets, "_MOST_IDLE", 2)
    for name in ("a.xlsx", "a"):
        depots_result().write_plan(tmp_path / name)
    shown = pl.read_excel(tmp_path / "a.xlsx", sheet_name="Links in use")
    assert shown["arc"].to_list() == ["1", "3", "4"]
    assert pl.read_csv(tmp_path / "a/loads.csv").height == 6
