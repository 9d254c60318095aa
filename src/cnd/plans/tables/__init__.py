"""The tables of a plan. CSV files, the workbook, the page and data frames all hold these."""

from collections.abc import Callable

from cnd.errors import InputError
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.tables import assets, states, traffic
from cnd.plans.tables.table import PlanTable, by_column, tidy


def plan_tables(plan: NetworkPlan) -> dict[str, PlanTable]:
    """Those that say something about this plan, whole."""
    return {name: _MAKERS[name](plan) for name in _applying(plan)}


def tables_to_show(plan: NetworkPlan) -> dict[str, PlanTable]:
    """The same for a page or a workbook, which leave out a crowd of idle links."""
    makers = _MAKERS | {"loads": lambda plan: assets.loads(plan, assets.links_to_show(plan))}
    return {name: makers[name](plan) for name in _applying(plan)}


def plan_table(plan: NetworkPlan, name: str) -> PlanTable:
    if name not in _MAKERS:
        raise InputError(f"a plan has no table {name!r}: choose from {', '.join(_MAKERS)}")
    if name == "changes" and plan.start is None:
        raise InputError("the table of changes needs a start to compare with")
    if name == "growth" and plan.stress is None:
        raise InputError("the table of growth comes from a stress test: call cnd.stress")
    return _MAKERS[name](plan)


def _applying(plan: NetworkPlan) -> list[str]:
    applies = {
        **dict.fromkeys(("sites", "customers"), plan.problem.sites is not None),
        "purchases": not plan.is_basic,
        "changes": plan.start is not None,
        "transit_times": traffic.has_times(plan),
        "unserved": "shortage" in plan.costs,
        **dict.fromkeys(("scenarios", "scenario_loads"), plan.has_scenarios),
        **dict.fromkeys(("failures", "failure_loads", "reroutes"), bool(plan.failures)),
        "stranded": any(failure.lost for failure in plan.failures),
        "growth": plan.stress is not None,
        "notes": bool(plan.notes),
    }
    return [name for name in _MAKERS if applies.get(name, True)]


def _costs(plan: NetworkPlan) -> PlanTable:
    parts, total = plan.costs | {"total": plan.objective}, plan.objective or 1
    rows = ((part, tidy(cost), round(cost / total, 4)) for part, cost in parts.items())
    return PlanTable("Costs", by_column("part cost share", rows))


def _notes(plan: NetworkPlan) -> PlanTable:
    return PlanTable("Notes", by_column("kind note", plan.notes))


_MAKERS: dict[str, Callable[[NetworkPlan], PlanTable]] = {
    "sites": assets.sites,
    "customers": assets.customers,
    "build": assets.build,
    "purchases": assets.purchases,
    "changes": assets.changes,
    "routes": traffic.routes,
    "transit_times": traffic.transit_times,
    "full_links": assets.full_links,
    "unserved": traffic.unserved,
    "loads": assets.loads,
    "scenarios": states.scenarios,
    "scenario_loads": states.scenario_loads,
    "failures": states.failures,
    "stranded": states.stranded,
    "growth": states.growth,
    "failure_loads": states.failure_loads,
    "reroutes": states.reroutes,
    "costs": _costs,
    "notes": _notes,
}
