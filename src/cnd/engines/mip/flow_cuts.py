"""Inequalities that tie a model's flows to its purchases.

forcing    All flow on a lane out of a depot has passed the depot, so the lane carries no more than
           its own bound times the depot's set-up. That holds for each asset that a lane cannot
           avoid, before it or after it. These rows make facility location strong (Balinski 1965).
residual   Some groups on one row leave no more of its last module than their demand does (Magnanti,
           Mirchandani and Vachani 1993).
"""

from collections.abc import Iterator

import numpy as np

from cnd.engines.core.highs import Program
from cnd.engines.mip.model import FormModel
from cnd.engines.mip.rounding import SAFETY, Inequality, divisors, rounded
from cnd.normal_form.columns import classes, sums
from cnd.problem.arrays import Flags, Floats, Integers

# An asset is looked for up to so many arcs away from a lane.
_FORCING_REACH = 3
# A lane gets a row if its bound is below this share of what can pass the asset.
_FORCED_BELOW = 0.9
_LEAST_FRACTION = 1e-3


class ForcingRows:
    """Row i is: column `lane[i]` is at most its bound times the set-up in column `gate[i]`."""

    def __init__(self, model: FormModel) -> None:
        self._model, form, paths = model, model.form, model.flows.paths
        columns = np.flatnonzero(paths.sizes == 1)
        arc, base = paths.arcs[paths.first[columns]], model.block[columns] * form.node_count
        tail, head = base + form.arcs.tail[arc], base + form.arcs.head[arc]
        groups, flows = len(model.flows.leader), model.flows
        blocks = (model.cases[:, None] * groups + flows.trip_group) * form.node_count
        sinks = (blocks + form.trips.destination[flows.trips]).ravel()
        before, after = _only(head, tail), _only(tail, head)
        after[np.isin(head, sinks)] = -1
        is_by_arcs = ~flows.is_listed[model.group[columns]]
        most, asset = paths.amount[columns], form.arc_asset[arc]
        lanes, gates, is_last = [], [], []
        for onward in (before, after):
            lane = other = np.flatnonzero(is_by_arcs)
            for _ in range(_FORCING_REACH):
                lane, other = lane[onward[other] >= 0], onward[other][onward[other] >= 0]
                is_new = model.is_gate[asset[other]] & (most[lane] < _FORCED_BELOW * most[other])
                lanes.append(columns[lane[is_new]])
                gates.append(model.setup_column[asset[other[is_new]]])
                is_last.append(np.isin(head[lane[is_new]], sinks))
        self.lane, self.gate = model.first_flow + np.concatenate(lanes), np.concatenate(gates)
        self.is_last_lane: Flags = np.concatenate(is_last)

    def violations(self, values: Floats) -> Floats:
        return values[self.lane] / self._model.upper[self.lane] - values[self.gate]

    def add(self, program: Program, chosen: Integers | Flags) -> None:
        lane, gate = self.lane[chosen], self.gate[chosen]
        weights = np.append(1 / self._model.upper[lane], -np.ones(len(lane)))
        rows = np.tile(np.arange(len(lane)), 2)
        matrix = self._model.matrix(rows, np.append(lane, gate), weights, len(lane))
        program.add_rows(-np.inf, 0.0, matrix)


def _only(ends: Integers, wanted: Integers) -> Integers:
    """For each wanted node: the one column that has this end, or -1 if none or several do."""
    nodes, first, count = np.unique(np.append(ends, -1), return_index=True, return_counts=True)
    place = np.minimum(np.searchsorted(nodes, wanted), len(nodes) - 1)
    return np.where((nodes[place] == wanted) & (count[place] == 1), first[place], -1)


def residual_cuts(
    model: FormModel, values: Floats, rng: np.random.Generator
) -> Iterator[Inequality]:
    """With some groups' demand D and flow x on a row: capacity + (D - x) >= D."""
    form, demand, column = model.form, model.flows.demand, model.step_column
    counts = sums(model.option_asset, values[: model.first_setup], len(form.assets))
    counts[model.option_asset[model.is_divisible]] = 0.0
    fraction = counts % 1
    is_fractional = np.minimum(fraction, 1 - fraction) > _LEAST_FRACTION
    steps = np.flatnonzero(is_fractional[model.step_asset])
    column, group = column[steps], model.group[column[steps]]
    state = model.flows.case[column], form.trips.scenario[model.flows.leader[group]]
    first, load = classes(*state, form.arcs.row[model.step_arc[steps]])
    pairs, pair = classes(load, group)
    flow = sums(pair, values[model.first_flow + column] * model.flow_unit[column], 0)
    is_chosen = flow > (demand[group] * fraction[model.step_asset[steps]])[pairs]
    total = sums(load[pairs], demand[group[pairs]] * is_chosen, len(first))
    chosen = np.flatnonzero(is_chosen[pair])
    chosen = chosen[np.argsort(load[chosen], kind="stable")]
    for own in np.split(chosen, np.flatnonzero(np.diff(load[chosen])) + 1) if len(chosen) else ():
        asset, whole = model.step_asset[steps[own[0]]], total[load[own[0]]]
        options = np.arange(*np.searchsorted(model.option_asset, [asset, asset + 1]))
        need = whole * (1 - SAFETY) - model.existing[asset]
        for module in divisors(model.option_capacity[options], need, rng) if need > 0 else ():
            weights, per_unit, rhs = rounded(model.option_capacity[options], need, module)
            yield Inequality(
                np.append(options, model.first_flow + column[own]),
                np.append(weights, -per_unit * model.flow_unit[column[own]]),
                rhs - per_unit * whole * (1 + SAFETY),
            )
