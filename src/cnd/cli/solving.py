"""`cnd solve`, `bound`, `verify`, `show` and `stress`."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from cnd.cli import options
from cnd.cli.first_plan import FirstPlan
from cnd.cli.live_line import live_line, overwrite_line, tree_words
from cnd.cli.mismatch import fitting_options
from cnd.cli.plan_outputs import PlanOutputs, plan_options
from cnd.errors import InputError
from cnd.plans.failures import Failure
from cnd.plans.matching import matched_counts
from cnd.plans.network_plan import NetworkPlan, notes_of
from cnd.plans.purchases import Counts
from cnd.plans.words import proviso, status_lines, summary_lines
from cnd.problem.formats.files import read_problem
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.checkpoints import keeper, require_continuable
from cnd.runs.launching import open_run, stopping_on_signals
from cnd.runs.registry import find_algorithm, find_bound
from cnd.runs.result import Result, as_solved, faults_of
from cnd.runs.supervisor import Request, Run
from cnd.study.problems import locate

_MOST_FAULTS = 20


@click.command()
@options.instance
@click.option("--algorithm", "-a", default="lns", help="A key of `cnd list`, or a .py file.")
@click.option("--time-limit", "-t", default=60.0, help="In seconds.")
@click.option("--threads", default=1)
@click.option("--seed", default=0)
@click.option("--gap", default=0.0, metavar="PERCENT", help="Stop at this certified gap.")
@click.option(
    "--checkpoint", type=options.PATH, help="Keep the run in this file, or go on from it."
)
@click.option("--start", type=options.PATH, help="Begin from this result, and say what changed.")
@click.option("--verbose", is_flag=True, help="Show the solver's log.")
@options.parameters
@options.output
@plan_options
@options.reading
def solve(
    instance: str,
    algorithm: str,
    time_limit: float,
    threads: int,
    seed: int,
    gap: float,
    checkpoint: Path | None,
    start: Path | None,
    verbose: bool,
    pairs: tuple[str, ...],
    output: Path | None,
    **reading: Any,
) -> None:
    """Find a design. Ctrl-C ends the search with the best so far."""
    method, path = find_algorithm(algorithm), locate(instance)
    parameters = options.parse_parameters(pairs)
    request = Request(method, time_limit, threads, seed, parameters, gap=gap, is_verbose=verbose)
    outputs = PlanOutputs.taken_from(reading, path, output, start)
    options.require_writable(output, path)
    earlier = Result.read(start) if start else None
    options.require_writable(checkpoint, path)
    kept = Result.read(checkpoint) if checkpoint and checkpoint.exists() else None
    run = open_run(path, request, kept, **reading)
    if checkpoint and kept:
        require_continuable(kept, run.origin, checkpoint)
    if start and earlier:
        run.request = replace(request, start=_matched(run.instance, run.names, earlier, start))
    result = _execute(run, output, checkpoint, FirstPlan(outputs, earlier))
    if result.ending == "interrupted" and run.is_compiling_anew:
        outputs = replace(outputs, has_savings=False)
    _show_plan(run.instance, run.names, result, earlier, outputs)
    _conclude(result, result.objective is not None)


@click.command()
@options.instance
@click.option("--method", "-m", default="strong", help="A bound's key in `cnd list`.")
@click.option("--time-limit", "-t", default=600.0, help="In seconds.")
@options.parameters
@options.output
@options.reading
def bound(
    instance: str,
    method: str,
    time_limit: float,
    pairs: tuple[str, ...],
    output: Path | None,
    **reading: Any,
) -> None:
    """Compute a lower bound on the cost of every design."""
    request = Request(find_bound(method), time_limit, parameters=options.parse_parameters(pairs))
    path = locate(instance)
    options.require_writable(output, path)
    result = _execute(open_run(path, request, **reading), output)
    if result.wall_seconds >= time_limit and result.lower_bound is not None:
        click.echo(
            "Time ran out: the bound is valid, but may be below the method's value.", err=True
        )
    _conclude(result, result.lower_bound is not None)


@click.command()
@options.instance
@click.argument("result", type=options.PATH)
@options.reading
def verify(instance: str, result: Path, **reading: Any) -> None:
    """Check that a result's solution is feasible and costs what it says."""
    _, names, claim = _verified(locate(instance), result, reading, is_strict=True)
    notes = notes_of(claim, names)
    for rule in (note.text for note in notes if note.kind == "rule"):
        click.echo(f"rule: {rule}")
    click.echo(f"verified: a feasible solution of cost {claim.objective:.12g}{proviso(notes)}")


@click.command()
@options.instance
@click.argument("result", type=options.PATH)
@click.option("--start", type=options.PATH, help="Say what changed since this result.")
@plan_options
@options.reading
def show(instance: str, result: Path, start: Path | None, **reading: Any) -> None:
    """Sum up a stored result's plan, and write it as a page, as tables or as a picture."""
    path = locate(instance)
    outputs = PlanOutputs.taken_from(reading, path, result, start)
    problem, names, claim = _verified(path, result, reading)
    earlier = Result.read(start) if start else None
    if start and earlier:
        _matched(problem, names, earlier, start)
    _show_plan(problem, names, claim, earlier, outputs)
    _show_bound(claim)


