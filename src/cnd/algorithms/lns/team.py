"""Each thread runs a `Strategy`; they share the root relaxation, an elite and a proof."""

import numpy as np

from cnd.algorithms.lns.proving import share_proof
from cnd.algorithms.lns.searcher import Searcher
from cnd.algorithms.lns.strategy import Settings, Strategy
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.routing.designs import Evaluator, linear_slopes
from cnd.engines.routing.elite import Elite
from cnd.problem.instance import Instance

_ELITE_SIZE, _ELITE_SPACING = 8, 4
# The first design charges each arc this many times its slope, by the odds against its y.
_STEERING, _LEAST_Y = 3, 0.01


def search_as_team(instance: Instance, settings: Settings, context: SearchContext) -> None:
    rngs = context.rng.spawn(context.threads)
    evaluators = [Evaluator(instance, context, rng) for rng in rngs]
    leader, elite, slopes = (
        evaluators[0],
        Elite(_ELITE_SIZE, _ELITE_SPACING),
        linear_slopes(instance),
    )
    if context.best:  # The run is resumed, or was given a start.
        elite.add(leader.route(context.best.design(instance.arc_count)))
    elite.add(leader.steer(slopes))
    volumes = [new_volume(instance) for _ in rngs]
    root = solve_root(volumes[0], context)
    # A good design at once, since the first dive is long on a large network.
    steered = leader.steer(
        _STEERING * slopes * np.maximum(1 - root.design, 0) / (root.design + _LEAST_Y)
    )
    elite.add(leader.route(steered.is_open))
    searches, shares = [], share_proof(evaluators) if settings.proof else [None] * len(rngs)
    for volume, evaluator, proving, rng in zip(volumes, evaluators, shares, rngs, strict=True):
        volume.scalars[:] = volumes[0].scalars
        searcher = Searcher(volume, evaluator, root, rng)
        searches.append(Strategy(searcher, proving, elite, settings, evaluator is leader).run())
    run_side_by_side(searches, context)
