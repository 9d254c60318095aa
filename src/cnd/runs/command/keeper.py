"""The process that runs a program, times its lines, and leaves none of its processes behind.

It does nothing else, so the times are true however busy the rest of cnd is, and it outlives a
supervisor that is killed. It reads a `Brief`, and writes a `Report` at the start and at the end.
"""

import contextlib
import ctypes
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import psutil

# A program that watches its own clock prints its last design just after the limit.
GRACE_SECONDS = 0.25
_SAMPLE_SECONDS = 0.2  # Between two looks at the program's memory.
_ENDING_SECONDS = 2  # For processes to die, and for their last lines to arrive.
_MOST_LINE_BYTES = 2**22  # A design of 50,000 arcs takes a tenth of this.
_MOST_SPOOL_BYTES = 2**30
_IS_OURS = re.compile(rb"\s*(design|bound)(\s|$)")

Cause = Literal["started", "unstartable", "exit", "limit", "stopped", "memory", "flood"]


@dataclass(frozen=True)
class Brief:
    arguments: list[str]
    seconds: float
    memory_bytes: float
    spool: Path  # Gets the seconds, the line's number and the line, for each design and bound.


@dataclass(frozen=True)
class Report:
    cause: Cause
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_bytes: int = 0
    spooled: int = 0  # Lines.
    exit_status: int = 0
    error: str = ""  # Why the system could not start the program.


class _Keeper:
    def __init__(self, brief: Brief) -> None:
        self._brief, self._is_over = brief, threading.Event()
        self._cause: Cause = "limit"
        self._cpu_seconds: dict[psutil.Process, float] = {}  # Of each process that was seen.
        self._peak_bytes = self._spooled = 0
        self.is_abandoned = False

    def start(self) -> None:
        self._output, programs_end = _output_channel()
        try:
            self._program = subprocess.Popen(
                self._brief.arguments,
                stdin=subprocess.DEVNULL,
                stdout=programs_end,
                start_new_session=True,  # Or a script that signals its group would end us too.
            )
        finally:
            os.close(programs_end)
        self._began = time.monotonic()

    def keep(self, supervisor: BinaryIO) -> Report:
        reader, waiter = _in_background(self._read), _in_background(self._wait)
        _in_background(self._obey, supervisor)
        while (left := self._brief.seconds + GRACE_SECONDS - self._elapsed()) > 0:
            self._sample()
            if self._is_over.wait(min(left, _SAMPLE_SECONDS)):
                break
        self.end("limit")
        seconds = self._elapsed()
        self._kill_all(waiter)
        reader.join(_ENDING_SECONDS)
        times = os.times()  # Windows keeps none for children, so the samples must do there.
        cpu_seconds = max(
            times.children_user + times.children_system, sum(self._cpu_seconds.values())
        )
        status = self._program.returncode or 0
        return Report(self._cause, seconds, cpu_seconds, self._peak_bytes, self._spooled, status)

    def end(self, cause: Cause) -> None:
        """The first cause counts."""
        if not self._is_over.is_set():
            self._cause = cause
            self._is_over.set()

    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _wait(self) -> None:
        self._program.wait()
        self.end("exit")

    def _obey(self, supervisor: BinaryIO) -> None:
        """A byte asks for the end. The end of the input means that the supervisor has died."""
        self.is_abandoned = not supervisor.read(1)
        self.end("stopped")

    def _read(self) -> None:
        number, rest = 0, b""
        with self._brief.spool.open("ab") as spool:
            while chunk := _read_some(self._output):
                seconds = self._elapsed()
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    self._file(line, number := number + 1, seconds, spool)
                if len(rest) > _MOST_LINE_BYTES or spool.tell() > _MOST_SPOOL_BYTES:
                    return self.end("flood")
                spool.flush()
            # If the program was killed, this line may be cut short, and would be another design.
            self._is_over.wait()
            if rest and (self._cause == "exit" or not _IS_OURS.match(rest)):
                self._file(rest, number + 1, self._elapsed(), spool)

    def _file(self, line: bytes, number: int, seconds: float, spool: BinaryIO) -> None:
        text = line.rstrip().rpartition(b"\r")[2]  # A progress bar may have come before it.
        if _IS_OURS.match(text):
            spool.write(b"%.4f %d %b\n" % (seconds, number, text))
            self._spooled += 1
        else:
            with contextlib.suppress(OSError):
                os.write(2, line + b"\n")

    def _sample(self) -> None:
        in_use = 0
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                self._cpu_seconds[process] = sum(process.cpu_times()[:2])
                in_use += process.memory_info().rss
        self._peak_bytes = max(self._peak_bytes, in_use)
        if in_use > self._brief.memory_bytes:
            self.end("memory")

    def _kill_all(self, waiter: threading.Thread) -> None:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._program.pid, signal.SIGKILL)
        self._sample()
        self._program.kill()
        waiter.join(_ENDING_SECONDS)
        give_up = time.monotonic() + _ENDING_SECONDS
        # Each round may find those that the last round's processes started as they died.
        while time.monotonic() < give_up:
            if not (left := [one for one in self._cpu_seconds if one.is_running()]):
                return
            for process in left:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(left, _SAMPLE_SECONDS)
            self._sample()


def _in_background(task: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=task, args=arguments, daemon=True)
    thread.start()
    return thread


def _output_channel() -> tuple[int, int]:
    """A terminal where there is one: into a pipe, most languages print only once 4 KB are due."""
    if sys.platform != "win32":
        import tty

        with contextlib.suppress(OSError):
            ours, programs = os.openpty()
            tty.setraw(programs)
            return ours, programs
    return os.pipe()


def _read_some(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 2**16)
    except OSError:  # That is how a terminal ends on Linux.
        return b""


def _adopt_descendants() -> None:
    """So that a process which the program starts and then leaves cannot slip away."""
    if sys.platform == "linux":
        child_subreaper = 36
        ctypes.CDLL(None).prctl(child_subreaper, 1, 0, 0, 0)
    elif sys.platform == "win32":  # All in a job end when its last handle closes, as ours will.
        system, handle = ctypes.windll.kernel32, ctypes.c_void_p
        system.CreateJobObjectW.restype = system.GetCurrentProcess.restype = handle
        job, extended_limits, kill_on_close = handle(system.CreateJobObjectW(None, None)), 9, 0x2000
        limits = (ctypes.c_uint32 * 36)(0, 0, 0, 0, kill_on_close)
        system.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits))
        system.AssignProcessToJobObject(job, handle(system.GetCurrentProcess()))


def _send(report: Report) -> None:
    with contextlib.suppress(OSError):
        os.write(1, pickle.dumps(report))


def main() -> None:
    supervisor = os.fdopen(os.dup(0), "rb")
    brief: Brief = pickle.load(supervisor)
    keeper = _Keeper(brief)
    _adopt_descendants()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: keeper.end("stopped"))
    try:
        keeper.start()
    except OSError as error:
        _send(Report("unstartable", error=str(error.strerror)))
        return
    _send(Report("started"))
    _send(keeper.keep(supervisor))
    if keeper.is_abandoned:
        shutil.rmtree(brief.spool.parent, ignore_errors=True)
    os._exit(0)  # A thread may still be reading, which would trouble the interpreter's own exit.
