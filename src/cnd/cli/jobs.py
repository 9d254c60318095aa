"""`cnd job`: the steps that the workflow's rules call. They are no part of the public interface."""

import json
import sys
from functools import partial
from pathlib import Path

import click

from cnd.cli.options import PATH
from cnd.problem.formats.files import read_problem
from cnd.problem.formats.text import write_atomically
from cnd.runs.child import Child
from cnd.runs.parts import SUBTREES_A_PART, joined, share_of
from cnd.runs.registry import ALGORITHMS, BOUNDS, Method, find_algorithm, find_bound
from cnd.runs.result import Result
from cnd.runs.supervisor import Request
from cnd.study import loading
from cnd.study.config import Config, Experiment
from cnd.study.execution import readable_result, run_job
from cnd.study.fetching import fetch as fetch_archive
from cnd.study.plan import make_plan, whole_plan
from cnd.study.recorded import SHIPPED_EXPERIMENT
from cnd.study.templates import with_templates
from cnd.study.warming import Trial, run_trials


@click.group(hidden=True)
def job() -> None:
    """Steps of the workflow."""


def _method(kind: str, key: str) -> Method:
    return find_bound(key) if kind == "bound" else find_algorithm(key)


@job.command()
@click.argument("archive")
@click.option("--source", "sources", multiple=True)
def fetch(archive: str, sources: tuple[str, ...]) -> None:
    fetch_archive(archive, sources, Path())


@job.command("fetch-loading")
@click.argument("names", nargs=-1)
@click.option("--source", "sources", multiple=True)
def fetch_loading(names: tuple[str, ...], sources: tuple[str, ...]) -> None:
    for name in names:
        loading.fetch(loading.entries()[name], sources, Path())


@job.command("compile")
@click.option("--kind")
@click.option("--method", help="By default, all of ours.")
@click.option("--parameters")
@click.option("--general/--no-general", default=True)
def compile_kernels(kind: str, method: str | None, parameters: str, general: bool) -> None:
    """Try methods briefly. That fills the kernel cache, and finds bad parameters early."""
    if method:
        Trial(_method(kind, method), json.loads(parameters), general).run()
        return
    methods = *ALGORITHMS.values(), *BOUNDS.values()
    trials = [Trial(one, is_general=general, has_machine=True) for one in methods]
    if due := [trial for trial in trials if not trial.is_done]:
        label = f"Compiling {len(due)} methods for this machine"
        with click.progressbar(run_trials(due), len(due), label, show_eta=False) as done:
            list(done)


@job.command()
@click.option("--kind")
@click.option("--method")
@click.option("--parameters")
@click.option("--threads", type=int)
@click.option("--memory", type=float)
@click.option("--parts", type=int, help="Of a proof. Without --part, this run splits it.")
@click.option("--part", type=int, help="From 1.")
@click.option("--split", type=PATH, help="The result that the part goes on from.")
@click.option(
    "--output",
    "runs",
    type=(PATH, PATH, float, int),
    multiple=True,
    help="A result, then its problem, time limit and seed.",
)
def run(
    kind: str,
    method: str,
    parameters: str,
    threads: int,
    memory: float,
    parts: int | None,
    part: int | None,
    split: Path | None,
    runs: tuple[tuple[Path, Path, float, int], ...],
) -> None:
    settings, share = json.loads(parameters), None
    if parts and part and split:
        share = share_of(whole := Result.read(split), part - 1, parts)
        if share is None:  # The split has settled the problem, or has failed.
            whole.write(runs[0][0])
            return
    elif parts:
        settings["subtrees"] = SUBTREES_A_PART * parts
    with Child() as worker:
        for output, instance, time_limit, seed in runs:
            request = Request(_method(kind, method), time_limit, threads, seed, settings, memory)
            if not run_job(instance, request, output, worker, share):
                sys.exit("interrupted: the next run goes on from the checkpoint")


@job.command()
@click.argument("output", type=PATH)
@click.argument("instance", type=PATH)
@click.argument("split", type=PATH)
@click.argument("parts", type=PATH, nargs=-1)
def join(output: Path, instance: Path, split: Path, parts: tuple[Path, ...]) -> None:
    results = [readable_result(part) for part in parts]
    joined(*read_problem(instance), Result.read(split), results).write(output)


@job.command()
@click.option("--root", type=PATH)
@click.option("--config")
@click.option("--max-threads", type=int)
@click.option("--fallback/--no-fallback")
def report(root: Path, config: str, max_threads: int, fallback: bool) -> None:
    from cnd.reporting.report import write_report

    plan = make_plan(root, Config.model_validate_json(config), max_threads, fallback)
    with_templates(root, partial(write_report, plan))


@job.command()
@click.option("--root", type=PATH)
@click.option("--experiment")
@click.option("--sndlib", multiple=True)
@click.option("--benchmark", multiple=True)
def record(
    root: Path, experiment: str, sndlib: tuple[str, ...], benchmark: tuple[str, ...]
) -> None:
    from cnd.reporting.recording import record as record_runs

    table, count = record_runs(plan := whole_plan(root, experiment, sndlib, benchmark))
    click.echo(f"{table} holds {count} of the experiment's {len(plan.jobs)} runs.")


@job.command()
@click.option("--root", type=PATH)
@click.option("--experiment", default=SHIPPED_EXPERIMENT)
def recorded(root: Path, experiment: str) -> None:
    from cnd.reporting.report import write_recorded_report

    with_templates(root, partial(write_recorded_report, root, experiment))


@job.command()
@click.argument("folder", type=PATH)
def schemas(folder: Path) -> None:
    for name, model in (("config", Config), ("experiment", Experiment)):
        text = json.dumps(model.model_json_schema(), indent=1) + "\n"
        write_atomically(folder / f"{name}.schema.json", text)


COMMANDS = (job,)
