"""The planner's tutorial, run from its notebook with less time for each search."""

import json

import nbformat
import pytest
from support import ROOT
from tutorial_notebook import NOTEBOOK, TUTORIAL, notebook_of

import cnd

SECONDS = 2
BACKBONE_CHECKSUM = "2fce3f67119e4313a77e38550acde176b72563e910f1ec485fff69ce5cdf85d7"


def test_the_notebook_is_the_tutorial():
    notebook = json.loads(NOTEBOOK.read_text("utf-8"))
    assert notebook == notebook_of(TUTORIAL.read_text("utf-8")), "run tutorial_notebook.py"
    nbformat.validate(notebook)


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    solve, seen = cnd.solve, {}

    def briefly(problem, **given):
        return solve(problem, **given | {"time_limit": SECONDS})

    monkeypatch.setattr(cnd, "solve", briefly, raising=False)
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), seen)
    # Results that earlier releases stored for this example must stay valid.
    assert seen["backbone"].checksum() == BACKBONE_CHECKSUM
    assert max(seen["test"].unserved.values()) > 0
    assert seen["attempt"].status == "infeasible"
    assert set(cnd.stress(seen["network"], seen["resilient"]).unserved.values()) == {0}
    assert seen["busier"].demand.sum() == pytest.approx(860 + 170)
    assert cnd.verify(seen["busier"], seen["later"]) == []
    chilled = seen["chain"].table("transit_times").filter(max_time=6)
    assert (chilled.height, chilled["longest_time"].max() <= 6) == (72, True)
    assert len(list(tmp_path.glob("*.html"))) == 5
