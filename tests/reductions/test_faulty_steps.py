"""The audit rejects a step of presolve that goes too far, or that is taken where it is unsound."""

from dataclasses import replace

import numpy as np
import pytest
from reducing import changed, claimed, less, more, network, put, up_to

from cnd.audit.reductions import check_reductions
from cnd.audit.reductions.forms import read_form
from cnd.audit.reductions.orientation import check_orientation
from cnd.errors import AuditError
from cnd.normal_form import presolve
from cnd.normal_form.compilation import Compiled, form_of
from cnd.problem.problem import Ends, Options, Sites

RING = [(0, 1), (1, 2), (2, 0)]
DEAD, CUT, SPLIT = "dead arcs", "cut leaves", "split trips"
MERGED, ORIENTED, SETTLED = "merged trips", "oriented links", "settled sizes"


def with_a_loop(**features):
    return network([*RING, (1, 1)], [(0, 2, 4), (1, 2, 3)], **features)


def with_a_leaf(**features):
    return network([*RING, (0, 3)], [(3, 2, 4), (1, 3, 3), (1, 2, 1)], **features)


def with_parallel_links(**features):
    return network([*RING, (0, 3), (0, 3)], [(3, 2, 4), (1, 3, 3)], **features)


def with_twins(**features):
    return network(RING, [(0, 2, 4), (0, 2, 3), (2, 0, 1), (1, 2, 2)], **features)


def one_product(**features):
    return network(RING, [(0, 1, 4), (0, 2, 3)], **features)


def built(**features):
    return network(RING, [(0, 1, 4), (2, 1, 3)], capacity=5, must_build=[1, 0, 0], **features)


def modules(purchase):
    """The leaf's link carries 7. A 3 and a 4 are the cheapest modules, and no greedy choice."""
    options = Options(np.array([0, 1, 2, 3, 3, 3]), [9, 9, 9, 3, 4, 6], [5, 5, 5, 4, 5, 7])
    return with_a_leaf(options=options, purchase=purchase, setup_cost=2)


CONSTANT, ASSET, TERMS = "is sure to be paid", "holds less or costs more", "assets.terms"
LARGER = {"direction": 2, "pays_larger": True}
LIMITED = with_a_loop(flow_limit=np.full((2, 4), 3))
TIMED = with_a_loop(time=[1, 1, 1, 1], max_time=2, max_hops=1)
SITE = Sites.of([1], Options(np.array([0]), np.array([9]), np.array([2])))

FAULTS = [
    (DEAD, with_a_loop(must_build=1), "constant", more, CONSTANT),
    (DEAD, with_a_loop(), "arcs.head", put(0, 2), "an arc has moved"),
    (DEAD, with_a_loop(), "arcs.row", put(3, 1), "two rows have become one"),
    (DEAD, with_a_loop(direction=2), "row_asset", put([3, 4], [1, 0]), "two assets"),
    (DEAD, with_a_loop(), "unit_cost", more, "an arc costs more"),
    (DEAD, with_a_loop(), "assets.options.cost", more, ASSET),
    (DEAD, with_a_loop(direction=2), f"{TERMS}.imbalance_cost", put(0, 1), "imbalance costs"),
    (DEAD, with_a_loop(), "trips.demand", more, "another demand"),
    (DEAD, with_a_loop(survive="links"), "failures", lambda all_: all_[::-1], "more fails"),
    (DEAD, LIMITED, "flow_limit", less, "lower flow limit"),
    (DEAD, LIMITED, "trips.kind", np.flip, "another kind"),
    (DEAD, with_a_loop(), "trips", lambda trips: trips.take([0, 1, 1]), "number of trips"),
    (DEAD, TIMED, "arcs.time", more, "more time or hops"),
    (DEAD, TIMED, "trips.max_hops", put(0, 0), "too few hops"),
    (CUT, with_a_leaf(), "constant", more, CONSTANT),
    (CUT, with_a_leaf(must_build=1), "constant", more, CONSTANT),
    (CUT, modules(1), "constant", more, CONSTANT),
    (CUT, modules(2), "constant", more, CONSTANT),
    (CUT, with_a_leaf(capacity=4, purchase=1, **LARGER), "constant", more, CONSTANT),
    (CUT, with_a_leaf(capacity=4, purchase=1, scenario=[0, 1, 1]), "constant", more, CONSTANT),
    (CUT, with_a_leaf(), "trips.origin", put(0, 1), "a trip has moved"),
    (CUT, with_a_leaf(), "trips.weight", more, "weigh too much"),
    (SPLIT, with_parallel_links(), "trips.demand", more, "another demand"),
    (SPLIT, with_parallel_links(), "trips.destination", put(0, 1), "do not lead"),
    (SPLIT, with_parallel_links(), "trips.grain", put(0, 1), "other units"),
    (MERGED, with_twins(), "trips.demand", more, "another demand"),
    (MERGED, with_twins(), "trips.destination", put(0, 1), "a trip has moved"),
    (MERGED, with_twins(shortage_price=9), "trips.price", more, "shortage costs"),
    (ORIENTED, one_product(), "unit_cost", more, "an arc costs more"),
    (ORIENTED, one_product(sites=SITE), "assets.options.cost", more, ASSET),
    (ORIENTED, one_product(), f"{TERMS}.must_build", put(3, True), ASSET),
    (ORIENTED, network(RING, [(0, 1, 4)], **LARGER), "unit_cost", more, "an arc costs more"),
    (SETTLED, built(), "constant", more, CONSTANT),
    (SETTLED, built(), f"{TERMS}.existing", less, ASSET),
    (SETTLED, built(existing_capacity=7), f"{TERMS}.existing", less, ASSET),
]


