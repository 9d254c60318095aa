import os
import tarfile
import zipfile

import pytest
from general_oracle import optimum
from support import ROOT

from cnd.errors import InputError
from cnd.problem.formats.files import read_problem
from cnd.study.config import read_experiment
from cnd.study.problems import select_problems
from cnd.study.published_costs import shipped_costs

NATIVE = """?SNDlib native format; type: network; version: 1.0
META (
  origin = made up :-)
)
NODES (
  A ( 10.5 50 )  # a comment
  B
)
LINKS (
  L ( A B ) 1.00 100.00 0.50 7.00 ( 10.00 30.00 4.00 20.00 )
)
DEMANDS (
  AB ( A B ) 2 4.00 UNLIMITED
  BA ( B A ) 1 3.00 5
)
ADMISSIBLE_PATHS (
  AB (
    P ( L )
  )
)
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="A"><coordinates><x>10.5</x><y>50</y></coordinates></node><node id="B"/></nodes>
<links><link id="L"><source>A</source><target>B</target>
<routingCost>0.5</routingCost><setupCost>7</setupCost>
<preInstalledModule><capacity>1</capacity><cost>100</cost></preInstalledModule>
<additionalModules><addModule><capacity>10</capacity><cost>30</cost></addModule>
<addModule><capacity>4</capacity><cost>20</cost></addModule></additionalModules>
</link></links></networkStructure><demands>
<demand id="AB"><source>A</source><target>B</target>
<routingUnit>2</routingUnit><demandValue>4</demandValue></demand>
<demand id="BA"><source>B</source><target>A</target><demandValue>3</demandValue>
<maxPathLength>5</maxPathLength></demand>
</demands></network>
"""
MODEL = """?SNDlib native format; type: model; version: 1.0
LINK_MODEL = BIDIRECTED
DEMAND_MODEL = DIRECTED
LINK_CAPACITY_MODEL = MODULAR_LINK_CAPACITIES
ROUTING_MODEL = SINGLE_PATH
ADMISSIBLE_PATH_MODEL = ALL_PATHS
HOP_LIMIT_MODEL = IGNORE_HOP_LIMITS
SURVIVABILITY_MODEL = NO_SURVIVABILITY
FIXED_CHARGE_MODEL = YES
"""


def read(tmp_path, text, model="U-U-E", **reading):
    (tmp_path / "network").write_text(text)
    return read_problem(tmp_path / "network", model=model, **reading)


@pytest.fixture
def library(tmp_path):
    (tmp_path / "copy/tiny/models").mkdir(parents=True)
    (tmp_path / "copy/tiny/tiny.txt").write_text(NATIVE)
    (tmp_path / "copy/tiny/models/D-B-M-Y-S-A-N-N.txt").write_text(MODEL)
    return tmp_path / "copy"


@pytest.mark.parametrize("text", [NATIVE, XML])
@pytest.mark.parametrize(
    ("code", "building", "charged"),
    [
        ("U-U-E-N-C-A-N-N", 30, 8 + 3),
        ("UUS", 60, 8 + 3),
        ("d-b-s", 40, max(8, 3)),
        ("D-B-L", 21, max(8, 3)),
        ("D-B-M-Y", 37, max(8, 3)),
    ],
)
def test_each_model_has_its_cost(tmp_path, text, code, building, charged):
    problem, names = read(tmp_path, text, code)
    assert optimum(problem) == pytest.approx(100 + charged * 0.5 + building)
    assert (names.arcs, names.commodities, names.is_geographic) == (("L",), ("AB", "BA"), True)


@pytest.mark.parametrize("text", [NATIVE, XML])
def test_hop_limits_and_failures_count_only_where_the_model_says_so(tmp_path, text):
    assert read(tmp_path, text, "U-U-M-N-C-A-N-N")[0].features == []
    assert read(tmp_path, text, "U-U-M-N-C-A-Y-N")[0].max_hops.tolist() == [float("inf"), 5]
    assert read(tmp_path, text, "U-U-M-N-C-A-N-U")[0].survive == "links"


