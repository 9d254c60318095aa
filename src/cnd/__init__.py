"""Capacitated multicommodity fixed-charge network design. These names are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cnd.api.reading import from_networkx, from_tables, read
    from cnd.api.solving import bound, solve, verify
    from cnd.api.stressing import stress
    from cnd.engines.core.context import Parameters, SearchContext
    from cnd.engines.routing.public_router import Router
    from cnd.errors import InputError, InputWarning
    from cnd.problem.instance import Instance
    from cnd.problem.problem import Problem
    from cnd.problem.solution import Solution
    from cnd.runs.result import Result

__all__ = [
    "InputError",
    "InputWarning",
    "Instance",
    "Parameters",
    "Problem",
    "Result",
    "Router",
    "SearchContext",
    "Solution",
    "bound",
    "from_networkx",
    "from_tables",
    "read",
    "solve",
    "stress",
    "verify",
]

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Instance": "problem.instance",
    "Parameters": "engines.core.context",
    "Problem": "problem.problem",
    "Result": "runs.result",
    "Router": "engines.routing.public_router",
    "SearchContext": "engines.core.context",
    "Solution": "problem.solution",
    "from_networkx": "api.reading",
    "from_tables": "api.reading",
    "read": "api.reading",
    "stress": "api.stressing",
}


def __getattr__(name: str) -> object:
    # Each of an experiment's thousands of processes loads only what it uses.
    if name not in __all__:
        raise AttributeError(f"module 'cnd' has no attribute {name!r}")
    return getattr(import_module(f"cnd.{_HOMES.get(name, 'api.solving')}"), name)


def __dir__() -> list[str]:
    return __all__
