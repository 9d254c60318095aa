"""Any program is a method: what it is given, what its lines come to, and how it is ended."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from support import DIAMOND_OPTIMUM, EXAMPLE, ROOT, diamond, solve_lp

import cnd
from cnd.problem.formats.files import write_problem
from cnd.problem.names import Names
from cnd.runs.command.keeper import Brief, Report
from cnd.runs.command.program import Program
from cnd.runs.findings import Findings
from cnd.runs.processes import start_module

TWO_COMMODITIES = {"origin": [0, 0], "destination": [3, 3], "demand": [6, 4]}
PRELUDE = "import json, os, subprocess, sys, time\n"
# It leaves a child and a detached grandchild, which note their numbers and would sleep on.
LINGERING = """
sleeper = [sys.executable, "-c", "import time; time.sleep(120)"]
child = subprocess.Popen(sleeper)
detach = f"Popen({sleeper}, stdout=DEVNULL, start_new_session=True)"
leave = f"from subprocess import *; print({detach}.pid)"
orphan = int(subprocess.check_output([sys.executable, "-c", leave]))
with open(__file__ + ".tmp", "w") as file:
    json.dump([os.getpid(), child.pid, orphan, sys.argv[1]], file)
os.replace(__file__ + ".tmp", __file__ + ".json")
"""


@pytest.fixture
def program(tmp_path):
    """The `run` of a script in a folder with a space in its name."""

    def write(code):
        script = tmp_path / "my code" / "mine.py"
        script.parent.mkdir(exist_ok=True)
        script.write_text(PRELUDE + code)
        return f'"{sys.executable}" "{script}" {{instance}} {{seconds}} --seed={{seed}} {{threads}}'

    return write


def solve(run, problem=None, time_limit=60, **options):
    problem = diamond() if problem is None else problem
    return cnd.solve(problem, "command", time_limit=time_limit, parameters={"run": run}, **options)


def noted(tmp_path):
    path, give_up = tmp_path / "my code" / "mine.py.json", time.monotonic() + 200
    while not path.exists() and time.monotonic() < give_up:
        time.sleep(0.02)
    return json.loads(path.read_text())


def are_gone(numbers):
    def is_gone(number):
        try:
            return psutil.Process(number).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    give_up = time.monotonic() + 20
    while not all(map(is_gone, numbers)) and time.monotonic() < give_up:
        time.sleep(0.02)
    return all(map(is_gone, numbers))


def test_designs_are_routed_and_faults_are_reported_without_harm(program, tmp_path, capfd):
    # Arc 0 is a loop, which methods of ours never see, and arc 5 is far too dear for any optimum.
    problem = diamond(
        tail=[0, 0, 1, 0, 2, 0],
        head=[0, 1, 3, 2, 3, 3],
        unit_cost=[1, 1, 1, 2, 2, 1],
        capacity=[9, 6, 6, 8, 8, 10],
        fixed_cost=[1, 5, 5, 10, 10, 1000],
    )
    run = program(f"""
