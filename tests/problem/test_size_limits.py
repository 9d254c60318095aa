"""A problem past the limits is refused, and a large one is read, within a cap on memory."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from typed_tables import write_files

import cnd
from cnd.problem.formats.files import write_problem
from cnd.problem.formats.tables import writing
from cnd.problem.instance import MAX_NODES
from cnd.problem.names import Names

CASES = Path(__file__).parent / "cases"
# The cap counts from what the imports have mapped, which differs among machines.
READER = """
import resource, sys, psutil, networkx, cnd.api.reading, cnd.problem.instance, python_calamine
cap = psutil.Process().memory_info().vms + 300_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        print(cnd.read(path).arc_count, "arcs")
    except cnd.InputError as error:
        print(error)
"""


def read_under_a_cap(*paths):
    command = [sys.executable, "-c", READER, *map(str, paths)]
    quiet = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output(command, text=True, env=quiet).splitlines()


def folder(path, **tables):
    path.mkdir()
    return write_files(path, commodities="from,to,demand/A,B,1", **tables)


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
def test_what_is_past_a_limit_is_refused_before_it_is_allocated(tmp_path):
    (tmp_path / "a.std").write_text("1000 49534 19528\n1 2 5 10 0\n")
    (tmp_path / "a.dow").write_text("10 900000000 1\n1 2 1 1 1\n")
    long = folder(tmp_path / "long")
    (long / "arcs.csv.gz").write_bytes(gzip.compress(b"from,to\n" + b"A,B\n" * 12_000_000, 1))
    options = "link,capacity,cost" + "/*,1,1" * 30_000
    starred = folder(tmp_path / "starred", arcs="from,to" + "/A,B" * 40_000, options=options)
    labels = [f"n{one}" for one in range(1000)]
    dense = folder(tmp_path / "dense", arcs="/".join(["from,to", *(f"{one},n0" for one in labels)]))
    write_files(
        dense,
        commodities="/".join([",".join(["", *labels]), *(one + ",1" * 1000 for one in labels)]),
    )
    (tmp_path / "a.gml").write_text("graph [\n" + "node [ id 1 ]\n" * (MAX_NODES + 1))
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("arcs").write("XFD1048576", 1)
    paths = CASES / "past-the-limit", tmp_path / "a.std", tmp_path / "a.dow", long, starred
    paths += dense, tmp_path / "a.gml", tmp_path / "a.xlsx"
    expected = (
        "too large for rules: 1,000,000,000 pairs",
        "too large for the std format: 967,299,952 pairs",
        "900,000,000 arcs are more than the limit",
        "more rows than the limit",
        "1,200,000,000 options are more than the limit",
        "commodities are more than the limit",
        "nodes are more than the limit",
        "a sheet spans more than",
    )
    for line, words in zip(read_under_a_cap(*paths), expected, strict=True):
        assert words in line


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
def test_every_lane_between_many_depots_and_customers_is_read(tmp_path):
    depots, customers = 100, 5000
    costs = iter(np.random.default_rng(0).integers(100, 10**6, depots * customers).tolist())
    lanes = [
        f"D{one},C{other},{next(costs) / 100}"
        for one in range(depots)
        for other in range(customers)
    ]
    nodes = [f"D{one},500,9000," for one in range(depots)] + [
        f"C{one},,,3" for one in range(customers)
    ]
    write_files(
        tmp_path,
        arcs="/".join(["from,to,unit_cost", *lanes]),
        nodes="/".join(["name,capacity,fixed_cost,demand", *nodes]),
    )
    assert read_under_a_cap(tmp_path) == [f"{depots * customers} arcs"]


def test_a_workbook_takes_all_rows_or_none(tmp_path, monkeypatch):
    problem = cnd.read(CASES / "two-way")
    monkeypatch.setattr(writing, "MAX_SHEET_ROWS", problem.arc_count)
    with pytest.raises(cnd.InputError, match="and a sheet holds 2: write a folder"):
        write_problem(tmp_path / "a.xlsx", problem, Names.numbered(problem))
    assert not list(tmp_path.iterdir())
