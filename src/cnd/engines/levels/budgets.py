"""Routing costs as something to buy, as in Benders' decomposition.

Each scenario gets a *budget*: an asset without rows, sold in any amount, that must cover what its
flows cost. Flows then only have to fit, into the capacities and into their budget. A metric
inequality with the unit costs in its lengths is Benders' optimality cut.
"""

from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats
from cnd.problem.problem import Options, Purchase


def has_plain_costs(form: Form) -> bool:
    """Whether all trips must be served, and those of a scenario pay alike for an arc."""
    trips = form.trips
    if form.assets.terms.imbalance_cost.any() or (trips.price < np.inf).any():
        return False
    is_alike = (form.unit_cost == np.inf) | (form.unit_cost == form.unit_cost.min(axis=0))
    return bool(is_alike.all() and (trips.weight == scenario_weights(form)[form.trip_state]).all())


def scenario_weights(form: Form) -> Floats:
    """By scenario of the form's states."""
    weights = np.zeros(len(form.scenarios))
    weights[form.trip_state] = form.trips.weight
    return weights


def budget_rates(form: Form) -> Floats:
    """By scenario: the price of a unit of its budget, which pays for a unit on any path."""
    costs = np.sort(form.unit_cost.min(axis=0))
    dearest_path = costs[costs < np.inf][-form.node_count :].sum()
    return dearest_path * scenario_weights(form)


def with_budgets(form: Form, rates: Floats) -> Form:
    count = len(rates)
    terms = Assets.fixed(np.zeros(count)).terms
    terms = replace(terms, purchase=np.full(count, int(Purchase.ANY_AMOUNT)))
    budgets = Assets(terms, Options(np.arange(count), np.ones(count), rates))
    return replace(form, assets=form.assets.joined(budgets)) if count else form
