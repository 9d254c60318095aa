"""Why a problem is infeasible, in the user's names and units."""

import math
from collections.abc import Sequence

from cnd.engines.routing.feasibility import Infeasible, NarrowCut, NoPath, NoWholeRouting, Obstacle
from cnd.problem.names import Names
from cnd.problem.problem import Ends, Problem

_MOST_LISTED = 12


def explain(proof: Infeasible, problem: Problem, names: Names) -> str:
    states = []
    if proof.scenario is not None:
        states.append(
            f"in scenario {(names.scenarios or range(problem.scenario_count))[proof.scenario]}"
        )
    if proof.failed:
        links = _listed("link", [names.arcs[link] for link in proof.failed])
        states.append(f"if {links} {'fail' if len(proof.failed) > 1 else 'fails'}")
    return ", ".join([*states, _described(proof.obstacle, problem, names)])


def _described(obstacle: Obstacle, problem: Problem, names: Names) -> str:
    if isinstance(obstacle, NoWholeRouting):
        return (
            f"the demand fits only if it may split freely, which {problem.routing} routing forbids"
        )
    if isinstance(obstacle, NoPath):
        sources, sinks = (
            _nodes_of(ends, obstacle.commodity, names) for ends in (problem.sources, problem.sinks)
        )
        name = names.commodities[obstacle.commodity]
        sinks = sinks if obstacle.sink is None else f"node {names.nodes[obstacle.sink]}"
        limits = _path_limits(problem, obstacle.commodity) if obstacle.is_too_long else ""
        return f"commodity {name} has no path from {sources} to {sinks}{limits}"
    if isinstance(obstacle, NarrowCut):
        inside = {node for node in obstacle.nodes.tolist() if node < problem.node_count}
        is_small = 2 * len(inside) <= problem.node_count
        side = [name for node, name in enumerate(names.nodes) if (node in inside) == is_small]
        return (
            f"the cut {'out of' if is_small else 'into'} {_listed('node', side)} lacks"
            f" {obstacle.demand - obstacle.capacity:.10g} of capacity: its arcs can carry"
            f" {obstacle.capacity:.10g}, and {obstacle.demand:.10g} must cross"
        )
    arcs = [names.arcs[arc] for arc in obstacle.arcs]
    sites = [names.nodes[node] for node in obstacle.sites]
    full = " and ".join(_listed(noun, own) for noun, own in (("arc", arcs), ("site", sites)) if own)
    where = f"the capacity of {full}" if full else "the commodities' own limits or supplies"
    return f"with every arc built, {obstacle.unserved:.10g} of the demand is held up by {where}"


def _path_limits(problem: Problem, commodity: int) -> str:
    limits = {name: problem.column(name)[commodity] for name in ("max_time", "max_hops")}
    named = [f"{name} of {most:.10g}" for name, most in limits.items() if most < math.inf]
    return f" within its {' and '.join(named)}"


def _nodes_of(ends: Ends, commodity: int, names: Names) -> str:
    return _listed("node", [names.nodes[node] for node in ends.node[ends.commodity == commodity]])


def _listed(noun: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:_MOST_LISTED])}{more}"
