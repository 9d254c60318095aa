"""The cost of a solution besides its purchases: routing, handling at sites, and shortage."""

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.problem import Problem
from cnd.problem.verifier.sparse import Sums, Table, ends_of, look_up


def running_cost(problem: Problem, flows: Table, shortages: Table) -> float:
    """No term is negative, so plain sums lose nothing to cancellation."""
    weight = problem.column("scenario_weight")[problem.column("scenario")]
    is_by_larger = problem.column("pays_larger")[flows.place]
    rate = np.where(is_by_larger, 0, problem.unit_costs()[flows.owner, flows.place])
    if problem.sites:
        handling = np.zeros(problem.node_count)
        handling[problem.sites.node] = problem.sites.unit_cost
        rate = rate + handling[ends_of(problem, flows)[0]]
    return float(
        (weight[flows.owner] * rate * abs(flows.amount)).sum()
        + _cost_of_larger_directions(problem, flows.where(is_by_larger))
        + (weight[shortages.owner] * _prices(problem, shortages) * shortages.amount).sum()
    )


def _cost_of_larger_directions(problem: Problem, flows: Table) -> float:
    if problem.pays_larger is None:
        return 0.0
    keys = problem.column("scenario")[flows.owner] * problem.link_count + flows.place
    along, against = (Sums(keys, np.maximum(sign * flows.amount, 0)) for sign in (1, -1))
    scenario, link = np.divmod(along.keys, problem.link_count)
    rate = problem.column("scenario_weight")[scenario] * problem.links.unit_cost[link]
    return float((rate * np.maximum(along.totals, against.totals)).sum())


def _prices(problem: Problem, shortages: Table) -> Floats:
    """A shortage that has no price is a fault of its own, and costs nothing here."""
    sinks = problem.sinks.commodity * problem.node_count + problem.sinks.node
    order, wanted = np.argsort(sinks), shortages.owner * problem.node_count + shortages.place
    prices = look_up(sinks[order], problem.column("sink_price")[order], wanted, 0.0)
    return np.where(prices < np.inf, prices, 0.0)
