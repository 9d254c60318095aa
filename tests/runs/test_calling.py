"""`cnd.solve` inside a user's program: arguments, kept workers, threads, forks and signals."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest
from support import DIAMOND_OPTIMUM, EXAMPLE, diamond

import cnd
from cnd.runs import calling, provenance
from cnd.runs.spare_workers import dismiss_spare_workers
from cnd.runs.supervisor import Run


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": None}, "the seed must be"),
        ({"seed": 1.5}, "the seed must be"),
        ({"threads": "2"}, "threads must be"),
        ({"time_limit": None}, "the time limit must be"),
        ({"time_limit": "5"}, "not '5'"),
        ({"algorithm": 5}, "the algorithm must be"),
        ({"parameters": "work_limit=1"}, "parameters must be a dict"),
        ({"parameters": {"work_limit": lambda: 1}}, "plain values"),
        ({"routing": "unsplit"}, "routing must be split, integer, single"),
        ({"start": [0, 1]}, "the start must be a result"),
        ({"instance": {"tail": [0]}}, "not of type dict"),
    ],
)
def test_a_wrong_argument_is_an_input_error(arguments, message):
    with pytest.raises(cnd.InputError, match=message):
        cnd.solve(**{"instance": diamond()} | arguments)


def test_bound_and_verify_check_their_arguments_too():
    with pytest.raises(cnd.InputError, match="a bound's key"):
        cnd.bound(diamond(), 10)
    with pytest.raises(cnd.InputError, match="must be a result"):
        cnd.verify(diamond(), None)


def test_numpys_numbers_are_numbers():
    result = cnd.solve(diamond(), time_limit=np.float32(9), threads=np.int8(1), seed=np.int64(3))
    assert (result.objective, result.provenance.seed) == (DIAMOND_OPTIMUM, 3)


def test_a_start_reaches_the_worker_from_a_result_or_its_file(tmp_path, monkeypatch):
    earlier, starts = cnd.solve(diamond()), []
    earlier.write(tmp_path / "earlier.json")
    monkeypatch.setattr(Run, "execute", lambda run, *_: starts.append(run.request.start))
    cnd.solve(diamond(demand=[11]), start=earlier)
    cnd.solve(diamond(), start=tmp_path / "earlier.json")
    assert starts == [[(arc, 0, 1) for arc in range(4)]] * 2


def test_verify_holds_a_plan_to_the_routing_that_is_asked():
    split = cnd.solve(diamond(), routing="split")
    unsigned = split.model_copy(update={"provenance": type(split.provenance)()})
    assert cnd.verify(diamond(), unsigned, routing="integer") == []
    assert "not whole" in cnd.verify(diamond(), unsigned, routing="single")[0]
    single = replace(cnd.Problem.of(diamond()), routing="single")
    assert cnd.verify(single, split, routing="split") == []


def workers():
    return {child.pid for child in psutil.Process().children()}


def test_a_worker_outlives_the_thread_that_started_it_and_serves_one_call_at_a_time():
    dismiss_spare_workers()
    others, starter = workers(), threading.Thread(target=cnd.solve, args=(diamond(),))
    starter.start()
    starter.join()
    (kept,) = workers() - others
    assert cnd.solve(diamond()).objective == DIAMOND_OPTIMUM
    assert workers() - others == {kept}
    with ThreadPoolExecutor(2) as pool:
        costs = pool.map(lambda demand: cnd.solve(diamond(demand=[demand])).objective, range(1, 7))
        assert list(costs) == [10 + 2 * demand for demand in range(1, 7)]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_leaves_its_parents_worker_alone():
    cnd.solve(diamond())
    before = workers()
    if not (fork := os.fork()):
        try:
            is_right = cnd.solve(diamond(demand=[1])).objective == 12 and len(workers()) == 1
            dismiss_spare_workers()
            os._exit(0 if is_right else 1)
        finally:
            os._exit(2)
    assert os.waitpid(fork, 0)[1] == 0
    assert (cnd.solve(diamond()).objective, workers()) == (DIAMOND_OPTIMUM, before)


@pytest.fixture
def signalled(monkeypatch):
    """Solves, with these signals arriving as the run begins."""
    execute = Run.execute
    monkeypatch.setattr(calling, "_last_ctrl_c", -np.inf)

    def solve(*numbers, **options):
        def signal_then_execute(*arguments):
            for number in numbers:
                signal.raise_signal(number)
            return execute(*arguments)

        monkeypatch.setattr(Run, "execute", signal_then_execute)
        return cnd.solve(diamond(), **options)

    return solve


def test_the_second_ctrl_c_stops_a_loop(signalled):
    assert signalled(signal.SIGINT).ending == "interrupted"
    with pytest.raises(KeyboardInterrupt):
        signalled(signal.SIGINT)
    assert signalled(signal.SIGINT).ending == "interrupted"
    calling._last_ctrl_c -= 3600
    assert signalled(signal.SIGINT).ending == "interrupted"


@pytest.mark.parametrize(("presses", "option"), [(2, False), (1, True)])
def test_ctrl_c_raises_within_one_call(signalled, presses, option):
    with pytest.raises(KeyboardInterrupt):
        signalled(*[signal.SIGINT] * presses, raise_on_interrupt=option)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_the_programs_own_handler_runs_after_the_worker_has_ended(signalled, number):
    dismiss_spare_workers()
    others, seen = workers(), []
    previous = signal.signal(number, lambda *_: seen.append(workers()))
    try:
        assert (signalled(number).ending, seen) == ("interrupted", [others])
    finally:
        signal.signal(number, previous)


POOL = """
import multiprocessing, os, signal, time, cnd
def loop():
    for seed in range(99):
        cnd.solve(cnd.Instance(2, [0], [1], [1], [1], [1], [0], [1], [1]), "slow.py", seed=seed)
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(loop)
    while not os.path.exists("began"):
        time.sleep(0.02)
"""
SLOW = "import time\nopen('began', 'w')\ntime.sleep(999)\n"


def test_leaving_a_pool_ends_its_loops(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    assert subprocess.run([sys.executable, "-c", POOL], cwd=tmp_path, timeout=100).returncode == 0


def test_two_hyperthreads_are_one_core(tmp_path, monkeypatch):
    for processor in (900, 901):
        (tmp_path / f"cpu{processor}/topology").mkdir(parents=True)
        (tmp_path / f"cpu{processor}/topology/thread_siblings_list").write_text("900-901\n")
    monkeypatch.setattr(provenance, "_PROCESSORS", tmp_path)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [900, 901], raising=False)
    assert provenance.usable_cores() == 1


def test_the_gap_is_asked_for_and_read_in_one_unit():
    result = cnd.solve(EXAMPLE, "greedy", gap_percent=50)
    assert result.provenance.gap == 50 and 0 < result.gap_percent <= 50
    assert result.objective == pytest.approx(result.lower_bound * (1 + result.gap_percent / 100))
    with pytest.raises(cnd.InputError, match="only one of them"):
        cnd.solve(EXAMPLE, gap=1, gap_percent=1)
