"""Every trip's paths, and what the assets pay for them, as a search changes them. Nothing fails.

An asset's cost is a staircase over its load. The search sees each step as a ramp, so that taking a
little flow off an asset that has just gone up a step is rewarded. Load above the largest size is
allowed at a price. The cost so seen, with a small charge for using capacity at all, is the energy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.core.draws import Stream, new_stream
from cnd.engines.core.graph import Demands, Graph, demands_of, graph_of, most_arcs
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.path_search import Limits, PathSearch, distances, limits_of, new_path_search
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.routing.breakpoints import Breakpoints, Step, breakpoints_of, step_at
from cnd.normal_form.columns import classes, starts
from cnd.normal_form.form import Form
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT

# The paths of a trip that splits: at least, beyond what its size asks for, and at most.
_PATHS, _SPARE_PATHS, _MOST_PATHS = 5, 3, 64
# A huge problem stores so many steps in all, and so does without the longest paths. It still has
# those of this many arcs.
_STORED_STEPS, _SHORTEST_LIMIT = 30_000_000, 200
# Positions in `Packing.totals`: the energy, the true cost, and the assets that are overloaded.
ENERGY, COST, OVERLOADED = range(3)
# Positions in `Packing.terms`: the ramps' width, the charge as a share of each asset's slope, and
# the price for a unit of overload.
RAMP, CHARGE, OVERLOAD_PRICE = range(3)
# Columns of `Packing.assets`: the greatest load, its step, and the energy. The loads follow.
NEED, LOW, LOW_COST, HIGH, HIGH_COST, ASSET_ENERGY, _FIRST_LOAD = range(7)
# The lower bounds on distances hold for charges of at least this.
LEAST_CHARGE = 0.02


class PackingData(NamedTuple):
    """What never changes. Threads share it."""

    graph: Graph
    demands: Demands
    breakpoints: Breakpoints
    asset: Integers  # By arc.
    # A trip's load on an arc is in the column `column[trip] + side[arc]` of its asset.
    side: Integers
    column: Integers
    slope: Floats  # By asset.
    imbalance_cost: Floats  # By asset. Empty if there is none.
    column_weight: Floats
    grain: Floats
    flow_limit: Floats  # By kind and arc. May be empty.
    source: Integers  # By trip: its row of `reach`.
    reach: Floats  # By source and node: a lower bound on the distance.
    noise: float  # A load below this is rounding error.


class PathStore(NamedTuple):
    number: Integers  # By trip.
    amount: Floats  # By trip and path.
    size: Integers
    arcs: NDArray[np.int32]


class Packing(NamedTuple):
    paths: PathStore
    assets: Floats
    users: NDArray[np.uint64]  # By asset: a bit for each trip that may be on it.
    kind_flow: Floats  # By kind and arc, where flows have limits.
    totals: Floats
    terms: Floats
    search: PathSearch
    stream: Stream
    work: Integers


def packing_data(form: Form) -> PackingData:
    arcs, trips, asset = form.arcs, form.trips, form.arc_asset
    imbalance, slope = form.assets.terms.imbalance_cost, form.slope / form.scenario_count
    tree, cheapest = tree_on(form.node_count, arcs.tail, arcs.head), form.unit_cost.min(axis=0)
    first, source = classes(trips.origin)
    weight, origins = trips.weight.min(), trips.origin[first]
    length = np.where(cheapest < np.inf, weight, 1) * np.maximum(cheapest - imbalance[asset], 0)
    weights = [1.0] if form.scenario_weight is None else form.scenario_weight
    return PackingData(
        graph_of(form),
        demands_of(form),
        breakpoints_of(form),
        asset,
        form.is_second_row[arcs.row].astype(np.int64),
        _FIRST_LOAD + 2 * trips.scenario,
        slope,
        np.array(imbalance if imbalance.any() else []),
        np.append(np.zeros(_FIRST_LOAD), np.repeat(weights, 2)),
        np.array(trips.grain),
        np.zeros((0, 0)) if form.flow_limit is None else np.array(form.flow_limit, order="C"),
        source,
        distances(tree, length + LEAST_CHARGE * slope[asset], origins),
        min(FIT * form.total, 1e-3 * trips.demand.min()),
    )


def new_path_store(form: Form) -> PathStore:
    trips = form.trips
    fewest = trips.demand.max() / np.median(np.minimum(form.assets.most, 2 * form.total))
    width = int(min(max(_PATHS, 2 * fewest + _SPARE_PATHS), _MOST_PATHS))
    width = 1 if (trips.grain == trips.demand).all() else width
    longest = min(most_arcs(form), max(_STORED_STEPS // (len(trips) * width), _SHORTEST_LIMIT))
    return PathStore(
        np.zeros(len(trips), np.int64),
        np.zeros((len(trips), width)),
        np.zeros((len(trips), width), np.int64),
        np.zeros((len(trips), width, longest), np.int32),
    )


def new_packing(
    form: Form, data: PackingData, rng: np.random.Generator, limits: Limits | None = None
) -> Packing:
    return Packing(
        new_path_store(form),
        np.zeros((len(form.assets), len(data.column_weight))),
        np.zeros((len(form.assets), len(form.trips) // 64 + 1), np.uint64),
        np.zeros(data.flow_limit.shape),
        np.zeros(3),
        np.zeros(3),
        new_path_search(form, limits or limits_of(form)),
        new_stream(rng),
        np.zeros(1, np.int64),
    )


def paths_of(store: PathStore) -> Paths:
    trip, path = np.nonzero(np.arange(store.size.shape[1]) < store.number[:, None])
    sizes = store.size[trip, path]
    arcs = store.arcs[trip, path, : sizes.max(initial=0)]
    steps = arcs[np.arange(arcs.shape[1]) < sizes[:, None]].astype(np.int64)
    return Paths(trip, store.amount[trip, path], starts(sizes), steps)


def store_paths(store: PathStore, paths: Paths) -> Integers:
    """Return the trips whose paths are too many or too long, which are left without any."""
    paths, (trips, width, longest) = paths.take(np.argsort(paths.trip)), store.arcs.shape
    is_left = np.bincount(paths.trip, minlength=trips) > width
    is_left[paths.trip[paths.sizes > longest]] = True
    paths = paths.take(~is_left[paths.trip])
    store.number[:] = np.bincount(paths.trip, minlength=trips)
    place, path = np.arange(len(paths)) - starts(store.number)[paths.trip], paths.path_of_step
    store.amount[paths.trip, place], store.size[paths.trip, place] = paths.amount, paths.sizes
    store.arcs[paths.trip[path], place[path], np.arange(len(path)) - paths.first[path]] = paths.arcs
    return np.flatnonzero(is_left)


@kernel
def copy_paths(source: PathStore, target: PathStore, trip: int) -> None:
    target.number[trip] = source.number[trip]
    for path in range(source.number[trip]):
        target.amount[trip, path] = source.amount[trip, path]
        target.size[trip, path] = source.size[trip, path]
        for step in range(source.size[trip, path]):
            target.arcs[trip, path, step] = source.arcs[trip, path, step]


@inline_kernel
def step_for(data: PackingData, packing: Packing, asset: int, load: float) -> Step:
    row = packing.assets[asset]
    if row[LOW] < load * (1 - FIT) <= row[HIGH]:
        return Step(row[LOW], row[LOW_COST], row[HIGH], row[HIGH_COST])
    return step_at(data.breakpoints, asset, load)


@inline_kernel
def energy_at(packing: Packing, step: Step, load: float) -> float:
    if step.high == np.inf:
        return step.low_cost + packing.terms[OVERLOAD_PRICE] * (load - step.low)
    width = min(packing.terms[RAMP], step.high - step.low)
    if width == 0 or load >= step.low + width:
        return step.high_cost
    return step.low_cost + (step.high_cost - step.low_cost) * max(load - step.low, 0.0) / width


@inline_kernel
def imbalance_rise(
    data: PackingData, packing: Packing, asset: int, column: int, amount: float
) -> float:
    """The two sides of an asset are in neighbouring columns, of which the first is even."""
    ahead = packing.assets[asset, column] - packing.assets[asset, column ^ 1]
    rate = data.imbalance_cost[asset] * data.column_weight[column]
    return rate * (abs(ahead + amount) - abs(ahead))


@kernel
def shift_load(data: PackingData, packing: Packing, asset: int, column: int, amount: float) -> None:
    row, totals = packing.assets[asset], packing.totals
    if len(data.imbalance_cost):
        rise = imbalance_rise(data, packing, asset, column, amount)
        totals[ENERGY], totals[COST] = totals[ENERGY] + rise, totals[COST] + rise
    before = row[column]
    row[column] = before + amount if before + amount > data.noise else 0.0
    load = max(row[NEED], row[column])
    if amount < 0 and before == row[NEED]:
        load = 0.0
        for other in range(_FIRST_LOAD, len(row)):
            load = max(load, row[other])
    step = step_for(data, packing, asset, load)
    energy = energy_at(packing, step, load)
    totals[ENERGY] += energy - row[ASSET_ENERGY]
    if step.high != row[HIGH]:
        totals[OVERLOADED] += int(step.high == np.inf) - int(row[HIGH] == np.inf)
        totals[COST] += step.high_cost if step.high < np.inf else 0.0
        totals[COST] -= row[HIGH_COST] if row[HIGH] < np.inf else 0.0
    row[LOW], row[LOW_COST], row[HIGH], row[HIGH_COST] = step
    row[NEED], row[ASSET_ENERGY] = load, energy


@kernel
def lay_path(data: PackingData, packing: Packing, trip: int, path: int, sign: float) -> None:
    """Put the path's flow on its assets, or with a sign of -1 take it off."""
    paths, kind = packing.paths, data.demands.kind[trip]
    amount, cost, slope = sign * paths.amount[trip, path], 0.0, 0.0
    for step in range(paths.size[trip, path]):
        arc = paths.arcs[trip, path, step]
        asset = data.asset[arc]
        shift_load(data, packing, asset, data.column[trip] + data.side[arc], amount)
        packing.users[asset, trip >> 6] |= np.uint64(1) << np.uint64(trip & 63)
        cost, slope = cost + data.graph.unit_cost[kind, arc], slope + data.slope[asset]
        if len(packing.kind_flow):
            packing.kind_flow[kind, arc] += amount
    cost = cost * data.demands.weight[trip] if paths.size[trip, path] else data.demands.price[trip]
    packing.totals[COST] += amount * cost
    packing.totals[ENERGY] += amount * (cost + packing.terms[CHARGE] * slope)
    packing.work[0] += 2 * paths.size[trip, path]


@kernel
def lay_paths(data: PackingData, packing: Packing, trip: int, sign: float) -> None:
    for path in range(packing.paths.number[trip]):
        lay_path(data, packing, trip, path, sign)


@kernel
def recount(data: PackingData, packing: Packing) -> None:
    """Work out the loads and totals afresh, as after a change of the terms."""
    packing.totals[:], packing.kind_flow[:] = 0.0, 0.0
    for asset in range(len(packing.assets)):
        packing.assets[asset, :] = 0.0
        packing.assets[asset, HIGH] = -1.0
        shift_load(data, packing, asset, _FIRST_LOAD, 0.0)
    packing.work[0] += 2 * len(packing.assets)
    for trip in range(len(packing.paths.number)):
        lay_paths(data, packing, trip, 1.0)
