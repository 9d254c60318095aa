"""From a problem to its normal form, and from a routing of that to the problem's solution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import NO_SOURCE
from cnd.normal_form.columns import sums
from cnd.normal_form.costing import solution_of
from cnd.normal_form.features import (
    demands,
    failures,
    links,
    path_limits,
    scenarios,
    sites,
    transit,
)
from cnd.normal_form.form import Form
from cnd.normal_form.paths import Routing
from cnd.normal_form.presolve import Step, presolve_steps, presolved
from cnd.problem.arrays import Floats
from cnd.problem.problem import Problem
from cnd.problem.solution import Entries, Solution

# Each may rely on those before it.
FEATURES = (demands, sites, transit, scenarios, failures, path_limits)


def form_of(problem: Problem) -> Form:
    form = links.begin(problem)
    for feature in FEATURES:
        form = feature.extend(form, problem)
    return form


class Compiled:
    """`form` is what the solvers search, and `whole` is that before presolve."""

    def __init__(self, problem: Problem) -> None:
        self.problem = replace(problem, names=None) if problem.names else problem
        self.whole = form_of(self.problem)
        self.form, self._undo = presolved(self.whole)

    def steps(self) -> Iterator[Step]:
        """From `whole` to `form`. They are taken again, so that only an audit pays for them."""
        return presolve_steps(self.whole)

    def restore(self, routing: Routing) -> Solution | None:
        """None if no purchase holds its loads."""
        return solution_of(self.problem, self.whole, tuple(map(self._undo, routing)))

    def capacity_of(self, counts: Entries) -> Floats:
        """By asset of `form`. `counts` are a result's, with its sites numbered after the links."""
        assets, terms = self.whole.assets, self.form.assets.terms
        by_source = np.argsort(assets.terms.source, kind="stable")
        by_source = by_source[assets.terms.source[by_source] != NO_SOURCE]
        source, option, count = np.array(counts, float).reshape(-1, 3).T
        asset = by_source[source.astype(np.int64)]
        size = assets.options.capacity[assets.first_option[asset] + option.astype(np.int64)]
        bought = np.append(sums(source.astype(np.int64), count * size, len(by_source)), 0.0)
        return np.minimum(terms.existing + bought[terms.source], self.form.assets.most)

    def counts_of(self, solution: Solution) -> Entries:
        """What a solution buys, as `capacity_of` takes it."""
        problem = self.problem
        nodes = problem.sites.node.tolist() if problem.sites else []
        source = {node: problem.link_count + place for place, node in enumerate(nodes)}
        sites = [(source[node], option, count) for node, option, count in solution.site_counts]
        return [*solution.counts, *sites]
