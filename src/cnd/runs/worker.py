"""The process that runs a method. It takes orders on standard input and reports on its output.

A process of its own can be killed on time whatever the method does, and takes its threads along.
"""

import contextlib
import ctypes
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cnd.engines.core.context import ProofBrief, SearchContext
from cnd.engines.routing.feasibility import Infeasible
from cnd.errors import AuditError, InputError
from cnd.problem.problem import Problem
from cnd.runs.clock import RunClock
from cnd.runs.compiler_watch import watch_compiler
from cnd.runs.dispatch import Task, dispatch
from cnd.runs.explanation import explain
from cnd.runs.loading import load_method
from cnd.runs.messages import (
    CacheMissed,
    Compiling,
    Ended,
    Fallback,
    Logged,
    Message,
    Order,
    Proved,
    Searching,
    Started,
)


class Channel:
    def __init__(self, output: BinaryIO) -> None:
        self._output, self._lock = output, threading.Lock()

    def send(self, message: Message) -> None:
        with self._lock:
            pickle.dump(message, self._output)
            self._output.flush()

    def say_started(self, parameters: dict[str, object]) -> None:
        self.send(Started(parameters, time.process_time(), os.getpid()))

    def say_missed(self) -> None:
        self.send(CacheMissed())

    def say_compiling(self, is_active: bool) -> None:
        self.send(Compiling(is_active, time.process_time()))


def _run(order: Order, channel: Channel) -> Ended:
    solve, settings = load_method(order.source, order.parameters)
    task, clock = dispatch(order, solve, settings), RunClock(order.seconds)
    channel.say_started(settings.model_dump(mode="json"))
    clock.start()
    with watch_compiler(clock, channel.say_compiling, channel.say_missed):
        return _search(order, task, clock, channel)


def _search(order: Order, task: Task, clock: RunClock, channel: Channel) -> Ended:
    context: SearchContext = SearchContext(
        clock,
        np.random.default_rng(order.seed),
        order.threads,
        channel.send,
        lambda bound: channel.send(Proved(bound, context.rests_on)),
        lambda cost: channel.send(Searching(cost)),
    )
    context.best = order.incumbent
    if order.is_verbose:
        context.log = lambda line: channel.send(Logged(line))
    context.brief = ProofBrief(order.gap, order.tree, channel.send)
    if order.lower_bound is not None:
        context.lower_bound = order.lower_bound
    task(context, lambda first: channel.send(Fallback(first)))
    return Ended("done")


def _answer(run: Callable[[Order, Channel], Ended], order: Order, channel: Channel) -> Ended:
    try:
        return run(order, channel)
    except Infeasible as proof:
        return Ended("infeasible", explain(proof, Problem.of(order.instance), order.names))
    except InputError as error:
        return Ended("refused", str(error))
    except AuditError as error:
        return Ended("failed", f"the audit failed: {error}")
    except MemoryError as error:
        return Ended("failed", f"out of memory: {error}".rstrip(": "))
    except Exception as error:
        traceback.print_exc()
        return Ended("failed", f"crashed: {type(error).__name__}: {error}")


def _incoming_orders() -> queue.SimpleQueue[Order]:
    """The process ends with its input, and so with its supervisor."""
    if sys.platform == "linux":  # This works even while a solver holds the interpreter's lock.
        parent_death_signal = 1
        ctypes.CDLL(None).prctl(parent_death_signal, signal.SIGKILL)
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    source = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    # On Windows, loading a library can deadlock while a thread waits on the standard input itself.
    with open(os.devnull, "rb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdin.fileno())

    def listen() -> None:
        try:
            with contextlib.suppress(EOFError):
                while True:
                    orders.put(pickle.load(source))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    return orders


def _forget_peak_memory() -> None:
    """Give back what the last run took, so that the next one's peak is its own."""
    gc.collect()
    gc.freeze()  # Or each collection would go through all of Numba's objects again.
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)
        with contextlib.suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")


def main(run: Callable[[Order, Channel], Ended] = _run) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # The supervisor decides what these mean.
        signal.signal(number, signal.SIG_IGN)
    channel = Channel(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A method may print.
    orders = _incoming_orders()
    order = orders.get()
    while True:
        end = _answer(run, order, channel)
        sys.stdout.flush()
        channel.send(end)
        order = orders.get()  # Meanwhile the supervisor measures this process, and may kill it.
        _forget_peak_memory()