@click.command()
@options.instance
@click.argument("result", type=options.PATH)
@plan_options
@options.reading
def stress(instance: str, result: Path, **reading: Any) -> None:
    """Say what each single failure would leave unserved, and by how much demand could grow."""
    from cnd.plans.stress import stress_test  # It loads the compiler.
    from cnd.plans.stress_words import stress_lines

    path = locate(instance)
    outputs = PlanOutputs.taken_from(reading, path, result)
    plan = NetworkPlan(*_verified(path, result, reading))
    plan.stress = stress_test(plan, _with_progress)
    click.echo("\n".join(stress_lines(plan, plan.stress)))
    outputs.write(plan)


COMMANDS = (solve, bound, verify, show, stress)


def _with_progress(failures: Sequence[Failure]) -> Iterator[Failure]:
    is_live = sys.stderr.isatty()
    for done, failure in enumerate(failures):
        if is_live:
            overwrite_line(f"failure {done + 1:,} of {len(failures):,}")
        yield failure
    if is_live:
        overwrite_line("")


def _execute(
    run: Run, output: Path | None, checkpoint: Path | None = None, first: FirstPlan | None = None
) -> Result:
    is_live = sys.stderr.isatty() and not run.request.is_verbose
    keep = keeper(checkpoint) if checkpoint else None

    def on_tick(run: Run) -> None:
        if first:
            first.on_tick(run)
        if is_live:
            overwrite_line(live_line(run))
        if keep:
            keep(run)

    with stopping_on_signals(run):
        try:
            result = run.execute(on_tick)
        finally:
            if first:
                first.close()
            if is_live:
                overwrite_line("")
        if checkpoint:
            result.write(checkpoint)
        result = first.kept_over(result) if first else result
        if output:
            result.write(output)
    return result


def _show_plan(
    problem: AnyProblem, names: Names, result: Result, start: Result | None, outputs: PlanOutputs
) -> None:
    click.echo("\n".join(status_lines(result.status, notes_of(result, names))))
    if result.objective is not None:
        plan = NetworkPlan(problem, names, result, start)
        click.echo("\n".join([f"objective    {result.objective:.12g}", *summary_lines(plan)]))
        outputs.write(plan)


def _show_bound(result: Result) -> None:
    if result.lower_bound is not None:
        word = f" (the word of the MIP solver {result.bound_rests_on})" * bool(
            result.bound_rests_on
        )
        click.echo(f"lower bound  {result.lower_bound:.12g}{word}")
    if result.claimed_bound is not None:
        click.echo(f"its bound    {result.claimed_bound:.12g} (the program's own word, unchecked)")
    if result.gap is not None:
        click.echo(f"gap          {result.gap:.3%}")
    if result.tree:
        audit = "audited" if result.audited else "not audited"
        click.echo(f"proof        {result.tree.nodes:,} nodes, {tree_words(result.tree)}; {audit}")


def _conclude(result: Result, has_answer: bool) -> None:
    _show_bound(result)
    click.echo(f"seconds      {result.wall_seconds:.2f}")
    if result.status == "infeasible":
        click.echo(f"infeasible: {result.message}", err=True)
        sys.exit(3)
    if result.message or not has_answer:
        click.echo(result.message or "nothing was found in time", err=True)
    sys.exit(0 if has_answer and result.status != "error" else 1)


def _matched(problem: AnyProblem, names: Names, start: Result, path: Path) -> Counts:
    try:
        return matched_counts(problem, names, start)
    except InputError as error:
        raise InputError.at(path, None, str(error)) from None


def _verified(
    source: Path, path: Path, reading: dict[str, Any], is_strict: bool = False
) -> tuple[AnyProblem, Names, Result]:
    """Unless it is strict, a result that was solved with `--survive` does not need that again."""
    result = Result.read(path)
    checksum = result.provenance.instance_checksum
    try:
        problem, names = read_problem(source, **reading)
    except InputError as error:
        if fitting := fitting_options(source, None, checksum, reading):
            raise InputError(f"{error}; {path} was solved with {fitting}") from None
        raise
    problem = problem if is_strict else as_solved(problem, result)
    faults = faults_of(problem, result)
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more"]
    if checksum not in ("", problem.checksum()):
        fitting = fitting_options(source, problem, checksum, reading)
        faults.append(
            f"it fits this problem with {fitting}: give that, as when it was solved"
            if fitting
            else "give the options, such as --model and --routing, with which it was solved;"
            f" if the problem has changed since, solve it again with --start {path}"
        )
    if faults:
        click.echo("\n  ".join([f"{path} fails verification:", *faults]), err=True)
        sys.exit(1)
    return problem, names, result
