"""Routing costs as purchases.

A scenario's *budget* is an added asset, sold in any amount at some rate. A plan is matched with the
amount that pays for its flows in that scenario, so its purchases alone then cost no more than it.
"""

from typing import NamedTuple

import numpy as np

from cnd.audit.levels.distances import UNIT_ROUNDOFF
from cnd.audit.reductions.arithmetic import at_most, require
from cnd.audit.reductions.forms import Form
from cnd.audit.reductions.purchases import Catalogue
from cnd.problem.arrays import Floats
from cnd.problem.problem import Purchase

_LOWERED = 1 - 8 * UNIT_ROUNDOFF  # So that taking a cost from a rise in potential is safe.


class Budget(NamedTuple):
    asset: int
    rate: float
    unit_cost: Floats  # By kind and arc: no trip of its scenario pays less. 0 where it is barred.


def with_budgets(form: Form, rates: Floats) -> tuple[Form, list[Budget]]:
    """The levels hold amounts up to the form's greatest load, which must pay for any paths."""
    count, assets, trips = len(rates), form.assets, form.trips
    if not count:
        return form, []
    scenarios, costs = np.unique(trips.scenario), np.nan_to_num(form.unit_cost, posinf=0.0)
    require(count == len(scenarios), "the budgets are not those of the scenarios")
    dearest_path = np.sort(costs.max(axis=0))[::-1][: form.node_count - 1].sum()
    budgets = []
    for place, scenario in enumerate(scenarios):
        weights, rate = trips.weight[trips.scenario == scenario], float(rates[place])
        require(
            at_most(dearest_path * weights.max(), rate), "a budget cannot pay for every routing"
        )
        budgets.append(Budget(form.asset_count + place, rate, costs * weights.min() * _LOWERED))
    zeros, kinds = np.zeros(count), np.full(count, int(Purchase.ANY_AMOUNT))
    added = zeros, kinds, zeros, zeros > 0, form.asset_count + np.arange(count), zeros + 1, rates
    return form._replace(
        assets=Catalogue._make(map(np.append, assets, added)),
        imbalance_cost=np.append(form.imbalance_cost, zeros),
        source=np.append(form.source, np.full(count, -1)),
    ), budgets
