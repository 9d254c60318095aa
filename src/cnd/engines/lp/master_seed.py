"""A first set of paths and forcing rows for the path master, from the Lagrangian relaxation."""

import numpy as np

from cnd.engines.core.commodity_paths import ShortestPaths, shortest_paths
from cnd.engines.core.context import SearchContext
from cnd.engines.core.shortest_paths import new_tree
from cnd.engines.lagrangian.pacing import Pace
from cnd.engines.lagrangian.root import all_free, solve_root
from cnd.engines.lagrangian.volume import ascend, new_volume, restart
from cnd.engines.lp.path_master import PathMaster
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_AVERAGED_ITERATIONS = 400
_MEMORY, _AGILITY, _PACE = 0.99, 2e-5, Pace(0.005, 0.02, 40)
_SMALLEST_SHARE = 0.01
_MOST_PATHS = 30  # For each commodity.
# A forcing row is seeded if the averaged flow fills this much of it, unless its arc is all open.
_NEARLY_TIGHT, _ALL_OPEN = 0.85, 0.99


def seeded_master(instance: Instance, context: SearchContext) -> PathMaster:
    volume = new_volume(instance)
    solve_root(volume, context)
    volume = volume._replace(flow=np.zeros((instance.arc_count, len(volume.weight)), np.float32))
    restart(volume, all_free(volume), _MEMORY, _AGILITY)
    ascend(volume, all_free(volume), _AVERAGED_ITERATIONS - 1, np.inf, _PACE)
    flow = volume.flow[:, : instance.commodity_count].T / _AVERAGED_ITERATIONS
    shares = np.ascontiguousarray(flow / instance.demand[:, None])

    master, tree = PathMaster(instance, context.threads), new_tree(volume.network)
    # Costs are left out, so that paths follow the averaged flow alone.
    network = volume.network._replace(unit_cost=np.zeros((1, instance.arc_count)))
    left, unlimited = shares.copy(), np.full(instance.commodity_count, np.inf)
    for _ in range(_MOST_PATHS):
        length = np.where(
            left > _SMALLEST_SHARE, 1 / np.maximum(left, _SMALLEST_SHARE) ** 2, np.inf
        )
        paths = shortest_paths(network, tree, length, unlimited)[1]
        if not len(paths.owner) or context.finished():
            break
        master.add_paths(paths)
        _remove_flow(left, paths)
    limit = instance.flow_bounds() / instance.demand[:, None] * volume.design
    is_tight = (shares > _SMALLEST_SHARE) & (shares > _NEARLY_TIGHT * limit) & (limit < _ALL_OPEN)
    master.add_forcing_rows(np.flatnonzero(is_tight))
    return master


def _remove_flow(shares: Floats, paths: ShortestPaths) -> None:
    sizes = np.diff(paths.start)
    pairs = np.repeat(paths.owner, sizes), paths.arcs
    shares[pairs] -= np.repeat(np.minimum.reduceat(shares[pairs], paths.start[:-1]), sizes)
