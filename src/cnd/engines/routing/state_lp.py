"""The elastic routing LP of one state: making it, solving it, and reading its paths."""

from functools import cached_property

import numpy as np

from cnd.engines.core.draws import new_stream
from cnd.engines.core.graph import Demands, Graph, demands_of, graph_of, most_arcs
from cnd.engines.core.jit import kernel
from cnd.engines.core.path_search import limits_of, new_path_search
from cnd.engines.core.safe_arithmetic import EPSILON, safe_sum
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.routing import elastic
from cnd.engines.routing.elastic import Elastic
from cnd.engines.routing.path_basis import WORK, Basis, basic_slots, refactor, unserved_basis
from cnd.engines.routing.pivoting import new_direction
from cnd.normal_form.columns import starts, sums
from cnd.normal_form.form import Form, State
from cnd.normal_form.paths import Paths
from cnd.problem.arrays import Floats, Integers

# Seconds for a unit of work, as measured once on an AMD EPYC core.
WORK_UNIT = 7e-9
# A path is rounding error if it has less than this share of its trip's demand.
_NOISE = 1e-12


class RoutingSpace:
    """What the LPs of one thread share."""

    def __init__(self, form: Form, rng: np.random.Generator) -> None:
        self.form, self.graph, self._rng, arcs = form, graph_of(form), rng, form.arcs
        self.own_row, self.own_limit = np.zeros((0, len(arcs)), np.int64), np.zeros(0)
        if form.flow_limit is not None:
            demand = sums(form.trips.kind, form.trips.demand, len(form.flow_limit))[:, None]
            binds = (form.flow_limit > 0) & (form.flow_limit < np.minimum(demand, form.most_flow))
            self.own_limit, self.own_row = form.flow_limit[binds], np.full(binds.shape, -1)
            self.own_row[binds] = len(form.row_asset) + np.arange(len(self.own_limit))
        self.rows = len(form.row_asset) + len(self.own_limit)
        self._most_arcs = most_arcs(form)
        # A row can be tight only if its asset has a choice, or too little.
        can_bind = form.assets.terms.existing <= form.total
        self._most_tight = int(can_bind[form.row_asset].sum()) + len(self.own_limit)
        by_scenario = np.argsort(form.trips.scenario, kind="stable")
        self._trips = np.split(by_scenario, np.cumsum(np.bincount(form.trips.scenario)))

    def demands(self, state: State) -> Demands:
        demands = demands_of(self.form, self._trips[state.scenario])
        return demands._replace(weight=0 * demands.weight) if state.case else demands

    def new_basis(self, demand: Floats, most_tight: int | None = None) -> Basis:
        limit = np.append(self.form.assets.most[self.form.row_asset], self.own_limit)
        limit = np.minimum(limit, 2 * self.form.total)
        tight = self._most_tight if most_tight is None else most_tight
        return unserved_basis(demand, limit, self.own_row, self._most_arcs, tight)

    @cached_property
    def scratch(self) -> tuple:
        """The last fields of `Elastic`."""
        form, arcs = self.form, self.form.arcs
        largest = max(self._trips, key=len)
        waiting = self.new_basis(form.trips.demand[largest], 0)
        slots = waiting._replace(path_size=np.zeros(len(largest) + self._most_tight + 3, int))
        return (
            new_direction(slots, new_stream(self._rng)),
            tree_on(form.node_count, arcs.tail, arcs.head),
            new_path_search(form, limits_of(form)),
            np.zeros(len(arcs)),
            np.zeros(len(arcs)),
            np.zeros(len(arcs)),
            waiting,
            np.zeros(len(largest) + 1, np.int64),
            np.zeros(1),
        )

    @cached_property
    def row_arcs(self) -> Integers:
        """By row: its first arc and its last."""
        row, numbers = self.form.arcs.row, np.arange(len(self.form.arcs))
        arcs = np.zeros((len(self.form.row_asset), 2), np.int64)
        arcs[row[::-1], 0], arcs[row, 1] = numbers[::-1], numbers
        return arcs


