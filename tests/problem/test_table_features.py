"""Sites, scenarios, failures and limits on paths, as tables state them."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from support import EXAMPLE, seeds
from typed_tables import from_text, table

import cnd
from cnd.cli.main import commands
from cnd.problem.formats.files import read_problem, write_problem
from cnd.problem.names import Names
from cnd.problem.problem import Ends, Links, Options, Problem, Sites

pytestmark = pytest.mark.filterwarnings("ignore::cnd.errors.InputWarning")

INF = np.inf


def read(arcs="from,to,unit_cost/P,D,1/D,M,2/D,N,3", commodities=None, **tables):
    return from_text(arcs, commodities, **tables)


TRIPS = "origin,destination,demand/P,M,4/P,N,5"


def test_nodes_with_costs_or_limits_are_sites():
    nodes = "name,fixed_cost,capacity,unit_cost,transit/P,50,,2,no/D,,60,,/M,0,,0,no/N,,,,yes"
    problem = read(commodities=TRIPS, nodes=nodes)
    sites = problem.sites
    assert sites.node.tolist() == [0, 1] and sites.unit_cost.tolist() == [2, 0]
    assert sites.existing_capacity.tolist() == [0, 60]
    assert [one.tolist() for one in vars(sites.options).values()] == [[0], [INF], [50]]
    assert problem.transit.tolist() == [False, True, False, True]


def test_sites_take_options_as_links_do():
    problem = read(
        commodities=TRIPS,
        nodes="name,existing_capacity,fixed_cost,must_build/P,,,/D,3,7,yes/M,,,/N,,,",
        options="site,name,capacity,cost/D,small,5,10/D,large,9,15",
    )
    sites = problem.sites
    assert (sites.node, sites.existing_capacity, sites.setup_cost) == ([1], [3], [7])
    assert sites.must_build.all() and sites.options.cost.tolist() == [10, 15]
    assert problem.names.site_options == ("small", "large")
    assert np.isinf(problem.options.capacity).all()


def test_a_capacity_is_a_supply_only_where_nothing_flows_in():
    problem = read(nodes="name,capacity,demand/P,100,/D,60,/M,,40/N,,")
    assert (problem.sources.node, problem.sources.amount) == ([0], [100])
    assert (problem.sites.node, problem.sites.existing_capacity) == ([1], [60])
    assert [note.kind for note in problem.names.notes] == ["guess"]


def test_columns_that_change_nothing_keep_the_checksum():
    arcs = "from,to,unit_cost,time,risk_group/P,D,1,08:00,a/D,M,2,1,a/D,N,3,,"
    trips = "origin,destination,demand,period,size,penalty/P,M,4,May,S,high/P,N,5,May,L,low"
    nodes = "name,fixed_cost,transit/P,0,yes/D,0,/M,,/N,,"
    assert read(arcs, trips, nodes=nodes).checksum() == read(commodities=TRIPS).checksum()


def test_a_size_is_the_demand_unless_there_is_a_quantity():
    assert read(commodities="from,to,size/P,M,4").demand == [4]
    problem = read(commodities="from,to,size,quantity/P,M,4,3")
    assert (problem.demand, problem.unit_size) == ([3], [4])


def test_a_blank_price_forbids_a_shortage_at_that_sink():
    problem = read(commodities="node,supply,demand,shortage_price/P,9,,0/M,,4,/N,,5,3")
    assert problem.column("sink_price").tolist() == [INF, 3]


def test_a_supply_without_a_period_is_there_in_each():
    problem = read(
        commodities="product,node,period,supply,demand/x,P,,9,/x,M,b,,4/x,M,a,,5/x,N,a,,1",
        scenarios="name,weight/a,25%/b,0.75",
    )
    assert problem.names.commodities == ("x (a)", "x (b)") and problem.demand.tolist() == [6, 4]
    assert problem.scenario_weight.tolist() == [0.25, 0.75] and problem.scenario.tolist() == [0, 1]
    assert problem.sources.amount.tolist() == [9, 9]


def test_each_period_of_each_scenario_is_routed_by_itself():
    trips = "from,to,demand,scenario,period/P,M,1,low,1/P,M,2,low,2/P,M,3,high,1/P,N,4,low,1"
    problem = read(commodities=trips, scenarios="scenario,probability/high,0.2/low,0.8")
    assert problem.scenario.tolist() == [0, 1, 2, 0]
    assert problem.scenario_weight.tolist() == [0.8, 0.8, 0.2]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"commodities": "from,to,demand,max_time/P,M,4,3"}, "need a column time"),
        ({"commodities": "from,to,demand,max_hops/P,M,4,1.5"}, "row 0: max_hops must be a whole"),
        ({"commodities": "from,to,demand,unit_size/P,M,4,0"}, "row 0: the unit size must be"),
        ({"commodities": "from,to,demand,period/P,M,4,1/P,N,4,"}, "row 1: the period cell is"),
        ({"commodities": "from,to,demand,period/P,M,4,1", "scenarios": "name/2"}, "not list '1'"),
        ({"commodities": "node,supply,max_hops/P,9,/M,-4,2/N,-1,"}, "row 2: .* one max_hops"),
        ({"commodities": TRIPS, "options": "site,capacity,cost/D,1,1"}, "a table of nodes"),
        ({"arcs": "from,to,two_way,pays_larger/P,M,y,y/P,N,,", "commodities": TRIPS}, "duplex"),
    ],
)
def test_what_cannot_be_meant_is_refused(tables, message):
    with pytest.raises(cnd.InputError, match=message):
        read(**tables)


def test_a_graph_states_the_features_as_attributes():
    graph = nx.DiGraph([("a", "b", {"time": 2, "risk_group": "duct"}), ("b", "c", {"time": 3})])
    graph.nodes["b"].update(fixed_cost=5, transit=False)
    problem = cnd.from_networkx(graph, table("from,to,demand,max_time/a,c,1,9"), survive="links")
    assert problem.features == ["sites", "transit", "time", "max_time", "risk_group", "survive"]
    assert problem.risk_group.tolist() == [0, -1] and problem.names.risk_groups == ("duct",)


def test_survival_is_an_option_of_every_command(tmp_path):
    run = CliRunner().invoke
    assert run(commands, ["convert", str(EXAMPLE), str(tmp_path), "--survive=links"]).exit_code == 0
    assert "each of 44 failures" in run(commands, ["info", str(tmp_path)]).stdout
    assert cnd.read(tmp_path, survive="nothing").checksum() == cnd.read(EXAMPLE).checksum()


def problem_with_features(seed):
    rng, nodes, links = np.random.default_rng(seed), 5, 6

    def maybe(values, count):
        return rng.choice(values, count) if rng.random() < 0.5 else None

    owner = np.array([0, 1, 1, 2] if seed % 2 else [0, 1, 2])
    place, amount = np.arange(len(owner)), rng.integers(1, 9, len(owner))
    buyer, purchase = np.sort(rng.integers(3, size=rng.integers(5))), rng.choice([0, 0, 1], 3)
    sites = Sites.of(
        np.sort(rng.choice(nodes, 3, replace=False)),
        Options(buyer, rng.choice([0, 2.5, INF], len(buyer)), rng.choice([0, 7], len(buyer))),
        unit_cost=rng.choice([0, 0.5], 3),
        purchase=purchase,
        existing_capacity=rng.choice([0, 4, INF], 3),
        sunk_cost=rng.choice([0, 3], 3),
        setup_cost=rng.choice([0, 2], 3),
        must_build=rng.choice([0, 1], 3) * np.isin(np.arange(3), buyer),
    )
    price, unit_size = rng.choice([INF, 0, 4], len(owner)), maybe([1, 0.5], 3)
    max_time, weights = maybe([5, 7], 3), maybe([0.25, 1], 3)
    return Problem(
        nodes,
        Links.of(*rng.integers(nodes, size=(2, links)), unit_cost=1, direction=2),
        Options(np.arange(links), np.full(links, 9), np.ones(links)),
        Ends(owner, place, amount),
        Ends(owner, place + 1, amount),
        np.array([price[owner == one].max() for one in range(3)]),
        sites=sites if rng.random() < 0.8 else None,
        transit=maybe([0, 1], nodes),
        unit_size=unit_size,
        sink_price=price,
        pays_larger=maybe([0, 1], links) if unit_size is None else None,
        scenario=None if weights is None else rng.integers(3, size=3),
        scenario_weight=weights,
        time=None if max_time is None else rng.choice([0, 1.5], links),
        max_time=max_time,
        max_hops=maybe([INF, 2], 3),
        risk_group=np.array([-1, 0, 1, 0, -1, 1]) if seed % 3 else None,
        survive="links" if seed % 5 < 2 else "nothing",
    )


@settings(max_examples=40)
@given(seeds)
def test_tables_give_back_every_feature(tmp_path_factory, seed):
    problem, folder = problem_with_features(seed), tmp_path_factory.mktemp("features")
    names = Names.numbered(problem)
    if problem.sites and len(problem.sites.options.link) and seed % 4 == 0:
        names = replace(names, site_options=tuple("abcd"[: len(problem.sites.options.link)]))
    for path in (folder / "tables", folder / "book.xlsx"):
        write_problem(path, problem, names)
        again, called = read_problem(path)
        assert (again.checksum(), called.site_options) == (problem.checksum(), names.site_options)
        assert Problem.of(again).features == problem.features and not called.notes