import shutil
shutil.copy(sys.argv[1], {str(tmp_path / "given.dow")!r})
print("starting with", *sys.argv[2:], os.environ["OMP_NUM_THREADS"])
print("design 1 2")
print("design 5")
print("design 1 6")
print("bound 58")
print("bound nan")
print("designing goes on")
time.sleep(0.05)
print("design 4 3 2 1 0", end="")
""")
    result = solve(run, problem, seed=7, threads=2)
    assert cnd.read(tmp_path / "given.dow").checksum() == problem.checksum()
    assert (result.objective, result.open_arcs) == (DIAMOND_OPTIMUM, [1, 2, 3, 4])
    assert [cost for _, cost in result.trace] == [1010, DIAMOND_OPTIMUM]
    assert cnd.verify(problem, result) == []
    # The bound is right, but only the program says so.
    assert (result.status, result.lower_bound, result.claimed_bound) == ("feasible", None, 58)
    assert result.message == (
        "2 of the program's lines make no sense, first line 4: '6' is not an arc from 0 to 5;"
        " the program's line 2 is a design that cannot carry the demand"
    )
    log = capfd.readouterr().err
    assert "starting with 60 --seed=7 2 2" in log and "designing goes on" in log


def test_a_crash_is_an_error_that_keeps_the_best_design(program):
    problem = diamond(unit_cost=[[1, 1, 2, 2, 1], [1, 1, 1, 1, 1]], **TWO_COMMODITIES)
    run = program("assert sys.argv[1].endswith('.std')\nprint('design 4\\nbound 500')\nsys.exit(3)")
    result = solve(run, problem)
    assert (result.status, result.ending, result.objective) == ("error", "crashed", 110)
    assert "exit status 3" in result.message and "bound 500 is wrong" in result.message


def test_a_gap_is_measured_from_our_bound_and_ends_all_of_the_program(program, tmp_path):
    run = program(LINGERING + "print('bound 58\\ndesign 0 1 2 3')\ntime.sleep(120)")
    result = solve(run, gap=50, time_limit=100)
    assert result.message == "stopped at the gap" and result.objective == DIAMOND_OPTIMUM
    assert DIAMOND_OPTIMUM / 1.5 <= result.lower_bound < DIAMOND_OPTIMUM
    *numbers, given = noted(tmp_path)
    assert are_gone(numbers) and not os.path.exists(given)  # noqa: PTH110


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
@pytest.mark.parametrize("number", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_nothing_outlives_cnd(program, tmp_path, number):
    write_problem(tmp_path / "diamond.dow", diamond(), Names.numbered(diamond()))
    run = program("print('design 4')" + LINGERING + "time.sleep(120)")
    command = [sys.executable, "-m", "cnd", "solve", tmp_path / "diamond.dow", "-a", "command"]
    with subprocess.Popen([*command, "--param", f"run={run}"], stdout=subprocess.PIPE) as process:
        *numbers, _ = noted(tmp_path)
        process.send_signal(number)
        output = process.communicate(timeout=100)[0].decode()
    assert are_gone(numbers)
    if number == signal.SIGINT:
        assert process.returncode == 0 and "110" in output


def keep(tmp_path, code, seconds=60.0, memory_bytes=2**40):
    """The keeper alone, which spares the start of a router."""
    brief = Brief([sys.executable, "-c", PRELUDE + code], seconds, memory_bytes, tmp_path / "spool")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with start_module("cnd.runs.command.keeper", **pipes) as keeper:
        keeper.stdin.write(pickle.dumps(brief))
        keeper.stdin.flush()
        assert pickle.load(keeper.stdout) == Report("started")
        report = pickle.load(keeper.stdout)
        keeper.wait()  # If its input closed first, it would clear the folder of a dead supervisor.
    return report, [line.split(maxsplit=2)[2] for line in brief.spool.read_text().splitlines()]


def test_at_the_limit_a_line_that_is_cut_short_is_no_design(tmp_path):
    code = "import signal\nsignal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
    code += "print('design 1 2\\ndesign 1', end='', flush=True)\ntime.sleep(120)"
    report, lines = keep(tmp_path, code, seconds=1.0)
    assert (report.cause, lines) == ("limit", ["design 1 2"]) and report.seconds > 1


def test_memory_and_endless_lines_end_a_program(tmp_path):
    report, _ = keep(tmp_path, "big = b'x' * 10**8\ntime.sleep(120)", memory_bytes=9e7)
    assert report.cause == "memory" and report.peak_bytes > 9e7
    assert keep(tmp_path, "while True: print('design', '1 ' * 999, end='')")[0].cause == "flood"


def test_the_trace_is_in_order_of_arrival_whatever_the_order_of_routing():
    arrivals = [(0.1, 90.0), (0.2, 95.0), (0.3, 80.0), (0.4, 80.0), (0.5, 70.0), (0.6, 75.0)]
    for seed in range(20):
        findings = Findings(cnd.Result(status="no_solution"))
        for place in np.random.default_rng(seed).permutation(len(arrivals)):
            findings.note_timed(*arrivals[place], None)
        assert findings.trace == [(0.1, 90.0), (0.3, 80.0), (0.5, 70.0)]


def test_no_shell_reads_the_arguments():
    run = f"\"{sys.executable}\" 'a b' --file={{instance}} > $HOME; *.py #{{seed}}"
    arguments = Program.pinned({"run": run}).arguments(instance="my {seed} net.dow", seed=3)
    assert arguments[1:] == ["a b", "--file=my {seed} net.dow", ">", "$HOME;", "*.py", "#3"]


def test_the_digest_covers_the_executable_its_script_and_the_listed_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "src" / "__pycache__").mkdir(parents=True)
    covered = ["mine.exe", "mine.jl", "src/part.jl", "a.toml"]
    others = ["out.txt", "src/__pycache__/part.pyc"]
    for name in (*covered, *others):
        (tmp_path / name).touch(0o755)
    parameters = {"run": "./mine.exe mine.jl --log out.txt", "files": ["src", "*.toml"]}
    for name in (*covered, *others):
        before = Program.pinned(parameters)
        (tmp_path / name).write_text("changed")
        assert (Program.pinned(parameters) != before) == (name in covered)
        if name in covered:
            with pytest.raises(cnd.InputError, match="have changed since"):
                Program.pinned(before.model_dump())


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({}, "needs the parameter run"),
        ({"run": " "}, "names no program"),
        ({"run": "./absent {instance}"}, "./absent: there is no such program"),
        ({"run": "'./open {instance}"}, "no closing quotation"),
        ({"run": [sys.executable, "{time}"]}, "{time} is none of {instance}, {seconds}"),
        ({"run": [sys.executable], "files": "absent.so"}, "absent.so: the parameter files lists"),
        ({"run": [sys.executable], "file": "a"}, "parameter file: unknown"),
    ],
)
def test_a_bad_command_is_refused_before_anything_runs(parameters, cause):
    with pytest.raises(cnd.InputError) as refusal:
        cnd.solve(diamond(), "command", parameters=parameters)
    assert cause in str(refusal.value)


def test_a_problem_that_its_files_cannot_hold_is_refused():
    with pytest.raises(cnd.InputError, match="only the basic model"):
        solve([sys.executable], routing="single")


@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
def test_the_example_in_cpp(tmp_path):
    built = tmp_path / "drop search"
    subprocess.run(["c++", "-o", built, ROOT / "examples" / "drop_search.cpp"], check=True)
    problem = cnd.read(EXAMPLE)
    result = solve([str(built), "{instance}", "{seconds}", "{seed}"], problem, time_limit=0.5)
    design = result.solution().design(problem.arc_count)
    assert (result.status, result.message) == ("feasible", "") and result.trace
    assert result.objective == pytest.approx(solve_lp(problem, design, design, forcing=False))
