"""Routing one trip at the least rise in energy, over one path or a few."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.draws import below
from cnd.engines.core.graph import weighted
from cnd.engines.core.jit import inline_kernel, kernel
from cnd.engines.core.path_search import ARC, NO_LABEL, NODE, PARENT, begin, extend, settle
from cnd.engines.core.path_search import COST as LABEL_COST
from cnd.engines.routing.breakpoints import sizes_for
from cnd.engines.routing.packing import (
    ASSET_ENERGY,
    CHARGE,
    HIGH,
    LOW,
    NEED,
    OVERLOADED,
    RAMP,
    Packing,
    PackingData,
    energy_at,
    imbalance_rise,
    lay_path,
    recount,
    step_for,
    store_paths,
)
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Integers
from cnd.problem.fit import FIT

_LENGTH_NOISE = 0.5
# The terms of the first packing: see `CHARGE` and `insert`.
_FIRST_CHARGE, _FIRST_DISCOUNT, _FIRST_SHARE = 0.3, 0.5, 0.1


class Bias(NamedTuple):
    """How a move leans on the insertions."""

    granted: Floats  # By asset: a capacity that counts as paid for.
    ceiling: Floats  # By asset: a load that may not be passed.
    noise: (
        Floats  # Factors of 1 or more, twice as many as assets; a search starts anywhere in them.
    )


def new_bias(assets: int, rng: np.random.Generator) -> Bias:
    noise = 1 + _LENGTH_NOISE * rng.random(2 * assets) ** 2
    return Bias(np.zeros(assets), np.full(assets, np.inf), noise)


def pack_greedily(
    data: PackingData, packing: Packing, loads: Floats, kept: Paths | None = None
) -> bool:
    """Route the trips afresh, the largest first, with the sizes that hold these loads paid for.

    Those that can keep the given paths do. It tells whether all have a way, overloaded or not.
    """
    bias, demand = new_bias(len(loads), np.random.default_rng(packing.stream)), data.demands.demand
    bias.granted[:] = sizes_for(data.breakpoints, loads)
    prices = data.demands.price[data.demands.price < np.inf]
    dearest = data.breakpoints.cost.max() / demand.min() + data.reach[data.reach < np.inf].max()
    price = packing.paths.arcs.shape[2] * (dearest + prices.max(initial=0))
    packing.terms[:] = 0.0, _FIRST_CHARGE, price or 1.0
    packing.paths.number[:] = 0
    trips = np.arange(len(demand)) if kept is None else store_paths(packing.paths, kept)
    recount(data, packing)
    return _insert_all(data, packing, bias, trips[np.argsort(-demand[trips], kind="stable")])


def is_feasible(packing: Packing) -> bool:
    return not packing.totals[OVERLOADED]


@kernel
def _insert_all(data: PackingData, packing: Packing, bias: Bias, trips: Integers) -> bool:
    is_routed = True
    for trip in trips:
        is_routed = is_routed and insert(data, packing, bias, trip, _FIRST_DISCOUNT, _FIRST_SHARE)
    return is_routed


@kernel
def insert(
    data: PackingData, packing: Packing, bias: Bias, trip: int, discount: float, least_share: float
) -> bool:
    """Tell whether it found a way, or may be short. It pays `discount` of the steps that it causes.

    It splits to fill room on an asset if that holds `least_share` of what is left to route.
    """
    paths, left, grain = packing.paths, data.demands.demand[trip], data.grain[trip]
    paths.number[trip] = 0
    while left > 0:
        path = paths.number[trip]
        is_last = path + 1 == paths.size.shape[1]
        least = left if is_last else min(max(least_share * left, grain), left)
        label = _search(data, packing, bias, trip, left, least, discount)
        if label != NO_LABEL:
            amount = _trace(data, packing, bias, trip, label, left, least)
        else:
            paths.size[trip, path], amount = 0, left * (data.demands.price[trip] < np.inf)
        if not amount:
            return False
        if grain and amount < left:
            amount = grain * np.floor(amount / grain * (1 + FIT / 2))
        if amount >= left * (1 - FIT / 2):
            amount = left
        paths.amount[trip, path], left = amount, left - amount
        paths.number[trip] += 1
        lay_path(data, packing, trip, path, 1.0)
    return True


@inline_kernel
def _allowed(data: PackingData, packing: Packing, bias: Bias, trip: int, arc: int) -> float:
    """The most that the trip may add to the arc."""
    asset, column = data.asset[arc], data.column[trip] + data.side[arc]
    most = bias.ceiling[asset] * (1 + FIT / 4) - packing.assets[asset, column]
    if len(data.flow_limit):
        kind = data.demands.kind[trip]
        most = min(most, data.flow_limit[kind, arc] * (1 + FIT / 4) - packing.kind_flow[kind, arc])
    return most


@inline_kernel
def _room(packing: Packing, bias: Bias, asset: int, column: int) -> float:
    """What a row takes without a rise in its asset's energy."""
    row = packing.assets[asset]
    is_level = row[HIGH] < np.inf and (
        row[NEED] >= row[LOW] + packing.terms[RAMP] or row[LOW] == row[HIGH]
    )
    return max(row[HIGH] if is_level else row[NEED], bias.granted[asset]) - row[column]


