"""Sets of nodes whose border is short of a whole module, found by moving one node at a time."""

import numpy as np

from cnd.normal_form.form import Form
from cnd.problem.arrays import Flags, Floats

_STEPS = 6
# A walk goes where little capacity is to spare, in modules, give or take this much.
_NOISE = 0.3
_LEAST_LACK = 0.02


def tight_sets(
    form: Form,
    demand: Floats,
    seeds: Flags,
    existing: Floats,
    bought: Floats,
    module: float,
    rng: np.random.Generator,
    limit: int,
) -> Flags:
    """Those that lack most, one to a row. `demand` is by trip, and the capacities by asset."""
    nodes = form.node_count
    need, have = np.zeros((2, nodes, nodes))
    np.add.at(need, (form.trips.origin, form.trips.destination), demand / module)
    if len(form.arcs) == 2 * len(form.row_asset):  # Both directions share every row.
        need = need + need.T
    np.add.at(need, (form.arcs.tail, form.arcs.head), -existing[form.arc_asset] / module)
    np.add.at(have, (form.arcs.tail, form.arcs.head), bought[form.arc_asset] / module)
    sets, walks = np.vstack([seeds, ~seeds]), np.arange(2 * len(seeds))
    found, lacks = [], []
    for _ in range(_STEPS):
        needed, had = _across_after_moves(sets, need), _across_after_moves(sets, have)
        lack = np.ceil(needed - _LEAST_LACK) - had
        found.append(_moved(sets, best := lack.argmax(axis=1)))
        lacks.append(lack[walks, best])
        is_trivial = np.isin(sets.sum(axis=1)[:, None] + 1 - 2 * sets, (0, nodes))
        spare = had - needed + _NOISE * rng.random(had.shape)
        sets = _moved(sets, np.where(is_trivial, np.inf, spare).argmin(axis=1))
    distinct, first = np.unique(np.vstack(found), axis=0, return_index=True)
    lack = np.concatenate(lacks)[first]
    order = np.argsort(-lack)[:limit]
    return distinct[order[lack[order] > _LEAST_LACK]]


def _across_after_moves(sets: Flags, weight: Floats) -> Floats:
    """By set and node: the weight that leaves the set once that node has changed sides."""
    sent, received = ~sets @ weight.T, sets @ weight
    return (sent * sets).sum(axis=1, keepdims=True) + np.where(sets, -1, 1) * (sent - received)


def _moved(sets: Flags, node: np.ndarray) -> Flags:
    return sets ^ (np.arange(sets.shape[1]) == node[:, None])
