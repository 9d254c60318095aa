"""The audit passes an honest proof, and catches a planted fault of each kind."""

import numpy as np
import pytest
from proving import narrow, new_proof, prove, tight
from support import random_instance

from cnd.audit.inequalities import Claims, no_cuts, with_claims
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN
from cnd.engines.proof import node_solver, proof_log, prover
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
        return descend(*arguments[:-1], goal._replace(cutoff=0.995 * tight()[1]))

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
    derive = node_solver.derive_rows

    def too_strong(model, point, rows, count):
        derive(model, point, rows, count)
        rows.rhs[:count] += 1e-4

    monkeypatch.setattr(node_solver, "derive_rows", too_strong)
    with pytest.raises(AuditError, match="cut is not valid"):
        audited_bound()


def test_a_cut_that_is_found_deep_in_a_search_is_checked_too(monkeypatch):
    descend = node_solver.descend

    def spoiling(model, rows, search, tuning, goal):
        known = rows.length[0]
        outcome = descend(model, rows, search, tuning, goal)
        if goal.most_depth > 1:
            rows.rhs[known : rows.length[0]] += 1e-4
        return outcome

    monkeypatch.setattr(prover, "_CUTTING", 0.0)
    monkeypatch.setattr(node_solver, "descend", spoiling)
    with pytest.raises(AuditError, match="cut is not valid"):
        audited_bound()


def test_cuts_that_hold_only_for_another_subtree(monkeypatch):
    derive = node_solver.derive_rows

    def misplaced(model, point, rows, count):
        state = np.where(point.state == OPEN, CLOSED, point.state).astype(np.int8)
        derive(model, point._replace(state=state), rows, count)

    monkeypatch.setattr(node_solver, "derive_rows", misplaced)
    with pytest.raises(AuditError, match="cut is not valid"):
        audited_bound()


def test_a_flow_that_the_solver_leaves_out_of_its_cuts(monkeypatch):
    begin = proof_log.ProofLog.begin

    def forgetful(self, state):
        rows = self._rows
        rows.flow_sign[rows.flow_sign > 0] = 0
        begin(self, state)

    monkeypatch.setattr(proof_log.ProofLog, "begin", forgetful)
    with pytest.raises(AuditError, match="claims a bound"):
        audited_bound()


def root_claims(instance):
    """One for each cut."""
    root = new_proof(instance)[0].root
    solver = node_solver.NodeSolver(instance, root.model, 1.0, np.random.default_rng(0))
    solver.load(root.start, np.full(instance.arc_count, FREE, np.int8))
    claims = proof_log.claims_of(solver.rows, 0)
    return [Claims(*(values[at : at + 1] for values in claims)) for at in range(len(claims.rhs))]


@pytest.fixture(scope="module")
def cut():
    """On a set of nodes."""
    return next(one for one in root_claims(tight()[0]) if 1 < one.inside.sum() < 6)


def test_an_arc_into_the_set_must_pay_for_the_flow_that_it_takes_off():
    instance, faults = narrow(), 0
    box = np.full(instance.arc_count, FREE, np.int8)
    for cut in root_claims(instance):
        with_claims(instance, box, no_cuts(), cut)
        enters = cut.inside[:, instance.head] & ~cut.inside[:, instance.tail]
        if cut.weight[enters].any():
            faults, weight = faults + 1, np.where(enters, 0.99, 1.0) * cut.weight
            with pytest.raises(AuditError, match="side is too high"):
                with_claims(instance, box, no_cuts(), cut._replace(weight=weight))
    assert faults


def check(cut, arc=0, state=FREE):
    box = np.full(tight()[0].arc_count, FREE, np.int8)
    box[arc] = state
    with_claims(tight()[0], box, no_cuts(), cut)


FAULTS = {
    "side is too high": lambda cut: {"weight": cut.weight * 0.999},
    "its side": lambda cut: {"group": np.zeros_like(cut.group)},
    "not those of one node": lambda cut: {"is_star": ~cut.is_star},
    "out of range": lambda cut: {"remainder": 2 * cut.divisor},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_of_a_cut(cut, fault):
    check(cut)
    with pytest.raises(AuditError, match=fault):
        check(cut._replace(**FAULTS[fault](cut)))


@pytest.mark.parametrize("state", [FREE, OPEN])
def test_a_cut_may_just_leave_out_an_arc_only_if_that_is_closed(cut, state):
    weight, arc = cut.weight.copy(), np.argmax(cut.weight)
    weight[0, arc] = 0
    check(cut._replace(weight=weight), arc, CLOSED)
    with pytest.raises(AuditError, match="side is too high"):
        check(cut._replace(weight=weight), arc, state)
