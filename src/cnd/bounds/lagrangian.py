"""The Lagrangian bound (`lagrangian`): the knapsack relaxation under the volume algorithm."""

from cnd.engines.context import Parameters, SearchContext
from cnd.engines.lagrangian_root import refine_root, solve_root
from cnd.engines.volume import new_volume
from cnd.problem.instance import Instance


class Settings(Parameters):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    volume = new_volume(instance)
    solve_root(volume, context)
    for _ in range(2):
        refine_root(volume, context)
