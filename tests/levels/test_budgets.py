"""Routing costs in the LP on the capacities: against brute force, and with planted faults."""

from itertools import islice

import numpy as np
import pytest
from general_oracle import FEATURES, optimum, random_features, random_problem
from meshes import mesh
from support import faults_of, new_context

from cnd.engines.levels import leaves
from cnd.engines.levels import levels as levels_module
from cnd.engines.levels.budgets import budget_rates
from cnd.engines.levels.capacity_lp import CapacityLp
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.solvers import suits_capacity_lp
from cnd.engines.levels.thread import LevelThread
from cnd.engines.presolve.general_preparation import GeneralPreparation
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.feasibility import Infeasible
from cnd.errors import AuditError
from cnd.normal_form.compilation import Compiled

_NOT_PLAIN = {"integer", "single", "price", "sink_price", "pays_larger", "unit_size"}
_PLAIN = [one for one in FEATURES if one not in _NOT_PLAIN]


def started(problem):
    """None unless it is for this solver."""
    try:
        preparation = GeneralPreparation(Compiled(problem))
    except Infeasible:
        return None
    if not (preparation.has_choices and suits_capacity_lp(preparation.form)):
        return None
    incumbent = preparation.begin(new_context(600), None)
    incumbent.offer(incumbent.first)
    incumbent.publish()
    return incumbent


def prove(incumbent):
    proof = LevelProof(incumbent, ProofTerms(is_audited=True))
    thread = LevelThread(proof, np.random.default_rng(0))
    assert isinstance(thread.solver, CapacityLp)
    list(thread.steps(np.inf))
    return proof.bound()


def test_mixtures_are_proved_optimal():
    problems = (random_problem(seed, random_features(seed, _PLAIN)) for seed in range(200))
    pairs = list(islice(((one, start) for one in problems if (start := started(one))), 30))
    assert len(pairs) == 30
    for problem, incumbent in pairs:
        context, best = incumbent.context, float(optimum(problem))
        assert max(prove(incumbent), context.lower_bound) >= context.cutoff
        assert context.upper_bound == pytest.approx(best, rel=1e-9)
        assert faults_of(problem, context.best) == []


def test_a_budget_that_cannot_pay_for_every_routing_is_caught(monkeypatch):
    monkeypatch.setattr(levels_module, "budget_rates", lambda form: budget_rates(form) / 10)
    with pytest.raises(AuditError, match="cannot pay"):
        prove(started(mesh(4, unit_cost=1.0)))


@pytest.fixture
def short_certificates(monkeypatch):
    """Every node's bound is a millionth too low, so only a leaf's second opinion can close it."""
    relax = CapacityLp.relax
    monkeypatch.setattr(CapacityLp, "relax", lambda *given: relax(*given) * (1 - 1e-6))


@pytest.mark.usefixtures("short_certificates")
def test_a_design_is_closed_by_the_path_lp(monkeypatch):
    incumbent = started(mesh(4, unit_cost=1.0))
    assert prove(incumbent) == incumbent.context.cutoff
    monkeypatch.setattr(leaves, "is_within_reach", lambda _: False)
    incumbent = started(mesh(4, unit_cost=1.0))
    assert prove(incumbent) < incumbent.context.cutoff


@pytest.mark.usefixtures("short_certificates")
def test_a_design_stays_open_if_the_time_ends_before_it_is_closed(monkeypatch):
    incumbent = started(mesh(4, unit_cost=1.0))
    monkeypatch.setattr(leaves.LeafSolver, "bound", lambda *_: incumbent.context.stop() or 0.0)
    proof = LevelProof(incumbent, ProofTerms(is_audited=True))
    for _ in LevelThread(proof, np.random.default_rng(0)).steps(np.inf):
        if incumbent.context.finished():
            break
    nodes = proof.open_nodes()
    assert min(nodes.bounds) < incumbent.context.cutoff <= nodes.floor * (1 + 1e-11)


@pytest.mark.usefixtures("short_certificates")
def test_a_second_opinion_on_another_design_is_caught(monkeypatch):
    bound = leaves.LeafSolver.bound

    def larger(solver, box, goal):
        box = box.copy()
        box[:, 0] += 1
        return bound(solver, box, goal)

    monkeypatch.setattr(leaves.LeafSolver, "bound", larger)
    with pytest.raises(AuditError, match="other designs"):
        prove(started(mesh(4, unit_cost=1.0)))
