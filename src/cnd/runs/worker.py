"""The process that runs a method. It takes one order on standard input and reports on its output.

A process of its own can be killed on time whatever the method does, and takes its threads along.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from typing import BinaryIO

import numpy as np

from cnd.engines.context import SearchContext
from cnd.engines.feasibility import find_obstacle
from cnd.errors import InputError
from cnd.problem.solution import Solution
from cnd.runs.clock import RunClock
from cnd.runs.compiler_watch import watch_compiler
from cnd.runs.explanation import explain
from cnd.runs.loading import load_method
from cnd.runs.messages import Compiling, Ended, Message, Order, Proved, Started
from cnd.runs.reduction import Reduction


class _Channel:
    def __init__(self, output: BinaryIO) -> None:
        self._output, self._lock = output, threading.Lock()

    def send(self, message: Message) -> None:
        with self._lock:
            pickle.dump(message, self._output)
            self._output.flush()


def _run(order: Order, channel: _Channel) -> tuple[str, str]:
    solve, settings = load_method(order.source, order.parameters)
    clock = RunClock(order.seconds)
    channel.send(Started(settings.model_dump(mode="json"), time.process_time()))
    clock.start()
    watch_compiler(clock, lambda is_active: channel.send(Compiling(is_active, time.process_time())))
    reduction = Reduction(order.instance)
    context = SearchContext(
        clock,
        np.random.default_rng(order.seed),
        order.threads,
        lambda solution: channel.send(reduction.restore(solution)),
        lambda bound: channel.send(Proved(max(bound, 0.0) * reduction.cost_unit)),
    )
    if not reduction.instance.commodity_count:
        context.prove(0.0)
        context.offer(Solution.from_flows(reduction.instance, [], [], []))
        return "done", ""
    if obstacle := find_obstacle(reduction.instance):
        return "infeasible", explain(obstacle, reduction, order.names)
    if order.incumbent:
        context.best = reduction.reduce(order.incumbent)
    if order.lower_bound is not None:
        context.lower_bound = order.lower_bound / reduction.cost_unit
    solve(reduction.instance, settings, context)
    return "done", ""


def _end_with_supervisor() -> None:
    if sys.platform == "linux":  # This works even while a solver holds the interpreter's lock.
        parent_death_signal = 1
        ctypes.CDLL(None).prctl(parent_death_signal, signal.SIGKILL)

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The supervisor decides what these mean.
        signal.signal(number, signal.SIG_IGN)
    channel = _Channel(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A method may print.
    order = pickle.load(sys.stdin.buffer)
    _end_with_supervisor()
    try:
        outcome, message = _run(order, channel)
    except InputError as error:
        outcome, message = "refused", str(error)
    except MemoryError as error:
        outcome, message = "failed", f"out of memory: {error}".rstrip(": ")
    except Exception as error:
        traceback.print_exc()
        outcome, message = "failed", f"crashed: {type(error).__name__}: {error}"
    sys.stdout.flush()
    channel.send(Ended(outcome, message))
    threading.Event().wait()  # The supervisor measures this process, then kills it.


if __name__ == "__main__":
    main()
