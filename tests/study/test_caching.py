"""What reruns after each kind of change, on the real Snakefile and a copy of the source."""

import inspect
import os
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT, diamond

import cnd
from cnd.fingerprint import imported_sources, source_of
from cnd.problem.formats.files import write_problem
from cnd.problem.names import Names
from cnd.runs.registry import ALGORITHMS

ALL = {"cps", "csl", "slope"}
NEW_METHOD = 'ALGORITHMS["new"] = Method("new", "New", ALGORITHMS["cpx"].source)'
# Other tests make real reports, which take longer than all the rest of this one.
BLANK_REPORT = """
def write_report(plan, templates):
    plan.folder.mkdir(exist_ok=True)
    for name in ("report.html", "report.tex", "report.bib", "report.pdf", "runs.csv"):
        (plan.folder / name).touch()
"""
FOUR_CORES = "import cnd.runs.provenance as machine\nmachine.usable_cores = lambda: 4\n"
CLUSTER = """
from snakemake.executors.dryrun import Executor
from snakemake_interface_executor_plugins.settings import CommonSettings
common_settings = CommonSettings(
    non_local_exec=True, implies_no_shared_fs=False, job_deploy_sources=False
)
"""


def engine_of_csl_alone():
    others = [ALGORITHMS["cps"].source, ALGORITHMS["slope"].source, source_of("cnd.runs.worker")]
    own = imported_sources(ALGORITHMS["csl"].source) - imported_sources(*others)
    return min(path for path in own if "engines" in path.parts)


def test_only_what_a_change_touches_is_run_again(study, tmp_path):
    study.define("{cps: , csl: , slope: }", seconds=0.3)
    study.run("runs")
    for name in ("src", "workflow", "config", "report", "instances/published"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Snakefile", "instances/catalogue.csv", "instances/records.csv"):
        shutil.copy2(ROOT / name, tmp_path / name)
    study.environment["PYTHONPATH"] = str(tmp_path / "src")

    def copy_of(source):
        return tmp_path / Path(source).relative_to(ROOT)

    with copy_of(source_of("cnd.reporting.report")).open("a") as file:
        file.write(BLANK_REPORT)
    study.run()
    assert "Nothing to be done" in study.run()

    def due_after_adding(line, source):
        text = copy_of(source).read_text()
        copy_of(source).write_text(f"{text}\n{line}\n")
        due = study.due()
        copy_of(source).write_text(text)
        return due

    scaling = ALGORITHMS["cps"].source
    reworded = scaling.read_text().replace('"""', '"""New words. ', 1)
    copy_of(scaling).write_text(f"# A comment.\n\n{reworded}")
    (study.folder / study.problem).touch()
    assert study.due() == (set(), False)
    assert due_after_adding("EDIT = 1", scaling) == ({"cps", "csl"}, True)
    assert due_after_adding("EDIT = 1", engine_of_csl_alone()) == ({"csl"}, True)
    assert due_after_adding("EDIT = 1", inspect.getsourcefile(cnd.SearchContext)) == (ALL, True)
    figure = min(
        path
        for path in imported_sources(source_of("cnd.reporting.report"))
        if "figures" in path.parts
    )
    assert due_after_adding("EDIT = 1", figure) == (set(), True)

    study.write("report/page.css", "body { color: navy }")
    assert study.due() == (set(), True)
    study.edit("config/mine.yaml", "slope: }", "slope: , new: }")
    assert due_after_adding(NEW_METHOD, source_of("cnd.runs.registry")) == ({"new"}, True)
    study.edit("config/mine.yaml", "slope: , new: }", "slope: }")

    # Compiling for another problem's runs does not bring the finished ones back.
    study.edit("config/mine.yaml", "instances: [", "instances: [other.dow, ")
    shutil.copy(study.folder / study.problem, study.folder / "other.dow")
    shutil.rmtree(study.folder / "results/compiled", ignore_errors=True)
    study.environment["NUMBA_CACHE_DIR"] = str(tmp_path / "no kernels")
    planned = study.run("--dry-run", "--printshellcmds", "--quiet", "host")
    assert planned.count("job compile") == 3
    assert planned.count("job run") == planned.count("--output results/runs/other.dow/") == 3

    study.edit("config/mine.yaml", "other.dow, ", "")
    write_problem(study.folder / study.problem, diamond(demand=[9]), Names.numbered(diamond()))
    assert study.due() == (ALL, True)


def test_without_the_archives_quick_falls_back_and_full_stops(study, archives):
    # A checkout would find the archives beside it.
    study.edit("config/config.yaml", "  - instances/archives\n  - ../shared/canad\n", "")
    study.write("config/quick.yaml", (ROOT / "config/quick.yaml").read_text())
    study.edit("config/quick.yaml", "fallback: [generated]", "fallback: [small-loose]")
    assert "GENERATED problems" in study.run(
        "--config", "algorithms=lns", "bounds=none", "time_scale=0.2"
    )
    assert "These are generated problems" in (study.folder / "results/quick/report.tex").read_text()
    refusal = study.run("--config", "experiment=full", status=2)
    assert "Put CPlus.tgz, C.tgz, R.tgz into" in refusal
    assert "Traceback" not in refusal
    study.environment["CND_INSTANCE_MIRROR"] = str(archives)
    planned = study.run("--dry-run", "--config", "algorithms=lns")
    assert ("6 problems" in planned, "GENERATED" in planned) == (True, False)


def test_the_workflow_passes_snakemakes_lint(study):
    study.define("{lns: }")
    assert "Congratulations" in study.run("--lint")


@pytest.mark.parametrize("executor", ["local", "cluster"])
def test_a_dry_run_with_jobs_plans_the_threads_of_the_real_run(study, executor):
    study.write("sitecustomize.py", FOUR_CORES)
    study.write("snakemake_executor_plugin_cluster/__init__.py", CLUSTER)
    study.environment["PYTHONPATH"] = os.pathsep.join([str(study.folder), *sys.path])
    study.define("{lns: {threads: 8}}")
    flags = "--dry-run", "--printshellcmds", "--quiet", "host", "--executor", executor
    planned = study.run(*flags, "--sdm", "conda", cores=("--jobs", "3"))
    threads = 3 if executor == "local" else 8
    assert (f"--threads={threads} " in planned, f"threads: {threads}" in planned) == (True, True)
    assert ("of core time" in planned) == (executor == "cluster")
    assert "--sdm conda is ignored" in planned
