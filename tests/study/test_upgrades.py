"""What users made with the first release (commit 58813a4) goes on working, and so will a new study.

That release made the files in tests/release. They are never to be made again.
"""

import json
import runpy
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from support import ROOT, holds_all_of

import cnd
from cnd.cli.main import commands
from cnd.reporting.measures.data import read_runs
from cnd.runs.child import Child
from cnd.runs.registry import find_algorithm
from cnd.runs.supervisor import Request
from cnd.study.execution import run_job
from cnd.study.home import data_home
from cnd.study.templates import template_files, with_templates

RELEASE = ROOT / "tests/release"


def unpack(folder):
    with tarfile.open(RELEASE / "study.tar.gz") as tar:
        tar.extractall(folder, filter="data")
    shutil.copy(RELEASE / "drop_search.py", folder)


@pytest.fixture
def old(new_study):
    return new_study(unpack)


def own_templates(study):
    files = template_files(study.folder).items()
    return {str(name) for name, path in files if path.is_relative_to(study.folder)}


def test_an_old_study_runs_with_its_rules_its_plug_in_and_its_edited_template(old):
    stored = {path: path.read_bytes() for path in old.folder.glob("results/runs/*/*.json")}
    assert own_templates(old) == set()
    old.edit("report/body.j2", "Summary", "Our own words")
    assert own_templates(old) == {"body.j2"}
    assert "warning" not in old.run()
    assert "Our own words" in (old.folder / "results/mine/report.html").read_text()
    runs = read_runs(old.folder / "results/mine/runs.csv")
    statuses = dict(runs.select("setting", "status").rows())
    assert (statuses["drop"], statuses["lns"] in ("optimal", "feasible")) == ("feasible", True)
    assert all(path.read_bytes() == content for path, content in stored.items())


def test_old_results_open_whole_and_verify(old):
    paths = list(old.folder.glob("results/*/net.dow/*.json"))
    assert len(paths) == 4
    for path in paths:
        result = cnd.Result.read(path)
        assert holds_all_of(result.model_dump(mode="json"), json.loads(path.read_text()))
        assert result.objective is None or cnd.verify(old.folder / "net.dow", path) == []
    assert set(read_runs(old.folder / "results/mine/runs.csv")["setting"]) == {
        "lns",
        "weak",
        "drop",
    }


def test_an_old_checkpoint_is_continued(old, monkeypatch):
    monkeypatch.chdir(old.folder)
    (checkpoint,) = Path("results/checkpoints").glob("*/*.json")
    before, output = cnd.Result.read(checkpoint), Path("results/runs/net.dow", checkpoint.name)
    request = Request(find_algorithm("drop_search.py"), before.wall_seconds + 0.2)
    with Child() as worker:
        assert run_job(Path("net.dow"), request, output, worker)
    after = cnd.Result.read(output)
    assert (after.resumed, after.status) == (True, "feasible")
    assert after.trace[: len(before.trace)] == before.trace


def test_an_old_script_prints_what_it_did(old, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script.py", str(old.folder)])
    runpy.run_path(str(RELEASE / "script.py"))
    assert capsys.readouterr().out == (RELEASE / "script.txt").read_text()


def render_css(pages):
    def write(folder):
        environment = Environment(loader=FileSystemLoader(folder), undefined=StrictUndefined)
        pages.append(environment.get_template("page.css").render())

    return write


def test_an_old_studys_broken_template_is_named_and_the_report_is_still_made(old, capsys):
    old.write("report/page.css", "\n{{ renamed_since }}")
    with_templates(old.folder, render_css(pages := []))
    assert pages == [(ROOT / "report/page.css").read_text().removesuffix("\n")]
    assert f"{old.folder}/report/page.css, line 2: 'renamed_since'" in capsys.readouterr().err


def test_a_new_study_holds_only_settings_examples_and_its_own_edits(study, monkeypatch):
    held = {path.name for path in study.folder.iterdir()} - {study.problem}
    assert held == {"Snakefile", "config", "profiles", "instances", "examples"}
    monkeypatch.chdir(study.folder)
    assert (data_home(), cnd.read("examples/parcels").node_count) == (study.folder, 10)

    def copy_templates():
        assert CliRunner().invoke(commands, ["init", "--templates", "."]).exit_code == 0

    copy_templates()
    assert ((study.folder / "report/body.j2").exists(), own_templates(study)) == (True, set())
    study.write("report/page.css", "{{ misspelt }}")
    copy_templates()
    with pytest.raises(cnd.InputError, match=r"a study/report/page\.css, line 1: 'misspelt'"):
        with_templates(study.folder, render_css([]))
