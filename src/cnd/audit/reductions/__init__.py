"""The check of all that stands between a user's problem and the one that a tree searches.

It asks only that a lower bound carries over, so it accepts a relaxation. That a solution carries
back is the verifier's business.

The argument follows one plan. A solution of the problem, less its cycles, is a plan of the first
form in which no path visits a node twice or loads a row twice. Each step of presolve must turn such
a plan into another, of its own form, that costs no more.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from cnd.audit.reductions import idle_arcs, leaves, merging, orientation, remainder
from cnd.audit.reductions.arithmetic import require
from cnd.audit.reductions.forms import Form, read_form
from cnd.audit.reductions.statement import check_statement
from cnd.errors import AuditError
from cnd.problem.problem import Problem

# Each takes the forms before and after a step, and the arrays of its certificate by name.
_CHECKS: dict[str, Callable[..., None]] = {
    "dead arcs": idle_arcs.check_dropping,
    "cut leaves": leaves.check_cutting,
    "split trips": leaves.check_splitting,
    "merged trips": merging.check_merging,
    "oriented links": orientation.check_orientation,
    "settled sizes": remainder.check_same_trips_and_arcs,
}


class Compilation(Protocol):
    problem: Problem
    whole: Any  # The form before presolve.
    form: Any

    def steps(self) -> Iterable[Any]:
        """Each has a `name`, the `form` that it leads to, and a `certificate`."""


def check_reductions(compiled: Compilation) -> None:
    """Raise `AuditError` unless every lower bound for the form holds for the problem."""
    with _place("the normal form"):
        before: Form = read_form(compiled.whole)
        check_statement(compiled.problem, before)
    for step in compiled.steps():
        with _place(f"presolve ({step.name})"):
            require(step.name in _CHECKS, "the audit does not know this step")
            after = read_form(step.form)
            _CHECKS[step.name](before, after, **step.certificate)
        before = after
    with _place("the form that is searched"):
        remainder.check_same_trips_and_arcs(before, read_form(compiled.form))


@contextmanager
def _place(name: str) -> Iterator[None]:
    try:
        yield
    except AuditError as fault:
        raise AuditError(f"in {name}, {fault}") from None
