"""What users made with release 0.2.0 (commit 4725192) goes on working.

That release made the files in tests/release/0.2.0. They are never to be made again.
"""

import json
import runpy
import shutil
import sys
import tarfile

import pytest
from general_oracle import optimum
from support import ROOT, holds_all_of
from support import cnd as command

import cnd

RELEASE = ROOT / "tests/release/0.2.0"
TIGHT_OPTIMUM = 2824  # By a textbook model in HiGHS.


def unpack(folder):
    with tarfile.open(RELEASE / "study.tar.gz") as tar:
        tar.extractall(folder, filter="data")


@pytest.fixture
def old(new_study):
    return new_study(unpack)


@pytest.mark.parametrize(
    ("name", "problem"),
    [("general.json", "general"), ("audited.json", "tight.dow"), ("unaudited.json", "tight.dow")],
)
def test_old_results_open_whole_and_verify(old, name, problem):
    result = cnd.Result.read(old.folder / name)
    assert holds_all_of(result.model_dump(mode="json"), json.loads((old.folder / name).read_text()))
    assert cnd.verify(old.folder / problem, result) == []


def test_the_old_optimum_of_the_general_model_is_still_the_optimum(old):
    result = cnd.Result.read(old.folder / "general.json")
    assert result.objective == pytest.approx(optimum(cnd.read(old.folder / "general")))


@pytest.mark.parametrize("name", ["audited", "unaudited"])
def test_an_old_proof_goes_on_from_its_open_nodes(old, name, tmp_path):
    before, is_audited = cnd.Result.read(old.folder / f"{name}.json"), name == "audited"
    assert (len(before.tree.open.bounds) > 20, before.objective > TIGHT_OPTIMUM) == (True, True)
    kept = shutil.copy(old.folder / f"{name}.json", tmp_path)
    # An audited tree stays so, though the command does not ask again.
    command("solve", old.folder / "tight.dow", "-a", "exact", "-t", 120, "--checkpoint", kept)
    after = cnd.Result.read(kept)
    assert (after.status, after.resumed, after.audited) == ("optimal", True, is_audited)
    assert after.objective == pytest.approx(TIGHT_OPTIMUM)
    assert after.trace[: len(before.trace)] == before.trace
    assert after.tree.nodes > before.tree.nodes


def test_an_old_study_runs_and_keeps_its_results(old):
    stored = {path: path.read_bytes() for path in old.folder.glob("results/runs/*/*.json")}
    assert len(stored) == 2
    assert "warning" not in old.run("runs")
    assert [one.status in ("optimal", "feasible") for one in old.results("lns")] == [True, True]
    assert old.due() == (set(), True)  # Only the report is left to make.
    assert all(path.read_bytes() == content for path, content in stored.items())


def test_an_old_script_prints_what_it_did(old, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script.py", str(old.folder)])
    runpy.run_path(str(RELEASE / "script.py"))
    assert capsys.readouterr().out == (RELEASE / "script.txt").read_text(encoding="utf-8")
