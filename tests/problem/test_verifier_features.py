"""A sound plan for each feature passes, and each planted fault is named."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from cnd.problem.fit import FIT
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase, Sites
from cnd.problem.solution import Rerouting
from cnd.problem.verifier import find_faults


def triangle(direction=LinkDirection.SHARED, capacity=10, **features):
    """Links 0: 0-1, 1: 1-2 and 2: 2-0 exist. Node 0 sends 4 to node 2, which sends 3 to node 1."""
    columns = {"direction": direction, "existing_capacity": capacity, "unit_cost": [1, 2, 5]}
    return Problem(
        3,
        Links.of([0, 1, 2], [1, 2, 0], **columns),
        Options([], [], []),
        Ends([0, 1], [0, 2], [4, 3]),
        Ends([0, 1], [2, 1], [4, 3]),
        **features,
    )


def depot(**columns):
    return Sites.of([1], Options([0, 0], [3, 6], [10, 20]), **{"unit_cost": 2} | columns)


def faults(plan, **changes):
    return "; ".join(find_faults(**plan | changes))


FLOWS = [(0, 0, 4), (0, 1, 4), (1, 1, -3)]
PLAIN = {"instance": triangle(), "open_arcs": [0, 1], "flows": FLOWS, "objective": 18}
SITED = PLAIN | {"instance": triangle(sites=depot()), "site_counts": [(1, 1, 1)], "objective": 46}
PATHS = [(0, 4, [0, 1]), (1, 3, [1])]
LIMITED = PLAIN | {"instance": triangle(max_hops=2, time=[1, 2, 9], max_time=3), "paths": PATHS}
FIRST = Rerouting([0], [0], [(0, 2, -4)])
SECOND = Rerouting([1], [0, 1], [(0, 2, -4), (1, 2, 3), (1, 0, 3)])
SAFE = PLAIN | {"instance": triangle(survive="links"), "reroutings": [FIRST, SECOND]}
SAFE_PATHS = SAFE | {
    "instance": triangle(survive="links", max_hops=2),
    "paths": PATHS,
    "reroutings": [
        FIRST._replace(paths=[(0, 4, [2])]),
        SECOND._replace(paths=[(0, 4, [2]), (1, 3, [2, 0])]),
    ],
}
DUPLEX = LinkDirection.DUPLEX
WEIGHTS = {"scenario": [0, 1], "scenario_weight": [0.5, 10]}


@pytest.mark.parametrize(
    ("plan", "changes"),
    [
        *((plan, {}) for plan in (PLAIN, SITED, LIMITED, SAFE, SAFE_PATHS)),
        (PLAIN, {"instance": triangle(transit=[False, True, False])}),
        (PLAIN, {"instance": triangle(unit_size=[1, 2], flow_limit=np.full((2, 3), 4))}),
        (PLAIN, {"instance": triangle(DUPLEX, pays_larger=True), "objective": 12}),
        (PLAIN, {"instance": triangle(capacity=4, **WEIGHTS), "objective": 66}),
        (PLAIN, {"instance": triangle(DUPLEX, pays_larger=True, **WEIGHTS), "objective": 66}),
        (SITED, {"instance": triangle(sites=depot(), **WEIGHTS), "objective": 90}),
        (SITED, {"instance": triangle(sites=depot(), unit_size=[1.5, 1])}),
        (SITED, {"instance": triangle(sites=depot(setup_cost=3, sunk_cost=1)), "objective": 50}),
        (SAFE, {"instance": triangle(capacity=4, survive="links", scenario=[0, 1])}),
    ],
)
def test_a_sound_plan_passes(plan, changes):
    assert faults(plan, **changes) == ""


@pytest.mark.parametrize(
    ("plan", "changes", "fault"),
    [
        (SITED, {"site_counts": []}, "the site at node 1 sends 4, above its capacity 0"),
        (SITED, {"site_counts": [(1, 0, 1)]}, "sends 4, above its capacity 3"),
        (SITED, {"site_counts": [(1, 0, 2)]}, "may have one of its sizes"),
        (SITED, {"site_counts": [(1, 1, 0.9)]}, "cannot have 0.9"),
        (SITED, {"site_counts": [(0, 0, 1)]}, "node 0 is not a site"),
        (SITED, {"site_counts": [(1, 2, 1)]}, "no option 2"),
        (SITED, {"objective": 38}, "the cost is 46"),
        (SITED, {"instance": triangle(sites=depot(), unit_size=[1.6, 1])}, "sends 6.4"),
        (PLAIN, {"site_counts": [(1, 0, 1)]}, "node 1 is not a site"),
        (PLAIN, {"instance": triangle(sites=depot(must_build=1))}, "node 1 must be built"),
        (PLAIN, {"instance": triangle(transit=[True, False, True])}, "0 passes through node 1"),
        (PLAIN, {"instance": triangle(unit_size=[1, 2.5])}, "arc 1 carries 11.5"),
        (PLAIN, {"instance": triangle(DUPLEX, pays_larger=True)}, "the cost is 12"),
        (PLAIN, {"instance": triangle(capacity=3.5, **WEIGHTS)}, "carries 4 in scenario 0"),
        (PLAIN, {"instance": triangle(**WEIGHTS)}, "the cost is 66"),
        (LIMITED, {"paths": []}, "paths of commodity 0 put 0 on arc 0"),
        (LIMITED, {"paths": [(0, 4, [2]), PATHS[1]]}, "put -4 on arc 2"),
        (LIMITED, {"paths": [(0, 3, [0, 1]), PATHS[1]]}, "its flow there is 4"),
        (LIMITED, {"paths": [(0, 4, [1, 0]), PATHS[1]]}, "does not lead from a source"),
        (LIMITED, {"paths": [(0, 4, [0]), (0, 4, [1]), PATHS[1]]}, "does not lead"),
        (LIMITED, {"paths": [(0, 4, [0, 3])]}, "arc 3, which does not exist"),
        (LIMITED, {"paths": [*PATHS, (0, -1, [2]), (0, 1, [2])]}, "cannot carry -1"),
        (LIMITED, {"instance": triangle(max_hops=1)}, "has 2 hops, above its limit 1"),
        (LIMITED, {"instance": triangle(time=[1, 2, 0], max_time=2.9)}, "takes 3, above"),
        (LIMITED, {"instance": triangle(transit=[1, 0, 1])}, "a path of commodity 0 passes"),
        (SAFE, {"reroutings": [FIRST]}, "arc 1 carries flow, but nothing is rerouted"),
        (SAFE, {"reroutings": [FIRST, FIRST, SECOND]}, "two reroutings"),
        (SAFE, {"reroutings": [FIRST, FIRST._replace(failed=[1])]}, "commodity 1 still uses arc 1"),
        (SAFE, {"reroutings": [FIRST._replace(flows=FLOWS[:2]), SECOND]}, "0 still uses arc 0"),
        (SAFE, {"reroutings": [FIRST._replace(flows=[]), SECOND]}, "arc 0, commodity 0 is out of"),
        (SAFE, {"reroutings": [SECOND._replace(commodities=[0])]}, "not listed as moving"),
        (SAFE, {"reroutings": [SECOND._replace(commodities=[7])]}, "no commodity 7"),
        (SAFE, {"reroutings": [FIRST._replace(flows=[(0, 9, 1)])]}, "no arc 9"),
        (SAFE, {"reroutings": [FIRST._replace(failed=[0, 1])]}, "not one of the failures"),
        (SAFE, {"instance": triangle(survive="links", risk_group=[0, -1, 0])}, "not one of the"),
        (SAFE, {"instance": triangle(capacity=[9, 9, 6], survive="links")}, "1, arc 2 carries 7"),
        (SAFE, {"instance": triangle(survive="links", transit=[0, 1, 1])}, "through node 0"),
        (SAFE, {"instance": triangle()}, "the problem has no failures"),
        (
            SAFE,
            {"instance": triangle(survive="links", sites=Sites.of([0], existing_capacity=6))},
            "after the failure of arc 1, the site at node 0 sends 7",
        ),
        (
            SAFE,
            {"instance": triangle(survive="links", flow_limit=[[9, 9, 3], [9, 9, 9]])},
            "after the failure of arc 0, commodity 0 puts 4 on arc 2",
        ),
        (SAFE_PATHS, {"reroutings": SAFE["reroutings"]}, "arc 0, the paths of commodity 0 put 0"),
        (SAFE_PATHS, {"instance": triangle(survive="links", max_hops=[2, 1])}, "has 2 hops"),
    ],
)
def test_each_fault_is_found(plan, changes, fault):
    assert fault in faults(plan, **changes)


def test_a_risk_group_fails_as_one():
    plan = SAFE | {"instance": triangle(survive="links", risk_group=[0, 0, -1])}
    assert "commodity 1 still uses arc 0" in faults(
        plan, reroutings=[SECOND._replace(failed=[1, 0])]
    )


def test_commodities_that_stay_keep_their_share_of_a_link():
    detour = Rerouting([2], [1], [(1, 1, -3)])
    plan = {"open_arcs": [0, 1, 2], "flows": [*FLOWS[:2], (1, 2, 3), (1, 0, 3)], "objective": 30}
    plan |= {"instance": triangle(capacity=[9, 6, 9], survive="links"), "reroutings": [detour]}
    assert "after the failure of arc 2, arc 1 carries 7" in faults(plan)


def chain(needs, direction=LinkDirection.ONE_WAY, capacity=np.inf, **features):
    """Node 0 supplies nodes 1 and 2 along links 0-1 and 1-2. Link 2 leads back from 2 to 1."""
    links = Links.of([0, 1, 2], [1, 2, 1], existing_capacity=capacity, direction=direction)
    ends = Ends([0], [0], [sum(needs)]), Ends([0, 0], [1, 2], needs)
    return Problem(3, links, Options([], [], []), *ends, **features)


def test_each_sink_has_its_own_price():
    problem = chain([5, 2], sink_price=[np.inf, 7], scenario_weight=[3])
    plan = {"instance": problem, "open_arcs": [0, 1], "objective": 42}
    assert faults(plan, flows=[(0, 0, 5)], unserved=[(0, 2, 2)]) == ""
    assert "node 1, but has no price" in faults(
        plan, flows=[(0, 0, 5), (0, 1, 2)], unserved=[(0, 1, 2)]
    )


def test_a_long_path_cannot_pass_for_two_that_meet_at_a_sink():
    problem = replace(chain([5, 2], max_hops=1), sources=Ends([0, 0], [0, 1], [7, 0]))
    plan = {"instance": problem, "open_arcs": [0, 1], "flows": [(0, 0, 7), (0, 1, 2)]}
    assert "bring more to node 1" in faults(plan, objective=0, paths=[(0, 7, [0]), (0, 2, [1])])


@pytest.mark.parametrize(
    ("flows", "amounts"), [([-1], [1]), ([2, -3], [2, 3]), ([-1], [5]), ([1, -2], [3])]
)
def test_a_link_between_two_nodes_that_both_send_and_need_is_read_as_the_flows_say(flows, amounts):
    links = Links.of([0], [1], direction=LinkDirection.SHARED, existing_capacity=5)
    ends = Ends([0, 0], [0, 1], [2, 3]), Ends([0, 0], [0, 1], [3, 2])
    plan = {"instance": Problem(2, links, Options([], [], []), *ends, max_hops=1), "objective": 0}
    plan |= {"open_arcs": [0], "flows": [(0, 0, flow) for flow in flows]}
    assert faults(plan, paths=[(0, amount, [0]) for amount in amounts]) == ""
    assert "put -0.5 on arc 0" in faults(plan, paths=[(0, 0.5, [0])])


def test_paths_that_cancel_on_a_link_still_load_it_and_pay_for_it():
    def plan(capacity):
        columns = {"direction": 1, "unit_cost": 1, "existing_capacity": [1, 1, capacity, 1, 1]}
        links = Links.of([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], **columns)
        ends = Ends([0], [0], [2]), Ends([0], [3], [2])
        return {
            "instance": Problem(4, links, Options([], [], []), *ends, max_hops=3),
            "open_arcs": [0, 1, 2, 3, 4],
            "flows": [(0, link, 1) for link in (0, 1, 3, 4)],
            "paths": [(0, 1, [0, 2, 4]), (0, 1, [1, 2, 3])],
            "objective": 6,
        }

    both_ways = [*plan(2)["flows"], (0, 2, 1), (0, 2, -1)]
    assert faults(plan(2)) == faults(plan(2), flows=both_ways) == ""
    assert "the cost is 6" in faults(plan(2), objective=4)
    assert "arc 2 carries 2, above" in faults(plan(1))


@pytest.mark.parametrize(
    ("problem", "flows", "fault"),
    [
        (chain([1e9, 50], capacity=1e9), [1e9 + 50, 50, 0], "above its capacity"),
        (chain([1e9, 50], capacity=1e9), [1e9, 50, 0], "out of balance by -50"),
        (chain([1e9, 0.001]), [1e9, 0, 0], "out of balance by -0.001 at node 2"),
        (chain([1, 1]), [1, 1e15, 1e15], "out of balance by -1 at node 2"),
        (chain([1e9, 50], flow_limit=[[1e9, 50, 0]]), [1e9 + 50, 50, 0], "above 1000000000"),
        (chain([1e14, 1], routing="integer"), [1e14, 1, 0], "out of balance by -1"),
        (chain([1, 1], routing="integer"), [2, 1 + 1e-7, 1e-7], "not whole"),
        (chain([1e12, 1], routing="integer"), [1e12 + 1.25, 1, 0], "not whole"),
    ],
)
def test_large_numbers_hide_no_small_fault(problem, flows, fault):
    entries = [(0, link, amount) for link, amount in enumerate(flows)]
    assert fault in "; ".join(find_faults(problem, [0, 1, 2], entries, 0))


@pytest.mark.parametrize(("routing", "whole"), [("integer", 1), ("single", 3)])
def test_a_shortage_is_whole_where_a_sink_draws_on_its_own_node(routing, whole):
    ends = {"sources": Ends([0], [0], [2.5]), "sinks": Ends([0], [0], [3])}
    problem = replace(triangle(), **ends, shortage_price=[10], routing_unit=[1], routing=routing)
    assert find_faults(problem, [], [], 10 * whole, unserved=[(0, 0, whole)]) == []
    assert find_faults(problem, [], [], 5, unserved=[(0, 0, 0.5)]) == [
        "commodity 0 has a shortage at node 0 which is not whole"
    ]


@pytest.mark.parametrize(("share", "passes"), [(FIT / 2, True), (2 * FIT, False)])
def test_a_load_fits_by_the_one_rule(share, passes):
    assert (faults(PLAIN, instance=triangle(capacity=7 * (1 - share))) == "") == passes


def test_a_count_that_is_nearly_whole_is_not_whole():
    sites = depot(purchase=Purchase.MODULES)
    assert "cannot have" in faults(
        SITED, instance=triangle(sites=sites), site_counts=[(1, 1, 1 + 1e-9)]
    )


def test_memory_follows_the_flows_and_not_commodities_times_links():
    count = 5000
    node, link = np.arange(count), np.arange(2 * count)
    problem = Problem(
        count,
        Links.of(link // 2, (link // 2 + 1) % count, existing_capacity=1, unit_cost=1),
        Options([], [], []),
        Ends(node, node, np.ones(count)),
        Ends(node, (node + 1) % count, np.ones(count)),
        scenario=node,
        max_hops=1,
    )
    flows, paths = [(k, 2 * k, 1) for k in range(count)], [(k, 1, [2 * k]) for k in range(count)]
    tracemalloc.start()
    found = find_faults(problem, link.tolist(), flows, count, paths=paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == []
    assert peak < count * count / 5
