"""Which runs make up one Snakemake job.

A job takes milliseconds to plan and seconds to start. So one job may make several runs of one
setting, in one worker. It names just one of their results as its output.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

from cnd.study.jobs import Job

_MOST_RUNS_IN_SMALL_EXPERIMENTS = 5000
_SECONDS_IN_LARGE_EXPERIMENTS = 600
_SECONDS_IN_SMALL_EXPERIMENTS = 30
_LEAST_JOBS_A_CORE = 4  # With fewer, cores would idle at the end.
_MOST_RUNS = 100  # Each lengthens the job's command line.

Batch = list[Job]


def in_batches(
    jobs: Collection[Job], seconds: float | None, cores: int | None = None
) -> list[Batch]:
    """The time limits of a batch add up to `seconds` at most, unless it is a single run.

    `cores` is None on a cluster.
    """
    if seconds is None:
        seconds = _usual_seconds(jobs, cores)
    by_setting: dict[tuple[str, str], list[Job]] = defaultdict(list)
    for job in jobs:
        by_setting[job.kind, job.setting].append(job)
    batches: list[Batch] = []
    for alike in by_setting.values():
        room = -1.0
        for job in alike:
            if job.time_limit > room or len(batches[-1]) == _MOST_RUNS or job.parts > 1:
                batches.append([])
                room = seconds
            batches[-1].append(job)
            room -= job.time_limit
    return batches


def _usual_seconds(jobs: Collection[Job], cores: int | None) -> float:
    if len(jobs) > _MOST_RUNS_IN_SMALL_EXPERIMENTS:
        return _SECONDS_IN_LARGE_EXPERIMENTS
    if cores is None:
        return 0
    share = sum(job.time_limit * job.threads for job in jobs) / (cores * _LEAST_JOBS_A_CORE)
    return min(share, _SECONDS_IN_SMALL_EXPERIMENTS)


def output_of(batch: Batch, targets: Mapping[str, Path]) -> Path:
    """The last result that is lacking; or else the newest, which tells if a report is stale."""
    paths = [targets[job.stem] for job in batch]
    lacking = next((path for path in reversed(paths) if not path.exists()), None)
    return lacking or max(paths, key=lambda path: path.stat().st_mtime_ns)


def cluster_memory_mb(batch: Batch) -> int:
    """The method's limit, and a little for its supervisor."""
    return batch[0].memory_mb + 300


def cluster_minutes(batch: Batch) -> int:
    """The limits, the watchdog's margins, and time to compile."""
    return int(sum(1.05 * job.time_limit + 2 for job in batch) / 60) + 10
