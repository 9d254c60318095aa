"""What prices on the path LP's rows prove, and the paths that they call for.

The prices are added to the lengths of the arcs. A trip is then worth its demand times the lesser of
its shortage price and the sum of its states' distances. What the rows allow is taken off again: the
flow limits and what exists from the constant, and what a level holds as that level's *gain*.
"""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.graph import Demands, Graph, demands_of, most_arcs, weighted
from cnd.engines.core.jit import kernel
from cnd.engines.core.path_search import (
    ARC,
    NO_LABEL,
    PARENT,
    PathSearch,
    cheapest_path,
    limits_of,
    new_path_search,
)
from cnd.engines.core.safe_arithmetic import EPSILON
from cnd.engines.core.shortest_paths import Tree, grow_tree, tree_on
from cnd.engines.levels.levels import Box, Levels
from cnd.engines.levels.path_tables import (
    CUT,
    IMBALANCE,
    LIMIT,
    LOAD,
    NONE,
    OPENING,
    Columns,
    Layout,
    Rows,
    held,
    taken,
)
from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

# A path is new if it is shorter than those of the LP by this share, which no rounding error is.
_SHORTER = 1e-13
_SPARE_OPERATIONS = 32
# A load may pass its capacity by `FIT`, and the levels' capacities have rounding errors.
_OVERLOAD = 1.5 * FIT
_STEP_SECONDS = 4e-9  # Deterministic, for each arc that is looked at.
# One round has room for paths with so many arcs for each journey, and for these besides.
_ARCS_A_JOURNEY, _SPARE_ARCS = 16, 100_000


class Prices(NamedTuple):
    """Each is for a unit of flow. A state is a position in the form's, and may be left out."""

    row: Floats  # By state and row, on all its trips.
    imbalance: Floats  # By state and asset: paid on its first row, and earned on its second.
    # By set of trips. Set i has those from `first[i]` up to `first[i + 1]`.
    set_state: Integers
    set_row: Integers
    set_is_opening: Flags  # The asset's first choice gains, and by opening it alone.
    set_price: Floats
    first: Integers
    trips: Integers
    # By flow limit.
    limit_case: Integers
    limit_kind: Integers
    limit_arc: Integers
    limit_price: Floats


class _Lengths(NamedTuple):
    blocked: Floats  # By state and arc: infinite where it has failed.
    paid: Floats  # Likewise: the prices on all journeys.
    earned: Floats
    length: Floats  # By arc, for one group.
    own: Floats  # By arc, for one journey.
    # Linked lists by journey, of positions in the rows' members and of columns.
    last_member: Integers
    last_column: Integers
    distance: Floats  # By journey.
    known: Floats  # By journey: the length of its best column.


