"""What links and sites buy: the variables, their rows and costs, and the capacity they give."""

import math
from typing import Any, NamedTuple

import pyomo.environ as pyo

from cnd.problem.problem import Links, Options, Problem, Purchase, Sites


class Option(NamedTuple):
    capacity: float
    cost: float
    count: Any  # Its variable.


class Asset(NamedTuple):
    """A link or a site."""

    purchase: Purchase
    existing: float
    setup_cost: float
    options: list[Option]
    is_set_up: Any  # Its variable, if it has options.

    def capacity(self, most: float) -> Any:
        """Of what it has and buys, as far as a load of `most` can use it."""
        useful = math.inf if self.purchase == Purchase.ANY_AMOUNT else most
        bought = sum(min(one.capacity, useful) * one.count for one in self.options)
        return min(self.existing, most) + bought

    def forcing_limits(self, most: float) -> list[Any]:
        """Upper limits on a part of the load that is never above `most`."""
        if self.existing >= most or not self.options:
            return []
        limits = [] if self.purchase == Purchase.ANY_AMOUNT else [self.capacity(most)]
        if self.setup_cost and self.purchase != Purchase.ONE_SIZE:
            limits.append(self.existing + (most - self.existing) * self.is_set_up)
        return limits

    def cost(self) -> Any:
        setup = self.setup_cost * self.is_set_up if self.options else 0
        return setup + sum(one.cost * one.count for one in self.options)


def add_assets(model: pyo.ConcreteModel, problem: Problem, most_load: float) -> list[Asset]:
    """The links, then the sites. y counts what is bought of each option, and w is the set-up."""
    model.y, model.w = (pyo.Var(pyo.Any, dense=False) for _ in range(2))
    model.choice, model.setup, model.must_build = (pyo.ConstraintList() for _ in range(3))
    assets = _assets(model, problem.links, problem.options, "", most_load)
    if sites := problem.sites:
        assets += _assets(model, sites, sites.options, "site", most_load)
    return assets


def _assets(
    model: pyo.ConcreteModel,
    buyers: Links | Sites,
    options: Options,
    kind: str,
    most_load: float,
) -> list[Asset]:
    domains = pyo.Binary, pyo.NonNegativeIntegers, pyo.NonNegativeReals
    offered: list[list[Option]] = [[] for _ in buyers.purchase]
    columns = options.link.tolist(), options.capacity.tolist(), options.cost.tolist()
    for number, (buyer, capacity, cost) in enumerate(zip(*columns, strict=True)):
        count = model.y[(kind, number) if kind else number]
        count.domain = domains[buyers.purchase[buyer]]
        offered[buyer].append(Option(capacity, cost, count))

    assets = []
    for buyer, own in enumerate(offered):
        purchase = Purchase(buyers.purchase[buyer])
        is_set_up: Any = None
        if own:
            is_set_up = model.w[(kind, buyer) if kind else buyer]
            is_set_up.domain = pyo.Binary
        if own and purchase == Purchase.ONE_SIZE:
            model.choice.add(sum(one.count for one in own) <= is_set_up)
        for one in own if purchase != Purchase.ONE_SIZE else ():
            enough = max(math.ceil(most_load / (one.capacity or math.inf)), 1)
            model.setup.add(one.count <= enough * is_set_up)
        if buyers.must_build[buyer]:
            model.must_build.add(sum(one.count for one in own) >= 1)
        existing, setup_cost = buyers.existing_capacity[buyer], buyers.setup_cost[buyer]
        assets.append(Asset(purchase, float(existing), float(setup_cost), own, is_set_up))
    return assets
