"""Starting one of our modules in a process of its own."""

import subprocess
import sys
from typing import Any

from cnd.fingerprint import PACKAGE_ROOT


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Call its `main`, in this copy of the package. Ctrl-C is left for the caller to answer."""
    launch = f"import sys; sys.path.insert(0, sys.argv.pop(1)); import {module}; {module}.main()"
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    if sys.__stderr__ is None:  # A program without a console, such as IDLE, has none to lend.
        options["stderr"] = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", launch, str(PACKAGE_ROOT), *arguments]
    return subprocess.Popen(command, **options)


def thread_limits(threads: int) -> dict[str, str]:
    """Variables for the environment, without which libraries take a thread for every core."""
    libraries = ("OMP", "OPENBLAS", "MKL", "NUMBA", "JULIA")
    return {f"{library}_NUM_THREADS": str(threads) for library in libraries}


def describe_exit(status: int) -> str:
    cause = f"signal {-status}" if status < 0 else f"exit status {status}"
    return cause + (", as when the system runs out of memory" if status == -9 else "")
