"""Scenarios and periods. Each is a state, and its weight goes into the costs of its trips."""

from dataclasses import replace

import numpy as np

from cnd.normal_form.form import Form
from cnd.problem.problem import Problem


def extend(form: Form, problem: Problem) -> Form:
    if problem.scenario_weight is None:
        return form
    trips, scenario = form.trips, problem.column("scenario")[form.trips.commodity]
    weight = problem.scenario_weight[scenario]
    # A demand that must be served stays so under a weight of 0.
    price = trips.price * np.where(trips.price < np.inf, weight, 1.0)
    trips = replace(trips, scenario=scenario, weight=trips.weight * weight, price=price)
    return replace(form, trips=trips, scenario_weight=problem.scenario_weight)
