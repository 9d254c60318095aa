"""A report says only what its runs can bear."""

import html
import re

import pytest
from support import ROOT, runs_frame

from cnd.reporting import report
from cnd.reporting.measures.papers import SURVEY, cite, papers, surveyed_methods
from cnd.reporting.measures.scores import published_scores
from cnd.reporting.pages import formulas, latex
from cnd.reporting.pages.bibtex import bibtex
from cnd.reporting.tables import families
from cnd.reporting.tables.analysis import Analysis
from cnd.reporting.tables.record import recorded_bests
from cnd.reporting.tables.standings import ranking
from cnd.runs.registry import ALGORITHMS, BOUNDS
from cnd.study.published_costs import read_published, shipped_costs

PUBLISHED = published_scores()
OWN = {"set": "own"}


@pytest.fixture
def words(tmp_path, monkeypatch):
    """The text of the report of these runs. Its drawings and its PDF take too long to make."""
    monkeypatch.setattr(report, "_figures", lambda found: {})
    monkeypatch.setattr(formulas, "drawn", str)
    monkeypatch.setattr(latex, "compile_pdf", lambda source: b"")

    def write(*runs, costs=None):
        origin, frame = report._Origin("mine", "Mine"), runs_frame(*runs)
        report._write(origin, frame, costs or shipped_costs(), tmp_path, ROOT / "report", None)
        page = re.sub(r"(?s)<script.*?</script>", "", (tmp_path / "report.html").read_text())
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())

    return write


def on_canad(count, **excess):
    """Each method is so many percent above the O/L, on the problems with the widest gaps."""
    names = sorted(PUBLISHED.sets["C"], key=PUBLISHED.gaps()["SLT"].get)[-count:]
    return [
        (key, name, "feasible", PUBLISHED.reference[name] * (1 + gap / 100), None, {"method": key})
        for key, gap in excess.items()
        for name in names
    ]


def test_a_few_problems_are_a_demonstration_and_get_no_verdict(words):
    text = words(*on_canad(3, slt=5, cyt=6, cps=7))
    assert "This is a demonstration: 3 problems at 30 s a run" in text
    assert "snakemake --cores 4 --config experiment=full" in text
    assert not re.search("ranking (holds|largely|does not)", text)


def test_many_problems_get_a_verdict_and_a_small_set_beside_them_gets_none(words):
    small = [
        (key, "r18.3", "feasible", cost, None, {"method": key, "set": "R"})
        for key, cost in (("slt", 3e6), ("cps", 4e6))
    ]
    text = words(*on_canad(12, slt=5, cyt=6, cps=7), *small)
    assert "demonstration" not in text
    assert "On C, in these runs the survey's ranking does not hold: the order is kept in 0" in text
    assert "On R, these runs cannot test the survey's ranking: they cover only 1 problem." in text


def test_methods_that_all_tie_are_not_ranked(words):
    text = words(*on_canad(12, slt=5, cyt=5, cps=5, prl=5, mpt=5, lbr=5))
    assert "SLT, CYT, CPS, PRL, MPT and LBR tie, with a mean gap of 5.00%" in text
    assert not re.search("ranking holds|last is|Next come|their order is", text)


def test_a_tie_keeps_no_order_and_has_no_last(words):
    runs = on_canad(12, cps=5, mpt=6, prl=7, cyt=7, slt=7)
    found = ranking(Analysis(runs_frame(*runs), {}).contests[0])
    assert (found.kept, found.pairs, found.tied, found.places("SLT")) == (7, 7, 3, (5, 3))
    text = words(*runs)
    assert "Next comes MPT (6.00%), and last are PRL, CYT and SLT (7.00%)." in text
    assert "holds: the order is kept in 7 of 7 pairs of methods, and 3 more tie." in text
    assert "CPS, MPT, PRL = CYT = SLT here" in text


def test_a_method_alone_and_without_a_bound_is_given_no_gap(words):
    text = words(("a", "p", "feasible", 110, None, OWN))
    assert ("cannot say how good that is" in text, "has a mean gap" in text) == (True, False)


def test_two_seeds_of_one_method_are_one_column(words):
    def run(setting, cost, **more):
        return setting, "p", "feasible", cost, 100, OWN | {"parameters": "{}"} | more

    twins = run("first", 101), run("second", 103, seed=1)
    others = run("longer", 104, seed=2, time_limit=60.0), run("tuned", 105, parameters='{"a": 1}')
    found = Analysis(runs_frame(*twins, *others), {})
    assert found.measured.costs == {"FIRST": {"p": 102}, "LONGER": {"p": 104}, "TUNED": {"p": 105}}
    text = words(*twins)
    assert "FIRST also holds the runs of SECOND" in text
    assert not re.search("leads|Next come|Wilcoxon", text)


