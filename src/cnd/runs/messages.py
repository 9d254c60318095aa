"""What passes between the supervisor and the process that solves."""

from dataclasses import dataclass
from pathlib import Path

from cnd.problem.instance import Instance
from cnd.problem.names import Names
from cnd.problem.solution import Solution


@dataclass(frozen=True)
class Order:
    instance: Instance
    names: Names
    source: Path
    parameters: dict[str, object]
    seconds: float
    threads: int
    seed: int
    incumbent: Solution | None
    lower_bound: float | None


@dataclass(frozen=True)
class Started:
    """Imports are done and the clock runs."""

    parameters: dict[str, object]
    cpu_seconds: float


@dataclass(frozen=True)
class Compiling:
    """The clock stops, or runs again."""

    is_active: bool
    cpu_seconds: float


@dataclass(frozen=True)
class Proved:
    bound: float


@dataclass(frozen=True)
class Ended:
    outcome: str  # One of: done, infeasible, refused, failed.
    message: str = ""


Message = Started | Compiling | Proved | Ended | Solution
