"""Plans for a network so large that the routing LP of all of it may outlast a run."""

import numpy as np

from cnd.engines.core.context import SearchContext
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.flows import serves_all
from cnd.engines.routing.negotiation import Negotiation
from cnd.engines.routing.path_basis import WORK_UNIT
from cnd.engines.routing.simplex import limit_work
from cnd.engines.routing.tree_routing import TreeRouter, sharing
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

LARGE_PAIRS = 800_000  # Of an arc and a commodity.
# The share of the time that the routing LP of a given design may take.
START_SHARE = 0.2


def is_large(network: Instance | Form) -> bool:
    """And of a kind that can be routed by trees. A form's rows are the arcs of its expansion."""
    if isinstance(network, Form):
        pairs, are_alike = len(network.row_asset) * len(network.trips), network.trips_are_alike
    else:
        pairs, are_alike = (
            network.arc_count * network.commodity_count,
            network.commodities_are_alike,
        )
    return are_alike and pairs >= LARGE_PAIRS


def first_flow(instance: Instance) -> Solution | None:
    """Each origin pays its share of the fixed costs. None if no such flow is found that fits."""
    terms = sharing(instance, instance.fixed_cost, instance.demand.mean())
    negotiation = Negotiation(TreeRouter(instance), np.random.default_rng(0))
    roomy = sharing(instance, instance.fixed_cost, instance.demand.sum())
    routes = negotiation.first_come(terms) or negotiation.by_prices(roomy, roomy)
    found = routes.solution(instance) if routes else None
    return found if found and serves_all(instance, found) else None


def offer_start(instance: Instance, is_open: Flags, context: SearchContext) -> None:
    """Route over a design, opening further arcs if it is too small."""
    # A closed arc is charged in full to the least demand, so that it opens only in need.
    terms = sharing(instance, instance.fixed_cost * ~is_open, instance.demand.min())
    if routes := Negotiation(TreeRouter(instance), context.rng, context.finished).first_come(terms):
        context.offer(routes.solution(instance))
    offer_best_flow(instance, is_open, context, START_SHARE * context.remaining())


def offer_best_flow(
    instance: Instance, is_open: Flags, context: SearchContext, seconds: float
) -> float:
    """Try the routing LP of a design for this deterministic time at most. Return what it took."""
    evaluator = Evaluator(instance, context, context.rng)
    limit_work(evaluator.simplex, seconds / WORK_UNIT)
    evaluator.route(is_open)
    return WORK_UNIT * evaluator.work
