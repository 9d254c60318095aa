"""Handing a Pyomo model to SCIP, Gurobi or CPLEX."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from cnd.errors import InputError
from cnd.models.packages import SOLVER_PACKAGES
from cnd.problem.arrays import Flags

_SEED_OPTIONS = {"scip": "randomization/randomseedshift", "gurobi": "Seed"}


def solve_model(
    model: pyo.ConcreteModel, name: str, remaining: Callable[[], float], threads: int, seed: int
) -> tuple[Flags | None, float]:
    """The best design and the bound. They arrive only at the end, so the solver must stop early."""
    solver = (
        pyo.SolverFactory("cplex_direct") if name == "cplex" else SolverFactory(f"{name}_direct")
    )
    if not (solver.available(exception_flag=False) if name == "cplex" else solver.available()):
        raise InputError(f"the solver {name} is not available: install {SOLVER_PACKAGES[name]}")
    if remaining() <= 0:
        return None, -math.inf
    if name == "cplex":  # Pyomo has only its older interface for CPLEX.
        options = {
            "timelimit": 0.9 * remaining(),
            "threads": threads,
            "randomseed": seed,
            "mip_tolerances_mipgap": 0,
        }
        results = solver.solve(model, options=options, load_solutions=False)
        is_found, bound = len(results.solution) > 0, results.problem.lower_bound
        if is_found:
            model.solutions.load_from(results)
    else:
        _start_clock_after_handover(solver, remaining)
        results = solver.solve(
            model,
            time_limit=remaining(),
            threads=threads,
            rel_gap=0.0,
            solver_options={_SEED_OPTIONS[name]: seed},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        is_found, bound = results.incumbent_objective is not None, results.objective_bound
        if is_found:
            results.solution_loader.load_vars(list(model.y.values()))
    design = np.array([(y.value or 0) > 0.5 for y in model.y.values()]) if is_found else None
    return design, -math.inf if bound is None else float(bound)


def _start_clock_after_handover(solver: Any, remaining: Callable[[], float]) -> None:
    """Pyomo translates the model first, which can take most of the time, and has no public hook."""
    translate = solver._create_solver_model

    def translate_then_set_limit(model: Any, config: Any) -> Any:
        start = remaining()
        translated = translate(model, config)
        # Reading the answer back takes time in proportion.
        config.time_limit = max(remaining() - 0.1 * (start - remaining()), 0.01)
        return translated

    solver._create_solver_model = translate_then_set_limit
