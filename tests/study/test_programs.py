"""A program as a setting of an experiment."""

import json
import sys

from support import DIAMOND_OPTIMUM


def test_a_changed_program_reruns_its_own_setting_alone(study):
    study.write("my code/mine.py", "print('a note\\nbound 57\\ndesign 0 1 2 3')")
    study.write("other.py", "print('design 4')")
    settings = {
        name: {"method": "command", "parameters": {"run": [sys.executable, script, "{instance}"]}}
        for name, script in (("mine", "my code/mine.py"), ("other", "other.py"))
    }
    study.define(json.dumps(settings), seconds=60)
    study.run("runs")
    mine, other = sorted(study.results("command"), key=lambda result: result.objective)
    assert (mine.objective, other.objective) == (DIAMOND_OPTIMUM, 110)
    assert (mine.lower_bound, mine.claimed_bound) == (None, 57)
    assert any("a note" in log.read_text() for log in study.folder.glob("results/logs/runs/*/*"))
    study.edit("my code/mine.py", "57", "56")
    assert "2 runs, 1 of them still to do" in study.run("--dry-run")
