"""The dual simplex on levels, against SciPy's LP on random tables."""

import numpy as np
import pytest
from meshes import mesh
from scipy.optimize import linprog

from cnd.engines.levels import node_lp
from cnd.engines.levels.certificate import certify, new_certificate
from cnd.engines.levels.cost_steps import CostSteps
from cnd.engines.levels.dual_simplex import CUT_OFF, FEASIBLE, TOLERANCE
from cnd.engines.levels.levels import levels_of, whole_box
from cnd.engines.levels.pool import new_point, new_pool, store
from cnd.normal_form.compilation import Compiled

CUTOFF = 1e6


def random_pool(levels, rng):
    """Rising tables, as cuts have."""
    pool, count = new_pool(levels, 1, False), len(levels.cost)
    for _ in range(60):
        steps = rng.integers(0, 3, count) * (rng.random(len(levels.asset)) < 0.4)[levels.choice]
        table = np.cumsum(steps) - np.cumsum(steps)[levels.first[:-1]][levels.choice]
        store(pool, table.astype(float), float(rng.integers(1, 12)), 2.0)
    return pool


def scipy_value(levels, pool, box):
    index, size = np.arange(len(levels.cost)), pool.counts[0]
    is_in = (box[0][levels.choice] <= index) & (index <= box[1][levels.choice])
    weights = np.equal.outer(np.arange(len(levels.asset)), levels.choice)
    cuts = -pool.table[:size], -pool.rhs[:size]
    bounds = np.column_stack([0 * is_in, is_in])
    answer = linprog(levels.cost, *cuts, weights, np.ones(len(weights)), bounds)
    return answer.fun if answer.success else np.inf


@pytest.mark.parametrize("seed", range(15))
def test_each_box_of_a_dive_has_scipy_s_value(seed):
    rng, levels = np.random.default_rng(seed), levels_of(Compiled(mesh(6)).form)
    pool, box = random_pool(levels, rng), whole_box(levels)
    lp = node_lp.new_node_lp(levels, pool, new_point(levels), levels.cost.copy())
    certificate, start = new_certificate(levels, pool, 0.0), node_lp.new_start(lp)
    lp.simplex.numbers[TOLERANCE] = FEASIBLE
    for _ in range(25):
        node_lp.load(levels, pool, lp, box, start)
        status = node_lp.solve(levels, pool, lp, CUTOFF)
        node_lp.conclude(pool, lp, 1.0, certificate, start)
        bound, value = certify(levels, pool, certificate, box), scipy_value(levels, pool, box)
        if value == np.inf:
            assert (status, bound >= CUTOFF) == (CUT_OFF, True)
            return
        assert value * (1 - 1e-6) <= bound <= value * (1 + 1e-12)
        choice = rng.integers(len(levels.asset))
        box[rng.integers(2), choice] = rng.integers(box[0, choice], box[1, choice] + 1)


@pytest.mark.parametrize(("bound", "least"), [(105.0, 105), (105.01, 115), (114.9999, 115)])
def test_a_bound_steps_up_to_a_cost_that_a_plan_can_have(bound, least):
    steps = CostSteps(5.0, 10.0)
    assert least * (1 - 1e-12) <= steps.above(bound) <= least
    assert steps.above(steps.reaching(least - 1)) >= least - 1
    assert steps.reaching(least - 1) == pytest.approx(least - 10)
