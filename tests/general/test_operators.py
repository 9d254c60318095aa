"""Each operator of `lns` by itself must gain, on a problem of the kind that it is for."""

from dataclasses import replace

import numpy as np
import pytest
from general_oracle import optimum, random_problem
from meshes import mesh
from support import faults_of, new_context, run_prepared

import cnd
from cnd.algorithms.lns.operators import (
    branch_and_cut,
    district_annealing,
    lagrangian_search,
    path_generation,
)
from cnd.algorithms.lns.operators.cooling import CoolingStarts
from cnd.algorithms.lns.scheduler import OPERATORS, Scheduler
from cnd.algorithms.lns.search import RelaxedPlan, Search
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.mip.cutting_planes import FormCuttingPlanes
from cnd.engines.presolve.general_preparation import GeneralPreparation
from cnd.engines.routing import large
from cnd.engines.routing.feasibility import Infeasible
from cnd.normal_form.compilation import Compiled
from cnd.problem.generator import generate
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase, Sites
from cnd.runs.registry import ALGORITHMS

KINDS = {kind.__name__: kind for kind in OPERATORS}


def fixed_charges(towns=12, trips=30):
    return replace(Problem.of(generate(towns, 6 * towns, trips, kind="carrier")), names=None)


def modules(towns=12, trips=30, **features):
    base = fixed_charges(towns, trips)
    own = np.flatnonzero(base.links.tail < base.links.head)
    kinds = {"direction": int(LinkDirection.DUPLEX), "purchase": int(Purchase.MODULES)}
    cost = base.links.unit_cost[own]
    links = Links.of(base.links.tail[own], base.links.head[own], unit_cost=cost, **kinds)
    sizes = (
        np.outer(base.options.capacity[own], [0.1, 1]),
        np.outer(base.options.cost[own], [0.4, 1]),
    )
    options = Options(np.repeat(np.arange(len(own)), 2), *map(np.ravel, sizes))
    return replace(base, links=links, options=options, **features)


def routing_alone():
    base = Problem.of(generate(30, 180, 150, kind="carrier", capacity_ratio=12))
    return replace(base, options=replace(base.options, cost=0 * base.options.cost), names=None)


def lanes(starts, ends, rng):
    tail, head = np.divmod(np.arange(starts * ends), ends)
    need = rng.integers(5, 30, ends)
    sinks = Ends(np.zeros(ends, int), starts + np.arange(ends), need)
    return tail, starts + head, need.sum(), sinks


def depots(count=12, shops=40):
    rng = np.random.default_rng(0)
    tail, head, total, sinks = lanes(count, shops, rng)
    place, sites = rng.random((count + shops, 2)), np.arange(count)
    cost = 10 * np.linalg.norm(place[tail] - place[head], axis=1)
    links = Links.of(tail, head, unit_cost=cost, existing_capacity=np.inf)
    sizes = Options(sites, np.full(count, 0.3 * total), rng.integers(300, 600, count))
    ends = Ends(0 * sites, sites, np.full(count, total)), sinks
    nothing = Options(sites[:0], sites[:0], sites[:0])
    return Problem(count + shops, links, nothing, *ends, sites=Sites.of(sites, sizes))


