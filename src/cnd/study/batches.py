"""Which runs make up one Snakemake job.

Snakemake spends milliseconds on planning each job. So in a large experiment, one job makes the
short runs that differ only in their seeds, and names just one of their results as its output.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

from cnd.study.jobs import Job

_MOST_SINGLE_RUNS = 5000
_LONGEST_SECONDS = 600

Batch = list[Job]


def in_batches(jobs: Collection[Job]) -> list[Batch]:
    if len(jobs) <= _MOST_SINGLE_RUNS:
        return [[job] for job in jobs]
    alike: dict[tuple[str, str, str], Batch] = defaultdict(list)
    for job in jobs:
        alike[job.kind, job.setting, job.problem.name].append(job)
    batches = []
    for seeds in alike.values():
        size = max(int(_LONGEST_SECONDS // seeds[0].time_limit), 1)
        batches += [seeds[start : start + size] for start in range(0, len(seeds), size)]
    return batches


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
