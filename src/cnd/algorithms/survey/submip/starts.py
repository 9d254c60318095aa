"""The designs from which the methods with sub-MIPs can start."""

from typing import Literal

import numpy as np

from cnd.algorithms.survey.submip.corridors import corridors
from cnd.algorithms.survey.submip.guide import Guide
from cnd.algorithms.survey.submip.sub_mip import (
    SHORTEST_SECONDS,
    new_sub_mip,
    routed,
    solve_sub_mip,
)
from cnd.engines.lp.arc_model import ArcModel, Scope
from cnd.engines.lp.cutting_planes import add_cuts
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.engines.routing.first_design import all_open, given_design
from cnd.engines.routing.repair import pruned, repaired, rounded

Start = Literal["rounding", "all_open", "solver", "support"]

_MIP_SHARE = 0.15  # Of the time left: the most for a start that solves a MIP.
_LEAST_SUPPORT = 1e-3  # An LP has used an arc if its y was greater.
_SUPPORT_PAIRS = 6000
_LARGEST_SOLVER_MODEL = 1_000_000  # In pairs. HiGHS would spend the whole limit reading more.


def starting_design(start: Start, evaluator: Evaluator, guide: Guide) -> Design:
    """A solution that the run already has comes first."""
    design = given_design(evaluator) or _BUILDERS[start](evaluator, guide)
    evaluator.context.begin_search()
    return design


def rounding(evaluator: Evaluator, guide: Guide) -> Design:
    return pruned(evaluator, rounded(evaluator, guide.design))


def _first_of_the_solver(evaluator: Evaluator, _: Guide) -> Design:
    """The first design that HiGHS finds for CAFS, or all arcs if it finds none in time."""
    instance = evaluator.instance
    if instance.arc_count * instance.commodity_count > _LARGEST_SOLVER_MODEL:
        return all_open(evaluator)
    model = ArcModel(instance, Scope(), evaluator.context.threads)
    model.program.set_options(mip_max_improving_sols=1)
    return solve_sub_mip(evaluator, model, _seconds(evaluator)).design or all_open(evaluator)


def _best_in_the_support(evaluator: Evaluator, guide: Guide) -> Design:
    """A MIP over the arcs that the LPs have used."""
    is_used = guide.support > _LEAST_SUPPORT
    widest = repaired(evaluator, is_used)
    start, surcharge = routed(evaluator, widest), np.where(is_used | widest.is_open, 0, np.inf)
    pairs = corridors(evaluator.instance, surcharge, _SUPPORT_PAIRS, start)
    model = new_sub_mip(evaluator, Scope(pairs))
    add_cuts(model, guide.cuts)
    found = solve_sub_mip(evaluator, model, _seconds(evaluator), start).design
    return cheapest(widest, found or widest)


def _seconds(evaluator: Evaluator) -> float:
    return max(_MIP_SHARE * evaluator.context.remaining(), SHORTEST_SECONDS)


_BUILDERS = {
    "rounding": rounding,
    "all_open": lambda evaluator, _: all_open(evaluator),
    "solver": _first_of_the_solver,
    "support": _best_in_the_support,
}
