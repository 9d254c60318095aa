"""Sites. A site's node is split in two, and the site is the asset of the arc between them.

Links arrive at the first node, where the sources and sinks are too, and leave from the second.
"""

import math
from dataclasses import replace

import numpy as np

from cnd.normal_form.assets import Assets
from cnd.normal_form.features.links import ample_capacity
from cnd.normal_form.form import NO_LINK, Form
from cnd.problem.problem import Problem


def extend(form: Form, problem: Problem) -> Form:
    if not (sites := problem.sites):
        return form
    way_out, arcs = np.arange(form.node_count), form.arcs
    way_out[sites.node] = form.node_count + np.arange(len(sites))
    tail = np.where(arcs.link == NO_LINK, arcs.tail, way_out[arcs.tail])
    constant = math.fsum([form.constant, *sites.sunk_cost])
    assets = Assets.of(sites, sites.options, problem.link_count, ample_capacity(problem))
    return replace(form, arcs=replace(arcs, tail=tail), constant=constant).with_added_arcs(
        sites.node, way_out[sites.node], assets, sites.unit_cost
    )
