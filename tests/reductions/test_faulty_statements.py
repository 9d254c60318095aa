"""The audit rejects a first form that asks more than its problem does."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from general_oracle import optimum, random_problem
from reducing import changed, claimed, less, more, network, put

from cnd.audit.reductions import check_reductions
from cnd.errors import AuditError
from cnd.normal_form.compilation import form_of
from cnd.normal_form.form import Form
from cnd.problem.problem import Ends, Options, Problem, Sites


def ring(**features):
    """Arcs 0 to 2 run along the links and 3 to 5 against them. Any others follow."""
    return network([(0, 1), (1, 2), (2, 0)], [(0, 2, 4), (2, 1, 3)], **features)


def site(**columns):
    options = Options(np.array([0]), np.array([9]), np.array([2]))
    return ring(sites=Sites.of([1], options, **columns))


def two_sources(**features):
    """Commodity 0 has 2.5 at node 0 and 3 at node 2, where it needs 4."""
    return replace(ring(**features), sources=Ends([0, 0, 1], [0, 2, 2], [2.5, 3, 3]))


LINK, RATE, TERMS = "holds less or costs more", "a link charges too much", "assets.terms"
DUPLEX, LARGER = ring(direction=2), ring(direction=2, pays_larger=True)
LIMITED = ring(flow_limit=[[2, 9, 9], [9, 0, 9]], unit_size=[2, 1])
CLOSED = two_sources(transit=[True, True, False])
SCENARIOS = ring(scenario=[0, 1], scenario_weight=[0.5, 2], shortage_price=9)
TIMED = replace(site(), time=[1, 1, 1], max_time=2, max_hops=1)
TWO_SINKS = replace(LIMITED, sinks=Ends([0, 0, 1], [1, 2, 1], [2, 2, 3]))
FAILING = replace(site(), survive="links", risk_group=[0, 0, -1])

FAULTS = {
    "a link's start": (ring(), "arcs.tail", put(0, 2), "leaves from another node"),
    "a link's end": (ring(), "arcs.head", put(0, 2), "end in different places"),
    "a lost direction": (ring(), "arcs.sign", abs, "lacks an arc"),
    "a unit cost": (ring(), "unit_cost", more, RATE),
    "a unit cost against": (ring(), "unit_cost", put(4, 2), RATE),
    "a cost by commodity": (ring(unit_cost=[[1] * 3, [2] * 3]), "trips.kind", put(0, 1), RATE),
    "a size": (ring(capacity=5), "assets.options.capacity", less, LINK),
    "a size's cost": (ring(), "assets.options.cost", more, LINK),
    "a size of another link": (ring(), "assets.options.link", put(1, 0), LINK),
    "existing capacity": (ring(existing_capacity=2), f"{TERMS}.existing", less, LINK),
    "unlimited capacity": (ring(existing_capacity=np.inf), f"{TERMS}.existing", put(0, 6), LINK),
    "an unlimited size": (ring(capacity=np.inf), "assets.options.capacity", put(0, 6), LINK),
    "modules": (ring(purchase=1, capacity=2), f"{TERMS}.purchase", put(0, 0), LINK),
    "any amount": (ring(purchase=2, capacity=99), "assets.options.capacity", less, LINK),
    "a set-up": (ring(setup_cost=1), f"{TERMS}.setup_cost", more, LINK),
    "must_build": (ring(), f"{TERMS}.must_build", put(0, True), LINK),
    "the constant": (ring(sunk_cost=1), "constant", more, "above the sunk costs"),
    "a shared row": (ring(), "arcs.row", put(3, 1), "paid for twice"),
    "a duplex row": (DUPLEX, "row_asset", put([3, 4], [1, 0]), "paid for twice"),
    "a stray imbalance": (DUPLEX, f"{TERMS}.imbalance_cost", put(0, 0.1), "stray imbalance"),
    "the larger direction": (LARGER, "unit_cost", more, RATE),
    "an imbalance": (LARGER, f"{TERMS}.imbalance_cost", more, "out of step"),
    "a demand": (ring(), "trips.demand", more, "another demand"),
    "a trip twice": (ring(), "trips", lambda trips: trips.take([0, 0]), "no need of its own"),
    "an origin": (ring(), "trips.origin", put(0, 1), "cannot be drawn on"),
    "a destination": (ring(), "trips.destination", put(0, 1), "end in different places"),
    "a weight": (ring(), "trips.weight", more, "weigh too much"),
    "a unit size's weight": (ring(unit_size=2), "trips.weight", put(0, 1), "weigh too much"),
    "a unit size's price": (ring(unit_size=2, shortage_price=8), "trips.price", more, "shortage"),
    "a price": (ring(shortage_price=8), "trips.price", put(0, np.inf), "shortage costs"),
    "a sink's price": (ring(sink_price=[8, 9]), "trips.price", np.flip, "shortage costs"),
    "split flows": (ring(), "trips.grain", put(0, 1), "other units"),
    "whole flows": (ring(routing="integer"), "trips.grain", put(0, 2), "other units"),
    "single paths": (ring(routing="single"), "trips.grain", put(0, 3), "other units"),
    "a supply": (two_sources(), f"{TERMS}.existing", less, "too little supply"),
    "a whole supply": (two_sources(routing="integer"), f"{TERMS}.existing", less, "too little"),
    "a source's cost": (two_sources(), "unit_cost", put(6, 1), "cannot be drawn on"),
    "a source's hop": (two_sources(), "arcs.link", put(6, 9), "cannot be drawn on"),
    "a site's size": (site(), "assets.options.capacity", put(3, 6), LINK),
    "a site's rate": (site(unit_cost=2), "unit_cost", put(6, 2.1), "site charges"),
    "a site's node": (site(), "arcs.tail", put(6, 0), "at another node"),
    "a site's sunk cost": (site(sunk_cost=3), "constant", more, "above the sunk costs"),
    "a site's hop": (TIMED, "arcs.link", put(6, 9), "time or hops"),
    "supply at a closed node": (CLOSED, f"{TERMS}.existing", put(5, 1), "too little supply"),
    "a closed node's sink": (CLOSED, "trips.destination", put(0, 2), "end in different places"),
    "a scenario": (SCENARIOS, "trips.scenario", put(1, 0), "another scenario"),
    "a scenario's weight": (SCENARIOS, "scenario_weight", more, "another weight"),
    "a scenario's price": (SCENARIOS, "trips.price", put(0, 9), "shortage costs"),
    "a flow limit": (LIMITED, "flow_limit", less, "lower flow limit"),
    "a forbidden link": (LIMITED, "unit_cost", put(1, np.inf), RATE),
    "a shared flow limit": (LIMITED, "trips.kind", put(1, 0), "share a flow limit"),
    "a link's time": (TIMED, "arcs.time", more, "time or hops"),
    "a limit on time": (TIMED, "trips.max_time", less, "too little time"),
    "a limit on hops": (TIMED, "trips.max_hops", put(0, 0), "too few hops"),
    "a failure": (ring(), "failures", lambda _: (np.array([0]),), "stray failures"),
    "a risk group": (FAILING, "failures", lambda _: (np.array([0, 2]),), "fail together"),
    "a site's failure": (FAILING, "failures", lambda _: (np.array([3]),), "no link"),
    "a site's flow limit": (replace(LIMITED, sites=site().sites), "flow_limit", put(6, 99), "site"),
    "two origins": (TWO_SINKS, "trips.origin", put(1, 1), "two origins"),
    "two kinds": (TWO_SINKS, "trips.kind", put(1, 1), "two kinds"),
    "a trip to nowhere": (ring(), "trips.origin", put(0, 2), "ends where it begins"),
    "nothing to build": (two_sources(), f"{TERMS}.must_build", put(3, True), "must buy"),
    "an idle row": (DUPLEX, "arcs.row", put(3, 0), "row has no arc"),
    "a third row": (DUPLEX, "row_asset", put(4, 0), "more than two"),
    "the options' order": (ring(), "assets.options.link", np.flip, "out of order"),
    "a short column": (ring(), "arcs.time", lambda time: time[1:], "differ in length"),
    "a short row of costs": (ring(), "unit_cost", lambda cost: cost[:, 1:], "do not match"),
    "not a number": (ring(), "unit_cost", put(0, np.nan), "not a number"),
    "a position": (ring(), "arcs.head", put(0, -1), "out of range"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_form(name):
    problem, path, change, fault = FAULTS[name]
    check_reductions(claimed(problem, whole := form_of(problem)))
    with pytest.raises(AuditError, match=f"in the normal form, .*{fault}"):
        check_reductions(claimed(problem, changed(whole, path, change)))


@pytest.mark.parametrize(
    ("problem", "stricter", "fault"),
    [
        (DUPLEX, ring(), "duplex link has a single row"),
        (ring(), ring(direction=0), "lacks an arc"),
        (LARGER, DUPLEX, RATE),
        (ring(), ring(transit=[True, False, True]), "allows transit"),
        (ring(), site(), "leaves from another node"),
        (ring(), ring(flow_limit=np.full((2, 3), 2)), "lower flow limit"),
        (ring(scenario=[0, 1]), ring(), "another weight"),
    ],
)
def test_the_form_of_a_stricter_problem(problem, stricter, fault):
    with pytest.raises(AuditError, match=fault):
        check_reductions(claimed(problem, form_of(stricter)))


def test_an_asset_that_the_problem_does_not_have():
    whole = form_of(problem := ring())
    stray = changed(whole.assets.take(np.array([0])), "terms.must_build", put(0, True))
    with pytest.raises(AuditError, match="stray asset"):
        check_reductions(claimed(problem, whole.with_added_arcs([0], [1], stray)))


def test_two_commodities_that_share_a_supply():
    problem = replace(ring(), sources=Ends([0, 1], [0, 0], [2, 2]))
    check_reductions(claimed(problem, whole := form_of(problem)))
    with pytest.raises(AuditError, match="stands for two things"):
        check_reductions(claimed(problem, changed(whole, "trips.origin", put(1, 3))))


def test_a_form_that_is_accepted_for_another_problem_has_no_higher_optimum():
    """The two differ by one feature, which may make a problem easier or harder."""
    accepted = refused = 0
    for seed in range(3):
        full = random_problem(seed, {"shared", "transit", "unit_size", "sites", "hops", "price"})
        others = [replace(full, **{feature: None}) for feature in full.features]
        cost = {one: optimum(one) or np.inf for one in (full, *others)}
        for problem, stated in (pair for one in others for pair in ((one, full), (full, one))):
            try:
                check_reductions(claimed(problem, form_of(stated)))
            except AuditError:
                refused += 1
            else:
                accepted += 1
                assert cost[stated] <= cost[problem] + 1e-6
    assert min(accepted, refused) >= 3


def test_what_the_audit_does_not_know_is_refused(monkeypatch):
    @dataclass(frozen=True, eq=False)
    class Taxed(Form):
        tax: float = 1.0

    whole = form_of(problem := ring())
    with pytest.raises(AuditError, match="does not know the field tax"):
        check_reductions(claimed(problem, Taxed(**vars(whole))))
    monkeypatch.setattr(Problem, "features", ["rebate"])
    with pytest.raises(AuditError, match="does not know the feature rebate"):
        check_reductions(claimed(problem, whole))
