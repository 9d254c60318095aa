"""The routing that leaves the fewest units unserved, from the solvers' own routing LP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.errors import InputError
from cnd.normal_form.columns import sums
from cnd.normal_form.form import NO_LINK
from cnd.normal_form.paths import Paths
from cnd.plans.fixed_network import FixedNetwork, Room
from cnd.plans.routes import Route
from cnd.problem.arrays import Floats
from cnd.problem.solution import Entries

# A loss costs at least 1 for a unit of capacity, and a path must save this much to be taken.
_PRECISION = 1e-7
# No path costs more than this. So costs only choose among paths that lose as little, and no pivot
# is spent on them, which makes a large LP many times faster.
_DEAREST_PATH = 1e-8
# Each link costs this share of the dearest besides, which keeps paths short where all are free.
_HOP = 1e-2
# To lose a unit clears a unit of overload, so any higher price than a loss's rules overload out.
_OVERLOAD = 1.5
_MOST_RESUMPTIONS = 1000


@dataclass(frozen=True)
class Rerouted:
    network: FixedNetwork
    paths: Paths
    lost: Entries
    duals: Floats  # By the plan's asset. They are 0 but where more capacity could lessen the loss.

    @property
    def loss(self) -> float:
        return math.fsum(amount for _, _, amount in self.lost)

    def routes(self) -> list[Route]:
        return self.network.routes(self.paths)


class LeastLoss:
    """For the demands of one scenario. Each solve starts from the one before."""

    def __init__(self, network: FixedNetwork, room: Room) -> None:
        self._network, self._room, self._lp, form = network, room, None, network.form
        if not len(form.trips):  # Every demand is met where it arises.
            return
        price = network.unit_size.max() / network.unit_size
        dearest = form.unit_cost[form.unit_cost < np.inf].max(initial=0) or 1.0
        length = form.unit_cost / dearest + _HOP * (form.arcs.link != NO_LINK)
        weight = np.full(len(price), _DEAREST_PATH / form.node_count)
        form = replace(
            form, unit_cost=length, trips=replace(form.trips, weight=weight, price=price)
        )
        self._lp = StateLP(RoutingSpace(form, np.random.default_rng(0)), form.states[0])
        self._overload_price = _OVERLOAD * float(price.max())
        self._lp.set_price(np.full(len(form.assets), self._overload_price))

    def without(self, failed: Sequence[int]) -> Rerouted:
        """While these links are down."""
        network, lp, form = self._network, self._lp, self._network.form
        if lp is None:
            return Rerouted(network, Paths.joined([]), [], np.zeros(len(self._room.forward)))
        lp.set_capacity(network.capacity(self._room.without(failed)))
        precision = _PRECISION / self._overload_price
        if not any(lp.solve(precision) < np.inf for _ in range(_MOST_RESUMPTIONS)):
            raise InputError(
                "the routing LP failed: this problem's numbers differ too much in size"
            )
        paths, duals = lp.paths(), lp.lp.dual[: len(form.row_asset)]
        by_asset = sums(form.row_asset, duals * (duals > math.sqrt(_PRECISION)), len(form.assets))
        return Rerouted(network, paths, network.shortages(paths), network.by_plan_asset(by_asset))
