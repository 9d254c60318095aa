import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from plans.general_plans import (
    INF,
    best_plan,
    depots,
    depots_result,
    plan_of,
    random_features,
    result_of,
    valley,
    valley_result,
)
from plans.path_model import PathModel
from support import diamond

import cnd
from cnd.plans.growth import growing_sources
from cnd.plans.stress import stress_test
from cnd.problem.problem import Ends, Links, Options, Problem


def existing(tail, head, capacity, trips, flows, **more):
    """A network with nothing to buy or to pay, and its stress test."""
    origin, destination, demand = np.transpose(trips)
    ends = (Ends(np.arange(len(trips)), node, demand) for node in (origin, destination))
    links = Links.of(tail, head, existing_capacity=capacity)
    problem = Problem(max(tail + head) + 1, links, Options([], [], []), *ends, **more)
    return cnd.stress(problem, result_of(problem, 0, [], flows))


def test_losses_and_growth_are_those_of_a_program_over_all_paths():
    seen = Counter()
    for seed in (*range(24), 119):  # In the last, growth hangs on a link that lies idle.
        problem = random_features(seed)
        plan, model = plan_of(problem, best_plan(problem)), PathModel(problem)
        plan.stress = stress = stress_test(plan)
        served, capacity = Counter(plan.served), plan.capacity
        found = {tuple(failure.links): failure.loss for failure in stress.losses}
        for links in problem.failures():
            least = model.least_lost(capacity, links, served)
            assert found.get(tuple(links), 0) == pytest.approx(least, abs=1e-7), seed
            seen["loses" if least > 1e-7 else "holds"] += 1
        growths = [
            model.most_growth(capacity, links, served, growing_sources(plan)) - 1
            for links in ([], *problem.failures())
        ]
        assert stress.least_growth.share == pytest.approx(growths[0], abs=1e-6), seed
        seen["grows"] += 1e-3 < growths[0] < INF
        if surviving := stress.least_growth_in_failures:
            assert surviving.share == pytest.approx(min(growths), abs=1e-6), seed
        # The routes that are shown fit, avoid the failed links, and carry all that is not lost.
        assert (plan.worst_case[0] <= capacity * (1 + 1e-9)).all()
        for failure in plan.failures:
            routes = plan.routes_by_demand | dict(failure.moved)
            assert not {*failure.links} & {
                a for own in routes.values() for r in own for a in r.links
            }
    assert min(seen.values()) >= 3


def test_a_demand_that_is_not_hit_makes_way_if_that_loses_less():
    """The first trip's only detour is taken by the second, which has another."""
    tail, head, flows = [0, 0, 2, 2, 3], [1, 2, 1, 3, 1], [(0, 0, 5), (1, 2, 5)]
    closed = [[5, 5, 5, 0, 0], [5, 5, 5, 5, 5]]
    report = existing(tail, head, 5, [(0, 1, 5), (2, 1, 5)], flows, flow_limit=closed)
    assert set(report.unserved.values()) == {0}
    moved = report.table("reroutes").filter(failure="1 - 2 (link 1)")
    assert moved["nodes"].to_list() == ["1 > 3 > 2", "3 > 4 > 2"]


def test_growth_uses_other_routes_and_names_what_is_full():
    report = existing([0, 0, 2], [1, 2, 1], [12, 15, 99], [(0, 1, 10)], [(0, 0, 10)])
    assert (report.growth, report.growth_surviving) == (pytest.approx(1.7), pytest.approx(0.2))
    assert repr(report).splitlines() == [
        "growth       170%, limited by 1 - 2 (link 1), 1 - 3 (link 2)",
        "  surviving  20.0%, limited by 1 - 2 (link 1), once 1 - 3 (link 2) has failed",
        "failures     none of 3 leave demand unserved",
    ]
    assert existing([0], [1], INF, [(0, 1, 10)], [(0, 0, 10)]).growth == math.inf


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_small_demand_beside_a_large_one_is_not_overlooked(scale):
    trips, flows = [(0, 1, 1e5 * scale), (0, 2, 1e-3 * scale)], [(0, 0, 1e5), (1, 1, 1e-3)]
    flows = [(k, link, amount * scale) for k, link, amount in flows]
    report = existing([0, 0], [1, 2], [9e5 * scale, 1.5e-3 * scale], trips, flows)
    assert report.growth == pytest.approx(0.5)
    assert list(report.unserved.values()) == pytest.approx([1e5 * scale, 1e-3 * scale], abs=0)


def test_a_spare_supply_is_a_limit_and_a_closed_site_is_no_way_round():
    report = cnd.stress(depots(), depots_result())
    assert list(report.unserved.values()) == pytest.approx([12, 9, 3])
    assert report.table("growth").select("scenario", "growth", "limited_by").rows() == [
        ("spring", 1, "North"),
        ("autumn", 0, "North"),
    ]
    assert report.table("stranded").row(0)[:3] == ("Plant - North (link 1)", "spring", "jars")
    scarce = depots(sources=Ends([0, 1], [0, 0], [7.5, 99]))
    spring = cnd.stress(scarce, depots_result(scarce)).table("growth").row(0, named=True)
    assert (spring["growth"], spring["limited_by"][:8]) == (0.25, "a supply")


def test_under_whole_routing_the_figures_are_called_bounds():
    whole = valley(routing="integer")
    assert "loses at least this much" in repr(cnd.stress(whole, valley_result(whole)))


def test_a_plan_is_verified_first_and_need_not_be_told_that_it_survives():
    with pytest.raises(cnd.InputError, match="another problem"):
        cnd.stress(diamond(), valley_result())
    problem = random_features(1, survive="links")
    report = cnd.stress(replace(problem, survive="nothing"), best_plan(problem))
    assert set(report.unserved.values()) == {0}
