"""The bound of `path_relaxation.py`, which every form has, and its solution as a guide."""

import numpy as np

from cnd.algorithms.lns.search import Operator, RelaxedPlan, Search, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.lagrangian.path_volume import PathVolume
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form

# It gives way to a bound that it has not reached after so many steps, if it is hardly rising.
_STEPS_TO_JUDGE_BY, _CATCH_UP_TURNS = 200, 3
# It ends when a turn closes less than this share of the gap.
_LEAST_RISE = 0.003


class LagrangianBound(Operator):
    name, is_shared = "Lagrangian bound", True

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, planner, rng)
        self._volume = PathVolume(self.form, search.breakpoints)

    @staticmethod
    def supports(_form: Form, _settings: Settings) -> bool:
        return True

    @staticmethod
    def share(search: Search) -> float:
        """For sites, the LP with its forcing rows has the same bound."""
        return 0.2 if search.planes and not search.form.is_network else 1.5

    def run(self, turn: Turn) -> None:
        volume, context, before = self._volume, self.search.context, self._volume.bound
        while not (turn.is_over or volume.has_converged):
            work = volume.work
            volume.step(self.incumbent.cost)
            turn.work += volume.work - work
            context.prove(volume.bound)
        self.search.duals = volume.duals
        self.search.follow(RelaxedPlan(volume.bound, volume.capacity, volume.flow.copy()))
        rise, gap = volume.bound - before, self.incumbent.cost - context.lower_bound
        needed = (context.lower_bound - volume.bound) / _CATCH_UP_TURNS + _LEAST_RISE * gap
        self.is_done = volume.has_converged or (volume.steps > _STEPS_TO_JUDGE_BY and rise < needed)
