"""The things to buy. Each has a step cost function of the capacity that it gives."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cnd.normal_form.columns import Table, spans, starts
from cnd.normal_form.step_costs import Installation, Module, StepCost
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import fits
from cnd.problem.problem import Links, Options, Purchase, Sites

NO_SOURCE = -1


@dataclass(frozen=True, eq=False)
class AssetTerms(Table):
    existing: Floats
    purchase: Integers
    setup_cost: Floats
    must_build: Flags
    # An asset with two rows pays this for each unit by which their loads differ. A solver that
    # leaves it out solves a relaxation.
    imbalance_cost: Floats
    source: Integers  # The problem's link; after the links, its site; or `NO_SOURCE`.


@dataclass(frozen=True, eq=False)
class Assets:
    """Every capacity is finite: an unlimited one is given as more than could ever use it."""

    terms: AssetTerms
    options: Options  # Their `link` is the asset.
    _step_costs: dict[int, StepCost] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, table: Links | Sites, options: Options, first_source: int, ample: float
    ) -> "Assets":
        count = len(table.purchase)
        terms = AssetTerms(
            np.minimum(table.existing_capacity, ample),
            table.purchase,
            table.setup_cost,
            table.must_build,
            np.zeros(count),
            first_source + np.arange(count),
        )
        capacity = np.where(np.isinf(options.capacity), ample, options.capacity)
        return cls(terms, Options(options.link, capacity, options.cost))

    @classmethod
    def fixed(cls, capacity: Floats) -> "Assets":
        """Capacities that cost nothing and cannot grow."""
        zeros, nothing = np.zeros(len(capacity)), np.zeros(0)
        kinds, sources = zeros.astype(np.int64), np.full(len(capacity), NO_SOURCE)
        terms = AssetTerms(np.asarray(capacity, float), kinds, zeros, zeros > 0, zeros, sources)
        return cls(terms, Options(nothing.astype(np.int64), nothing, nothing))

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def first_option(self) -> Integers:
        return starts(np.bincount(self.options.link, minlength=len(self)))

    @cached_property
    def option_count(self) -> Integers:
        return np.diff(self.first_option)

    @cached_property
    def buyers(self) -> Integers:
        """The assets that have a choice to make."""
        return np.flatnonzero(self.option_count)

    def take(self, chosen: Integers) -> "Assets":
        own, options = spans(self.first_option, chosen), self.options
        owner = np.repeat(np.arange(len(chosen)), self.option_count[chosen])
        return Assets(
            self.terms.take(chosen), Options(owner, options.capacity[own], options.cost[own])
        )

    def joined(self, other: "Assets") -> "Assets":
        mine, theirs = self.options, other.options
        options = Options(
            np.append(mine.link, theirs.link + len(self)),
            np.append(mine.capacity, theirs.capacity),
            np.append(mine.cost, theirs.cost),
        )
        return Assets(self.terms.joined(other.terms), options)

    def step_cost(self, asset: int) -> StepCost:
        if asset not in self._step_costs:
            terms, own = self.terms, slice(*self.first_option[asset : asset + 2])
            sizes, costs = self.options.capacity[own].tolist(), self.options.cost[own].tolist()
            self._step_costs[asset] = StepCost(
                float(terms.existing[asset]),
                tuple(map(Module, sizes, costs, range(len(sizes)))),
                Purchase(terms.purchase[asset]),
                float(terms.setup_cost[asset]),
                bool(terms.must_build[asset]),
            )
        return self._step_costs[asset]

    def over_options(self, combine: np.ufunc, values: Any, otherwise: float) -> Floats:
        """By asset: such as the least or the greatest of its options' values."""
        result = np.full(len(self), otherwise)
        if len(self.buyers):
            result[self.buyers] = combine.reduceat(values, self.first_option[self.buyers])
        return result

    @cached_property
    def largest_option(self) -> Floats:
        return self.over_options(np.maximum, self.options.capacity, 0.0)

    @cached_property
    def repeats(self) -> Flags:
        """Whether an asset can buy without end."""
        return (self.terms.purchase != Purchase.ONE_SIZE) & (self.largest_option > 0)

    @cached_property
    def most(self) -> Floats:
        """The greatest capacity that each can have."""
        return np.where(self.repeats, np.inf, self.terms.existing + self.largest_option)

    @cached_property
    def least_costs(self) -> Floats:
        """What each costs with no load."""
        cheapest = self.over_options(np.minimum, self.options.cost, 0.0)
        return (cheapest + self.terms.setup_cost) * self.terms.must_build

    def installations(self, loads: Floats) -> dict[int, Installation] | None:
        """The cheapest, for each asset that must buy something. None if a load is too large."""
        if not fits(loads, self.most).all():
            return None
        found = {}
        buys = ~fits(loads, self.terms.existing) | self.terms.must_build
        for asset in np.flatnonzero(buys).tolist():
            if not (installed := self.step_cost(asset).cheapest(float(loads[asset]))):
                return None
            found[asset] = installed
        return found

    def cost_of(self, loads: Floats) -> float:
        found = self.installations(loads)
        return math.inf if found is None else math.fsum(one.cost for one in found.values())

    def capacity_for(self, loads: Floats) -> Floats:
        """What the cheapest installations give. A load that none holds gets the largest."""
        capacity = self.terms.existing.copy()
        for asset, installed in (self.installations(np.minimum(loads, self.most)) or {}).items():
            capacity[asset] = installed.capacity
        return capacity
