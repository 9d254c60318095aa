"""Metric inequalities (Iri 1971), which stand in for the flows of the states with a failure.

For any lengths of the rows, the capacities times their lengths are at least the demands times their
distances. The duals of a routing LP that fails are lengths for which that is violated.
"""

from collections.abc import Callable, Iterator

import numpy as np

from cnd.engines.mip.model import FormModel
from cnd.engines.mip.rounding import SAFETY, Inequality, divisors, rounded_options
from cnd.engines.routing.state_lp import RoutingSpace, StateLP
from cnd.normal_form.columns import sums
from cnd.problem.arrays import Floats

_PRECISION = 1e-9
# A state is served if it overloads by less than this share of the total demand.
_LEAST_OVERLOAD = 1e-7


class MetricSeparator:
    def __init__(
        self, model: FormModel, rng: np.random.Generator, is_over: Callable[[], bool]
    ) -> None:
        self._is_over = is_over
        self._model, self._rng, form = model, rng, model.form
        space = RoutingSpace(form, rng)
        self._lps = []
        for state in (one for one in form.states if one.case not in model.cases):
            demands = space.demands(state)
            price = np.where(demands.price < np.inf, 0.0, np.inf)
            self._lps.append(StateLP(space, state, demands._replace(price=price)))
            self._lps[-1].set_price(np.ones(len(form.assets)))

    @property
    def work(self) -> float:
        return sum(lp.work for lp in self._lps)

    def separate(self, capacity: Floats, values: Floats) -> Iterator[Inequality]:
        """For each state that these capacities cannot serve: its cut, and the best rounding."""
        model, form = self._model, self._model.form
        least, rows = _LEAST_OVERLOAD * form.total, len(form.row_asset)
        for lp in self._lps:
            if self._is_over():
                return
            if not lp.set_capacity(capacity) or lp.solve(_PRECISION, slack=least / 2) <= least:
                continue
            length = sums(form.row_asset, lp.lp.dual[:rows], len(form.assets))
            need = lp.lp.trip_value[0] * (1 - SAFETY) - length @ model.existing
            need -= lp.lp.dual[rows:] @ lp.lp.basis.limit[rows:]
            options = np.flatnonzero(length[model.option_asset] > 0)
            sizes = length[model.option_asset[options]] * model.option_capacity[options]
            if need > 0 and sizes.any():
                clipped = np.where(model.is_divisible[options], sizes, np.minimum(sizes, need))
                yield Inequality(options, clipped / clipped.max(), need / clipped.max())
                modules = divisors(sizes[values[options] > 0], need, self._rng)
                cuts = [rounded_options(model, options, sizes, need, one) for one in modules]
                yield from sorted(cuts, key=lambda cut: -cut.efficacy(values))[:1]
