"""All that the Snakefile asks of the package, so that its rules hold no logic."""

import gc
import hashlib
import json
import os
import shlex
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock, Timeout

from cnd.errors import InputError
from cnd.fingerprint import fingerprint, source_of
from cnd.runs.provenance import usable_cores
from cnd.runs.registry import Method
from cnd.study import batches
from cnd.study.catalogue import archives
from cnd.study.config import read_config
from cnd.study.execution import PIPELINE_VARIABLE, clear_checkpoints
from cnd.study.jobs import RUNS, Job, code_identity, has_failed
from cnd.study.plan import ANY_THREADS, make_plan
from cnd.study.recorded import REPORT_FOLDER, SHIPPED_EXPERIMENT, current_table, recorded_keys

# The system frees this lock with its process, where Snakemake's own outlives a kill.
_LOCK = FileLock(Path("results", "pipeline.lock"))
_COMMAND = f"{shlex.quote(sys.executable)} -P -m cnd"
_THREADS_VARIABLE = "CND_MAX_THREADS"
_NEEDS: dict[str, Callable[[batches.Batch], int]] = {
    "threads": lambda batch: batch[0].threads,
    "memory": batches.cluster_memory_mb,
    "minutes": batches.cluster_minutes,
}


class Pipeline:
    recorded_folder = REPORT_FOLDER

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        gc.set_threshold(1_000_000)  # Planning makes millions of objects that all stay.
        self.root = Path(workflow.basedir)
        self._workflow, resources = workflow, workflow.resource_settings
        # The executor is not known yet, but only a cluster's is given jobs without cores.
        self._is_local = resources.cores is not None or resources.nodes is None
        self._asked_cores = resources.cores or usable_cores()
        self.cores = min(self._asked_cores, usable_cores())
        if workflow.is_main_process and self.cores < self._asked_cores and self._is_local:
            workflow.register_resource("_cores", self.cores)
        if workflow.is_main_process:  # A cluster job plans again, and must reach the same keys.
            os.environ[_THREADS_VARIABLE] = str(self.cores if self._is_local else ANY_THREADS)
        # Snakemake has no targets yet, and `recorded` must not look for the archives.
        self._is_replay = "recorded" in sys.argv[1:]
        try:
            max_threads = int(os.environ.get(_THREADS_VARIABLE, ANY_THREADS))
            fallback = False if self._is_replay else None
            self.plan = make_plan(self.root, read_config(self.root, config), max_threads, fallback)
        except InputError as error:
            _leave(f"error: {error}", 2)
        self._jobs = {job.stem: job for job in self.plan.jobs}
        self.results = {stem: job.target() for stem, job in self._jobs.items()}
        is_recording = "record" in sys.argv[1:]
        self._recorded = recorded_keys(self.plan.config.experiment) if is_recording else set()
        self._batches = batches.in_batches(self._jobs.values(), self.plan.config.job_seconds)
        self._batch_of = {job.stem: batch for batch in self._batches for job in batch}
        self.outputs = [batches.output_of(batch, self.results) for batch in self._batches]
        self._methods = {_compiled(job.method): job for job in self._jobs.values()}
        if workflow.is_main_process and not self._is_replay:
            print("\n".join(self._announcement()), file=sys.stderr)

    def cnd(self, wildcards: Any, output: Any) -> str:
        """The command. Taking `output` keeps a moved environment from triggering reruns."""
        return _COMMAND

    def start(self) -> None:
        try:
            _LOCK.acquire(timeout=2)
        except Timeout:
            _leave("error: another pipeline is running in this folder", 2)
        if self._workflow.local_exec:
            os.environ[PIPELINE_VARIABLE] = str(os.getpid())
            # With a rate limit, Snakemake's scheduler wakes once more each second for every job
            # that has ended, and so takes ever more CPU from the timed runs. No flag lifts it.
            self._workflow.scheduler.job_rate_limiter = None

    @property
    def archives(self) -> dict[str, list[Path]]:
        """The files of each archive that the experiment needs."""
        needed = {problem.archive for problem in self.plan.problems}
        return {
            name: [entry.path(Path()) for entry in entries]
            for name, entries in archives().items()
            if name in needed
        }

    @property
    def sources(self) -> list[str]:
        return [f"--source={source}" for source in self.plan.config.sources]

    def need(self, name: str) -> int | Callable[[Any], int]:
        """Of a job: as a constant where it can be, since each function slows planning."""
        measure = _NEEDS[name]
        distinct = set(map(measure, self._batches))
        if len(distinct) == 1:
            return distinct.pop()
        return lambda wildcards: measure(self._batch_of[wildcards.stem])

    def job_command(self, wildcards: Any, output: Any) -> str:
        last = self._jobs[wildcards.stem]
        words = [f"--threads={last.threads}", f"--memory={last.memory_mb}"]
        for job in self._runs_of(last):
            run = self.results[job.stem], job.problem.path, job.time_limit, job.seed
            words += ["--output", *map(str, run)]
        return f"{_COMMAND} job run {shlex.join([*last.method_arguments(), *words])}"

    def _runs_of(self, last: Job) -> list[Job]:
        """What the Snakemake job for this run makes."""
        return [job for job in self._batch_of[last.stem] if job is last or self._is_waiting(job)]

    def _is_waiting(self, job: Job) -> bool:
        return job.stem not in self._recorded and not self.results[job.stem].exists()

    def job_inputs(self, wildcards: Any) -> list[Path]:
        job = self._jobs[wildcards.stem]
        if self.results[job.stem].exists():  # Or fetching or compiling for another would redo it.
            return []
        # A user's file is in the job's key, and its name might be taken for a wildcard.
        paths = {run.problem.path for run in self._runs_of(job) if run.problem.set != "own"}
        return [_compiled(job.method), *sorted(paths)]

    def compile_arguments(self, wildcards: Any) -> list[str]:
        return self._methods[Path("results", "compiled", wildcards.code)].method_arguments()

    def generate_arguments(self, wildcards: Any) -> list[str]:
        recipe = next(one.recipe for one in self.plan.problems if one.path.stem == wildcards.name)
        return [f"--{key.replace('_', '-')}={value}" for key, value in recipe or ()]

    @property
    def report_arguments(self) -> list[str]:
        plan = self.plan
        return [
            f"--root={self.root}",
            f"--config={plan.config.model_dump_json()}",
            f"--max-threads={plan.max_threads}",
            "--fallback" if plan.is_fallback else "--no-fallback",
        ]

    @property
    def reporting_code(self) -> str:
        return fingerprint(source_of("cnd.reporting.report"))

    @property
    def recorded_table(self) -> Path:
        return current_table(SHIPPED_EXPERIMENT)

    def unrecorded(self, wildcards: Any) -> list[Path]:
        lacking = ([job for job in one if job.stem not in self._recorded] for one in self._batches)
        return [batches.output_of(batch, self.results) for batch in lacking if batch]

    @property
    def report_identity(self) -> str:
        """Changes with the reporting code, and with anything that the report says of the plan."""
        columns = [(job.setting, job.best_of, job.problem.name, job.stem) for job in self.plan.jobs]
        facts = self.reporting_code, self.plan.experiment.title, columns
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]

    @property
    def templates(self) -> list[Path]:
        return sorted(path for path in (self.root / "report").rglob("*") if path.is_file())

    def finish(self) -> None:
        clear_checkpoints()
        report = ((REPORT_FOLDER if self._is_replay else self.plan.folder) / "report").resolve()
        failed = [path for path in self.results.values() if path.exists() and has_failed(path)]
        if report.with_suffix(".html").exists():
            print(f"\nThe report:\n  {report}.html\n  {report}.pdf", file=sys.stderr)
        if failed and not self._is_replay:
            listed = "".join(f"\n  {path}" for path in failed[:10])
            _leave(f"{len(failed)} of the runs failed, and will be tried again:{listed}", 1)

    def _announcement(self) -> list[str]:
        plan = self.plan
        waiting = list(filter(self._is_waiting, self._jobs.values()))
        lines = [
            f"Experiment {plan.config.experiment}: {len(plan.problems)} problems,"
            f" {len(self.results)} runs, {len(waiting)} of them still to do (see {RUNS})."
        ]
        if waiting:
            total = sum(job.time_limit * job.threads for job in waiting)
            seconds = max(total / self.cores, *(job.time_limit for job in waiting))
            where = f"on {self.cores} cores" if self._is_local else "of core time"
            duration = _duration(seconds if self._is_local else total)
            lines.append(
                f"Worst-case duration: {duration} {where}, besides start-up and compilation."
            )
        if self._is_local and self.cores < self._asked_cores:
            lines.append(
                f"This machine has {self.cores} cores, so timed runs are capped at {self.cores}"
                f" cores in place of {self._asked_cores}."
            )
        if plan.is_capped:
            lines.append(f"Runs that ask for more threads are capped at {plan.max_threads}.")
        if plan.is_fallback:
            lines.append(
                "The Canad archives could not be had, so this runs on GENERATED problems. Put"
                f" {', '.join(archives())} into instances/archives, and the real ones will be used."
            )
        return lines


@cache
def _compiled(method: Method) -> Path:
    return Path("results", "compiled", f"{method.key}-{code_identity(method.source)}")


def _leave(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    os._exit(status)  # Snakemake would wrap an exception in a traceback.


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} seconds"
