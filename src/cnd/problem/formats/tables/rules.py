"""A commodity's own cost or limit on a link."""

import math
from dataclasses import replace

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.formats.tables.links import LinkTable
from cnd.problem.formats.tables.naming import Index
from cnd.problem.formats.tables.sheet import YES_OR_NO, Sheet
from cnd.problem.instance import Instance, dense_fault
from cnd.problem.problem import Problem


def with_rules(problem: Problem, rules: Sheet, links: LinkTable, commodities: Index) -> Problem:
    if fault := dense_fault(0, problem.link_count, problem.commodity_count):
        raise rules.grid.error(None, f"the problem is too large for rules: {fault}")
    rules.refuse(
        ~rules.filled("unit_cost", "limit", "allowed", "forbidden"),
        "a rule needs a unit_cost or a limit",
    )
    is_barred = rules.flags("forbidden") | (rules.numbered("allowed", YES_OR_NO) == 0)
    limits = np.where(is_barred, 0, rules.limits("limit"))
    costs, is_priced = rules.numbers("unit_cost", 0), rules.filled("unit_cost")
    rule = _rule_by_pair(problem, rules, links, commodities, limits)
    unit_cost, flow_limit = problem.links.unit_cost, None
    if is_priced.any():
        unit_cost = np.where(
            np.append(is_priced, False)[rule], np.append(costs, 0)[rule], unit_cost
        )
        unit_cost = unit_cost[0] if (unit_cost == unit_cost[0]).all() else unit_cost
    basic = problem.simplest()
    if np.isfinite(limits).any():
        no_limit = basic.capacity if isinstance(basic, Instance) else problem.demand[:, None]
        flow_limit = np.append(limits, np.inf)[rule]
        is_free = np.isinf(flow_limit)
        np.copyto(flow_limit, no_limit, where=is_free)
        is_slack = (
            isinstance(basic, Instance)
            and (flow_limit >= np.minimum(problem.demand[:, None], no_limit)).all()
        )
        flow_limit = None if is_slack or is_free.all() else flow_limit
    changed = replace(problem.links, unit_cost=unit_cost)
    return replace(problem, links=changed, flow_limit=flow_limit)


def _rule_by_pair(
    problem: Problem, rules: Sheet, links: LinkTable, commodities: Index, limits: Floats
) -> np.ndarray:
    """By commodity and link: the row of its rule, or -1."""
    rule = np.full((problem.commodity_count, problem.link_count), -1, np.int32)
    scenario = problem.column("scenario")
    for row in rules.rows:
        ruled, found = commodities.find_all(row, "commodity"), links.find(row, "arc")
        if 0 < limits[row.position] < math.inf and len(set(scenario[ruled])) < len(ruled):
            raise row.error(
                f"{row.text('commodity')!r} is on {len(ruled)} rows, which cannot share a limit:"
                " give each row a name of its own"
            )
        where = found[0] if len(found) == 1 else slice(len(found))  # One link, all or none.
        for commodity in ruled:
            if (first := np.max(rule[commodity, where], initial=-1)) >= 0:
                raise row.error(
                    f"this commodity and arc already have a rule on {rules.row(first).called}"
                )
            rule[commodity, where] = row.position
    return rule
