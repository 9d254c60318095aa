"""Charts of costs and bounds as time passes."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cnd.problem.arrays import Floats
from cnd.reporting.figures.curves import Curve, Curves, curve_figure, staggered_marks
from cnd.reporting.figures.style import WIDTH, Looks, add_key, looks_of, plain_ticks
from cnd.reporting.measures.data import traces_of
from cnd.reporting.measures.traces import values_at
from cnd.reporting.tables.bound_quality import shares_of_cuts
from cnd.reporting.tables.standings import Contest
from cnd.reporting.tables.table import counted

_POINTS = 100  # Of a curve.
_MARGIN = 1.5  # A factor, on a logarithmic axis.


def convergence_figure(contests: list[Contest], runs: pl.DataFrame, looks: Looks) -> Figure:
    charts = [(contest, _gap_curves(contest, runs)) for contest in contests]
    gaps = np.concatenate([[1], *(curve.y for _, curves in charts for curve in curves.values())])
    limits = np.nanmin(gaps) / _MARGIN, np.nanmax(gaps) * _MARGIN

    def set_axes(axes: Axes, contest: Contest) -> None:
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.3)
        _time_axis(axes)
        axes.set(ylim=limits, ylabel=f"Mean gap to {contest.basis} (%)")

    return curve_figure(charts, looks, set_axes)


def _gap_curves(contest: Contest, runs: pl.DataFrame) -> Curves:
    curves, solves = {}, runs.filter(kind="solve", set=contest.set)
    for (setting,), part in solves.group_by("setting", maintain_order=True):
        reference = np.array([contest.reference.get(name) or np.nan for name in part["instance"]])
        times, ratio = _mean_curve(part, reference)
        if part["instance"].n_unique() == len(contest.problems) and np.isfinite(ratio).any():
            curves[setting.upper()] = Curve(part["method"][0], times, 100 * (ratio - 1).clip(0))
    return curves


def bound_figure(bounds: pl.DataFrame) -> Figure:
    """Of the settings that ran on all problems of the first set."""
    shares, count = shares_of_cuts(bounds)
    bounds = bounds.filter(set=bounds["set"][0])
    total, figure = bounds["instance"].n_unique(), Figure(figsize=(WIDTH, 3.6))
    has_bars = len(shares) > 1
    all_axes = figure.subplots(1, 1 + has_bars, squeeze=False, width_ratios=[2, 1][: 1 + has_bars])
    axes = all_axes[0, 0]
    bounds = bounds.filter(pl.len().over("setting") == total)
    looks = looks_of({setting: setting for setting in bounds["setting"]}, is_by_place=True)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.7)
    for index, ((setting,), part) in enumerate(bounds.group_by("setting", maintain_order=True)):
        times, ratio = _mean_curve(part, part["strong"].to_numpy(), before_start=0)
        axes.plot(
            times, 100 * (ratio - 1), markevery=staggered_marks(index, _POINTS), **looks[setting]
        )
    _time_axis(axes)
    axes.set(ylabel="Mean distance from the strong LP value (%)", ylim=(-110, None))
    axes.set_title(counted(total, bounds["set"][0]))
    if has_bars:
        axes = all_axes[0, 1]
        bars = axes.barh(list(shares), list(shares.values()), 0.6, color="0.5")
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7)
        axes.invert_yaxis()
        axes.margins(x=0.25)
        axes.set(xlabel="Closed (%)", title=counted(count))
    add_key(figure, looks, columns=4)
    return figure


def _mean_curve(
    runs: pl.DataFrame, reference: Floats, before_start: float = np.nan
) -> tuple[Floats, Floats]:
    """The mean ratio to the reference. By default it starts when every run has a value."""
    # A run may report its last value a little after its limit.
    end = max(*runs["time_limit"], *runs["wall_seconds"].fill_null(0))
    if runs["kind"][0] == "bound":
        end = max(runs["wall_seconds"].fill_null(0))
    times = np.geomspace(0.01, max(1.001 * end, 0.02), _POINTS)
    values = np.array([values_at(trace, times) for trace in traces_of(runs)])
    return times, (np.nan_to_num(values, nan=before_start) / reference[:, None]).mean(axis=0)


def _time_axis(axes: Axes) -> None:
    if axes.lines:
        axes.set_xscale("log")
    axes.set_xlabel("Time (s)")
    plain_ticks(axes.xaxis, axes.yaxis)
