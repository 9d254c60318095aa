"""The searches of the basic model, on a form in which each asset is one fixed charge.

`lns/team.py` has that of an ordinary network, and `lns/districts/search.py` that of a large one. A
form of the general model reaches them through its expansion.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cnd.algorithms.lns.districts.search import search_large_network
from cnd.algorithms.lns.search import Operator, RelaxedPlan, Search, Turn
from cnd.algorithms.lns.strategy import Settings, Strategy
from cnd.algorithms.lns.team import Team, search_as_team
from cnd.engines.core.context import to_beat
from cnd.engines.presolve.general_preparation import plan_of_expansion, run_on_expansion
from cnd.engines.presolve.preparation import Search as BasicSearch
from cnd.engines.presolve.reduction import Reduction
from cnd.engines.routing.large import LARGE_PAIRS, is_large
from cnd.engines.routing.planner import Planner
from cnd.normal_form.expansion import Expansion, why_inexact
from cnd.normal_form.form import Form
from cnd.normal_form.layers import layers_of
from cnd.problem.instance import MAX_DENSE_PAIRS
from cnd.problem.problem import Purchase
from cnd.problem.solution import Solution

# The root may take this share of the time limit, where other operators wait.
_ROOT_SHARE = 0.2
# The claim on the time falls with this power of the root's bound over the cost, since a weak
# relaxation is a poor guide.
_STRENGTH_POWER = 6


def _has_single_charges(form: Form) -> bool:
    assets, buyers = form.assets, form.assets.buyers
    smallest = assets.over_options(np.minimum, assets.options.capacity, 0.0)
    is_single = (assets.option_count == 1) & (assets.terms.purchase != Purchase.MODULES)
    is_single |= assets.terms.existing + smallest >= form.total
    return len(buyers) > 0 and bool(is_single[buyers].all()) and form.scenario_count == 1


def _is_textbook(form: Form) -> bool:
    """Whether the choice is that of the arcs, for trips between many places."""
    is_network = form.is_network and not form.is_one_product and not layers_of(form)
    return is_network and not why_inexact(form) and bool((form.trips.price == np.inf).all())


def _run_alone(operator: Operator, search: BasicSearch) -> None:
    """With all threads, to the end."""
    if instance := operator.search.instance:
        search(instance, operator.search.context)
    else:
        run_on_expansion(search, operator.incumbent, operator.planner, knows_two_way=True)
    operator.is_done = True


class LargeNetworkSearch(Operator):
    name = "large network search"

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        is_wanted = settings.districts and is_large(form)
        return is_wanted and _has_single_charges(form) and _is_textbook(form)

    @staticmethod
    def suffices(_form: Form, _settings: Settings) -> bool:
        return True

    def run(self, _turn: Turn) -> None:
        _run_alone(self, partial(search_large_network, settings=self.search.settings))


class LagrangianSearch(Operator):
    name, is_shared = "Lagrangian search", True

    def __init__(self, search: Search, planner: Planner, rng: np.random.Generator) -> None:
        super().__init__(search, Planner(search.form, rng), rng)
        self._steps: Iterator[None] | None = None
        self._new_best: Solution | None = None  # Of the expansion, since the last turn.

    @staticmethod
    def supports(form: Form, settings: Settings) -> bool:
        is_small = len(form.row_asset) * len(form.trips) < LARGE_PAIRS and not form.failures
        is_wanted = is_small and form.is_network
        return _has_single_charges(form) and (
            is_wanted or LagrangianSearch.suffices(form, settings)
        )

    @staticmethod
    def suffices(form: Form, _settings: Settings) -> bool:
        """Where links are shared, the relaxation is often too weak for that."""
        fits = len(form.row_asset) * len(form.trips) <= MAX_DENSE_PAIRS
        return fits and _is_textbook(form) and len(form.arcs) == len(form.row_asset)

    @staticmethod
    def share(search: Search) -> float:
        return 2 * float(np.clip(search.strength, 0.5, 1)) ** _STRENGTH_POWER

    def run(self, turn: Turn) -> None:
        if self.suffices(self.form, self.search.settings):
            _run_alone(self, partial(search_as_team, settings=self.search.settings))
            return
        if not self._steps and not self._begin(turn):
            self.is_done = True
            return
        assert self._steps
        self._adopt_best()
        while not (turn.is_over or self.is_done):
            before = self._strategy.work
            self.is_done = self._context.finished() or next(self._steps, True) is not None
            turn.work += self._strategy.work - before
        if self._new_best and not self.form.splits_freely:
            self._guide_others(self._new_best)
        self._new_best = None

    def _guide_others(self, split: Solution) -> None:
        """Whole paths seldom fit a design for split flows, but it is a better start than any LP."""
        if plan := plan_of_expansion(
            Planner(self.form.relaxed(), self.rng), self._expansion, split
        ):
            flow = plan.routing[0].arc_flows(len(self.form.arcs))
            self.search.guide = RelaxedPlan(np.inf, self.form.assets.capacity_for(plan.loads), flow)

    def _begin(self, turn: Turn) -> bool:
        search, self._expansion = self.search, Expansion(self.form, knows_two_way=True)
        self._reduction = reduction = Reduction(
            self._expansion.instance(), self.incumbent.known_cost
        )
        self._context = search.context.within(
            self._offer, reduction.cost_unit, self.form.least_cost
        )
        self._context.threads, self._context.rng = 1, self.rng
        self._team = Team(reduction.instance, self._context)
        self._adopt_best()
        with self._context.pausing_after(
            _ROOT_SHARE * search.limit if turn.heeds_clock else np.inf
        ):
            root = self._team.begin(self._context.prove)
        if root:
            settings = search.settings.model_copy(update={"work_limit": None})
            self._strategy: Strategy = self._team.strategies(root, settings)[0]
            self._steps = self._strategy.run()
        return root is not None

    def _offer(self, solution: Solution) -> None:
        self._new_best = restored = self._reduction.restore(solution)
        if restored.objective + self.form.least_cost < to_beat(self.incumbent.cost):
            self.incumbent.offer(plan_of_expansion(self.planner, self._expansion, restored))

    def _adopt_best(self) -> None:
        context, best = self._context, self.incumbent.best
        own_cost = context.upper_bound * self._reduction.cost_unit + self.form.least_cost
        if best and best.cost < to_beat(own_cost):
            self._team.adopt(self._expansion.design_for(best.loads)[self._reduction.arcs])
