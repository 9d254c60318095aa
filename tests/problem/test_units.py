"""Units in headings, cells and columns of their own."""

import pytest
from general_oracle import optimum
from typed_tables import from_text

import cnd
from cnd.problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::cnd.errors.InputWarning")


def read(price="unit_cost", capacity="capacity", fixed="fixed_cost", demand="demand", **reading):
    arcs = {"from": ["A"], "to": ["B"], price: [2], capacity: [2.3], fixed: [7]}
    return cnd.from_tables(arcs, {"from": ["A"], "to": ["B"], demand: [5]}, **reading)


def numbers(problem):
    return [*problem.unit_cost, *problem.capacity, *problem.fixed_cost, *problem.demand]


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ({"capacity": "capacity (t)", "demand": "demand_kg"}, [2, 2300, 7, 5]),
        ({"capacity": "Tonnes capacity", "demand": "kg demand"}, [2, 2300, 7, 5]),
        ({"capacity": "capacityKg", "demand": "Tonnes"}, [2, 0.0023, 7, 5]),
        ({"capacity": "capacity [Gbit/s]", "demand": "traffic_mbps"}, [2, 2300, 7, 5]),
        ({"capacity": "capacity (MB/s)", "demand": "demand (Mb/s)"}, [2, 18.4, 7, 5]),
        ({"capacity": "capacity (Mt/a)", "demand": "demand (ktpa)"}, [2, 2300, 7, 5]),
        ({"capacity": "capacity (m³)", "demand": "demand in litres"}, [2, 2300, 7, 5]),
        ({"capacity": "capacity ('000 t)", "demand": "demand (t)"}, [2, 2300, 7, 5]),
        ({"price": "EUR per kg", "demand": "demand (t)"}, [2000, 2.3, 7, 5]),
        ({"price": "cost (€/100 kg)", "demand": "demand (t)"}, [20, 2.3, 7, 5]),
        (
            {"price": "unit cost (ct/kg)", "fixed": "fixed cost €", "demand": "Tonnes"},
            [20, 2.3, 7, 5],
        ),
        ({"price": "unit_cost (€)", "fixed": "fixed_cost (k€)"}, [2, 2.3, 7000, 5]),
        ({"price": "unit_cost_usd", "fixed": "capex_musd"}, [2, 2.3, 7e6, 5]),
        ({"fixed": "Fixed cost in thousands"}, [2, 2.3, 7000, 5]),
        ({"fixed": "T€ fixed cost"}, [2, 2.3, 7000, 5]),
        (
            {"price": "cost (€/t)", "capacity": "capacity (1,000 t)", "demand": "demand (1000 t)"},
            [2000, 2.3, 7, 5],
        ),
        ({"capacity": "Monthly capacity", "demand": "Annual demand"}, [2, 27.6, 7, 5]),
        ({"fixed": "fixed cost p.a.", "demand": "demand per month"}, [24, 2.3, 7, 5]),
        ({"price": "cost (€/Gbps/month)", "fixed": "Annual fixed cost"}, [24, 2.3, 7, 5]),
        ({"fixed": "capex (EUR/kW)", "capacity": "capacity (MW)"}, [2, 2.3, 16100, 5]),
        (
            {
                "capacity": "capacity (t/day)",
                "demand": "Tonnes a month",
                "units": {"month": "20 d"},
            },
            [2, 46, 7, 5],
        ),
        (
            {"price": "unit cost ($)", "fixed": "fixed cost (€)", "units": {"EUR": "1.25 USD"}},
            [1.6, 2.3, 7, 5],
        ),
        (
            {"capacity": "capacity (drums)", "demand": "demand (hl)", "units": {"drum": "200 l"}},
            [2, 4.6, 7, 5],
        ),
        (
            {"capacity": "Last (kg)", "demand": "demand (t)", "columns": {"Last": "capacity"}},
            [2, 0.0023, 7, 5],
        ),
    ],
)
def test_what_is_exact_is_converted_and_told(headings, expected):
    problem = read(**headings)
    assert numbers(problem) == expected
    assert "conversion" in {note.kind for note in problem.names.notes}


