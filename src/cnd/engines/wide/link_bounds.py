"""Lower bounds for the wider model, from its own LP."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cnd.engines.core.bound_guard import MODEL_COST
from cnd.engines.core.context import SearchContext
from cnd.engines.core.highs import Outcome, Program
from cnd.engines.core.network import network_of
from cnd.engines.core.safe_arithmetic import safe_sum, unit_for
from cnd.engines.core.trips import trip_bound
from cnd.engines.lp.cut_ages import CutAges
from cnd.engines.wide.layout import Layout
from cnd.engines.wide.link_cuts import LinkCut, LinkSeparator
from cnd.engines.wide.link_model import LinkModel
from cnd.engines.wide.link_routing import arc_instance
from cnd.engines.wide.preparation import WidePreparation
from cnd.problem.arrays import Floats
from cnd.problem.problem import LinkDirection

_CUTS_A_ROUND = 100
_IDLE_ROUNDS = 3
# A round has stalled if it raises the bound by a smaller share.
_LEAST_RISE = 1e-4
# HiGHS would drop a smaller weight, which could make a cut false.
_LEAST_WEIGHT = 1e-8


class Relaxed(NamedTuple):
    """What the last LP says."""

    capacity: Floats | None  # By link.
    cuts: list[LinkCut]  # Those on purchases alone. The MIP's flows are in other units.


def link_trip_bound(layout: Layout) -> float:
    """Every commodity takes its shortest path, and pays for new links by the unit."""
    links = layout.arc_link
    is_new = np.array([not offer.existing and not offer.must_build for offer in layout.offers])
    rate = layout.slope * is_new / np.where(layout.direction == LinkDirection.DUPLEX, 2, 1)
    network = network_of(arc_instance(layout, np.arange(len(links)), layout.most[links]))
    return trip_bound(network, rate[links], layout.least_cost)


def add_link_cuts(model: LinkModel, cuts: Sequence[LinkCut]) -> None:
    if not cuts:
        return
    rows = np.repeat(np.arange(len(cuts)), [len(cut.columns) for cut in cuts])
    columns, weights = (np.concatenate(parts) for parts in list(zip(*cuts, strict=True))[:2])
    weights = np.where(weights > 0, np.maximum(weights, _LEAST_WEIGHT), weights)
    matrix = model.matrix(rows, columns, weights, len(cuts))
    model.program.add_rows([cut.side for cut in cuts], np.inf, matrix)


def cutting_plane_bound(
    preparation: WidePreparation,
    context: SearchContext,
    families: Collection[str],
    patience: int,
    seconds: float = math.inf,
) -> Relaxed:
    """Raise the context's bound, until `patience` rounds in a row have stalled."""
    layout, end = preparation.split.layout, context.elapsed() + seconds
    known_cost = min(preparation.known_cost, context.upper_bound)
    unit = unit_for(known_cost, *MODEL_COST)
    model = LinkModel(layout, known_cost, unit, program := Program(), is_whole=False)
    separator, ages = LinkSeparator(model, families, context.rng), CutAges(program, _IDLE_ROUNDS)
    kept: list[LinkCut] = []
    stalled, before, capacity = 0, -np.inf, None
    while stalled < patience and (left := min(end - context.elapsed(), context.remaining())) > 0:
        outcome = program.solve_lp(left)
        bound, values = program.dual_bound(), program.values()
        context.prove(safe_sum(layout.sunk_cost, unit * bound))
        if outcome != Outcome.OPTIMAL:
            break
        capacity = model.existing + model.bought(values)
        stalled, before = 0 if bound > before * (1 + _LEAST_RISE) else stalled + 1, bound
        stays = ages.drop_idle()
        kept = [
            cut
            for cut, is_kept in zip(kept, stays[len(stays) - len(kept) :], strict=True)
            if is_kept
        ]
        add_link_cuts(model, cuts := separator.separate(values, _CUTS_A_ROUND))
        ages.note_cuts(len(cuts))
        kept += cuts
    return Relaxed(capacity, [cut for cut in kept if (cut.columns < model.first_flow).all()])
