"""The mechanisms of the tabu searches and of local branching."""

import numpy as np
import pytest
from support import diamond, faults_of, feasible_designs, new_context, random_instance

from cnd.algorithms.survey.submip.guide import Guide
from cnd.algorithms.survey.submip.hamming import search_ball
from cnd.algorithms.survey.submip.restriction import Restriction
from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.algorithms.survey.tabu.cycles import Traffic, cheapest_cycle
from cnd.algorithms.survey.tabu.pivot_moves import (
    NO_MOVE,
    choose_move,
    generate_path,
    make_move,
    new_pool,
)
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.simplex import solution_of, true_cost


def all_open(instance, seed=0):
    context = new_context(600, seed)
    evaluator = Evaluator(instance, context, context.rng)
    return evaluator, evaluator.route(np.ones(instance.arc_count, bool))


@pytest.mark.parametrize("seed", range(6))
def test_a_pivot_stays_feasible_and_changes_the_cost_by_its_value(seed):
    instance = random_instance(seed, 6, 24, 6)
    simplex = all_open(instance, seed)[0].simplex
    pool, changes = new_pool(simplex.basis, 4), 0
    for turn in range(120):
        generate_path(simplex, pool, turn % 6, turn % 7 * 3.0)
        move, value = choose_move(simplex, pool, 0, 6, -np.inf)
        if move != NO_MOVE:
            before = true_cost(simplex)
            make_move(simplex, pool, move, 5)
            assert true_cost(simplex) - before == pytest.approx(value, abs=1e-6)
            assert faults_of(instance, solution_of(instance, simplex)) == []
            changes += abs(value) > 1e-6
    assert changes > 2


def test_a_tabu_pivot_is_refused_unless_it_beats_the_best():
    # The direct arc is the cheapest to use and the dearest to build: going round saves 85.
    simplex = all_open(diamond(demand=[5]))[0].simplex
    pool = new_pool(simplex.basis, 2)
    generate_path(simplex, pool, 0, 1.0)
    assert choose_move(simplex, pool, 0, 1, -np.inf)[1] == pytest.approx(-85)
    pool.tabu_until[:] = 10
    assert choose_move(simplex, pool, 0, 1, -90.0)[0] == NO_MOVE
    assert choose_move(simplex, pool, 0, 1, -80.0)[1] == pytest.approx(-85)


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_a_cycle_costs_what_it_predicts_and_flips_no_locked_arc(seed):
    instance = random_instance(seed, 6, 24, 6)
    evaluator, design = all_open(instance)
    load = evaluator.simplex.basis.load * design.is_open
    is_locked = np.random.default_rng(seed).random(24) < 0.2
    traffic = Traffic(instance.unit_cost.copy(), load, load, instance.capacity - load, is_locked)
    cycle = cheapest_cycle(
        evaluator.simplex.network, traffic, np.unique(load[load > 0]), np.ones(24, bool)
    )
    change = np.bincount(cycle.edges >> 1, np.where(cycle.edges & 1, -1, 1) * cycle.amount, 24)
    flipped = (load + change > 1e-6) * 1 - (load > 0)
    assert np.bincount(instance.tail, change, 6) == pytest.approx(
        np.bincount(instance.head, change, 6)
    )
    assert ((load + change > -1e-6) & (load + change < instance.capacity + 1e-6)).all()
    assert cycle.cost == pytest.approx(change @ instance.unit_cost + flipped @ instance.fixed_cost)
    assert flipped.any()
    assert not flipped[is_locked].any()


def test_a_cycle_move_is_not_undone_while_it_is_tabu():
    evaluator, _ = all_open(diamond(demand=[5]))
    search = CycleSearch(
        evaluator, CycleSettings(tenure=50, candidates=1), np.random.default_rng(0)
    )
    assert search.step()
    assert (search.current.cost, np.flatnonzero(search.current.is_open).tolist()) == (20, [0, 1])
    assert not search.step()


@pytest.mark.parametrize("radius", [1, 2, 4])
def test_local_branching_finds_a_design_as_good_as_any_in_its_ball(radius):
    instance = random_instance(4)
    evaluator, centre = all_open(instance)
    within = [
        cost
        for design, cost in feasible_designs(instance)
        if (design != centre.is_open).sum() <= radius
    ]
    guide = Guide(np.zeros(8), np.zeros(8), [])
    found = search_ball(Restriction(evaluator, [], 100), guide, centre, radius, 60)
    assert found.is_exhausted
    assert found.design.cost <= min(within) + 1e-6