@pytest.mark.parametrize(
    "headings",
    [
        {"price": "unit cost (k€/t)", "fixed": "fixed cost (kEUR)", "demand": "demand (tonnes)"},
        {"capacity": "capacity (t/week)", "demand": "Weekly tonnes", "fixed": "Weekly fixed cost"},
        {"capacity": "capacity (Gb/s)", "demand": "demand_gbps"},
        {"capacity": "capacity (year 2030)", "demand": "demand (t/day)", "fixed": "Daily capex"},
        {"capacity": "u_k", "demand": "d", "columns": {"u_k": "capacity", "d": "demand"}},
        {"fixed": "Annual fixed cost (EUR)"},
    ],
)
def test_units_that_agree_change_nothing(headings):
    problem = read(**headings)
    assert numbers(problem) == [2, 2.3, 7, 5] and not problem.names.notes


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ({"capacity": "capacity (veh/h)", "demand": "Daily trips"}, "--unit 'day=24 hours'"),
        ({"capacity": "capacity (m3)", "demand": "demand (t)"}, "--unit 'cbm=N t'"),
        ({"capacity": "capacity (lb)", "demand": "demand (tons)"}, "--unit 'lb=N ton'"),
        ({"capacity": "capacity (Gbps)", "demand": "demand (GB/month)"}, "another unit"),
        ({"price": "cost per container", "capacity": "capacity (t)"}, "modules"),
        ({"price": "cost (€/kg)", "capacity": "capacity (t)"}, "'demand' may be in t or kg"),
        ({"price": "unit cost (£)", "fixed": "fixed cost (€)"}, "--unit 'GBP=N EUR'"),
        ({"price": "unit cost (€/t/km)"}, "needs a column length"),
        ({"units": {"week": "days 5"}}, "as in 'week=5 days'"),
        ({"units": {"week": "0 days"}}, "as in 'week=5 days'"),
        ({"units": {"week": "5 days", "2 weeks": "14 days"}}, "contradicts"),
    ],
)
def test_what_needs_a_fact_is_refused(headings, message):
    with pytest.raises(cnd.InputError, match=message):
        read(**headings)


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ({"demand": "demand (t/week)"}, "'fixed_cost' names no period"),
        ({"price": "cost per truck"}, "'demand' names no unit, and is taken to count by the truck"),
        ({"capacity": "capacity (bales)", "demand": "demand (t)"}, "unit that we do not know"),
        ({"capacity": "capacity (bales)", "demand": "demand (sacks)"}, "unit that we do not know"),
        ({"units": {"week": "5 days"}}, "no column needs the unit"),
    ],
)
def test_what_is_assumed_is_told(headings, message):
    problem = read(**headings)
    assert numbers(problem) == [2, 2.3, 7, 5] and message in problem.names.notes[0].text


ARCS = "from,to,unit_cost (EUR per t)/A,B,3"


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({"commodities": "from,to,demand/A,B,2 t/A,B,500 kg"}, 7.5),
        ({"commodities": "from,to,demand,unit/A,B,2,t/A,B,500,kg"}, 7.5),
        ({"commodities": "from,to,demand/,,kg/A,B,2500/Total,,2500"}, 7.5),
        ({"arcs": "from,to,unit_cost,Rate basis/A,B,1,per kg/A,B,20,per t"}, 40),
        ({"commodities": "from,to,demand (t),period/A,B,1,monthly/A,B,24,yearly"}, 9),
        ({"commodities": "kg,B/A,2500"}, 7.5),
        ({"commodities": "from,to,demand (t),penalty (EUR per kg)/A,B,2,0.001"}, 2),
        ({"arcs": "from,to,cost per tkm,distance (m)/A,B,2,1500"}, 6),
        ({"arcs": "from,to,fixed cost per km,km/A,B,2,30"}, 60),
        ({"nodes": "name,handling cost (EUR per kg)/A,0.01/B,"}, 26),
        ({"options": "link,capacity (kg),cost (kEUR)/1,1500,1/1,2500,2"}, 2006),
        (
            {
                "arcs": "from,to,unit_cost,capacity (t)/A,B,1,1/A,B,5,9",
                "commodities": "from,to,demand (pallets),unit_size (kg)/A,B,3,500",
            },
            7,
        ),
        (
            {
                "arcs": "from,to,unit_cost,time (min)/A,B,1,150/A,B,5,90",
                "commodities": "from,to,demand,max_time (h)/A,B,1,2",
            },
            5,
        ),
        (  # The periods' weights already make up the year.
            {
                "arcs": "from,to,unit_cost,Annual fixed cost/A,B,1,100",
                "commodities": "from,to,Monthly demand,period/A,B,1,low/A,B,2,high",
                "scenarios": "name,weight/low,9/high,3",
            },
            115,
        ),
    ],
)
def test_units_wherever_they_stand(tables, cost):
    problem = from_text(**{"arcs": ARCS, "commodities": "from,to,demand (t)/A,B,2"} | tables)
    assert optimum(Problem.of(problem)) == pytest.approx(cost)
