"""Local branching rows: a sub-MIP within a Hamming distance of a design."""

from collections.abc import Sequence

import numpy as np

from cnd.engines.arc_model import ArcModel, Scope
from cnd.engines.corridors import corridors
from cnd.engines.designs import Design, Evaluator
from cnd.engines.sub_mip import Found, new_sub_mip, routed, solve_sub_mip
from cnd.problem.arrays import Flags, Floats

Ball = tuple[Flags, int]  # A centre and a radius.


def add_distance_row(model: ArcModel, centre: Flags, least: float, most: float) -> None:
    """least <= sum(open arcs) (1 - y) + sum(closed arcs) y <= most."""
    count = int(centre.sum())
    model.add_design_row(np.where(centre, -1.0, 1.0), least - count, most - count)


def search_ball(
    evaluator: Evaluator,
    centre: Design,
    radius: int,
    relaxed: Floats,
    cells: int,
    seconds: float,
    excluded: Sequence[Ball] = (),
) -> Found:
    """Search within `radius` of the centre, outside the `excluded` balls.

    HiGHS cannot search all of a large CAFS in seconds. So each commodity keeps to a corridor,
    `cells` in all, that favours the arcs of the centre and of the `relaxed` design. If that leaves
    anything out, arcs that both have fully open stay open.
    """
    instance, start = evaluator.instance, routed(evaluator, centre)
    scope = Scope()
    if instance.arc_count * instance.commodity_count > cells:
        slope = instance.fixed_cost / np.minimum(instance.capacity, 3 * instance.demand.mean())
        doubt = np.clip(1 - 4 * relaxed, 0, 1) * evaluator.context.rng.uniform(0.5, 1.5, len(slope))
        usable = corridors(instance, slope * doubt * ~centre.is_open, cells, start)
        scope = Scope(usable, centre.is_open & (relaxed > 0.9))
    model = new_sub_mip(evaluator, scope)
    add_distance_row(model, centre.is_open, -np.inf, radius)
    for other, reach in excluded:
        add_distance_row(model, other, reach + 1, np.inf)
    is_allowed = all(np.count_nonzero(centre.is_open != other) > reach for other, reach in excluded)
    return solve_sub_mip(evaluator, model, seconds, start if is_allowed else None)
