"""Handing a Pyomo model to SCIP, Gurobi or CPLEX."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.expr import LinearExpression, SumExpression

from cnd.errors import InputError
from cnd.models.packages import SOLVER_PACKAGES
from cnd.problem.arrays import Floats

_SEED_OPTIONS = {"scip": "randomization/randomseedshift", "gurobi": "Seed"}
# Pyomo reads SCIP's log in a thread that cannot run while SCIP does, so a full pipe blocks both.
_SILENCE = {"scip": {"display/verblevel": 0}, "gurobi": {"OutputFlag": 0}}
# Reading the answer back takes about this share of the time that translating the model took.
_READING_SHARE = 0.1
_LEAST_SECONDS = 0.01
_TRANSLATING_SECONDS = 60  # Enough for the largest models that these solvers can take on.
# How Gurobi's and CPLEX's free editions refuse a model.
_LICENCE_LIMITS = ("size-limited license", "Community Edition")

Remaining = Callable[[], float]
Loader = Callable[[list[Any] | None], object]  # Puts these variables' values, or all, in the model.


def solve_model(
    model: pyo.ConcreteModel,
    name: str,
    remaining: Remaining,
    threads: int,
    seed: int,
    *,
    load_all: bool = False,
) -> tuple[Floats | None, float]:
    """The best values of `model.y`, in its order, and the solver's bound.

    Both arrive only at the end, so the solver must stop early. With `load_all`, every variable of
    the model holds its value afterwards, unless no row and no cost mentions it.
    """
    is_cplex = name == "cplex"  # Pyomo has only its older interface for it.
    solver = pyo.SolverFactory("cplex_persistent") if is_cplex else SolverFactory(f"{name}_direct")
    if not (solver.available(exception_flag=False) if is_cplex else solver.available()):
        raise InputError(f"the solver {name} is not available: install {SOLVER_PACKAGES[name]}")
    if remaining() <= 0:
        return None, -math.inf
    if name == "scip" and hasattr(getattr(solver, "_expr_visitor", None), "exitNode"):
        _sum_in_linear_time(solver._expr_visitor)
    try:
        if is_cplex:
            load, bound = _solve_with_cplex(solver, model, remaining, threads, seed)
        else:
            options = _SILENCE[name] | {_SEED_OPTIONS[name]: seed}
            load, bound = _solve_directly(solver, model, remaining, threads, options)
    except Exception as error:
        if any(words in str(error) for words in _LICENCE_LIMITS):
            raise InputError(f"this problem is too large for the free licence of {name}") from None
        raise
    bound = -math.inf if bound is None else float(bound)
    if load is None:
        return None, bound
    design = list(model.y.values())
    try:
        load(None if load_all else design)
    except KeyError:  # The solver was never given a variable that nothing mentions.
        load(None)
    return np.array([(y.lb or 0) if y.value is None else y.value for y in design], float), bound


def _sum_in_linear_time(translator: Any) -> None:
    """Pyomo copies a sum for each term that it adds, which takes minutes on a large objective."""
    from pyscipopt import quicksum

    translate = translator.exitNode
    translator.exitNode = lambda node, terms: (
        quicksum(terms)
        if type(node) in (SumExpression, LinearExpression)
        else translate(node, terms)
    )


def _solve_directly(
    solver: Any, model: Any, remaining: Remaining, threads: int, options: dict[str, int]
) -> tuple[Loader | None, float | None]:
    # Pyomo translates the model first, which can take most of the time, and has no public hook.
    translate: Any = getattr(solver, "_create_solver_model", None)

    def translate_then_set_limit(model: Any, config: Any) -> Any:
        before = remaining()
        translated = translate(model, config)
        config.time_limit = _seconds_to_solve(before, remaining())
        return translated

    seconds = None
    if translate:
        solver._create_solver_model = translate_then_set_limit
    else:  # Without that private one, the time for translating has to be guessed.
        seconds = max((left := remaining()) / 2, left - _TRANSLATING_SECONDS, _LEAST_SECONDS)
    results = solver.solve(
        model,
        time_limit=seconds,
        threads=threads,
        rel_gap=0.0,
        abs_gap=0.0,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    is_found = results.incumbent_objective is not None
    return results.solution_loader.load_vars if is_found else None, results.objective_bound


def _solve_with_cplex(
    solver: Any, model: Any, remaining: Remaining, threads: int, seed: int
) -> tuple[Loader | None, float | None]:
    before = remaining()
    solver.set_instance(model)
    options = {
        "timelimit": _seconds_to_solve(before, remaining()),
        "threads": threads,
        "randomseed": seed,
        "mip_tolerances_mipgap": 0,
        "mip_tolerances_absmipgap": 0,
    }
    found = solver.solve(options=options, load_solutions=False, save_results=False).problem
    # The status does not tell: Pyomo calls a time limit without an incumbent an error.
    if found.upper_bound is None or not math.isfinite(found.upper_bound):
        return None, None
    return solver.load_vars, found.lower_bound


def _seconds_to_solve(before_translating: float, left: float) -> float:
    return max(left - _READING_SHARE * (before_translating - left), _LEAST_SECONDS)
