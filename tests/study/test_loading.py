"""Fetching the family `loading`, and converting its MPS files."""

import gzip
import re
import shutil
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from support import shared_folder

from cnd.problem.formats.files import read_problem
from cnd.problem.problem import LinkDirection
from cnd.study import loading
from cnd.study.config import LOADING_SOURCES
from cnd.study.fetching import Unavailable
from cnd.study.loading_mps import problem_of_mps
from cnd.study.problems import select_problems
from cnd.study.published_costs import shipped_costs

DIRECTED, UNDIRECTED, BIDIRECTED = "directed_3_2_0_0", "undirected_2_1_0_0", "bidirected_1_0_0_0"

# One bidirected link, which carries 5 one way and 3 the other.
TINY = """NAME network FREE
ROWS
 N OBJROW
 E node_0_0_1
 E node_1_0_1
 E node_0_1_0
 E node_1_1_0
 L capa_0_1
 L capa_1_0
 L facility_0_1
COLUMNS
    f_0_1_0_1 node_0_0_1 -1. node_1_0_1 1.
    f_0_1_0_1 capa_0_1 1.
    f_0_1_1_0 node_0_1_0 -1. node_1_1_0 1.
    f_0_1_1_0 capa_0_1 1.
    f_1_0_0_1 node_1_0_1 -1. node_0_0_1 1.
    f_1_0_0_1 capa_1_0 1.
    f_1_0_1_0 node_1_1_0 -1. node_0_1_0 1.
    f_1_0_1_0 capa_1_0 1.
    y_0_1_0 OBJROW 100. facility_0_1 -4.
    flow_0_1 OBJROW 7. capa_0_1 -1.
    flow_0_1 capa_1_0 -1. facility_0_1 1.
RHS
    RHS node_0_0_1 5. node_1_0_1 -5.
    RHS node_1_1_0 3. node_0_1_0 -3.
BOUNDS
 UP BOUND f_0_1_0_1 5.
 UP BOUND f_1_0_0_1 5.
 UP BOUND f_0_1_1_0 3.
 UP BOUND f_1_0_1_0 3.
 UI BOUND y_0_1_0 2.
 UP BOUND flow_0_1 8.
ENDATA
"""


def test_a_bidirected_link_pays_on_its_larger_direction():
    problem = problem_of_mps(TINY.encode())
    assert (problem.links.direction.tolist(), problem.pays_larger.tolist()) == (
        [LinkDirection.DUPLEX],
        [True],
    )
    assert (problem.sources.node.tolist(), problem.demand.tolist()) == ([1, 0], [5, 3])
    assert (problem.options.capacity[0], problem.options.cost[0]) == (4, 100)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("y_0_1_0 2.", "y_0_1_0 1.", "y_0_1_0 is not as"),
        (" UI ", " UP ", "y_0_1_0 is not as"),
        ("flow_0_1 8.", "flow_0_1 4.", "flow_0_1 is not as"),
        ("f_1_0_0_1 capa_1_0 1.", "f_1_0_0_1 capa_1_0 1. OBJROW 2.", "f_1_0_0_1 is not as"),
        ("node_1_0_1 -5.", "node_1_0_1 -4.", "node_1_0_1 is not as"),
        (" L capa_1_0\n", " L capa_1_0\n L budget\n", "budget is not as"),
        ("facility", "size", "not those of the family"),
        (TINY, "<html>", "no MPS file|not those of the family"),
    ],
    ids=range(8),
)
def test_a_file_that_says_anything_else_is_refused(old, new, fault):
    with pytest.raises(ValueError, match=fault):
        problem_of_mps(TINY.replace(old, new).encode())


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A loopback address, and the folder that it serves with three of the source's files."""
    folder = tmp_path / "served"
    for path in shared_folder("outside").glob("loading-mps/*.mps.gz"):
        (copy := folder / path.name.replace("-", "/")).parent.mkdir(parents=True)
        shutil.copyfile(path, copy)
    monkeypatch.delenv("CND_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", folder
        server.shutdown()


def facts_of(path):
    """In the user's names, since the two copies number their nodes differently."""
    problem, names = read_problem(path)
    links, nodes = problem.links, names.nodes
    ends = links.tail, links.head, problem.sources.node, problem.sinks.node
    numbers = links.unit_cost, links.direction, links.purchase, problem.demand
    return [[nodes[node] for node in one] for one in ends] + [
        one.tolist() for one in (*numbers, *vars(problem.options).values())
    ]


def test_the_converted_files_are_the_tables_of_an_independent_conversion(
    tmp_path, source, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    archive = str(shared_folder("outside") / "loading.tar.xz")
    copies = {one.label: one.path for one in select_problems([], {}, benchmark_places=[archive])}
    for name in (DIRECTED, UNDIRECTED):
        entry = loading.entries()[name]
        loading.fetch(entry, ["absent", source[0]], tmp_path)
        assert facts_of(entry.path(tmp_path)) == facts_of(copies[name])
        assert (tmp_path / LOADING_SOURCES[0] / entry.file).is_file()
    for name in sorted(copies)[::9]:
        digest = loading.network_digest(*read_problem(copies[name]))
        assert loading.entries()[name].network_sha256 == digest


def test_a_file_that_fails_either_checksum_leaves_nothing(tmp_path, source):
    address, folder = source
    entry, home = loading.entries()[DIRECTED], tmp_path / "home"
    (folder / entry.file).write_bytes(gzip.compress(TINY.encode()))
    with pytest.raises(Unavailable, match="it fails its checksum"):
        loading.fetch(entry, [address], home)
    with pytest.raises(Unavailable, match="its network fails its checksum"):
        loading.fetch(replace(entry, file_sha256=""), [address], home)
    with pytest.raises(Unavailable, match=r"--config loading=FOLDER(?s:.*)HTTPError 404"):
        loading.fetch(loading.entries()["directed_1_0_0_1"], [address], home)
    assert not home.exists()


def test_the_rule_fetches_a_problem_once(study, source):
    study.environment |= {"CND_OFFLINE": "0", "no_proxy": "127.0.0.1"}
    folder = loading.entries()[BIDIRECTED].path(study.folder)
    keys = "experiment=loading", f"instances=loading:{BIDIRECTED}", f"loading={source[0]}"
    study.run("fetch_loading", "--config", *keys)
    problem = read_problem(folder)[0]
    assert (problem.link_count, problem.commodity_count) == (276, 100)
    assert (problem.pays_larger == (problem.links.unit_cost > 0)).all()


def test_what_is_pinned_is_what_the_manual_says():
    entries = loading.entries().values()
    assert re.search("/[0-9a-f]{40}/", LOADING_SOURCES[-1])
    assert all(f"loading/{entry.name}" in shipped_costs() for entry in entries)
    files, networks = (
        sum(bool(getattr(entry, pin)) for entry in entries)
        for pin in ("file_sha256", "network_sha256")
    )
    assert (len(entries), files, networks) == (243, 3, 55)
    default = select_problems(["loading:directed_*_0", "loading:undirected_*_0"], {})
    assert [bool(one.mps.network_sha256) for one in default] == [True] * 54
