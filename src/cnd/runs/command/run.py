"""The supervisor of a program's run. The program's clock is the run's."""

import contextlib
import math
import os
import pickle
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.dow import format_dow
from cnd.problem.formats.std import format_std
from cnd.problem.formats.text import format_number, write_atomically
from cnd.problem.instance import Instance
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.child import Child
from cnd.runs.command import keeper
from cnd.runs.command.keeper import Brief, Report
from cnd.runs.command.program import Program
from cnd.runs.command.tally import Tally
from cnd.runs.messages import Ended, Judged, Message, Order, Started
from cnd.runs.processes import describe_exit, start_module, thread_limits
from cnd.runs.request import Request
from cnd.runs.result import Ending, Result
from cnd.runs.supervisor import GOOD_ENOUGH, INTERRUPTED, POLL_SECONDS, TICK_SECONDS, Run, ending_of

# After the program, the designs that still wait are routed for its time limit, or for this long.
_LEAST_ROUTING_SECONDS = 60
_INTERRUPTED_ROUTING_SECONDS = 2


class ProgramRun(Run):
    def __init__(
        self, instance: AnyProblem, names: Names, request: Request, earlier: Result | None = None
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(
                "a program gets a .dow or std file, and those hold only the basic model: use lns"
            )
        if earlier:
            raise InputError("a program cannot go on from a checkpoint: name a new file")
        self._program = Program.pinned(request.parameters)
        super().__init__(
            instance, names, replace(request, parameters=self._program.model_dump(mode="json"))
        )
        is_dow = {"auto": instance.commodities_are_alike, "dow": True, "std": False}
        self._ending = ".dow" if is_dow[self._program.format] else ".std"
        self._text = (format_dow if self._ending == ".dow" else format_std)(instance)
        self._tally, self._report = Tally(), Report("started")
        self._keeper: subprocess.Popen[bytes] | None = None

    def execute(
        self, on_tick: Callable[[Run], None] | None = None, shared: Child | None = None
    ) -> Result:
        """No worker is shared: this one gives up its priority, and cannot get it back."""
        if self.request.start is not None:
            raise InputError("a program cannot be given a start: compare with `cnd show --start`")
        with tempfile.TemporaryDirectory(prefix="cnd-", ignore_cleanup_errors=True) as folder:
            self._file, self._spool = Path(folder, f"problem{self._ending}"), Path(folder, "spool")
            write_atomically(self._file, self._text)
            self._spool.touch()
            with Child("cnd.runs.command.router") as router:
                try:
                    return super().execute(on_tick, router)
                finally:
                    self._end_program()

    def result(self, ending: Ending = "interrupted", end: Ended = INTERRUPTED) -> Result:
        result, report = super().result(ending, end), self._report
        remarks = [result.message, *self._tally.remarks(report.spooled, result.objective)]
        return result.model_copy(
            update={
                "claimed_bound": self._tally.claimed_bound,
                "message": "; ".join(filter(None, remarks)),
                "wall_seconds": round(report.seconds, 4) or result.wall_seconds,
                "cpu_seconds": round(report.cpu_seconds, 3),
                "peak_memory_mb": round(report.peak_bytes / 2**20, 1),
            }
        )

    def _order(self) -> Order:
        return replace(super()._order(), parameters={"spool": str(self._spool)})

    def _note(self, message: Message) -> None:
        if isinstance(message, Started):  # The router is ready.
            self._start_program()
        elif isinstance(message, Judged):
            self._tally.note(message)
            if message.cost is not None and message.cost < math.inf:
                self._findings.note_timed(message.seconds, message.cost, message.solution)
        else:
            super()._note(message)

    def _watch(self, on_tick: Callable[[Run], None] | None) -> tuple[Ending, Ended]:
        """The keeper is the watchdog here."""
        self._on_tick, self._next_tick = on_tick, 0.0
        while not ((self._keeper and self._keeper.poll() is not None) or self._should_stop()):
            if routers_end := self._listen():
                return ending_of(routers_end)
        self._end_program()
        began, seconds = time.monotonic(), max(self.request.time_limit, _LEAST_ROUTING_SECONDS)
        while self._tally.judged < self._report.spooled and time.monotonic() < began + seconds:
            if routers_end := self._listen():
                return ending_of(routers_end)
            if self.interruption.is_set():
                seconds = _INTERRUPTED_ROUTING_SECONDS
        return self._outcome()

    def _should_stop(self) -> bool:
        gap = self.request.gap / 100
        return self.interruption.is_set() or (gap > 0 and self._findings.is_within(gap))

    def _listen(self) -> Ended | None:
        message = self._child.receive(POLL_SECONDS)
        if isinstance(message, Ended):
            return message
        if message:
            self._note(message)
        if self._on_tick and time.monotonic() >= self._next_tick:
            self._next_tick = time.monotonic() + TICK_SECONDS
            self._on_tick(self)
        return None

    def _start_program(self) -> None:
        request, pipe = self.request, subprocess.PIPE
        arguments = self._program.arguments(
            instance=self._file,
            seconds=format_number(request.time_limit),
            seed=request.seed,
            threads=request.threads,
        )
        memory_bytes = (request.memory_mb or math.inf) * 2**20
        environment = os.environ | thread_limits(request.threads) | {"PYTHONUNBUFFERED": "1"}
        self._keeper = start_module(keeper.__name__, stdin=pipe, stdout=pipe, env=environment)
        self._tell(pickle.dumps(Brief(arguments, request.time_limit, memory_bytes, self._spool)))
        if (report := self._next_report()).cause == "unstartable":
            raise InputError.at(arguments[0], None, f"cannot start it: {report.error}")
        self.has_started = True
        self._clock.start()

    def _end_program(self) -> None:
        self._clock.pause()
        if process := self._keeper:
            self._tell(b"\n")
            self._report = self._next_report()
            process.communicate()
            self._keeper = None

    def _tell(self, data: bytes) -> None:
        assert self._keeper and self._keeper.stdin
        with contextlib.suppress(OSError):  # It may have ended already.
            self._keeper.stdin.write(data)
            self._keeper.stdin.flush()

    def _next_report(self) -> Report:
        assert self._keeper and self._keeper.stdout
        try:
            report: Report = pickle.load(self._keeper.stdout)
        except (EOFError, pickle.UnpicklingError):  # The keeper itself was killed.
            return Report("exit", exit_status=self._keeper.wait() or 1)
        return report

    def _outcome(self) -> tuple[Ending, Ended]:
        cause, status = self._report.cause, self._report.exit_status
        if self.interruption.is_set():
            return "interrupted", INTERRUPTED
        if cause == "stopped" and self._should_stop():
            return "finished", GOOD_ENOUGH
        if cause == "stopped":  # By a signal to the keeper.
            return "interrupted", INTERRUPTED
        if cause == "memory":
            limit = self.request.memory_mb
            return "memory", Ended("failed", f"out of memory: it took over {limit:g} MB")
        if cause == "flood":
            message = "the program printed over 1 GB of designs, or 4 MB in one line"
            return "crashed", Ended("failed", message)
        if cause == "exit" and status:
            message = f"crashed: the program ended with {describe_exit(status)}"
            return "crashed", Ended("failed", message)
        return "finished", Ended("done")
