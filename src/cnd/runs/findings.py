"""What a worker has reported, and how much of that passes the verifier."""

import math
from collections import deque
from dataclasses import dataclass

from cnd.engines.core.tree_report import TreeReport
from cnd.problem.problem import AnyProblem
from cnd.problem.solution import Solution
from cnd.problem.verifier import TOLERANCE, solution_faults
from cnd.runs.messages import Fallback, Message, Proved, Searching
from cnd.runs.near_misses import mended
from cnd.runs.result import Result

# Should the best fail verification, one of the last few may still pass.
_SOLUTIONS_KEPT = 5
# A tree search proves a little at every node. One point is kept as time grows by this factor.
_BOUND_TRACE_STEP = 1.1


@dataclass(frozen=True)
class Verdict:
    solution: Solution | None  # The best that passes.
    bound: float | None  # Unless that solution refutes it.
    fault: str  # The first that was found.
    is_fallback: bool = False


class Findings:
    """They begin with those of the `earlier` run, which this one continues."""

    def __init__(self, earlier: Result) -> None:
        self.trace, self.bound_trace = list(earlier.trace), list(earlier.bound_trace)
        self.start_objective = earlier.start_objective
        self.tree, self.bound_rests_on = earlier.tree, earlier.bound_rests_on
        self._solutions: deque[Solution] = deque(maxlen=_SOLUTIONS_KEPT)
        self._fallback: Solution | None = None
        if resumed := earlier.solution():
            if earlier.trace:
                self._solutions.append(resumed)
            else:  # Only a method's own solutions are traced.
                self._fallback = resumed

    @property
    def best(self) -> Solution | None:
        """Of the method's own."""
        return self._solutions[-1] if self._solutions else None

    @property
    def lower_bound(self) -> float | None:
        return self.bound_trace[-1][1] if self.bound_trace else None

    @property
    def is_empty(self) -> bool:
        return not (self._solutions or self.bound_trace or self._fallback)

    @property
    def has_progress(self) -> bool:
        """Whether the method found or proved anything. A bound of 0 holds for every problem."""
        return bool(self._solutions or self.lower_bound)

    def is_within(self, gap: float) -> bool:
        """Of the bound, as a share of it."""
        best, bound = self.best, self.lower_bound
        return best is not None and bound is not None and best.objective <= bound * (1 + gap)

    def note(self, message: Message, seconds: float) -> None:
        if isinstance(message, Solution):
            self._solutions.append(message)
            self.trace.append((seconds, message.objective))
        elif isinstance(message, Proved) and math.isfinite(message.bound):
            self._note_bound(message.bound, seconds)
            self.bound_rests_on = message.rests_on
        elif isinstance(message, TreeReport):
            nodes = message.open or (self.tree.open if self.tree else None)
            self.tree = message.model_copy(update={"open": nodes})
        elif isinstance(message, Fallback):
            self._fallback = message.solution
        elif isinstance(message, Searching) and self.start_objective is None:
            self.start_objective = message.cost

    def note_timed(self, seconds: float, cost: float, solution: Solution | None) -> None:
        """Of a design that may be costed after later ones. Only a new best has its `solution`."""
        if solution:
            self._solutions.append(solution)
        if not any(then <= seconds and other <= cost for then, other in self.trace):
            kept = [(then, other) for then, other in self.trace if then < seconds or other < cost]
            self.trace = sorted([*kept, (seconds, cost)])

    def _note_bound(self, bound: float, seconds: float) -> None:
        trace = [point for point in self.bound_trace if point[1] <= bound]
        if len(trace) > 1 and seconds < _BOUND_TRACE_STEP * trace[-2][0]:
            trace.pop()
        self.bound_trace = [*trace, (seconds, bound)]

    def verify(self, problem: AnyProblem) -> Verdict:
        bound, fault = self.lower_bound, ""
        for reported in filter(None, [*reversed(self._solutions), self._fallback]):
            faults = solution_faults(problem, reported)
            if not (solution := mended(problem, reported) if faults else reported):
                fault = fault or faults[0]
                continue
            if solution is not reported:
                costs = {reported.objective: solution.objective}
                self.trace = [(seconds, costs.get(cost, cost)) for seconds, cost in self.trace]
            if bound is not None and bound > solution.objective * (1 + TOLERANCE):
                bound, fault = None, f"the bound {bound:.12g} is above a feasible solution's cost"
            return Verdict(solution, bound, fault, reported is self._fallback)
        return Verdict(None, bound, fault)
