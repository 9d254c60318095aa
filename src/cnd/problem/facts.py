"""A problem in a few lines, from which its owner can tell whether it was read as meant."""

from collections.abc import Sequence

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.features import NO_RISK_GROUP
from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem, Problem

_DIRECTIONS = ("one-way", "two-way shared", "duplex")
_PURCHASES = ("in one size", "in modules", "in any amount")


def describe(problem: AnyProblem) -> dict[str, object]:
    is_basic = isinstance(problem, Instance)
    return {
        "nodes": problem.node_count,
        "arcs" if is_basic else "links": problem.arc_count,
        "commodities": problem.commodity_count,
        "total demand": f"{problem.demand.sum():.12g}",
        **(_ratios(problem) if isinstance(problem, Instance) else _features(problem)),
        "costs by commodity": "yes" if Problem.of(problem).links.unit_cost.ndim == 2 else "no",
        "limits by commodity": "no" if problem.flow_limit is None else "yes",
        "checksum": problem.checksum(),
    }


def _ratios(instance: Instance) -> dict[str, str]:
    flow_cost = (instance.demand @ instance.unit_costs()).sum()
    most_load = instance.arc_count * instance.demand.sum()
    return {
        "fixed-cost ratio": _ratio(instance.fixed_cost.sum(), flow_cost),
        "capacity ratio": _ratio(most_load, instance.capacity.sum()),
    }


def _ratio(top: float, bottom: float) -> str:
    return f"{top / bottom:.3g}" if bottom else "undefined"


def _features(problem: Problem) -> dict[str, str]:
    links, for_sale = problem.links, np.unique(problem.options.link)
    counted = {
        "existing capacity": (links.existing_capacity > 0, "links"),
        "set-up costs": (links.setup_cost > 0, "links"),
        "must be built": (links.must_build, "links"),
        "unlimited": (np.isinf(np.append(problem.options.capacity, links.existing_capacity)), ""),
        "several ends": (~problem.has_one_pair_of_ends, "commodities"),
        "may go unserved": (_may_go_unserved(problem), "commodities"),
        "no transit": (~problem.column("transit"), "nodes"),
        "own unit size": (problem.column("unit_size") != 1, "commodities"),
        "pay larger direction": (problem.column("pays_larger"), "links"),
        "limit on hops": (np.isfinite(problem.column("max_hops")), "commodities"),
        "limit on time": (np.isfinite(problem.column("max_time")), "commodities"),
    }
    features = {
        "directions": _tally(links.direction, _DIRECTIONS),
        "options": str(len(problem.options.link)),
        "links to buy": _tally(links.purchase[for_sale], _PURCHASES),
    }
    for title, (flags, what) in counted.items():
        if flags.any():
            features[title] = f"{flags.sum()} of the {what or 'capacities'}"
    if links.sunk_cost.any():
        features["sunk cost"] = f"{links.sunk_cost.sum():.12g}"
    return features | _sites(problem) | _states(problem) | {"routing": problem.routing}


def _may_go_unserved(problem: Problem) -> Flags:
    is_priced = np.isfinite(problem.column("sink_price"))
    return np.isin(np.arange(problem.commodity_count), problem.sinks.commodity[is_priced])


def _sites(problem: Problem) -> dict[str, str]:
    if not (sites := problem.sites):
        return {}
    facts = {
        "sites": str(len(sites)),
        "site options": str(len(sites.options.link)),
        "sites to buy": _tally(sites.purchase[np.unique(sites.options.link)], _PURCHASES),
    }
    counts = {
        "existing sites": np.count_nonzero(sites.existing_capacity),
        "sites to be built": np.count_nonzero(sites.must_build),
        "sunk cost of sites": sites.sunk_cost.sum(),
    }
    return facts | {title: f"{count:.12g}" for title, count in counts.items() if count}


def _states(problem: Problem) -> dict[str, str]:
    facts = {}
    if problem.sink_price is not None:
        facts["shortage prices"] = "differ by sink"
    if (weights := problem.scenario_weight) is not None:
        facts["scenarios"] = f"{len(weights)}, whose weights add up to {weights.sum():.12g}"
    if problem.risk_group is not None:
        facts["risk groups"] = str(len(set(problem.risk_group.tolist()) - {NO_RISK_GROUP}))
    if problem.survive != "nothing":
        facts["survives"] = f"each of {len(problem.failures())} failures of links"
    return facts


def _tally(kinds: Integers, titles: Sequence[str]) -> str:
    counts = zip(np.bincount(kinds), titles, strict=False)
    return ", ".join(f"{count} {title}" for count, title in counts if count) or "none"
