"""The tree with the path LP against brute force, and the audit of its prices."""

from functools import cache
from itertools import islice

import numpy as np
import pytest
from general_oracle import FEATURES, optimum, random_features, random_problem
from oracle import exact_optimum, wild_instance
from support import faults_of, new_context

from cnd.audit.levels.choices import checked_choices
from cnd.audit.levels.prices import RoutingAudit
from cnd.audit.reductions.forms import read_form
from cnd.engines.levels import levels as levels_module
from cnd.engines.levels import path_lp, solvers
from cnd.engines.levels.levels import levels_of, whole_box
from cnd.engines.levels.node_solver import Care
from cnd.engines.levels.path_lp import PathLp, is_within_reach
from cnd.engines.levels.path_pricing import Pricer
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.thread import LevelThread
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.errors import AuditError
from cnd.normal_form.compilation import Compiled
from cnd.problem.problem import Ends, Links, Options, Problem

_SPLIT = [one for one in FEATURES if one not in ("integer", "single")]


@pytest.fixture(autouse=True)
def _only_the_path_lp(monkeypatch):
    monkeypatch.setattr(solvers, "suits_capacity_lp", lambda _: False)


def mixture(seed):
    return random_problem(seed, random_features(seed, _SPLIT))


def poor_start(problem):
    """With a plan that may use everything. None if there is no plan, or nothing to route."""
    compiled = Compiled(problem)
    incumbent, form = Incumbent(compiled, new_context(600)), compiled.form
    if len(form.trips) and len(form.arcs):
        planner = Planner(form, np.random.default_rng(0))
        incumbent.offer(planner.plan_within(np.minimum(form.assets.most, form.total)))
        incumbent.publish()
    return incumbent if incumbent.best else None


def prove(incumbent):
    proof = LevelProof(incumbent, ProofTerms(is_audited=True))
    thread = LevelThread(proof, np.random.default_rng(0))
    assert isinstance(thread.solver, PathLp)
    for _ in thread.steps(np.inf):
        pass
    return proof.bound()


def check_proofs(problems, count, truth=optimum):
    starts = ((one, start) for one in problems if (start := poor_start(Problem.of(one))))
    checked = list(islice(starts, count))
    assert len(checked) == count
    for problem, incumbent in checked:
        best, context = float(truth(problem)), incumbent.context
        assert prove(incumbent) == context.cutoff <= best
        assert context.upper_bound == pytest.approx(best, rel=1e-9)
        assert faults_of(problem, context.best) == []


@pytest.mark.parametrize("feature", _SPLIT)
def test_each_feature_is_proved_optimal(feature):
    check_proofs((random_problem(seed, {feature}) for seed in range(100)), 1)


def test_mixtures_are_proved_optimal():
    check_proofs(map(mixture, range(40)), 25)


def test_a_shortage_is_the_same_in_every_state():
    features = {"price", "failures", "scenarios", "shared"}
    check_proofs((random_problem(seed, features) for seed in range(10)), 3)


def test_modules_as_digits_are_proved_optimal(monkeypatch):
    monkeypatch.setattr(levels_module, "_ALL_LEVELS", 0)
    monkeypatch.setattr(levels_module, "_LEVELS_AN_ASSET", 2)
    features = {"modules", "setup", "must", "existing", "duplex"}
    check_proofs((random_problem(seed, features) for seed in range(20)), 4)


def test_margins_do_not_keep_a_bound_from_the_optimum():
    """A full row's price is too high, cuts bound an amount, or a trickle would open a link."""
    check_proofs(map(mixture, (102, 323, 367, 1056)), 4)


def test_extreme_numbers_are_proved_optimal():
    check_proofs(map(wild_instance, range(30)), 20, exact_optimum)


def at_root(problem):
    """The solver and its bound, and the audit of its prices."""
    incumbent = poor_start(problem)
    levels, form = levels_of(incumbent.form), read_form(incumbent.form)
    solver = PathLp(incumbent, levels, False, np.random.default_rng(0))
    bound = solver.relax(whole_box(levels), 0, np.inf, Care.ROOT)
    return solver, bound, RoutingAudit(form, checked_choices(form, levels))


def test_the_root_of_facility_location_knows_that_the_sites_hold_the_demand():
    """Three sites of 10 serve 21 units, so all are needed. The plain LP pays for 2.1 of them."""
    tail, head = [0, 0, 0, *np.repeat([1, 2, 3], 3)], [1, 2, 3, *np.tile([4, 5, 6], 3)]
    links = Links.of(tail, head, unit_cost=np.ones(12), existing_capacity=[0] * 3 + [np.inf] * 9)
    trips, demand = np.arange(3), np.full(3, 7.0)
    ends = Ends(trips, np.zeros(3, int), demand), Ends(trips, trips + 4, demand)
    problem = Problem(7, links, Options(trips, np.full(3, 10.0), np.full(3, 100.0)), *ends)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cnd.engines.levels.set_cuts._MOST_ENTRIES", 0)
        assert at_root(problem)[1] == pytest.approx(300 + 2 * 21)


