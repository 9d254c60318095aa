"""Slow disks, code pages and other things that this machine may not have."""

import builtins
import os
import sys

from support import EXAMPLE, cnd, diamond

import cnd as package
from cnd.runs import launching
from cnd.runs.registry import ALGORITHMS
from cnd.runs.request import Request

SLOW = "import time\ntime.sleep(1.2)\n"


def test_a_slow_import_within_a_run_is_off_the_clock(tmp_path):
    (tmp_path / "slow_to_load.py").write_text(SLOW)
    (tmp_path / "mine.py").write_text(
        "import cnd\n\ndef solve(instance, settings, context):\n    import slow_to_load\n"
        "    context.offer(cnd.Solution.from_flows(instance, [0], [4], [10]))\n"
    )
    result = package.solve(diamond(), tmp_path / "mine.py", time_limit=0.5)
    assert (result.ending, result.objective, result.message) == ("finished", 110, "")


def test_a_readers_import_is_off_the_clock_and_the_watch_leaves_no_trace(tmp_path, monkeypatch):
    (tmp_path / "slow_reader.py").write_text(SLOW)
    monkeypatch.syspath_prepend(tmp_path)
    read_problem, hooks = launching.read_problem, (builtins.__import__, list(sys.meta_path))

    def read_slowly(path):
        import slow_reader  # noqa: F401

        return read_problem(path)

    monkeypatch.setattr(launching, "read_problem", read_slowly)
    assert 0 < launching.open_run(EXAMPLE, Request(ALGORITHMS["lns"], 1)).elapsed < 1.2
    assert hooks == (builtins.__import__, sys.meta_path)


def test_a_name_outside_the_code_page_of_the_output_is_no_crash(tmp_path):
    done = cnd("init", tmp_path / "東京", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and r"\u6771\u4eac" in done.stdout
