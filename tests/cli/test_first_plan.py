"""What `cnd solve` shows while it compiles, with an empty cache."""

import os
import signal
import subprocess
import sys

import pytest
from support import ROOT

import cnd


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_a_plan_comes_before_its_kernels_and_ctrl_c_keeps_it(tmp_path):
    problem, cache = ROOT / "examples" / "backbone.xlsx", tmp_path / "cache"
    outputs = ["--page", tmp_path / "plan.html", "--output", tmp_path / "plan.json"]
    with subprocess.Popen(
        [sys.executable, "-m", "cnd", "solve", problem, *outputs],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        first = next(line for line in process.stderr if line.startswith("first plan"))
        next(line for line in process.stderr if line.startswith("The search goes on"))
        assert (tmp_path / "plan.html").exists()
        assert not list(cache.glob("*/state_lp.*.nbc")), "the plan waited for the routing LP"
        process.send_signal(signal.SIGINT)
        assert process.wait(100) == 0
    result = cnd.Result.read(tmp_path / "plan.json")
    assert result.ending == "interrupted" and cnd.verify(problem, result) == []
    assert result.objective <= float(first.split()[-1]) * (1 + 1e-9)
