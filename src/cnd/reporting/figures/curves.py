"""Charts with a curve for each method. Many methods are spread over panels, by their family."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cnd.problem.arrays import Floats
from cnd.reporting.figures.style import WIDTH, Looks, add_key, panels
from cnd.reporting.tables.standings import Contest
from cnd.reporting.tables.table import counted

_FAMILIES = {
    **dict.fromkeys(("cpx", "lbr", "ip", "mip", "cps", "csl"), "With a MIP solver"),
    **dict.fromkeys(("slt", "cpt", "cyt", "prl", "mpt"), "Tabu searches"),
}
_OTHERS = "Other methods"
_MOST_CURVES = 7  # In one panel.
_MOST_SETS = 2  # Abreast.


@dataclass(frozen=True)
class Curve:
    method: str
    x: Floats
    y: Floats


Curves = dict[str, Curve]  # By column.


def curve_figure(
    charts: list[tuple[Contest, Curves]],
    looks: Looks,
    set_axes: Callable[[Axes, Contest], None],
    drawstyle: str = "default",
) -> Figure:
    """`set_axes` is called once a panel has its curves."""

    def draw(axes: Axes, contest: Contest, curves: Mapping[str, Curve]) -> None:
        for index, (column, curve) in enumerate(curves.items()):
            marks = staggered_marks(index, len(curve.x))
            axes.plot(curve.x, curve.y, markevery=marks, drawstyle=drawstyle, **looks[column])
        set_axes(axes, contest)

    methods = {column: curve.method for _, curves in charts for column, curve in curves.items()}
    if len(methods) <= _MOST_CURVES or len(charts) > _MOST_SETS:
        figure = Figure(figsize=(WIDTH, 3.2))
        for (axes, contest), (_, curves) in zip(
            panels(figure, [contest for contest, _ in charts]), charts, strict=True
        ):
            draw(axes, contest, curves)
        add_key(figure, {column: looks[column] for column in methods})
        return figure
    families = _families(methods, next(iter(charts[0][0].gaps)))
    figure = Figure(figsize=(WIDTH, 0.6 + 1.7 * len(families)))
    grid = figure.subplots(len(families), len(charts), sharex="col", sharey=True, squeeze=False)
    for row, (family, columns) in zip(grid, families.items(), strict=True):
        for axes, (contest, curves) in zip(row, charts, strict=True):
            draw(axes, contest, {column: curves[column] for column in columns if column in curves})
        keys = [Line2D([], [], label=column[:16], **looks[column]) for column in columns]
        row[-1].legend(
            handles=keys,
            title=family,
            alignment="left",
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=7.5,
            labelspacing=0.3,
        )
    figure.supylabel(grid[0, 0].get_ylabel(), fontsize="medium")
    for axes in grid.flat:
        axes.set_ylabel("")
        axes.label_outer()
    for axes, (contest, _) in zip(grid[0], charts, strict=True):
        axes.set_title(counted(len(contest.problems), contest.set))
    return figure


def _families(methods: Mapping[str, str], leader: str) -> dict[str, list[str]]:
    """The columns of each. The leader stands in all, as a yardstick."""
    families: dict[str, list[str]] = {name: [] for name in (*_FAMILIES.values(), _OTHERS)}
    for column, method in methods.items():
        if column != leader:
            families[_FAMILIES.get(method, _OTHERS)].append(column)
    shared = [leader] * (leader in methods)
    return {name: shared + columns for name, columns in families.items() if columns}


def staggered_marks(index: int, points: int) -> list[int]:
    """So that those of different curves do not meet. One is always at the end."""
    step = points // 5
    return [*range(3 * index % step, points - step // 2, step), points - 1]
