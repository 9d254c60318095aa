"""Finding routes that fit from nothing, by tolls on the arcs that too many want.

That is the negotiation of McMurchie and Ebeling (1995), with flows that split.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnd.engines.routing.routes import CRUMB, Routes, fits, no_routes
from cnd.engines.routing.tree_routing import Terms, TreeRouter

# It ends after so many passes in a row that leave this share of the least overload.
_FRUITLESS_PASSES, _PROGRESS = 6, 0.9
# In each pass, an overloaded arc gets dearer by this share of the mean cost of a step.
_TOLL_STEP = 0.5
# The passes that ignore capacities but for their tolls, and the share of each that they aim to use.
_SOFT_PASSES, _SOFT_AIM = 25, 0.85
# Their tolls' stiffness, and their rise for a load of twice the aim, in mean costs of an arc.
_STIFFNESS, _SOFT_STEP = 6.0, 1.2


@dataclass(frozen=True)
class Negotiation:
    router: TreeRouter
    rng: np.random.Generator
    is_late: Callable[[], bool] = lambda: False

    def first_come(self, terms: Terms, routes: Routes | None = None) -> Routes | None:
        """The origins take what room they find, and try again while any arc is overloaded."""
        instance, routes, toll = self.router.instance, routes or no_routes(), terms.toll.copy()
        loads, least, fruitless = routes.loads(instance.arc_count), np.inf, 0
        while fruitless < _FRUITLESS_PASSES and not self.is_late():
            order, room = self.rng.permutation(self.router.groups), instance.capacity - loads
            routes = self.router.reroute(routes, terms._replace(toll=toll), order, room)
            loads = routes.loads(instance.arc_count)
            if len(np.unique(routes.owner)) < instance.commodity_count:
                break
            if fits(instance, loads):
                return routes
            overload = np.maximum(loads - instance.capacity, 0)
            fruitless = 0 if overload.sum() < _PROGRESS * least else fruitless + 1
            least = min(least, overload.sum())
            step_cost = np.average(instance.unit_cost + np.where(loads > 0, toll, 0), weights=loads)
            toll += _TOLL_STEP * (step_cost or 1.0) * (overload > CRUMB * instance.capacity)
        return None

    def by_prices(self, first: Terms, last: Terms) -> Routes | None:
        """Where many arcs fill, the last to come go far round. So this finds their prices first.

        Meanwhile the expected loads go from the first terms' to the last's.
        """
        instance, routes, toll = self.router.instance, no_routes(), last.toll
        most = np.minimum(instance.capacity, instance.demand.sum())
        unit = float(np.mean(instance.unit_cost + instance.fixed_cost / most)) or 1.0
        for expected in np.geomspace(first.expected, last.expected, _SOFT_PASSES):
            if self.is_late():
                return None
            terms = Terms(toll, last.charge, expected, _STIFFNESS * unit)
            order = self.rng.permutation(self.router.groups)
            routes = self.router.reroute(routes, terms, order, np.full(len(toll), np.inf))
            excess = routes.loads(len(toll)) / instance.capacity - _SOFT_AIM
            toll = np.maximum(toll + _SOFT_STEP * unit * np.minimum(excess, 1), 0)
        return self.first_come(last._replace(toll=toll), routes)
