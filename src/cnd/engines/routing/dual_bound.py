"""Lower bounds from the routing LP's duals. They hold whatever its tolerances were."""

from collections.abc import Iterator

import numpy as np

from cnd.engines.core.commodity_paths import shortest_paths
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.core.trips import trip_costs
from cnd.engines.routing.path_basis import refactor
from cnd.engines.routing.simplex import Simplex, optimise_at, pays_penalty

# The careful solve starts this far below the usual penalty, raises it by this factor, and ends
# this far above the largest.
_BELOW, _RAISE, _ABOVE = 1e-4, 16.0, 1e18
_FINE_TOLERANCE = 1e-14


def dual_bound(simplex: Simplex) -> float:
    """On the cost of any flow under the present surcharges, these included.

    It is the Lagrangian value of the present prices, on the instance's own numbers.
    """
    network, basis = simplex.network, simplex.basis
    price = np.maximum(basis.dual, 0)
    length = simplex.surcharge + price[: len(simplex.surcharge)]
    if len(basis.own_row):
        lengths = length + np.where(basis.own_row >= 0, price[basis.own_row], 0)
        distance = shortest_paths(network, new_tree(network), lengths, np.zeros(len(lengths)))[0]
    else:
        distance = trip_costs(network, length)
    if np.isinf(distance).any():
        return np.inf
    return safe_sum(network.demand * distance, -price * basis.limit)


def careful_bounds(simplex: Simplex) -> Iterator[float]:
    """Solve again under ever higher penalties, and yield each bound, until the flow pays none.

    A penalty far above the real costs blurs the prices, so this starts low. Where the open arcs
    cannot carry the demand, the bounds rise with the penalty.
    """
    penalty = _BELOW * simplex.penalty
    while penalty < _ABOVE * simplex.most_penalty:
        for _ in range(2):  # The second solve starts from exact prices.
            optimise_at(simplex, penalty, _FINE_TOLERANCE * penalty)
            refactor(simplex.basis)
        yield dual_bound(simplex)
        if not pays_penalty(simplex):
            return
        penalty *= _RAISE
