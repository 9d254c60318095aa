"""The exact tree's cuts as a bound: its root, with rounds of cuts for as long as they help.

The LP is solved by the tree's primal-dual method, so this suits problems that are too large for the
arc model in HiGHS. `engines/proof/cuts.py` has the inequalities.
"""

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.cuts.separation import Cut
from cnd.engines.proof.node_solver import NodeSolver
from cnd.engines.proof.proof import fits_tree
from cnd.engines.proof.root import cutting_solver, solve_root
from cnd.engines.routing.first_solution import first_solution
from cnd.problem.instance import Instance, two_way_arcs

FAMILY = "flow_cutset"
_ITERATIONS = 240  # After each round.
_SETTLING_ROUNDS = 8  # At the end, without new cuts.
_TRIES, _CUTS_A_ROUND = 5000, 50
_LEAST_RISE = 1e-5  # A round that raises the bound by a smaller share has stalled.


def raise_by_flow_cutsets(
    instance: Instance, context: SearchContext, seconds: float, patience: int
) -> list[Cut]:
    """Report the bound, and return the cuts that have a multiplier at the end."""
    if not fits_tree(instance) or two_way_arcs(instance).any():
        return []
    # The primal-dual method takes the length of its steps from a solution's cost.
    own = context.within(lambda _: None, seconds=seconds)
    own.best = first_solution(instance)
    if not 0 < own.upper_bound < np.inf:
        return []
    root, stalled = solve_root(instance, own), 0
    solver = cutting_solver(instance, root, own, seeks_packs=True)
    own.prove(root.bound)
    while stalled < patience and not own.finished():
        before = own.lower_bound
        solver.renew_cuts(_TRIES, _CUTS_A_ROUND)
        _iterate(solver, own)
        stalled = 0 if own.lower_bound > before * (1 + _LEAST_RISE) else stalled + 1
    for _ in range(_SETTLING_ROUNDS):
        if not own.finished():
            _iterate(solver, own)
    busy = np.flatnonzero(solver.point.multiplier[: solver.cut_count] > 0)
    return [_as_cut(solver, int(cut)) for cut in busy]


def _iterate(solver: NodeSolver, context: SearchContext) -> None:
    solver.relax(_ITERATIONS, np.inf)
    context.prove(solver.certify())


def _as_cut(solver: NodeSolver, cut: int) -> Cut:
    """In units of its divisor, so that its weights are near 1."""
    rows, unit = solver.rows, solver.rows.recipes.divisor[cut]
    terms, flows, members = (
        slice(*start[cut : cut + 2])
        for start in (rows.design_start, rows.flow_start, rows.member_start)
    )
    on_design, on_flow = np.zeros((2, len(rows.state)))
    on_design[rows.design_arc[terms]] = rows.design_weight[terms] / unit
    on_flow[rows.flow_arc[flows]] = rows.flow_sign[flows] / unit
    arcs, group = np.flatnonzero((on_design != 0) | (on_flow != 0)), rows.member[members]
    rhs = rows.rhs[cut] / unit
    return Cut(FAMILY, arcs, on_design[arcs], rhs, 0.0, group.astype(np.int64), on_flow[arcs])
