"""What links, sites or assets can buy: the cheapest installation, and which offer is better."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from cnd.audit.reductions.arithmetic import ROUNDING, at_most
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.problem import Purchase


class Catalogue(NamedTuple):
    existing: Floats
    purchase: Integers
    setup_cost: Floats
    must_build: Flags
    # The rest is by option, in the order of their owners.
    owner: Integers
    capacity: Floats
    cost: Floats

    @property
    def option_count(self) -> Integers:
        return np.bincount(self.owner, minlength=len(self.existing))

    def take(self, chosen: Integers) -> "Catalogue":
        owner = np.repeat(np.arange(len(chosen)), self.option_count[chosen])
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        option = np.searchsorted(self.owner, chosen[owner]) + rank
        return Catalogue(
            self.existing[chosen],
            self.purchase[chosen],
            self.setup_cost[chosen],
            self.must_build[chosen],
            owner,
            self.capacity[option],
            self.cost[option],
        )


def greatest_capacity(assets: Catalogue) -> Floats:
    repeats = (assets.purchase[assets.owner] != Purchase.ONE_SIZE) & (assets.capacity > 0)
    added = np.zeros(len(assets.existing))
    np.maximum.at(added, assets.owner, np.where(repeats, np.inf, assets.capacity))
    return assets.existing + added


def is_no_worse(new: Catalogue, old: Catalogue, most_load: float) -> Flags:
    """By asset: whether the new one holds each load that the old one does, at no greater cost."""
    is_settled = new.option_count == 0
    is_settled &= at_most(np.minimum(greatest_capacity(old), most_load), new.existing)

    matches = (new.option_count == old.option_count) & (new.purchase == old.purchase)
    mine, theirs = matches[new.owner], matches[old.owner]
    owner, size = old.owner[theirs], old.capacity[theirs]
    # Where a part of an option can be bought, all of its size bears on the price of that part.
    size = np.where(old.purchase[owner] == Purchase.ANY_AMOUNT, size, np.minimum(size, most_load))
    is_kept = at_most(size, new.capacity[mine]) & at_most(new.cost[mine], old.cost[theirs])
    matches[owner[~is_kept]] = False
    matches &= at_most(np.minimum(old.existing, most_load), new.existing)
    matches &= at_most(new.setup_cost, old.setup_cost) & (old.must_build | ~new.must_build)
    return is_settled | matches


def cheapest_installations(assets: Catalogue, loads: Floats) -> Floats:
    """By asset: the least that it pays to hold its load. Infinite if it cannot."""
    owner, size = assets.owner, assets.capacity
    lack = loads * (1 - FIT) - assets.existing
    cost = np.where(size >= lack[owner], assets.cost, np.inf)
    is_part = (assets.purchase[owner] == Purchase.ANY_AMOUNT) & (lack[owner] > 0) & (size > 0)
    # The difference may be far smaller than the load, whose rounding it inherits.
    amount = (loads * (1 + ROUNDING) - assets.existing)[owner[is_part]]
    cost[is_part] = assets.cost[is_part] * amount / size[is_part]
    least = np.full(len(loads), np.inf)
    np.minimum.at(least, owner, cost)
    for asset in np.flatnonzero((assets.purchase == Purchase.MODULES) & (lack > 0)).tolist():
        own = slice(*np.searchsorted(owner, [asset, asset + 1]))
        modules = zip(size[own].tolist(), assets.cost[own].tolist(), strict=True)
        least[asset] = _cheapest_modules([one for one in modules if one[0]], float(lack[asset]))
    return np.where((lack > 0) | assets.must_build, least + assets.setup_cost, 0.0)


def _cheapest_modules(modules: list[tuple[float, float]], lack: float) -> float:
    """Each module is a size and a price. That of the best value fills up a mix of the others.

    Mixes are tried in the order of their excess: what they cost beyond the best value. This is a
    shortest-path search over the remainders of their capacity.
    """
    if not modules:
        return math.inf
    filler, *others = sorted(modules, key=lambda one: (one[1] / one[0], one[0]))
    rate, least = filler[1] / filler[0], math.inf
    waiting, smallest = [(0.0, 0.0, 0.0)], dict[int, float]()
    while waiting:
        excess, capacity, cost = heapq.heappop(waiting)
        if at_most(least, rate * lack + excess):
            break
        # An earlier mix with the same remainder fills up to this one, and costs no more.
        remainder = round(capacity % filler[0] / lack / ROUNDING)
        if smallest.get(remainder, math.inf) <= capacity:
            continue
        smallest[remainder] = capacity
        least = min(least, cost + filler[1] * max(math.ceil((lack - capacity) / filler[0]), 0))
        for size, price in others if capacity < lack else ():
            more = excess + max(price - rate * size, 0.0), capacity + size, cost + price
            heapq.heappush(waiting, more)
    return least