@pytest.mark.parametrize(("name", "problem", "path", "change", "fault"), FAULTS)
def test_a_fault_in_the_new_form(name, problem, path, change, fault):
    whole, earlier, step = up_to(problem, name)
    check_reductions(claimed(problem, whole, *earlier, step))
    faulty = step._replace(form=changed(step.form, path, change))
    with pytest.raises(AuditError, match=rf"in presolve \({name}\), .*{fault}"):
        check_reductions(claimed(problem, whole, *earlier, faulty))


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        (DEAD, with_a_loop()),
        (CUT, with_a_leaf()),
        (SPLIT, with_parallel_links()),
        (MERGED, with_twins()),
    ],
)
def test_a_damaged_certificate(name, problem):
    whole, earlier, step = up_to(problem, name)
    for key, values in step.certificate.items():
        faulty = step._replace(certificate=step.certificate | {key: put(0, -1)(values)})
        with pytest.raises(AuditError, match="do not correspond"):
            check_reductions(claimed(problem, whole, *earlier, faulty))


# Each step is sound for the first problem, and is taken for the second as well.
MISPLACED = [
    (CUT, with_a_leaf(), {"shortage_price": 99}, "may stay unserved"),
    (SPLIT, with_parallel_links(), {"shortage_price": 99}, "paid on each leg"),
    (MERGED, with_twins(), {"unit_size": [1, 2, 1, 1]}, "another demand"),
    (MERGED, with_twins(), {"shortage_price": [np.inf, 9, 9, 9]}, "shortage costs"),
    (MERGED, with_twins(), {"links": with_twins(direction=2).links}, "way back is not the same"),
    (ORIENTED, one_product(), {"sources": Ends([0, 1], [0, 1], [4, 3])}, "not one product"),
    (ORIENTED, one_product(), {"scenario": [0, 1]}, "not one product"),
    (ORIENTED, one_product(), {"max_hops": 1}, "do not cancel"),
    (ORIENTED, one_product(), {"survive": "links"}, "failure may turn"),
    (ORIENTED, one_product(), {"links": one_product(must_build=1).links}, "paid twice"),
]


@pytest.mark.parametrize(("name", "sound", "changes", "fault"), MISPLACED)
def test_a_step_where_its_reason_does_not_hold(name, sound, changes, fault):
    sound_whole, earlier, step = up_to(sound, name)
    assert not earlier
    check_reductions(claimed(sound, sound_whole, step))
    problem = replace(sound, **changes)
    with pytest.raises(AuditError, match=rf"in presolve \({name}\), .*{fault}"):
        check_reductions(claimed(problem, form_of(problem), step))


