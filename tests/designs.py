"""Checking a recorded design: it is built, and its demand is routed afresh and verified."""

from dataclasses import replace

import numpy as np
from support import faults_of, run_prepared

from cnd.problem.problem import Options
from cnd.runs.registry import ALGORITHMS


def installed(problem, design):
    """The problem with these purchases as its existing capacity, and what they cost."""
    words = [word if ":" in word else f"{word}:0:1" for word in design.split()]
    link, option, count = np.array([word.split(":") for word in words], int).T
    options, nothing = problem.options, np.zeros(0, int)
    chosen = np.searchsorted(options.link, link) + option
    bought = np.bincount(link, count * options.capacity[chosen], problem.link_count)
    links = replace(problem.links, existing_capacity=problem.links.existing_capacity + bought)
    fixed = replace(problem, links=links, options=Options(nothing, nothing, nothing), names=None)
    return fixed, count @ options.cost[chosen]


def verified_cost(problem, design, router="cpx"):
    fixed, cost = installed(problem, design)
    routed = run_prepared(ALGORITHMS[router], fixed).solution
    assert faults_of(fixed, routed) == []
    return float(cost + routed.objective)