class Pricer:
    def __init__(self, form: Form, levels: Levels, layout: Layout) -> None:
        self._form, self._levels, self._layout, arcs = form, levels, layout, form.arcs
        journeys, count = len(layout.state), len(arcs)
        blocked = np.zeros((len(layout.total), count))
        for own, state in zip(blocked, form.states, strict=False):
            own[np.isin(form.arc_asset, form.down(state.case))] = np.inf
        self._lengths = _Lengths(
            blocked,
            *np.zeros((2, *blocked.shape)),
            *np.zeros((2, count)),
            *np.zeros((2, journeys), np.int64),
            *np.zeros((2, journeys)),
        )
        # A journey's own prices are by arc, so each arc stands for a row here.
        graph = Graph(arcs.tail.copy(), arcs.head.copy(), np.arange(count), form.unit_cost.copy())
        self._searches = (
            graph,
            demands_of(form),
            tree_on(form.node_count, arcs.tail, arcs.head),
            new_path_search(form, limits_of(form)),
        )
        room = min(most_arcs(form) * journeys, _ARCS_A_JOURNEY * journeys + _SPARE_ARCS)
        self._found = Columns(
            np.full(journeys, NONE),
            np.zeros(journeys, np.int64),
            np.zeros(journeys),
            np.zeros(journeys + 1, np.int64),
            np.zeros(room + form.node_count, np.int64),
        )
        self._saving, self._count, self.work = np.zeros(journeys), 0, 0.0
        self._operations = form.node_count + journeys + len(layout.total) + _SPARE_OPERATIONS

    def evaluate(
        self,
        rows: Rows,
        price: Floats,
        penalty: Floats,
        columns: Columns,
        box: Box,
        net_cost: Floats,
    ) -> float:
        """Return the routing's constant, and write the net costs of the box's levels.

        `price` is by row of the LP. `penalty` is by arc, and gains nothing: a bound needs it to
        be 0 wherever the box may have capacity.
        """
        error = 2 * EPSILON * (self._operations + np.count_nonzero(price))
        given = self._layout, self._lengths, rows, price
        allowed = _spread_prices(*given, penalty, self._levels, box, net_cost, error)
        links = np.empty((3, max(len(rows.members), len(columns.level))), np.int64)
        value, self._count, steps = _find_paths(
            *given, columns, *self._searches, links, self._found, self._saving, error
        )
        self.work += _STEP_SECONDS * (steps + self._lengths.paid.size)
        return value * (1 - error) - allowed * (1 + error + _OVERLOAD)

    def new_paths(self, least_saving: float) -> Columns | None:
        """Those of the last evaluation whose trips are worth so much less for them."""
        chosen = np.flatnonzero(self._saving[: self._count] > least_saving)
        return taken(self._found, chosen) if len(chosen) else None

    def prices(self, rows: Rows, price: Floats, penalty: Floats) -> Prices:
        form, layout, trips = self._form, self._layout, len(self._form.trips)
        by_row = np.tile(penalty[layout.row_arcs[:, 0]], (len(layout.total), 1))
        imbalance = np.zeros((len(layout.total), len(form.assets)))
        is_priced, is_listed = price != 0, rows.first[1:] > rows.first[:-1]
        whole = is_priced & (rows.kind == LOAD) & ~is_listed
        np.add.at(by_row, (rows.place[whole], layout.arc_row[rows.arc[whole]]), price[whole])
        sided = is_priced & (rows.kind == IMBALANCE)
        imbalance[rows.place[sided], layout.arc_asset[rows.arc[sided]]] = price[sided]
        listed = np.flatnonzero(is_priced & is_listed & (rows.kind <= OPENING))
        limits, sets = is_priced & (rows.kind == LIMIT), taken(rows, listed)
        case, trip = np.divmod(rows.members[rows.first[:-1][limits]], trips)
        return Prices(
            row=by_row,
            imbalance=imbalance,
            set_state=sets.place,
            set_row=layout.arc_row[sets.arc],
            set_is_opening=sets.kind == OPENING,
            set_price=price[listed],
            first=sets.first,
            trips=sets.members % trips,
            limit_case=case,
            limit_kind=form.trips.kind[trip],
            limit_arc=rows.arc[limits],
            limit_price=price[limits],
        )


@kernel
def _spread_prices(
    layout: Layout,
    lengths: _Lengths,
    rows: Rows,
    price: Floats,
    penalty: Floats,
    levels: Levels,
    box: Box,
    net_cost: Floats,
    error: float,
) -> float:
    """Return what the flow limits and the existing capacities are worth."""
    paid, earned, allowed = lengths.paid, lengths.earned, 0.0
    for state in range(len(paid)):
        for arc in range(len(penalty)):
            paid[state, arc], earned[state, arc] = lengths.blocked[state, arc] + penalty[arc], 0.0
    net_cost[:] = 0.0
    for row, kind in enumerate(rows.kind):
        own, state, arc, other = price[row], rows.place[row], rows.arc[row], rows.other_arc[row]
        if own == 0 or kind == CUT:
            continue
        if kind == IMBALANCE:
            (paid if own > 0 else earned)[state, arc] += abs(own)
            if other != NONE:
                (earned if own > 0 else paid)[state, other] += abs(own)
            continue
        if kind == LIMIT:
            allowed += own * rows.amount[row]
            continue
        if rows.first[row] == rows.first[row + 1]:
            paid[state, arc] += own
            if other != NONE:
                paid[state, other] += own
        asset = layout.arc_asset[arc]
        allowed += own * min(rows.amount[row], levels.existing[asset])
        room = rows.amount[row] - levels.existing[asset]
        for choice in range(layout.first_choice[asset], layout.first_choice[asset + 1]):
            for level in range(box[0, choice], box[1, choice] + 1):
                net_cost[level] += own * held(levels, level, kind, room)
    for level in range(len(net_cost)):
        net_cost[level] = levels.cost[level] - net_cost[level] * (1 + error + _OVERLOAD)
    return allowed


