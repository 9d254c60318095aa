"""Runs a method in a worker process, and ends it on time."""

import math
import sys
import threading
import time
from collections.abc import Callable

from cnd.engines.core.tree_report import TreeReport
from cnd.errors import InputError
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.child import Child
from cnd.runs.clock import RunClock
from cnd.runs.description import describe_origin, describe_run
from cnd.runs.findings import Findings
from cnd.runs.messages import CacheMissed, Compiling, Ended, Logged, Message, Order, Started
from cnd.runs.registry import BOUNDS
from cnd.runs.request import Request
from cnd.runs.result import Ending, Result
from cnd.runs.second_compiler import SecondCompiler

__all__ = ["Request", "Run"]

POLL_SECONDS = 0.05
TICK_SECONDS = 0.2
# A method that has not finished its imports by then never will.
_START_SECONDS = 300
# Nor will one whose clock has stood still for so long in all.
_MOST_PAUSED_SECONDS = 3600
# A worker that gets less of a core than this while it overruns is blocked, and not just slow.
_BLOCKED_SHARE = 0.05
# A wait for the compiler that is shorter than this in all is not worth a word.
_SHORT_WAIT_SECONDS = 1
# Once the gap that was asked for is reached, a method has this long to end by itself.
_GRACE_SECONDS = 0.3
INTERRUPTED, GOOD_ENOUGH = Ended("done", "interrupted"), Ended("done", "stopped at the gap")


def ending_of(end: Ended) -> tuple[Ending, Ended]:
    """Of a worker that has ended by itself."""
    if end.outcome != "failed":
        return "finished", end
    return ("memory" if "out of memory" in end.message else "crashed"), end


