from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from cnd.plans.layout import link_lanes, node_places
from cnd.problem.instance import Instance
from cnd.problem.names import Names
from cnd.problem.problem import Problem


def network(size, tail, head):
    ones = np.ones(len(tail))
    return Problem.of(Instance(size, tail, head, ones, ones, ones, [0], [0], [1]))


def grid(side):
    node = np.arange(side * side).reshape(side, side)
    tail, head = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    return network(side * side, tail, head), 50.0 * np.argwhere(node >= 0)


def placed(problem, coordinates=None, **more):
    return node_places(problem, replace(Names.numbered(problem), coordinates=coordinates, **more))


@pytest.mark.parametrize("side", [4, 15])
def test_a_grid_without_coordinates_is_drawn_as_a_grid(side):
    problem, truth = grid(side)
    assert procrustes(truth, placed(problem))[2] < 0.01


def test_nodes_without_coordinates_go_between_their_neighbours_which_stay():
    problem, truth = grid(6)
    given, unknown = truth.copy(), [7, 14, 15, 27]
    given[unknown] = np.nan
    error = np.linalg.norm(placed(problem, given) - truth, axis=1)
    assert np.delete(error, unknown).max() < 1e-9
    assert error.max() < 15


@pytest.mark.parametrize("coordinates", [None, np.zeros((7, 2)), np.full((7, 2), np.nan)])
@pytest.mark.parametrize("links", [([0, 0, 0, 4, 4], [1, 2, 3, 5, 4]), ([], [])])
def test_leaves_islands_and_lone_nodes_get_places_of_their_own(links, coordinates):
    apart = pdist(placed(network(7, *links), coordinates))
    assert apart.min() > apart.max() / 20


def test_degrees_are_drawn_to_scale_and_across_the_date_line():
    degrees = np.array([[179.0, 60], [-179, 60], [179, 61], [179, 59]])
    places = placed(network(4, [0], [1]), degrees, is_geographic=True)
    assert places[1:3] - places[0] == pytest.approx(np.eye(2))


def test_links_bend_apart_and_round_a_node_in_their_way():
    problem = network(3, [0, 1, 1, 0], [1, 0, 2, 2])
    lanes = link_lanes(
        problem, np.array([[0, 0], [1, 0.01], [2, 0]]), np.arange(4), np.ones(4, bool)
    )
    assert lanes[0] == lanes[1] != 0  # Each to the same hand, so to opposite sides.
    assert lanes[2] == 0 < lanes[3]
