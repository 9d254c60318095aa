"""`cpx` on the wider model."""

from collections import defaultdict
from typing import Any

import numpy as np

from cnd.algorithms.mip_solver import Settings
from cnd.engines.core.bound_guard import BoundGuard
from cnd.engines.core.context import SearchContext
from cnd.engines.wide.link_mip import solve_link_mip
from cnd.engines.wide.preparation import WidePreparation
from cnd.engines.wide.pricing import priced
from cnd.problem.arrays import Floats
from cnd.problem.problem import Problem
from cnd.problem.solution import Solution

# Pyomo's model has the problem's own numbers. A solver's bound on it is believed if the flows and
# capacities, and the costs, lie in these ranges.
_TRUSTED_FLOWS, _TRUSTED_COSTS = (1e-2, 1e6), (1e-3, 1e8)


def solve(preparation: WidePreparation, settings: Settings, context: SearchContext) -> None:
    if settings.solver == "highs":
        solve_link_mip(preparation, context, context.threads)
        return
    from cnd.models.link_formulations import link_arc_flow
    from cnd.models.solvers import solve_model

    problem, seed = preparation.layout.problem, int(context.rng.integers(2**30))
    model = link_arc_flow(problem, is_strong=True)
    counts, bound = solve_model(
        model, settings.solver, context.remaining, context.threads, seed, load_all=True
    )
    if counts is not None and (plan := _plan_of(preparation, model, counts)):
        context.offer(plan)
    if _has_plain_numbers(problem):
        guard = BoundGuard(context, min(preparation.known_cost, context.upper_bound))
        guard.hear(bound / guard.unit)


def _plan_of(preparation: WidePreparation, model: Any, counts: Floats) -> Solution | None:
    from cnd.models.link_formulations import flow_units

    layout, problem = preparation.layout, preparation.layout.problem
    if problem.routing != "split":
        unit, net = flow_units(problem), defaultdict[tuple[int, int], float](float)
        for (commodity, link, way), flow in model.x.items():
            net[commodity, link] += (-1) ** way * unit[commodity] * round(flow.value or 0)
        short = [
            (k, node, unit[k] * units)
            for (k, node), lack in model.short.items()
            if (units := round(lack.value or 0))
        ]
        places = np.array([place for place, amount in net.items() if amount], np.int64).reshape(
            -1, 2
        )
        amounts = np.array([amount for amount in net.values() if amount])
        if plan := priced(problem, layout.offers, places[:, 0], places[:, 1], amounts, short):
            return plan
    is_whole = np.array([variable.is_integer() for variable in model.y.values()], np.bool_)
    links = problem.options.link
    options = np.arange(len(links)) - problem.first_option[links]
    bought = zip(
        links.tolist(),
        options.tolist(),
        np.where(is_whole, counts.round(), counts).tolist(),
        strict=True,
    )
    return preparation.plan_within(preparation.capacity_of(list(bought)))


def _has_plain_numbers(problem: Problem) -> bool:
    links, options, total = problem.links, problem.options, problem.demand.sum()
    capacities = np.minimum(np.append(links.existing_capacity, options.capacity), total)
    limits = [] if problem.flow_limit is None else np.minimum(problem.flow_limit, total).ravel()
    flows = np.concatenate([capacities, problem.sinks.amount, limits])
    prices = problem.shortage_price[problem.shortage_price < np.inf]
    costs = np.concatenate([links.unit_cost.ravel(), links.setup_cost, options.cost, prices])
    return all(
        ((values == 0) | ((values >= least) & (values <= most))).all()
        for values, (least, most) in ((flows, _TRUSTED_FLOWS), (costs, _TRUSTED_COSTS))
    )
