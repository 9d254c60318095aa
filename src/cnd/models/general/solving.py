"""A whole problem in the hands of SCIP, Gurobi or CPLEX."""

import math

import numpy as np

from cnd.models.general.formulation import Formulation
from cnd.models.general.solution import solution_of
from cnd.models.solvers import Remaining, solve_model
from cnd.problem.problem import Links, Options, Problem, Sites
from cnd.problem.solution import Solution

# The model has the problem's own numbers. A solver's bound on it is believed if the flows and
# capacities, and the costs, lie in these ranges.
_TRUSTED_FLOWS, _TRUSTED_COSTS = (1e-2, 1e6), (1e-3, 1e8)
# Time is kept for reading the solution, and perhaps routing it again: this many times what building
# the model took, but no more than a share of the whole.
_READING_FACTOR, _MOST_READING_SHARE = 3, 0.25


def solve_with_pyomo(
    problem: Problem, solver: str, remaining: Remaining, threads: int, seed: int
) -> tuple[Solution | None, float]:
    """The best solution of CAFS, and the solver's bound if the numbers let us believe it."""
    before, formulation = remaining(), Formulation(problem, "CAFS")
    kept = min(_READING_FACTOR * (before - remaining()), _MOST_READING_SHARE * before)
    found, bound = solve_model(
        formulation.model, solver, lambda: remaining() - kept, threads, seed, load_all=True
    )
    solution = None if found is None else solution_of(formulation, remaining, threads)
    return solution, bound if _has_plain_numbers(problem) else -math.inf


def _has_plain_numbers(problem: Problem) -> bool:
    size, weight = problem.column("unit_size"), problem.column("scenario_weight")
    needs, total = problem.sinks.amount, problem.demand @ size
    flows = [needs, needs * size[problem.sinks.commodity]]
    if problem.flow_limit is not None:
        flows.append(np.minimum(problem.flow_limit, problem.demand[:, None]))
    prices = problem.column("sink_price")
    rates, costs = [prices[prices < np.inf]], []
    tables: list[tuple[Links | Sites, Options]] = [(problem.links, problem.options)]
    tables += [(problem.sites, problem.sites.options)] if problem.sites else []
    for buyers, options in tables:
        flows += [np.minimum(buyers.existing_capacity, total), np.minimum(options.capacity, total)]
        costs += [buyers.setup_cost, options.cost]
        rates.append(buyers.unit_cost)
    costs += [rate * factor for rate in rates for factor in (weight.min(), weight.max())]
    return all(
        ((values == 0) | ((values >= least) & (values <= most))).all()
        for columns, (least, most) in ((flows, _TRUSTED_FLOWS), (costs, _TRUSTED_COSTS))
        for values in columns
    )
