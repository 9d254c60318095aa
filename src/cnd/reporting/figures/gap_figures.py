"""Charts of the methods' means."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from cnd.reporting.figures.style import WIDTH, Looks, add_key, colour, panels, plain_ticks
from cnd.reporting.tables.standings import Contest


def mean_gap_figure(contests: list[Contest]) -> Figure:
    longest = max(len(contest.standings) for contest in contests)
    figure = Figure(figsize=(WIDTH, 1.1 + 0.23 * longest))
    for axes, contest in panels(figure, contests):
        for place, row in enumerate(contest.standings):
            shade, shift = colour(row.method), 0.2 if row.published else 0
            gap = max(row.measured.gap, 0) if row.measured else 0
            is_partial = row.column not in contest.gaps
            note = f" (on {len(row.solved)})" * is_partial
            bar = axes.barh(place - shift, gap, 0.38, color=shade, alpha=0.4 if is_partial else 1)
            label = f"{gap:.2f}{note}" if row.measured else "no solution"
            axes.bar_label(bar, [label], padding=2, fontsize=7)
            if row.published:
                bar = axes.barh(place + shift, row.published.gap, 0.34, fill=False, edgecolor=shade)
                axes.bar_label(bar, [f"{row.published.gap:.2f}"], padding=2, fontsize=7)
        axes.set_yticks(range(len(contest.standings)), [row.column for row in contest.standings])
        axes.set_ylim(longest - 0.4, -0.6)
        _scale_bars(axes, f"Mean gap to {contest.basis} (%)")
    keys = [Patch(color="grey", label="measured")]
    if any(row.published for contest in contests for row in contest.standings):
        keys.append(Patch(fill=False, edgecolor="grey", label="published"))
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def _scale_bars(axes: Axes, label: str) -> None:
    """With room for the numbers at their ends."""
    widest = max(axes.get_xlim()[1], 0.04)
    if widest <= 15:
        axes.set(xlim=(0, 1.3 * widest), xlabel=label)
        return
    axes.set_xscale("symlog", linthresh=1)  # Or one poor method would flatten the others' bars.
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(0, 6 * widest), xlabel=f"{label},\nlogarithmic above 1")


def gap_time_figure(contests: list[Contest], looks: Looks) -> Figure:
    figure, shown = Figure(figsize=(WIDTH, 3.6)), {}
    for axes, contest in panels(figure, contests):
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        times, gaps = [1.0], [1.0]
        for row in contest.standings:
            look = looks[row.column] | {"linestyle": "", "clip_on": False, "markersize": 6}
            measured = row.measured if row.column in contest.gaps else None
            published = contest.surveyed.get(row.method.upper())
            for summary, face in ((measured, look["color"]), (published, "none")):
                if summary and summary.seconds is not None:
                    shown[row.column] = look
                    times.append(max(summary.seconds, 0.01))
                    gaps.append(max(summary.gap, 0))
                    axes.plot(times[-1], gaps[-1], **look, markerfacecolor=face)
        axes.set(xlim=(min(times) / 2, max(times) * 3), ylim=(0, 1.5 * max(gaps)))
        axes.set(xlabel="Mean time (s)", ylabel=f"Mean gap to {contest.basis} (%)")
        axes.xaxis.set_major_locator(LogLocator(numticks=5))  # More would touch.
        plain_ticks(axes.xaxis, axes.yaxis)
    add_key(figure, shown)
    return figure
