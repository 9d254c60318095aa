"""Tables as planners type them. Optima are worked out by hand, and met by an independent model."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from plain_mip import plain_optimum
from support import seeds

from cnd.cli.main import commands
from cnd.errors import InputError, InputWarning
from cnd.problem.formats.files import read_problem, write_problem
from cnd.problem.instance import Instance
from cnd.problem.names import Names
from cnd.problem.problem import Ends, Links, Options, Problem

pytestmark = pytest.mark.filterwarnings("error::cnd.errors.InputWarning")

CASES = Path(__file__).parent / "cases"
HEADER = "from,to,unit_cost,capacity,fixed_cost"
ROWS = "A,B,1,10,20/B,C,1,10,20/A,C,5,30,50"
ARCS, TRIPS = f"{HEADER}/{ROWS}", "origin,destination,demand/A,C,15/A,B,4"
PLAIN = Instance(
    3, [0, 1, 0], [1, 2, 2], [1, 1, 5], [10, 10, 30], [20, 20, 50], [0, 0], [2, 1], [15, 4]
)


@pytest.fixture
def read(tmp_path):
    """A `/` ends a row, and `//` is the sign itself."""

    def read_tables(reading=None, **tables):
        for name, text in ({"arcs": ARCS, "commodities": TRIPS} | tables).items():
            if text is not None:
                rows = "/".join(part.replace("/", "\n") for part in text.split("//"))
                (tmp_path / f"{name}.csv").write_text(rows + "\n", "utf-8")
        return read_problem(tmp_path, **reading or {})

    return read_tables


def with_column(heading, *cells, table=ARCS):
    return "/".join(map(",".join, zip(table.split("/"), (heading, *cells), strict=True)))


@pytest.mark.parametrize(
    ("case", "optimum"),
    {
        "thousands-point-tabs": 5685,
        "thousands-point-semicolons": 5685,
        "float-node-ids": 56,
        "two-way": 60,
        "existing-arc": 90,
        "rules-misspelt-limit": 90,
        "capacity-blank": 74,
        "capacity-column-absent": 74,
        "fixed-cost-absent": 61,
        "supplies-by-product": 53,
        "common-headings": 149,
        "currency": 149,
        "od-matrix": 149,
        "product-on-several-rows": 149,
        "nodes-id-and-name": 149,
        "nodes-one-without-coordinates": 149,
        "excel-workbook": 149,
    }.items(),
)
def test_the_tables_of_new_users(case, optimum):
    assert plain_optimum(read_problem(CASES / case)[0]) == pytest.approx(optimum)


@pytest.mark.parametrize(
    "tables",
    [
        {"arcs": f"Origin City,Dest,Cost per unit,Max capacity,CAPEX/{ROWS}"},
        {"arcs": f"fromNode,toNode,cost_eur_per_t,capacity_t,fixed_cost_eur/{ROWS}"},
        {"arcs": f"u,v,Cost (€//t),Capacity in tonnes,Cost (fixed)/{ROWS}"},
        {"arcs": f"from,to,Unit Transport Cost,laneCapacity,Annual fixed cost (EUR)/{ROWS}"},
        {"arcs": ARCS.replace(",20", ",R$ 20")},
        {"arcs": f"Von,Nach,Stückkosten,Kapazität,Fixkosten/{ROWS}"},
        {"arcs": f"from,to,unit cost,capacity,Set-up cost/{ROWS}"},
        {"arcs": f'from,to,"Unit/cost",capacity,Fixed cost €/{ROWS}'},
        {"arcs": f"sep=,/Lanes,,Details,,/{ARCS}/{HEADER}/# the end"},
        {"arcs": f"{HEADER}/,,EUR//t,t,EUR/{ROWS}"},
        {"arcs": f"{HEADER}/[-],[-],[€],[t],[€]/{ROWS}"},
        {"arcs": f"{ARCS}/Total,,7,50,90", "commodities": f"{TRIPS}/,Grand total:,19"},
        {"arcs": f"{ARCS}/,,2.33,,90"},
        {"commodities": "origin,destination,demand/A,C,15/C total,,15/A,B,4/B total,,4/Total,,19"},
        {"arcs": f'{HEADER}/A,B,€1,10 t,20 EUR/B,C,1.00 €//t,10t,"20,- €"/A,C,€ 5,3e1,EUR 50'},
        {"arcs": f"{HEADER}/A,B\u200b,1,10,20/B,C,1,10,20/A,C,5,30,50"},
        {"arcs": with_column("two_way", "no", "", "FALSE")},
        {"arcs": with_column("status", "candidate", "Planned", "")},
        {"arcs": "," + with_column("", "", "", "").replace("/", "/0,")},
        {"arcs": None, "Links": ARCS, "commodities": None, "demands": TRIPS},
        {"commodities": "From\\To,C,B,A,Total/A,15,4,x,19/B,-,,0,0/Total,15,4,0,19"},
        {"commodities": "Tonnes a day/,,/origin,C,B/A,15,4"},
        {"commodities": "product,node,supply,demand/x,A,15,0/x,C,0,15/y,B,,4/y,A,4,"},
        {"commodities": "product,node,demand/x,A,-15/x,C,15/y,A,(4)/y,B,4"},
        {"commodities": "sku,site,type,qty/x,A,plant,15/x,C,customer,15/y,A,plant,4/y,B,sink,4"},
        {
            "supplies": "product,node,quantity/x,A,unlimited/y,A,4",
            "commodities": "product,node,quantity/x,C,10/y,B,4/x,C,5",
        },
        {"nodes": "id,name/1,A/2,B/3,C", "commodities": "from,to,volume/1.0,3,15/A,2,4"},
        {"nodes": "```csv/name/A/B/C/```"},
        {"nodes": "name,x,y/A,1,2/B,3,4/C,5,6/Total,9,12"},
    ],
)
def test_many_ways_to_write_one_problem(read, tables):
    assert read(**tables)[0].checksum() == PLAIN.checksum()


SIZES = "link,capacity,cost/1,10,20/1,20,35/2,10,20/2,20,35"
TWO_LINKS = "from,to,unit_cost/A,B,1/B,C,1"
THERE_AND_BACK = "origin,destination,demand/A,B,8/B,A,7"
ONE_LINK = f"{HEADER},direction,purchase/A,B,1,10,20"


@pytest.mark.parametrize(
    ("tables", "optimum"),
    [
        ({"arcs": ARCS.replace(",10,", ",Unlimited,")}, 74),
        ({"arcs": ARCS.replace(",10,", ",1e30,")}, 74),
        ({"arcs": ARCS.replace(",20", ", $ - ")}, 50 + 16 + 45),
        ({"arcs": with_column("must_build", "", "x", "")}, 90 + 16 + 45),
        ({"arcs": with_column("status", "new", "existing", "new")}, 90 + 16 + 45),
        ({"arcs": with_column("Link type", "new", "existing", "new")}, 90 + 16 + 45),
        ({"arcs": f"{HEADER},type/A,B,1,20,20,two-way", "commodities": THERE_AND_BACK}, 35),
        ({"arcs": with_column("existing_capacity", "9", "5", "")}, 74),
        ({"arcs": with_column("sunk_cost", "7", "", "")}, 156),
        ({"arcs": with_column("setup_cost", "", "", "3")}, 152),
        ({"arcs": "from,to,unit_cost,existing_capacity/A,B,1,10/B,C,1,10/A,C,5,inf"}, 61),
        ({"arcs": "from,to,unit_cost,existing_capacity/A,B,1,9/B,C,1,0/A,C,5,15"}, 79),
        ({"arcs": TWO_LINKS, "options": SIZES}, 70 + 34),
        ({"arcs": "from,to,unit_cost,fixed_cost/A,B,1,6/B,C,1,", "options": SIZES}, 76 + 34),
        ({"arcs": TWO_LINKS, "options": "from,to,capacity,cost/A,B,20,3/B,C,15,4"}, 7 + 34),
        ({"arcs": TWO_LINKS, "options": "link,capacity,cost,purchase/*,4,1,modules"}, 9 + 34),
        ({"arcs": TWO_LINKS, "modules": "link,capacity,cost/all,4,1"}, 9 + 34),
        ({"arcs": "from,to,module_capacity,module_cost/A,B,4,1/B,C,4,1"}, 9),
        ({"arcs": f"{ONE_LINK},shared,modules", "commodities": THERE_AND_BACK}, 55),
        ({"arcs": f"{ONE_LINK},duplex,", "commodities": THERE_AND_BACK}, 35),
        ({"arcs": f"{ONE_LINK},<->,any amount", "commodities": THERE_AND_BACK}, 45),
        ({"commodities": with_column("penalty", "3", "", table=TRIPS)}, 24 + 45),
        ({"commodities": None, "nodes": "node,supply/A,19/B,-4/C,-15"}, 149),
        ({"rules": "commodity,from,to,unit_cost/1,A,C,4"}, 134),
        (
            {
                "arcs": ARCS.replace(",10,", ",,"),
                "commodities": "product,from,to,demand/x,A,C,7/x,A,C,8/y,A,B,4",
                "rules": "product,link,allowed/x,2,no",
            },
            149,
        ),
    ],
)
def test_the_columns_of_the_general_model(read, tables, optimum):
    assert plain_optimum(read(**tables)[0]) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"arcs": with_column("twowway", "", "", "")}, "'twowway' is read as two_way"),
        ({"arcs": ARCS.replace("capacity", "capcaity")}, "'capcaity' is read as capacity"),
        ({"arcs": with_column("both_wy", "x", "", "")}, "'both_wy' is not used.* is two_way"),
        ({"arcs": with_column("cost", "1", "2", "3")}, "'cost' is not used"),
        ({"arcs": with_column("limit", "1", "2", "3")}, "capacity, for which 'capacity' is used"),
        ({"arcs": with_column("direction", "north", "east", "")}, "'direction' is not used"),
        ({"arcs": with_column("", "1", "", "")}, "column 6 has no heading"),
        ({"arcs": ARCS.replace("unit_cost", "weight")}, "'weight' is read as the cost of a unit"),
        ({"arcs": with_column("type", "road", "rail", "1")}, "'type' is not used"),
        ({"arcs": with_column("built", "1998", "2004", "")}, "'built' is not used"),
        ({"arcs": f"{ARCS}/Source: tender of 2026"}, "is taken as a remark"),
        ({"options": "setting,value/threads,2"}, "options.csv: it is not used"),
        ({"sites": "name/C/B/A"}, "sites.csv: it is not used"),
        ({"arcs": None, "export1": ARCS}, "export1.csv: by its headings, it is taken as the arcs"),
        ({"commodities": "to \\ from,A/C,15/B,4"}, "each row is taken as a destination"),
        (
            {"arcs": ARCS.replace(",1,", ",1.0,"), "commodities": "from;to;demand/A;C;15,0/A;B;4"},
            "arcs.csv: it has decimal points and .*commodities.csv decimal commas",
        ),
    ],
)
def test_what_is_passed_over_or_guessed_is_told(read, tables, message):
    with pytest.warns(InputWarning, match=message):
        assert read(**tables)[0].checksum() == PLAIN.checksum()


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        (f"from,to,cost,capacity/{ROWS.replace(',20', '').replace(',50', '')}", "a unit of flow"),
        (ARCS.replace("capacity", "room"), "so no link has a limit"),
        (f"{ARCS}/C,Hamburg,1,1,1/Hamburg,A,1,1,1/Hambrug,B,1,1,1", "is it 'Hamburg'?"),
        (f"{ARCS}/C,Zürich,1,1,1/Zurich,A,1,1,1", "taken as two nodes"),
    ],
)
def test_a_likely_mistake_is_told(read, arcs, message):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        read(arcs=arcs)
    assert any(message in str(one.message) for one in told)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"commodities": "from\tto\tdemand/A\tC\t1.250"}, "line 2: .* --decimal"),
        (
            {
                "arcs": ARCS.replace(",", ";").replace(";1;", ";1,5;"),
                "commodities": "from,to,demand/A,C,1.250",
            },
            "--decimal",
        ),
        ({"commodities": "from;to;demand/A;C;1.5/A;B;2,5"}, "line 3: .* has a decimal comma"),
        ({"arcs": f"{ARCS}/Total,,7,50,95"}, "line 5: .* adds up to 90, not 95"),
        ({"commodities": ",B,C,Sum/A,4,15,20"}, "line 2: .* adds up to 19, not 20"),
        ({"commodities": ",B,C,D/A,4,15,1"}, "there is no node 'D'"),
        ({"arcs": f"{HEADER}/A,B,n//a,n//a,n//a/{ROWS}"}, "line 2: .* is not a number"),
        ({"arcs": ARCS.replace(",50", ",1.2k")}, "'1.2k' is not a number"),
        ({"arcs": ARCS.replace(",50", ",50%")}, "'50%' is not a number"),
        ({"arcs": ARCS.replace(",50", ",($50)")}, "is negative"),
        ({"arcs": ARCS.replace(",30", ",-")}, "the capacity '-' is not a number"),
        ({"arcs": ARCS.replace(",30", ",#REF!")}, "'#REF!' is not a number"),
        ({"arcs": ARCS.replace(",50", ",")}, "line 4: the fixed_cost cell is empty"),
        ({"arcs": "from,to,fixed_cost,capacity/A,B,1,30/A,C,1"}, "the capacity cell is empty"),
        ({"arcs": ARCS.replace(",20", ",$20").replace(",50", ",€50")}, "another unit than '\\$'"),
        (
            {
                "arcs": ARCS.replace("capacity", "capacity (pallets)"),
                "commodities": TRIPS.replace("demand", "demand_kg"),
            },
            "another unit than 'kg'",
        ),
        ({"arcs": ARCS.replace("unit_cost", "cost_per_km")}, "lacks the column unit_cost"),
        ({"arcs": ARCS.replace("unit_cost", "Cost (€//km)")}, "lacks the column unit_cost"),
        ({"arcs": ARCS.replace("fixed_cost", "cost")}, "may be a fixed cost or a total"),
        ({"arcs": with_column("capacity (2030)", "1", "2", "3")}, "two columns give the capacity"),
        ({"arcs": ARCS.replace("from", "Abgang")}, "lacks the column from. It has 'Abgang'"),
        ({"arcs": with_column("two_way", "yes", "maybe", "")}, "line 3: 'two_way' must be yes"),
        ({"arcs": with_column("existing", "40", "0", "0")}, "line 2: 'existing' must be"),
        ({"arcs": f"{ARCS}/01,A,1,1,1/1,A,1,1,1"}, "'1' looks like '01'"),
        ({"arcs": f"{ARCS}/#N//A,A,1,1,1"}, "holds the error #N/A"),
        ({"arcs": "from,to,capacity/A,B,5/B,C,5", "options": SIZES}, "added for nothing"),
        ({"arcs": "from,to,existing_capacity,fixed_cost/A,B,5,9/B,C,5,9"}, "no capacity to add"),
        ({"arcs": TWO_LINKS, "options": "link,capacity,cost/1,20,1"}, "line 3: .* no options"),
        ({"arcs": f"i,j,c_ij,u_ij,f_ij/{ROWS}"}, "if 'c_ij' is one of them"),
        ({"commodities": ",B,C/A,0,0"}, "holds no demand"),
        ({"options": "link,capacity,cost/7,1,1"}, "options.csv, line 2: there is no arc '7'"),
        ({"options": "capacity,cost/1,1"}, "options.csv, line 1: the header lacks the column link"),
        ({"options": "link,capacity,cost,buy/1,1,1,size/1,2,2,modules"}, "line 3: .* both ways"),
        ({"commodities": "product,node,quantity/x,A,4/x,B,4"}, "'x' has no demand"),
        ({"commodities": "node,supply,penalty/A,4,/B,-2,1/B,-2,3"}, "line 4: .* one shortage"),
        ({"commodities": with_column("routing", "single", "", table=TRIPS)}, "one routing"),
        (
            {
                "commodities": "product,from,to,demand/x,A,C,7/x,A,B,8",
                "rules": "commodity,arc,limit/x,1,5",
            },
            "cannot share a limit",
        ),
    ],
)
def test_what_is_in_doubt_is_refused(read, tables, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        read(**tables)


@pytest.mark.parametrize(("decimal", "demand"), [("comma", 1250), (".", 1.25)])
def test_the_user_settles_the_decimal_mark(read, decimal, demand):
    problem, _ = read({"decimal": decimal}, commodities="from;to;demand/A;C;1.250")
    assert problem.demand.tolist() == [demand]


def test_the_user_maps_any_heading(read):
    arcs = with_column("Notiz", "a", "b", "c", table=f"Abgang,to,cost,Tonnage (t),Miete/{ROWS}")
    columns = {
        "abgang": "from",
        "Tonnage": "capacity",
        "arcs.Miete": "fixed cost",
        "Notiz": "ignore",
    }
    trips = TRIPS.replace("origin", "Abgang")
    assert (
        read({"columns": columns}, arcs=arcs, commodities=trips)[0].checksum() == PLAIN.checksum()
    )
    with pytest.raises(InputError, match="has the heading 'Tonage'"):
        read({"columns": {"Tonage": "capacity"}})
    with pytest.raises(InputError, match="no table has that column"):
        read({"columns": {"capacity": "Tonnage"}})


def test_names_and_places(read):
    nodes = 'id,name,Latitude,Longitude/A,Alder,"50,125",8°30\'W/B,Birch,n//a,1/C,Cedar,52.5 S,9'
    _, names = read(nodes=nodes, commodities="commodity,from,to,demand/x,A,C,1/x,A,B,1/y,A,B,1")
    assert names.is_geographic and names.nodes == ("A", "B", "C")
    np.testing.assert_equal(names.coordinates, [[-8.5, 50.125], [np.nan, np.nan], [9, -52.5]])
    assert names.commodities == ("x (A to C)", "x (A to B)", "y")


def test_the_terminal_gets_plain_warnings(read, tmp_path):
    read(arcs=ARCS)
    (tmp_path / "arcs.csv").write_text(
        with_column("colour", "a", "b", "c").replace("/", "\n").replace("capacity", "Tonnage")
    )
    arguments = ["info", str(tmp_path), "--column", "Tonnage=capacity", "--routing", "single"]
    shown = CliRunner().invoke(commands, arguments)
    assert shown.stderr.startswith(f"warning: {tmp_path}/arcs.csv: the column 'colour' is not used")
    assert shown.stderr.count("\n") == 1 and "routing              single" in shown.stdout


def general_problem(seed):
    rng, links, commodities = np.random.default_rng(seed), 5, 3

    def sometimes(values, *shape):
        return rng.choice(values, shape) * (rng.random() < 0.5)

    link = np.sort(rng.integers(links, size=rng.integers(9))) if seed % 3 else np.arange(links)
    purchase = sometimes([0, 1, 2], links)
    capacity = rng.choice([0, 1.125, 10 / 3, np.inf], len(link))
    capacity[(purchase[link] == 2) & np.isinf(capacity)] = 7
    routing = rng.choice(["split", "split", "integer", "single"])
    owner = np.sort(np.append(np.arange(commodities), sometimes([0, 1], int(seed % 2))))
    owner = np.arange(commodities) if routing == "single" else owner
    place = np.arange(len(owner))
    amount = rng.integers(1, 9, len(owner)) * 2
    return Problem(
        5,
        Links.of(
            *rng.integers(5, size=(2, links)),
            unit_cost=rng.random((commodities, links) if rng.random() < 0.3 else links),
            direction=sometimes([0, 1, 2], links),
            purchase=purchase,
            existing_capacity=rng.choice([0, 2.5, np.inf][: rng.integers(1, 4)], links),
            sunk_cost=sometimes([0, 3], links),
            setup_cost=sometimes([0, 1e-9], links),
            must_build=sometimes([0, 1], links) * np.isin(np.arange(links), link) * (purchase < 2),
        ),
        Options(link, capacity, rng.choice([0, 1 / 7, 1250], len(link))),
        Ends(owner, place, amount + sometimes([0, 2], len(owner))),
        Ends(owner, place + 1, amount),
        rng.choice([np.inf, 0, 4][: rng.integers(1, 4)], commodities),
        rng.choice([1, 2][: rng.integers(1, 3)], commodities),
        str(routing),
        rng.choice([0, 1.5, 99], (commodities, links)) if rng.random() < 0.3 else None,
    )


@settings(max_examples=30)
@given(seeds)
def test_tables_give_back_a_general_problem(tmp_path_factory, seed):
    problem, folder = general_problem(seed), tmp_path_factory.mktemp("general")
    if isinstance(problem.simplest(), Instance):
        problem = problem.simplest().simplest()
    names = Names.numbered(problem)
    if seed % 4 == 0 and isinstance(problem, Problem):
        names = replace(names, options=tuple(f"={one}" for one in range(len(problem.options.link))))
    for path in (folder / "tables", folder / "book.xlsx"):
        write_problem(path, problem, names)
        again, called = read_problem(path)
        assert (again.checksum(), called.options) == (problem.checksum(), names.options)


def test_a_general_problem_is_refused_by_the_basic_formats(tmp_path):
    with pytest.raises(InputError, match="holds only one-way arcs"):
        write_problem(tmp_path / "a.dow", *read_problem(CASES / "two-way"))
    assert not list(tmp_path.iterdir())
