"""The researcher's tutorial, run from its own text."""

import csv
import os
import re
import shlex
import subprocess
import sys

from support import ROOT

# The test needs every step, but not the whole of its time.
SHORTER = ["seeds=0", "instances=tight", "time_scale=0.1"]


def test_the_tutorial_leads_to_its_table(tmp_path):
    page, folder = (ROOT / "docs/researcher.md").read_text(), tmp_path
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language in ("python", "yaml"):
            (folder / block.split()[1]).write_text(block)
        for program, *words in map(shlex.split, block.splitlines() if language == "sh" else []):
            if program == "cd":
                folder /= words[0]
                continue
            command = [sys.executable, "-m", program, *words, *SHORTER * (program == "snakemake")]
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=500)
            assert done.returncode == 0, os.fsdecode(done.stdout + done.stderr)
    table = (folder / re.search(r"\\input\{(.*)\}", page)[1]).with_suffix(".tex").read_text()
    assert all(setting in table for setting in ("SORTED", "SHUFFLED", "CYT"))
    with (folder / "results/closing/runs.csv").open() as file:
        runs = {row["setting"]: row for row in csv.DictReader(file)}
    for setting in ("sorted", "shuffled"):
        assert runs[setting]["trace"], "the method found no design of its own"
        assert float(runs[setting]["objective"]) >= float(runs["strong"]["lower_bound"])
