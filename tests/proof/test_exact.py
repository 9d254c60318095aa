"""`exact` as a user meets it: results, gaps, checkpoints and parts."""

import json
from contextlib import nullcontext
from dataclasses import replace

import pytest
from click.testing import CliRunner
from proving import tight
from support import EXAMPLE, run_prepared

import cnd
from cnd.cli.live_line import tree_words
from cnd.cli.solving import solve
from cnd.engines.core.tree_report import TreeReport
from cnd.engines.proof.progress_report import likely_range
from cnd.problem.formats.files import write_problem
from cnd.problem.generator import generate
from cnd.problem.names import Names
from cnd.runs.calling import call
from cnd.runs.checkpoints import require_continuable
from cnd.runs.parts import joined, share_of
from cnd.runs.registry import ALGORITHMS
from cnd.runs.supervisor import Request, Run

AUDIT = {"audit": True}


def hard():
    return generate(30, 400, 100, fixed_cost_ratio=0.1, capacity_ratio=8)


@pytest.mark.parametrize("is_audited", [False, True])
def test_the_result_says_whether_its_proof_was_audited(is_audited):
    instance, optimum = tight()
    result = cnd.solve(instance, "exact", threads=2, parameters={"audit": is_audited})
    assert (result.status, result.audited) == ("optimal", is_audited)
    assert result.objective == pytest.approx(optimum)
    assert result.tree.share_done == 1


@pytest.mark.parametrize(
    ("name", "optimum"), [("c36", 643036), ("r15.9", 8696932), ("r09.8", 646579)]
)
def test_a_published_optimum_is_proved(canad, name, optimum):
    context = run_prepared(ALGORITHMS["exact"], cnd.read(canad(name)), audit=True)
    assert context.is_proved
    assert context.upper_bound == pytest.approx(optimum, abs=1)


@pytest.mark.parametrize("key", ["exact", "lns", "slt", "cpx"])
def test_any_method_stops_at_a_certified_gap(key):
    instance = generate(15, 120, 30, fixed_cost_ratio=0.05, capacity_ratio=8)
    result = cnd.solve(instance, key, time_limit=400, gap=30)
    assert result.gap <= 0.3
    assert result.ending == "finished"
    assert result.wall_seconds < 400


@pytest.mark.parametrize("gap", [-1, float("nan"), "1"])
def test_a_gap_must_be_a_percentage(gap):
    with pytest.raises(cnd.InputError, match="percentage"):
        cnd.solve(EXAMPLE, gap=gap)


def test_a_checkpoint_goes_on_with_its_open_nodes_and_only_for_its_own_run(tmp_path):
    problem, checkpoint = tmp_path / "hard.dow", tmp_path / "kept.json"
    write_problem(problem, hard(), Names.numbered(hard()))

    def run(source, seconds, *more):
        words = [str(source), "-a", "exact", "-t", str(seconds), "--checkpoint", str(checkpoint)]
        return CliRunner().invoke(solve, [*words, *more])

    assert "nodes" in run(problem, 1, "--param", "subtrees=6").output
    first = cnd.Result.read(checkpoint)
    for refused, cause in [
        (run(EXAMPLE, 9), "another problem"),
        (run(problem, 0.01), "longer --time-limit"),
        (run(problem, 9, "--param", "audit=true"), "another value of audit"),
    ]:
        assert cause in str(refused.exception)
    assert cnd.Result.read(checkpoint) == first
    assert run(problem, first.wall_seconds + 1).exit_code == 0
    second = cnd.Result.read(checkpoint)
    assert second.resumed
    assert second.lower_bound >= first.lower_bound
    assert second.tree.nodes >= first.tree.nodes


@pytest.mark.parametrize(
    ("version", "goes_on"),
    [("0.2.0", True), ("0.9.1", True), ("0.10.0", False), ("1.0.0", False), ("unknown", False)],
)
def test_a_checkpoint_of_other_code_goes_on_only_if_it_is_of_an_earlier_release(
    split, version, goes_on
):
    def made_by(version, **changes):
        return split.provenance.model_copy(update={"versions": {"cnd": version}, **changes})

    earlier = split.model_copy(update={"provenance": made_by(version, code_fingerprint="other")})
    with nullcontext() if goes_on else pytest.raises(cnd.InputError, match="another version"):
        require_continuable(earlier, made_by("0.10.0", time_limit=1e6), "kept.json")


