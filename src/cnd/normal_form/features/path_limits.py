"""Limits on the time and the hops of each path."""

from dataclasses import replace

import numpy as np

from cnd.normal_form.form import NO_LINK, Form
from cnd.problem.problem import Problem


def extend(form: Form, problem: Problem) -> Form:
    if not problem.has_path_limits:
        return form
    arcs, trips = form.arcs, form.trips
    time = np.append(problem.column("time"), 0.0)[arcs.link] * (arcs.link != NO_LINK)
    max_time, max_hops = (problem.column(one)[trips.commodity] for one in ("max_time", "max_hops"))
    # A limit that no simple path can reach would only slow the searches.
    max_time = np.where(max_time >= problem.column("time").sum(), np.inf, max_time)
    max_hops = np.where(max_hops >= problem.node_count - 1, np.inf, max_hops)
    trips = replace(trips, max_time=max_time, max_hops=max_hops)
    return replace(form, arcs=replace(arcs, time=time), trips=trips)
