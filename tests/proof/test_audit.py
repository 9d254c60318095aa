"""The audit passes an honest proof, and catches a planted fault of each kind."""

from dataclasses import replace

import numpy as np
import pytest
from proving import new_proof, prove, tight
from support import random_instance

from cnd.audit.inequalities import check_inequality
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.proof import node_solver, proof_log, separation
from cnd.engines.proof.prover import Prover
from cnd.errors import AuditError


def audited_bound(instance=None):
    return prove(instance or tight()[0], is_audited=True).bound()


def test_an_honest_proof_passes():
    assert audited_bound() == pytest.approx(tight()[1])


def test_nodes_that_are_pruned_by_too_high_a_bound():
    proof, steps = new_proof(tight()[0], is_audited=True)
    proof.root.model.fixed_cost[:] *= 1.001
    run_side_by_side(steps, proof.context)
    with pytest.raises(AuditError, match="claims a bound"):
        proof.bound()


def test_arcs_that_are_fixed_too_soon(monkeypatch):
    descend = node_solver.descend

    def hasty(*arguments):
        goal = arguments[-1]  # Its cutoff serves for fixing alone.
        return descend(*arguments[:-1], goal._replace(cutoff=0.995 * goal.cutoff))

    monkeypatch.setattr(node_solver, "descend", hasty)
    with pytest.raises(AuditError, match="claims a bound"):
        audited_bound()


def test_a_subtree_that_is_lost(monkeypatch):
    pieces = Prover._pieces
    monkeypatch.setattr(Prover, "_pieces", lambda self: pieces(self)[1:])
    with pytest.raises(AuditError, match="claims a bound"):
        audited_bound()


def test_a_subtree_that_is_narrowed_without_a_reason(monkeypatch):
    pieces = Prover._pieces

    def narrowed(self):
        found = pieces(self)
        found[0].state[np.argmax(found[0].state)] = 0
        return found

    monkeypatch.setattr(Prover, "_pieces", narrowed)
    with pytest.raises(AuditError, match="not an open part"):
        audited_bound()


def test_a_leaf_whose_prices_do_not_prove_its_bound(monkeypatch):
    route_leaf = proof_log.Replay.route_leaf
    monkeypatch.setattr(
        proof_log.Replay, "route_leaf", lambda self, price, own: route_leaf(self, price + 1, own)
    )
    with pytest.raises(AuditError, match="claims a bound"):
        audited_bound(random_instance(0))


def test_a_cut_that_is_too_strong_is_met_on_the_way(monkeypatch):
    derive = separation.derive_cut

    def too_strong(*arguments):
        return replace(cut := derive(*arguments), rhs=cut.rhs + 1e-4)

    monkeypatch.setattr(separation, "derive_cut", too_strong)
    with pytest.raises(AuditError, match="cut is not valid"):
        audited_bound()


@pytest.fixture(scope="module")
def cuts():
    return prove(tight()[0]).root.start.cuts


FAULTS = {
    "side is too high": lambda cut: {"weight": cut.weight * 0.999},
    "need not cross": lambda cut: {"group": np.ones_like(cut.group)},
    "leaves out an arc": lambda cut: {"flow_arcs": cut.flow_arcs[1:]},
    "not those of one node": lambda cut: {"is_star": True},
    "out of range": lambda cut: {"remainder": 2 * cut.divisor},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_of_a_cut(cuts, fault):
    cut = next(one for one in cuts if 1 < one.inside.sum() < 6 and len(one.flow_arcs))
    check_inequality(tight()[0], cut)
    with pytest.raises(AuditError, match=fault):
        check_inequality(tight()[0], replace(cut, **FAULTS[fault](cut)))
