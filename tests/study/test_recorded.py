"""Recording runs, and the report of the shipped record, in a real browser."""

import re
import shutil

import pytest
from browser import seen_in_browser
from support import ROOT

from cnd.reporting.measures.data import read_runs

USE_THE_PAGE = """<pre id="seen"></pre><script>
const figure = document.getElementById("survey-07"), seen = {};
const column = (n) => [...figure.querySelectorAll("tbody tr")]
  .filter((row) => row.offsetHeight).map((row) => row.cells[n].textContent);
figure.querySelectorAll("th button")[2].click();
seen.rising = column(2);
figure.querySelectorAll("th button")[2].click();
seen.falling = column(2);
figure.querySelector("input").value = "30/700 f/l";
figure.querySelector("input").dispatchEvent(new Event("input"));
seen.filtered = column(0);
figure.querySelector("tbody tr:not([hidden]) a").click();
seen.problem = document.querySelector("#view select").value;
seen.facts = document.querySelector("#view figcaption").textContent;
seen.curves = document.querySelectorAll("#view path title").length;
seen.contents = [...document.querySelectorAll("nav a")].map((link) => link.textContent);
addEventListener("load", () => {
  seen.images = [...document.images].map((image) => image.naturalWidth > 0);
  seen.overflow = document.documentElement.scrollWidth > innerWidth;
  document.getElementById("seen").textContent = JSON.stringify(seen);
});
</script></body>"""


def test_the_recorded_reports_need_no_archive_and_work_in_a_browser(study, tmp_path):
    study.edit("config/config.yaml", "  - instances/archives\n  - ../shared/canad\n", "")
    output = study.run("recorded")
    assert "GENERATED" not in output
    assert not (study.folder / "results/runs").exists()
    folder = study.folder / "results/recorded"
    page = (folder / "report.html").read_text()
    assert "These are recorded results" in page
    assert "<math" not in page  # Which needs a maths font.
    others = {table.name.split(".")[0] for table in ROOT.glob("instances/recorded/*.gz")} - {"full"}
    assert {report.parent.name for report in folder.glob("*/report.pdf")} == others
    summary = " ".join((folder / "proofs/report.html").read_text().split())
    assert "We ran 1 method on 37 C problems and 153 R problems" in summary
    assert re.search(r"They close \d+ that the survey left open: 20/230/200/F/T,", summary)
    sndlib = " ".join((folder / "sndlib/report.html").read_text().split())
    assert "On 9 MIPLIB problems, the mean gap to the best published costs is" in sndlib
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    assert len(list(folder.glob("tables/*.tex"))) == page.count("<b>Table ")
    assert len(list(folder.glob("figures/*.pdf"))) == page.count("<b>Figure ")

    seen = seen_in_browser(page, USE_THE_PAGE, tmp_path)
    assert seen["rising"] == sorted(seen["rising"], key=float) == seen["falling"][::-1]
    assert (len(seen["rising"]), seen["rising"][-1]) == (37, "37.01")
    assert seen["filtered"] == ["30/700/400/F/L", "30/700/100/F/L"]
    assert seen["problem"] == "30/700/400/F/L (c62)"
    assert "The published O/L is 131233" in seen["facts"]
    assert seen["curves"] > 0
    assert {"Findings", "Each problem"} <= set(seen["contents"])
    assert set(seen["images"]) == {True}
    assert not seen["overflow"]


def test_recording_runs_only_what_the_table_lacks(study):
    study.define("{lns: {seeds: [0, 1]}, slope: {seeds: [0, 1]}}", seconds=0.2)
    table = study.folder / "instances/recorded/mine.csv.gz"
    study.run("record", "--config", "algorithms=slope", "seeds=0")
    first = read_runs(table)
    shutil.rmtree(study.folder / "results/runs")
    assert "3 of them still to do" in study.run("record", "--config", "job_seconds=60")
    assert len(list(study.folder.glob("results/logs/runs/*/lns-*"))) == 1
    assert len(study.results("lns")) == 2
    assert [result.provenance.seed for result in study.results("slope")] == [1]
    assert read_runs(table)["setting"].to_list() == ["lns", "lns", "slope", "slope"]
    assert read_runs(table).row(2) == first.row(0)


@pytest.mark.parametrize(
    ("cores", "config", "left_out", "recorded"),
    [
        ("1", "seeds=0", 1, ["slope"]),
        ("2", "time_scale=0.5", 2, []),
        ("2", "seeds=0,7", 2, ["greedy", "slope"]),
    ],
)
def test_recording_makes_no_run_that_it_would_not_keep(study, cores, config, left_out, recorded):
    threads = 2 if cores == "1" else 1
    study.define(f"{{greedy: {{threads: {threads}}}, slope: }}", seconds=0.2)
    output = study.run("record", "--config", config, cores=("--cores", cores))
    assert f"`record` leaves out {left_out} of the runs" in output
    assert len(list(study.folder.glob("results/runs/*/*.json"))) == len(recorded)
    table = read_runs(study.folder / "instances/recorded/mine.csv.gz")
    assert table["setting"].to_list() == recorded
