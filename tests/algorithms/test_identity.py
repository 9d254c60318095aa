"""What makes each method the one that its name says."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import (
    brute_force,
    diamond,
    faults_of,
    new_context,
    random_instance,
    run_here,
    solve_lp,
)

import cnd
from cnd.algorithms.survey import multilevel_tabu_search, path_relinking, penalised_dual_ascent
from cnd.algorithms.survey.dualised_cutsets import CutsetBrancher
from cnd.algorithms.survey.lagrangian_tree import Brancher, Rigour
from cnd.algorithms.survey.resource_decomposition import projection
from cnd.algorithms.survey.tabu.cycle_search import CycleSearch, CycleSettings
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.routing.designs import Design, Evaluator
from cnd.engines.routing.elite import Elite
from cnd.engines.routing.first_design import all_open
from cnd.problem.generator import generate
from cnd.problem.solution import Solution
from cnd.runs.loading import load_method
from cnd.runs.registry import ALGORITHMS


def evaluator_of(instance):
    context = new_context(600)
    return Evaluator(instance, context, context.rng)


def parallel(unit_cost, capacity, fixed_cost, demand):
    """Arcs from node 0 to node 1, for one commodity."""
    count = len(capacity)
    return cnd.Instance(
        2, [0] * count, [1] * count, unit_cost, capacity, fixed_cost, [0], [1], [demand]
    )


def twin_roads(count):
    """Each commodity has two arcs of its own, and the second is the cheaper by its number + 1."""
    ends = np.arange(2 * count).reshape(count, 2)
    tail, head = np.repeat(ends, 2, axis=0).T
    fixed_cost = np.column_stack([20 + np.arange(1, count + 1), np.full(count, 20)]).ravel()
    unit_cost, capacity = np.tile([0, 0.1], count), np.full(2 * count, 9)
    return cnd.Instance(
        2 * count, tail, head, unit_cost, capacity, fixed_cost, *ends.T, [1] * count
    )


def start_of(key, instance, seconds=0.3, best=None, **parameters):
    """The cost from which the method says that its search begins, and the context."""
    solve, settings = load_method(ALGORITHMS[key].source, parameters)
    context, starts = new_context(seconds), []
    context.best, context.begin_search = best, lambda: starts.append(context.upper_bound)
    solve(instance, settings, context)
    return starts[0], context


def test_the_penalised_dual_value_can_exceed_the_optimum():
    # Both arcs cost 9 + 2 + 1 + 10. The ascent leaves the first only at the second's price, 30.
    instance = parallel([1, 2], [9, 10], [1, 10], 10)
    rounds = itertools.islice(penalised_dual_ascent.ascents(instance, 0.3, new_context()), 50)
    values = [10 * (instance.unit_cost + price).min() for _, price in rounds]
    assert brute_force(instance) == pytest.approx(22)
    assert (values[0], values[-1]) == pytest.approx((11, 30))
    assert run_here(ALGORITHMS["ascent"], instance).lower_bound == -np.inf


def test_only_the_arcs_without_slack_that_overflow_are_penalised():
    # The second arc is too small. The first is just full, and the closed ones are too small too.
    instance, is_tight = diamond(capacity=[10, 6, 1, 1, 10]), np.array([1, 1, 0, 0, 0], bool)
    short = penalised_dual_ascent.short_arcs(instance, is_tight, new_context())
    assert np.flatnonzero(short).tolist() == [1]


@pytest.mark.parametrize(("path", "arcs"), [([0, 1], [0, 1, 4]), ([2, 3], [2, 3, 4]), ([4], [4])])
def test_the_projection_keeps_the_lagrangians_path_and_moves_only_what_does_not_fit(path, arcs):
    on_path = np.isin(np.arange(5), path)[None, :]
    assert (
        np.flatnonzero(projection(diamond(), on_path, np.ones((1, 5)), new_context())).tolist()
        == arcs
    )


def test_greedy_closes_the_arc_that_saves_most():
    # The first two are in use. Without the second it costs 1 + 8, and without the first 30 + 8.
    instance = parallel([0, 0.1, 0.2], [5, 10, 0.1], [1, 30, 8], 5.05)
    assert run_here(ALGORITHMS["greedy"], instance).best.open_arcs.tolist() == [1]
    for seed in range(4):
        instance = random_instance(seed, 5, 14, 4)
        best = run_here(ALGORITHMS["greedy"], instance).best
        for arc in best.open_arcs:
            rest = np.isin(np.arange(14), best.open_arcs) & (np.arange(14) != arc)
            assert solve_lp(instance, rest, rest) >= best.objective - 1e-6


def test_the_walk_of_path_relinking_goes_step_by_step_to_the_guiding_design():
    evaluator = evaluator_of(twin_roads(5))
    guiding = evaluator.route(np.array([1, 0] * 5, bool))
    initial = evaluator.route(np.array([0, 1] * 3 + [1, 0] * 2, bool))
    search = CycleSearch(evaluator, CycleSettings(intensify_within=0), np.random.default_rng(0))
    between = path_relinking._walk(search, initial, guiding)
    assert search.current.distance(guiding) == 0
    # The first road loses least. The last two would gain, but the designs agree on them.
    assert between.is_open.tolist() == [1, 0, 0, 1, 0, 1, 1, 0, 1, 0]


def test_a_level_fixes_the_priced_arcs_on_which_the_elite_below_agrees():
    below, rows = Elite(5), ([1, 1, 0, 0, 1, 1], [1, 0, 0, 1, 1, 0], [1, 0, 0, 1, 1, 1])
    for cost, row in enumerate(rows):
        below.add(Design(cost, np.array(row, bool)))
    is_priced, rng = np.arange(6) != 4, np.random.default_rng(0)
    for share, arcs in ((0, []), (0.4, [0, 2]), (0.6, [0, 2, 5])):
        fixed = multilevel_tabu_search.fixed_arcs(
            below, np.array(rows[0], bool), is_priced, share, rng
        )
        assert np.flatnonzero(fixed).tolist() == arcs


def test_each_round_of_mpt_begins_from_the_best_of_its_neighbours(monkeypatch):
    """Levels that did not would each repeat the same descent, and fall behind one `cyt`."""
    instance, rounds = generate(12, 60, 12, fixed_cost_ratio=1.0, capacity_ratio=8), []
    context, fix = new_context(), multilevel_tabu_search.fixed_arcs

    def note(below, is_open, is_priced, share, rng):
        rounds.append((share, is_open, context.best.design(instance.arc_count)))
        if len(rounds) == 4:
            context.stop()
        return fix(below, is_open, is_priced, share, rng)

    monkeypatch.setattr(multilevel_tabu_search, "fixed_arcs", note)
    monkeypatch.setattr(multilevel_tabu_search, "_CHANCE_OF_A_RANK", 1.0)
    multilevel_tabu_search.solve(instance, multilevel_tabu_search.Settings(levels=2), context)
    assert [share for share, _, _ in rounds] == [0, 0.6, 0, 0.6]
    assert all((start == best).all() for _, start, best in rounds[1:])
    assert (rounds[0][1] != rounds[1][1]).any()


def test_a_search_leaves_its_fixed_arcs_alone():
    search = CycleSearch(evaluator_of(twin_roads(4)), CycleSettings(), np.random.default_rng(0))
    search.is_fixed[4:] = True
    for _ in range(30):
        search.step()
    assert search.best.is_open.tolist() == [0, 1, 0, 1, 1, 0, 1, 0]


def test_cutset_inequalities_raise_the_root_of_lbb_above_the_strong_lp():
    instance = parallel([0] * 3, [9] * 3, [90] * 3, 10)  # The LP opens 10/9 arcs, and a design 2.
    evaluator, volume = evaluator_of(instance), new_volume(instance)
    brancher = CutsetBrancher(volume, evaluator, Rigour(80), solve_root(volume, evaluator.context))
    brancher.best = all_open(evaluator)
    brancher.cut_root(30, 600)
    assert solve_lp(instance, 0, 1) == pytest.approx(100)
    assert 150 < brancher.top.bound <= 180


def test_lbb_with_heuristic_fixing_searches_less_and_proves_only_its_root(monkeypatch):
    instance, bounds, relax = (
        generate(8, 40, 12, fixed_cost_ratio=0.1, capacity_ratio=8),
        [],
        Brancher.relax,
    )
    monkeypatch.setattr(Brancher, "relax", lambda *given: bounds.append(0) or relax(*given))
    exact = run_here(ALGORITHMS["lbb"], instance, cut_rounds=0)
    nodes = len(bounds)
    heuristic = run_here(ALGORITHMS["lbb"], instance, cut_rounds=0, fixing=0.3)
    assert exact.is_proved
    assert len(bounds) - nodes < nodes
    assert heuristic.lower_bound <= solve_lp(instance, 0, 1) * (1 + 1e-9) < exact.lower_bound
    assert run_here(ALGORITHMS["lbb"], instance).upper_bound == pytest.approx(exact.upper_bound)


@pytest.mark.parametrize("key", ["lbr", "ip", "mip", "csl"])
def test_a_method_begins_from_the_start_that_it_is_told(key):
    instance = twin_roads(3)
    assert start_of(key, instance, start="all_open")[0] == pytest.approx(66)
    assert start_of(key, instance, start="rounding")[0] == pytest.approx(60.3)


@pytest.mark.parametrize("start", ["solver", "support"])
def test_the_starts_from_a_mip_are_solutions(start):
    instance = random_instance(4)
    cost, context = start_of("lbr", instance, 30, start=start)
    assert brute_force(instance) - 1e-6 <= cost < np.inf
    assert faults_of(instance, context.best) == []


@pytest.mark.parametrize("key", ["slt", "cyt", "prl", "greedy", "lbr", "mip"])
def test_a_search_goes_on_from_a_given_solution(key):
    instance = twin_roads(3)
    given = Solution.from_flows(instance, range(3), [0, 3, 5], [1] * 3)
    parameters = {"start": "all_open"} if key in ("lbr", "mip") else {}
    routed, route = [], Evaluator.route
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Evaluator, "route", lambda *all_: routed.append(all_[1]) or route(*all_))
        start_of(key, instance, 0.05, given, **parameters)
    assert np.flatnonzero(routed[0]).tolist() == [0, 3, 5]


def with_free_approaches(instance):
    """The same problem, with a node and an arc that costs nothing before and after each arc."""
    count, nodes = instance.arc_count, instance.node_count
    before, after, zeros = (
        nodes + np.arange(count),
        nodes + count + np.arange(count),
        [0] * 2 * count,
    )
    return replace(
        instance,
        node_count=nodes + 2 * count,
        tail=[*before, *instance.tail, *after],
        head=[*after, *before, *instance.head],
        unit_cost=[*instance.unit_cost, *zeros],
        capacity=np.tile(instance.capacity, 3),
        fixed_cost=[*instance.fixed_cost, *zeros],
    )


@pytest.mark.parametrize("key", ["slt", "cyt", "prl", "mpt", "lbr", "ip", "mip", "cps", "lbb"])
def test_arcs_without_a_fixed_cost_are_no_obstacle(key):
    solve, settings = load_method(
        ALGORITHMS[key].source, {"start": "all_open"} if key in ("lbr", "ip", "mip") else {}
    )
    context = new_context(20)
    context.lower_bound = 80.4  # The optimum, so that the search ends there.
    solve(with_free_approaches(twin_roads(4)), settings, context)
    assert context.upper_bound == pytest.approx(80.4)
