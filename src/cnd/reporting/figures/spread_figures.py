"""Charts of how the gaps spread over the problems."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cnd.reporting.figures.curves import Curve, Curves, curve_figure
from cnd.reporting.figures.style import WIDTH, Looks, colour, panels, plain_ticks
from cnd.reporting.measures.scores import SAME_GAP, Scores
from cnd.reporting.tables.standings import Contest


def distribution_figure(contests: list[Contest]) -> Figure:
    longest = max(len(contest.gaps) for contest in contests)
    figure = Figure(figsize=(WIDTH, 1.0 + 0.17 * longest))
    for axes, contest in panels(figure, contests):
        axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
        for place, row in enumerate(contest.ranked):
            gaps = contest.gaps[row.column].clip(0)
            heights = place + np.linspace(-0.2, 0.2, len(gaps) + 2)[1:-1]
            axes.plot(gaps, heights, ".", color=colour(row.method), markersize=3.5, clip_on=False)
            axes.boxplot(
                gaps,
                positions=[place],
                orientation="horizontal",
                widths=0.65,
                whis=(0, 100),
                showcaps=False,
                boxprops={"linewidth": 0.6},
                whiskerprops={"linewidth": 0.4},
                medianprops={"color": "black", "linewidth": 1.5},
            )
        axes.set_yticks(range(len(contest.gaps)), list(contest.gaps))
        axes.set(ylim=(longest - 0.4, -0.6), xlabel=f"Gap to {contest.basis} (%)")
        axes.set_xlim(0, max(1.5 * max(gaps.max() for gaps in contest.gaps.values()), 1))
        plain_ticks(axes.xaxis)
    return figure


def profile_figure(contests: list[Contest], measured: Scores, looks: Looks) -> Figure:
    """Dolan and Moré's profile of the costs. An unsolved problem is never within reach."""
    excess, limits = measured.gaps(measured.best), np.array([0, *np.geomspace(0.002, 100, 140)])

    def curves_of(contest: Contest) -> Curves:
        curves = {}
        for row in contest.standings:
            if all(name in excess[row.column] for name in contest.problems):
                values = np.array([excess[row.column][name] for name in row.solved], float)
                within = (values[:, None] <= limits + SAME_GAP).sum(axis=0)
                curves[row.column] = Curve(row.method, limits, 100 * within / len(contest.problems))
        return curves

    def set_axes(axes: Axes, _: Contest) -> None:
        axes.set_xscale("symlog", linthresh=0.01, linscale=0.7)
        axes.set(xlim=(0, 100), ylim=(-2, 102), ylabel="Problems (%)")
        axes.set_xlabel("Within this of the best design (%)")
        plain_ticks(axes.xaxis)

    return curve_figure([(one, curves_of(one)) for one in contests], looks, set_axes, "steps-post")
