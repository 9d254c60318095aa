"""From flows to a solution of the wider model: every link buys the least that holds its load."""

import math
from collections.abc import Sequence

import numpy as np

from cnd.engines.wide.offers import FIT, Offer
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import LinkDirection, Problem
from cnd.problem.solution import Entries, Solution

# A link's largest size, or a limit, may be passed by this share: a tenth of the verifier's.
SLACK = 1e-7


def link_loads(direction: Integers, link: Integers, amount: Floats) -> Floats:
    """By link: the capacity that the flows need."""
    forward = np.bincount(link, np.maximum(amount, 0), len(direction))
    backward = np.bincount(link, np.maximum(-amount, 0), len(direction))
    return np.where(
        direction == LinkDirection.DUPLEX, np.maximum(forward, backward), forward + backward
    )


def priced(
    problem: Problem,
    offers: Sequence[Offer],
    commodity: Integers,
    link: Integers,
    amount: Floats,
    unserved: Entries,
) -> Solution | None:
    """None if a link cannot hold its load. Each pair of a commodity and a link comes once."""
    limit = problem.flow_limit
    if limit is not None and (abs(amount) > limit[commodity, link] * (1 + SLACK)).any():
        return None
    loads = link_loads(problem.links.direction, link, amount)
    is_open = (loads > 0) | problem.links.must_build
    costs = [*problem.links.sunk_cost, abs(amount) @ problem.unit_costs()[commodity, link]]
    counts = []
    for one in np.flatnonzero(is_open).tolist():
        offer, load = offers[one], float(loads[one])
        basket = offer.cheapest(load) or offer.cheapest(load * (1 - SLACK + FIT))
        if basket is None:
            return None
        costs.append(basket.cost)
        counts += [(one, option, count) for option, count in sorted(basket.counts)]
    costs += [problem.shortage_price[short] * lack for short, _, lack in unserved]
    order = np.lexsort((link, commodity))
    flows = commodity[order].astype(np.int64), link[order].astype(np.int64), amount[order]
    return Solution(math.fsum(costs), np.flatnonzero(is_open), *flows, counts, unserved)
