"""What passes between the supervisor and the process that solves."""

from dataclasses import dataclass
from pathlib import Path

from cnd.engines.core.tree_report import TreeReport
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.problem.solution import Entries, Solution


@dataclass(frozen=True)
class Order:
    instance: AnyProblem
    names: Names
    source: Path
    parameters: dict[str, object]
    seconds: float
    threads: int
    seed: int
    incumbent: Solution | None
    lower_bound: float | None
    start: Entries | None = None  # The counts of a plan to begin from, which may not fit.
    is_bound: bool = False  # Only a bound is wanted.
    gap: float = 0.0  # As a share.
    bound_source: Path | None = None  # A bound to compute first, for a method that has none.
    tree: TreeReport | None = None  # Of the run that this one continues.
    is_dense: bool = False  # The method keeps a number for each commodity on each arc.
    is_verbose: bool = False  # The solver's log is wanted.


@dataclass(frozen=True)
class Started:
    """Imports are done and the clock runs."""

    parameters: dict[str, object]
    cpu_seconds: float
    process_id: int  # In a virtual environment on Windows, what was started is only a launcher.


@dataclass(frozen=True)
class Compiling:
    """The clock stops for the compiler or an import, or runs again."""

    is_active: bool
    cpu_seconds: float


@dataclass(frozen=True)
class CacheMissed:
    """The present pause is for compiling a kernel, and not just for loading it."""


@dataclass(frozen=True)
class Proved:
    """A bound below an earlier one withdraws that."""

    bound: float
    rests_on: str | None = None  # The MIP solver whose word it is.


@dataclass(frozen=True)
class Fallback:
    """A solution that is not the method's, to report if the method finds none."""

    solution: Solution


@dataclass(frozen=True)
class Searching:
    """The method has its start, at this cost."""

    cost: float


@dataclass(frozen=True)
class Judged:
    """What a line of a `command`'s program came to: a cost, a bound of its own, or a fault."""

    line: int
    seconds: float  # When the program printed it.
    cost: float | None = None  # Infinite if the design cannot carry the demand.
    solution: Solution | None = None  # If it is the best so far.
    bound: float | None = None
    fault: str = ""


@dataclass(frozen=True)
class Logged:
    line: str  # Of the solver's log.


@dataclass(frozen=True)
class Ended:
    outcome: str  # One of: done, infeasible, refused, failed.
    message: str = ""


Message = (
    Started
    | Compiling
    | CacheMissed
    | Proved
    | Fallback
    | Searching
    | Judged
    | Logged
    | Ended
    | Solution
    | TreeReport
)