class Run:
    """One run. `spent` is the time already taken by reading; `earlier` is a run to continue."""

    def __init__(
        self,
        instance: AnyProblem,
        names: Names,
        request: Request,
        spent: float = 0.0,
        earlier: Result | None = None,
    ) -> None:
        self.instance, self.names, self.request = instance, names, request
        self.interruption = threading.Event()
        self.has_started = self.is_paused = self._has_missed = False
        self.may_borrow_a_core = True  # For compiling. In an experiment, the others are taken.
        self._earlier = earlier or Result(status="no_solution")
        self._spent, self._is_resumed = spent + self._earlier.wall_seconds, earlier is not None
        self._clock = RunClock(request.time_limit - self._spent)
        self._compiler_clock = RunClock(0)
        self._findings = Findings(self._earlier)
        self.origin = describe_origin(instance, request)
        self._parameters = dict(request.parameters)
        self._untimed_cpu = self._paused_cpu = 0.0

    @property
    def elapsed(self) -> float:
        return self._spent + self._clock.elapsed()

    @property
    def compiling_seconds(self) -> float:
        return self._compiler_clock.elapsed()

    @property
    def is_compiling_anew(self) -> bool:
        """As on the first run after an installation."""
        return self.is_paused and self._has_missed and self.compiling_seconds > _SHORT_WAIT_SECONDS

    @property
    def objective(self) -> float | None:
        return best.objective if (best := self._findings.best) else None

    @property
    def lower_bound(self) -> float | None:
        return self._findings.lower_bound

    @property
    def tree(self) -> TreeReport | None:
        return self._findings.tree

    def execute(
        self, on_tick: Callable[["Run"], None] | None = None, shared: Child | None = None
    ) -> Result:
        """A `shared` worker is left for the next run, if this one ends cleanly."""
        self._child, is_reusable = shared or Child(), False
        self._second_compiler = SecondCompiler(self.instance, self.request)
        try:
            self._child.begin(self._order())
            ending, end = self._watch(on_tick)
            # A user's method might keep state in its module, from one run to the next.
            is_idle = ending == "finished" and end is not GOOD_ENOUGH
            is_reusable = is_idle and self.request.method.is_ours
        finally:
            self._clock.pause()
            self._second_compiler.stop()
            if shared and is_reusable:
                self._child.measure()
            else:
                self._child.kill()
        while message := self._child.receive(0):
            self._findings.note(message, round(self.elapsed, 4))
        if end.outcome == "refused":
            raise InputError(end.message)
        return self.result(ending, end)

    def result(self, ending: Ending = "interrupted", end: Ended = INTERRUPTED) -> Result:
        """The verified state of the run, which may still be going."""
        earlier, child = self._earlier, self._child
        cpu_seconds = max(child.cpu_seconds - self._untimed_cpu, 0) * self.has_started
        return describe_run(
            self.instance,
            self._findings,
            ending,
            end,
            resumed=self._is_resumed,
            wall_seconds=round(self.elapsed, 4),
            cpu_seconds=round(earlier.cpu_seconds + cpu_seconds, 3),
            peak_memory_mb=max(earlier.peak_memory_mb, round(child.peak_bytes / 2**20, 1)),
            provenance=self.origin.model_copy(update={"parameters": self._parameters}),
        ).about(self.instance, self.names)

    def _order(self) -> Order:
        request = self.request
        needs_bound = bool(request.gap) and not request.method.closes_gap
        return Order(
            self.instance,
            self.names,
            request.method.source,
            self._parameters,
            self._clock.remaining(),
            request.threads,
            request.seed,
            self._findings.best,
            self.lower_bound,
            request.start,
            request.method in BOUNDS.values(),
            request.gap / 100,
            BOUNDS["lagrangian"].source if needs_bound else None,
            self._findings.tree,
            request.method.is_dense or needs_bound,
            request.is_verbose,
        )

    def _watch(self, on_tick: Callable[["Run"], None] | None) -> tuple[Ending, Ended]:
        memory_mb, began = self.request.memory_mb or math.inf, time.monotonic()
        next_tick, at_limit, last_moment = began, None, math.inf
        while not self.interruption.is_set():
            message = self._child.receive(POLL_SECONDS)
            if isinstance(message, Ended):
                return ending_of(message)
            if message:
                self._note(message)
            now = time.monotonic()
            if self.request.gap and self._findings.is_within(self.request.gap / 100):
                last_moment = min(last_moment, self.elapsed + _GRACE_SECONDS)
            if self.elapsed > last_moment:
                return "finished", GOOD_ENOUGH
            if at_limit is None and self.elapsed > self.request.time_limit:
                at_limit = self._usage()
            is_stuck = not self.has_started and now > began + _START_SECONDS
            is_stuck |= self.compiling_seconds > _MOST_PAUSED_SECONDS
            if is_stuck or self.elapsed > self.request.deadline:
                return self._overrun(at_limit or self._usage())
            if now >= next_tick:
                next_tick = now + TICK_SECONDS
                self._child.measure()
                if self._child.peak_bytes > memory_mb * 2**20:
                    message = Ended("failed", f"out of memory: it took over {memory_mb:g} MB")
                    return "memory", message
                if self.may_borrow_a_core and self.is_compiling_anew:
                    self._second_compiler.start_if_useful()
                if on_tick:
                    on_tick(self)
        return "interrupted", INTERRUPTED

    def _usage(self) -> tuple[float, float]:
        self._child.measure()
        return self.elapsed, self._child.cpu_seconds

    def _overrun(self, at_limit: tuple[float, float]) -> tuple[Ending, Ended]:
        """A hung run is a failure, so that an experiment tries it again."""
        seconds, cpu_seconds = (new - old for new, old in zip(self._usage(), at_limit, strict=True))
        is_blocked = seconds > TICK_SECONDS and cpu_seconds < _BLOCKED_SHARE * seconds
        if self._findings.is_empty or (is_blocked and not self._findings.has_progress):
            return "hung", Ended("failed", "hung: it overran its limit with nothing to report")
        return "watchdog", Ended("done", "stopped by the watchdog")

    def _note(self, message: Message) -> None:
        if isinstance(message, Started):
            self.has_started, self._parameters = True, message.parameters
            self._untimed_cpu = message.cpu_seconds
            self._clock.start()
        elif isinstance(message, Logged):
            print(message.line, file=sys.stderr, flush=True)
        elif isinstance(message, CacheMissed):
            self._has_missed = True
        elif isinstance(message, Compiling):
            self.is_paused = message.is_active
            if message.is_active:
                self._clock.pause()
                self._compiler_clock.start()
                self._paused_cpu = message.cpu_seconds
            else:
                if self.has_started:
                    self._clock.start()
                self._compiler_clock.pause()
                self._untimed_cpu += message.cpu_seconds - self._paused_cpu
        else:
            self._findings.note(message, round(self.elapsed, 4))
