"""What a result depends on besides its problem: code, packages and machine."""

import contextlib
import platform
import subprocess
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from cnd.fingerprint import PACKAGE_ROOT, fingerprint, imported_sources, source_of
from cnd.models.packages import SOLVER_PACKAGES

_PROCESSORS = Path("/sys/devices/system/cpu")


def code_fingerprint(source: Path) -> str:
    """Of the method, and of the worker that prepares its problem."""
    return fingerprint(source, source_of("cnd.runs.worker"))


def solver_versions(source: Path, parameters: Mapping[str, object]) -> dict[str, str]:
    """Of the packages whose releases can change this method's results."""
    packages, sources = ["numpy", "numba"], imported_sources(source)
    if source_of("cnd.engines.core.highs") in sources or not source.is_relative_to(
        PACKAGE_ROOT / "cnd"
    ):
        packages.append("highspy")
    if package := SOLVER_PACKAGES.get(str(parameters.get("solver"))):
        packages += ["pyomo", package]
    return {package: package_version(package) for package in packages}


@cache
def package_version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"


@cache
def cpu_model() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def usable_cores() -> int:
    """The physical cores that this process may use, by its affinity and its container's quota.

    Two hyperthreads of one core slow each other, so they count as one.
    """
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):
        cores = len({_core_of(processor) for processor in process.cpu_affinity()})
        if not _PROCESSORS.is_dir():  # Only Linux tells which processors share a core.
            cores = min(cores, psutil.cpu_count(logical=False) or cores)
    else:
        cores = psutil.cpu_count(logical=False) or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(min(cores, int(quota) // int(period)), 1)
    return cores


@cache
def _core_of(processor: int) -> str:
    with contextlib.suppress(OSError):
        return (_PROCESSORS / f"cpu{processor}/topology/thread_siblings_list").read_text()
    return str(processor)


@cache
def commit() -> str | None:
    """Of the checkout that the package runs from, if it does."""
    if not (PACKAGE_ROOT.parent / ".git").exists():
        return None
    command = ["git", "--no-optional-locks", "describe", "--always", "--dirty", "--abbrev=10"]
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(
            command, cwd=PACKAGE_ROOT, text=True, stderr=subprocess.DEVNULL
        ).strip()
    return None
