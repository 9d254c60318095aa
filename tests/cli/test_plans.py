"""`cnd show` and `cnd verify` in this process, and `--start` from end to end."""

import json

import polars as pl
import pytest
from click.testing import CliRunner
from plans.general_plans import plan_of, result_of, valley, valley_result
from support import EXAMPLE, diamond

import cnd
from cnd.cli.main import commands
from cnd.problem.formats.files import write_problem
from cnd.problem.problem import names_of
from cnd.reporting.figures.drawing import draw_plan

EXAMPLE_RESULT = EXAMPLE.with_suffix(".json")
NETWORK = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 0 0 )
  b ( 1 1 )
)
LINKS (
  ab ( a b ) 0 0 1 0 ( 4 10 )
)
DEMANDS (
  d ( b a ) 1 6 UNLIMITED
)
"""


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)))


def test_show_sums_up_and_writes_every_form(tmp_path):
    forms = {"--page": "a.html", "--workbook": "a.xlsx", "--csv": "a", "--picture": "a.svg"}
    given = [part for option, name in forms.items() for part in (option, tmp_path / name)]
    done = run("show", EXAMPLE, EXAMPLE_RESULT, "--start", EXAMPLE_RESULT, *given)
    lines = {line[:13].strip(): line[13:] for line in done.stdout.splitlines()}
    assert float(lines["building"]) + float(lines["routing"]) == pytest.approx(
        json.loads(EXAMPLE_RESULT.read_text())["objective"]
    )
    assert (done.exit_code, lines["changes"]) == (0, "none")
    assert {path.name for path in tmp_path.iterdir()} == set(forms.values())


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("--page", "plan.json", "must end in .html"),
        ("--workbook", "plan.ods", "must end in .xlsx"),
        ("--start", "absent.json", "absent.json"),
        ("--start", "other.json", "other.json: the start is for another network"),
    ],
)
def test_a_bad_option_is_refused_before_solving(tmp_path, option, name, message):
    valley_result().write(tmp_path / "other.json")
    done = run("solve", EXAMPLE, option, tmp_path / name)
    assert isinstance(done.exception, cnd.InputError)
    assert (message in str(done.exception), done.stdout) == (True, "")


def test_a_result_is_told_the_routing_that_it_fits(tmp_path):
    problem, result = tmp_path / "a.dow", tmp_path / "a.json"
    write_problem(problem, diamond(), names_of(diamond()))
    result_of(cnd.read(problem, routing="single"), 110, [(4, 0, 1)], [(0, 4, 10)]).write(result)
    assert run("verify", problem, result, "--routing", "single").exit_code == 0
    for command in ("verify", "show"):
        done = run(command, problem, result)
        assert (done.exit_code, "with --routing single" in done.stderr) == (1, True)
    assert "--start" in run("verify", EXAMPLE, result).stderr


def test_a_result_is_told_the_model_that_it_fits(tmp_path):
    problem, result, model = tmp_path / "a.txt", tmp_path / "a.json", "U-U-M-N-I-A-N-N"
    problem.write_text(NETWORK)
    result_of(cnd.read(problem, model=model), 26, [(0, 0, 2)], [(0, 0, -6)]).write(result)
    assert f"was solved with --model {model}" in str(run("verify", problem, result).exception)
    assert model in run("show", problem, result, "--model", "D-B-E-N-C-A-N-N").stderr


def test_solving_from_a_start_says_what_changed(tmp_path):
    def solve(problem, *more):
        write_problem(tmp_path / "network", problem, names_of(problem))
        return run("solve", tmp_path / "network", "-o", tmp_path / "a.json", *more).stdout

    solve(diamond(demand=[5]))
    assert "changes      2 added" in solve(diamond(), "--start", tmp_path / "a.json")


def test_a_picture_tells_the_kinds_of_link_apart():
    figure = draw_plan(plan_of(valley(), valley_result()))
    arrows = figure.axes[0].patches
    assert [arrow.get_linestyle() for arrow in arrows] == ["-", "-", "--", "--"]
    assert [arrow.get_arrowstyle().arrow for arrow in arrows] == ["<|-|>", "-", "-|>", "-"]
    assert figure.axes[0].get_title().startswith("2 of 5 links built")


def test_stress_takes_a_result_of_the_first_release(tmp_path):
    done = run(
        "stress", EXAMPLE, EXAMPLE_RESULT, "--csv", tmp_path, "--workbook", tmp_path / "a.xlsx"
    )
    problem, result = cnd.read(EXAMPLE), cnd.Result.read(EXAMPLE_RESULT)
    assert (done.exit_code, done.stdout) == (0, f"{cnd.stress(problem, result)}\n")
    failures = pl.read_csv(tmp_path / "failures.csv")
    assert failures.height == len(result.open_arcs)
    assert 0 < failures["unserved"].sum() < failures["carried"].sum()
    lost = pl.read_excel(tmp_path / "a.xlsx", sheet_name="Lost in a failure")
    assert lost["unserved"].sum() == pytest.approx(failures["unserved"].sum())
