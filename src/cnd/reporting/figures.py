"""The report's charts."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullFormatter

from cnd.reporting.measured_tables import Standing
from cnd.reporting.scores import Mean
from cnd.reporting.style import colour

_WIDTH = 6.6
_MARKERS = "osD^v<>Pph"

Standings = Mapping[str, list[Standing]]


def mean_gap_figure(standings: Standings) -> Figure:
    longest = max(map(len, standings.values()))
    figure = Figure(figsize=(_WIDTH, 1.2 + 0.3 * longest))
    for axes, (group, rows) in zip(_panels(figure, standings), standings.items(), strict=True):
        for place, row in enumerate(rows):
            mean, shade = _measured(row), colour(row.method)
            shift = 0 if row.published_gap is None else 0.2
            note = "" if mean.is_complete else f" (solved {len(mean.names)} of {mean.total})"
            label = f"{max(mean.value, 0):.2f}{note}" if mean.value is not None else "no solution"
            bar = axes.barh(
                place - shift, mean.value or 0, 0.38, color=shade, alpha=0.4 if note else 1
            )
            axes.bar_label(bar, [label], padding=2, fontsize=7)
            if row.published_gap is not None:
                bar = axes.barh(place + shift, row.published_gap, 0.34, fill=False, edgecolor=shade)
                axes.bar_label(bar, [f"{row.published_gap:.2f}"], padding=2, fontsize=7)
        axes.set_yticks(range(len(rows)), [row.column for row in rows])
        axes.set(ylim=(longest - 0.4, -0.6), xlabel=_gap_label(rows), title=f"{group} problems")
        axes.set_xlim(0, max(1.45 * axes.get_xlim()[1], 0.05))
    keys = [
        Patch(color="grey", label="measured"),
        Patch(fill=False, edgecolor="grey", label="published"),
    ]
    figure.legend(
        handles=keys[: 1 + _has_published(standings)], loc="outside lower center", ncols=2
    )
    return figure


def gap_time_figure(standings: Standings) -> Figure:
    columns = {row.column: row.method for rows in standings.values() for row in rows}
    markers = {column: _MARKERS[index % len(_MARKERS)] for index, column in enumerate(columns)}
    figure = Figure(figsize=(_WIDTH, 3.2 + 0.2 * (len(columns) // 6)))
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    for axes, (group, rows) in zip(_panels(figure, standings), standings.items(), strict=True):
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        times, gaps = [1.0], [1.0]
        for row in filter(lambda row: _measured(row).is_complete, rows):
            shade, marker = colour(row.method), markers[row.column]
            points = [
                (row.seconds, _measured(row).value, shade),
                (row.published_seconds, row.published_gap, "none"),
            ]
            for seconds, gap, face in points:
                if seconds is not None and gap is not None:
                    times.append(max(seconds, 0.01))
                    gaps.append(max(gap, 0))
                    axes.plot(
                        times[-1],
                        gaps[-1],
                        marker,
                        color=shade,
                        markerfacecolor=face,
                        clip_on=False,
                    )
        axes.set(xlim=(min(times) / 2, max(times) * 12), ylim=(0, 1.5 * max(gaps)))
        axes.set(xlabel="Mean time (s)", ylabel=_gap_label(rows), title=f"{group} problems")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=plain, minor_formatter=NullFormatter())
        axes.grid(color="0.92")
    keys = [
        Line2D([], [], marker=markers[column], color=colour(method), linestyle="", label=column)
        for column, method in columns.items()
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=min(len(keys), 6), columnspacing=1
    )
    return figure


def _panels(figure: Figure, standings: Standings) -> list[Axes]:
    return list(np.ravel(figure.subplots(1, len(standings), squeeze=False)))


def _measured(row: Standing) -> Mean:
    return row.own_gap if row.gap.value is None else row.gap


def _gap_label(rows: list[Standing]) -> str:
    is_published = any(row.gap.value is not None for row in rows)
    return f"Mean gap to {'the published' if is_published else 'our'} O/L (%)"


def _has_published(standings: Standings) -> bool:
    return any(row.published_gap is not None for rows in standings.values() for row in rows)