def transport(plants=8, shops=14):
    rng = np.random.default_rng(0)
    tail, head, total, sinks = lanes(plants, shops, rng)
    links, count = Links.of(tail, head, unit_cost=rng.integers(1, 8, len(tail))), len(tail)
    charges = Options(np.arange(count), np.full(count, total), rng.integers(50, 250, count))
    sources = Ends(np.zeros(plants, int), np.arange(plants), np.full(plants, total // plants + 1))
    return Problem(plants + shops, links, charges, sources, sinks)


def searched(problem, names, work=0.4):
    """The context after these operators alone, the first plan's cost, and the log."""
    context, log = new_context(), []
    context.log = log.append
    incumbent = GeneralPreparation(Compiled(problem)).begin(context, None)
    incumbent.offer(incumbent.first)
    first = incumbent.cost
    Scheduler(Search(incumbent, Settings(work_limit=work)), [KINDS[one] for one in names]).run()
    assert context.best is None or faults_of(problem, context.best) == []
    return context, first, log


@pytest.fixture
def as_if_large(monkeypatch):
    for module in (large, district_annealing, lagrangian_search, path_generation):
        monkeypatch.setattr(module, "LARGE_PAIRS", 5_000)


PLANNERS = {
    "SlopeScaling": modules,
    "PathAnnealing": lambda: modules(routing="single"),
    "SizeAnnealing": modules,
    "StateAnnealing": lambda: modules(survive="links"),
    "PivotAnnealing": transport,
    "RestrictedMip": depots,
    "RestrictedTree": mesh,
    "SiteExchange": depots,
    "LagrangianSearch": transport,
    "DistrictAnnealing": lambda: modules(110, 250),
    "LargeNetworkSearch": lambda: fixed_charges(60, 150),
}
ROUTERS = "PathGeneration", "RoutingAlone"
BOUNDERS = {"LagrangianBound": 0.95, "CutRounds": 0.95, "BranchAndCut": 1 - 1e-9}
PROVERS = ("LevelTree",)


def test_every_operator_is_tested_here():
    assert {*PLANNERS, *BOUNDERS, *PROVERS, *ROUTERS} == set(KINDS)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("name", PLANNERS)
def test_an_operator_improves_the_first_plan(name):
    context, first, _ = searched(PLANNERS[name](), [name])
    assert context.upper_bound < 0.99 * first


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("name", ROUTERS)
def test_an_operator_proves_a_routing_whose_capacities_bind(name):
    context, first, _ = searched(routing_alone(), [name], 5)
    assert (context.lower_bound, context.is_proved) == (pytest.approx(first), True)
    assert (
        context.lower_bound
        > 1.001 * searched(routing_alone(), ["LagrangianBound"], 1e-9)[0].lower_bound
    )


def test_scenarios_are_annealed_state_by_state():
    problem = modules(scenario=np.arange(30) % 10, scenario_weight=np.full(10, 0.1))
    context, first, _ = searched(problem, ["StateAnnealing"])
    assert context.upper_bound < 0.9 * first


@pytest.mark.parametrize("name", BOUNDERS)
def test_an_operator_raises_the_bound(monkeypatch, name):
    monkeypatch.setattr(branch_and_cut, "needs_highs", lambda _: True)
    best = run_prepared(ALGORITHMS["cpx"], depots()).upper_bound
    context, *_ = searched(depots(), ["CutRounds", name] if name == "BranchAndCut" else [name], 5)
    assert BOUNDERS[name] * best <= context.lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("name", PROVERS)
def test_an_operator_proves_the_optimum(name):
    best, (context, *_) = run_prepared(ALGORITHMS["cpx"], mesh(5)), searched(mesh(5), [name], 20)
    assert (context.is_proved, context.upper_bound) == (True, pytest.approx(best.upper_bound))


def test_the_lagrangian_bound_holds_for_every_mixture_of_features():
    shares = []
    for problem in map(random_problem, range(60)):
        try:
            context, *_ = searched(problem, ["LagrangianBound"], 0.02)
        except Infeasible:
            continue
        if best := optimum(problem):
            shares.append(context.lower_bound / best)
    assert np.median(shares) > 0.8
    assert max(shares) <= 1 + 1e-9


@pytest.mark.parametrize("problem", [modules(), mesh(8), depots(20, 60), transport()])
def test_a_run_under_a_work_limit_repeats_exactly(problem):
    first, second = (searched(problem, KINDS, 0.5) for _ in range(2))
    assert [line[10:] for line in first[2]] == [line[10:] for line in second[2]]
    assert first[0].best.flows() == second[0].best.flows()


def test_verbose_shows_the_presolve_each_gain_and_the_accounts(capsys):
    assert cnd.solve(depots(), verbose=True).status == "optimal"
    log = capsys.readouterr().err
    for words in ("after presolve: ", "slope scaling\n", "s  bound ", "cost saved"):
        assert words in log


@pytest.mark.parametrize(
    ("features", "is_beside"),
    [
        ({"survive": "links"}, False),
        ({"shortage_price": np.full(15, 90.0)}, False),
        ({"survive": "links", "shortage_price": np.full(15, 90.0)}, True),
    ],
)
def test_highs_runs_beside_the_tree_only_where_the_path_lp_meets_failures(features, is_beside):
    form = Compiled(mesh(**features)).form
    assert KINDS["LevelTree"].supports(form, Settings())
    assert KINDS["BranchAndCut"].supports(form, Settings()) == is_beside


def three_lanes():
    """15 units need two of three lanes that hold 10 and cost 100. The LP pays 150."""
    links = Links.of(np.zeros(3, int), np.ones(3, int))
    options = Options(np.arange(3), np.full(3, 10), np.full(3, 100))
    return Problem(2, links, options, Ends([0], [0], [15]), Ends([0], [1], [15]))


def test_a_bound_is_rounded_up_to_what_a_plan_can_cost():
    context, *_ = searched(three_lanes(), ["LagrangianBound"])
    assert (context.lower_bound, context.is_proved) == (pytest.approx(200), True)


def begun(problem):
    incumbent = GeneralPreparation(Compiled(problem)).begin(new_context(), None)
    incumbent.offer(incumbent.first)
    return Search(incumbent, Settings())


def test_a_mip_solvers_bound_is_not_rounded():
    search = begun(three_lanes())
    search.context.take_word(100.00001, "highs")
    search.round_bound()
    assert search.context.lower_bound == 100.00001


def test_a_checkpoints_bound_is_not_rounded_since_it_may_be_a_mip_solvers():
    search = begun(three_lanes())
    search.context.lower_bound = 100.00001  # As the worker does when it resumes a run.
    search.round_bound()
    assert search.context.lower_bound == 100.00001


def test_a_withdrawn_bound_does_not_come_back_rounded():
    search = begun(three_lanes())
    search.context.prove(150.0)
    search.context.withdraw(0.0)
    search.round_bound()
    assert search.context.lower_bound == 0


@pytest.mark.parametrize(("guide_pays", "least", "most"), [(True, 0.2, 0.4), (False, 0.01, 0.1)])
def test_coolings_follow_the_guide_for_as_long_as_that_pays(guide_pays, least, most):
    search = begun(modules())
    best = search.incumbent.best
    search.follow(RelaxedPlan(0.0, best.loads, np.zeros(len(search.form.arcs))))
    starts, guided = CoolingStarts(search, np.random.default_rng(0)), []
    for _ in range(400):
        guided.append(starts.draw().plan is None)
        starts.report(best if guided[-1] == guide_pays else replace(best, cost=2 * best.cost))
    assert least < np.mean(guided) < most


def test_under_single_paths_the_best_design_for_split_flows_guides_the_annealings():
    split = fixed_charges(8, 12)
    best = run_prepared(ALGORITHMS["exact"], split).best
    incumbent = GeneralPreparation(Compiled(replace(split, routing="single"))).begin(
        new_context(), None
    )
    incumbent.offer(incumbent.first)
    search = Search(incumbent, Settings(work_limit=0.5))
    Scheduler(search, [KINDS["LagrangianBound"], KINDS["LagrangianSearch"]]).run()
    form, guide = search.form, search.guide
    cost = form.constant + form.assets.cost_of(guide.capacity) + form.unit_cost[0] @ guide.flow
    assert cost == pytest.approx(best.objective)


@pytest.mark.parametrize(("routing", "has_claim"), [("split", True), ("single", False)])
def test_highs_is_judged_by_the_size_of_the_model_that_it_would_search(routing, has_claim):
    problem = replace(fixed_charges(12, 120), routing=routing)
    incumbent = GeneralPreparation(Compiled(problem)).begin(new_context(), None)
    incumbent.offer(incumbent.first)
    search = Search(incumbent, Settings(work_limit=1))
    rng = np.random.default_rng(0)
    search.planes = FormCuttingPlanes(search.form, incumbent.cost, rng, most_columns=np.inf)
    assert (KINDS["BranchAndCut"].share(search) > 0) == has_claim
