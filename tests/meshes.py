"""Small networks with modules, whose proofs need a tree."""

import numpy as np

from cnd.problem.problem import Ends, Links, Options, Problem, Purchase


def mesh(nodes=6, unit_cost=0.0, seed=1, **features):
    """It is complete, with two modules on each shared link, and a demand between any two nodes."""
    rng, (tail, head) = np.random.default_rng(seed), np.triu_indices(nodes, 1)
    count, price = len(tail), rng.integers(50, 100, len(tail))
    owner, trips, demand = np.repeat(range(count), 2), np.arange(count), rng.integers(1, 12, count)
    return Problem(
        nodes,
        Links.of(tail, head, unit_cost=unit_cost, direction=1, purchase=int(Purchase.MODULES)),
        Options(owner, np.tile([10.0, 35.0], count), np.outer(price, [2.0, 5.0]).ravel()),
        Ends(trips, tail, demand),
        Ends(trips, head, demand),
        **features,
    )
