"""Lagrangian neighbourhood search (`lns`), this project's own method.

The strong LP, solved by a primal-dual method on its Lagrangian, gives the bound, the starting
designs, and the small trees that improve them. `lns/districts/search.py` says what it does on a
large network, and `lns/wide/search.py` on the wider model.
"""

from collections.abc import Callable

from cnd.algorithms.lns.choice import search
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import SearchContext
from cnd.problem.instance import Instance

__all__ = ["Settings", "solve", "wide_solver"]


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    search(instance, settings, context)


def wide_solver() -> Callable[..., None]:
    from cnd.algorithms.lns.wide.search import solve as solve_wide

    return solve_wide
