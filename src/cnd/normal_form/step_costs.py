"""One asset's step cost function: the cheapest installation that holds a given load."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cnd.problem.fit import FIT
from cnd.problem.problem import Purchase

# The search for the cheapest mix of modules gives up after so many steps, with the best so far.
_MOST_STEPS = 100_000
# After so many breakpoints of modules, each is at least this much higher than the last.
EXACT_BREAKPOINTS, _COARSE_RISE = 64, 0.03

Counts = tuple[tuple[int, float], ...]  # Options, and how many of each.


class Installation(NamedTuple):
    cost: float  # With the set-up.
    capacity: float  # With what exists.
    counts: Counts = ()


class Module(NamedTuple):
    capacity: float
    cost: float
    option: int

    def rate(self) -> float:
        return self.cost / self.capacity


@dataclass(frozen=True)
class StepCost:
    existing: float
    options: tuple[Module, ...] = ()
    purchase: Purchase = Purchase.ONE_SIZE
    setup_cost: float = 0.0
    must_build: bool = False

    @cached_property
    def useful(self) -> tuple[Module, ...]:
        """The options that no others make needless.

        Sizes come smallest first, and modules by their cost for a unit.
        """
        kept: list[Module] = []
        for one in sorted(self.options, key=lambda one: (-one.capacity, one.cost)):
            if one.capacity > 0 and (not kept or one.cost < kept[-1].cost):
                kept.append(one)
        if self.purchase == Purchase.ONE_SIZE:
            return tuple(reversed(kept))
        if self.purchase == Purchase.ANY_AMOUNT:
            return tuple(sorted(kept, key=Module.rate)[:1])
        modules: list[Module] = []
        for one in reversed(kept):
            if not modules or one.cost < _cheapest_mix(modules, one.capacity)[0].cost:
                modules = sorted([*modules, one], key=Module.rate)
        return tuple(modules)

    def cheapest(self, load: float) -> Installation | None:
        """None if nothing holds the load."""
        need = load * (1 - FIT) - self.existing
        if need <= 0 and not self.must_build:
            return Installation(0.0, self.existing)
        if need <= 0 or self.purchase == Purchase.ONE_SIZE:
            fitting = [one for one in self.options if one.capacity >= need]
            if not fitting:
                return None
            one = min(fitting, key=lambda one: (one.cost, -one.capacity))
            bought = Installation(one.cost, one.capacity, ((one.option, 1),))
        elif not self.useful:
            return None
        elif self.purchase == Purchase.MODULES:
            bought, _ = _cheapest_mix(list(self.useful), need)
        else:
            count = (load - self.existing) / (one := self.useful[0]).capacity
            bought = Installation(count * one.cost, count * one.capacity, ((one.option, count),))
        return Installation(
            bought.cost + self.setup_cost, bought.capacity + self.existing, bought.counts
        )

    def is_exact_at(self, load: float) -> bool:
        """Whether `cheapest` is sure of its answer. Only then may a bound rest on it."""
        need = load * (1 - FIT) - self.existing
        is_mix = self.purchase == Purchase.MODULES and need > 0 and len(self.useful) > 1
        return not is_mix or _cheapest_mix(list(self.useful), need)[1]

    def breakpoints(self, most: float, limit: float = math.inf) -> list[Installation]:
        """Ever larger and dearer installations, until one holds `most` or there are `limit`."""
        found: list[Installation] = []
        installed = self.cheapest(0.0)
        while installed and len(found) < limit:
            if found and installed.cost <= found[-1].cost:
                found.pop()
            found.append(installed)
            if installed.capacity >= most:
                break
            is_exact = len(found) < EXACT_BREAKPOINTS or self.purchase == Purchase.ONE_SIZE
            load = installed.capacity * (1 + (4 * FIT if is_exact else _COARSE_RISE))
            installed = self.cheapest(max(load, 1e-300))
        return found


def _cheapest_mix(modules: list[Module], need: float) -> tuple[Installation, bool]:
    """Branch-and-bound, with as many as may be of the best value first, and whether it finished."""
    best, steps = Installation(math.inf, 0.0), 0

    def extend(place: int, so_far: Installation) -> None:
        nonlocal best, steps
        one, left = modules[place], need - so_far.capacity
        rate = modules[place + 1].rate() if one != modules[-1] else None
        for count in range(math.floor(left / one.capacity) + 1, -1, -1):
            counts = (*so_far.counts, (one.option, count)) if count else so_far.counts
            more = Installation(
                so_far.cost + count * one.cost, so_far.capacity + count * one.capacity, counts
            )
            steps += 1
            if more.capacity >= need:
                best = min(best, more, key=lambda mix: (mix.cost, -mix.capacity))
            elif (
                rate is None
                or more.cost + rate * (need - more.capacity) >= best.cost
                or steps > _MOST_STEPS
            ):
                return
            else:
                extend(place + 1, more)

    extend(0, Installation(0.0, 0.0))
    return best, steps <= _MOST_STEPS
