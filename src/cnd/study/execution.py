"""Running one job of an experiment, so that it survives being killed."""

import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

import psutil
from filelock import FileLock

from cnd.errors import InputError
from cnd.runs.checkpoints import keeper
from cnd.runs.child import Child
from cnd.runs.launching import open_run, stopping_on_signals
from cnd.runs.registry import COMMAND
from cnd.runs.result import Result
from cnd.runs.supervisor import Request, Run
from cnd.study.jobs import CHECKPOINTS, RUNS

# Names the local Snakemake process, without which a job has no reason to go on.
PIPELINE_VARIABLE = "CND_PIPELINE_PID"


def run_job(
    instance: Path, request: Request, output: Path, worker: Child, given: Result | None = None
) -> bool:
    """Write the result, a failure included. Return False if the run was interrupted instead.

    Without a checkpoint, the run goes on from any `given` result.
    """
    checkpoint = CHECKPOINTS / output.relative_to(RUNS)
    # The job of a killed pipeline may still be writing its last checkpoint.
    with FileLock(checkpoint.with_suffix(".lock")):
        result = readable_result(checkpoint)
        if result is None or result.ending == "interrupted":
            # A program cannot be told what it had found, and so begins again.
            earlier = None if request.method == COMMAND else result or given
            result = _execute(instance, request, checkpoint, worker, earlier)
        if result.ending != "interrupted":
            result.write(output)
    return result.ending != "interrupted"


def _execute(
    instance: Path, request: Request, checkpoint: Path, worker: Child, earlier: Result | None
) -> Result:
    try:
        run = open_run(instance, request, earlier)
    except InputError as error:
        return _refusal(error)
    run.may_borrow_a_core = False
    with stopping_on_signals(run):
        try:
            result = run.execute(_keeper(checkpoint), worker)
        except InputError as error:
            return _refusal(error)
        # A finished result is kept here too: Snakemake deletes the output of a job that it stops,
        # however near its end that was.
        if result.ending != "interrupted" or run.has_started:
            result.write(checkpoint)
    return result


def _refusal(error: InputError) -> Result:
    """A problem that cannot be read, or that the method does not take, must not stop the others."""
    print(f"error: {error}", file=sys.stderr)
    return Result(status="error", message=str(error))


def clear_checkpoints() -> None:
    """Remove those whose result is in place."""
    for checkpoint in CHECKPOINTS.glob("*/*.json"):
        if (RUNS / checkpoint.relative_to(CHECKPOINTS)).exists():
            checkpoint.unlink()
            checkpoint.with_suffix(".lock").unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                checkpoint.parent.rmdir()


def readable_result(path: Path) -> Result | None:
    with contextlib.suppress(InputError):
        return Result.read(path)
    return None


def _keeper(checkpoint: Path) -> Callable[[Run], None]:
    has_pipeline, keep = _pipeline_watch(), keeper(checkpoint)
    return lambda run: keep(run) if has_pipeline() else run.interruption.set()


def _pipeline_watch() -> Callable[[], bool]:
    if PIPELINE_VARIABLE not in os.environ:
        return lambda: True
    try:
        process = psutil.Process(int(os.environ[PIPELINE_VARIABLE]))
    except psutil.Error:
        return lambda: False

    def is_alive() -> bool:
        with contextlib.suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return is_alive
