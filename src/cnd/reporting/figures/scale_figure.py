"""How the time to a good plan, and the memory, grow with the size of generated problems."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from cnd.reporting.figures.style import WIDTH, add_key, looks_of, plain_ticks
from cnd.reporting.measures.data import IS_SOUND, traces_of
from cnd.reporting.measures.traces import GOOD_PLAN, time_to_reach

_FEWEST_SIZES = 3


def scale_figure(runs: pl.DataFrame, best: Mapping[str, float]) -> Figure | None:
    """None unless the runs cover several sizes. Seeds are averaged."""
    runs = runs.filter(IS_SOUND, kind="solve").drop_nulls(["pairs", "objective"])
    if runs["pairs"].n_unique() < _FEWEST_SIZES:
        return None
    goals = (GOOD_PLAN * best[name] for name in runs["instance"])
    seconds = list(map(time_to_reach, traces_of(runs), goals))
    runs = runs.with_columns(seconds=np.array(seconds))
    means = runs.group_by("setting", "method", "pairs", maintain_order=True).agg(
        pl.col("seconds", "peak_memory_mb").mean()
    )
    figure = Figure(figsize=(WIDTH, 3.0))
    looks = looks_of({setting.upper(): method for setting, method, *_ in means.rows()})
    titles = {"seconds": "Time to a good plan (s)", "peak_memory_mb": "Peak memory (MB)"}
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (setting,), own in means.sort("pairs").group_by("setting", maintain_order=True):
            axes.plot(own["pairs"], own[column], **looks[setting.upper()])
        axes.set(xscale="log", xlabel="Arcs \N{MULTIPLICATION SIGN} commodities", ylabel=title)
        plain_ticks(axes.xaxis, axes.yaxis)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_ylim(0, None)
    add_key(figure, looks)
    return figure
