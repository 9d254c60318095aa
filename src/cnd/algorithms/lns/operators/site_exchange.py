"""Opening, closing and exchanging the sites of one layer, with the routing LP to cost each move.

Under the LP's duals, each trip has a cost by way of each site. Those give an estimate of every move
at once (Resende and Werneck 2007), and the moves are tried from the most promising on. At a local
optimum a few sites are changed at random, and the search goes on from there if it ends as well.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cnd.algorithms.lns.operators.cooling import CoolingStarts
from cnd.algorithms.lns.operators.core import best_lanes
from cnd.algorithms.lns.operators.restricted_mip import solve_part
from cnd.algorithms.lns.operators.size_moves import dearest_rates
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import to_beat
from cnd.engines.core.draws import weighted_order
from cnd.engines.core.path_search import distances
from cnd.engines.core.shortest_paths import tree_on
from cnd.engines.mip.flow_columns import FormScope
from cnd.engines.routing.breakpoints import sizes_for, steps_above, steps_at
from cnd.engines.routing.planner import Planner
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.form import Form, Plan
from cnd.normal_form.layers import layers_of
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT

_PRICE, _PRECISION = 5.0, 1e-9  # Of overload, in what the asset's dearest capacity costs.
_TRIED_MOVES = 12  # Of each layer, before the design counts as a local optimum.
_MOST_KICKS, _LEAST_ODDS = 3, 0.05
_ROUTING_SHARE = 0.1  # Of the time limit, at most, for one LP.
# The search goes on from a local optimum that is within this share of the best one.
_ACCEPTED = 0.002
_LANES = 3  # Into each node, for whole routing.
_SLACK = 2e-5  # A design is costed to within this share.
_MOST_ENTRIES = 5_000_000  # Trips times sites.
_ENTRY_WORK = 3e-8  # Deterministic seconds for each, and for each arc of a site's tree.


class SiteExchange(Operator):
    name = "site exchange"

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        form = self._relaxed = self.form.relaxed()
        self._layers, self._starts = layers_of(form), CoolingStarts(search, rng)
        self._lp = StateLP(RoutingSpace(form, rng), form.states[0])
        self._lp.set_price(_PRICE * dearest_rates(form))
        self._tree = tree_on(form.node_count, form.arcs.tail, form.arcs.head)
        self._known: dict[bytes, float] = {}  # By design: its cost, or a lower bound.
        self._packed: set[bytes] = set()

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        is_small = len(form.trips) * len(form.assets.buyers) <= _MOST_ENTRIES
        is_plain = len(form.states) == 1 and not form.assets.repeats.any()
        return settings.annealing and is_small and is_plain and bool(layers_of(form))

    @staticmethod
    def share(_search: Search) -> float:
        return 3.0

    def run(self, turn: Turn) -> None:
        """Under whole routing, half of the time goes to finding the paths of the best design."""
        whole, found = turn.seconds, {}
        turn.seconds /= 1 if self.form.splits_freely else 2
        size = sizes_for(self.search.breakpoints, self._starts.draw().loads)
        kept, least = size, np.inf
        while not turn.is_over:
            size, cost = self._descend(size, turn)
            found[size.tobytes()] = cost, size
            least = min(least, cost)
            kept = size if cost <= least * (1 + _ACCEPTED) else kept
            size = self._kicked(kept)
        turn.seconds = whole
        hopeful = [one for key, one in found.items() if key not in self._packed] or found.values()
        cost, size = min(hopeful, key=lambda one: one[0], default=(np.inf, size))
        if not self.form.splits_freely and cost < self.incumbent.cost:
            self._packed.add(size.tobytes())
            self._assign(size, turn)

    def _assign(self, size: Floats, turn: Turn) -> None:
        """HiGHS finds whole paths through these sites, on the LP's best lanes."""
        form, lp = self.form, self._lp
        lp.set_capacity(size)
        lp.solve(_PRECISION, seconds=_ROUTING_SHARE * self.search.limit)
        dual = form.by_asset(np.clip(lp.lp.basis.dual, 0, lp.lp.price)[: len(form.row_asset)])
        is_usable = best_lanes(form, np.where(size > 0, dual, np.inf), _LANES, self.rng)
        is_usable[lp.paths().arcs] = True
        solve_part(self, FormScope(arcs=is_usable), turn)

    def _descend(self, size: Floats, turn: Turn) -> tuple[Floats, float]:
        cost = self._cost(size, np.inf, turn)
        while cost < np.inf and not turn.is_over:
            for trial in self._promising(size, cost, turn):
                if (other := self._cost(trial, cost, turn)) < to_beat(cost):
                    size, cost = trial, other
                    break
            else:
                break
        if cost < to_beat(self.incumbent.cost) and self.form.splits_freely:
            self._lp.set_capacity(size)
            self._lp.solve(_PRECISION, seconds=_ROUTING_SHARE * self.search.limit)
            self.incumbent.offer(Plan.of(self.form, (self._lp.paths(),)))
        return size, cost

    def _cost(self, size: Floats, cutoff: float, turn: Turn) -> float:
        """With any overload at its price. Infinite if it is not below the cutoff."""
        form, lp, before = self._relaxed, self._lp, self._lp.work
        key = size[form.assets.buyers].tobytes()
        if turn.is_over or self._known.get(key, 0.0) >= to_beat(cutoff):
            return np.inf
        building = form.constant + steps_at(self.search.breakpoints, size)[3].sum()
        is_routed = lp.set_capacity(size)
        cost = building + lp.solve(
            _PRECISION,
            cutoff - building,
            _SLACK * building,
            seconds=_ROUTING_SHARE * self.search.limit,
        )
        turn.work += lp.work - before + _ENTRY_WORK * len(size)
        self._known[key] = min(cost, cutoff)
        return cost if is_routed else np.inf

    def _promising(self, size: Floats, cost: float, turn: Turn) -> Iterator[Floats]:
        """The LP must have been solved for these sizes."""
        form, points = self._relaxed, self.search.breakpoints
        low, low_cost, _, present = steps_at(points, size)
        _, _, high, high_cost = steps_above(points, size)
        dual, moves = np.clip(self._lp.lp.basis.dual, 0, self._lp.lp.price), []
        for layer in self._layers:
            site = form.arc_asset[layer]
            change = self._routing_changes(layer, size, high[site], dual[: len(form.row_asset)])
            turn.work += _ENTRY_WORK * len(layer) * (len(form.trips) + len(form.arcs) / 4)
            # The last row and column are for no site.
            saved, paid = (
                np.append((present - low_cost)[site], 0),
                np.append((high_cost - present)[site], 0),
            )
            lost, won = np.append((size - low)[site], 0), np.append((high - size)[site], 0)
            change += paid - saved[:, None]
            due = form.trips.demand[form.trips.price == np.inf].sum() * (1 - FIT)
            is_move = size[site].sum() + won - lost[:, None] >= min(due, size[site].sum())
            is_move &= np.append(lost[:-1] > 0, True)[:, None] & ~np.eye(len(won), dtype=np.bool_)
            change[~is_move] = np.inf
            for place in np.argsort(change, axis=None)[:_TRIED_MOVES].tolist():
                down, up = divmod(place, len(won))
                moves.append((change[down, up], site[down : down + 1], site[up : up + 1]))
        for estimate, shrunk, grown in sorted(moves, key=lambda move: move[0]):
            if estimate < -FIT * cost:
                trial = size.copy()
                trial[shrunk], trial[grown] = low[shrunk], high[grown]
                yield trial

    def _routing_changes(
        self, layer: Integers, size: Floats, larger: Floats, dual: Floats
    ) -> Floats:
        """By the site that shrinks and the site that grows: the change in the routing cost."""
        form, demand, site = (
            self._relaxed,
            self._relaxed.trips.demand,
            self._relaxed.arc_asset[layer],
        )
        is_open, own_dual = size[site] > 0, dual[form.arcs.row[layer]] * (size[site] > 0)
        way = self._costs_by_site(layer, size, dual)
        choices = np.column_stack([np.where(is_open, way + own_dual, np.inf), form.trips.price])
        nearest, (best, second) = choices.argmin(axis=1), np.partition(choices, 1, axis=1)[:, :2].T
        worst = best + self._lp.lp.price.max()
        second, best = np.minimum(second, worst), np.where(best < np.inf, best, 0.0)
        second = np.where(second < np.inf, second, 0.0)
        # A site that opens is priced so that the trips which gain by it just fill it.
        saving = best[:, None] - way
        order = np.argsort(-saving, axis=0)
        is_full = np.cumsum(demand[order], axis=0) > larger
        last = order[is_full.argmax(axis=0), np.arange(len(layer))]
        price = np.maximum(saving[last, np.arange(len(layer))], 0) * is_full[-1]
        way = np.column_stack([way + price, np.full(len(demand), np.inf)])
        rent = own_dual * size[site]
        gain = np.append(price * np.minimum(larger, form.total) - rent, 0)
        gain += demand @ np.maximum(best[:, None] - way, 0)
        further = np.minimum(second[:, None], way) - np.minimum(best[:, None], way)
        served = sparse.csr_array(
            (demand, (nearest, np.arange(len(demand)))), (len(gain), len(demand))
        )
        loss = served @ further + np.append(rent, 0)[:, None]
        loss[-1] = 0.0
        return loss - gain

    def _costs_by_site(self, layer: Integers, size: Floats, dual: Floats) -> Floats:
        """By trip and site: that of a unit of flow through it, without the site's own dual."""
        form, arcs, trips = self._relaxed, self._relaxed.arcs, self._relaxed.trips
        extra = np.where(size[form.arc_asset] > 0, dual[arcs.row], np.inf)
        extra[layer] = np.inf
        way, onward = np.zeros((len(trips), len(layer))), {}
        for group, leader in enumerate(form.groups.leader.tolist()):
            terms, members = (
                (trips.kind[leader], trips.weight[leader]),
                form.groups.of_trip == group,
            )
            cost = form.unit_cost[terms[0]]
            cost = np.where(cost < np.inf, terms[1], 1) * cost
            if terms not in onward:
                onward = {terms: distances(self._tree, cost + extra, arcs.head[layer])}
            before = distances(self._tree, cost + extra, trips.origin[leader : leader + 1])[0]
            after = onward[terms][:, trips.destination[members]].T
            way[members] = before[arcs.tail[layer]] + cost[layer] + after
        return way

    def _kicked(self, size: Floats) -> Floats:
        """A few sites go down a step, and others up until the layer is as large as before."""
        layer = self._layers[self.rng.integers(len(self._layers))]
        site, points, size = self._relaxed.arc_asset[layer], self.search.breakpoints, size.copy()
        low, high = steps_at(points, size)[0], steps_above(points, size)[2]
        needed = min(size[site].sum(), self._relaxed.total)
        kicks = self.rng.integers(1, _MOST_KICKS + 1)
        shrunk = self._drawn(site, low[site] < size[site], False)[: self.rng.integers(kicks + 1)]
        size[shrunk] = low[shrunk]
        for count, grown in enumerate(
            self._drawn(site, (high[site] < np.inf) & ~np.isin(site, shrunk), True)
        ):
            if count + len(shrunk) >= kicks and size[site].sum() >= needed:
                break
            size[grown] = high[grown]
        return size

    def _drawn(self, site: Integers, may: Flags, grows: bool) -> Integers:
        """In a random order, which favours those that the relaxation would have changed."""
        site, guide = site[may], self.search.guide
        used = np.full(len(site), 0.5)
        if guide:
            used = np.clip(guide.capacity[site] / self._relaxed.most_load[site].clip(1e-300), 0, 1)
        return site[weighted_order(_LEAST_ODDS + (used if grows else 1 - used), self.rng)]
