"""What the primal-dual method works in, besides its point."""

from typing import NamedTuple

import numpy as np

from cnd.engines.core.vectors import vector_rows
from cnd.engines.proof.cut_prices import CutPrices, new_cut_prices
from cnd.engines.proof.relaxation import MOST_CUTS, Arcs, Model, Point
from cnd.problem.arrays import Floats, Singles

# Rows of `Workspace.newton`. The first four are sums over an arc's commodities: the flow above y,
# the demand whose share is above y, the flow, and the demand that has any share.
EXCESS, AT_CEILING, FLOW, ON_ARC, DESIGN, DUAL, COST, CAPACITY, IS_FREE, SHIFT = range(10)


class Duals(NamedTuple):
    potential: Singles
    capacity_dual: Floats
    multiplier: Floats


class Workspace(NamedTuple):
    average: Duals
    prices: CutPrices
    live: Arcs  # The live arcs, and at the end their number.
    step: Singles  # Of each potential.
    shortfall: Singles
    last_shortfall: Singles
    newton: Singles  # A column for each live arc.


def new_workspace(model: Model, point: Point) -> Workspace:
    arcs, shape = len(model.tail), model.supply.shape
    return Workspace(
        Duals(vector_rows(*shape), np.zeros(arcs), np.zeros(MOST_CUTS)),
        new_cut_prices(model, point),
        np.zeros(arcs + 1, np.uint32),
        vector_rows(*shape),
        vector_rows(*shape),
        vector_rows(*shape),
        vector_rows(SHIFT + 1, arcs),
    )
