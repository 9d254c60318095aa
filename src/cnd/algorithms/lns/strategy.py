"""What one thread does next: episodes of search that feed the shared elite."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from pydantic import Field

from cnd.algorithms.lns.budget import Budget
from cnd.algorithms.lns.diving import Steps
from cnd.algorithms.lns.proving import Proving
from cnd.algorithms.lns.searcher import Searcher
from cnd.engines.core.context import Parameters, to_beat
from cnd.engines.core.draws import weighted_choice, weighted_order
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States
from cnd.engines.routing.designs import Design
from cnd.engines.routing.elite import Elite

# Fruitless neighbourhoods in a row that end a descent: usually, when wide, and after annealing.
_PATIENCE, _WIDE_PATIENCE, _ANNEALED_PATIENCE = 6, 4, 2
_WIDE_REACH = 3.0  # The trees of a wide descent have this many times the nodes.
_MOST_PARENTS = 3
_MERGE_NODES = 200
# A child may open this share of the core arcs that no parent has. It may close an arc that all
# have, if its y is below `_KEPT_Y`.
_NEW_ARCS, _KEPT_Y = 0.3, 0.5
# A dive sets up to so many arcs against a known design, and disturbs the fixed costs this much.
_MOST_FLIPS, _COST_NOISE = 3, (0.04, 0.3)
# Each annealing makes so many more moves for an open arc than the last, up to so many times.
_MOVES_AN_ARC, _LONGEST_ANNEALING = 40, 6
_HEAT = (3, 6)


class Settings(Parameters):
    work_limit: float | None = Field(default=None, gt=0)  # Deterministic seconds for each thread.
    annealing: bool = True
    recombination: bool = True
    proof: bool = True
    districts: bool = True  # On a large network.


class Strategy:
    def __init__(
        self, searcher: Searcher, proving: Proving | None, elite: Elite, settings: Settings
    ) -> None:
        self._searcher, self._elite, self._settings = searcher, elite, settings
        self._proving, self._rng = proving, searcher.rng
        self._budget, self._annealings, self._fruitless_episodes = Budget(), 0, 0
        crossings = [self._breed, self._merge] * 2 if settings.recombination else []
        self._turns = cycle([self._restart, *crossings, self._intensify])

    @property
    def _best(self) -> Design:
        return self._elite.members[0]

    @property
    def work(self) -> float:
        """In deterministic seconds."""
        return self._searcher.work + (self._proving.work if self._proving else 0.0)

    def run(self) -> Iterator[None]:
        for _ in self._episodes():
            if self.work >= (self._settings.work_limit or np.inf):
                return
            yield

    def _episodes(self) -> Iterator[None]:
        self._elite.add((yield from self._searcher.descend(self._best, _PATIENCE)))
        while True:
            self._adopt_record()
            yield from self._search()
            if self._proving:
                yield from self._proving.take_turn(
                    self._searcher.work, self._fruitless_episodes, self._rng
                )

    def _search(self) -> Steps[None]:
        searcher, budget, record = self._searcher, self._budget, self._best.cost
        before, gap = searcher.work, 1 - searcher.root.plain_bound / record
        anneals = self._settings.annealing and budget.owes_annealing(before, gap)
        design = yield from (self._anneal() if anneals else next(self._turns)())
        self._elite.add(design)
        budget.annealing_work += anneals * (searcher.work - before)
        self._fruitless_episodes = 0 if design.cost < record else self._fruitless_episodes + 1
        if design.cost < record and len(self._elite.members) >= _MOST_PARENTS:
            budget.reward(anneals)

    def _restart(self) -> Steps[Design]:
        """A new design from the relaxation."""
        state = np.where(self._searcher.outlook.core, FREE, CLOSED).astype(np.int8)
        return (yield from self._stray(state, self._best))

    def _breed(self) -> Steps[Design]:
        """A new design from much of what some elite designs share."""
        if len(self._elite.members) < _MOST_PARENTS:
            return (yield from self._restart())
        outlook, (parent, state) = self._searcher.outlook, self._parents()
        draw = self._rng.random(len(state))
        state[(state == CLOSED) & outlook.core & (draw < _NEW_ARCS)] = FREE
        state[(state == OPEN) & (draw > outlook.design + 1 - _KEPT_Y)] = FREE
        return (yield from self._stray(state, parent))

    def _merge(self) -> Steps[Design]:
        """The best combination of some elite designs, if it beats them."""
        parent, state = self._parents()
        child, _ = self._searcher.diver.branch(state, parent, _MERGE_NODES)
        yield
        return parent if child is parent else (yield from self._searcher.descend(child, _PATIENCE))

    def _intensify(self) -> Steps[Design]:
        return (yield from self._searcher.descend(self._best, _WIDE_PATIENCE, _WIDE_REACH))

    def _anneal(self) -> Steps[Design]:
        self._annealings += 1
        moves = (
            _MOVES_AN_ARC
            * int(self._best.is_open.sum())
            * min(self._annealings, _LONGEST_ANNEALING)
        )
        design = yield from self._searcher.anneal(self._best, moves, self._rng.uniform(*_HEAT))
        return (yield from self._searcher.descend(design, _ANNEALED_PATIENCE))

    def _stray(self, state: States, known: Design) -> Steps[Design]:
        """Dive with a few costly, doubtful arcs set against a known design, then descend."""
        searcher, outlook = self._searcher, self._searcher.outlook
        doubt = np.clip(np.minimum(outlook.design, 1 - outlook.design), 0, 1)
        weight = (state == FREE) * doubt * outlook.instance.fixed_cost + 1e-9
        flipped = [
            weighted_choice(weight, self._rng) for _ in range(self._rng.integers(_MOST_FLIPS + 1))
        ]
        state[flipped] = ~known.is_open[flipped]
        design = yield from searcher.diver.dive(state, self._rng.uniform(*_COST_NOISE))
        return (yield from searcher.descend(design, _PATIENCE))

    def _parents(self) -> tuple[Design, States]:
        """The best of two or three members drawn by rank, and the arcs freed where they differ."""
        members = self._elite.members
        order = weighted_order(1 / (1 + np.arange(len(members))), self._rng)
        parents = [
            members[rank] for rank in sorted(order[: self._rng.integers(2, _MOST_PARENTS + 1)])
        ]
        votes = np.mean([parent.is_open for parent in parents], axis=0)
        return parents[0], np.select([votes == 1, votes == 0], [OPEN, CLOSED], FREE).astype(np.int8)

    def _adopt_record(self) -> None:
        """A proof may have found it."""
        evaluator = self._searcher.evaluator
        if (record := evaluator.context.best) and record.objective < to_beat(self._best.cost):
            self._elite.add(evaluator.try_design(record.design(evaluator.instance.arc_count)))
