"""The wider model as a MIP, built straight into HiGHS.

Columns: the count of each useful option, each link's set-up, then the flow of each group on each
arc, as a share of the group's demand. A group is all commodities with one origin, where nothing
tells them apart, and otherwise one commodity. As `lp/scaling.py` does for the basic model, it
raises tiny capacities and lowers huge costs, which leaves a relaxation.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cnd.engines.core.highs import Program
from cnd.engines.lp.scaling import DEAREST, NARROWEST, NEGLIGIBLE
from cnd.engines.wide.layout import Flows, Layout
from cnd.engines.wide.offers import FIT, Module, Offer
from cnd.engines.wide.whole_paths import whole_paths
from cnd.problem.arrays import Floats, Integers
from cnd.problem.problem import LinkDirection, Purchase

# A group gets a forcing row on a link if it would fill less than this share of an option.
_FORCED_BELOW = 0.5
_LARGEST_WHOLE = 1e6


class Groups(NamedTuple):
    of_commodity: Integers
    leader: Integers  # One commodity of each.
    demand: Floats


def groups_of(layout: Layout) -> Groups:
    leader = member_of = np.arange(layout.commodity_count)
    if layout.commodities_are_alike and layout.problem.routing != "single":
        kinds = np.column_stack([layout.origin, layout.grain])
        _, leader, member_of = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    return Groups(member_of, leader, np.bincount(member_of, layout.demand).astype(float))


def flow_columns(layout: Layout) -> int:
    return len(groups_of(layout).leader) * len(layout.arc_link)


class LinkModel:
    def __init__(
        self,
        layout: Layout,
        known_cost: float,
        cost_unit: float,
        program: Program,
        is_whole: bool = True,
    ) -> None:
        """Its costs are divided by `cost_unit`. Without `is_whole` it is the LP relaxation."""
        self.layout, self.program, self.groups = layout, program, groups_of(layout)
        self._narrowest = NARROWEST * float(layout.demand.max())
        self._list_options()
        self._list_flows(is_whole)
        costs = np.minimum(self._costs(), DEAREST * known_cost) / cost_unit
        program.add_columns(costs, self.upper)
        self._add_conservation()
        self._add_capacities()
        self._add_purchase_rules()
        self._add_forcing_rows()
        if is_whole:
            program.make_integer(np.flatnonzero(self.is_integer))

    def _list_options(self) -> None:
        layout, total = self.layout, self.layout.total
        listed = [
            (link, one) for link, offer in enumerate(layout.offers) for one in _modelled(offer)
        ]
        self.option_link = np.array([link for link, _ in listed], np.int64)
        self._options = [one for _, one in listed]
        self._purchase = np.array([offer.purchase for offer in layout.offers])
        self.is_divisible = self._purchase[self.option_link] == Purchase.ANY_AMOUNT
        size = np.array([one.capacity for one in self._options], float)
        cost = np.array([one.cost for one in self._options], float)
        # Any amount is counted in shares of the total demand.
        self._count_unit = np.where(self.is_divisible, total / np.maximum(size, 1e-300), 1.0)
        is_single = self._purchase[self.option_link] == Purchase.ONE_SIZE
        self._option_cost = cost * self._count_unit
        size = np.minimum(size * self._count_unit, total)
        self.option_capacity = np.where(
            is_single & (size > 0), np.maximum(size, self._narrowest), size
        )
        self._most_count = np.where(
            is_single | (size == 0), 1, np.ceil(total / np.where(size > 0, size, 1))
        )
        existing = np.array([offer.existing for offer in layout.offers])
        self.existing = np.where(existing > 0, np.maximum(existing, self._narrowest), 0.0)
        # A set-up that costs nothing is left free, so that rounding a count up always does.
        self._has_setup = np.array([offer.setup_cost > 0 for offer in layout.offers])
        self.first_setup = len(listed)
        self.first_flow = len(listed) + layout.link_count

    def _list_flows(self, is_whole: bool) -> None:
        layout, groups = self.layout, self.groups
        demand, links = groups.demand[:, None], layout.arc_link
        room = np.minimum(layout.most[links], demand)
        if layout.flow_limit is not None:
            room = np.minimum(room, layout.flow_limit[groups.leader][:, links])
        grain = layout.grain[groups.leader] if is_whole else np.zeros(len(demand))
        is_usable = (room > 0) & (room * (1 + FIT) >= layout.grain[groups.leader, None])
        is_usable &= layout.arc_head != layout.origin[groups.leader, None]
        self.group, self.arc = np.nonzero(is_usable)
        self.link = links[self.arc]
        # The flow that a column's value of 1 stands for.
        self.flow_unit = np.where(grain > 0, grain, groups.demand)[self.group]
        most = np.maximum(room[is_usable] / self.flow_unit, NARROWEST)
        most = np.where(grain[self.group] > 0, np.floor(most * (1 + FIT)), most)
        self.upper = np.concatenate([self._most_count, np.ones(layout.link_count), most])
        self.is_integer = np.concatenate(
            [~self.is_divisible, self._has_setup, grain[self.group] > 0]
        )

    def _costs(self) -> Floats:
        layout = self.layout
        unit_cost = np.broadcast_to(layout.unit_cost, (layout.commodity_count, layout.link_count))
        on_flows = unit_cost[self.groups.leader[self.group], self.link] * self.flow_unit
        return np.concatenate(
            [self._option_cost, [offer.setup_cost for offer in layout.offers], on_flows]
        )

    @property
    def is_trustworthy(self) -> bool:
        """Whether its whole numbers are small enough for a MIP solver's bound to be believed."""
        return bool(self.upper[self.is_integer].max(initial=0) <= _LARGEST_WHOLE)

    def matrix(
        self, rows: Integers, columns: Integers, values: Floats, count: int
    ) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, columns)), (count, len(self.upper)))

    @property
    def flow_column(self) -> Integers:
        return self.first_flow + np.arange(len(self.arc))

    def _add_conservation(self) -> None:
        layout, groups, nodes = self.layout, self.groups, self.layout.node_count
        unit = np.ones(len(groups.demand))
        unit[self.group] = self.flow_unit
        rows = np.tile(self.group * nodes, 2) + np.append(
            layout.arc_tail[self.arc], layout.arc_head[self.arc]
        )
        supply, owner = np.zeros((len(unit), nodes)), groups.of_commodity
        np.add.at(supply, (owner, layout.destination), -layout.demand / unit[owner])
        if layout.problem.routing != "split" and self.is_integer[self.first_flow :].any():
            supply = supply.round()
        is_origin = np.zeros(supply.shape, np.bool_)  # Its row follows from the others.
        is_origin[owner, layout.origin] = True
        needed = np.setdiff1d(np.union1d(rows, np.flatnonzero(supply)), np.flatnonzero(is_origin))
        signs = np.repeat([1.0, -1.0], len(self.arc))
        matrix = self.matrix(rows, np.tile(self.flow_column, 2), signs, supply.size)
        self.program.add_rows(supply.flat[needed], supply.flat[needed], matrix[needed])

    def _add_capacities(self) -> None:
        layout, links = self.layout, self.layout.link_count
        scale = self.existing.copy()
        np.maximum.at(scale, self.option_link, self.option_capacity)
        scale = np.maximum(scale, self._narrowest)
        is_duplex = layout.direction == LinkDirection.DUPLEX
        side = is_duplex[self.link] & (layout.arc_sign[self.arc] < 0)
        load = self.flow_unit / scale[self.link]
        load[load < NEGLIGIBLE] = 0.0
        flows = self.matrix(self.link + links * side, self.flow_column, load, 2 * links)
        options = np.arange(self.first_setup)
        # A module too small for the solver to see would count for nothing.
        size = np.maximum(
            self.option_capacity / scale[self.option_link], NEGLIGIBLE * (self.option_capacity > 0)
        )
        bought = self.matrix(self.option_link, options, size, links)
        needed = np.unique(self.link + links * side)
        needed = needed[np.tile(self.existing, 2)[needed] < layout.total]
        matrix = (flows - sparse.vstack([bought, bought], format="csr"))[needed]
        self.program.add_rows(-np.inf, np.tile(self.existing / scale, 2)[needed], matrix)

    def _add_purchase_rules(self) -> None:
        """Nothing is bought without the set-up, and the set-up of sizes is their sum."""
        links, options = self.layout.link_count, np.arange(self.first_setup)
        setups = self.first_setup + np.arange(links)
        must = np.array([offer.must_build for offer in self.layout.offers])
        is_single = self._purchase == Purchase.ONE_SIZE
        counts = self.matrix(self.option_link, options, np.ones(len(options)), links)
        beyond = counts - self.matrix(np.arange(links), setups, np.ones(links), links)
        is_whole = self._purchase != Purchase.ANY_AMOUNT
        self.program.add_rows(0.0, np.where(is_single, 0.0, np.inf)[is_whole], beyond[is_whole])
        is_gated = (self._has_setup & ~is_single)[self.option_link]
        many = options[is_gated & (self._most_count < 1 / NEGLIGIBLE)]
        rows = np.tile(np.arange(len(many)), 2)
        values = np.append(np.ones(len(many)), -self._most_count[many])
        gates = self.matrix(
            rows, np.append(many, setups[self.option_link[many]]), values, len(many)
        )
        self.program.add_rows(-np.inf, 0.0, gates)
        self.program.set_bounds(setups[must], 1.0, 1.0)

    def _add_forcing_rows(self) -> None:
        """A group uses a link that does not exist only if it is set up."""
        layout, largest = self.layout, np.zeros(self.layout.link_count)
        np.maximum.at(largest, self.option_link, self.option_capacity)
        has_setup = self._has_setup
        demand = self.groups.demand[self.group]
        is_forced = has_setup[self.link] | (demand < _FORCED_BELOW * largest[self.link])
        is_forced &= (self.existing[self.link] == 0) & (
            (self._purchase != Purchase.ANY_AMOUNT) | has_setup
        )[self.link]
        pairs, row = np.unique(
            (self.group * layout.link_count + self.link)[is_forced], return_inverse=True
        )
        shares = self.matrix(
            row, self.flow_column[is_forced], (self.flow_unit / demand)[is_forced], len(pairs)
        )
        setups = self.first_setup + pairs % layout.link_count
        gates = self.matrix(np.arange(len(pairs)), setups, np.ones(len(pairs)), len(pairs))
        self.program.add_rows(-np.inf, 0.0, shares - gates)

    def bought(self, values: Floats) -> Floats:
        """By link: the capacity that these values buy, whole or not."""
        sizes = self.option_capacity * np.maximum(values[: self.first_setup], 0)
        return np.bincount(self.option_link, sizes, self.layout.link_count).astype(float)

    def capacity_of(self, values: Floats) -> Floats:
        """By link, on the true numbers."""
        counts = values[: self.first_setup]
        counts = np.where(self.is_divisible, counts * self._count_unit, counts.round())
        sizes = counts * np.array([one.capacity for one in self._options])
        existing = np.array([offer.existing for offer in self.layout.offers])
        return existing + np.bincount(self.option_link, sizes, len(existing))

    def whole_flows(self, values: Floats) -> Flows | None:
        """Under integer or single routing."""
        return whole_paths(
            self.layout,
            self.groups.of_commodity,
            self.group,
            self.arc,
            values[self.first_flow :].round(),
        )


def _modelled(offer: Offer) -> tuple[Module, ...]:
    """A link that must be built may want an option for its low cost alone."""
    if not offer.must_build:
        return offer.useful
    cheapest = min(offer.options, key=lambda one: (one.cost, -one.capacity))
    return offer.useful if cheapest in offer.useful else (*offer.useful, cheapest)
