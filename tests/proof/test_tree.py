"""The exact tree against brute force, SciPy's LP and HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from plain_mip import plain_optimum
from proving import narrow, new_proof, prove, tight
from scipy.optimize import Bounds, LinearConstraint, milp
from support import brute_force, faults_of, random_instance, solve_lp

from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN
from cnd.engines.proof import frontier, horizon, prover
from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.relaxation import new_model
from cnd.engines.proof.tuning import TIGHT_TUNING, TUNING
from cnd.problem.instance import DerivedInstance
from cnd.problem.problem import LinkDirection, Problem


def new_solver(instance, cost, tuning=TUNING):
    model = new_model(instance, cost, tuning)
    return NodeSolver(instance, model, 0.1 * cost, np.random.default_rng(0), tuning)


@pytest.mark.parametrize("tuning", [TUNING, TIGHT_TUNING], ids=["loose", "tight"])
@pytest.mark.parametrize("seed", range(8))
def test_the_iterations_reach_the_strong_lp_value_and_never_certify_more(seed, tuning):
    instance = random_instance(seed, nodes=5, arcs=14, commodities=18)
    value = solve_lp(instance, 0, 1)
    solver = new_solver(instance, value, tuning)
    for iterations in (8, 40, 4000):
        solver.relax(iterations, np.inf)
        assert solver.certify() <= value * (1 + 1e-9)
    assert solver.certify() == pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf])
def test_potentials_that_have_overflowed_prove_nothing_false(fault):
    instance, optimum = tight()
    for node in range(instance.node_count):
        solver = new_solver(instance, optimum)
        solver.relax(100, np.inf)
        solver.search.space.average.potential[node, 0] = fault
        assert solver.certify() == -np.inf


def least_left_side(instance, rows, cut):
    """Over all designs that the rows are for, and all flows that pass no node twice."""
    arcs, count = instance.arc_count, instance.commodity_count
    out, into = (np.eye(instance.node_count)[ends].T for ends in (instance.tail, instance.head))
    ends = np.eye(instance.node_count)
    supply = (
        instance.demand[:, None] * (ends[instance.origin] - ends[instance.destination])
    ).ravel()

    def on_flows(block):
        return np.hstack([np.zeros((count * len(block), arcs)), np.kron(np.eye(count), block)])

    loads = np.hstack([-np.diag(instance.capacity), np.tile(np.eye(arcs), count)])
    once = np.repeat(instance.demand, instance.node_count)
    weights = np.zeros((1 + count, arcs))
    terms, flows, members = (
        slice(*start[cut : cut + 2])
        for start in (rows.design_start, rows.flow_start, rows.member_start)
    )
    weights[0, rows.design_arc[terms]] = rows.design_weight[terms]
    weights[1:][np.ix_(rows.member[members], rows.flow_arc[flows])] = rows.flow_sign[flows]
    lowest, highest = np.zeros(weights.size), np.full(weights.size, np.inf)
    lowest[:arcs], highest[:arcs] = rows.state == OPEN, rows.state != CLOSED
    is_design = np.arange(weights.size) < arcs
    return milp(
        weights.ravel(),
        integrality=is_design,
        bounds=Bounds(lowest, highest),
        constraints=[
            LinearConstraint(on_flows(out - into), supply, supply),
            LinearConstraint(np.vstack([on_flows(out), on_flows(into)]), ub=np.tile(once, 2)),
            LinearConstraint(loads, ub=0),
        ],
        options={"mip_rel_gap": 0},
    ).fun


@pytest.fixture
def cutting():
    """A solver that has added cuts for some rounds, its problem and the optimum."""
    instance, optimum = tight(1, nodes=5, commodities=8)
    solver = new_solver(instance, optimum, TIGHT_TUNING)
    for _ in range(8):
        solver.relax(300, np.inf)
        solver.add_cuts(500, 5)
    return solver, instance, optimum


def assert_cuts_hold(instance, rows):
    for cut in range(rows.length[0]):
        assert least_left_side(instance, rows, cut) >= rows.rhs[cut] - 1e-5


def test_every_cut_holds_for_every_design_and_together_they_raise_the_bound(cutting):
    solver, instance, optimum = cutting
    rows, count = solver.rows, solver.cut_count
    assert set(rows.flow_sign[: rows.flow_start[count]]) == {-1, 1}
    assert set(rows.recipes.is_star[:count]) == {False, True}
    assert (rows.recipes.is_complemented & rows.recipes.is_counted)[:count].any()
    assert_cuts_hold(instance, rows)
    solver.relax(1000, np.inf)
    relaxed = solve_lp(instance, 0, 1)
    assert relaxed + 0.3 * (optimum - relaxed) < solver.certify() <= optimum


def test_cuts_that_use_a_subtrees_fixings_hold_for_its_designs(cutting):
    solver, instance, _ = cutting
    state, by_y = np.full(instance.arc_count, FREE, np.int8), np.argsort(solver.point.design)
    state[by_y[:2]], state[by_y[-5:]] = CLOSED, OPEN
    solver.load(solver.start(), state)
    solver.relax(300, np.inf)
    assert solver.add_cuts(500, 5)
    rows = solver.rows
    assert (state[rows.design_arc[: rows.design_start[solver.cut_count]]] == FREE).all()
    assert_cuts_hold(instance, rows)


def test_cuts_that_count_the_flow_into_a_set_hold_too():
    instance = narrow()
    solver = new_solver(instance, plain_optimum(instance), TIGHT_TUNING._replace(seeks_packs=True))
    for _ in range(8):
        solver.relax(300, np.inf)
        solver.add_cuts(500, 5)
    recipes = solver.rows.recipes
    enters = recipes.inside[:, instance.head] & ~recipes.inside[:, instance.tail]
    counted = (enters & recipes.is_counted & ~recipes.is_star[:, None])[: solver.cut_count]
    assert set(recipes.is_complemented[: solver.cut_count][counted]) == {False, True}
    assert_cuts_hold(instance, solver.rows)
    proof = prove(instance, is_audited=True)
    assert proof.root.tuning.seeks_packs
    assert_proved(proof, instance, plain_optimum(instance))


def test_a_cut_is_not_added_twice(cutting):
    solver = cutting[0]
    solver.relax(12, np.inf)
    added = [solver.add_cuts(3000, 5) for _ in range(12)]
    assert added[0] > 0 == min(added)


def assert_proved(proof, instance, optimum):
    assert not len(proof.frontier)
    assert proof.context.upper_bound == pytest.approx(optimum, rel=1e-8)
    assert optimum * (1 - 1e-8) <= proof.bound() <= optimum * (1 + 1e-12)
    assert instance is None or faults_of(instance, proof.context.best) == []


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_alone_finds_and_proves_the_optimum_of_brute_force(seed):
    instance = random_instance(seed, arcs=7)
    assert_proved(prove(instance, is_audited=True), instance, brute_force(instance))


@pytest.mark.parametrize(("seed", "threads"), [(0, 1), (1, 2), (2, 3)])
def test_a_tight_problem_is_proved_with_cuts(seed, threads):
    instance, optimum = tight(seed, 7, 9)
    proof = prove(instance, threads=threads, is_audited=True)
    assert proof.root.has_cuts
    assert_proved(proof, instance, optimum)


def test_two_way_arcs_are_proved_too():
    instance = tight()[0]
    is_two_way = instance.tail < instance.head
    numbers = {name: value for name, value in vars(instance).items() if name != "names"}
    problem = Problem.of(instance)
    shared = replace(problem.links, direction=is_two_way * int(LinkDirection.SHARED))
    optimum = plain_optimum(replace(problem, links=shared))
    assert optimum < tight()[1]
    proof = prove(DerivedInstance(**numbers, is_two_way=is_two_way), is_audited=True)
    assert_proved(proof, None, optimum)


@pytest.fixture
def in_small_steps(monkeypatch):
    """So that a small tree has many passes, careful splits and searches that are cut short."""
    monkeypatch.setattr(horizon, "_FIRST_PASS", 3)
    pace = horizon.TreePace(stretch=1, careful_nodes=5)
    monkeypatch.setattr(frontier, "Horizon", lambda growth, _: horizon.Horizon(growth, pace))
    monkeypatch.setattr(frontier, "_NODES_A_SPLIT", 1)
    monkeypatch.setattr(prover, "_SLICE", 2e4)


@pytest.mark.usefixtures("in_small_steps")
@pytest.mark.parametrize("start_bytes", [0, 10**6])
def test_the_bound_holds_at_every_step_whatever_memory_there_is(start_bytes):
    instance, optimum = tight(0, 7, 9)
    proof, (steps,) = new_proof(instance, is_audited=True, start_bytes=start_bytes)
    bounds = [proof.bound() for _ in steps]
    assert len(set(bounds)) > 5
    assert max(bounds) <= optimum * (1 + 1e-12)
    assert_proved(proof, instance, optimum)


@pytest.mark.usefixtures("in_small_steps")
@pytest.mark.parametrize("is_audited", [False, True])
def test_a_proof_that_is_broken_off_again_and_again_still_ends_at_the_optimum(is_audited):
    (instance, optimum), nodes, best, sittings = tight(0, 7, 9), None, None, 0
    while nodes is None or nodes.bounds:
        proof, (steps,) = new_proof(instance, nodes, is_audited=is_audited)
        proof.context.best = best or proof.context.best
        next((None for _ in steps if proof.frontier.nodes > 10 * 2**sittings), None)
        nodes = type(found := proof.open_nodes()).model_validate_json(found.model_dump_json())
        best, sittings = proof.context.best, sittings + 1
        assert min([nodes.floor, *nodes.bounds]) <= optimum * (1 + 1e-12)
    assert sittings > 2
    assert_proved(proof, instance, optimum)


def test_the_growth_of_a_tree_is_recovered_from_its_subtrees():
    growth = horizon.Growth(gap=1.0)
    for room in np.linspace(30, 60, 20):
        growth.observe(room, round(np.exp(room / 7)), True)
    growth.fit()
    assert growth.nodes(100) == pytest.approx(np.exp(100 / 7), rel=0.05)


def test_searches_that_were_cut_short_never_make_a_tree_look_smaller():
    growth = horizon.Growth(gap=100.0)
    for room in (200, 150, 100, 70):
        growth.observe(room, 1000, False)
        growth.fit()
        assert growth.nodes(room) > 1000
