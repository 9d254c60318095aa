"""Checking that the choices leave out no purchase, and that costs come in the steps claimed."""

import math
from typing import Any, NamedTuple

import numpy as np

from cnd.audit.levels.distances import UNIT_ROUNDOFF
from cnd.audit.reductions.arithmetic import ROUNDING, at_most, require
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.purchases import Catalogue, cheapest_installations
from cnd.errors import AuditError
from cnd.kernel_cache import cached_njit
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.fit import FIT
from cnd.problem.problem import Purchase

# A plan's design may have this share less capacity, and cost this share more, by rounding errors.
# Every cut and every bound allows for it.
MISMATCH = 4 * ROUNDING


class Choices(NamedTuple):
    first: Integers  # Choice c has the levels from first[c] up to first[c + 1].
    asset: Integers  # By choice.
    is_head: Flags  # By choice: it is the first of its asset.
    is_divisible: Flags
    added: Floats  # By level.
    cost: Floats
    opens: Flags
    existing: Floats  # By asset.
    must_build: Flags

    def levels(self, choice: int) -> slice:
        return slice(self.first[choice], self.first[choice + 1])

    def of_asset(self, asset: int) -> range:
        return range(*np.searchsorted(self.asset, [asset, asset + 1]))


class _Offer(NamedTuple):
    """What one asset can buy."""

    existing: float
    size: Floats
    price: Floats
    setup_cost: float
    must_build: bool
    most_load: float


def checked_choices(form: Form, given: Any) -> Choices:
    """A copy of the solver's levels, once each purchase has been matched with a design."""
    asset = np.array(given.asset, np.int64)
    choices = Choices(
        np.array(given.first, np.int64),
        asset,
        np.diff(asset, prepend=-1) != 0,
        np.array(given.is_divisible, np.bool_),
        np.array(given.added, float),
        np.array(given.cost, float),
        np.array(given.opens, np.bool_),
        np.array(given.existing, float),
        np.array(given.must_build, np.bool_),
    )
    _check_shape(form, choices)
    assets, most_load = form.assets, form.most_load
    require(
        at_most(np.minimum(assets.existing, most_load), choices.existing),
        "the levels leave out capacity that exists",
    )
    require(assets.must_build | ~choices.must_build, "the levels build what need not be built")
    first_option = np.searchsorted(assets.owner, np.arange(form.asset_count + 1)).tolist()
    for one in asset[choices.is_head].tolist():
        options = slice(first_option[one], first_option[one + 1])
        offer = _Offer(
            float(assets.existing[one]),
            assets.capacity[options].copy(),
            assets.cost[options].copy(),
            float(assets.setup_cost[one]),
            bool(assets.must_build[one]),
            most_load,
        )
        if not _is_matched(choices, one, Purchase(assets.purchase[one]), offer):
            raise AuditError(f"the levels of asset {one} leave out a purchase, or make it dearer")
    return choices


def _check_shape(form: Form, choices: Choices) -> None:
    first, asset, fault = choices.first, choices.asset, "the levels are out of order"
    require(len(first) - 1 == len(asset) == len(choices.is_divisible) and first[0] == 0, fault)
    require(first[-1] == len(choices.added) == len(choices.cost) == len(choices.opens), fault)
    require(len(choices.existing) == len(choices.must_build) == form.asset_count, fault)
    sizes = np.diff(first)
    require((sizes > 0).all() and (np.diff(asset) >= 0).all(), fault)
    require(
        np.array_equal(asset[choices.is_head], np.unique(form.assets.owner)),
        "the choices are not those of the assets that can buy",
    )
    require(((sizes == 2) & ~choices.is_head)[choices.is_divisible], fault)
    is_higher = np.ones(len(choices.cost), np.bool_)
    is_higher[first[:-1]] = False
    # That more capacity never harms is used in every cut.
    for values in (choices.added, choices.cost, choices.opens.astype(float)):
        require((values >= 0) & (values < np.inf), fault)
        require(np.diff(values, prepend=0)[is_higher] >= 0, fault)
    require(choices.added[first[:-1]] == 0, fault)
    require(choices.existing < np.inf, fault)
    require(choices.cost[first[:-1]][~choices.is_head] == 0, "the levels charge for nothing")
    require(
        (choices.opens | (choices.added == 0))[np.repeat(choices.is_head, sizes)],
        "a level adds capacity to an asset that it does not open",
    )


