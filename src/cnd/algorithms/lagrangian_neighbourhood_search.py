"""`lns`, this project's own method: one scheduler over the operators of `lns/scheduler.py`.

On a textbook problem the operator is a Lagrangian neighbourhood search, which gives it its name.
"""

from cnd.algorithms.lns.scheduler import Scheduler
from cnd.algorithms.lns.search import Search
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.context import SearchContext
from cnd.engines.presolve.general_preparation import GeneralPreparation, incumbent_of_instance
from cnd.engines.routing.incumbent import Incumbent
from cnd.problem.instance import Instance

__all__ = ["Settings", "solve", "solve_general"]


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    incumbent = incumbent_of_instance(instance, context)
    if len(incumbent.form.trips):
        Scheduler(Search(incumbent, settings, instance)).run()
    else:  # Presolve has settled every trip.
        GeneralPreparation(incumbent.compiled).begin(context, None)


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    incumbent.offer(incumbent.first)
    Scheduler(Search(incumbent, settings)).run()
