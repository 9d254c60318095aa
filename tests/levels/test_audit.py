"""The audit of the tree on capacity levels accepts true proofs, and catches each kind of fault."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from general_oracle import FEATURES, optimum, random_features, random_problem
from meshes import mesh
from support import new_context

from cnd.audit.levels.cuts import KINDS, Cuts
from cnd.engines.levels import cost_steps, depth_first, pool, rounding
from cnd.engines.levels import levels as levels_module
from cnd.engines.levels import proof as proof_module
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.proof_log import LevelLog
from cnd.engines.levels.thread import LevelThread
from cnd.engines.proof.frontier import Frontier
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner
from cnd.errors import AuditError
from cnd.normal_form.compilation import Compiled

_FREE = [one for one in FEATURES if one not in {"price", "sink_price", "integer", "single"}]


def free_problem(seed, features=None):
    """Its flows only have to fit."""
    problem = random_problem(seed, features or random_features(seed, _FREE))
    links, sites = problem.links, problem.sites
    return replace(
        problem,
        links=replace(links, unit_cost=0 * links.unit_cost),
        sites=sites and replace(sites, unit_cost=0 * sites.unit_cost),
    )


def new_proof(problem, earlier=None, **terms):
    """From a plan that may use everything. None if there is no plan, or nothing to route."""
    compiled, rng = Compiled(problem), np.random.default_rng(0)
    incumbent, form = Incumbent(compiled, new_context(600)), compiled.form
    if len(form.trips) and len(form.arcs):
        incumbent.offer(Planner(form, rng).plan_within(np.minimum(form.assets.most, form.total)))
        incumbent.publish()
    terms = ProofTerms(is_audited=True, **terms)
    return LevelProof(incumbent, terms, earlier) if incumbent.best else None


def finish(proof):
    for _ in LevelThread(proof, np.random.default_rng(0)).steps(np.inf):
        pass
    return proof.bound()


def force_digits(monkeypatch, base=2):
    monkeypatch.setattr(levels_module, "_ALL_LEVELS", 0)
    monkeypatch.setattr(levels_module, "_LEVELS_AN_ASSET", base)


def check_proofs(problems, count):
    proofs = ((problem, proof) for problem in problems if (proof := new_proof(problem)))
    checked = list(islice(proofs, count))
    assert len(checked) == count
    for problem, proof in checked:
        best, gap = optimum(problem), 1e-8 if proof.levels.is_divisible.any() else 1e-9
        assert best * (1 - gap) <= finish(proof) <= best * (1 + 1e-12)


def test_audited_proofs_reach_the_optimum():
    check_proofs(map(free_problem, range(60)), 25)


@pytest.mark.parametrize("base", [2, 3])
def test_audited_proofs_with_digits_reach_the_optimum(monkeypatch, base):
    force_digits(monkeypatch, base)
    features = {"modules", "setup", "must", "existing", "shared", "duplex"}
    check_proofs((free_problem(seed, features) for seed in range(10 * base, 60)), 4)


def test_an_amount_that_the_cuts_leave_a_little_short_opens_no_other_link():
    for seed in (164, 449, 479):
        proof = new_proof(problem := free_problem(seed))
        finish(proof)
        assert proof.context.upper_bound == pytest.approx(optimum(problem), rel=1e-8)


def test_cuts_hold_where_the_arcs_of_a_link_are_not_reverses():
    """A site splits its node. Connection, partition and potentials cuts once overlooked that."""
    features = {"sites", "transit", "shared", "duplex", "modules", "existing"}
    problems = [free_problem(seed, features - {one}) for seed in range(40) for one in features]
    proofs = list(filter(None, map(new_proof, problems[::5])))
    assert len(proofs) > 20
    for proof in proofs:
        assert finish(proof) >= proof.context.cutoff


def test_an_audited_proof_goes_on_from_its_open_nodes():
    first, whole = new_proof(mesh(), subtrees=3), new_proof(mesh())
    assert finish(first) < first.context.cutoff
    second = new_proof(mesh(), first.open_nodes())
    assert finish(second) == finish(whole) == whole.context.cutoff


def test_the_audit_and_the_solver_number_kinds_alike():
    assert [getattr(pool, kind.upper().replace(" ", "_")) for kind in KINDS] == list(
        range(len(KINDS))
    )


def _fault_in_cuts(monkeypatch, is_chosen, change, kind):
    """The first cut that is chosen is changed, and the audit must stop at that very cut."""
    admit, changed = Cuts.admit, []

    def admit_changed(cuts, entry):
        if not is_chosen(entry):
            return admit(cuts, entry)
        changed.append(entry)
        admit(cuts, change(entry))
        pytest.fail("the audit admitted the cut")

    monkeypatch.setattr(Cuts, "admit", admit_changed)
    with pytest.raises(AuditError, match=f"a {kind}.* cut does not follow"):
        if kind in ("gate", "purchase", "connection"):
            force_digits(monkeypatch)
            for seed in range(100):
                if proof := new_proof(free_problem(seed, {"modules", "setup", "must", "shared"})):
                    finish(proof)
        finish(new_proof(mesh(unit_cost=float(kind.startswith("priced")))))
    assert len(changed) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_with_too_high_a_rhs_is_caught(monkeypatch, kind):
    def stronger(entry):
        return entry._replace(rhs=entry.rhs * 2)

    _fault_in_cuts(monkeypatch, lambda entry: KINDS[entry.kind] == kind, stronger, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_with_too_low_a_table_is_caught(monkeypatch, kind):
    def stronger(entry):
        return entry._replace(table=entry.table * (1 - 1e-4))

    _fault_in_cuts(monkeypatch, lambda entry: KINDS[entry.kind] == kind, stronger, kind)


@pytest.mark.parametrize("kind", ["metric", "potentials", "sum"])
def test_a_cut_from_other_terms_is_caught(monkeypatch, kind):
    def other(entry):
        return entry._replace(values=entry.values * 0)

    _fault_in_cuts(monkeypatch, lambda entry: KINDS[entry.kind] == kind, other, kind)


@pytest.mark.parametrize("field", ["need", "share"])
@pytest.mark.parametrize("style", [rounding.FROM_NOTHING, rounding.ABOVE, rounding.HEAVIEST])
def test_a_rounding_of_too_much_is_caught(monkeypatch, style, field):
    def more(entry):
        steps = entry.rounding
        unit = steps.divisor if field == "need" else 1.0
        return entry._replace(
            rounding=steps._replace(**{field: getattr(steps, field) + unit / 1e4})
        )

    def is_chosen(entry):
        return entry.style == style and entry.rounding.divisor

    _fault_in_cuts(monkeypatch, is_chosen, more, "")


def test_a_cut_that_is_not_on_the_tape_proves_nothing(monkeypatch):
    monkeypatch.setattr(Cuts, "admit", lambda *_: None)
    with pytest.raises(AuditError, match="claims a bound"):
        finish(new_proof(mesh()))


@pytest.mark.parametrize(
    "change", [lambda tape: tape[:-1], lambda tape: np.append(tape[:-1], np.nan)]
)
def test_a_broken_tape_is_caught(monkeypatch, change):
    read = Cuts.read
    monkeypatch.setattr(Cuts, "read", lambda cuts, tape: read(cuts, change(tape)))
    with pytest.raises(AuditError, match="cannot be read"):
        finish(new_proof(mesh()))


@pytest.mark.parametrize(("factor", "fault"), [(0.9, "claims a bound"), (-1.0, "negative")])
def test_wrong_multipliers_are_caught(monkeypatch, factor, fault):
    bound = LevelLog.bound

    def scaled(log, box):
        log._solver.certificate.multiplier[:] *= factor
        bound(log, box)

    monkeypatch.setattr(LevelLog, "bound", scaled)
    with pytest.raises(AuditError, match=fault):
        finish(new_proof(mesh()))


def test_too_high_a_bound_is_caught():
    proof = new_proof(mesh())
    one = LevelThread(proof, np.random.default_rng(0))
    relax = one.solver.relax
    one.solver.relax = lambda *given: relax(*given) * 1.02
    for _ in one.steps(np.inf):
        pass
    with pytest.raises(AuditError, match="claims a bound"):
        proof.bound()


def test_too_deep_a_narrowing_is_caught(monkeypatch):
    narrow = depth_first.narrow
    monkeypatch.setattr(depth_first, "narrow", lambda *given: narrow(*given[:-1], given[-1] / 4))
    with pytest.raises(AuditError, match="claims a bound"):
        finish(new_proof(mesh()))


def test_a_lost_half_is_caught(monkeypatch):
    give_back = Frontier.give_back

    def lose_one(frontier, task, rest, effort):
        give_back(frontier, task, rest[:-1], effort)

    monkeypatch.setattr(Frontier, "give_back", lose_one)
    with pytest.raises(AuditError, match="claims a bound"):
        finish(new_proof(mesh(), subtrees=1000))


@pytest.mark.parametrize("change", [lambda level, way: (level, 1 - way), lambda _, way: (-1, way)])
def test_another_split_than_the_one_searched_is_caught(monkeypatch, change):
    split = LevelLog.split
    monkeypatch.setattr(LevelLog, "split", lambda log, *given: split(log, *change(*given)))
    with pytest.raises(AuditError):
        finish(new_proof(mesh()))


def test_a_first_box_that_is_not_the_whole_is_caught(monkeypatch):
    def smaller(levels):
        box = levels_module.whole_box(levels)
        box[1, 0] -= 1
        return box

    monkeypatch.setattr(proof_module, "whole_box", smaller)
    with pytest.raises(AuditError, match="begin with all designs"):
        new_proof(mesh())


def test_a_wrong_step_is_caught(monkeypatch):
    monkeypatch.setattr(cost_steps, "_common_divisor", lambda _: 2.0)
    with pytest.raises(AuditError, match="steps of 2"):
        finish(new_proof(mesh()))
