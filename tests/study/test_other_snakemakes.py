"""The pipeline where Snakemake has lost its private parts, or the machine lacks something."""

import logging
import sys
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from cnd.cache import cache_folder
from cnd.errors import InputError
from cnd.runs.provenance import usable_cores
from cnd.study.allocation import take_charge
from snakemake_logger_plugin_cnd import LogHandler

# Before the rules are read, the pipeline's view of the workflow shrinks to what is documented.
PUBLIC_ONLY = """
import types, cnd.study.pipeline

real = cnd.study.pipeline.Pipeline
cnd.study.pipeline.Pipeline = lambda workflow, config: real(
    types.SimpleNamespace(basedir=workflow.basedir, cores=workflow.cores), config
)

include: WORKFLOW
"""


def test_the_public_parts_are_enough_and_no_cache_folder_is_needed(study, tmp_path):
    study.edit("Snakefile", "include: WORKFLOW", PUBLIC_ONLY)
    (tmp_path / "a file").touch()
    study.environment["XDG_CACHE_HOME"] = str(tmp_path / "a file" / "cache")
    study.environment["NUMBA_CACHE_DIR"] = str(cache_folder())  # Or this would compile for long.
    study.define("{greedy: }")
    study.run("runs", cores=("--cores", "1"))
    assert [result.status for result in study.results("greedy")] == ["feasible"]


def test_cores_that_cannot_be_capped_are_refused():
    with pytest.raises(InputError, match=f"give --cores {usable_cores()}$"):
        take_charge(SimpleNamespace(cores=usable_cores() + 1), is_planned=False)


def test_on_windows_the_pipeline_points_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="run them in WSL"):
        take_charge(SimpleNamespace(cores=1), is_planned=False)


def test_the_logger_does_without_snakemakes_own_handler(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "snakemake.logging", None)
    handler = LogHandler(common_settings=SimpleNamespace(), settings=None)
    (log := tmp_path / "job.log").write_text("the cause")
    failure = {"event": LogEvent.JOB_ERROR, "rule_name": "solve", "log": [str(log)]}
    for fields in ({"msg": "Building DAG"}, failure):
        handler.emit(logging.makeLogRecord(fields))
    assert capsys.readouterr().err == (
        f"Building DAG\nsolve did not finish: see {log}\n  the cause\n"
    )