@kernel
def _search(
    data: PackingData,
    packing: Packing,
    bias: Bias,
    trip: int,
    amount: float,
    least: float,
    discount: float,
) -> int:
    """With lengths for a unit of flow. Return the origin's label, if that beats a shortage."""
    demands, search, star = data.demands, packing.search, packing.search.star
    costs, reach = data.graph.unit_cost[demands.kind[trip]], data.reach[data.source[trip]]
    origin, horizon, weight = demands.origin[trip], demands.price[trip], demands.weight[trip]
    noise, charge = bias.noise[below(packing.stream, len(data.slope)) :], packing.terms[CHARGE]
    begin(search, trip, demands.destination[trip])
    scanned = 12
    while True:
        label = settle(search)
        if label == NO_LABEL or search.links[label, NODE] == origin:
            break
        node, so_far = search.links[label, NODE], search.values[label, LABEL_COST]
        scanned += 1 + star.first_out[node + 1] - star.first_out[node]
        for position in range(star.first_out[node], star.first_out[node + 1]):
            arc, tail = star.out_arc[position], star.out_head[position]
            asset, column = data.asset[arc], data.column[trip] + data.side[arc]
            through = so_far + weighted(weight, costs[arc])
            through += charge * data.slope[asset] * noise[asset]
            if len(data.imbalance_cost):
                rise = imbalance_rise(data, packing, asset, column, amount)
                through = max(through + rise / amount, so_far)
            if through >= star.distance[tail] or through + reach[tail] >= horizon:
                continue
            if _allowed(data, packing, bias, trip, arc) < least:
                continue
            if _room(packing, bias, asset, column) * (1 + FIT / 4) < least:
                load = packing.assets[asset, column] + amount
                step = step_for(data, packing, asset, load)
                rise = energy_at(packing, step, load) - packing.assets[asset, ASSET_ENERGY]
                share = discount * noise[asset] if step.high < np.inf else 1.0
                through, scanned = through + share * max(rise, 0.0) / amount, scanned + 1
            key = through + reach[tail]
            if key < horizon and extend(search, label, arc, tail, through, key) and tail == origin:
                horizon = through
    packing.work[0] += scanned
    return label


@inline_kernel
def _trace(
    data: PackingData,
    packing: Packing,
    bias: Bias,
    trip: int,
    label: int,
    amount: float,
    least: float,
) -> float:
    """Store the path that was found, and return how much it should take: 0 if it is too long."""
    paths, links, size = packing.paths, packing.search.links, 0
    while links[label, PARENT] != NO_LABEL:
        if size == paths.arcs.shape[2]:
            return 0.0
        arc = paths.arcs[trip, paths.number[trip], size] = links[label, ARC]
        label, size = links[label, PARENT], size + 1
        room = _room(packing, bias, data.asset[arc], data.column[trip] + data.side[arc])
        if room * (1 + FIT / 4) >= least:
            amount = min(amount, room)
        amount = min(amount, _allowed(data, packing, bias, trip, arc))
    paths.size[trip, paths.number[trip]] = size
    return max(amount, least)
