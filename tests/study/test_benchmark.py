"""A folder of problems and a table of their published costs, as an experiment."""

import io
import shutil
import tarfile
from collections import Counter
from pathlib import Path

import pytest
from support import EXAMPLE, ROOT, diamond, shared_folder

from cnd.errors import InputError
from cnd.problem.formats.files import write_problem
from cnd.problem.names import Names
from cnd.reporting.measures.data import read_runs
from cnd.study.config import read_config
from cnd.study.plan import make_plan
from cnd.study.problems import select_problems
from cnd.study.published_costs import find_published, read_published


def write(path, **changes):
    write_problem(Path(path), diamond(**changes), Names.numbered(diamond()))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("loose.dow", "small/p10.dow.gz", "small/p2.std", "small/tables", "C/c33.dow"):
        write(f"bench/{name}")
    shutil.copytree(EXAMPLE, "elsewhere/parcels")
    shutil.make_archive("bench/packed", "xztar", "elsewhere")
    for name in ("README.md", "small/costs.csv", "small/more.csv", "small/~$open.xlsx"):
        Path("bench", name).write_text("name,cost\n")
    return lambda *patterns: select_problems(patterns, {}, benchmark_places=["absent", "bench"])


def test_a_problems_family_is_the_folder_or_archive_that_holds_it(bench):
    assert [(one.set, one.name, one.is_general) for one in bench()] == [
        ("C (benchmark)", "C/c33", False),
        ("bench", "bench/loose", False),
        ("packed", "packed/parcels", True),
        ("small", "small/p2", False),
        ("small", "small/p10", False),
        ("small", "small/tables", True),
    ]
    assert [one.name for one in bench("small/p*", "packed", "r01.1")] == [
        "r01.1",
        "packed/parcels",
        "small/p2",
        "small/p10",
    ]


def test_namesakes_in_two_families_have_different_labels(bench):
    write("bench/p2.dow")
    assert [one.label for one in bench("*p2", "p10")] == ["bench/p2", "small/p2", "p10"]


def test_a_problems_key_follows_its_own_files(bench):
    before = {one.name: one.content for one in bench()}
    write("bench/small/tables", demand=[9])
    assert [one.name for one in bench() if one.content != before[one.name]] == ["small/tables"]


def test_a_faulty_benchmark_is_refused_with_its_cause(bench):
    with pytest.raises(InputError, match=r"'smal' matches no .* families .*packed, small$"):
        bench("smal")
    with pytest.raises(InputError, match="none of that family, whose names are like"):
        bench("small", "loading:ndp_50*")
    with pytest.raises(InputError, match=r"not in absent\. Give --config benchmark=PATH"):
        select_problems([], {}, benchmark_places=["absent"])
    write("bench/loose.std")
    with pytest.raises(InputError, match="bench/loose twice"):
        bench()
    Path("bench/packed.tar.xz").write_bytes(Path("bench/packed.tar.xz").read_bytes()[:200])
    with pytest.raises(InputError, match=r"packed\.tar\.xz: cannot unpack it"):
        bench()


def test_an_archive_writes_nothing_outside_its_folder(bench, tmp_path):
    with tarfile.open("bench/odd.tar", "w") as tar:
        for name in ("../../../stray.dow", f"{tmp_path}/rooted.dow"):
            tar.addfile(tarfile.TarInfo(name), io.BytesIO())
    bench()
    assert list(tmp_path.glob("*.dow")) == list(tmp_path.rglob("stray.dow")) == []


def published(folder, text):
    (folder / "costs.csv").write_text(text)
    return read_published([folder / "costs.csv"])


