"""Between a model's column values and the form's capacities and routings."""

from dataclasses import replace

import numpy as np

from cnd.engines.mip.model import FormModel
from cnd.engines.routing.flow_decomposition import GroupFlows, decomposed
from cnd.normal_form.columns import sums
from cnd.normal_form.form import Plan
from cnd.normal_form.paths import Paths, Routing
from cnd.problem.arrays import Floats

# A listed path with less than this share of its trip's demand has only the solver's noise.
_NOISE = 1e-9


def relaxed_capacity(model: FormModel, values: Floats) -> Floats:
    """By asset: what these values give it, whole or not."""
    sizes = model.option_capacity * np.maximum(values[: model.first_setup], 0)
    return model.existing + sums(model.option_asset, sizes, len(model.existing))


def installed_capacity(model: FormModel, values: Floats) -> Floats:
    """By asset, on the true numbers."""
    assets, counts = model.form.assets, np.maximum(values[: model.first_setup], 0)
    has_paid = (values[model.setup_column] > 0.5) | (assets.terms.setup_cost == 0)
    counts = np.where(model.is_divisible, counts * model.count_unit, counts.round())
    sizes = counts * assets.options.capacity[model.options] * has_paid[model.option_asset]
    return assets.terms.existing + sums(model.option_asset, sizes, len(assets))


def arc_flows(model: FormModel, values: Floats) -> Floats:
    """By arc, over all that is modelled."""
    flow = np.maximum(values[model.first_flow : model.first_short], 0) * model.flow_unit
    return sums(model.step_arc, flow[model.step_column], len(model.form.arcs))


def routing_of(model: FormModel, values: Floats) -> Routing | None:
    """With the fixed trips. None unless all cases are modelled, and the flows serve the demand."""
    form, flows, columns = model.form, model.flows, model.flows.paths
    if len(model.cases) <= len(form.failures):
        return None
    values = np.maximum(values, 0)
    flow, short = values[model.first_flow : model.first_short], np.zeros(len(flows.trips))
    short[model.short] = values[model.first_short : model.first_imbalance]
    if not form.splits_freely:
        flow, short = flow.round(), short.round()
    served = form.trips.demand[flows.trips] - short * model.group_unit[flows.trip_group]
    is_shut = installed_capacity(model, values)[form.arc_asset] == 0
    flow = flow * model.flow_unit * (columns.totals(is_shut) == 0)
    is_listed = flows.is_listed
    by_arcs, routing = ~is_listed[flows.trip_group], []
    for case in model.cases.tolist():
        is_used = (flows.case == case) & (flow > 0)
        own = np.flatnonzero(is_used & ~is_listed[model.group])
        arcs = model.group[own], columns.arcs[columns.first[own]], flow[own]
        trips = flows.trips[by_arcs], flows.trip_group[by_arcs], served[by_arcs]
        if (paths := decomposed(form, GroupFlows(*arcs, *trips))) is None:
            return None
        listed = replace(columns, amount=flow).take(is_used & is_listed[model.group])
        fixed = [] if model.fixed is None else [model.fixed[case]]
        routing.append(Paths.joined([paths, *_completed(model, listed, served, ~by_arcs), *fixed]))
    return tuple(routing)


def _completed(
    model: FormModel, listed: Paths, served: Floats, is_listed: np.ndarray
) -> list[Paths]:
    """The listed paths, scaled to what they serve, and the shortages."""
    trips, demand = model.flows.trips[is_listed], model.form.trips.demand
    listed, goal = listed.renumbered(model.flows.leader), np.zeros(len(demand))
    goal[trips] = served[is_listed]
    listed = listed.take(listed.amount > _NOISE * demand[listed.trip])
    found = sums(listed.trip, listed.amount, len(demand))
    goal = np.where(goal > (1 - _NOISE) * demand, demand, goal) * (found > 0)
    lacking = trips[goal[trips] < demand[trips]]
    amount = listed.amount * (goal[listed.trip] / found[listed.trip])
    return [replace(listed, amount=amount), Paths.unserved(lacking, (demand - goal)[lacking])]


def values_of(model: FormModel, plan: Plan) -> Floats | None:
    """None if the model lacks a column that the plan uses."""
    form, flows, values = model.form, model.flows, np.zeros(model.column_count)
    if (installed := form.assets.installations(plan.loads)) is None:
        return None
    for asset, one in installed.items():
        if model.setup_column[asset] >= 0:
            values[model.setup_column[asset]] = 1.0
            for option, count in one.counts:
                column = np.searchsorted(model.options, form.assets.first_option[asset] + option)
                values[column] = count / (model.count_unit[column] or 1.0)
    group = np.full(len(form.trips), -1)
    group[flows.trips] = flows.trip_group
    flow = np.zeros(len(model.group))
    for case in model.cases.tolist():
        paths = plan.routing[case].take(group[plan.routing[case].trip] >= 0)
        if not _add_flows(model, case, paths.renumbered(group), flow):
            return None
    values[model.first_flow : model.first_short] = flow / model.flow_unit
    short = plan.routing[0].shortages(len(form.trips))[flows.trips[model.short]]
    values[model.first_short : model.first_imbalance] = short / model.short_unit
    values[model.first_imbalance :] = model.imbalances(flow)
    return np.minimum(values, model.upper)


def _add_flows(model: FormModel, case: int, paths: Paths, flow: Floats) -> bool:
    """The paths' trips are groups. Tell whether each had its columns."""
    flows, arcs = model.flows, len(model.form.arcs)
    is_listed = flows.is_listed
    own = np.flatnonzero((flows.case == case) & ~is_listed[model.group])
    keys = model.group[own] * arcs + flows.paths.arcs[flows.paths.first[own]]
    order, by_arcs = np.argsort(keys), paths.take(~is_listed[paths.trip])
    wanted = by_arcs.trip[by_arcs.path_of_step] * arcs + by_arcs.arcs
    place = np.searchsorted(keys[order], wanted)
    if (np.append(keys[order], -1)[place] != wanted).any():
        return False
    flow += sums(own[order][place], by_arcs.amount[by_arcs.path_of_step], len(flow))
    own = np.flatnonzero((flows.case == case) & is_listed[model.group])
    column = dict(zip(_spelled(flows.paths.take(own)), own.tolist(), strict=True))
    listed = paths.take(is_listed[paths.trip] & (paths.sizes > 0))
    for path, amount in zip(_spelled(listed), listed.amount.tolist(), strict=True):
        if path not in column:
            return False
        flow[column[path]] += amount
    return True


def _spelled(paths: Paths) -> list[tuple[int, ...]]:
    arcs, first = paths.arcs.tolist(), paths.first.tolist()
    return [(trip, *arcs[first[at] : first[at + 1]]) for at, trip in enumerate(paths.trip.tolist())]