def test_a_report_without_canad_leaves_out_the_surveys_tables(words, tmp_path):
    text = words(("a", "p", "feasible", 110, 100, OWN))
    assert not re.search(r"The survey's tables|errata|Published\.|demonstration", text)
    shown = re.findall(r"Table (S?M?\d+)\. ", text)
    assert [one for one in shown if one[0] == "S"] == ["S1", "S2", "S3", "S4"]
    assert len(list(tmp_path.glob("tables/*.tex"))) == len(shown)


def test_a_problem_without_a_solution_is_set_aside(words):
    reason = OWN | {"message": "a bridge fails"}
    text = words(
        ("a", "p", "feasible", 110, 100, OWN), ("a", "q", "infeasible", None, None, reason)
    )
    assert "1 problem has no solution" in text
    assert ("has a mean gap of 10.00%" in text, "own q a bridge fails" in text) == (True, True)
    assert "1 problem has no solution" in words(("a", "q", "infeasible", None, None, reason))


def test_the_survey_and_each_method_are_cited(words, tmp_path):
    text = words(("x", "p", "feasible", 110, 100, OWN | {"method": "lbb", "title": "Tree"}))
    assert "Tree (Holmberg and Yuan 2000)" in text
    assert "Operations Research, vol. 48, pp. 461-481." in text
    assert (papers()[SURVEY].original in text, "Hewitt" in text) == (True, False)
    assert papers()[SURVEY].title in (tmp_path / "report.tex").read_text()
    assert (tmp_path / "report.bib").read_text(encoding="utf-8") == bibtex(papers().values())


def test_every_rebuilt_method_has_its_paper_in_the_manual_and_for_bibtex():
    rebuilt = {key for key, one in ALGORITHMS.items() if one.source.parent.name == "survey"}
    assert set(filter(cite, ALGORITHMS)) == rebuilt - {"rounding"}  # That baseline is ours.
    assert set(surveyed_methods()) - rebuilt == {"cpx"}
    assert {key for key in BOUNDS if cite(key, "bound")} == {"lagrangian", "ascent", "cuts"}
    manual = (ROOT / "docs/references.md").read_text(encoding="utf-8")
    assert [paper.key for paper in papers().values() if paper.in_full() not in manual] == []
    entries = bibtex(papers().values())
    assert r"author = {Rodr{\'i}guez-Mart{\'i}n, I. and Salazar-Gonz{\'a}lez, J. J.}," in entries
    assert re.sub("origtitle = .*", "", entries).isascii()


def test_the_record_stands_beside_the_published_bound(words):
    ours = recorded_bests()
    assert all(ours[name].cost > bound - 1 for name, bound in PUBLISHED.reference.items())
    assert ours["c100_400_30_F_T_10"].cost <= 136432  # A design that is kept beside the tables.
    # The survey left c61 open, and the recorded experiment `proofs` closes it.
    text = words(("a", "c61", "feasible", 99000, 96000))
    assert "c61 97117 97845 *97829.8 97829.8 96000.0 99000.0" in text


def test_costs_and_bounds_are_set_beside_the_published_ones(words, tmp_path):
    (tmp_path / "costs.csv").write_text(
        "name,cost,proved,bound\n"
        "same,100,yes,\ncheaper,200,no,150\ndearer,100,no,\nwrong,100,yes,\nhigh,100,no,\n"
    )
    costs = read_published([tmp_path / "costs.csv"])
    results = {
        "same": (100.4, 90),
        "cheaper": (190, 160),
        "dearer": (110, 90),
        "wrong": (99, 90),
        "high": (105, 102),
        "unlisted": (5, 4),
    }
    runs = [("a", name, "feasible", *result, OWN) for name, result in results.items()]
    runs += [("b", "dearer", "feasible", 120, None, OWN), ("b", "same", "error", 1, 500, OWN)]
    found = Analysis(runs_frame(*runs), costs)
    assert families.family_table(found.families).rows == [
        ["own", "A", "5 of 5", "1.88", "10.00", "1", "1", "2", "1"],
        ["own", "B†", "1 of 5", "20.00", "20.00", "0", "0", "1", "0"],
    ]
    assert found.families["own"].complete_means == {"A": pytest.approx(1.88)}
    assert [(one.name, one.finding) for one in found.passings] == [
        ("cheaper", "Cheaper"),
        ("cheaper", "Higher than the published bound"),
        ("wrong", "Conflict: below the published optimum"),
        ("high", "Conflict: above the published cost"),
    ]
    text = words(*runs, costs=costs)
    assert "1.88% for A and 20.00% for B (which solved 1)." in text
    assert "cheaper than the published one on 1 own problem" in text
    assert "On wrong and high, our result conflicts with a published figure" in text
