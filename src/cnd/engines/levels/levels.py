"""What a form can buy, as choices among capacity levels.

A *choice* takes exactly one of its *levels*, each with a cost and with the capacity that it adds.
As a rule an asset is one choice, whose levels are the breakpoints of its step cost function. The
design problem is then

    minimise    constant + sum_choices cost(level) + the cost of routing within the capacities.

An asset with too many breakpoints is several choices: first its set-up, and then the digits of the
count of each module. Capacity that is sold in any amount is a *divisible* choice after the set-up.
That has two levels, nothing and all that could be needed, and may take any mixture of the two.

Levels are numbered through all choices. A *box* has a lowest and a highest level for each choice.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnd.engines.levels.budgets import budget_rates, with_budgets
from cnd.normal_form.columns import starts, sums
from cnd.normal_form.form import Form
from cnd.normal_form.step_costs import StepCost
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.problem import Purchase

Box = NDArray[np.int32]  # Two rows: the lowest levels, and the highest.

# An asset's modules may have its share of so many levels, and always the second number.
_ALL_LEVELS, _LEVELS_AN_ASSET = 16_000, 32
# Two sums of modules that differ by less than this share differ by rounding errors alone.
_SAME = 1e-14


class Levels(NamedTuple):
    first: Integers  # Choice c has the levels from first[c] up to first[c + 1].
    asset: Integers  # By choice. An asset's choices follow each other.
    head: Integers  # By choice: the first of its asset.
    is_divisible: Flags  # By choice.
    choice: Integers  # By level.
    added: Floats  # By level: capacity beyond `existing`, up to the total demand.
    cost: Floats
    # By level. An asset adds no capacity unless its first choice takes a level that opens it.
    opens: Flags
    existing: Floats  # By asset: what exists or must be built, up to the total demand.
    must_build: Flags  # By asset.
    budget_rate: Floats  # By scenario, if the last assets are those of `budgets.py`.


class _Choice(NamedTuple):
    added: Floats
    cost: Floats
    opens: Flags
    is_divisible: bool = False


def levels_of(form: Form, has_budgets: bool = False) -> Levels:
    rates = budget_rates(form) if has_budgets else np.zeros(0)
    assets, total = with_budgets(form, rates).assets, form.total
    most = max(_ALL_LEVELS // max(len(assets.buyers), 1), _LEVELS_AN_ASSET)
    lists = [_choices(assets.step_cost(one), total, most) for one in assets.buyers.tolist()]
    choices, counts = [one for own in lists for one in own], np.array(list(map(len, lists)), int)
    sizes = np.array([len(one.cost) for one in choices], np.int64)
    added, cost, opens = (
        np.concatenate([np.zeros(0, kind), *(one[field] for one in choices)])
        for field, kind in enumerate((float, float, np.bool_))
    )
    first, asset = starts(sizes), np.repeat(assets.buyers, counts)
    least = added[first[:-1]]
    return Levels(
        first,
        asset,
        np.repeat(starts(counts)[:-1], counts),
        np.array([one.is_divisible for one in choices], np.bool_),
        np.repeat(np.arange(len(sizes)), sizes),
        added - np.repeat(least, sizes),
        cost,
        opens,
        np.minimum(assets.terms.existing, total) + sums(asset, least, len(assets)),
        assets.terms.must_build.copy(),
        rates,
    )


def whole_box(levels: Levels) -> Box:
    return np.array([levels.first[:-1], levels.first[1:] - 1], np.int32)


def state_of(box: Box) -> NDArray[np.int8]:
    """A box as the bytes that the frontier and a checkpoint keep."""
    return box.ravel().view(np.int8)


def box_of(state: NDArray[np.int8]) -> Box:
    return state.view(np.int32).reshape(2, -1)


def has_free_flows(form: Form) -> bool:
    """Whether the flows only have to fit, and cost nothing."""
    costs = form.unit_cost[form.unit_cost < np.inf], form.assets.terms.imbalance_cost
    return not any(one.any() for one in costs) and bool((form.trips.price == np.inf).all())


@lru_cache(maxsize=4096)
def _choices(step_cost: StepCost, total: float, most: int) -> list[_Choice]:
    need = max(total - step_cost.existing, 0.0)
    if step_cost.purchase == Purchase.ANY_AMOUNT and step_cost.useful:
        ends = np.array([0.0, need])
        amount = _Choice(ends, ends * step_cost.useful[0].rate(), np.zeros(2, np.bool_), True)
        return [_setup(step_cost), amount]
    added = np.array([one.capacity for one in step_cost.options])
    cost = np.array([one.cost for one in step_cost.options]) + step_cost.setup_cost
    if step_cost.purchase == Purchase.MODULES:
        for size, price, _ in step_cost.useful:
            # Each pass doubles the most of this module that a mix may have.
            for doubling in range(math.ceil(math.log2(max(need / size, 1)))):
                more = added + size * 2**doubling, cost + price * 2**doubling
                added, cost = _efficient(np.append(added, more[0]), np.append(cost, more[1]), need)
                if len(cost) > most:
                    return [_setup(step_cost), *_digits(step_cost, need, most)]
    if not step_cost.must_build:
        added, cost = np.append(added, 0.0), np.append(cost, 0.0)
    added, cost = _efficient(added, cost, need)
    return [_Choice(added, cost, added > 0)]


def _efficient(added: Floats, cost: Floats, need: float) -> tuple[Floats, Floats]:
    """Those that nothing as large and as cheap makes needless, smallest first."""
    added = np.minimum(added, need)
    order = np.lexsort((cost, -added))
    added, cost = added[order], cost[order]
    stays = cost < np.append(np.inf, np.minimum.accumulate(cost)[:-1]) * (1 - _SAME)
    return added[stays][::-1], cost[stays][::-1]


def _setup(step_cost: StepCost) -> _Choice:
    is_optional = step_cost.setup_cost > 0 and not step_cost.must_build
    opens = np.array([False, True] if is_optional else [True])
    return _Choice(np.zeros(len(opens)), opens * step_cost.setup_cost, opens)


def _digits(step_cost: StepCost, need: float, most: int) -> list[_Choice]:
    """A module without capacity is listed too, if it is the cheapest thing that must be built."""
    choices = []
    cheapest = min(step_cost.options, key=lambda one: one.cost)
    idle = [cheapest] if step_cost.must_build and cheapest.capacity == 0 else []
    for size, price, _ in (*step_cost.useful, *idle):
        largest, unit = max(math.ceil(need / size), 1) if size else 1, 1
        while unit <= largest:
            counts = np.arange(min(largest // unit + 1, most), dtype=np.float64) * unit
            opens = np.zeros(len(counts), np.bool_)
            choices.append(_Choice(np.minimum(counts * size, need), counts * price, opens))
            unit *= most
    return choices
