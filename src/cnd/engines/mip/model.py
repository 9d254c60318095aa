"""A form as a MIP, built straight into HiGHS.

Columns: the count of each option; the set-up of each asset that has options; the flows of
`flow_columns.py`, as shares of their groups' demands or in whole grains; the shortages; and the
imbalances. As `lp/scaling.py` does for the basic model, it raises tiny capacities and lowers huge
costs, which leaves a relaxation.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from cnd.engines.core.highs import Program
from cnd.engines.lp.scaling import DEAREST, NARROWEST, NEGLIGIBLE
from cnd.engines.mip.flow_columns import FormScope, flow_columns
from cnd.normal_form.columns import classes, spans, sums
from cnd.normal_form.form import Form
from cnd.normal_form.layers import layers_of
from cnd.normal_form.paths import Routing
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT, fits
from cnd.problem.problem import Purchase

# A group gets a forcing row on an asset if it would fill less than this share of an option.
_FORCED_BELOW = 0.5
_LARGEST_WHOLE = 1e6
_LAYER_SAFETY = 1e-9


class FormModel:
    def __init__(
        self, form: Form, scope: FormScope, is_whole: bool = True, fixed: Routing | None = None
    ) -> None:
        """Without `is_whole` it is the LP relaxation. `fixed` has the trips outside the scope.

        With those, it leaves out the assets that its own trips cannot use. Raises `TooLarge`.
        """
        self.form, self.fixed, self._is_whole = form, fixed, is_whole
        self.cases = np.arange(1 + len(form.failures)) if scope.cases is None else scope.cases
        self.flows = flows = flow_columns(form, scope, is_whole)
        # For each arc of each column: that column, its arc, its asset and its state.
        self.step_column, self.step_arc = flows.paths.path_of_step, flows.paths.arcs
        self.step_asset, self.group = form.arc_asset[self.step_arc], flows.paths.trip
        self._scenario = form.trips.scenario[flows.leader]
        self._narrowest = NARROWEST * float(form.trips.demand.max())
        self._list_options()
        self._list_flows()
        self._list_loads()

    def _list_options(self) -> None:
        form, assets, terms = self.form, self.form.assets, self.form.assets.terms
        self.buyers = assets.buyers
        if self.fixed is not None:
            self.buyers = np.intersect1d(self.buyers, self.step_asset)
        self.options = spans(assets.first_option, self.buyers)
        self.option_asset = asset = assets.options.link[self.options]
        self.first_setup, self.first_flow = len(asset), len(asset) + len(self.buyers)
        self.setup_column = np.full(len(assets), -1)
        self.setup_column[self.buyers] = np.arange(self.first_setup, self.first_flow)
        self.existing = np.where(terms.existing > 0, np.maximum(terms.existing, self._narrowest), 0)
        self.is_divisible = terms.purchase[asset] == Purchase.ANY_AMOUNT
        is_single, size = terms.purchase[asset] == Purchase.ONE_SIZE, assets.options.capacity
        size, useful = size[self.options], np.maximum(form.most_load - terms.existing, 0)[asset]
        # Any amount is counted in shares of the most that is useful.
        self.count_unit = np.where(self.is_divisible, useful / np.maximum(size, 1e-300), 1.0)
        self.count_unit[self.is_divisible & (size == 0)] = 0.0
        size = np.minimum(size * self.count_unit, useful)
        self.option_capacity = np.where(
            (size > 0) & (is_single | (size >= useful)), np.maximum(size, self._narrowest), size
        )
        self._most_count = np.where(
            is_single | (size == 0), 1, np.ceil(useful / np.where(size > 0, size, 1))
        )

    def _list_flows(self) -> None:
        form, flows, trips = self.form, self.flows, self.form.trips
        grain = trips.grain[flows.leader] * self._is_whole
        # The flow that a column's value of 1 stands for.
        self.group_unit = np.where(grain > 0, grain, flows.demand)
        self.flow_unit, is_whole = self.group_unit[self.group], grain[self.group] > 0
        most = np.maximum(flows.paths.amount / self.flow_unit, NARROWEST)
        self.most_flow = np.where(is_whole, np.floor(most * (1 + FIT)), most)
        self.short = np.flatnonzero(trips.price[flows.trips] < np.inf)
        self.short_unit = self.group_unit[flows.trip_group[self.short]]
        self.first_short = self.first_flow + len(self.group)
        self._is_integer = np.concatenate(
            [
                ~self.is_divisible,
                # A set-up that costs nothing is left free, so that rounding a count up always does.
                form.assets.terms.setup_cost[self.buyers] > 0,
                is_whole,
                grain[flows.trip_group[self.short]] > 0,
            ]
        )

    def _list_loads(self) -> None:
        """One for each row in each state that can use it."""
        form, rows = self.form, len(self.form.row_asset)
        state = self.flows.case * form.scenario_count + self._scenario[self.group]
        key = state[self.step_column] * rows + form.arcs.row[self.step_arc]
        base = np.zeros(0)
        if self.fixed is not None:
            base = np.ravel([form.row_loads(paths) for paths in self.fixed])
        is_touched = np.isin(form.row_asset, self.step_asset)
        loaded = np.flatnonzero(base)[is_touched[np.flatnonzero(base) % rows]]
        keys, place = np.unique(np.append(key, loaded), return_inverse=True)
        self._step_load, self._load_state, self._load_row = (
            place[: len(key)],
            *np.divmod(keys, rows),
        )
        self._base = base[keys] if len(base) else np.zeros(len(keys))
        self._load_asset = asset = form.row_asset[self._load_row]
        is_paid = (form.assets.terms.imbalance_cost[asset] > 0) & (
            self._load_state < form.scenario_count
        )
        self._paid = np.flatnonzero(is_paid)
        first, self._imbalance = classes(self._load_state[is_paid], asset[is_paid])
        self._imbalance_leader = self._paid[first]
        self.first_imbalance = self.first_short + len(self.short)
        self.column_count = self.first_imbalance + len(first)

    @cached_property
    def upper(self) -> Floats:
        short = self.form.trips.demand[self.flows.trips[self.short]] / self.short_unit
        short = np.where(self._is_integer[self.first_short :], short.round(), short)
        ones = np.ones(len(self.buyers)), np.ones(len(self._imbalance_leader))
        return np.concatenate([self._most_count, ones[0], self.most_flow, short, ones[1]])

    @cached_property
    def costs(self) -> Floats:
        form, trips, terms = self.form, self.form.trips, self.form.assets.terms
        leader = self.flows.leader[self.group]
        by_step = form.unit_cost[trips.kind[leader][self.step_column], self.step_arc]
        weight = trips.weight[leader] * self.flow_unit * (self.flows.case == 0)
        weights = np.ones(1) if form.scenario_weight is None else form.scenario_weight
        paid = self._imbalance_leader
        rate = terms.imbalance_cost[self._load_asset[paid]] * weights[self._load_state[paid]]
        return np.concatenate(
            [
                form.assets.options.cost[self.options] * self.count_unit,
                terms.setup_cost[self.buyers],
                sums(self.step_column, by_step, len(leader)) * weight,
                trips.price[self.flows.trips[self.short]] * self.short_unit,
                rate * form.total,
            ]
        )

    @property
    def is_trustworthy(self) -> bool:
        """Whether its whole numbers are small enough for a MIP solver's bound to be believed."""
        whole = self.upper[: self.first_imbalance][self._is_integer]
        return bool(whole.max(initial=0) <= _LARGEST_WHOLE)

    def matrix(
        self, rows: Integers, columns: Integers, values: Floats, count: int
    ) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, columns)), (count, self.column_count))

    def write(self, program: Program, known_cost: float, cost_unit: float) -> None:
        """Its costs are divided by `cost_unit`, and leave out the form's constant."""
        program.add_columns(np.minimum(self.costs, DEAREST * known_cost) / cost_unit, self.upper)
        self._add_conservation(program)
        self._add_capacities(program)
        self._add_purchase_rules(program)
        self._add_forcing_rows(program)
        self._add_limits(program)
        self._add_layer_rows(program)
        if self._is_whole:
            program.make_integer(np.flatnonzero(self._is_integer))

    @cached_property
    def block(self) -> Integers:
        """By column: a number for its group in its case."""
        return self.flows.case * len(self.flows.leader) + self.group

    def _add_conservation(self, program: Program) -> None:
        """What enters a node, less what leaves it, is served there. An origin needs no row."""
        form, flows, nodes, paths = self.form, self.flows, self.form.node_count, self.flows.paths
        if not len(self.cases):
            return
        trips, columns = form.trips.take(flows.trips), self.first_flow + np.arange(len(paths))
        tail = form.arcs.tail[paths.arcs[paths.first[:-1]]]
        head = form.arcs.head[paths.arcs[paths.first[1:] - 1]]
        leaves = tail != form.trips.origin[flows.leader][self.group]
        sinks = (self.cases[:, None] * len(flows.leader) + flows.trip_group) * nodes
        sinks += trips.destination
        places = (
            self.block * nodes + head,
            (self.block * nodes + tail)[leaves],
            sinks[:, self.short],
        )
        keys, row = np.unique(np.concatenate([*map(np.ravel, places), *sinks]), return_inverse=True)
        shorts = np.tile(self.first_short + np.arange(len(self.short)), len(self.cases))
        signs = np.repeat([1.0, -1.0, 1.0], [one.size for one in places])
        used = np.concatenate([columns, columns[leaves], shorts])
        need = trips.demand / self.group_unit[flows.trip_group]
        need = np.where(trips.grain * self._is_whole > 0, need.round(), need)
        need = sums(row[len(used) :], np.tile(need, len(self.cases)), len(keys))
        program.add_rows(need, need, self.matrix(row[: len(used)], used, signs, len(keys)))

    def _add_capacities(self, program: Program) -> None:
        form, asset, count = self.form, self._load_asset, len(self._load_asset)
        scale = np.maximum(self.existing, self._narrowest)
        np.maximum.at(scale, self.option_asset, self.option_capacity)
        columns, flow = self.first_flow + self.step_column, self.flow_unit[self.step_column]
        load = flow / scale[self.step_asset]
        loads = self.matrix(self._step_load, columns, load * (load >= NEGLIGIBLE), count)
        # A module too small for the solver to see would count for nothing.
        size = self.option_capacity / scale[self.option_asset]
        size = np.maximum(size, NEGLIGIBLE * (size > 0))
        bought = self.matrix(self.option_asset, np.arange(len(size)), size, len(scale))
        most = self._base + sums(self._step_load, flow * self.most_flow[self.step_column], count)
        binds = np.flatnonzero(~fits(np.minimum(most, form.total), self.existing[asset]))
        room = (self.existing[asset] - self._base * (1 - FIT)) / scale[asset]
        program.add_rows(-np.inf, room[binds], loads[binds] - bought[asset[binds]])
        if len(self._paid):
            sign = np.where(form.is_second_row[self._load_row[self._paid]], -1.0, 1.0) / form.total
            paid = len(self._imbalance_leader)
            sides = sparse.csr_array((sign, (self._imbalance, self._paid)), (paid, count))
            ahead = sides @ self.matrix(self._step_load, columns, flow, count)
            own = np.arange(paid)
            gap = self.matrix(own, self.first_imbalance + own, np.ones(paid), paid)
            program.add_rows(sides @ self._base, np.inf, gap - ahead)
            program.add_rows(-sides @ self._base, np.inf, gap + ahead)

    def _add_purchase_rules(self, program: Program) -> None:
        """Nothing is bought without the set-up, and the set-up of sizes is their sum."""
        terms, count = self.form.assets.terms.take(self.buyers), len(self.buyers)
        options, setups = np.arange(self.first_setup), self.setup_column[self.buyers]
        buyer = self.setup_column[self.option_asset] - self.first_setup
        beyond = self.matrix(buyer, options, np.ones(len(options)), count)
        beyond -= self.matrix(np.arange(count), setups, np.ones(count), count)
        is_single = terms.purchase == Purchase.ONE_SIZE
        whole = np.flatnonzero(terms.purchase != Purchase.ANY_AMOUNT)
        program.add_rows(0.0, np.where(is_single, 0.0, np.inf)[whole], beyond[whole])
        is_gated = ((terms.setup_cost > 0) & ~is_single)[buyer]
        many = options[is_gated & (self._most_count < 1 / NEGLIGIBLE)]
        rows = np.tile(np.arange(len(many)), 2)
        values = np.append(np.ones(len(many)), -self._most_count[many])
        gates = self.matrix(rows, np.append(many, setups[buyer[many]]), values, len(many))
        program.add_rows(-np.inf, 0.0, gates)
        existing = self.form.assets.terms.existing[self._load_asset]
        is_needed = np.isin(self.buyers, self._load_asset[~fits(self._base, existing)])
        program.set_bounds(setups[terms.must_build | is_needed], 1.0, 1.0)

    @cached_property
    def is_gate(self) -> Flags:
        """By asset: whether any flow on it needs its set-up."""
        terms = self.form.assets.terms
        is_whole = (terms.purchase != Purchase.ANY_AMOUNT) | (terms.setup_cost > 0)
        return (self.setup_column >= 0) & (terms.existing == 0) & is_whole

    def _add_forcing_rows(self, program: Program) -> None:
        """A group uses an asset that does not exist only if it is set up."""
        largest, asset = np.zeros(len(self.existing)), self.step_asset
        np.maximum.at(largest, self.option_asset, self.option_capacity)
        most = np.maximum(self.form.most_load, self._narrowest) * np.bincount(self.form.row_asset)
        most = most[asset]
        most = np.minimum(self.flows.demand[self.group][self.step_column], most)
        has_setup = self.form.assets.terms.setup_cost[asset] > 0
        is_forced = self.is_gate[asset] & (has_setup | (most < _FORCED_BELOW * largest[asset]))
        column, asset = self.step_column[is_forced], asset[is_forced]
        first, row = classes(self.block[column], asset)
        share = self.flow_unit[column] / most[is_forced]
        shares = self.matrix(row, self.first_flow + column, share, len(first))
        own = np.arange(len(first))
        gates = self.matrix(own, self.setup_column[asset[first]], np.ones(len(own)), len(own))
        program.add_rows(-np.inf, 0.0, shares - gates)

    def _add_layer_rows(self, program: Program) -> None:
        """Each layer of sites holds all the demand. The LP implies it, but HiGHS cuts from it."""
        form, trips = self.form, self.form.trips.take(self.flows.trips)
        due = sums(trips.scenario, trips.demand * (trips.price == np.inf), form.scenario_count)
        for layer in layers_of(form):
            sites = np.intersect1d(form.arc_asset[layer], self.buyers)
            is_on = np.isin(self._load_asset, sites) & (self._load_state < form.scenario_count)
            load = due + sums(self._load_state[is_on], self._base[is_on], len(due))
            need = load.max() * (1 - _LAYER_SAFETY) - self.existing[sites].sum()
            options = np.flatnonzero(np.isin(self.option_asset, sites))
            sizes = np.maximum(
                self.option_capacity[options] / max(need, self._narrowest), NEGLIGIBLE
            )
            if need > self._narrowest:
                program.add_rows(1.0, np.inf, self.matrix(0 * options, options, sizes, 1))

    def _add_limits(self, program: Program) -> None:
        """The flow limits; and on average, those of a trip by itself whose paths are not listed."""
        form, trips, column, arc = self.form, self.form.trips, self.step_column, self.step_arc
        leader = self.flows.leader[self.group][column]
        is_relaxed = (np.bincount(self.flows.trip_group) == 1) & ~self.flows.is_listed
        if form.flow_limit is not None:
            kind, case = trips.kind[leader], self.flows.case[column]
            limit = form.flow_limit[kind, arc]
            for own, paths in enumerate(self.fixed or ()):
                limit = limit - (case == own) * form.kind_flows(paths)[kind, arc]
            limit = np.maximum(limit, NARROWEST * self.flows.demand[self.group][column])
            self._add_sums(program, limit < form.total, (case, kind, arc), 1 / limit)
        for use, most in ((form.arcs.time, trips.max_time), (form.arcs.link >= 0, trips.max_hops)):
            is_limited = is_relaxed[self.group][column] & (most[leader] < np.inf)
            weight = use[arc] / np.maximum(most[leader] * trips.demand[leader], 1e-300)
            self._add_sums(program, is_limited, (self.block[column],), weight)

    def _add_sums(
        self, program: Program, chosen: Flags, keys: tuple[Integers, ...], weight: Floats
    ) -> None:
        """The weighted flows of the chosen steps with the same keys add up to 1 at most."""
        first, row = classes(*(key[chosen] for key in keys))
        column = self.step_column[chosen]
        values = np.minimum(weight[chosen] * self.flow_unit[column], 1 / NEGLIGIBLE)
        values *= values >= NEGLIGIBLE
        program.add_rows(
            -np.inf, 1.0, self.matrix(row, self.first_flow + column, values, len(first))
        )

    def imbalances(self, flow: Floats) -> Floats:
        """The values of their columns, for these flows by column."""
        loads = self._base + sums(self._step_load, flow[self.step_column], len(self._base))
        signed = np.where(self.form.is_second_row[self._load_row], -loads, loads)[self._paid]
        return abs(sums(self._imbalance, signed, 0)) / self.form.total