def _is_matched(choices: Choices, asset: int, purchase: Purchase, offer: _Offer) -> bool:
    head, *later = choices.of_asset(asset)
    own, existing = choices.levels(head), float(choices.existing[asset])
    cost = choices.cost[own]
    if not offer.must_build and cost[0] > 0:
        return False
    if not later:
        if purchase == Purchase.ANY_AMOUNT and offer.size.any():
            return False
        capacity = existing + choices.added[own]
        return _has_every_mix(capacity, cost, offer, purchase == Purchase.MODULES)
    if not at_most(cost[choices.opens[own]].min(initial=math.inf), offer.setup_cost):
        return False
    # The difference inherits the rounding of the larger number.
    need = max(offer.most_load * (1 - ROUNDING) - existing, 0.0)
    if purchase == Purchase.ANY_AMOUNT:
        amount, has_size = choices.levels(later[0]), offer.size > 0
        if not choices.is_divisible[later[0]] or choices.must_build[asset]:
            return False
        added, rate = choices.added[amount][1], offer.price[has_size] / offer.size[has_size]
        return added >= need and at_most(choices.cost[amount][1], added * rate).all()
    return not choices.is_divisible[later].any() and _has_digits(choices, later, offer, need)


@cached_njit(nogil=True)
def _has_every_mix(capacity: Floats, cost: Floats, offer: _Offer, repeats: bool) -> bool:
    """By induction: each option has a level, and so has each level's mix with one module more.

    A level passes on the greatest capacity and the least cost of the mixes that it stands for, and
    not its own, so that the tolerance is granted only once.
    """
    count = len(cost)
    tolerance = MISMATCH - (count + 4) * UNIT_ROUNDOFF
    largest, cheapest = np.empty(count), np.empty(count)
    for level in range(count):
        largest[level], cheapest[level] = 0.0, np.inf
    for level in range(-1, count if repeats else 0):
        held, paid = offer.existing, offer.setup_cost
        if level >= 0:
            held, paid = largest[level], cheapest[level]
            if paid == np.inf or capacity[level] >= offer.most_load * (1 - tolerance):
                continue
        for option in range(len(offer.size)):
            if level >= 0 and offer.size[option] == 0:
                continue
            more, price = held + offer.size[option], paid + offer.price[option]
            wanted, match, end = min(more, offer.most_load) * (1 - tolerance), level + 1, count
            while match < end:
                middle = (match + end) // 2
                match, end = (middle + 1, end) if capacity[middle] < wanted else (match, middle)
            if match == count or cost[match] > price * (1 + tolerance):
                return False
            largest[match], cheapest[match] = max(largest[match], more), min(cheapest[match], price)
    return True


def _has_digits(choices: Choices, digits: list[int], offer: _Offer, need: float) -> bool:
    """The digits count some modules up to the need, and mixes of those replace every option."""
    modules: list[tuple[float, float]] = []
    size = price = 0.0
    unit = 1  # Every lower count of the last module can be written.
    for digit in digits:
        added, cost = (one[choices.levels(digit)] for one in (choices.added, choices.cost))
        if len(cost) < 2:
            return False
        if size == 0 or at_most(need, (unit - 1) * size):
            size, price, unit = float(added[1]), float(cost[1]), 1
            modules.append((size, price))
        counts = np.arange(len(cost)) * float(unit)
        if not (
            at_most(np.minimum(counts * size, need), added) & at_most(cost, counts * price)
        ).all():
            return False
        unit *= len(cost)
    if size > 0 and not at_most(need, (unit - 1) * size):
        return False
    sizes, prices = np.array(modules).T
    zero, owner = np.zeros(1), np.zeros(len(sizes), np.int64)
    # It must be built, so that even an option without capacity is replaced by a module.
    kind, always = np.full(1, Purchase.MODULES), np.ones(1, np.bool_)
    catalogue = Catalogue(zero, kind, zero, always, owner, sizes, prices)
    for size, price in zip(np.minimum(offer.size, need), offer.price, strict=True):
        if size == 0 and not offer.must_build:
            continue
        if ((sizes >= size) & (prices <= price)).any():
            continue
        load = np.full(1, size * (1 + FIT - ROUNDING))
        if not at_most(cheapest_installations(catalogue, load)[0], price):
            return False
    return True


def check_step(form: Form, choices: Choices, constant: float, step: float) -> None:
    """That every design costs the constant and a whole number of steps, but for `ROUNDING`."""
    require(constant == form.constant, "the steps of the cost begin at the wrong constant")
    if step == 0:
        return
    has_free_flows = (
        np.isin(form.unit_cost, (0, np.inf)).all()
        and not form.imbalance_cost.any()
        and (form.trips.price == np.inf).all()
    )
    fault = f"the costs do not come in steps of {step:.12g}"
    require(0 < step < math.inf and has_free_flows and not choices.is_divisible.any(), fault)
    off_step = abs(choices.cost - (choices.cost / step).round() * step)
    require(off_step <= ROUNDING / 2 * choices.cost, fault)
