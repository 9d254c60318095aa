"""Where to draw each node: on its coordinates, or else where its links suggest.

A node without coordinates is placed by stress majorisation, which makes distances on the page
follow distances along the links. On a large network only those to a few pivots are kept.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.names import Names
from cnd.problem.problem import Problem

_PIVOTS = 100
_ROUNDS = 80
# Among more links than this, only each node's few shortest say where it stands.
_MOST_LINKS = 20_000
_NEAREST = 4
# A link's length is the root of its unit cost, within this factor of the median. The costs
# themselves would pull a ring with one dear link into a line.
_LENGTH_SPREAD = 1.8
# Parts that no link joins are this much further apart than any two nodes of one part.
_APART = 1.2
# Towards the poles, a degree of longitude is drawn no narrower than this.
_NARROWEST = 0.2
# A link bends round a node that is nearer to its line than this share of its length,
_CLEARANCE = 0.04
# on a network small enough for single links to be followed by eye.
_MOST_NODES_TO_AVOID = 100


def has_coordinates(problem: Problem, names: Names) -> Flags:
    if names.coordinates is None:
        return np.zeros(problem.node_count, np.bool_)
    is_given = np.isfinite(names.coordinates[:, 0]) & np.isfinite(names.coordinates[:, 1])
    # One place, such as 0 and 0 for all, says nothing.
    return is_given & (len(np.unique(names.coordinates[is_given], axis=0)) > 1)


def node_places(problem: Problem, names: Names) -> Floats:
    """x and y by node, on one scale, with y upwards."""
    is_given, places = has_coordinates(problem, names), np.zeros((problem.node_count, 2))
    if names.coordinates is not None and is_given.any():
        given = names.coordinates[is_given]
        places[is_given] = _projected(given) if names.is_geographic else given
    if is_given.all() or problem.node_count < 2:
        return places
    graph = _lengths(problem)
    pivots, distance = _pivot_distances(graph, is_given)
    if not is_given.any():
        return _relaxed(
            _scaled_classically(distance), np.zeros_like(is_given), graph, pivots, distance
        )
    anchors = is_given[pivots]
    apart = np.linalg.norm(places[pivots[anchors], None] - places[is_given], axis=2)
    scale = apart.sum() / distance[anchors][:, is_given].sum() or 1.0
    # Each starts among the nodes with coordinates that are nearest to it.
    pull = distance[anchors][:, ~is_given].T ** -4.0
    places[~is_given] = pull @ places[pivots[anchors]] / pull.sum(axis=1, keepdims=True)
    return _relaxed(places / scale, is_given, graph, pivots, distance) * scale


def link_lanes(problem: Problem, places: Floats, drawn: Integers, is_used: Flags) -> Floats:
    """How far each drawn link bends to its right, in steps that keep parallel links apart."""
    links, bundles = problem.links, defaultdict(list)
    for link in drawn[np.argsort(~is_used[drawn], kind="stable")].tolist():
        bundles[tuple(sorted((links.tail[link], links.head[link])))].append(link)
    lanes, points = np.zeros(problem.link_count), places @ np.array([1, 1j])
    for (low, high), bundle in bundles.items():
        # Those in use take the middle.
        steps = np.arange(len(bundle)) - ((is_used[bundle].sum() or len(bundle)) - 1) / 2
        if len(points) <= _MOST_NODES_TO_AVOID and points[low] != points[high]:
            seen = (points - points[low]) / (points[high] - points[low])  # The link is 0 to 1.
            is_between = abs(seen.real - 0.5) < 0.5 - _CLEARANCE
            if len(near := seen.imag[is_between & (abs(seen.imag) < _CLEARANCE)]):
                steps = (np.arange(len(bundle)) + 1.5) * (1 if near.sum() > 0 else -1)
        lanes[bundle] = steps * np.where(links.tail[bundle] == low, 1, -1)
    return lanes


def _projected(degrees: Floats) -> Floats:
    """Equirectangular about the middle latitude, and cut where the longitudes leave most room."""
    longitude, latitude = degrees[:, 0] % 360, degrees[:, 1]
    in_order = np.sort(longitude)
    west = in_order[np.diff(in_order, prepend=in_order[-1] - 360).argmax()]
    narrowing = max(np.cos(np.radians((latitude.min() + latitude.max()) / 2)), _NARROWEST)
    return np.column_stack([(longitude - west) % 360 * narrowing, latitude])


def _lengths(problem: Problem) -> sparse.csr_matrix:
    links, size = problem.links, problem.node_count
    cost = np.atleast_2d(links.unit_cost).sum(axis=0)
    lengths = np.where(cost > 0, cost / np.median(cost[cost > 0] if cost.any() else 1), 1)
    lengths = np.tile(np.sqrt(lengths).clip(1 / _LENGTH_SPREAD, _LENGTH_SPREAD), 2)
    tail, head = np.append(links.tail, links.head), np.append(links.head, links.tail)
    order = np.argsort(lengths)
    order = order[tail[order] != head[order]]
    if problem.link_count > _MOST_LINKS:
        by_tail = np.lexsort((np.tile(cost, 2), tail))
        rank = np.argsort(by_tail) - np.searchsorted(tail[by_tail], tail)
        is_near = (rank < _NEAREST).reshape(2, -1).any(axis=0)
        order = order[np.tile(is_near, 2)[order]]
    pairs, first = np.unique(tail[order] * size + head[order], return_index=True)
    return sparse.csr_matrix((lengths[order[first]], np.divmod(pairs, size)), (size, size))


def _pivot_distances(graph: sparse.csr_matrix, is_given: Flags) -> tuple[np.ndarray, Floats]:
    """Each pivot is far from those before it. Up to half are first taken from the given nodes."""
    size, pivots, rows = graph.shape[0], list[int](), []
    nearest = np.full(size, np.inf)
    for turn in range(min(size, _PIVOTS)):
        is_anchor = turn < min(is_given.sum(), _PIVOTS // 2)
        pivots.append(int(np.where(is_given | (not is_anchor), nearest, -1).argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    distance = np.array(rows)
    distance[np.isinf(distance)] = _APART * max(distance[np.isfinite(distance)].max(), 1)
    return np.array(pivots), distance


def _scaled_classically(distance: Floats) -> Floats:
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, weights, axes = np.linalg.svd(centred, full_matrices=False)
    places = axes[:2].T * np.sqrt(weights[:2])
    return places * distance.max() / (np.ptp(places, axis=0).max() or 1)


def _relaxed(
    places: Floats, is_fixed: Flags, graph: sparse.csr_matrix, pivots: np.ndarray, distance: Floats
) -> Floats:
    size, links = len(places), graph.tocoo()
    node = np.append(np.tile(np.arange(size), len(pivots)), links.row)
    other = np.append(np.repeat(pivots, size), links.col)
    wanted = np.append(distance.ravel(), links.data)
    counts = (wanted > 0) & ~is_fixed[node]
    node, other, wanted = node[counts], other[counts], wanted[counts]
    mean = sparse.csr_matrix((wanted**-2.0, (node, np.arange(len(node)))), (size, len(node)))
    total = np.bincount(node, wanted**-2.0, size)[~is_fixed]
    # As complex numbers. The jitter parts nodes that start in one place.
    jitter = np.random.default_rng(0).normal(0, 0.05, (size, 2)) * ~is_fixed[:, None]
    point = (places + jitter) @ np.array([1, 1j])
    for _ in range(_ROUNDS):
        away = point[node] - point[other]
        target = (mean @ (point[other] + wanted * away / abs(away).clip(1e-12)))[~is_fixed] / total
        point[~is_fixed] += 0.9 * (target - point[~is_fixed])  # A full step may swing for ever.
    return np.column_stack([point.real, point.imag])
