"""Failures. Each takes the assets of some links down, and makes a state with each scenario."""

from dataclasses import replace

from cnd.normal_form.form import Form
from cnd.problem.problem import Problem


def extend(form: Form, problem: Problem) -> Form:
    # Until presolve, a link's asset has the link's number.
    return replace(form, failures=tuple(problem.failures())) if problem.survive == "links" else form
