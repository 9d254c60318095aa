"""What comes before the tree of the basic model is audited with it."""

from dataclasses import replace

import numpy as np
import pytest
from reducing import changed, less, more, put
from support import DIAMOND_OPTIMUM, diamond, random_instance, run_prepared

from cnd.audit.reductions.basic import check_basic_reduction
from cnd.engines.presolve.preparation import Preparation
from cnd.engines.presolve.reduction import Reduction
from cnd.errors import AuditError
from cnd.problem.solution import Solution
from cnd.runs.registry import ALGORITHMS


def extreme():
    """The last arc is too dear, and both flows and costs need other units."""
    return diamond(
        fixed_cost=np.array([5, 5, 10, 10, 1e4]) * 1e10,
        unit_cost=np.array([1, 1, 2, 2, 1]) * 1e4,
        capacity=np.array([6, 6, 8, 8, 10]) * 1e6,
        demand=[1e7],
        flow_limit=[[5e6, 1e7, 1e7, 1e7, 1e7]],
    )


def check(reduction, known):
    check_basic_reduction(reduction, known, reduction.instance, reduction.cost_unit)


def test_numbers_of_any_size_pass():
    omissions = 0
    for seed in range(60):
        rng, plain = np.random.default_rng(seed), random_instance(seed)
        flow, cost = 10.0 ** rng.integers(-6, 7, 2)
        instance = replace(
            plain,
            fixed_cost=plain.fixed_cost * cost * rng.choice([1, 1, 1, 1e6], 8),
            unit_cost=plain.unit_cost * cost / flow,
            capacity=plain.capacity * flow * rng.choice([1, 1e6], 8),
            demand=plain.demand * flow,
            flow_limit=None if plain.flow_limit is None else plain.flow_limit * flow,
        )
        preparation = Preparation(instance)
        check(preparation.reduction, preparation.first)
        omissions += len(preparation.reduction.arcs) < 8
    assert omissions >= 10


@pytest.mark.parametrize(
    ("column", "change", "fault"),
    [
        ("head", put(0, 2), "moved an arc"),
        ("origin", put(0, 1), "moved a commodity"),
        ("demand", more, "raised a demand"),
        ("fixed_cost", more, "raised a fixed cost"),
        ("unit_cost", more, "raised a unit cost"),
        ("capacity", less, "lowered a capacity"),
        ("flow_limit", less, "flow limit is lower"),
    ],
)
def test_a_fault_in_the_reduced_instance(column, change, fault):
    preparation = Preparation(extreme())
    reduction = preparation.reduction
    assert len(reduction.arcs) == 4
    assert 1 not in (reduction.flow_unit, reduction.cost_unit)
    check(reduction, preparation.first)
    reduction.instance = changed(reduction.instance, column, change)
    with pytest.raises(AuditError, match=fault):
        check(reduction, preparation.first)


def test_bounds_that_would_be_scaled_back_too_far():
    preparation = Preparation(extreme())
    reduction = preparation.reduction
    reduction.cost_unit *= 2
    with pytest.raises(AuditError, match="raised a fixed cost"):
        check(reduction, preparation.first)


def test_an_arc_is_too_dear_only_beside_a_true_solution():
    instance = diamond()
    overloaded = Solution.from_flows(instance, [0, 0], [0, 1], [10, 10])
    reduction = Reduction(instance, overloaded.objective)
    with pytest.raises(AuditError, match="above its capacity"):
        check(reduction, overloaded)
    with pytest.raises(AuditError, match="an optimum may use"):
        check(reduction, None)


def test_an_audited_run_checks_its_reduction(monkeypatch):
    exact = ALGORITHMS["exact"]
    assert run_prepared(exact, diamond(), audit=True).lower_bound == pytest.approx(DIAMOND_OPTIMUM)
    # The optimum takes the last arc, which costs 45 in all.
    instance = diamond(fixed_cost=[5, 5, 10, 10, 35])
    monkeypatch.setattr("cnd.engines.presolve.reduction._PRICED_OUT", 0.5)
    assert run_prepared(exact, instance).lower_bound > 45
    with pytest.raises(AuditError, match="an optimum may use"):
        run_prepared(exact, instance, audit=True)
