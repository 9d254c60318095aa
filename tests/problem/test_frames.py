import subprocess
import sys

import networkx as nx
import pandas as pd
import polars as pl
import pytest
from plain_mip import plain_optimum
from support import EXAMPLE

import cnd

pytestmark = pytest.mark.filterwarnings("error::cnd.errors.InputWarning")

ARCS = {
    "from": [1, 2, 1],
    "to": [2.0, 3.0, 3.0],
    "unit_cost": [1, 1, 5],
    "capacity": [None, float("inf"), 30.0],
    "fixed_cost": [20, 20, 50],
}
TRIPS = {"origin": ["1", "1"], "destination": [3, 2], "demand": [15, 4]}


@pytest.mark.parametrize("read_csv", [pd.read_csv, pl.read_csv, pl.scan_csv])
def test_frames_read_as_their_files_do(read_csv):
    frames = [read_csv(EXAMPLE / f"{name}.csv") for name in ("arcs", "commodities", "nodes")]
    problem, from_files = cnd.from_tables(*frames), cnd.read(EXAMPLE)
    assert isinstance(problem, cnd.Instance) and problem.checksum() == from_files.checksum()
    assert problem.names.nodes == from_files.names.nodes
    assert problem.names.coordinates.tolist() == from_files.names.coordinates.tolist()


@pytest.mark.parametrize(
    "frame",
    [
        dict,
        pl.DataFrame,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).set_index(list(columns)[:2]),
        lambda columns: pd.DataFrame(columns).iloc[::-1],
        lambda columns: pd.DataFrame(columns).to_dict("records"),
    ],
)
def test_missing_values_and_ids_of_any_type(frame):
    problem = cnd.from_tables(frame(ARCS), frame(TRIPS))
    assert isinstance(problem, cnd.Problem) and sorted(problem.names.nodes) == ["1", "2", "3"]
    assert plain_optimum(problem) == pytest.approx(74)


@pytest.mark.parametrize(
    "commodities",
    [
        pd.DataFrame(TRIPS).pivot(index="origin", columns="destination", values="demand"),
        pd.DataFrame([[0, 4, 15], [0, 0, 0], [0, 0, 0]], [1, 2, 3], [1, 2, 3]),
        pd.DataFrame(TRIPS).groupby(["origin", "destination"])["demand"].sum(),
        [(1, 3, 15), (1, 2, 4)],
        {(1, 3): 15, (1, 2): 4},
    ],
)
def test_other_shapes_of_demands(commodities):
    assert plain_optimum(cnd.from_tables(ARCS, commodities)) == pytest.approx(74)


def test_an_index_of_names_is_a_column():
    nodes = pd.DataFrame({"lat": [1, 2, 3], "lon": [4, 5, 6]}, ["3", "2", "1"])
    assert cnd.from_tables(ARCS, TRIPS, nodes).names.nodes == ("3", "2", "1")


def test_errors_and_warnings_point_at_the_users_row_and_line():
    with pytest.raises(cnd.InputError, match="commodities, row 1: the demand -4 is negative"):
        cnd.from_tables(ARCS, TRIPS | {"demand": [15, -4]})
    with pytest.raises(cnd.InputError, match="arcs must be a pandas or Polars frame"):
        cnd.from_tables("arcs.csv", TRIPS)
    with pytest.warns(cnd.InputWarning, match="arcs: the column 'km' is not used") as told:
        cnd.from_tables(ARCS | {"km": [1, 2, 3]}, TRIPS)
    assert told[0].filename == __file__


def test_a_graph_costs_what_networkx_finds():
    graph = nx.gnp_random_graph(8, 0.6, seed=1, directed=True)
    for tail, head, data in graph.edges(data=True):
        data |= {"weight": 1 + tail * head % 7} | ({"capacity": 3} if (tail + head) % 3 else {})
    nx.set_node_attributes(graph, {0: -5, 1: -4, 6: 2, 7: 7}, "demand")
    assert plain_optimum(cnd.from_networkx(graph)) == pytest.approx(nx.min_cost_flow_cost(graph))


def test_an_undirected_multigraph_has_parallel_two_way_links():
    graph = nx.MultiGraph()
    graph.add_node((0, 0), pos=(0.5, 1))
    graph.add_edge((0, 0), (0, 1), "road", capacity=6, fixed_cost=1)
    graph.add_edge((0, 0), (0, 1), "rail", capacity=6, fixed_cost=10)
    problem = cnd.from_networkx(graph, [((0, 0), (0, 1), 4), ((0, 1), (0, 0), 4)])
    assert problem.names.arcs == ("road", "rail") and plain_optimum(problem) == pytest.approx(11)
    assert problem.names.coordinates[0].tolist() == [0.5, 1]


def test_the_package_lists_its_names_and_reads_without_frames():
    assert dir(cnd) == sorted(cnd.__all__) and all(getattr(cnd, name) for name in dir(cnd))
    code = f"import sys, cnd; cnd.read({str(EXAMPLE)!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"polars", "pandas", "networkx", "python_calamine", "numba"} & set(loaded)


def test_a_warning_needs_no_module_to_have_called():
    """A Snakefile's `__name__` is None."""
    scope = {"__name__": None, "cnd": cnd, "tables": (ARCS | {"km": [1, 2, 3]}, TRIPS)}
    with pytest.warns(cnd.InputWarning):
        exec("cnd.from_tables(*tables)", scope)