def test_a_stopped_root_solves_once_and_has_a_true_bound():
    incumbent = poor_start(problem := mixture(8))
    incumbent.context.stop()
    levels = levels_of(incumbent.form)
    solver = PathLp(incumbent, levels, False, np.random.default_rng(0))
    assert solver.relax(whole_box(levels), 0, np.inf, Care.ROOT) <= optimum(problem)
    assert solver.work < at_root(problem)[0].work / 2


def test_a_form_beyond_reach_is_told(monkeypatch):
    form = Compiled(mixture(8)).form
    assert is_within_reach(form)
    monkeypatch.setattr(path_lp, "_MOST_JOURNEYS", len(form.trips))  # Its failures count too.
    assert not is_within_reach(form)


@cache
def priced(field):
    """A root with such prices, and their audit."""
    features = {"limit_price": {"rules"}, "imbalance": {"pays_larger"}}.get(field, {"scenarios"})
    problems = filter(poor_start, (random_problem(seed, features) for seed in range(100)))
    roots = map(at_root, problems)
    return next((one.prices, audit) for one, _, audit in roots if getattr(one.prices, field).any())


def twice(prices):
    return prices._replace(first=2 * prices.first, trips=np.repeat(prices.trips, 2))


@pytest.mark.parametrize(
    ("field", "spoil", "fault"),
    [
        ("row", lambda one: one._replace(row=-one.row), "negative"),
        ("row", lambda one: one._replace(row=one.row * np.nan), "no number"),
        ("row", lambda one: one._replace(row=one.row[:, 1:]), "do not fit"),
        ("row", lambda one: one._replace(row=np.tile(one.row, (2, 1))), "do not fit"),
        ("set_price", lambda one: one._replace(set_price=-one.set_price), "negative"),
        ("set_price", lambda one: one._replace(set_row=one.set_row + 99), "do not fit"),
        ("set_price", lambda one: one._replace(trips=one.trips - 99), "do not fit"),
        ("set_price", lambda one: one._replace(set_state=(one.set_state == 0) * 1), "scenarios"),
        ("set_price", twice, "twice"),
        ("imbalance", lambda one: one._replace(imbalance=1e6 * one.imbalance), "above its cost"),
        ("limit_price", lambda one: one._replace(limit_price=-one.limit_price), "negative"),
        ("limit_price", lambda one: one._replace(limit_case=one.limit_case + 1), "do not fit"),
    ],
)
def test_the_audit_refuses_unsound_prices(field, spoil, fault):
    prices, audit = priced(field)
    audit.bound(prices)
    with pytest.raises(AuditError, match=fault):
        audit.bound(spoil(prices))


def test_the_audit_refuses_a_price_on_a_limit_that_does_not_exist():
    (prices, audit), one = priced("row"), np.zeros(1, int)
    spoilt = prices._replace(limit_case=one, limit_kind=one, limit_arc=one, limit_price=one + 1.0)
    with pytest.raises(AuditError, match="does not exist"):
        audit.bound(spoilt)


def test_any_sound_prices_give_a_true_bound():
    """Those of the root are shaken, and some sets are priced by opening instead."""
    rng = np.random.default_rng(0)
    for problem in islice(filter(poor_start, map(mixture, range(40))), 15):
        solver, _, audit = at_root(problem)
        form, prices, best = Compiled(problem).form, solver.prices, optimum(problem)
        levels = levels_of(form)
        for _ in range(20):
            shaken = {
                name: values * rng.uniform(0.7, 1.0 if name == "imbalance" else 1.3, values.shape)
                for name in ("row", "imbalance", "set_price", "limit_price")
                for values in [getattr(prices, name)]
            }
            is_opening = prices.set_is_opening | (rng.random(len(prices.set_price)) < 0.1)
            constant, gain = audit.bound(prices._replace(set_is_opening=is_opening, **shaken))
            least = np.minimum.reduceat(levels.cost - gain, levels.first[:-1]).sum()
            assert form.constant + constant + least <= best


@pytest.mark.parametrize("fault", ["constant", "gain", "distance", "closed row"])
def test_the_audit_catches_a_solver_that_claims_too_much(monkeypatch, fault):
    evaluate = Pricer.evaluate

    def faulty(self, rows, price, toll, columns, box, net_cost):
        toll = toll + {"distance": 0.5, "closed row": 1e3 * (toll == 0)}.get(fault, 0.0)
        constant = evaluate(self, rows, price, toll, columns, box, net_cost)
        net_cost += 10 * (fault == "gain")
        return constant + 50 * (fault == "constant")

    incumbent = next(filter(None, (poor_start(random_problem(seed, set())) for seed in range(9))))
    monkeypatch.setattr(Pricer, "evaluate", faulty)
    with pytest.raises(AuditError, match="claims a bound"):
        prove(incumbent)
