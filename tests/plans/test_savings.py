from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from plans.general_plans import (
    best_plan,
    plan_of,
    random_features,
    random_problem,
    result_of,
    valley,
    valley_result,
)
from plans.path_model import PathModel
from support import diamond

from cnd.plans import savings, words


def diamond_plan(upper, lower, scale=1, **changes):
    """So much takes the cheap way, and so much the dear one."""
    problem = diamond(**changes)
    problem = replace(problem, capacity=problem.capacity * scale, demand=problem.demand * scale)
    flows = [(0, arc, scale * amount) for arc, amount in enumerate([upper, upper, lower, lower])]
    cost, counts = 30 + scale * (2 * upper + 4 * lower), [(arc, 0, 1) for arc in range(4)]
    return plan_of(problem, result_of(problem, cost, counts, flows))


def test_every_saving_is_what_solving_again_gives():
    found = []
    for seed in range(40):
        problem = random_features(seed, pays_larger=None) if seed % 4 else random_problem(seed)
        plan, model = plan_of(problem, best_plan(problem)), PathModel(problem)
        assert sorted(plan.savings.by_asset) == np.flatnonzero(plan.is_full).tolist()
        served = None if problem.survive == "nothing" else Counter(plan.served)
        present = model.routing_cost(plan.capacity, served)
        for asset, saving in plan.savings.by_asset.items():
            larger = plan.capacity + (np.arange(plan.assets.count) == asset)
            cheaper = model.routing_cost(larger, served)
            assert saving == pytest.approx(present - cheaper, abs=1e-6), seed
            found.append(saving)
    assert min(found.count(0), np.count_nonzero(found)) > 10


def test_a_unit_more_on_one_of_two_full_links_in_a_row_saves_nothing():
    """Yet their dual prices add up to 2."""
    assert diamond_plan(6, 4).savings.by_asset == {0: 0, 1: 0}


def test_a_saving_ends_where_the_next_link_fills_up():
    assert diamond_plan(6, 4, capacity=[6, 6.25, 8, 8, 10]).savings.by_asset == {0: 0.5}


@pytest.mark.parametrize(("scale", "saving"), [(1e-9, 2e-9), (1e8, 2)])
def test_the_unit_is_the_users_whatever_the_size_of_the_numbers(scale, saving):
    plan = diamond_plan(6, 4, scale, capacity=[6, 7, 8, 8, 10])
    assert plan.savings.by_asset == {0: pytest.approx(saving, rel=1e-6, abs=0)}


def test_what_a_better_routing_saves_is_not_put_down_to_a_link():
    plan = diamond_plan(2, 8)
    assert plan.savings.by_asset == {2: 0, 3: 0}
    assert "already costs 8 less" in words.savings_note(plan)


def test_a_plan_that_overloads_within_the_verifiers_tolerance_still_gets_its_savings():
    plan = diamond_plan(6 + 3e-11, 4, capacity=[6, 9, 4, 9, 10], demand=[10 + 3e-11])
    assert plan.savings.by_asset == {0: pytest.approx(2), 2: 0}


def test_savings_are_left_out_with_a_reason(monkeypatch):
    whole = valley(routing="integer")
    assert "integer routing" in words.savings_note(plan_of(whole, valley_result(whole)))
    assert "lost in rounding" in words.savings_note(diamond_plan(6, 4, 1e12))
    larger = valley(pays_larger=[1, 0, 0, 0, 0])
    old = valley_result()
    result = result_of(larger, 112, old.counts, old.flows, old.unserved)
    assert "busier direction" in words.savings_note(plan_of(larger, result))
    monkeypatch.setattr(savings, "SECONDS", -1)
    late = diamond_plan(6, 4)
    assert (late.savings.by_asset, "did not find them" in words.savings_note(late)) == ({}, True)
