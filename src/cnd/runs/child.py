"""The supervisor's handle on a worker process."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from pathlib import Path

import psutil

from cnd.fingerprint import PACKAGE_ROOT
from cnd.runs.messages import Ended, Message, Order

# Libraries would otherwise take a thread for every core.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_LAUNCH = "import sys; sys.path.insert(0, sys.argv[1]); from cnd.runs.worker import main; main()"


class Child:
    def __init__(self, order: Order) -> None:
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _LAUNCH, str(PACKAGE_ROOT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Signals are for the supervisor to answer.
        )
        self._handle = psutil.Process(self._process.pid)
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.cpu_seconds, self.peak_bytes = 0.0, 0
        self._talker = threading.Thread(target=self._talk, args=(order,), daemon=True)
        self._talker.start()

    def _talk(self, order: Order) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()
            while True:
                self._messages.put(pickle.load(self._process.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self._process.wait()
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        hint = ", as when the system runs out of memory" if status == -9 else ""
        self._messages.put(Ended("failed", f"crashed: the process ended with {cause}{hint}"))

    def receive(self, seconds: float) -> Message | None:
        try:
            return self._messages.get(timeout=seconds)
        except queue.Empty:
            return None

    def measure(self) -> None:
        with contextlib.suppress(psutil.Error, OSError):
            self.cpu_seconds = sum(self._handle.cpu_times()[:4])
            self.peak_bytes = max(self.peak_bytes, self._handle.memory_info().rss)
            # Linux keeps the true peak; elsewhere the samples must do.
            for line in Path(f"/proc/{self._process.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    self.peak_bytes = 1024 * int(line.split()[1])

    def kill(self) -> None:
        """End the worker and whatever it started. What it had sent can still be received."""
        self.measure()
        with contextlib.suppress(psutil.Error):
            for descendant in self._handle.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    descendant.kill()
        self._process.kill()
        self._process.wait()
        self._talker.join(1)
        with contextlib.suppress(OSError):
            assert self._process.stdin and self._process.stdout
            self._process.stdin.close()
            if not self._talker.is_alive():
                self._process.stdout.close()
