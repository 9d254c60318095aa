"""Each of the nine rules of IP search, on a network where its choice can be worked out by hand."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import cnd
from cnd.algorithms.survey import ip_rules
from cnd.algorithms.survey.ip_scopes import arc_scope, commodity_scope
from cnd.algorithms.survey.submip.guide import Guide
from cnd.problem.solution import Solution

# Commodities 0 and 1 share arc 0, and 2, 3 and 4 have arcs 1, 2 and 3. Arcs 1 and 2 meet at node 3.
# Arcs 4 and 5 are closed twins of arc 0.
TAIL, HEAD = [0, 2, 3, 5, 0, 0], [1, 3, 4, 6, 1, 1]
ROUTES = [0, 0, 1, 2, 3]


def situation(
    fixed_cost=(50,) * 6, design=(1, 1, 1, 1, 0, 0), reduced_cost=(0,) * 6, price=(7,) * 5
):
    origin, destination = np.take(TAIL, ROUTES), np.take(HEAD, ROUTES)
    instance = cnd.Instance(
        7, TAIL, HEAD, [1] * 6, [99] * 6, fixed_cost, origin, destination, [10] * 5
    )
    solution = Solution.from_flows(instance, range(5), ROUTES, instance.demand)
    potential = np.zeros((7, 5))
    potential[destination, range(5)] = price
    root = SimpleNamespace(
        reduced_cost=np.array(reduced_cost), start=SimpleNamespace(centre=potential)
    )
    guide = Guide(np.array(design, float), np.array(design, float), [])
    return ip_rules.Situation(instance, solution, guide, root, np.random.default_rng(0))


def freed(rule, at, size):
    """How often each set of commodities is freed, in 100 draws."""
    scopes = (commodity_scope(at, rule, size, 100) for _ in range(100))
    return Counter(tuple(np.flatnonzero(one.pairs.any(axis=1)).tolist()) for one in scopes)


def added(rule, at):
    """How often each twin is the first new arc."""
    return sum(arc_scope(at, rule, 1, 100).pairs[0, 4:] * 1 for _ in range(60))


def test_lp_paths_add_the_arc_that_the_lp_opens():
    shunned, opened = added(ip_rules.lp_paths, situation(design=(0, 1, 1, 1, 0, 1)))
    assert shunned == 0 < 50 < opened


def test_reduced_cost_paths_add_the_arc_whose_reduced_cost_is_low():
    low, high = added(ip_rules.reduced_cost_paths, situation(reduced_cost=(50, 0, 0, 0, 0, 50)))
    assert high == 0 < 50 < low


def test_detour_paths_keep_to_the_open_arcs_but_for_a_fifth():
    at = situation()
    lengths = np.array([ip_rules.detour_paths(at) for _ in range(200)])
    is_avoided = lengths[:, :4] > 0
    assert is_avoided.mean() == pytest.approx(0.2, abs=0.05)
    assert 0 < lengths[:, 4:].max() < lengths[:, :4][is_avoided].min()


def test_at_random_frees_each_commodity_about_as_often():
    counts = freed(ip_rules.at_random, situation(), 1)
    assert len(counts) == 5
    assert max(counts.values()) < 35


def test_on_underused_arcs_frees_all_users_of_the_arc_that_costs_most_for_its_load():
    assert freed(ip_rules.on_underused_arcs, situation([2000] + [50] * 5), 2)[0, 1] > 90


def test_on_arcs_the_lp_shuns_frees_their_users():
    assert freed(ip_rules.on_arcs_the_lp_shuns, situation(design=(1, 1, 0, 1, 0, 0)), 1)[3,] > 90


def test_through_a_node_frees_neighbours_together():
    counts = freed(ip_rules.through_a_node, situation(), 2)
    assert counts[2, 3] > 15 > counts[2, 4]


def test_sharing_arcs_never_parts_the_users_of_one_arc():
    at = situation()
    scores = np.array([ip_rules.sharing_arcs(at) for _ in range(50)]).round()
    assert {tuple(np.flatnonzero(row)) for row in scores} == {(0, 1), (2,), (3,), (4,)}


def test_dearer_than_in_the_lp_frees_the_commodity_that_overpays():
    at = situation(price=(3.5, 3.5, 6, 6, 2))  # They pay 3.5, 3.5, 6, 6 and 6.
    assert freed(ip_rules.dearer_than_in_the_lp, at, 1) == {(4,): 100}
