"""What a run is asked to do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

from cnd.errors import InputError
from cnd.problem.solution import Entries
from cnd.runs.registry import Method

_MOST_SECONDS = 1e9
_MOST_THREADS = 256
# The watchdog strikes within the promised 5% or 1 s of the limit, with time left to verify.
_OVERRUN_SHARE = 0.03
_OVERRUN_SECONDS = 0.5


@dataclass(frozen=True)
class Request:
    method: Method
    time_limit: float
    threads: int = 1
    seed: int = 0
    parameters: Mapping[str, object] = field(default_factory=dict)
    memory_mb: float | None = None
    start: Entries | None = None  # The counts of a plan to begin from.
    gap: float = 0.0  # The run ends at this certified gap, in percent.
    is_verbose: bool = False  # The solver's log goes to standard error.

    def __post_init__(self) -> None:
        seconds, threads, seed = self.time_limit, self.threads, self.seed
        if not (isinstance(seconds, Real) and 0 < seconds < _MOST_SECONDS):
            raise InputError(f"the time limit must be a positive number, not {seconds!r}")
        if not (_is_whole(threads) and 1 <= threads <= _MOST_THREADS):
            raise InputError(f"threads must be from 1 to {_MOST_THREADS}, not {threads!r}")
        if not (_is_whole(seed) and seed >= 0):
            raise InputError(f"the seed must be 0 or more, and whole, not {seed!r}")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < math.inf):
            raise InputError(f"the gap must be a percentage of 0 or more, not {self.gap!r}")
        try:
            parameters = dict(self.parameters)
        except (TypeError, ValueError):
            raise InputError(f"parameters must be a dict, not {self.parameters!r}") from None
        plain = {"time_limit": float(seconds), "threads": int(threads), "seed": int(seed)}
        for name, value in (*plain.items(), ("gap", float(self.gap)), ("parameters", parameters)):
            object.__setattr__(self, name, value)

    @property
    def deadline(self) -> float:
        """When the watchdog strikes."""
        return self.time_limit + max(_OVERRUN_SHARE * self.time_limit, _OVERRUN_SECONDS)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
