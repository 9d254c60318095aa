"""All that the Snakefile asks of the package, so that its rules hold no logic.

Studies of the first release have their own copy of the rules, so what those use of `Pipeline` and
of `cnd job` must stay. tests/release holds such a study.
"""

import gc
import hashlib
import json
import os
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock, Timeout

from cnd.errors import InputError
from cnd.fingerprint import fingerprint, source_of
from cnd.runs.registry import Method
from cnd.study import batches
from cnd.study.allocation import lift_rate_limit, runs_jobs_here, take_charge
from cnd.study.catalogue import archives
from cnd.study.config import read_config
from cnd.study.execution import PIPELINE_VARIABLE, clear_checkpoints
from cnd.study.jobs import RUNS, Job, code_identity, has_failed
from cnd.study.plan import ANY_THREADS, make_plan, whole_plan
from cnd.study.progress import BAR, Step, duration
from cnd.study.recorded import (
    SHIPPED_EXPERIMENT,
    current_table,
    recorded_experiments,
    recorded_keys,
    report_folder,
    shipped_figures,
)
from cnd.study.templates import template_files
from cnd.study.warming import Trial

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
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        gc.set_threshold(1_000_000)  # Planning makes millions of objects that all stay.
        self.root = Path(workflow.basedir)
        try:
            allocation = take_charge(workflow, is_planned=_THREADS_VARIABLE in os.environ)
        except InputError as error:
            _leave(f"error: {error}", 2)
        self._workflow, self._allocation = workflow, allocation
        self._is_local, self.cores = allocation.is_local, allocation.cores
        if allocation.is_main_process:  # A cluster job plans again, and must reach the same keys.
            os.environ[_THREADS_VARIABLE] = str(self.cores if self._is_local else ANY_THREADS)
        # Snakemake has no targets yet, and `recorded` must not look for the archives.
        self._is_replay = "recorded" in sys.argv[1:]
        # A replay is of every record, unless the command names one.
        replayed = recorded_experiments()
        if self._is_replay and config.get("experiment") in replayed:
            replayed = [config["experiment"]]
            config = {key: value for key, value in config.items() if key != "experiment"}
        self.replays = {str(report_folder(name)): name for name in replayed}
        try:
            max_threads = int(os.environ.get(_THREADS_VARIABLE, ANY_THREADS))
            fallback = False if self._is_replay else None
            self.plan = make_plan(self.root, read_config(self.root, config), max_threads, fallback)
            # The target `record` makes no run that its table holds, or has no place for.
            is_recording = "record" in sys.argv[1:]
            self._unrecordable = self._outside_the_experiment() if is_recording else set()
        except InputError as error:
            _leave(f"error: {error}", 2)
        self._jobs = {job.stem: job for job in self.plan.jobs}
        self.results = {stem: job.target() for stem, job in self._jobs.items()}
        recorded = recorded_keys(self.plan.config.experiment) if is_recording else set()
        self._skipped = recorded | self._unrecordable
        cores = None if max_threads == ANY_THREADS else max_threads
        self._batches = batches.in_batches(self._jobs.values(), self.plan.config.job_seconds, cores)
        self.outputs = [batches.output_of(batch, self.results) for batch in self._batches]
        stages = [stage for job in self._jobs.values() for stage in job.stages]
        self._jobs |= {stage.stem: stage for stage in stages}
        self.results |= {stage.stem: stage.target() for stage in stages}
        # What the rule `solve` runs: a split proof's stages stand in for it.
        self._solves = [one for one in self._batches if not one[0].stages] + [[s] for s in stages]
        self._batch_of = {job.stem: batch for batch in self._solves for job in batch}
        self._methods = {_compiled(job.method): job for job in self._jobs.values()}
        if allocation.is_main_process and not self._is_replay:
            print("\n".join(self._announcement()), file=sys.stderr)

    def _outside_the_experiment(self) -> set[str]:
        """The planned runs that the experiment's own file does not ask for."""
        config = self.plan.config
        whole = whole_plan(self.root, config.experiment, config.sndlib, config.benchmark or ())
        return {job.stem for job in self.plan.jobs} - {job.stem for job in whole.jobs}

    def cnd(self, wildcards: Any, output: Any) -> str:
        """The command. Taking `output` keeps a moved environment from triggering reruns."""
        return _COMMAND

    def start(self) -> None:
        try:
            _LOCK.acquire(timeout=2)
        except Timeout:
            _leave("error: another pipeline is running in this folder", 2)
        if runs_jobs_here(self._workflow, self._allocation):
            os.environ[PIPELINE_VARIABLE] = str(os.getpid())
            lift_rate_limit(self._workflow)
        outputs = ((batches.output_of(batch, self.results), batch) for batch in self._solves)
        BAR.begin({str(output): self._steps_of(batch) for output, batch in outputs}, self.cores)

    def _steps_of(self, batch: batches.Batch) -> list[Step]:
        waiting = filter(self._is_waiting, batch)
        return [Step(self.results[job.stem], job.time_limit, job.threads) for job in waiting]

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

    @property
    def unfetched_loading(self) -> list[Path]:
        """The folders of tables that the experiment needs of the family `loading`, and lacks."""
        return [one.path for one in self.plan.problems if one.mps and not one.path.exists()]

    def loading_arguments(self, wildcards: Any, output: Any) -> list[str]:
        sources = (f"--source={source}" for source in self.plan.config.loading)
        return [*sources, *(Path(folder).name for folder in output)]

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
        if last.stage:
            words.append(f"--parts={last.parts}")
        if split := self._split_before(last):
            words += [f"--part={last.stage.removeprefix('part')}", f"--split={split}"]
        for job in self._runs_of(last):
            run = self.results[job.stem], job.problem.path, job.time_limit, job.seed
            words += ["--output", *map(str, run)]
        return f"{_COMMAND} job run {shlex.join([*last.method_arguments(), *words])}"

    def join_inputs(self, wildcards: Any) -> list[Path]:
        job = self._jobs[wildcards.stem]
        is_done = self.results[job.stem].exists()
        return [] if is_done else [self.results[stage.stem] for stage in job.stages]

    def join_arguments(self, wildcards: Any, output: Any) -> list[str]:
        job = self._jobs[wildcards.stem]
        stages = (self.results[stage.stem] for stage in job.stages)
        return list(map(str, (self.results[job.stem], job.problem.path, *stages)))

    def _split_before(self, job: Job) -> Path | None:
        is_part = job.stage.startswith("part")
        return self.results[replace(job, stage="split").stem] if is_part else None

    def _runs_of(self, last: Job) -> list[Job]:
        """What the Snakemake job for this run makes."""
        return [job for job in self._batch_of[last.stem] if job is last or self._is_waiting(job)]

    def _is_waiting(self, job: Job) -> bool:
        if job.stage and not self._is_waiting(replace(job, stage="")):
            return False
        return job.stem not in self._skipped and not self.results[job.stem].exists()

    def job_inputs(self, wildcards: Any) -> list[Path]:
        job = self._jobs[wildcards.stem]
        if self.results[job.stem].exists():  # Or fetching or compiling for another would redo it.
            return []
        # A user's file is in the job's key, and its name might be taken for a wildcard.
        paths = {run.problem.path for run in self._runs_of(job) if run.problem.is_made}
        paths.update(filter(None, [self._split_before(job)]))
        return [*self._untried & {_compiled(job.method)}, *sorted(paths)]

    @cached_property
    def _untried(self) -> set[Path]:
        return {
            path
            for path, job in self._methods.items()
            if not Trial(job.method, job.parameters, self._is_general).is_done
        }

    @cached_property
    def _is_general(self) -> bool:
        return any(problem.is_general for problem in self.plan.problems)

    def compile_arguments(self, wildcards: Any) -> list[str]:
        job = self._methods[Path("results", "compiled", wildcards.code)]
        return [*job.method_arguments(), "--general" if self._is_general else "--no-general"]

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
    def recorded_tables(self) -> list[Path]:
        return list(map(current_table, recorded_experiments()))

    @property
    def recorded_table(self) -> Path:
        """This and the next are for the first release's rules, which replay only `full`."""
        return current_table(SHIPPED_EXPERIMENT)

    @property
    def recorded_folder(self) -> Path:
        return report_folder(SHIPPED_EXPERIMENT)

    @property
    def record_arguments(self) -> list[str]:
        config = self.plan.config
        places = [f"--sndlib={place}" for place in config.sndlib]
        places += [f"--benchmark={place}" for place in config.benchmark or ()]
        return [f"--root={self.root}", f"--experiment={config.experiment}", *places]

    def unrecorded(self, wildcards: Any) -> list[Path]:
        lacking = ([job for job in one if job.stem not in self._skipped] for one in self._batches)
        return [batches.output_of(batch, self.results) for batch in lacking if batch]

    @property
    def report_identity(self) -> str:
        """Changes with the reporting code, and with anything that the report says of the plan."""
        columns = [(job.setting, job.best_of, job.problem.name, job.stem) for job in self.plan.jobs]
        files = *self.templates, *self.plan.published, *shipped_figures()
        texts = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
        facts = self.reporting_code, self.plan.experiment.title, columns, texts
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]

    @property
    def templates(self) -> list[Path]:
        return list(template_files(self.root).values())

    def finish(self) -> None:
        BAR.close()
        clear_checkpoints()
        folders = list(self.replays) if self._is_replay else [str(self.plan.folder)]
        failed = [path for path in self.results.values() if path.exists() and has_failed(path)]
        for report in (Path(folder, "report").resolve() for folder in folders):
            if report.with_suffix(".html").exists():
                print(f"\nThe report:\n  {report}.html\n  {report}.pdf", file=sys.stderr)
        if failed and not self._is_replay:
            listed = "".join(f"\n  {path}" for path in failed[:10])
            _leave(f"{len(failed)} of the runs failed, and will be tried again:{listed}", 1)

    def _announcement(self) -> list[str]:
        plan = self.plan
        runs = [job for batch in self._solves for job in batch]
        waiting = list(filter(self._is_waiting, runs))
        lines = [
            f"Experiment {plan.config.experiment}: {len(plan.problems)} problems,"
            f" {len(runs)} runs, {len(waiting)} of them still to do (see {RUNS})."
        ]
        if waiting:
            total = sum(job.time_limit * job.threads for job in waiting)
            seconds = max(total / self.cores, *(job.time_limit for job in waiting))
            where = f"on {self.cores} cores" if self._is_local else "of core time"
            worst = duration(seconds if self._is_local else total)
            lines.append(f"Worst-case duration: {worst} {where}, besides start-up and compilation.")
        if self._is_local and self.cores < self._allocation.asked_cores:
            lines.append(
                f"This machine has {self.cores} cores, so timed runs are capped at {self.cores}"
                f" cores in place of {self._allocation.asked_cores}."
            )
        if plan.is_capped:
            lines.append(f"Runs that ask for more threads are capped at {plan.max_threads}.")
        if self._unrecordable:
            lines.append(
                f"`record` leaves out {len(self._unrecordable)} of the runs. It keeps only those"
                " with the problems, settings, time limits, threads and seeds of the experiment's"
                " own file."
            )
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
