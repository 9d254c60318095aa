"""Keeping a run's state in a file as it goes, so that a later run can go on from there."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from cnd.errors import InputError
from cnd.runs.registry import ALGORITHMS
from cnd.runs.result import Provenance, Result
from cnd.runs.supervisor import Run

# Between two checkpoints: this share of the time so far, within these seconds.
_SHARE, _SECONDS = 0.1, (2, 30)
_MOST_LOAD = 0.03  # Of a core. Verifying and writing a huge plan takes seconds.
_MUST_AGREE = {
    "instance_checksum": "another problem",
    "method": "another method",
    "code_fingerprint": "another version of the method",
    "gap": "another --gap",
}


def keeper(checkpoint: Path) -> Callable[[Run], None]:
    """For a run's `on_tick`."""
    due = 0.0

    def keep(run: Run) -> None:
        nonlocal due
        if run.has_started and run.elapsed >= due:
            began = time.process_time()
            if due:
                run.result().write(checkpoint)
            pause = min(max(_SHARE * run.elapsed, _SECONDS[0]), _SECONDS[1])
            due = run.elapsed + max(pause, (time.process_time() - began) / _MOST_LOAD)

    return keep


def _is_of_earlier_release(made: Provenance, origin: Provenance) -> bool:
    then, now = (
        tuple(map(int, re.findall(r"\d+", one.versions.get("cnd", "")))) for one in (made, origin)
    )
    return () < then < now


def require_continuable(earlier: Result, origin: Provenance, checkpoint: Path) -> None:
    """Its bounds are taken on trust, so it must be of the same problem, and code that we trust."""
    is_released = origin.method in ALGORITHMS and _is_of_earlier_release(earlier.provenance, origin)
    for key, other in _MUST_AGREE.items():
        is_excused = is_released and key == "code_fingerprint"
        if getattr(earlier.provenance, key) != getattr(origin, key) and not is_excused:
            cause = f"this is a checkpoint of {other}: name a new file, and give this as --start"
            raise InputError.at(checkpoint, None, cause)
    for name, value in origin.parameters.items():
        if earlier.provenance.parameters.get(name) != value:
            raise InputError.at(checkpoint, None, f"this run had another value of {name}")
    if earlier.status == "error":
        raise InputError.at(checkpoint, None, f"this run failed: {earlier.message}")
    if earlier.wall_seconds >= origin.time_limit and earlier.status != "optimal":
        cause = (
            f"this run has had {earlier.wall_seconds:.0f} s: give a longer --time-limit to go on"
        )
        raise InputError.at(checkpoint, None, cause)
