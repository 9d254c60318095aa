"""Whether a problem of the general model has any solution, and if not, in which state and why."""

from dataclasses import replace

import numpy as np

from cnd.engines.core.path_search import distances
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.routing.feasibility import (
    Congestion,
    Infeasible,
    NarrowCut,
    NoPath,
    Obstacle,
    find_obstacle,
)
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.assets import Assets
from cnd.normal_form.columns import sums
from cnd.normal_form.compilation import Compiled
from cnd.normal_form.expansion import Expansion
from cnd.normal_form.form import Form, State
from cnd.problem.arrays import Floats
from cnd.problem.fit import FIT
from cnd.problem.problem import Problem

# A unit of shortage costs 1, and a unit of overload this much, so that there is none.
_OVERLOAD_PRICE = 2.0
_PRECISION = 1e-13
_BINDING = 1e-9  # An asset holds the demand up if its dual is above this.


def require_feasible(compiled: Compiled) -> None:
    """Raise `Infeasible` if the largest capacities provably cannot carry the demand."""
    problem, whole = compiled.problem, compiled.whole.relaxed()
    due = whole.trips.take(whole.trips.price == np.inf)
    if not len(due):
        return
    capacity = np.minimum(whole.assets.most, 2 * whole.total)
    free = np.where(whole.unit_cost < np.inf, 0.0, np.inf)
    form = replace(whole, trips=due, assets=Assets.fixed(capacity), unit_cost=free)
    space = RoutingSpace(form, np.random.default_rng(0)) if len(form.arcs) else None
    for state in form.states:
        down = form.down(state.case)
        usable = capacity * ~np.isin(np.arange(len(capacity)), down)
        obstacle = _no_path(form, state, usable) or (
            space and _held_up(problem, whole, space, state)
        )
        if obstacle:
            scenario = state.scenario if form.scenario_count > 1 else None
            raise Infeasible(obstacle, scenario, down.tolist())


def _no_path(form: Form, state: State, capacity: Floats) -> NoPath | None:
    trips, tree = form.trips, tree_on(form.node_count, form.arcs.tail, form.arcs.head)
    closed = np.where(capacity[form.arc_asset] > 0, 0.0, np.inf)
    for group, leader in enumerate(form.groups.leader.tolist()):
        if trips.scenario[leader] == state.scenario:
            length = form.unit_cost[trips.kind[leader]] + closed
            distance = distances(tree, length, trips.origin[leader : leader + 1])[0]
            members = np.flatnonzero(form.groups.of_trip == group)
            for trip in members[distance[trips.destination[members]] == np.inf]:
                return NoPath(int(trips.commodity[trip]), int(trips.sink[trip]))
    return None


def _held_up(problem: Problem, whole: Form, space: RoutingSpace, state: State) -> Obstacle | None:
    form, demands = space.form, space.demands(state)
    trips, price = form.trips, np.full(len(form.assets), _OVERLOAD_PRICE)
    lp = StateLP(space, state)
    lp.set_surcharge(np.where(form.assets.most > 0, 0.0, np.inf))
    lp.set_price(price)
    if not lp.set_capacity(form.assets.most):
        late = demands.trip[np.isinf(lp.lp.basis.path_cost[: len(demands.trip)]).argmax()]
        is_sure = lp.lp.trip_value[0] == np.inf  # The search for paths may have given up.
        return NoPath(int(trips.commodity[late]), int(trips.sink[late]), True) if is_sure else None
    lp = StateLP(space, state, demands._replace(price=np.ones(len(demands.trip))))
    lp.set_surcharge(np.where(form.assets.most > 0, 0.0, np.inf))
    lp.set_price(price)
    lp.set_capacity(form.assets.most)
    lp.solve(_PRECISION)
    if lp.bound() <= 2 * FIT * lp.lp.dual @ lp.lp.basis.limit:
        return None
    if form.node_count == problem.node_count and (cut := _narrow_cut(form, state)):
        return cut
    dual = sums(form.row_asset, lp.lp.dual[: len(form.row_asset)], 0)
    full, links = whole.assets.terms.source[dual > _BINDING], problem.link_count
    sites = problem.sites.node[full[full >= links] - links].tolist() if problem.sites else []
    short = lp.paths().shortages(len(trips)) / problem.column("unit_size")[trips.commodity]
    return Congestion(full[(full >= 0) & (full < links)], float(short.sum()), sites)


def _narrow_cut(form: Form, state: State) -> NarrowCut | None:
    down = form.down(state.case)
    is_up = ~np.isin(form.arc_asset, down) & (form.assets.most[form.arc_asset] > 0)
    trips = form.trips.take(form.trips.scenario == state.scenario)
    form = replace(form, trips=replace(trips, weight=np.ones(len(trips))))
    expansion = Expansion(form.with_arcs(np.flatnonzero(is_up)), knows_two_way=True)
    if expansion.node_count > form.node_count:
        return None
    obstacle = find_obstacle(expansion.instance())
    return obstacle if isinstance(obstacle, NarrowCut) else None
