"""One thread's means of making and improving designs, and its account of the work they take."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from cnd.algorithms.lns.annealing import anneal, new_annealer
from cnd.algorithms.lns.neighbourhoods import RULES, Outlook
from cnd.engines.core.context import to_beat
from cnd.engines.lagrangian.knapsack_relaxation import CLOSED, FREE, OPEN, States
from cnd.engines.lagrangian.root import Root
from cnd.engines.lagrangian.tree import ROOT_EFFORT, Brancher, Node, Rigour
from cnd.engines.lagrangian.volume import Volume, resume
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.engines.routing.path_basis import WORK_UNIT
from cnd.engines.routing.repair import repaired

Outcome = TypeVar("Outcome")
# A piece of search that yields wherever it may be paused.
Steps = Generator[None, None, Outcome]

# Seconds for a unit of each kind of work, as measured once on an AMD EPYC core. Decisions rest
# on these and never on the clock, which makes a run repeatable.
_VOLUME_UNIT, _NODE = 2e-9, 1e-4
_HEURISTIC = Rigour(iterations=40, slack=0.06, idle=0.01)
_NODE_LIMIT = 60  # Of a neighbourhood's tree.

# The core has the arcs with more y than this, and those whose reduced cost is below a share of
# their fixed cost, or below so many times the gap for each open arc.
_CORE_Y, _CORE_WORTH, _CORE_GAPS = 0.005, 0.1, 1.5

# A dive fixes one in so many of the arcs whose y is not within `_SURE` of integral, the largest
# first. It opens those above `_DIVE_OPENS`.
_DIVE_BATCH, _SURE, _DIVE_OPENS = 25, 0.03, 0.15

# A neighbourhood's free arcs: at first, at least, and at most for each arc of the problem.
_FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 30.0, 6, 3
# Each rule's size settles where half of its trees are finished.
_GROWTH, _SHRINKAGE = 1.07, 0.93
# A tree with more nodes gets more arcs, by this power.
_REACH_POWER = 0.3

_LAST_HEAT = 0.5
# Large networks must cool before their moves are made: within so many nominal seconds, or else
# this share of the work so far.
_COOLING_WORK, _COOLING_SHARE = 4.0, 0.6
_ANNEALING_SLICE = 1_000_000  # Units of routing work between two pauses.


class Searcher:
    def __init__(
        self, volume: Volume, evaluator: Evaluator, root: Root, rng: np.random.Generator
    ) -> None:
        instance = evaluator.instance
        self.volume, self.evaluator, self.root, self.rng = volume, evaluator, root, rng
        core = (root.design > _CORE_Y) | (root.worth < _CORE_WORTH * instance.fixed_cost)
        self.outlook = Outlook(instance, root.design, core)
        self._brancher = Brancher(volume, evaluator, _HEURISTIC, root.bound)
        self._annealer = new_annealer(instance)
        self._sizes = np.full(len(RULES), _FIRST_SIZE)
        self._turn = 0

    @property
    def work(self) -> float:
        """In nominal seconds."""
        relaxing = _VOLUME_UNIT * int(self.volume.work[0]) + _NODE * self._brancher.nodes
        return relaxing + WORK_UNIT * self.evaluator.work

    def dive(self, state: States, known: Design, noise: float) -> Steps[Design]:
        """Round the relaxation a few arcs at a time, under fixed costs disturbed by `noise`."""
        volume, brancher, fixed_cost = self.volume, self._brancher, self.outlook.instance.fixed_cost
        # A cutoff keeps the potentials finite where the fixings leave no feasible flow.
        brancher.best = Design(2 * known.cost, known.is_open)
        resume(volume, self.root.start)
        volume.sacks.fixed_cost[:] = fixed_cost * self.rng.lognormal(0, noise, len(state))
        effort, design = ROOT_EFFORT, volume.design
        while brancher.relax(state, effort) < brancher.cutoff:
            effort = 1.0
            state[(state == FREE) & (design < _HEURISTIC.idle) & (volume.worth > 0)] = CLOSED
            doubtful = np.flatnonzero((state == FREE) & (design > _SURE) & (design < 1 - _SURE))
            if not len(doubtful):
                break
            ranked = doubtful[np.argsort(-design[doubtful])[: 1 + len(doubtful) // _DIVE_BATCH]]
            state[ranked] = np.where(design[ranked] > _DIVE_OPENS, OPEN, CLOSED)
            yield
        volume.sacks.fixed_cost[:] = fixed_cost
        return repaired(self.evaluator, design > 0.5)

    def branch(self, state: States, design: Design, node_limit: int) -> tuple[Design, bool]:
        """The best design found under the states, and whether the tree was finished."""
        self._brancher.best = design
        finished = self._brancher.search(Node(state, self.root.start), node_limit)
        return self._brancher.best, finished

    def descend(self, design: Design, patience: int, reach: float = 1.0) -> Steps[Design]:
        """Search neighbourhoods in turn until `patience` of them in a row bring nothing."""
        failures = 0
        while failures < patience:
            # Good designs hold cheap arcs that the relaxation has no use for.
            is_cheap = self.root.worth < _CORE_GAPS * self._arc_gap(design)
            self.outlook.core[design.is_open | is_cheap] = True
            self._turn = rule = (self._turn + 1) % len(RULES)
            state = RULES[rule](
                self.outlook, design.is_open, self._sizes[rule] * reach**_REACH_POWER, self.rng
            )
            found, finished = self.branch(state, design, int(_NODE_LIMIT * reach))
            size = self._sizes[rule] * (_GROWTH if finished else _SHRINKAGE)
            self._sizes[rule] = max(min(size, _MOST_SIZE * len(state)), _LEAST_SIZE)
            failures = failures + 1 if found is design else 0
            design = found
            yield
        return design

    def anneal(self, design: Design, moves: int, heat: float) -> Steps[Design]:
        """Cool from `heat` times the gap for each open arc to half of that gap."""
        simplex, best = self.evaluator.simplex, self.evaluator.route(design.is_open)
        unit, done, start = self._arc_gap(design), 0, self.work
        budget = max(_COOLING_WORK, _COOLING_SHARE * start)
        while (progress := max(done / moves, (self.work - start) / budget)) < 1:
            temperature = unit * heat * (_LAST_HEAT / heat) ** progress
            done += anneal(
                simplex, self._annealer, temperature, _ANNEALING_SLICE, to_beat(best.cost)
            )
            best = cheapest(best, self.evaluator.try_present_flow())
            yield
        return best

    def _arc_gap(self, design: Design) -> float:
        gap = max(self.evaluator.context.upper_bound - self.root.bound, 0.0)
        return gap / max(int(design.is_open.sum()), 1)
