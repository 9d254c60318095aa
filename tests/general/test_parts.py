"""The engines of the general model, each against truth of its own."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from general_oracle import optimum, random_problem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from support import faults_of, new_context, run_prepared, seeds

import cnd
from cnd.engines.mip.cutting_planes import FormCuttingPlanes
from cnd.engines.presolve.general_preparation import GeneralPreparation
from cnd.engines.routing.breakpoints import breakpoints_of, step_at
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.compilation import Compiled, form_of
from cnd.normal_form.step_costs import Module, StepCost
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase, Sites
from cnd.runs.registry import ALGORITHMS, BOUNDS

modules = st.lists(st.tuples(st.integers(2, 12), st.integers(0, 20)), min_size=1, max_size=3)


@given(modules, st.integers(1, 30))
def test_the_cheapest_mix_of_modules(listed, load):
    options = tuple(Module(*one, place) for place, one in enumerate(listed))
    step_cost, (sizes, costs) = StepCost(0.0, options, Purchase.MODULES, 5.0), np.array(listed).T
    counts = np.array(list(itertools.product(range(16), repeat=len(listed))))
    installed = step_cost.cheapest(load)
    assert installed.cost == 5 + (counts @ costs)[counts @ sizes >= load].min()
    assert sum(sizes[option] * count for option, count in installed.counts) >= load
    links = Links.of([0], [1], purchase=Purchase.MODULES, setup_cost=5)
    ends = Ends([0], [0], [30]), Ends([0], [1], [30])
    form = form_of(Problem(2, links, Options(0 * sizes, sizes, costs), *ends))
    step = step_at(breakpoints_of(form), 0, float(load))
    assert step.low < load <= step.high and step.high_cost >= installed.cost


def ring(demands, direction=LinkDirection.SHARED, nodes=3):
    """Links round a ring, which take modules of 10 for 1 each."""
    links, (origin, destination, demand) = np.arange(nodes), np.array(demands).T
    commodity = np.arange(len(demand))
    return Problem(
        nodes,
        Links.of(links, (links + 1) % nodes, direction=direction, purchase=Purchase.MODULES),
        Options(links, np.full(nodes, 10), np.ones(nodes)),
        Ends(commodity, origin, demand),
        Ends(commodity, destination, demand),
    )


@pytest.mark.parametrize(
    ("families", "demands", "value"),
    [
        ([], [(0, 1, 12), (1, 2, 12), (2, 0, 12)], 3.6),
        (["cutset"], [(0, 1, 12), (1, 2, 12), (2, 0, 12)], 4.5),  # Each node needs three modules.
        (["cutset", "multicut"], [(0, 1, 12), (1, 2, 12), (2, 0, 12)], 5),  # Half of nine.
        (["residual"], [(0, 1, 12)], 1.4),  # The last 2 units go round, for 0.2 on each link.
    ],
)
def test_each_family_of_cuts_gives_its_textbook_bound(families, demands, value):
    assert cut_bound(ring(demands), families) == pytest.approx(value, rel=1e-6)


def cut_bound(problem, families):
    planes = FormCuttingPlanes(form_of(problem), 100.0, np.random.default_rng(0), 1e6, families)
    while planes.stalled < 5:
        planes.run_round(60)
    return planes.bound


def test_the_states_with_a_failure_enter_the_bound_as_cuts():
    problem = replace(ring([(0, 1, 12), (1, 2, 3)]), survive="links")
    # Link 0 or 1 down puts 12 or 15 on link 2, and so on: two modules on each link.
    assert cut_bound(problem, ["cutset"]) == pytest.approx(optimum(problem)) == 6


@settings(max_examples=15)
@given(seeds)
def test_the_elastic_lp_matches_scipy_after_every_change(seed):
    rng, nodes = np.random.default_rng(seed), 6
    pairs = [
        (*pair, rng.integers(1, 9))
        for pair in rng.permuted(np.tile(range(nodes), (8, 1)), axis=1)[:, :2]
    ]
    form = form_of(ring(pairs, rng.choice([1, 2], nodes), nodes))
    charge, price, capacity = (
        rng.random(nodes),
        rng.uniform(1, 5, nodes),
        rng.integers(0, 3, nodes) * 6.0,
    )
    lp, arcs, trips = StateLP(RoutingSpace(form, rng), form.states[0]), form.arcs, form.trips
    lp.set_surcharge(charge)
    lp.set_price(price)
    rows, count, node = len(form.row_asset), len(trips), np.eye(nodes)
    incidence = node[arcs.tail].T - node[arcs.head].T
    supply = (node[trips.origin] - node[trips.destination]) * trips.demand[:, None]
    for _ in range(6):
        answer = linprog(
            np.append(np.tile(charge[form.arc_asset], count), price[form.row_asset]),
            np.hstack([np.tile(np.eye(rows)[arcs.row].T, count), -np.eye(rows)]),
            capacity[form.row_asset],
            np.hstack([np.kron(np.eye(count), incidence), np.zeros((count * nodes, rows))]),
            supply.ravel(),
        )
        assert lp.set_capacity(capacity)
        assert lp.solve(1e-9) == pytest.approx(answer.fun)
        assert lp.bound() == pytest.approx(answer.fun)
        capacity[rng.integers(nodes)] = rng.integers(0, 4) * 6


def test_presolve_cuts_off_leaves_and_merges_what_is_left():
    """Two leaves hang from each of nodes 0 and 1, and all trips run between leaves."""
    links = Links.of(
        [0, 1, 2, 0, 0, 1, 1], [1, 2, 0, 3, 4, 5, 6], direction=1, purchase=1, unit_cost=1
    )
    trips, options = np.arange(4), Options(np.arange(7), np.full(7, 10), np.ones(7))
    ends = Ends(trips, [3, 4, 6, 3], [4, 8, 5, 7]), Ends(trips, [5, 6, 3, 4], [4, 8, 5, 7])
    problem = Problem(7, links, options, *ends)
    form = Compiled(problem).form
    assert (set(form.arcs.link), form.trips.demand.tolist()) == ({0, 1, 2}, [17])
    context = run_prepared(ALGORITHMS["cpx"], problem)
    # The leaves' links carry 16, 15, 4 and 13, and link 0 carries 17.
    assert (context.upper_bound, faults_of(problem, context.best)) == (65 + 9, [])


def test_trips_end_at_the_neighbour_of_a_leaf_with_parallel_links():
    """Leaves 2 and 3 hang from nodes 0 and 1, by two links each that hold 10."""
    links = Links.of([0, 0, 0, 1, 1], [1, 2, 2, 3, 3], direction=1, unit_cost=[1, 1, 2, 1, 3])
    trips, options = np.arange(3), Options(np.arange(5), np.array([40, 10, 10, 10, 10]), np.ones(5))
    ends = Ends(trips, [2, 2, 3], [12, 3, 4]), Ends(trips, [3, 1, 0], [12, 3, 4])
    problem = Problem(4, links, options, *ends)
    assert sorted(Compiled(problem).form.trips.demand) == [15, 16, 19]
    context = run_prepared(ALGORITHMS["cpx"], problem)
    assert (context.upper_bound, faults_of(problem, context.best)) == (5 + 19 + 20 + 28, [])


@pytest.mark.parametrize("key", ["lns", "exact", "cpx"])
@pytest.mark.parametrize(("case", "cost"), [("two-optima", 1000), ("forbidden-link", 50.33337461)])
def test_extreme_numbers_give_one_optimum(key, case, cost):
    problem = cnd.read(Path(__file__).parent / "cases" / case)
    context = run_prepared(ALGORITHMS[key], problem, 1)
    assert faults_of(problem, context.solution) == []
    assert context.lower_bound <= context.solution.objective == pytest.approx(cost)


def test_sinks_are_no_tight_rows():
    """The routing LP holds 8,000 tight rows at most."""
    sinks = np.arange(9_000)
    links = Links.of(0 * sinks, 1 + sinks, unit_cost=2, existing_capacity=np.inf)
    nothing = Options(sinks[:0], sinks[:0], sinks[:0])
    ends = Ends([0, 0], [0, 1], [9_000, 5]), Ends(0 * sinks, 1 + sinks, np.ones(9_000))
    problem = Problem(9_001, links, nothing, *ends, shortage_price=np.array([9.0]))
    context = run_prepared(ALGORITHMS["lns"], problem)
    assert (context.upper_bound, context.is_proved) == (2 * 8_999, True)


def with_link(problem, unit_cost, capacity, cost):
    """One more shared link, straight from a source to a sink."""
    columns = {name: np.append(values, 0) for name, values in vars(problem.links).items()}
    columns["tail"][-1], columns["head"][-1] = problem.sources.node[0], problem.sinks.node[0]
    columns["unit_cost"][-1], columns["direction"][-1] = unit_cost, LinkDirection.SHARED
    option = zip(vars(problem.options).values(), (problem.link_count, capacity, cost), strict=True)
    return replace(
        problem, links=Links(**columns), options=Options(*(np.append(*one) for one in option))
    )


@pytest.mark.parametrize("link", [(1e12, 100, 0), (0, 100, 1e14), (0, 1e-9, 500)])
@pytest.mark.parametrize("routing", ["split", "single"])
def test_a_useless_link_with_extreme_numbers_changes_nothing(link, routing):
    for seed in range(4):
        problem = random_problem(seed, {"duplex", "modules", "sizes", "price", routing} - {"split"})
        if best := optimum(problem):
            changed = with_link(problem, *link)
            for key in ("lns", "cpx"):
                context = run_prepared(ALGORITHMS[key], changed, 5)
                assert faults_of(changed, context.best) == []
                assert (context.upper_bound, context.is_proved) == (pytest.approx(best), True)
            assert run_prepared(BOUNDS["cuts"], changed).lower_bound <= best


def test_a_plan_to_start_from_is_kept_or_enlarged():
    problem = ring([(0, 1, 12), (1, 2, 12)])
    kept, enlarged = new_context(), new_context()
    GeneralPreparation(Compiled(problem)).begin(kept, [(0, 0, 3), (2, 0, 2)])  # The long way round.
    GeneralPreparation(Compiled(problem)).begin(enlarged, [(0, 0, 1)])
    assert (kept.best.counts, faults_of(problem, kept.best)) == ([(0, 0, 3), (2, 0, 2)], [])
    assert faults_of(problem, enlarged.best) == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sinks": Ends([0], [1], [25])}, "lacks 5 of capacity"),
        ({"routing": "single"}, "single routing forbids"),
        ({"sources": Ends([0], [0], [3])}, "9 of the demand is held up"),
        ({"sinks": Ends([0], [1], [15]), "survive": "links"}, "if link 1 fails, the cut"),
        ({"time": np.full(3, 5.0), "max_time": np.array([4.0])}, "within its max_time of 4"),
        (
            {"transit": np.array([True, True, False])},
            "2 of the demand is held up by the capacity of arc 1",
        ),
        (
            {"sites": Sites.of([0], existing_capacity=7)},
            "5 of the demand is held up by the capacity of site 1",
        ),
    ],
)
def test_infeasibility_is_explained(changes, cause):
    problem = ring([(0, 1, 12)])
    problem = replace(
        problem, links=replace(problem.links, purchase=np.zeros(3)), sources=Ends([0], [0], [99])
    )
    result = cnd.solve(replace(problem, **changes))
    assert result.status == "infeasible"
    assert cause in result.message