class StateLP:
    def __init__(self, space: RoutingSpace, state: State, demands: Demands | None = None) -> None:
        self.state, self._space, self._form = state, space, space.form
        demands = space.demands(state) if demands is None else demands
        self.lp = Elastic(
            space.graph,
            demands,
            np.zeros(space.rows),
            np.zeros(space.rows),
            space.new_basis(demands.demand),
            np.zeros(space.rows, np.bool_),
            np.full(1, np.inf),
            np.zeros(space.rows),
            np.zeros(1),
            *space.scratch,
        )
        self._rows, self._is_started = slice(len(self._form.row_asset)), False
        self.set_surcharge(np.zeros(len(self._form.assets)))

    @property
    def work(self) -> float:
        """In deterministic seconds."""
        return WORK_UNIT * float(self.lp.basis.counts[WORK])

    @property
    def loads(self) -> Floats:
        """By row of the form."""
        return self.lp.basis.load[self._rows]

    def set_surcharge(self, surcharge: Floats) -> None:
        """By asset. The next solve starts afresh, from the last one's duals."""
        surcharge = surcharge.copy()
        surcharge[self._form.down(self.state.case)] = np.inf
        self.lp.surcharge[self._rows], self._is_started = surcharge[self._form.row_asset], False

    def set_price(self, price: Floats) -> None:
        """By asset, for a unit of overload. A flow limit takes the highest."""
        self.lp.price[:] = price.max(initial=0)
        self.lp.price[self._rows] = price[self._form.row_asset]

    def set_capacity(self, capacity: Floats) -> bool:
        """By asset. Set the prices first. False if a trip that must be served has no path."""
        limit = np.minimum(capacity, 2 * self._form.total)[self._form.row_asset]
        if self._is_started:
            elastic.set_limits(self.lp, limit)
        else:
            self.lp.basis.limit[self._rows] = limit
            self._is_started = elastic.start_over(self.lp)
        return self._is_started

    def solve(
        self, precision: float, cutoff: float = np.inf, slack: float = 0.0, seconds: float = np.inf
    ) -> float:
        """`precision` is a share of the least price. See `elastic.solve` for the rest."""
        self.lp.last_work[0] = (self.work + seconds) / WORK_UNIT
        return elastic.solve(self.lp, cutoff, slack, precision * float(self.lp.price.min()))

    def overload(self) -> Floats:
        """By row, the flow limits included, free of the pivots' rounding errors."""
        refactor(self.lp.basis)
        return np.maximum(self.lp.basis.load - self.lp.basis.limit, 0)

    def bound(self) -> float:
        """On the cost of any flow within the limits, from the last solve's duals."""
        error = 4 * EPSILON * (self._form.node_count + len(self.lp.demands.demand))
        return safe_sum(self.lp.trip_value * (1 - error), -self.lp.dual * self.lp.basis.limit)

    def paths(self, basis: Basis | None = None) -> Paths:
        """Of the present basis, or of a copy of an earlier one."""
        basis, demands = self.lp.basis if basis is None else basis, self.lp.demands
        refactor(basis)
        slots = np.arange(basic_slots(basis))
        owner = basis.path_owner[slots]
        slots = slots[basis.path_flow[slots] > _NOISE * basis.demand[owner]]
        owner, flow = basis.path_owner[slots], basis.path_flow[slots]
        flow = flow * (basis.demand[owner] / sums(owner, flow, 0)[owner])
        sizes, arcs = np.zeros(len(slots), np.int64), np.zeros(basis.path_size[slots].sum(), int)
        _list_arcs(self.lp.graph, self._space.row_arcs, demands, basis, slots, sizes, arcs)
        return Paths(demands.trip[owner], flow, starts(sizes), arcs[: sizes.sum()])


@kernel
def _list_arcs(
    graph: Graph,
    row_arcs: Integers,
    demands: Demands,
    basis: Basis,
    slots: Integers,
    sizes: Integers,
    arcs: Integers,
) -> None:
    """A path lists its rows from one end or from the other, and a row may have two arcs."""
    count = 0
    for path, slot in enumerate(slots):
        rows = basis.path_rows[slot, : basis.path_size[slot]]
        for direction in (-1, 1):
            node, size = demands.origin[basis.path_owner[slot]], 0
            for step in range(len(rows)):
                row = rows[step if direction > 0 else len(rows) - 1 - step]
                if row < len(row_arcs):
                    arc = row_arcs[row, int(graph.tail[row_arcs[row, 0]] != node)]
                    node = graph.head[arc] if graph.tail[arc] == node else -1
                    arcs[count + size], size = arc, size + 1
            if node == demands.destination[basis.path_owner[slot]]:
                break
        sizes[path], count = size, count + size
