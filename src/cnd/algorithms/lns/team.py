"""Each thread runs a `Strategy`; they share the root relaxation, an elite and a proof."""

from collections.abc import Callable, Iterator

import numpy as np

from cnd.algorithms.lns.diving import Diver
from cnd.algorithms.lns.proving import share_proof
from cnd.algorithms.lns.searcher import Searcher
from cnd.algorithms.lns.strategy import Settings, Strategy
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.lagrangian.knapsack_relaxation import FREE
from cnd.engines.proof.root import Root, solve_root, with_cuts
from cnd.engines.routing.designs import Evaluator, linear_slopes
from cnd.engines.routing.elite import Elite
from cnd.engines.routing.first_solution import first_solution
from cnd.problem.arrays import Flags
from cnd.problem.instance import Instance

_ELITE_SIZE, _ELITE_SPACING = 8, 4
# The first design charges each arc this many times its slope, by the odds against its y.
_STEERING, _LEAST_Y = 3, 0.01
_CUT_ROUNDS = 5  # More would slow the small trees by more than they shrink them.
_DIVE_SHARE = 0.3  # Of the time left, at most, for the dive before the cuts.


class Team:
    def __init__(self, instance: Instance, context: SearchContext) -> None:
        self._instance, self._context = instance, context
        self._rngs = context.rng.spawn(context.threads)
        self._evaluators = [Evaluator(instance, context, rng) for rng in self._rngs]
        self._elite = Elite(_ELITE_SIZE, _ELITE_SPACING)

    def begin(self, on_bound: Callable[[float], None]) -> Root | None:
        """Find the first designs and the root. None if there is no flow, or it costs nothing."""
        instance, context, leader = self._instance, self._context, self._evaluators[0]
        if context.best:  # The run is resumed, or was given a start.
            self._elite.add(leader.route(context.best.design(instance.arc_count)))
        self._elite.add(leader.steer(slopes := linear_slopes(instance)))
        if not context.best and (first := first_solution(instance)):
            self._elite.add(leader.route(first.design(instance.arc_count)))
        context.prove(0.0)
        if not (self._elite.members and 0 < context.upper_bound < np.inf):
            return None
        on_bound((root := solve_root(instance, context)).bound)
        steered = leader.steer(_STEERING * slopes * (1 - root.design) / (root.design + _LEAST_Y))
        self._elite.add(leader.route(steered.is_open))
        brief = context.within(lambda _: None, seconds=_DIVE_SHARE * context.remaining())
        brief.threads = 1
        run_side_by_side([self._dive(root)], brief)
        on_bound((root := with_cuts(instance, root, context, _CUT_ROUNDS)).bound)
        return root

    def adopt(self, is_open: Flags) -> None:
        """Take in a design that was found elsewhere."""
        self._elite.add(self._evaluators[0].route(is_open))

    def strategies(self, root: Root, settings: Settings) -> list[Strategy]:
        """One for each thread."""
        evaluators = self._evaluators
        shares = share_proof(root, evaluators) if settings.proof else [None] * len(evaluators)
        return [
            Strategy(Searcher(root, evaluator, rng), proving, self._elite, settings)
            for evaluator, proving, rng in zip(evaluators, shares, self._rngs, strict=True)
        ]

    def _dive(self, root: Root) -> Iterator[None]:
        diver = Diver(root, self._evaluators[0], self._rngs[0])
        self._elite.add((yield from diver.dive(np.full(len(root.design), FREE, np.int8), 0.0)))


def search_as_team(instance: Instance, context: SearchContext, settings: Settings) -> None:
    team = Team(instance, context)
    if root := team.begin(context.prove):
        run_side_by_side([one.run() for one in team.strategies(root, settings)], context)
