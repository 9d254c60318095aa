"""The values that a solver has left in a formulation, as a solution of its problem."""

import math
from collections import defaultdict
from collections.abc import Callable

import highspy
import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.environ import Var

from cnd.models.general.assets import Asset
from cnd.models.general.charges import Row
from cnd.models.general.formulation import Formulation, State
from cnd.models.general.graph import Way
from cnd.models.general.routes import Route, routes_of, value_of
from cnd.problem.fit import fits
from cnd.problem.problem import Problem, Purchase
from cnd.problem.solution import NOISE, Entries, PathEntries, Rerouting, Solution

Flows = list[tuple[int, Way, float]]
_FINEST_TOLERANCE = 1e-10  # That HiGHS takes.


def solution_of(
    formulation: Formulation, remaining: Callable[[], float] = lambda: math.inf, threads: int = 1
) -> Solution | None:
    """None if its purchases hold the demand only by the solver's tolerance.

    Flows that do not quite fit are routed again by HiGHS, if time remains.
    """
    solution = _read(formulation)
    if solution is None and remaining() > 0 and _route_again(formulation, remaining(), threads):
        return _read(formulation)
    return solution


def _route_again(formulation: Formulation, seconds: float, threads: int) -> bool:
    whole = [one for one in formulation.model.component_data_objects(Var) if one.is_integer()]
    for variable in whole:
        variable.fix(value_of(variable))
    highspy.Highs.resetThreadScheduler(True)  # An earlier run may have had other threads.
    answer = SolverFactory("highs").solve(
        formulation.model,
        threads=threads,
        time_limit=None if seconds == math.inf else seconds,
        solver_options={"primal_feasibility_tolerance": _FINEST_TOLERANCE},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    for variable in whole:
        variable.unfix()
    if is_routed := answer.solution_status == SolutionStatus.optimal:
        answer.solution_loader.load_vars()
    return bool(is_routed)


def _read(formulation: Formulation) -> Solution | None:
    problem, charges, short = formulation.problem, formulation.charges, _shortages(formulation)
    routes = [_routes(formulation, state, short) for state in formulation.states]
    usual = routes[0]
    if usual is None:
        return None
    used = {way.link for route in usual for way in route.ways}
    # A failure that touches no route needs no others.
    states: list[tuple[list[int], list[Route] | None]] = [([], usual)]
    states += [
        (state.failed, own)
        for state, own in zip(formulation.states, routes, strict=True)
        if not used.isdisjoint(state.failed)
    ]
    loads, reroutings = [0.0] * len(formulation.assets), []
    for failed, own in states:
        if own is None or not _keeps_limits(formulation, own, flows := _flows(problem, own)):
            return None
        for (number, _, _), load in _loads(formulation, flows).items():
            loads[number] = max(loads[number], load)
        if failed:
            moved = sorted({route.commodity for route in own})
            reroutings.append(Rerouting(failed, moved, _entries(flows), _paths(problem, own)))

    costs, counts, site_counts = [charges.sunk_cost], [], []
    for number, (asset, load) in enumerate(zip(formulation.assets, loads, strict=True)):
        if (bought := _purchase(asset, load)) is None:
            return None
        costs += [asset.options[option].cost * count for option, count in bought]
        costs += [asset.setup_cost] if bought else []
        if problem.sites and (site := number - problem.link_count) >= 0:
            site_counts += [(int(problem.sites.node[site]), *one) for one in bought]
        else:
            counts += [(number, *one) for one in bought]
    flows = _flows(problem, usual)
    flow_costs, by_larger = charges.flow_costs(flows)
    costs += flow_costs + [rate * max(sides) for rate, sides in by_larger.values()]
    costs += [charges.shortage_cost(*place, amount) for place, amount in short.items()]
    commodity, link, amount = np.reshape(_entries(flows), (-1, 3)).T
    return Solution(
        math.fsum(costs),
        np.union1d(link, [one[0] for one in counts]).astype(np.int64),
        commodity.astype(np.int64),
        link.astype(np.int64),
        amount,
        counts,
        [(*place, amount) for place, amount in short.items()],
        site_counts,
        _paths(problem, usual),
        reroutings,
    )


def _shortages(formulation: Formulation) -> dict[tuple[int, int], float]:
    short = {}
    for (k, sink), variable in formulation.short.items():
        amount, need = formulation.unit[k] * value_of(variable), formulation.need[k][sink]
        if amount > NOISE * need:
            short[k, sink] = need if amount > (1 - NOISE) * need else amount
    return short


def _routes(
    formulation: Formulation, state: State, short: dict[tuple[int, int], float]
) -> list[Route] | None:
    routes = []
    for flow in state.flows:
        k = flow.trip.commodity
        need = formulation.need[k]
        served = {sink: need[sink] - short.get((k, sink), 0.0) for sink in flow.trip.sinks}
        if (own := routes_of(flow, formulation.unit[k], served)) is None:
            return None
        routes += own
    return routes


def _flows(problem: Problem, routes: list[Route]) -> Flows:
    """Opposite flows of one commodity cancel, unless that could make a path too long."""
    amounts: dict[tuple[int, Way], float] = defaultdict(float)
    for route in routes:
        for way in route.ways:
            amounts[route.commodity, way] += route.amount
    by_link = {(k, way.link, way.against): amount for (k, way), amount in amounts.items()}
    flows = []
    for (k, way), amount in sorted(amounts.items()):
        opposite = (
            0.0 if problem.has_path_limits else by_link.get((k, way.link, 1 - way.against), 0)
        )
        flows += [(k, way, amount - opposite)] if amount > opposite else []
    return flows


def _entries(flows: Flows) -> Entries:
    return [(k, way.link, -amount if way.against else amount) for k, way, amount in flows]


def _paths(problem: Problem, routes: list[Route]) -> PathEntries:
    amounts: dict[tuple[int, tuple[Way, ...]], float] = defaultdict(float)
    for route in routes if problem.has_path_limits else ():
        amounts[route.commodity, route.ways] += route.amount
    return [
        (k, amount, [way.link for way in ways]) for (k, ways), amount in amounts.items() if ways
    ]


def _keeps_limits(formulation: Formulation, routes: list[Route], flows: Flows) -> bool:
    """Those of the sources, and of each commodity on each link."""
    drawn, shares = defaultdict[tuple[int, int], float](float), defaultdict[tuple, float](float)
    for route in routes:
        drawn[route.commodity, route.source] += route.amount
    for k, way, amount in flows:
        shares[k, way.link] += amount
    limit = formulation.problem.flow_limit
    return all(
        fits(amount, formulation.supply[k][node]) for (k, node), amount in drawn.items()
    ) and (limit is None or all(fits(amount, limit[place]) for place, amount in shares.items()))


def _loads(formulation: Formulation, flows: Flows) -> dict[Row, float]:
    loads: dict[Row, float] = defaultdict(float)
    for k, way, amount in flows:
        for row in formulation.charges.rows(k, way):
            loads[row] += formulation.charges.size[k] * amount
    return loads


def _purchase(asset: Asset, load: float) -> list[tuple[int, float]] | None:
    """Options and their counts. None if they do not hold the load."""
    options = list(enumerate(asset.options))
    if asset.purchase != Purchase.ANY_AMOUNT:
        bought = [(at, count) for at, one in options if (count := round(value_of(one.count)))]
        added = sum(count * asset.options[at].capacity for at, count in bought)
        return list(bought) if fits(load, asset.existing + added) else None
    if fits(load, asset.existing):
        return []
    rates = [(one.cost / one.capacity, at) for at, one in options if one.capacity]
    if not rates or (asset.setup_cost and not value_of(asset.is_set_up)):
        return None
    best = min(rates)[1]
    return [(best, (load - asset.existing) / asset.options[best].capacity)]
