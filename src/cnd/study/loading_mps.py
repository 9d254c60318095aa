"""From the MPS files of the family `loading` to problems.

Their model has a flow `f_I_J_K` of each commodity K on each arc, and for each link a number
`y_I_J_M` of each module and a load `flow_I_J`, which bears the unit cost. Its rows are

    node_N_K        what enters N, less what leaves it, is K's demand at N
    capa_I_J        the flows on an arc, or on both arcs of an undirected link, are within the load
    facility_I_J    the load is within the modules' capacity

A bidirected link has a row `capa` for each arc and one load, so it pays on the larger direction.
"""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from math import inf
from pathlib import Path

import highspy
import numpy as np

from cnd.problem.names import Names
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase


@dataclass(frozen=True)
class _Column:
    cost: float
    limits: tuple[float, float]
    is_whole: bool
    entries: dict[str, float]  # By row.


@dataclass(frozen=True)
class _Mip:
    columns: dict[str, _Column]
    rows: dict[str, tuple[float, float]]  # Their lower and upper limits.


@dataclass(frozen=True)
class _Link:
    tail: str
    head: str
    direction: LinkDirection
    unit_cost: float
    modules: dict[str, tuple[float, float]]  # Capacity and cost, by column.


@dataclass(frozen=True)
class _Trip:
    origin: str
    destination: str
    demand: float


def problem_of_mps(data: bytes) -> Problem:
    """A ValueError gives the cause, unless every row and column is just what the problem says."""
    mip = _read(data)
    try:
        nodes, trips = _nodes_and_trips(mip)
        links = _links(mip, next(iter(trips)))
        stated = _mip_of(nodes, trips, links, mip)
    except (KeyError, ValueError, StopIteration, ZeroDivisionError):
        raise ValueError("its rows and columns are not those of the family `loading`") from None
    for found, expected in ((mip.columns, stated.columns), (mip.rows, stated.rows)):
        for name in (name for name in (*found, *expected) if found.get(name) != expected.get(name)):
            raise ValueError(f"{name} is not as in the model of the family `loading`")
    return _problem(nodes, list(trips.values()), links)


def _read(data: bytes) -> _Mip:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem.mps")).write_bytes(data)
        if highs.readModel(str(path)) != highspy.HighsStatus.kOk:
            raise ValueError("this is no MPS file")
    lp = highs.getLp()
    if lp.offset_ or lp.sense_ != highspy.ObjSense.kMinimize:
        raise ValueError("its objective is not that of the family `loading`")
    # Each access to one of these copies the whole of it.
    rows, starts, values = lp.row_names_, lp.a_matrix_.start_, lp.a_matrix_.value_
    entries = [(rows[row], value) for row, value in zip(lp.a_matrix_.index_, values, strict=True)]
    whole = {at for at, kind in enumerate(lp.integrality_) if kind != kind.kContinuous}
    facts = zip(lp.col_names_, lp.col_cost_, lp.col_lower_, lp.col_upper_, strict=True)
    columns = {
        name: _Column(cost, (lower, upper), at in whole, dict(entries[starts[at] : starts[at + 1]]))
        for at, (name, cost, lower, upper) in enumerate(facts)
    }
    limits = zip(lp.row_lower_, lp.row_upper_, strict=True)
    return _Mip(columns, dict(zip(rows, limits, strict=True)))


def _nodes_and_trips(mip: _Mip) -> tuple[list[str], dict[str, _Trip]]:
    balances: dict[str, dict[str, float]] = defaultdict(dict)
    for row, (balance, _) in mip.rows.items():
        if row.startswith("node_"):
            _, node, commodity = row.split("_", 2)
            balances[commodity][node] = balance
    trips = {
        commodity: _Trip(min(at, key=at.__getitem__), max(at, key=at.__getitem__), max(at.values()))
        for commodity, at in balances.items()
    }
    return sorted({node for at in balances.values() for node in at}, key=int), trips