def test_published_figures_are_as_exact_as_they_are_written(tmp_path):
    costs = published(
        tmp_path,
        "Family;Instance;Best published;Proved;Lower bound\n"
        "a;p;350;yes;\n\n;q;471.55;;400\na;r;1.4933e6\n",
    )
    p, q, r = (find_published(costs, f"a/{name}", name) for name in "pqr")
    assert (p.is_proved, p.bound, q.bound.value, r.source) == (True, p.cost, 400, "costs.csv")
    assert list(map(p.cost.compare, (349, 349.6, 350.4, 351))) == [-1, 0, 0, 1]
    assert list(map(q.cost.compare, (471.54, 471.547))) == [-1, 0]
    assert list(map(r.cost.compare, (1493240, 1493260))) == [-1, 0]
    assert find_published(costs, "b/p", "p") is None


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "line 1: it needs the columns name, and cost or bound"),
        ("name,cost,upper_bound\n", "line 1: two of its columns stand for cost"),
        ("name,cost\np,1\nq,n/a\n", "line 3: the cost 'n/a' is not a number"),
        ("name,cost\np,1,234\n", "line 2: this row has more cells"),
        ("name,cost\np,1\np,2\n", "line 3: p is listed twice"),
        ("name,cost\n,1\n", "line 2: the name is empty"),
        ("name,cost,bound\np,10,12\n", "line 2: the bound 12 is above the cost 10"),
        ("name,cost,proved\np,10,maybe\n", "line 2: proved must be yes or no"),
        ("name,cost,proved\np,,yes\n", "line 2: it is marked as proved, but has no cost"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(tmp_path, text, fault):
    with pytest.raises(InputError, match=rf"costs\.csv, {fault}"):
        published(tmp_path, text)


def plan_of(**keys):
    return make_plan(ROOT, read_config(ROOT, keys), 2, fallback=False)


def test_any_experiment_can_be_given_a_benchmark(bench):
    plan = plan_of(benchmark="bench/small", algorithms="lns", bounds="none")
    assert [(job.problem.label, job.time_limit) for job in plan.jobs] == [
        ("p2", 2),
        ("p10", 2),
        ("tables", 2),
    ]
    with pytest.raises(InputError, match=r"absent\.csv: there is no such table"):
        plan_of(published="absent.csv")


def test_the_shipped_experiments_have_their_problems_and_costs(tmp_path, monkeypatch):
    outside, sndlib = shared_folder("outside"), shared_folder("sndlib")
    monkeypatch.chdir(tmp_path)
    plan = plan_of(experiment="families", benchmark=str(outside))
    ours, theirs = read_published(plan.published), read_published([outside / "reference.csv"])
    assert len(plan.problems) == 151
    for problem in plan.problems:
        one, other = ours[problem.name], theirs[problem.name]
        assert (one.cost.value, one.is_proved) == (other.cost.value, other.is_proved)
        assert (one.bound and one.bound.value) == (other.bound and other.bound.value)
        assert "GitHub repository" in one.source
    places = {"benchmark": str(outside), "sndlib": str(sndlib)}
    sets = Counter(one.set for one in plan_of(experiment="resilience", **places).problems)
    assert sets == {"survivable": 42, "hop-limited": 12, "scenarios": 8}
    starred = select_problems(["sndlib:pdh/*"], {}, [str(sndlib)])
    assert {one.name[-5:] for one in starred} == {"A-N-N"}


def test_a_benchmark_runs_to_a_report_though_one_problem_cannot_be_read(study):
    # The optimum of each is 58.
    for name in ("reached", "passed", "unlisted"):
        write(study.folder / f"my bench/50% off/{name}.dow")
    study.write("my bench/50% off/broken.dow", "4 5 1\n1 2 oops\n")
    study.write("costs.csv", "name,cost,source\nreached,58,Ann & Bo\npassed,80,Ann & Bo\n")
    study.write(
        "config/mine.yaml",
        "title: Mine\nbenchmark: my bench\npublished: costs.csv\n"
        "time_limit: {50% off: 5}\nalgorithms: {cpx: }\n",
    )
    assert "1 of the runs failed" in study.run("--config", "experiment=mine", status=1)
    runs = read_runs(study.folder / "results/mine/runs.csv")
    assert "broken.dow, line 2" in runs.filter(label="broken", status="error")["message"].item()
    page = " ".join((study.folder / "results/mine/report.html").read_text().split())
    assert (
        "On 2 50% off problems, the mean gap to the best published costs is -13.75% for CPX."
        in page
    )
    assert "cheaper than the published one on 1 50% off problem (table" in page
    assert ("Ann &amp; Bo" in page, "The survey&#x27;s tables" in page) == (True, False)
    study.run("record", "--config", "experiment=mine", "instances=reached,passed,unlisted")
    kept = (study.folder / "instances/recorded/mine-cheaper.csv").read_text()
    assert kept.splitlines()[1:] == ["50% off/passed,58,0 1 2 3"]
