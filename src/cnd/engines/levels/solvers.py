"""Which forms the tree takes, and which node solver each gets. The limits are from measurements."""

import numpy as np

from cnd.engines.levels.budgets import has_plain_costs
from cnd.engines.levels.capacity_lp import CapacityLp
from cnd.engines.levels.cost_steps import CostSteps, cost_steps
from cnd.engines.levels.levels import Levels, has_free_flows, levels_of
from cnd.engines.levels.node_solver import LevelSolver
from cnd.engines.levels.path_lp import PathLp, is_within_reach
from cnd.engines.levels.path_tables import routed_cases
from cnd.engines.routing.incumbent import Incumbent
from cnd.normal_form.form import Form
from cnd.problem.problem import Purchase

_MOST_ASSETS, _MOST_LEVELS = 20_000, 100_000  # A cut is a table over all levels.
# The LP in the capacities is dense, with about a tight row for each asset that can buy. It takes so
# many of those, and so many times the levels.
_MOST_BUYERS, _MOST_ENTRIES = 600, 600_000
# Its cuts come from routing all trips. It takes so many of those times the assets, or the failures.
_MOST_PAIRS = 300_000
_SPREAD = 1e4  # Of the costs, and of the capacities.
# The path LP does better than HiGHS up to so many trips in all its states, so many assets that can
# buy, and so many scenarios.
_FEW_TRIPS, _FEW_BUYERS, _FEW_SCENARIOS = 1000, 90, 8


def _has_few_levels(form: Form, most_buyers: int) -> bool:
    buyers = len(form.assets.buyers)
    return 0 < buyers <= most_buyers and buyers * len(levels_of(form).cost) <= _MOST_ENTRIES


def suits_capacity_lp(form: Form) -> bool:
    """Whether it is a network of many products, with few enough levels and plain costs."""
    is_network = form.is_network and not form.is_one_product and form.splits_freely
    is_small = len(form.trips) * max(len(form.assets.buyers), 1 + len(form.failures)) <= _MOST_PAIRS
    is_plain = is_network and is_small and (has_free_flows(form) or has_plain_costs(form))
    return is_plain and _has_tame_numbers(form) and _has_few_levels(form, _MOST_BUYERS)


def _has_tame_numbers(form: Form) -> bool:
    """Cuts alone find an amount too slowly, and lose the digits of widely spread numbers."""
    assets, trips = form.assets, form.trips
    if (assets.terms.purchase[assets.buyers] == Purchase.ANY_AMOUNT).any():
        return False
    flows = form.unit_cost[form.unit_cost < np.inf] * trips.weight.max() * trips.demand.mean()
    sizes = np.minimum(np.append(assets.options.capacity, assets.terms.existing), form.total)
    costs = np.append(assets.options.cost, flows[flows > assets.options.cost.max(initial=0)])
    return all(one.max() <= _SPREAD * one[one > 0].min() for one in (costs, sizes) if one.any())


def fits_levels(form: Form) -> bool:
    """Whether the tree can take the form at all."""
    if not form.splits_freely or len(form.assets.buyers) > _MOST_ASSETS:
        return False
    has_solver = has_free_flows(form) or is_within_reach(form) or suits_capacity_lp(form)
    return has_solver and len(levels_of(form).cost) <= _MOST_LEVELS


def suits_tree(form: Form) -> bool:
    """Whether it is likely to do better than HiGHS on the whole model."""
    if len(form.assets.buyers) > _MOST_BUYERS or not fits_levels(form):
        return False
    is_small = len(form.trips) * routed_cases(form) <= _FEW_TRIPS and is_within_reach(form)
    is_small = is_small and form.scenario_count <= _FEW_SCENARIOS
    return (is_small and _has_few_levels(form, _FEW_BUYERS)) or suits_capacity_lp(form)


def needs_highs(form: Form) -> bool:
    """Whether HiGHS should run too. With failures, either it or the path LP may win by far."""
    return not suits_tree(form) or (bool(form.failures) and not suits_capacity_lp(form))


def cost_steps_of(form: Form) -> CostSteps:
    """For any form. The step is 0 where its levels would be too many to list."""
    is_listed = has_free_flows(form) and 0 < len(form.assets.buyers) <= _MOST_ASSETS
    return cost_steps(form, levels_of(form)) if is_listed else CostSteps(form.constant, 0.0)


def design_levels(form: Form) -> Levels:
    return levels_of(form, has_budgets=suits_capacity_lp(form) and not has_free_flows(form))


def new_solver(
    incumbent: Incumbent, levels: Levels, is_audited: bool, rng: np.random.Generator
) -> LevelSolver:
    """The levels must be those of `design_levels`."""
    form = incumbent.form
    is_forced = has_free_flows(form) and not is_within_reach(form)
    kind = CapacityLp if is_forced or suits_capacity_lp(form) else PathLp
    return kind(incumbent, levels, is_audited, rng)