def test_damaged_open_nodes_are_refused(tmp_path, split):
    split.write(path := tmp_path / "result.json")
    fields = json.loads(path.read_text())
    fields["tree"]["open"]["bounds"].pop()
    path.write_text(json.dumps(fields))
    with pytest.raises(cnd.InputError, match="differ in number"):
        cnd.Result.read(path)


def scaled():
    """Its costs are so large that the method sees them in another unit."""
    instance = tight()[0]
    return replace(
        instance, unit_cost=instance.unit_cost * 1e8, fixed_cost=instance.fixed_cost * 1e8
    )


def run_exact(earlier=None, **parameters):
    request = Request(ALGORITHMS["exact"], 40, parameters=AUDIT | parameters)
    run = Run(scaled(), Names.numbered(scaled()), request, earlier=earlier)
    return call(run, raise_on_interrupt=True)


@pytest.fixture(scope="module")
def split():
    return run_exact(subtrees=6)


@pytest.fixture(scope="module")
def parts(split):
    return [run_exact(share_of(split, place, 3)) for place in range(3)]


def join(split, parts):
    return joined(scaled(), Names.numbered(scaled()), split, parts)


def test_the_parts_of_a_proof_prove_it_together_and_not_alone(split, parts):
    whole = join(split, parts)
    assert (whole.status, whole.audited) == ("optimal", True)
    assert whole.objective == pytest.approx(tight()[1] * 1e8)
    assert {part.status for part in (split, *parts)} == {"feasible"}


@pytest.mark.parametrize("fault", ["missing", "failed", "of another place", "of another split"])
def test_a_lacking_part_leaves_the_bound_honest(split, parts, fault):
    own = share_of(split, 1, 3).tree
    other = own.open.part.model_copy(update={"label": "0123 2/3"})
    stale = parts[1].tree.model_copy(update={"open": own.open.model_copy(update={"part": other})})
    stand_in = {
        "missing": None,
        "failed": parts[1].model_copy(update={"status": "error"}),
        "of another place": parts[0],
        "of another split": parts[1].model_copy(update={"tree": stale}),
    }[fault]
    whole = join(split, [parts[0], stand_in, parts[2]])
    assert (whole.status, whole.message) == ("error", "of 3 parts, these are lacking: 2")
    assert whole.lower_bound == pytest.approx(own.cost_unit * min(own.open.bounds))
    assert whole.lower_bound < tight()[1] * 1e8 * (1 - 1e-6)


@pytest.mark.parametrize(
    ("share", "seconds", "words"),
    [
        (0.0, None, "0% done"),
        (0.429, 80, "42% done, ~80 s left"),
        (0.01, 9000, "1% done, ~2 h left"),
        (0.0, 1e12, "0% done, years left"),
        (1.0, 0, "complete"),
    ],
)
def test_the_words_for_a_proof_under_way(share, seconds, words):
    report = TreeReport(nodes=1, share_done=share, seconds_left=seconds, is_audited=False)
    assert tree_words(report) == words


@pytest.mark.parametrize(
    ("likely", "words"),
    [((40, 170), "40 s to 3 min"), ((0.1, 0.4), "1 s"), ((9e5, 1e9), "10 days to years")],
)
def test_the_words_for_a_range_of_times(likely, words):
    report = TreeReport(
        nodes=1, share_done=0.1, seconds_left=likely[0], seconds_range=likely, is_audited=False
    )
    assert tree_words(report) == f"10% done, {words} left"


def test_the_range_is_wider_the_less_of_the_tree_has_been_seen():
    seen = [(10**5, 10**5), (10**5, 10**9), (10, 10**5)]
    (low, high), (far_low, far_high), (_, early_high) = (likely_range(60, *one) for one in seen)
    assert far_low < low < 60 < high < far_high < early_high
    assert high < 3 * 60


def test_a_proof_that_is_cut_short_gives_a_range_around_its_estimate():
    tree = cnd.solve(hard(), "exact", time_limit=2).tree
    assert tree.seconds_range[0] < tree.seconds_left < tree.seconds_range[1]
