"""How path relinking and the cooperative search choose among designs."""

from typing import get_args

import numpy as np
import pytest

from cnd.algorithms.survey.cooperative_tabu_search import draw
from cnd.algorithms.survey.path_relinking import Membership, choose_pair, reference_set
from cnd.engines.routing.designs import Design


def design(cost, bits):
    return Design(cost, np.array([bit == "1" for bit in bits]))


RANKED = [design(1, "110000"), design(2, "111000"), design(3, "001111"), design(4, "110001")]


@pytest.mark.parametrize(
    ("pairing", "costs"),
    [
        ("best_worst", (4, 1)),
        ("best_second", (2, 1)),
        ("best_farthest", (3, 1)),
        ("farthest", (3, 1)),
        ("worst_best", (1, 4)),
    ],
)
def test_pairs(pairing, costs):
    assert tuple(one.cost for one in choose_pair(RANKED[::-1], pairing, None)) == costs


@pytest.mark.parametrize("membership", get_args(Membership))
def test_reference_sets_hold_the_best_and_no_design_twice(membership):
    minima = [RANKED[2], RANKED[3], RANKED[0], design(1, "110000"), RANKED[1]]
    costs = sorted(one.cost for one in reference_set(minima, membership, 2))
    assert costs == {"records": [1, 3], "records_far": [1, 3], "distant": [1, 2]}.get(
        membership, [1, 2]
    )


# From the searcher's own design, the last, these are 4, 2, 5, 3 and 3 arcs away.
# From the pool's mean they are 3.5, 2.8, 3.2, 2.5 and 4.2 away.
POOL = [
    design(cost, bits)
    for cost, bits in enumerate(
        ["00110001", "10010010", "01110010", "01010000", "11001100", "10010100"], 1
    )
]


@pytest.mark.parametrize(
    ("criterion", "cost"),
    [("best", 1), ("nearest", 2), ("farthest", 3), ("typical", 4), ("unusual", 5)],
)
def test_each_pool_criterion_draws_another_design(criterion, cost):
    assert draw(POOL, POOL[-1], criterion, None).cost == cost


def test_a_draw_by_rank_takes_each_member_half_as_often_as_the_one_before():
    rng = np.random.default_rng(0)
    costs = [draw(POOL, POOL[-1], "rank", rng).cost for _ in range(2000)]
    assert np.bincount(costs)[1:5] / 2000 == pytest.approx([1 / 2, 1 / 4, 1 / 8, 1 / 16], abs=0.03)