def test_an_arc_that_is_not_dead(monkeypatch):
    """Node 3 is a dead end, and node 1 is not."""
    problem = network([(0, 1), (1, 2), (0, 2), (1, 3)], [(0, 2, 4)], direction=0)
    check_reductions(Compiled(problem))
    reached = presolve.reached
    monkeypatch.setattr(presolve, "reached", lambda *graph: put(1, False)(reached(*graph)))
    with pytest.raises(AuditError, match=r"\(dead arcs\), an arc that is of use is gone"):
        check_reductions(Compiled(problem))


@pytest.mark.parametrize(
    ("problem", "node", "arcs", "fault"),
    [
        (with_twins(), 0, (0, 3), "several neighbours"),
        (network([(0, 1)], [(0, 1, 4)]), [0, 1], [[0, 1], [1, 0]], "cut off too"),
        (with_parallel_links(), 3, (8, 3), "a choice of arcs"),
    ],
)
def test_a_node_that_is_cut_off_though_it_has_a_choice(monkeypatch, problem, node, arcs, fault):
    ways = np.full((2, problem.node_count), -1)
    ways[:, node] = arcs
    monkeypatch.setattr(presolve, "_leaf_arcs", lambda _: ways)
    whole = form_of(problem)
    with pytest.raises(AuditError, match=fault):
        check_reductions(claimed(problem, whole, presolve.cut_leaves(whole)))


def test_a_leaf_that_takes_another_arc_with_it():
    whole, _, step = up_to(problem := with_a_leaf(), CUT)
    certificate = step.certificate | {"kept_arcs": step.certificate["kept_arcs"][1:]}
    faulty = step._replace(form=step.form.with_arcs(np.arange(1, 6)), certificate=certificate)
    with pytest.raises(AuditError, match="of use is gone"):
        check_reductions(claimed(problem, whole, faulty))


def test_a_leaf_whose_link_is_paid_for_and_stays():
    whole, _, step = up_to(problem := with_a_leaf(), CUT)
    certificate = step.certificate | {"kept_arcs": np.arange(8)}
    form = replace(whole, trips=step.form.trips, constant=step.form.constant)
    with pytest.raises(AuditError, match="paid twice"):
        check_reductions(claimed(problem, whole, step._replace(form=form, certificate=certificate)))


def test_a_trip_that_is_split_at_a_node_that_it_can_avoid():
    whole = form_of(problem := network(RING, [(0, 2, 4)]))
    legs = replace(whole.trips.take([0, 0]), origin=np.array([0, 1]), destination=np.array([1, 2]))
    step = presolve.Step(SPLIT, replace(whole, trips=legs), None, {"whole_trip": np.zeros(2, int)})
    with pytest.raises(AuditError, match="need not pass"):
        check_reductions(claimed(problem, whole, step))


def test_arcs_are_oriented_only_if_their_flows_cancel():
    """Closed node 1 supplies 2 and needs 3. An arc of its own lets it keep its supply."""
    problem = network(RING, [(0, 1, 3)], transit=[True, False, True])
    sources = replace(problem.sources, commodity=[0, 0], node=[0, 1], amount=[3, 2])
    whole, earlier, step = up_to(problem := replace(problem, sources=sources), ORIENTED)
    check_reductions(claimed(problem, whole, *earlier, step))
    with pytest.raises(AuditError, match="may need both arcs"):
        check_orientation(read_form(changed(whole, "unit_cost", put(-1, 9))), read_form(step.form))


def test_the_form_that_is_searched_is_the_last_one():
    compiled = Compiled(with_a_leaf())
    compiled.form = changed(compiled.form, "constant", more)
    with pytest.raises(AuditError, match=f"in the form that is searched, .*{CONSTANT}"):
        check_reductions(compiled)


def test_a_step_that_the_audit_does_not_know():
    whole, _, step = up_to(problem := with_a_loop(), DEAD)
    with pytest.raises(AuditError, match="does not know this step"):
        check_reductions(claimed(problem, whole, step._replace(name="guess")))
