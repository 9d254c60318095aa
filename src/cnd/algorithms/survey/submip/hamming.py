"""Local branching rows: a sub-MIP within a Hamming distance of a design.

Arcs without a fixed cost are no decisions, so the distance leaves them out.
"""

from collections.abc import Sequence

import numpy as np

from cnd.algorithms.survey.submip.guide import Guide
from cnd.algorithms.survey.submip.restriction import Restriction
from cnd.algorithms.survey.submip.sub_mip import Found
from cnd.engines.lp.arc_model import ArcModel
from cnd.engines.routing.designs import Design
from cnd.problem.arrays import Flags

Ball = tuple[Flags, int]  # A centre and a radius.

# One restriction of a ball may take this share of the ball's time.
_SLICE = 0.4


def add_distance_row(model: ArcModel, centre: Flags, least: float, most: float) -> None:
    """least <= sum(open arcs) (1 - y) + sum(closed arcs) y <= most, over priced arcs."""
    is_priced = model.instance.fixed_cost > 0
    count = int((centre & is_priced).sum())
    model.add_design_row(np.where(centre, -1.0, 1.0) * is_priced, least - count, most - count)


def search_ball(
    restriction: Restriction,
    guide: Guide,
    centre: Design,
    radius: int,
    seconds: float,
    excluded: Sequence[Ball] = (),
) -> Found:
    """Search within `radius` of the centre, outside the `excluded` balls.

    Restrictions are tried until one beats the centre, or gives any design if the centre is
    excluded. The ball is exhausted only by a search that left nothing out.
    """
    context = restriction.evaluator.context
    is_priced = restriction.evaluator.instance.fixed_cost > 0
    is_allowed = all(
        (centre.is_open != other)[is_priced].sum() > reach for other, reach in excluded
    )

    def add_rows(model: ArcModel) -> bool:
        add_distance_row(model, centre.is_open, -np.inf, radius)
        for other, reach in excluded:
            add_distance_row(model, other, reach + 1, np.inf)
        return is_allowed

    end = context.elapsed() + seconds
    while context.elapsed() < end and not context.finished():
        is_whole = restriction.is_whole
        found = restriction.search(centre, guide.doubt(centre), _SLICE * seconds, add_rows)
        is_exhausted = is_whole and found.is_exhausted
        if is_exhausted or (found.design and (found.design.beats(centre) or not is_allowed)):
            return Found(found.design, is_exhausted)
    return Found(None, False)
