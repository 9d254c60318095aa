"""Inequalities on the purchases across the borders of sets of nodes.

cutset     The capacity out of a set holds the demand out of it, in whole modules (Magnanti,
           Mirchandani and Vachani 1993). It does so without the assets of any one failure, and the
           rounded sum over the failures is a cut too (Bienstock and Muratore 2000).
multicut   The assets between the parts of a partition hold half the sum of the parts' cutsets,
again
           in whole modules, and are enough to connect the parts (Barahona 1996). With three parts
           this is the three-partition inequality.
"""

from collections.abc import Collection, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cnd.engines.core.draws import weighted_choice
from cnd.engines.mip.model import FormModel
from cnd.engines.mip.rounding import SAFETY, Inequality, divisors, rounded, rounded_options
from cnd.engines.mip.tight_sets import tight_sets
from cnd.engines.mip.values import relaxed_capacity
from cnd.normal_form.columns import sums
from cnd.problem.arrays import Flags, Floats, Integers

# The search works on dense matrices, of so many nodes at most.
MOST_NODES = 400
# Sets come from so many random orders in which the strongest assets merge the nodes.
_MERGINGS, _MERGING_NOISE = 3, 0.5
_MOST_PARTS = 8


class SetSeparator:
    def __init__(
        self, model: FormModel, families: Collection[str], rng: np.random.Generator
    ) -> None:
        self._model, self._families, self._rng = model, families, rng
        self._form = form = model.form
        self._demand = form.trips.demand * (form.trips.price == np.inf)
        # By asset: a failure that takes it down, or -1.
        self._failure = np.full(len(form.assets), -1)
        for number, down in enumerate(form.failures):
            self._failure[down] = number

    def separate(self, values: Floats, limit: int) -> Iterator[Inequality]:
        capacity = relaxed_capacity(self._model, values)
        sets = [*np.eye(self._form.node_count, dtype=np.bool_)]
        for part, newest in self._partitions(capacity):
            sets.append(newest)
            if "multicut" in self._families:
                yield from self._multicuts(part, values)
        if "cutset" in self._families:
            for inside in self._candidates(np.unique(sets, axis=0), values, capacity, limit):
                for assets, demand in self._borders(inside):
                    cuts = self._cutsets(assets, demand, values, capacity)
                    yield from sorted(cuts, key=lambda cut: -cut.efficacy(values))[:2]

    def _partitions(self, capacity: Floats) -> Iterator[tuple[Integers, Flags]]:
        """Each node's part, and the part that has just grown."""
        arcs, nodes = self._form.arcs, np.arange(self._form.node_count)
        ends = np.column_stack([arcs.tail, arcs.head])
        yield nodes, nodes == 0
        for _ in range(_MERGINGS):
            noise = self._rng.lognormal(0, _MERGING_NOISE, len(capacity))
            strength, part = (noise * capacity ** self._rng.random())[self._form.arc_asset], nodes
            for tail, head in ends[np.argsort(-strength)].tolist():
                if part[tail] != part[head]:
                    part = np.where(part == part[head], part[tail], part)
                    yield part, part == part[tail]

    def _candidates(self, seeds: Flags, values: Floats, capacity: Floats, limit: int) -> Flags:
        """The seeds, and sets near them that lack a module which the LP buys."""
        model, trips = self._model, self._form.trips
        counts = np.maximum(values[: model.first_setup], 0)
        if not (weight := counts * ~model.is_divisible * (model.option_capacity > 0)).any():
            return seeds
        module = model.option_capacity[weighted_choice(weight, self._rng)]
        demand = self._demand * (trips.scenario == self._rng.choice(trips.scenario))
        have = model.existing, capacity - model.existing
        found = tight_sets(self._form, demand, seeds, *have, module, self._rng, 2 * limit)
        return np.vstack([seeds, found])

    def _borders(self, inside: Flags) -> Iterator[tuple[Flags, float]]:
        """Sets of assets, each with a demand that their capacity must hold."""
        form, trips, rows = self._form, self._form.trips, len(self._form.row_asset)
        tail, head = inside[form.arcs.tail], inside[form.arcs.head]
        start, end = inside[trips.origin], inside[trips.destination]
        out, into = np.zeros((2, rows), np.bool_)
        out[form.arcs.row[tail & ~head]] = into[form.arcs.row[head & ~tail]] = True
        sides = [(out, start & ~end), (into, end & ~start)]
        found: dict[bytes, tuple[Flags, float]] = {}
        for is_on, crosses in [(out, start != end)] if (out == into).all() else sides:
            count = np.bincount(form.row_asset[is_on], minlength=len(form.assets))
            demand = sums(trips.scenario[crosses], self._demand[crosses], 1).max()
            if count.max() == 1 and demand > found.get(count.tobytes(), (None, 0.0))[1]:
                found[count.tobytes()] = count > 0, demand
        yield from found.values()

    def _need(self, assets: Flags, demand: float) -> float:
        return demand * (1 - SAFETY) - self._model.existing[assets].sum()

    def _cutsets(
        self, assets: Flags, demand: float, values: Floats, capacity: Floats
    ) -> Iterator[Inequality]:
        model, failure = self._model, self._failure[assets]
        standing = assets
        if (failure >= 0).any():
            worst = sums(failure[failure >= 0], capacity[assets][failure >= 0], 0).argmax()
            standing = assets & (self._failure != worst)
        options = np.flatnonzero(standing[model.option_asset])
        if (need := self._need(standing, demand)) > 0:
            sizes = model.option_capacity[options]
            for module in divisors(sizes, need, self._rng):
                yield rounded_options(model, options, sizes, need, module)
        options = np.flatnonzero(assets[model.option_asset])
        if standing is not assets and (need := self._need(assets, demand)) > 0:
            for module in divisors(model.option_capacity[options], need, self._rng):
                yield from self._surviving(options, need, module, values)

    def _surviving(
        self, options: Integers, need: float, module: float, values: Floats
    ) -> Iterator[Inequality]:
        """The cutset holds without each of m failures. Their sum is divided by m - 1."""
        model = self._model
        if model.is_divisible[options].any():
            return
        cut = rounded_options(model, options, model.option_capacity[options], need, module)
        failure = self._failure[model.option_asset[options]]
        for chosen in (np.unique(failure), np.unique(failure[values[options] > 0])):
            if (count := len(chosen := chosen[chosen >= 0])) > 1:
                total = cut.weights * (count - np.isin(failure, chosen))
                weights, _, rhs = rounded(total, count * cut.rhs, count - 1)
                yield Inequality(options, weights, rhs)

    def _multicuts(self, part: Integers, values: Floats) -> Iterator[Inequality]:
        model, form, names = self._model, self._form, np.unique(part)
        between = np.zeros(len(form.assets), np.bool_)
        between[form.arc_asset[part[form.arcs.tail] != part[form.arcs.head]]] = True
        options = np.flatnonzero(between[model.option_asset])
        if len(names) < 3 or not len(options):
            return
        if model.is_gate[between].all():
            yield self._connection(part, between)
        if len(names) > _MOST_PARTS or model.is_divisible[options].any():
            return
        borders = [border for name in names for border in self._borders(part == name)]
        needs = [
            (assets, need) for assets, demand in borders if (need := self._need(assets, demand)) > 0
        ]
        largest = max((need for _, need in needs), default=0.0)
        for module in divisors(model.option_capacity[options], largest, self._rng) if needs else ():
            weights, rhs = np.zeros(model.first_setup), 0.0
            for assets, need in needs:
                own = np.flatnonzero(assets[model.option_asset])
                cuts = [rounded_options(model, own, model.option_capacity[own], need, module)]
                if form.failures:
                    cuts += self._surviving(own, need, module, values)
                cut = min(cuts, key=lambda one: one.weights @ values[own] - one.rhs)
                weights[own], rhs = weights[own] + cut.weights, rhs + cut.rhs
            halves, _, rhs = rounded(weights[options], rhs, 2.0)
            yield Inequality(options, halves, rhs)

    def _connection(self, part: Integers, between: Flags) -> Inequality:
        """A forest that joins the ends of each demand needs so many assets."""
        trips, is_due = self._form.trips, self._demand > 0
        ends = part[trips.origin[is_due]], part[trips.destination[is_due]]
        demands = sparse.coo_array((self._demand[is_due], ends), (len(part),) * 2)
        needed = len(part) - connected_components(demands, directed=False)[0]
        setups = self._model.setup_column[between]
        return Inequality(setups, np.ones(len(setups)), needed)
