"""Solving, bounding and verifying."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cnd.api.reading import read
from cnd.errors import InputError
from cnd.plans.matching import matched_counts
from cnd.problem.features import SURVIVALS, Survival
from cnd.problem.formats.files import under_rules
from cnd.problem.problem import ROUTINGS, AnyProblem, Routing, names_of
from cnd.runs.calling import call
from cnd.runs.launching import new_run, open_run
from cnd.runs.registry import find_algorithm, find_bound
from cnd.runs.result import Result, faults_of
from cnd.runs.supervisor import Request, Run
from cnd.study.problems import locate

_A_PROBLEM = "the instance must be a problem, a path or a name from the catalogue"


def solve(
    instance: AnyProblem | str | Path,
    algorithm: str | Path = "lns",
    *,
    time_limit: float = 60.0,
    threads: int = 1,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    gap_percent: float | None = None,
    gap: float = 0.0,
    start: Result | str | Path | None = None,
    routing: Routing | None = None,
    survive: Survival | None = None,
    raise_on_interrupt: bool = False,
    verbose: bool = False,
) -> Result:
    """Search for a design. Any solution in the result has passed the verifier.

    `gap_percent` ends the search once the cost is proved to be within so many percent of the
    optimum, and the result's `gap_percent` is in the same unit. `gap` is its older name.
    `start` is an earlier result, perhaps of an earlier state of the problem, to begin from.
    `routing` and `survive` replace the problem's own. With `survive="links"`, all that is served
    can be rerouted after any one link or risk group fails. `verbose` writes the solver's log to
    standard error.

    Ctrl-C ends the search with the best so far, and with `ending` set to "interrupted". A second
    one raises `KeyboardInterrupt`, and so does the first with `raise_on_interrupt`.
    """
    method = find_algorithm(_text(algorithm, "the algorithm must be a key or a .py file"))
    if gap_percent is not None and gap:
        raise InputError("gap is the older name of gap_percent: give only one of them")
    percent = gap if gap_percent is None else gap_percent
    request = Request(
        method, time_limit, threads, seed, _given(parameters), gap=percent, is_verbose=verbose
    )
    earlier = None if start is None else _result(start, "the start")
    run = _open(instance, request, routing, survive)
    if earlier is not None:
        run.request = replace(request, start=matched_counts(run.instance, run.names, earlier))
    return call(run, raise_on_interrupt)


def bound(
    instance: AnyProblem | str | Path,
    method: str = "strong",
    *,
    time_limit: float = 600.0,
    parameters: Mapping[str, object] | None = None,
    routing: Routing | None = None,
    survive: Survival | None = None,
    raise_on_interrupt: bool = False,
) -> Result:
    """Compute a lower bound. It is valid even if time runs out, but may then be weaker."""
    key = _text(method, "the method must be a bound's key")
    request = Request(find_bound(key), time_limit, parameters=_given(parameters))
    return call(_open(instance, request, routing, survive), raise_on_interrupt)


def verify(
    instance: AnyProblem | str | Path,
    result: Result | str | Path,
    *,
    routing: Routing | None = None,
    survive: Survival | None = None,
) -> list[str]:
    """The faults of a result's solution; none if it is feasible and costs what it says.

    `routing` and `survive` are those that `solve` was given.
    """
    return faults_of(*problem_and_result(instance, result, routing, survive))


def problem_and_result(
    instance: AnyProblem | str | Path,
    result: Result | str | Path,
    routing: Routing | None,
    survive: Survival | None,
) -> tuple[AnyProblem, Result]:
    _check_rules(routing, survive)
    if isinstance(instance, AnyProblem):
        problem = under_rules(instance, routing, survive)
    else:
        problem = read(_text(instance, _A_PROBLEM), routing=routing, survive=survive)
    return problem, _result(result, "the result")


def _open(
    instance: AnyProblem | str | Path,
    request: Request,
    routing: Routing | None,
    survive: Survival | None,
) -> Run:
    _check_rules(routing, survive)
    if isinstance(instance, AnyProblem):
        return new_run(under_rules(instance, routing, survive), names_of(instance), request)
    return open_run(locate(_text(instance, _A_PROBLEM)), request, routing=routing, survive=survive)


def _check_rules(routing: object, survive: object) -> None:
    for name, given, known in (("routing", routing, ROUTINGS), ("survive", survive, SURVIVALS)):
        if given is not None and not (isinstance(given, str) and given in known):
            raise InputError(f"{name} must be {', '.join(known)} or None, not {given!r}")


def _result(given: object, what: str) -> Result:
    if isinstance(given, Result):
        return given
    return Result.read(_text(given, f"{what} must be a result or the path of one"))


def _given(parameters: Mapping[str, object] | None) -> Mapping[str, object]:
    return {} if parameters is None else parameters


def _text(given: object, rule: str) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{rule}, not of type {type(given).__name__}")
    return str(os.fspath(given))