def test_a_models_file_stands_for_its_network_too(library):
    model = library / "tiny/models/D-B-M-Y-S-A-N-N.txt"
    problem, _ = read_problem(model)
    assert (problem.routing, problem.routing_unit.tolist()) == ("single", [2, 1])
    for given in (model, model.stem):
        assert read_problem(library / "tiny", model=given)[0].checksum() == problem.checksum()
    assert read_problem(model, routing="integer")[0].routing == "integer"


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (NATIVE, None, "needs a model"),
        (NATIVE, "U-U-E-N-C-A-N-S", "asks for shared path protection.* U-U-E-N-C-A-N-U"),
        (NATIVE, "U-U-E-N-S-E-Y-P", r"listed paths and 1\+1 protection.* U-U-E-N-S-A-Y-N"),
        (NATIVE, "U-U-E-N-I-A-N-U", "failures cannot be combined with integer routing"),
        (NATIVE.replace("3.00 5", "3.00 2.5"), "UUENCAYN", "line 14: the hop limit must be"),
        (NATIVE, "U-B-E", "need undirected links"),
        (NATIVE, "U-U-X", "has X where the LINK_CAPACITY_MODEL is"),
        (NATIVE, "model.txt", "neither a file nor a code"),
        (NATIVE.replace(" 20.00", ""), "UUE", "line 10: a line of LINKS has the form"),
        (NATIVE.replace("( B A )", "( B C )"), "UUE", "line 14: there is no node 'C'"),
        (NATIVE[: NATIVE.index("  BA")], "UUE", "ends inside the section DEMANDS"),
        (XML.replace(">30<", ">x<"), "UUE", "the module cost 'x' is not a number"),
        (XML.replace("setupCost", "setUpCost"), "UUE", "line 5: .* has no <setUpCost>"),
        (XML[:-30], "UUE", "the XML is damaged"),
        (XML.replace("?>", '?><!DOCTYPE n [<!ENTITY a "A">]>'), "UUE", "line 1: .* DOCTYPE"),
    ],
)
def test_refusals(tmp_path, text, model, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, model)


def test_a_model_with_node_hardware_is_refused(tmp_path):
    (tmp_path / "model").write_text(MODEL + "NODE_MODEL = NODE_HARDWARE")
    with pytest.raises(InputError, match="line 10: cnd cannot model the NODE_MODEL"):
        read(tmp_path, NATIVE, tmp_path / "model")


def test_an_experiment_takes_a_folder_or_an_archive(library, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile("copy.zip", "w") as archive:
        for path in library.rglob("*.txt"):
            archive.write(path, path.relative_to(tmp_path))
    found = [select_problems(["sndlib:*"], {}, ["absent", one]) for one in ("copy", "copy.zip")]
    assert [one.name for [one] in found] == ["sndlib:tiny/D-B-M-Y-S-A-N-N"] * 2
    assert read_problem(found[1][0].path)[0].routing == "single"
    (library / "tiny/tiny.txt").write_text(NATIVE.replace("30.00", "31.00"))
    assert select_problems(["sndlib:*"], {}, ["copy"])[0].content != found[0][0].content
    with pytest.raises(InputError, match=r"not in absent.* --config sndlib=PATH"):
        select_problems(["sndlib:*"], {}, ["absent"])


def test_the_real_library(tmp_path, monkeypatch):
    shared = (ROOT / "../shared/sndlib").resolve()
    if not (shared / "native.tgz").is_file():
        reason = "SNDlib's archives are absent from ../shared/sndlib"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    patterns = read_experiment(ROOT, "sndlib").instances
    monkeypatch.chdir(tmp_path)
    problems = {one.name: one for one in select_problems(patterns, {}, [str(shared)])}
    published = {key.replace("/", ":", 1) for key in shipped_costs() if key.startswith("sndlib/")}
    assert {name for name, one in problems.items() if one.set == "MIPLIB"} == published
    with tarfile.open(shared / "xml.tgz") as archive:
        (tmp_path / "ta2.xml").write_bytes(archive.extractfile("xml/ta2/ta2.xml").read())
    native, _ = read_problem(problems["sndlib:ta2/U-U-E-N-C-A-N-N"].path)
    assert (native.node_count, native.link_count, native.commodity_count) == (65, 108, 1869)
    assert read_problem(tmp_path / "ta2.xml", model="UUE")[0].checksum() == native.checksum()
