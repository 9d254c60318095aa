"""Rows that are switched off, directions, matrices, graph files, and what is left out."""

import sys

import networkx as nx
import pytest
from click.testing import CliRunner
from general_oracle import optimum
from typed_tables import from_text, write_files

import cnd
from cnd.cli.main import commands
from cnd.problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::cnd.errors.InputWarning")

ARCS, TRIPS = "from,to,unit_cost/A,B,1/A,C,4/C,B,4", "from,to,demand/A,B,10"


def cost(problem):
    return pytest.approx(optimum(Problem.of(problem)))


def with_column(heading, *cells, table=ARCS):
    return "/".join(map(",".join, zip(table.split("/"), (heading, *cells), strict=True)))


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"arcs": with_column("active", "0", "1", "1")}, 80),
        ({"arcs": with_column("is_enabled", "no", "", "")}, 80),
        ({"arcs": with_column("Closed?", "x", "", "")}, 80),
        ({"arcs": with_column("status", "Out of service", "open", "reviewed")}, 80),
        ({"arcs": with_column("status", "0", "1", "1")}, 80),
        ({"arcs": with_column("Link status", "decommissioned", "existing", "new")}, 80),
        ({"arcs": with_column("Gesperrt", "ja", "", "").replace("B,1", "B,n.a.")}, 80),
        ({"arcs": with_column("condition", "closed", "ok", "worn")}, 80),
        ({"arcs": with_column("BR_STATUS", "0", "1", "1")}, 80),
        ({"arcs": with_column("open", "n", "y", "y", table=with_column("active", *"yyy"))}, 80),
        ({"arcs": with_column("available", "0", "40", "1")}, 10),
        ({"arcs": with_column("state", "OK", "NY", "")}, 10),
        ({"commodities": "from,to,demand,status/A,B,10,shipped/A,B,5,Cancelled"}, 10),
        (
            {
                "arcs": with_column("active", "no", "yes", "yes"),
                "options": "link,capacity,cost,active/1,50,1,y/2,50,2,y/3,50,3,n/3,50,30,y",
                "rules": "commodity,from,to,unit_cost/1,A,B,0",
            },
            112,
        ),
        ({"arcs": ARCS.replace("B,1", "B,9"), "nodes": "name,active/A,y/B,y/C,n"}, 90),
        ({"commodities": None, "nodes": "name,supply,closed/A,10,yes/B,-10,/C,10,"}, 40),
    ],
)
def test_a_row_that_is_switched_off_is_left_out(tables, expected):
    assert cost(from_text(**{"arcs": ARCS, "commodities": TRIPS} | tables)) == expected


def test_the_other_links_keep_their_numbers():
    assert from_text(with_column("active", "n", "y", "y"), TRIPS).names.arcs == ("2", "3")


STREETS = "from,to,unit_cost,capacity/A,B,1,5/B,A,1,5/A,B,3,99"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"arcs": with_column("active", "x", "", "")}, "row 1: the 'active' cell is empty"),
        ({"arcs": with_column("active", "no", "soon", "yes")}, "must be yes or no, not 'soon'"),
        ({"arcs": with_column("active", "no", "no", "no")}, "all its rows are switched off"),
        ({"arcs": with_column("direction", "1", "2", "1")}, "the codes 1 and 2"),
        ({"arcs": with_column("dir", "0", "1", "1")}, "'dir=one_way'"),
        ({"arcs": with_column("two_way", "y", "y", "", table=STREETS)}, "in both directions"),
        ({"commodities": "node,capacity,demand/A,9,/C,5,/B,,4"}, "row 1: goods can flow into"),
        ({"commodities": "node,type,qty/A,plant,9/C,DC,5/B,shop,4"}, "quantity of a 'DC'"),
        (
            {"arcs": "from,to,name/A,B,Elm/A,B,Elm", "options": "link,capacity,cost/Elm,1,1"},
            "more than one",
        ),
    ],
)
def test_what_could_be_meant_in_two_ways_is_refused(tables, message):
    with pytest.raises(cnd.InputError, match=message):
        from_text(**{"arcs": ARCS, "commodities": TRIPS} | tables)


