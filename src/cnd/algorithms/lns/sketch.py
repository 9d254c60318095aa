"""`lns` with only the operators that are quick enough in plain Python, for `runs/sketching.py`."""

from cnd.algorithms.lns.operators.restricted_mip import RestrictedMip
from cnd.algorithms.lns.operators.slope_scaling import SlopeScaling
from cnd.algorithms.lns.scheduler import Scheduler
from cnd.algorithms.lns.search import Search
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.general_preparation import incumbent_of_instance
from cnd.engines.routing.incumbent import Incumbent
from cnd.problem.instance import Instance

__all__ = ["Settings", "solve", "solve_general"]

_OPERATORS = (SlopeScaling, RestrictedMip)


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    Scheduler(
        Search(incumbent_of_instance(instance, context), settings, instance), _OPERATORS
    ).run()


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    incumbent.offer(incumbent.first)
    Scheduler(Search(incumbent, settings), _OPERATORS).run()
