"""The check that every reported solution passes. It uses no code of the solvers.

Time and memory follow the lengths of the solution's lists and of the problem's tables.
"""

import math
from collections.abc import Sequence

from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem, Problem
from cnd.problem.solution import Entries, PathEntries, Rerouting, Solution
from cnd.problem.verifier.balance import Balance, malformed_shortages
from cnd.problem.verifier.cost import running_cost
from cnd.problem.verifier.failures import failure_faults
from cnd.problem.verifier.loads import Loads, closed_but_used
from cnd.problem.verifier.purchases import link_purchases, malformed_open_arcs, site_purchases
from cnd.problem.verifier.routing import Routing, malformed_routing
from cnd.problem.verifier.sparse import Table

# A bound may pass a cost by this share, since a MIP solver's own bound is no more exact.
TOLERANCE = 1e-6
# A stated cost may differ from the true one by this share.
COST_TOLERANCE = 1e-9


def solution_faults(
    problem: AnyProblem, solution: Solution, lower_bound: float | None = None, slack: float = 0.0
) -> list[str]:
    """As `find_faults`, for a `Solution`."""
    return find_faults(
        problem,
        solution.open_arcs.tolist(),
        Table.of_columns(solution.commodity, solution.arc, solution.amount),
        solution.objective,
        lower_bound,
        solution.counts,
        solution.unserved,
        solution.site_counts,
        solution.paths,
        solution.reroutings,
        slack,
    )


def find_faults(
    instance: AnyProblem,
    open_arcs: Sequence[int],
    flows: Entries | Table,
    objective: float,
    lower_bound: float | None = None,
    counts: Entries = (),
    unserved: Entries = (),
    site_counts: Entries = (),
    paths: PathEntries = (),
    reroutings: Sequence[Rerouting] = (),
    slack: float = 0.0,
) -> list[str]:
    """What is wrong with a claimed solution; nothing if it is feasible at that cost.

    The lists are those of a result. A basic problem needs no `counts`: it buys its open arcs.
    `slack` forgives that share of a demand or capacity, to tell a near miss from a real fault.
    """
    problem = Problem.of(instance)
    if isinstance(instance, Instance):
        counts = [(arc, 0, 1) for arc in open_arcs]
    flows, shortages = Table.of(flows), Table.of(unserved)
    if faults := [
        *malformed_open_arcs(problem, open_arcs),
        *malformed_routing(problem, flows, paths),
        *malformed_shortages(problem, shortages),
    ]:
        return faults
    links = link_purchases(problem, open_arcs, Table.of(counts))
    sites = site_purchases(problem, Table.of(site_counts))
    if faults := links.faults + sites.faults:
        return faults

    balance = Balance(problem, shortages, slack)
    routing = Routing(problem, balance, flows, paths)
    loads = Loads(
        problem, links.capacity * (1 + slack), sites.capacity * (1 + slack), routing.carried
    )
    faults = [
        *balance.shortage_faults(),
        *routing.faults(),
        *closed_but_used(open_arcs, routing.carried),
        *loads.faults(),
        *failure_faults(problem, balance, loads, routing.carried, reroutings),
    ]
    cost = links.cost + sites.cost + running_cost(problem, routing.carried, shortages)
    if not math.isclose(objective, cost, rel_tol=COST_TOLERANCE, abs_tol=1e-300):
        faults.append(f"the objective is given as {objective:.12g}, but the cost is {cost:.12g}")
    if lower_bound is not None and not lower_bound <= cost * (1 + TOLERANCE):
        faults.append(f"the lower bound {lower_bound:.12g} exceeds the cost {cost:.12g}")
    return faults
