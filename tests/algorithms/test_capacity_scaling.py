from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from support import new_context

from cnd.algorithms.survey import capacity_scaling
from cnd.algorithms.survey.capacity_scaling import Scaler, Settings, fractional_count
from cnd.engines.core.context import SearchContext
from cnd.engines.lp.path_master import PathMaster
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.first_design import all_open
from cnd.problem.generator import generate

INSTANCE = generate(15, 120, 40, fixed_cost_ratio=0.1, capacity_ratio=2)


@pytest.fixture
def scalings(monkeypatch):
    """The working capacities that each LP was given, and the loads of the LP before it."""
    seen, set_capacities = [], PathMaster.set_capacities

    def note(master, share):
        seen.append((share * INSTANCE.capacity, INSTANCE.demand @ master.shares))
        set_capacities(master, share)

    monkeypatch.setattr(PathMaster, "set_capacities", note)
    return seen


def scale(scalings, seconds, **parameters):
    # On this clock a scaling takes a second, and nothing else takes any time.
    clock = SimpleNamespace(elapsed=lambda: len(scalings), remaining=lambda: 600)
    context = SearchContext(clock, np.random.default_rng(0))
    settings = Settings(free_arcs=10, rounding=False, **parameters)
    return Scaler(Evaluator(INSTANCE, context, context.rng), settings).scale(1, seconds)


def test_the_capacities_follow_the_flow_and_lambda_stays_without_hurry(scalings):
    scale(scalings, 6, smoothing=0.2, hurry=False)
    assert len(scalings) == 6
    for (before, _), (after, load) in pairwise(scalings):
        assert after == pytest.approx(0.2 * load + 0.8 * before)


def test_the_design_settles_even_if_few_scalings_fit_into_the_time(scalings):
    first, *_, last = map(fractional_count, scale(scalings, 6).iterates)
    assert len(scalings) <= 6
    assert last < first / 2


def test_a_network_whose_strong_lp_takes_too_long_is_still_scaled(monkeypatch):
    monkeypatch.setattr(PathMaster, "solve", lambda *_, **__: False)
    context = new_context(600)
    trivial = all_open(Evaluator(INSTANCE, new_context(), context.rng)).cost
    capacity_scaling.solve(INSTANCE, Settings(repeat=False, rounding=False), context)
    assert context.upper_bound < 0.95 * trivial
