import json
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import DIAMOND_OPTIMUM, ROOT, brute_force, diamond, holds_all_of, random_instance

import cnd
from cnd.problem.formats.files import write_problem
from cnd.problem.generator import generate
from cnd.problem.names import Names
from cnd.runs.child import Child
from cnd.runs.description import describe_run
from cnd.runs.findings import Findings
from cnd.runs.messages import Ended, Proved
from cnd.runs.registry import find_algorithm
from cnd.runs.spare_workers import dismiss_spare_workers
from cnd.runs.supervisor import Request, Run

OFFER = "context.offer(cnd.Solution.from_flows(instance, [0], [4], [10]))"
FALLBACK = "not the method's"


def method(tmp_path, *lines):
    body = "".join(f"    {line}\n" for line in lines)
    path = tmp_path / "mine.py"
    path.write_text(f"import os, time, cnd\n\ndef solve(instance, settings, context):\n{body}")
    return str(path)


def test_the_watchdog_ends_an_overrun_and_keeps_the_incumbent(tmp_path):
    result = cnd.solve(diamond(), method(tmp_path, OFFER, "time.sleep(999)"), time_limit=1)
    assert (result.status, result.ending, result.objective) == ("feasible", "watchdog", 110)
    assert result.wall_seconds <= 2


@pytest.mark.parametrize(
    ("lines", "ending", "message", "objective"),
    [
        (["context.prove(0)", "time.sleep(999)"], "hung", "overran", FALLBACK),
        ([OFFER, "print('noise')", "1 / 0"], "crashed", "ZeroDivisionError", 110),
        (["os.abort()"], "crashed", "signal 6", FALLBACK),
        (["hoard = b'x' * 2**30", "time.sleep(999)"], "memory", "over 900 MB", FALLBACK),
        ([OFFER, OFFER.replace("[10]", "[9]")], "rejected", "out of balance", 110),
    ],
)
def test_a_failure_is_recorded_as_what_it_is(tmp_path, lines, ending, message, objective):
    seconds = 0.5 if ending == "hung" else 60
    request = Request(find_algorithm(method(tmp_path, *lines)), seconds, memory_mb=900)
    result = Run(diamond(), Names.numbered(diamond()), request).execute()
    assert (result.status, result.ending, cnd.verify(diamond(), result)) == ("error", ending, [])
    assert (message in result.message, result.lower_bound or None) == (True, None)
    assert ("no design of its own" in result.message) == (objective is FALLBACK)
    assert objective in (FALLBACK, result.objective)


def test_a_method_that_is_only_slow_has_not_hung(tmp_path):
    result = cnd.solve(diamond(), method(tmp_path, "while True: pass"), time_limit=0.3)
    assert (result.status, result.ending, result.trace) == ("feasible", "watchdog", [])
    assert "no design of its own" in result.message


def test_a_bound_above_a_verified_solution_is_rejected():
    findings = Findings(cnd.Result(status="no_solution"))
    findings.note(cnd.Solution.from_flows(diamond(), [0], [4], [10]), 1)
    findings.note(Proved(200), 2)
    result = describe_run(diamond(), findings, "finished", Ended("done"))
    assert (result.status, result.ending, result.objective) == ("error", "rejected", 110)
    assert ("the bound 200" in result.message, result.lower_bound) == (True, None)


