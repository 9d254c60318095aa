"""How near the nodes are to each other, whichever way the arcs point."""

import numpy as np

from cnd.engines.core.path_search import distances
from cnd.engines.core.shortest_paths import tree_on
from cnd.normal_form.form import Form
from cnd.problem.arrays import Floats, Integers

_NOISE = 0.5  # Each length gets a random factor, so that no two neighbourhoods are alike.


class Nearness:
    def __init__(self, form: Form, rng: np.random.Generator) -> None:
        tail, head, self._rng = form.arcs.tail, form.arcs.head, rng
        self._tree = tree_on(form.node_count, np.append(tail, head), np.append(head, tail))

    def from_one_of(self, nodes: Integers, length: Floats) -> Floats:
        """By node: its distance from a random one of these. `length` is by arc."""
        noisy = np.tile(length * self._rng.lognormal(0, _NOISE, len(length)), 2)
        return distances(self._tree, noisy, self._rng.choice(nodes, 1))[0]