@pytest.mark.parametrize(
    ("arcs", "expected"),
    [
        (with_column("oneway", "-1", "yes", "no"), 80),
        (with_column("direction", "reverse", "AB", "both"), 80),
        (with_column("oneway", "no", "no", "yes", table=STREETS), 20),
        (
            with_column(
                "id", "a", "b", "c", table=with_column("two_way", "y", "y", "", table=STREETS)
            ),
            10,
        ),
    ],
)
def test_directions(arcs, expected):
    assert cost(from_text(arcs, TRIPS)) == expected


PLANTS = "plant,capacity,fixed cost/P,8,10/Q,20,30"
CUSTOMERS = "name,demand/M,4/N,5"


@pytest.mark.parametrize(
    "matrix",
    [",M,N/P,1,2/Q,3,-", "EUR per t/Plant,M,N/P,1,2/Q,3,inf", "Market,P,Q/M,1,3/N,2,x"],
)
def test_a_matrix_of_costs_and_a_table_of_plants(tmp_path, matrix):
    problem = cnd.read(write_files(tmp_path, costs=matrix, plants=PLANTS, customers=CUSTOMERS))
    assert problem.link_count == 3 and cost(problem) == 40 + 10 + 3 + 3


def test_matrices_of_costs_and_of_demands(tmp_path):
    write_files(tmp_path, arcs=",1,2,3/1,0,9,1/2,,0,/3,,2,0", demands=",1,2/1,0,4/2,0,0")
    assert cost(cnd.read(tmp_path)) == 12


def test_numbered_nodes_under_strange_headings_are_no_matrix(tmp_path):
    write_files(tmp_path, arcs="p,q,r/1,2,3/2,3,4", demands="from,to,demand/1,3,1")
    with pytest.raises(cnd.InputError, match="lacks the column from, to"):
        cnd.read(tmp_path)


def test_sites_may_stand_in_several_tables(tmp_path):
    write_files(
        tmp_path,
        arcs="from,to,unit_cost/P,D,1/Q,D,2/D,M,1/Q,M,9",
        plants=PLANTS,
        depots="id,name,capacity,unit cost/D,Derby,9,1",
        demand="product,node,demand/x,M,6/y,M,4",
    )
    assert cost(cnd.read(tmp_path)) == 30 + 9 * 4 + 9


def test_the_user_names_the_tables(tmp_path):
    write_files(
        tmp_path, arcs="what/ever", old=ARCS.replace("B,1", "B,2"), wanted=TRIPS, other=TRIPS
    )
    (tmp_path / "fleet.txt").write_text(ARCS.replace("/", "\n"))
    named = {"fleet.txt": "arcs", "Wanted": "commodities"}
    problem = cnd.read(tmp_path, tables=named | dict.fromkeys(["arcs", "old.csv"], "ignore"))
    assert cost(problem) == 10 and [note.text[:9] for note in problem.names.notes] == ["other.csv"]
    options = [f"--table={name}={table}" for name, table in named.items()]
    assert (
        problem.checksum() in CliRunner().invoke(commands, ["info", str(tmp_path), *options]).stdout
    )
    with pytest.raises(cnd.InputError, match="'new' is not one of its files"):
        cnd.read(tmp_path, tables={"new": "arcs"})
    with pytest.raises(cnd.InputError, match="the tables are arcs"):
        cnd.read(tmp_path, tables={"arcs": "old.csv"})


def graph():
    made = nx.DiGraph([("a", "b", {"weight": 1, "capacity": 3}), ("a", "c", {"weight": 2})])
    made.add_edge("c", "b", weight=3)
    nx.set_node_attributes(made, {"a": -5, "b": 5}, "demand")
    return made


@pytest.mark.parametrize(
    ("name", "write"), [("a.graphml", nx.write_graphml), ("a.gml", nx.write_gml)]
)
def test_a_graph_file(tmp_path, monkeypatch, name, write):
    path = tmp_path / name
    write(graph(), path)
    assert cost(cnd.read(path)) == nx.min_cost_flow_cost(graph())
    assert cost(cnd.read(write_files(tmp_path, commodities="from,to,demand/a,b,4"))) == 8
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(cnd.InputError, match="this graph cannot be read"):
        cnd.read(path)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(cnd.InputError, match="needs networkx"):
        cnd.read(path)


def test_the_defaults_of_graphml_count(tmp_path):
    made = graph()
    made.graph["edge_default"] = {"capacity": 1}
    nx.write_graphml(made, tmp_path / "a.graphml")
    assert cnd.read(tmp_path / "a.graphml").capacity.tolist() == [3, 1, 1]


