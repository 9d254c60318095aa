"""Where Snakemake is asked to run the jobs, and on how many cores.

Snakemake promises little of its `workflow` object. So all that the pipeline does with it is here,
each with a way to do without.
"""

import contextlib
import io
import sys
from dataclasses import dataclass
from typing import Any

from cnd.errors import InputError
from cnd.runs.provenance import usable_cores

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")
_WSL = "https://learn.microsoft.com/windows/wsl/install"


@dataclass(frozen=True)
class Allocation:
    is_local: bool
    asked_cores: int
    is_main_process: bool = True  # And not a cluster's job, which reads the Snakefile again.

    @property
    def cores(self) -> int:
        return min(self.asked_cores, usable_cores())


def take_charge(workflow: Any, is_planned: bool) -> Allocation:
    """Hold Snakemake to the cores that there are. `is_planned` says that a parent has done so."""
    if sys.platform == "win32":
        raise InputError(
            f"experiments need the shell of Linux or macOS: on Windows, run them in WSL ({_WSL})."
            " `cnd solve` and `import cnd` work without it"
        )
    is_main = getattr(workflow, "is_main_process", not is_planned)
    cores, jobs = _asked_for(workflow)
    allocation = _allocation(cores, jobs, is_main)
    _ignore_conda(workflow)
    if is_main and allocation.is_local:
        if not _set_cores(workflow, allocation.cores) and allocation.cores < (cores or 0):
            raise InputError(f"timed runs need a core each: give --cores {allocation.cores}")
    elif is_main and cores == 1:
        _set_cores(workflow, sys.maxsize)  # Or a dry run shows one thread.
    return allocation


def runs_jobs_here(workflow: Any, allocation: Allocation) -> bool:
    """Once the jobs are about to start, Snakemake knows this better."""
    return bool(getattr(workflow, "local_exec", allocation.is_local))


def lift_rate_limit(workflow: Any) -> None:
    """With a rate limit, Snakemake's scheduler wakes once more each second for every job that has
    ended, and so takes ever more CPU from the timed runs. No flag lifts it."""
    with contextlib.suppress(AttributeError):
        if workflow.scheduler.job_rate_limiter:
            workflow.scheduler.job_rate_limiter = None


def _asked_for(workflow: Any) -> tuple[int | None, int | None]:
    """The cores, and the jobs."""
    with contextlib.suppress(AttributeError):
        return workflow.resource_settings.cores, workflow.resource_settings.nodes
    with contextlib.suppress(Exception):  # It raises where only a number of jobs is given.
        return workflow.cores, None
    return None, 1


def _allocation(cores: int | None, jobs: int | None, is_main: bool) -> Allocation:
    """A dry run is planned as the real run would be."""
    # The workflow does not know its executor yet, and for a dry run without --cores it is told
    # that there is one core. Only the command line and the profiles can settle those cases.
    if is_main and (cores == 1 or jobs) and (given := _from_command_line(jobs)):
        return given
    return Allocation(cores is not None or jobs is None, cores or usable_cores(), is_main)


def _from_command_line(jobs: int | None) -> Allocation | None:
    """None if Snakemake was called from another program, whose command line this is."""
    if "snakemake" not in sys.argv[0]:
        return None
    faults = SystemExit, ImportError, AttributeError, TypeError
    with contextlib.redirect_stderr(io.StringIO()), contextlib.suppress(*faults):
        from snakemake.cli import parse_args

        given = parse_args(sys.argv[1:])[1]
        is_local = given.executor in _LOCAL_EXECUTORS
        return Allocation(is_local, given.cores or (is_local and jobs) or usable_cores())
    return None


def _set_cores(workflow: Any, cores: int) -> bool:
    with contextlib.suppress(AttributeError):
        workflow.register_resource("_cores", cores)
        return True
    return False


def _ignore_conda(workflow: Any) -> None:
    """A result's key holds the versions that the planner sees, so the jobs must see the same."""
    with contextlib.suppress(AttributeError):
        settings = workflow.deployment_settings
        methods = {method for method in settings.deployment_method if method.name != "CONDA"}
        if methods != set(settings.deployment_method):
            settings.deployment_method = methods
            print(f"--sdm conda is ignored: every job runs in {sys.prefix}.", file=sys.stderr)
