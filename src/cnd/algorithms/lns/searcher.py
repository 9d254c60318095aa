"""One thread's means of making and improving designs, and its account of the work they take."""

import numpy as np

from cnd.algorithms.lns.annealing import anneal, new_annealer
from cnd.algorithms.lns.diving import Diver, Steps
from cnd.algorithms.lns.neighbourhoods import RULES, Outlook
from cnd.algorithms.lns.temperature import cooled
from cnd.engines.core.context import to_beat
from cnd.engines.proof.root import Root
from cnd.engines.routing.designs import Design, Evaluator, cheapest
from cnd.engines.routing.path_basis import WORK_UNIT

_NODE_LIMIT = 60  # Of a neighbourhood's tree.

# The core has the arcs with more y than this, and those whose reduced cost is below a share of
# their fixed cost, or below so many times the gap for each open arc.
_CORE_Y, _CORE_REDUCED_COST, _CORE_GAPS = 0.005, 0.1, 1.5

# A neighbourhood's free arcs: at first, at least, and at most for each arc of the problem.
_FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 30.0, 6, 3
# Each rule's size settles where half of its trees are finished.
_GROWTH, _SHRINKAGE = 1.07, 0.93
# A tree with more nodes gets more arcs, by this power.
_REACH_POWER = 0.3

_LAST_HEAT = 0.9
# Large networks must cool before their moves are made: within so many deterministic seconds, or
# else this share of the work so far.
_COOLING_WORK, _COOLING_SHARE = 4.0, 0.6
_ANNEALING_SLICE = 1_000_000  # Units of routing work between two pauses.


class Searcher:
    def __init__(self, root: Root, evaluator: Evaluator, rng: np.random.Generator) -> None:
        instance = evaluator.instance
        self.root, self.evaluator, self.rng = root, evaluator, rng
        core = (root.design > _CORE_Y) | (
            root.reduced_cost < _CORE_REDUCED_COST * instance.fixed_cost
        )
        self.outlook = Outlook(instance, root.design, core)
        self.diver = Diver(root, evaluator, rng)
        self._annealer = new_annealer(instance)
        self._sizes = np.full(len(RULES), _FIRST_SIZE)
        self._turn = 0

    @property
    def work(self) -> float:
        """In deterministic seconds. Decisions rest on these, which makes a run repeatable."""
        return self.diver.solver.deterministic_seconds + WORK_UNIT * self.evaluator.work

    def descend(self, design: Design, patience: int, reach: float = 1.0) -> Steps[Design]:
        """Search neighbourhoods in turn until `patience` of them in a row bring nothing."""
        failures = 0
        while failures < patience:
            # Good designs hold cheap arcs that the relaxation has no use for.
            is_cheap = self.root.reduced_cost < _CORE_GAPS * self._arc_gap(design)
            self.outlook.core[design.is_open | is_cheap] = True
            self._turn = rule = (self._turn + 1) % len(RULES)
            size = self._sizes[rule] * reach**_REACH_POWER
            state = RULES[rule](self.outlook, design.is_open, size, self.rng)
            found, finished = self.diver.branch(state, design, int(_NODE_LIMIT * reach))
            size = self._sizes[rule] * (_GROWTH if finished else _SHRINKAGE)
            self._sizes[rule] = max(min(size, _MOST_SIZE * len(state)), _LEAST_SIZE)
            failures = failures + 1 if found is design else 0
            design = found
            yield
        return design

    def anneal(self, design: Design, moves: int, heat: float) -> Steps[Design]:
        """Cool from `heat` times the gap for each open arc to `_LAST_HEAT` times it."""
        simplex, best = self.evaluator.simplex, self.evaluator.route(design.is_open)
        unit, done, start = self._arc_gap(design), 0, self.work
        budget = max(_COOLING_WORK, _COOLING_SHARE * start)
        while (progress := max(done / moves, (self.work - start) / budget)) < 1:
            temperature = unit * cooled(heat, _LAST_HEAT, progress)
            done += anneal(
                simplex, self._annealer, temperature, _ANNEALING_SLICE, to_beat(best.cost)
            )
            best = cheapest(best, self.evaluator.try_present_flow())
            yield
        return best

    def _arc_gap(self, design: Design) -> float:
        gap = max(self.evaluator.context.upper_bound - self.root.plain_bound, 0.0)
        return gap / max(int(design.is_open.sum()), 1)
