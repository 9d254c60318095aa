"""The rows and the objective. All flows are repeated for each failure, on the same purchases."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from cnd.errors import InputError
from cnd.models.general.assets import add_assets
from cnd.models.general.charges import Charges, Row
from cnd.models.general.graph import Way
from cnd.models.general.trips import Form, Leg, Name, Trip, amounts_of, trips_of
from cnd.problem.fit import fits
from cnd.problem.problem import Problem, names_of

_DOMAINS = {"split": pyo.NonNegativeReals, "integer": pyo.NonNegativeIntegers, "single": pyo.Binary}


class TripFlow(NamedTuple):
    """A trip's variables in one state."""

    trip: Trip
    legs: list[tuple[Leg, Any]]
    given: dict[int, Any]  # By source.


class State(NamedTuple):
    failed: list[int]
    flows: list[TripFlow]


class Formulation:
    """`model` is the Pyomo model, and the rest says what its variables mean.

    x and short count routing units, whole demands under single routing, or else flow.
    """

    def __init__(self, problem: Problem, form: Form = "CAFS") -> None:
        self.problem, self.charges = problem, Charges(problem)
        self._is_strong = form != "CAFW"
        failures = (
            [one.tolist() for one in problem.failures()] if problem.survive == "links" else []
        )
        trips = trips_of(problem, form, 1 + len(failures))
        self.supply, self.need = amounts_of(problem.sources), amounts_of(problem.sinks)
        units = {"integer": problem.routing_unit, "single": problem.demand}
        self.unit: list[float] = units.get(problem.routing, np.ones(len(self.need))).tolist()

        self.model = model = pyo.ConcreteModel(form)
        self.assets = add_assets(model, problem, self.charges.most_load)
        model.x, model.short = (
            pyo.Var(pyo.Any, dense=False, within=_DOMAINS[problem.routing]) for _ in range(2)
        )
        model.given, model.larger = (
            pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals) for _ in range(2)
        )
        for rows in ("conservation", "supply", "capacity", "forcing", "limit", "direction"):
            model.add_component(rows, pyo.ConstraintList())
        self.short = self._add_shortages(trips)
        self.states = [self._add_state(trips, [], ())]
        self.states += [self._add_state(trips, one, (f"down{one[0]}",)) for one in failures]
        self._add_objective()

    def _add_shortages(self, trips: list[Trip]) -> dict[tuple[int, int], Any]:
        short = {}
        for k, sink in ((trip.commodity, sink) for trip in trips for sink in trip.sinks):
            if self.charges.has_price(k, sink):
                short[k, sink] = self.model.short[k, sink]
                units = self.need[k][sink] / self.unit[k]
                short[k, sink].setub(units if self.problem.routing == "split" else round(units))
        return short

    def _add_state(self, trips: list[Trip], failed: list[int], name: Name) -> State:
        state, down = State(failed, []), set(failed)
        for trip in trips:
            working = (leg for leg in trip.legs if not any(way.link in down for way in leg.ways))
            legs = [(leg, self.model.x[*trip.name, *leg.name, *name]) for leg in working]
            given = {node: self.model.given[*trip.name, node, *name] for node in trip.sources}
            state.flows.append(flow := TripFlow(trip, legs, given))
            self._add_conservation(flow, failed)
            if self._is_strong:
                self._add_forcing(flow)
        self._add_supplies(state)
        self._add_capacities(state)
        return state

    def _add_conservation(self, flow: TripFlow, failed: list[int]) -> None:
        trip, k = flow.trip, flow.trip.commodity
        gained: dict[Hashable, list[Any]] = defaultdict(list)
        for leg, x in flow.legs:
            gained[leg.start].append(-self.unit[k] * x)
            gained[leg.end].append(self.unit[k] * x)
        for node, stop in trip.sources.items():
            gained[stop].append(flow.given[node])
        for node, stop in trip.sinks.items():
            if (k, node) in self.short:
                gained[stop].append(self.unit[k] * self.short[k, node])
            if not gained[stop]:
                names = names_of(self.problem)
                when = f" once link {names.arcs[failed[0]]} fails" if failed else ""
                raise InputError(
                    f"commodity {names.commodities[k]} has no path to {names.nodes[node]}{when}"
                )
        needs = {stop: self.need[k][node] for node, stop in trip.sinks.items()}
        for stop, terms in gained.items():
            self.model.conservation.add(sum(terms) == needs.get(stop, 0.0))

    def _add_forcing(self, flow: TripFlow) -> None:
        """A trip puts no more on an asset than the sinks beyond it need."""
        k, need = flow.trip.commodity, flow.trip.need
        size = self.charges.size[k]
        # A part is an asset, and the lane that it is confined to, if any.
        parts: dict[tuple[int, int | None], list[Any]] = defaultdict(list)
        most: dict[tuple[int, int | None], float] = defaultdict(float)

        def add(part: tuple[int, int | None], x: Any, need_beyond: float) -> None:
            parts[part].append(size * self.unit[k] * x)
            most[part] = max(most[part], size * need_beyond)

        for leg, x in flow.legs:
            for way in leg.ways:
                add((way.link, None), x, leg.most)
                if (site := self.charges.site.get(way.tail)) is not None:
                    add((site, None), x, need)
                    if not fits(need, leg.most):
                        add((site, way.link), x, leg.most)
        for part, loads in parts.items():
            for limit in self.assets[part[0]].forcing_limits(most[part]):
                self.model.forcing.add(sum(loads) <= limit)

    def _add_supplies(self, state: State) -> None:
        drawn = defaultdict(list)
        for flow in state.flows:
            for node, given in flow.given.items():
                drawn[flow.trip.commodity, node].append(given)
        for (k, node), amounts in drawn.items():
            if len(amounts) == 1:
                amounts[0].setub(self.supply[k][node])
            else:
                self.model.supply.add(sum(amounts) <= self.supply[k][node])

    def _flows_by_way(self, state: State) -> list[tuple[int, Way, Any]]:
        return [
            (flow.trip.commodity, way, self.unit[flow.trip.commodity] * x)
            for flow in state.flows
            for leg, x in flow.legs
            for way in leg.ways
        ]

    def _add_capacities(self, state: State) -> None:
        limit, most = self.problem.flow_limit, self.charges.most_load
        loads: dict[Row, list[Any]] = defaultdict(list)
        shares: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for k, way, amount in self._flows_by_way(state):
            for row in self.charges.rows(k, way):
                loads[row].append(self.charges.size[k] * amount)
            if limit is not None:
                shares[k, way.link].append(amount)
        for (asset, _, _), amounts in loads.items():
            if self.assets[asset].existing < most:
                self.model.capacity.add(sum(amounts) <= self.assets[asset].capacity(most))
        for (k, link), amounts in shares.items():
            assert limit is not None
            self.model.limit.add(sum(amounts) <= float(limit[k, link]))

    def _add_objective(self) -> None:
        model, charges = self.model, self.charges
        costs, by_larger = charges.flow_costs(self._flows_by_way(self.states[0]))
        for place, (rate, sides) in by_larger.items():
            costs.append(rate * model.larger[place])
            for side in sides:
                model.direction.add(model.larger[place] >= side)
        costs += [asset.cost() for asset in self.assets]
        costs += [
            charges.shortage_cost(k, sink, self.unit[k] * short)
            for (k, sink), short in self.short.items()
        ]
        model.cost = pyo.Objective(expr=charges.sunk_cost + sum(costs))
