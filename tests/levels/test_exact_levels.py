"""`exact` on the general model as a user meets it: audits, gaps, checkpoints and parts."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from general_oracle import optimum, random_problem
from meshes import mesh
from proving import tight
from support import ROOT, run_prepared

import cnd
from cnd.cli.solving import solve
from cnd.engines.core.tree_report import OpenNodes
from cnd.problem.formats.files import write_problem
from cnd.problem.problem import Problem, names_of
from cnd.runs.calling import call
from cnd.runs.parts import joined, share_of
from cnd.runs.registry import ALGORITHMS, BOUNDS
from cnd.runs.supervisor import Request, Run

AUDIT = {"audit": True}
KINDS = {"free flows": {}, "costed flows": {"unit_cost": 1.5}}


@pytest.fixture(scope="module", params=KINDS.values(), ids=KINDS)
def known(request):
    """A problem, and its optimum by HiGHS on the arc model."""
    problem = mesh(6, **request.param)
    context = run_prepared(ALGORITHMS["cpx"], problem, 120)
    assert context.is_proved
    return problem, context.upper_bound


def run_exact(problem, earlier=None, **parameters):
    request = Request(ALGORITHMS["exact"], 20, parameters=AUDIT | parameters)
    return call(Run(problem, names_of(problem), request, earlier=earlier), raise_on_interrupt=True)


def test_two_threads_prove_the_optimum_under_audit(known):
    problem, best = known
    result = cnd.solve(problem, "exact", time_limit=60, threads=2, parameters=AUDIT)
    assert (result.status, result.audited, result.bound_rests_on) == ("optimal", True, None)
    assert result.objective == pytest.approx(best)
    assert cnd.verify(problem, result) == []


def test_a_gap_ends_the_proof_early_with_a_true_bound(known):
    problem, best = known
    result = cnd.solve(problem, "exact", time_limit=60, gap=8, parameters=AUDIT)
    assert (result.status, result.audited) == ("feasible", True)
    assert result.objective / 1.08 <= result.lower_bound <= best


def test_the_parts_of_a_proof_prove_it_together(known):
    problem, best = known
    split = run_exact(problem, subtrees=4)
    assert (split.status, len(split.tree.open.bounds)) == ("feasible", 4)
    parts = [run_exact(problem, share_of(split, place, 2)) for place in range(2)]
    whole = joined(problem, names_of(problem), split, parts)
    assert (whole.status, whole.audited) == ("optimal", True)
    assert whole.objective == pytest.approx(best)
    assert joined(problem, names_of(problem), split, [parts[0], None]).lower_bound < best


def run_checkpointed(problem, checkpoint, *more):
    words = [str(problem), "-a", "exact", "-t", "20", "--checkpoint", str(checkpoint)]
    return CliRunner().invoke(solve, [*words, "--param", "audit=true", *more])


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoint")
    write_problem(folder / "mesh", mesh(6), names_of(mesh(6)))
    run = run_checkpointed(folder / "mesh", folder / "kept.json", "--param", "subtrees=4")
    assert run.exit_code == 0
    return folder


@pytest.fixture
def checkpointed(first_run, tmp_path):
    checkpoint = Path(shutil.copy(first_run / "kept.json", tmp_path))
    return lambda: run_checkpointed(first_run / "mesh", checkpoint), checkpoint


def test_a_checkpoint_goes_on_from_its_open_nodes(checkpointed):
    run, checkpoint = checkpointed
    first = cnd.Result.read(checkpoint)
    assert "complete; audited" in run().output
    second = cnd.Result.read(checkpoint)
    assert (second.status, second.resumed) == ("optimal", True)
    assert second.tree.nodes > first.tree.nodes


@pytest.mark.parametrize("cause", ["other levels", "damaged"])
def test_open_nodes_that_are_not_of_these_levels_are_refused(checkpointed, cause):
    run, checkpoint = checkpointed
    fields, nodes = json.loads(checkpoint.read_text()), cnd.Result.read(checkpoint).tree.open
    outside = OpenNodes.of(
        np.full_like(nodes.states, 100), **nodes.model_dump(exclude={"packed_states"})
    )
    other = nodes.model_copy(update={"levels": "0"}) if cause == "other levels" else outside
    fields["tree"]["open"] = other.model_dump()
    checkpoint.write_text(text := json.dumps(fields))
    assert cause in str(run().exception)
    assert checkpoint.read_text() == text


def test_a_proof_under_whole_routing_says_whose_word_it_is():
    problem = mesh(4, routing="single")
    result = cnd.solve(problem, "exact", time_limit=20, parameters=AUDIT)
    assert (result.status, result.audited, result.bound_rests_on) == ("optimal", False, "highs")
    assert "the bound is not audited" in result.message
    with pytest.raises(cnd.InputError, match="left to HiGHS"):
        cnd.solve(problem, "exact", parameters={"subtrees": 4})


def test_a_problem_that_is_all_but_basic_gets_the_tree_on_arcs():
    basic = Problem.of(tight()[0])
    problem = replace(basic, links=replace(basic.links, sunk_cost=np.ones(basic.link_count)))
    result = cnd.solve(problem, "exact", time_limit=60)
    assert (result.status, result.tree.open.levels) == ("optimal", None)
    assert result.objective == pytest.approx(tight()[1] + basic.link_count)


def test_a_planner_s_workbook_gets_an_audited_bound():
    problem = cnd.read(ROOT / "examples/backbone.xlsx")
    result = cnd.solve(problem, "exact", time_limit=60, gap=10, parameters=AUDIT)
    assert (result.audited, cnd.verify(problem, result)) == (True, [])
    assert result.gap <= 0.1


def test_lns_proves_with_the_same_tree():
    result = cnd.solve(mesh(6), time_limit=60)
    assert (result.status, result.bound_rests_on) == ("optimal", None)


def test_the_bound_cuts_has_the_root_s_families(known):
    problem, best = known
    plain = run_prepared(BOUNDS["cuts"], problem, families="cutset").lower_bound
    assert plain < run_prepared(BOUNDS["cuts"], problem).lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_an_audited_run_meets_brute_force(seed):
    problem = replace(random_problem(seed), routing="split")
    if (best := optimum(problem)) is not None:
        context = run_prepared(ALGORITHMS["exact"], problem, audit=True)
        assert (context.is_proved, context.upper_bound) == (True, pytest.approx(best))
