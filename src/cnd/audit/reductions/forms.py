"""The audit's own view of a normal form: its arrays, and nothing that solvers derive from them."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from cnd.audit.reductions.arithmetic import alike, at_most, is_within, marked, require
from cnd.audit.reductions.purchases import Catalogue
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import Purchase


class Arcs(NamedTuple):
    tail: Integers
    head: Integers
    row: Integers
    time: Floats
    link: Integers  # Negative if it is no link, and so no hop.
    sign: Integers


class Trips(NamedTuple):
    origin: Integers
    destination: Integers
    demand: Floats
    weight: Floats
    price: Floats
    grain: Floats
    kind: Integers
    scenario: Integers
    max_time: Floats
    max_hops: Floats
    commodity: Integers
    sink: Integers

    def take(self, chosen: Integers) -> "Trips":
        return Trips._make(column[chosen] for column in self)


class Form(NamedTuple):
    node_count: int
    arcs: Arcs
    row_asset: Integers
    assets: Catalogue
    imbalance_cost: Floats  # By asset.
    source: Integers  # By asset: the link or site that it claims to stand for.
    trips: Trips
    unit_cost: Floats
    flow_limit: Floats | None
    scenario_weight: Floats
    # Asset `failed_asset[i]` is down in `failure[i]`.
    failure: Integers
    failed_asset: Integers
    failure_count: int
    constant: float

    @property
    def arc_count(self) -> int:
        return len(self.arcs.tail)

    @property
    def asset_count(self) -> int:
        return len(self.source)

    @property
    def trip_count(self) -> int:
        return len(self.trips.origin)

    @property
    def arc_asset(self) -> Integers:
        return self.row_asset[self.arcs.row]

    @property
    def most_load(self) -> float:
        """No path loads a row twice, so none carries more than the demand of a scenario."""
        return float(np.bincount(self.trips.scenario, self.trips.demand).max(initial=0.0))

    def is_free(self) -> Flags:
        """By arc: whether every trip may take it at no cost, given the capacity."""
        is_free = (self.unit_cost == 0).all(axis=0) & (self.arcs.time == 0) & (self.arcs.link < 0)
        if self.flow_limit is not None:
            is_free &= (self.flow_limit == np.inf).all(axis=0)
        may_fail = marked(self.failed_asset, self.asset_count)
        return is_free & ((self.imbalance_cost == 0) & ~may_fail)[self.arc_asset]


def read_form(given: Any) -> Form:
    """It refuses a field that it does not know, since that might add a cost or a constraint."""
    nodes, arcs, row_asset, assets, trips, unit_cost, limit, weight, failures, constant = _columns(
        given,
        *("node_count", "arcs", "row_asset", "assets", "trips", "unit_cost", "flow_limit"),
        *("scenario_weight", "failures", "constant"),
    )
    terms, options = _columns(assets, "terms", "options")
    existing, purchase, setup_cost, must_build, imbalance_cost, source = _columns(
        terms, "existing", "purchase", "setup_cost", "must_build", "imbalance_cost", "source"
    )
    form = Form(
        nodes,
        Arcs(*_columns(arcs, *Arcs._fields)),
        row_asset,
        Catalogue(
            existing, purchase, setup_cost, must_build, options.link, options.capacity, options.cost
        ),
        imbalance_cost,
        source,
        Trips(*_columns(trips, *Trips._fields)),
        unit_cost,
        limit,
        np.ones(1) if weight is None else weight,
        np.repeat(np.arange(len(failures)), [len(down) for down in failures]),
        np.concatenate([np.zeros(0, np.int64), *failures]),
        len(failures),
        constant,
    )
    _check_shape(form)
    _check_costs(form)
    return form


def _columns(table: Any, *names: str) -> list[Any]:
    unknown = {one.name for one in fields(table) if one.init} - set(names)
    require(not unknown, f"the audit does not know the field {', '.join(sorted(unknown))}")
    return [getattr(table, name) for name in names]


def _check_shape(form: Form) -> None:
    arcs, trips, assets, rows = form.arcs, form.trips, form.assets, len(form.row_asset)
    by_asset = assets.existing, assets.purchase, assets.setup_cost, assets.must_build
    for table in (
        arcs,
        trips,
        (*by_asset, form.imbalance_cost, form.source),
        (assets.owner, assets.capacity, assets.cost),
    ):
        require(len(set(map(len, table))) == 1, "the columns of a table differ in length")
    shape = (len(form.unit_cost), form.arc_count)
    for by_kind in (form.unit_cost, form.flow_limit):
        require(by_kind is None or by_kind.shape == shape, "costs or limits do not match the arcs")
    for positions, count in (
        *((one, form.node_count) for one in (arcs.tail, arcs.head)),
        *((one, form.node_count) for one in (trips.origin, trips.destination)),
        *((one, form.asset_count) for one in (form.row_asset, assets.owner, form.failed_asset)),
        (arcs.row, rows),
        (assets.purchase, len(Purchase)),
        (trips.kind, len(form.unit_cost)),
        (trips.scenario, len(form.scenario_weight)),
    ):
        require(is_within(positions, count), "a position is out of range")
    require(np.diff(assets.owner) >= 0, "the options are out of order")
    require(marked(arcs.row, rows), "a row has no arc")
    row_count = np.bincount(form.row_asset, minlength=form.asset_count)
    require((row_count == 1) | (row_count == 2), "an asset has no row, or more than two")
    require(~assets.must_build | (assets.option_count > 0), "an asset must buy, and cannot")
    require(trips.origin != trips.destination, "a trip ends where it begins")


def _check_costs(form: Form) -> None:
    """Less flow must never cost more, or a cycle might pay."""
    trips, assets = form.trips, form.assets
    for values in (
        *(assets.existing, assets.setup_cost, assets.capacity, assets.cost, form.imbalance_cost),
        *(trips.demand, trips.weight, trips.price, trips.grain, form.scenario_weight),
        *(form.unit_cost, form.arcs.time, form.constant),
    ):
        require(values >= 0, "a number is negative, or is not a number")
    if form.imbalance_cost.any():
        require(
            at_most(form.imbalance_cost[form.arc_asset], form.unit_cost).all()
            and alike(trips.weight, form.scenario_weight[trips.scenario]).all(),
            "the cost of imbalance is out of step with the cost of flow",
        )
