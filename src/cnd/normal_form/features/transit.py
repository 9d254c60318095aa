"""Nodes that nothing may pass through. Their links and sinks arrive at a dead end."""

from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.features.links import ample_capacity
from cnd.normal_form.form import NO_LINK, Form
from cnd.problem.problem import Problem


def extend(form: Form, problem: Problem) -> Form:
    if problem.transit is None:
        return form
    closed, arcs, trips = np.flatnonzero(~problem.transit), form.arcs, form.trips
    dead_end = np.arange(form.node_count)
    dead_end[closed] = form.node_count + np.arange(len(closed))
    form = replace(
        form,
        node_count=form.node_count + len(closed),
        arcs=replace(arcs, head=np.where(arcs.link == NO_LINK, arcs.head, dead_end[arcs.head])),
        trips=replace(trips, destination=dead_end[trips.destination]),
    )
    # A node's own supply may still meet its own need.
    both = np.intersect1d(closed, np.intersect1d(problem.sources.node, problem.sinks.node))
    free = Assets.fixed(np.full(len(both), ample_capacity(problem)))
    return form.with_added_arcs(both, dead_end[both], free)
