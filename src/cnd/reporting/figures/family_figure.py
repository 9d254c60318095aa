"""The gaps to the published costs, family by family."""

import numpy as np
from matplotlib.figure import Figure

from cnd.reporting.figures.style import WIDTH, Looks, add_key, plain_ticks
from cnd.reporting.tables.families import Family

_LINEAR_WITHIN = 0.1  # Percent. Farther from 0, the axis is logarithmic.
_MOST_HEIGHT = 8.0


def family_figure(families: list[Family], looks: Looks) -> Figure:
    """Each method has a strip of a family's band, with a mark for each problem that it solved."""
    strips = sum(len(family.tallies) + 1 for family in families)
    figure = Figure(figsize=(WIDTH, min(1.0 + 0.13 * strips, _MOST_HEIGHT)))
    axes, shown, top, middles = figure.add_subplot(), {}, 0, []
    axes.set_xscale("symlog", linthresh=_LINEAR_WITHIN, linscale=0.5)
    for family in families:
        for place, tally in enumerate(family.tallies, start=top + 1):
            look = shown[tally.column] = looks[tally.column] | {"linestyle": ""}
            heights = place + np.linspace(-0.35, 0.35, len(tally.gaps) + 2)[1:-1]
            axes.plot(tally.gaps, heights, **look, markersize=3.5, alpha=0.8)
        bottom = top + len(family.tallies) + 1
        axes.axhline(bottom, color="0.85", linewidth=0.6)
        middles.append((top + bottom) / 2)
        top = bottom
    gaps = [gap for family in families for tally in family.tallies for gap in tally.gaps]
    axes.axvline(0, color="0.3", linewidth=0.7, zorder=1)
    axes.set_xlim(2 * min([*gaps, -_LINEAR_WITHIN]), 2 * max([*gaps, 1]))
    axes.set_yticks(middles, [f"{family.set[:24]} ({len(family.costed)})" for family in families])
    axes.set(ylim=(top, 0), xlabel="Gap to the best published cost (%)")
    plain_ticks(axes.xaxis)
    add_key(figure, shown)
    return figure