def _links(mip: _Mip, commodity: str) -> list[_Link]:
    """Any one commodity shows which arcs there are."""
    modules: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for name, column in mip.columns.items():
        if name.startswith("y_"):
            ends = "_".join(name.split("_")[1:3])
            modules[ends][name] = -column.entries[f"facility_{ends}"], column.cost
    links = []
    for ends, sold in modules.items():
        tail, head = ends.split("_")
        load, back = mip.columns[f"flow_{ends}"], mip.columns.get(f"f_{head}_{tail}_{commodity}")
        direction = LinkDirection.ONE_WAY
        if f"capa_{head}_{tail}" in load.entries:
            direction = LinkDirection.DUPLEX
        elif back and f"capa_{ends}" in back.entries:
            direction = LinkDirection.SHARED
        links.append(_Link(tail, head, direction, load.cost, sold))
    return links


def _mip_of(nodes: list[str], trips: dict[str, _Trip], links: list[_Link], given: _Mip) -> _Mip:
    """The model of this network, written afresh."""
    mip, total = _Mip({}, {}), sum(trip.demand for trip in trips.values())

    def roomy_limits(column: str, capacity: float) -> tuple[float, float]:
        """A limit that leaves room for all the demand on one link cuts off no optimum."""
        return 0, max(given.columns[column].limits[1], total / capacity)

    for commodity, trip in trips.items():
        for node in nodes:
            balance = trip.demand * ((node == trip.destination) - (node == trip.origin))
            mip.rows[f"node_{node}_{commodity}"] = balance, balance
    for link in links:
        ends = f"{link.tail}_{link.head}"
        facility, arcs = f"facility_{ends}", {(link.tail, link.head): f"capa_{ends}"}
        if link.direction != LinkDirection.ONE_WAY:
            is_duplex = link.direction == LinkDirection.DUPLEX
            back = f"{link.head}_{link.tail}" if is_duplex else ends
            arcs[link.head, link.tail] = f"capa_{back}"
        mip.rows.update(dict.fromkeys((facility, *arcs.values()), (-inf, 0)))
        entries = {facility: 1.0} | dict.fromkeys(arcs.values(), -1.0)
        load = f"flow_{ends}"
        mip.columns[load] = _Column(link.unit_cost, roomy_limits(load, 1), False, entries)
        for name, (capacity, cost) in link.modules.items():
            limits = roomy_limits(name, capacity)
            mip.columns[name] = _Column(cost, limits, True, {facility: -capacity})
        for (tail, head), row in arcs.items():
            for commodity, trip in trips.items():
                entries = {f"node_{tail}_{commodity}": -1, f"node_{head}_{commodity}": 1, row: 1}
                flow = _Column(0, (0, trip.demand), False, entries)
                mip.columns[f"f_{tail}_{head}_{commodity}"] = flow
    return mip


def _problem(nodes: list[str], trips: list[_Trip], links: list[_Link]) -> Problem:
    place = {node: position for position, node in enumerate(nodes)}
    sold = [(at, *module) for at, link in enumerate(links) for module in link.modules.values()]
    commodity, demand = np.arange(len(trips)), np.array([trip.demand for trip in trips])
    return Problem(
        len(nodes),
        Links.of(
            [place[link.tail] for link in links],
            [place[link.head] for link in links],
            unit_cost=[link.unit_cost for link in links],
            direction=[link.direction for link in links],
            purchase=Purchase.MODULES,
        ),
        Options(*map(np.array, zip(*sold, strict=True))),
        Ends(commodity, np.array([place[trip.origin] for trip in trips]), demand),
        Ends(commodity, np.array([place[trip.destination] for trip in trips]), demand),
        pays_larger=np.array([link.direction == LinkDirection.DUPLEX for link in links]),
        names=Names(
            tuple(f"n{node}" for node in nodes),
            tuple(f"n{link.tail}-n{link.head}" for link in links),
            tuple(f"n{trip.origin}-n{trip.destination}" for trip in trips),
        ),
    )