def test_a_lower_bound_withdraws_higher_ones():
    findings = Findings(cnd.Result(status="no_solution"))
    for seconds, bound in enumerate([10, 90, 200, 50], start=1):
        findings.note(Proved(bound), seconds)
    assert findings.bound_trace == [(1, 10), (4, 50)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_keeps_the_best_and_leaves_no_worker(tmp_path, number):
    mark, output = tmp_path / "offered", tmp_path / "result.json"
    write_problem(tmp_path / "a.dow", diamond(), Names.numbered(diamond()))
    source = method(tmp_path, OFFER, f"open({str(mark)!r}, 'w')", "while True: pass")
    process = subprocess.Popen(
        [sys.executable, "-m", "cnd", "solve", tmp_path / "a.dow", "-a", source, "-o", output]
    )
    while not mark.exists() and process.poll() is None:
        time.sleep(0.05)
    (worker,) = psutil.Process(process.pid).children()
    process.send_signal(number)
    process.wait(30)
    gone, alive = psutil.wait_procs([worker], timeout=3)
    assert gone or alive[0].status() == psutil.STATUS_ZOMBIE
    if number != signal.SIGKILL:
        result = cnd.Result.read(output)
        assert (process.returncode, result.ending, result.objective) == (0, "interrupted", 110)


@pytest.mark.parametrize(("flow", "cost"), [(1e-6, 1e-5), (1e7, 1e9)])
@pytest.mark.parametrize("key", ["lns", "cpx"])
def test_the_units_do_not_matter(key, flow, cost):
    plain = random_instance(2)
    scaled = cnd.Instance(
        4, plain.tail, plain.head, plain.unit_cost * cost / flow, plain.capacity * flow,
        plain.fixed_cost * cost, plain.origin, plain.destination, plain.demand * flow,
    )  # fmt: skip
    result = cnd.solve(scaled, key)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(cost * brute_force(plain)),
    )


def test_runs_that_share_a_worker_are_as_if_alone():
    def run(instance, worker, **parameters):
        request = Request(find_algorithm("lns"), 400, parameters=parameters)
        return Run(instance, Names.numbered(instance), request).execute(shared=worker)

    dismiss_spare_workers()
    small, large = generate(15, 90, 20), generate(100, 3000, 1000)
    with Child() as worker:
        first = run(small, worker, work_limit=0.3)
        (process,) = psutil.Process().children()
        between = run(large, worker, work_limit=1e-6, districts=False)
        again = run(small, worker, work_limit=0.3)
        assert psutil.Process().children() == [process]
        process.kill()
        while process.is_running():
            time.sleep(0.01)
        time.sleep(0.05)
        assert run(diamond(), worker).objective == DIAMOND_OPTIMUM
    assert psutil.Process().children() == []
    assert (again.flows, again.lower_bound) == (first.flows, first.lower_bound)
    assert again.cpu_seconds <= again.wall_seconds + 0.1
    assert again.peak_memory_mb < between.peak_memory_mb - 20


def test_a_users_method_never_shares_a_worker(tmp_path):
    source = method(tmp_path, "assert not hasattr(cnd, 'mark')", "cnd.mark = 1", OFFER)
    with Child() as worker:
        for _ in range(2):
            run = Run(diamond(), Names.numbered(diamond()), Request(find_algorithm(source), 60))
            assert run.execute(shared=worker).status == "feasible"


def test_a_problem_without_demand_costs_nothing():
    result = cnd.solve(diamond(demand=[0]))
    assert (result.status, result.objective, result.open_arcs) == ("optimal", 0, [])


def test_a_stored_result_of_format_1_opens_whole(tmp_path):
    stored = ROOT / "tests/runs/format-1.json"
    result = cnd.Result.read(stored)
    assert (result.objective, cnd.verify(diamond(), result)) == (DIAMOND_OPTIMUM, [])
    result.write(tmp_path / "again.json")
    written = json.loads((tmp_path / "again.json").read_text())
    assert holds_all_of(written, json.loads(stored.read_text()))
    (tmp_path / "again.json").write_text('{"format_version": 99}')
    with pytest.raises(cnd.InputError, match="needs a newer cnd"):
        cnd.Result.read(tmp_path / "again.json")


def test_the_tutorials_method_runs_and_is_short():
    source = ROOT / "examples/drop_search.py"
    instance = random_instance(2)
    result = cnd.solve(instance, str(source), time_limit=0.5, parameters={"reopened": 4})
    assert result.objective == pytest.approx(brute_force(instance))
    assert source.read_text() in (ROOT / "docs/extending.md").read_text()
    assert len(source.read_text().splitlines()) < 40
