"""Mending flows that are off by an LP solver's tolerance, without buying anything more.

A user's method, or an earlier release, may give such flows for a design that is sound. An LP looks
for the least change to them. Its unit is the size of the error, so its own tolerance is negligible.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem, LinkDirection, Problem
from cnd.problem.solution import Solution
from cnd.problem.verifier import solution_faults

# Thousands of jobs import this module, and hardly any of them has a near miss.
if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A near miss is off by at most this share of a demand or capacity, as 0.1.0 and 0.2.0 allowed.
NEAR = 1e-6
_MOST_CHANGE = 10  # In near misses, for any one flow.
_TINY = 1e-100  # It keeps a demand or capacity of 0 from dividing anything.
_LP_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "time_limit": 10}


def mended(problem: AnyProblem, solution: Solution) -> Solution | None:
    """One that passes the verifier, on the same links. None unless this is such a near miss."""
    general = Problem.of(problem)
    if general.features or general.routing != "split":
        return None
    if solution_faults(problem, solution, slack=NEAR):
        return None
    counts = solution.counts
    if isinstance(problem, Instance):
        counts = [(arc, 0, 1) for arc in solution.open_arcs.tolist()]
    if (amount := _exact_amounts(general, replace(solution, counts=counts))) is None:
        return None
    unit_cost = general.unit_costs()[solution.commodity, solution.arc]
    objective = solution.objective + float(unit_cost @ (abs(amount) - abs(solution.amount)))
    exact = replace(solution, objective=objective, amount=amount)
    is_as_cheap = objective <= solution.objective * (1 + NEAR)
    return exact if is_as_cheap and not solution_faults(problem, exact) else None


def _exact_amounts(problem: Problem, solution: Solution) -> Floats | None:
    from scipy import sparse
    from scipy.optimize import linprog

    if not len(solution.amount):
        return None
    size, unit = abs(solution.amount), NEAR * (problem.demand[solution.commodity] + _TINY)
    blocks = _balance_rows(problem, solution), _capacity_rows(problem, solution)
    rows = sparse.vstack([sparse.diags_array(1 / (NEAR * scale)) @ one for one, _, scale in blocks])
    room = np.concatenate([(most - one @ size) / (NEAR * scale) for one, most, scale in blocks])
    rows = rows @ sparse.diags_array(unit)
    limit = np.full(len(size), np.inf)
    if problem.flow_limit is not None:
        limit = problem.flow_limit[solution.commodity, solution.arc]
    # A column for each flow's rise, and one for its fall.
    least = np.append(np.zeros(len(size)), np.maximum(size - limit, 0) / unit)
    most = np.append(np.maximum(limit - size, 0) / unit, size / unit)
    bounds = np.minimum(np.column_stack([least, most]), _MOST_CHANGE)
    matrix = sparse.hstack([rows, -rows])
    found = linprog(np.ones(len(most)), matrix, room, bounds=bounds, options=_LP_OPTIONS)
    if found.status:
        return None
    rise, fall = np.split(found.x, 2)
    return np.copysign(np.maximum(size + unit * (rise - fall), 0), solution.amount)


def _matrix(values: Floats, row: Integers, column: Integers, *shape: int) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((values, (row, column)), shape=shape)


def _balance_rows(problem: Problem, solution: Solution) -> tuple["csr_array", Floats, Floats]:
    """Rows on the flows' sizes, their upper limits, and the demands that they are measured by."""
    from scipy.sparse import vstack

    short, place, lack = np.reshape(solution.unserved, (-1, 3)).T
    sources, sinks, flows = problem.sources, problem.sinks, len(solution.arc)
    owners = solution.commodity, solution.commodity, sources.commodity, sinks.commodity, short
    ends = problem.links.tail[solution.arc], problem.links.head[solution.arc]
    nodes = np.concatenate([*ends, sources.node, sinks.node, place])
    keys = (np.concatenate(owners) * problem.node_count + nodes).astype(np.int64)
    keys, row = np.unique(keys, return_inverse=True)
    flow_row, source_row, sink_row = np.split(row, [2 * flows, 2 * flows + len(sources.node)])
    sign = np.copysign(1, solution.amount)
    column = np.tile(np.arange(flows), 2)
    net_out = _matrix(np.append(sign, -sign), flow_row, column, len(keys), flows)
    supply = np.bincount(source_row, sources.amount, len(keys))
    served = np.bincount(sink_row, np.append(sinks.amount, -lack), len(keys))
    scale = np.tile(problem.demand[keys // problem.node_count] + _TINY, 2)
    return vstack([net_out, -net_out]), np.append(supply - served, served), scale


def _capacity_rows(problem: Problem, solution: Solution) -> tuple["csr_array", Floats, Floats]:
    capacity, first = problem.links.existing_capacity.copy(), problem.first_option
    for link, option, count in solution.counts:
        capacity[link] += count and count * problem.options.capacity[first[link] + option]
    is_duplex = problem.links.direction[solution.arc] == LinkDirection.DUPLEX
    ways = 2 * solution.arc + (is_duplex & (solution.amount < 0))
    ways, row = np.unique(ways, return_inverse=True)
    loads = _matrix(np.ones(len(row)), row, np.arange(len(row)), len(ways), len(row))
    most = np.minimum(capacity[ways // 2], 2 * abs(solution.amount).sum())
    return loads, most * (1 + FIT / 2), most + _TINY