@kernel
def _find_paths(
    layout: Layout,
    lengths: _Lengths,
    rows: Rows,
    price: Floats,
    columns: Columns,
    graph: Graph,
    demands: Demands,
    tree: Tree,
    search: PathSearch,
    links: Integers,
    found: Columns,
    saving: Floats,
    error: float,
) -> tuple[float, int, int]:
    """Return the trips' worth, how many paths are new, and how many arcs were looked at."""
    length, own, trips = lengths.length, lengths.own, len(demands.demand)
    next_member, member_row, next_column = links[0], links[1], links[2]
    lengths.last_member[:], lengths.last_column[:] = NONE, NONE
    for row in range(len(price)):
        for place in range(rows.first[row], rows.first[row + (price[row] > 0)]):
            journey, member_row[place] = rows.members[place], row
            next_member[place], lengths.last_member[journey] = lengths.last_member[journey], place
    for column, journey in enumerate(columns.journey):
        if journey != NONE:
            next_column[column], lengths.last_column[journey] = lengths.last_column[journey], column
    count, steps = 0, len(columns.arcs) + len(rows.members)
    for start in range(0, len(layout.state), trips):
        for group in range(len(demands.group_start) - 1):
            members = demands.group_member[
                demands.group_start[group] : demands.group_start[group + 1]
            ]
            state, origin = layout.state[start + members[0]], demands.origin[members[0]]
            weight = demands.weight[members[0]] if start == 0 else 0.0
            unit_cost = graph.unit_cost[demands.kind[members[0]]]
            for arc in range(len(length)):
                paid = weighted(weight, unit_cost[arc]) + lengths.paid[state, arc]
                length[arc] = max(paid * (1 - error) - lengths.earned[state, arc], 0.0)
            steps += len(length) + grow_tree(tree, length, own, origin, -1, np.inf)
            for trip in members:
                journey, destination = start + trip, demands.destination[trip]
                _set_own_prices(lengths, rows, price, links, journey, 1.0)
                known, column = np.inf, lengths.last_column[journey]
                while column != NONE:
                    through = 0.0
                    for arc in columns.arcs[columns.first[column] : columns.first[column + 1]]:
                        through += length[arc] + own[arc]
                    known, column = min(known, through), next_column[column]
                distance, horizon = tree.distance[destination], known * (1 - _SHORTER)
                if distance < min(horizon, demands.price[trip]):
                    ends = trip, origin, destination
                    label, distance, scanned = cheapest_path(
                        search, graph, ends, length, own, tree.distance, horizon
                    )
                    steps += 4 * scanned
                    end = found.first[count]
                    if label != NO_LABEL and end + len(tree.distance) <= len(found.arcs):
                        cost = 0.0
                        while search.links[label, PARENT] != NO_LABEL:
                            arc = found.arcs[end] = search.links[label, ARC]
                            cost += weight * unit_cost[arc]
                            label, end = search.links[label, PARENT], end + 1
                        found.journey[count], found.first[count + 1] = journey, end
                        found.cost[count], count = cost * demands.demand[trip], count + 1
                lengths.distance[journey], lengths.known[journey] = distance, known
                _set_own_prices(lengths, rows, price, links, journey, 0.0)
    value = 0.0
    for trip in range(trips):
        distance = known = 0.0
        for journey in range(trip, len(layout.state), trips):
            distance, known = distance + lengths.distance[journey], known + lengths.known[journey]
        worth = min(distance, demands.price[trip])
        value += demands.demand[trip] * worth
        lengths.known[trip] = demands.demand[trip] * (min(known, demands.price[trip]) - worth)
    for path in range(count):
        saving[path] = lengths.known[found.journey[path] % trips]
    return value, count, steps


@kernel
def _set_own_prices(
    lengths: _Lengths, rows: Rows, price: Floats, links: Integers, journey: int, factor: float
) -> None:
    """A factor of 1 adds them, and one of 0 clears them."""
    place, own = lengths.last_member[journey], lengths.own
    while place != NONE:
        row = links[1, place]
        for arc in (rows.arc[row], rows.other_arc[row]):
            if arc != NONE:
                own[arc] = (own[arc] + price[row]) * factor
        place = links[0, place]
