"""The supervisor's handle on a worker process."""

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import weakref
from concurrent.futures import Future
from pathlib import Path
from typing import Self

import psutil

from cnd.errors import InputError
from cnd.runs.messages import Ended, Message, Order, Started
from cnd.runs.processes import describe_exit, start_module, thread_limits

_CHILDREN: "weakref.WeakSet[Child]" = weakref.WeakSet()
_INHERITED: list[object] = []  # In a fork: what must be neither used nor cleaned up.


class Child:
    """A process starts with the first order, and again with the first after each `kill`."""

    def __init__(self, module: str = "cnd.runs.worker") -> None:
        self._module, self.is_alive = module, False
        self._talker = threading.Thread()
        _CHILDREN.add(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def begin(self, order: Order) -> None:
        try:
            packed = pickle.dumps(order)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"parameters must be plain values: {error}") from None
        if self.is_alive and self._process.returncode is not None:
            self.kill()
        self.cpu_seconds, self.peak_bytes = 0.0, 0
        if not self.is_alive:
            self._start()
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._talker = threading.Thread(target=_talk, args=(self._process, packed, self._messages))
        self._talker.daemon = True
        self._talker.start()

    def _start(self) -> None:
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=_be_parent, args=(self._module, started), daemon=True).start()
        self._process = started.result()
        self._handle = self._worker = psutil.Process(self._process.pid)
        self.is_alive = True

    def _disown(self) -> None:
        """In a fork. The worker is the parent's, and must see its pipes close when that ends."""
        if self.is_alive:
            self.is_alive = False
            _INHERITED.append(self._process)
            with open(os.devnull, "r+b") as nowhere:  # noqa: PTH123
                for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                    os.dup2(nowhere.fileno(), pipe.fileno(), inheritable=False)

    def receive(self, seconds: float) -> Message | None:
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(message, Started) and message.process_id != self._worker.pid:
            with contextlib.suppress(psutil.Error):
                self._worker = psutil.Process(message.process_id)
        return message

    def measure(self) -> None:
        with contextlib.suppress(psutil.Error, OSError):
            self.cpu_seconds = sum(self._worker.cpu_times()[:4])
            self.peak_bytes = max(self.peak_bytes, self._worker.memory_info().rss)
            # Linux keeps the true peak; elsewhere the samples must do.
            for line in Path(f"/proc/{self._process.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    self.peak_bytes = 1024 * int(line.split()[1])

    def kill(self) -> None:
        """End the worker and whatever it started. What it had sent can still be received."""
        if not self.is_alive:
            return
        self.is_alive = False
        self.measure()
        with contextlib.suppress(psutil.Error):
            for descendant in self._handle.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    descendant.kill()
        self._process.kill()
        self._process.wait()
        if self._talker.is_alive():
            self._talker.join(1)
        with contextlib.suppress(OSError):
            assert self._process.stdin and self._process.stdout
            self._process.stdin.close()
            if not self._talker.is_alive():
                self._process.stdout.close()


def _be_parent(module: str, started: Future[subprocess.Popen[bytes]]) -> None:
    """Linux kills a worker when the *thread* that started it ends, so this one waits for it."""
    try:
        pipe, environment = subprocess.PIPE, os.environ | thread_limits(1)
        process = start_module(module, stdin=pipe, stdout=pipe, env=environment)
    except Exception as error:
        started.set_exception(error)
    else:
        started.set_result(process)
        process.wait()


def _talk(
    process: subprocess.Popen[bytes], order: bytes, messages: queue.SimpleQueue[Message]
) -> None:
    """Send the order, and pass on the answers up to the last."""
    assert process.stdin and process.stdout
    try:
        process.stdin.write(order)
        process.stdin.flush()
        while not isinstance(message := pickle.load(process.stdout), Ended):
            messages.put(message)
    except (EOFError, OSError, pickle.UnpicklingError):
        cause = describe_exit(process.wait())
        message = Ended("failed", f"crashed: the process ended with {cause}")
    messages.put(message)


def _disown_all() -> None:
    for child in _CHILDREN:
        child._disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