@pytest.mark.parametrize(
    ("tables", "kind", "words"),
    [
        ({"arcs": with_column("min_flow", "5", "0", "0")}, "rule", "a minimum"),
        ({"arcs": with_column("capacity_min", "5", "0", "0")}, "rule", "a minimum"),
        ({"arcs": with_column("Lower bound", "0", "0", "")}, "unused", "is not used"),
        ({"arcs": with_column("product", "x", "y", "x")}, "rule", "by product"),
        ({"nodes": "name,Initial stock/A,5/B,/C,"}, "rule", "stock"),
        ({"nodes": "name,demand/A,5/B,/C,"}, "rule", "an amount at a node"),
        ({"commodities": "from,to,demand,week/A,B,4,1/A,B,6,2"}, "rule", "added up"),
        ({"commodities": "from,to,demand,due date/A,B,10,May"}, "rule", "a timetable"),
        ({"commodities": "from,to,demand,penalty/A,B,10,high"}, "unused", "holds no numbers"),
        ({"budget": "amount/100"}, "rule", "a budget"),
        ({"options": ""}, None, "it is empty"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, tables, kind, words):
    write_files(tmp_path, **{"arcs": ARCS, "commodities": TRIPS} | tables)
    if kind is None:
        write_files(tmp_path, arcs=with_column("capacity", "", "50", ""))
    problem = cnd.read(tmp_path)
    assert cost(problem) == 10
    assert any(one.kind == (kind or "unused") and words in one.text for one in problem.names.notes)


@pytest.mark.parametrize(
    ("heading", "nearest"),
    [("length", None), ("colour", None), ("fixed_cost", None), ("shortge_cost", "shortage_price")],
)
def test_a_nearest_heading_is_offered_only_when_it_is_near(heading, nearest):
    (note,) = from_text(ARCS, with_column(heading, "3", table=TRIPS)).names.notes
    assert note.text.partition("the nearest that we know is ")[2] == (
        f"{nearest}." if nearest else ""
    )


SOURCES = "from,to,unit_cost/P,M,1/Q,M,3"


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"plants": "plant,supply,fixed_cost/P,40,500/Q,40,20", "demand": "name,demand/M,10"}, 50),
        ({"commodities": "node,supply,demand,production cost/P,40,,9/Q,40,,1/M,,10,"}, 40),
        ({"nodes": "name,fixed_cost,demand/P,500,/Q,0,/M,,10"}, 30),
        ({"nodes": "name,penalty/P,/Q,/M,0.5", "demand": "from,to,demand/P,M,10"}, 5),
        (
            {
                "arcs": "from,to,unit_cost,two_way/P,D,1,y/D,M,1,y",
                "nodes": "name,type,capacity,demand/P,plant,40,/D,depot,20,/M,shop,,10",
            },
            20,
        ),
        (
            {
                "arcs": "from,to,unit_cost,capacity/P,M,1,10/P,M,6,",
                "commodities": "name,size,colour/x,2,red/y,3,blue",
                "demand": "product,from,to,demand/x,P,M,10",
            },
            35,
        ),
    ],
)
def test_terms_may_stand_in_the_table_where_a_planner_keeps_them(tmp_path, tables, expected):
    assert cost(cnd.read(write_files(tmp_path, **{"arcs": SOURCES} | tables))) == expected


@pytest.mark.parametrize(
    ("table", "heading", "cells"),
    [
        ("arcs", "time", ["08:00", "9:30", ""]),
        ("arcs", "unit", ["north", "south", "7"]),
        ("commodities", "size", ["40ft"]),
        ("commodities", "time limit", ["3"]),
        ("commodities", "penalty", ["2026-01-05"]),
        ("nodes", "capacity", ["large", "small", ""]),
        ("nodes", "status", ["existing", "new", "rented"]),
        ("nodes", "transit", ["3", "12", "7"]),
        ("options", "location", ["Leeds"]),
    ],
)
def test_a_column_about_something_else_causes_no_refusal(table, heading, cells):
    tables = {"arcs": with_column("capacity", "9", "", "9"), "commodities": TRIPS}
    tables |= {"nodes": "name/A/B/C", "options": "link,capacity,cost/2,5,1"}
    checksum = from_text(**tables).checksum()
    tables[table] = with_column(heading, *cells, table=tables[table])
    assert from_text(**tables).checksum() == checksum
