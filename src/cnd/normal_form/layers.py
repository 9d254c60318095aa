"""Layers of sites, such as the plants and then the depots. Every path must pass each layer."""

import numpy as np

from cnd.normal_form.form import Form
from cnd.normal_form.presolve import reached
from cnd.problem.arrays import Integers

_MOST_LAYERS = 4


def layers_of(form: Form) -> list[Integers]:
    """The arcs of each, whose assets have a choice. It ends where a destination is reached."""
    arcs, trips = form.arcs, form.trips
    layers: list[Integers] = []
    has_choice = form.assets.option_count[form.arc_asset] > 0
    is_passed = ~has_choice
    while len(layers) < _MOST_LAYERS and form.has_few_choices:
        inside = reached(form.node_count, arcs.tail[is_passed], arcs.head[is_passed], trips.origin)
        layer = np.flatnonzero(inside[arcs.tail] & ~inside[arcs.head])
        is_plain = len(np.unique(form.arc_asset[layer])) == len(layer) > 0
        if inside[trips.destination].any() or not is_plain:
            break
        layers.append(layer)
        is_passed[layer] = True
    return layers
