"""Each method's mean gap on each class of the Canad problems."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from cnd.reporting.figures.style import WIDTH
from cnd.reporting.tables.standings import Contest

_KINDS = ("Size", "Fixed costs", "Capacities")
# The gaps, in percent, at which the shade changes. They are the same in every report.
_STEPS = (0.1, 0.3, 1, 3, 10)
_SHADES = ("#ffffff", "#fff3d1", "#fdd49e", "#fca267", "#dc5a3a", "#8f1d16")
_LIGHT_BELOW = 3


def problem_classes(group: str, label: str) -> tuple[str, str, str]:
    """A Canad problem's size, level of fixed costs, and tightness of capacities."""
    if group == "C":
        *size, cost, capacity = label.split("/")
        return (
            "/".join(size),
            "high" if cost == "F" else "low",
            "tight" if capacity == "T" else "loose",
        )
    first, variant = 1 + (int(label[1:3]) - 1) // 3 * 3, int(label[-1]) - 1
    costs, capacities = ("low", "mid", "high"), ("loose", "mid", "tight")
    return f"r{first:02}-r{first + 2:02}", costs[variant % 3], capacities[variant // 3]


def heat_map(contest: Contest, labels: dict[str, str]) -> Figure:
    classes = np.array([problem_classes(contest.set, labels[name]) for name in contest.problems])
    kinds = [{name: kind == name for name in dict.fromkeys(kind)} for kind in classes.T]
    figure = Figure(figsize=(WIDTH, 1.3 + 0.165 * len(contest.gaps)))
    all_axes = figure.subplots(1, len(kinds), sharey=True, width_ratios=list(map(len, kinds)))
    shades = ScalarMappable(
        BoundaryNorm(_STEPS, len(_SHADES), extend="both"), ListedColormap(_SHADES)
    )
    for axes, title, members in zip(all_axes, _KINDS, kinds, strict=True):
        means = np.array(
            [[gaps[chosen].mean() for chosen in members.values()] for gaps in contest.gaps.values()]
        ).clip(0)
        axes.pcolormesh(means, cmap=shades.cmap, norm=shades.norm, edgecolor="white", linewidth=0.5)
        for (row, column), mean in np.ndenumerate(means):
            text = f"{mean:.{2 - (mean >= 9.995) - (mean >= 99.95)}f}"
            ink = "black" if mean < _LIGHT_BELOW else "white"
            axes.text(column + 0.5, row + 0.55, text, ha="center", va="center", color=ink, size=7.5)
        headings = [_heading(name, chosen.sum()) for name, chosen in members.items()]
        axes.set_xticks(np.arange(len(members)) + 0.5, headings, fontsize=7.5)
        axes.set_title(title, fontsize="medium")
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.spines[:].set_visible(False)
    all_axes[0].set_yticks(np.arange(len(contest.gaps)) + 0.5, contest.gaps)
    all_axes[0].invert_yaxis()
    one_row = 1 / (len(contest.gaps) + 1)
    figure.colorbar(
        shades,
        ax=all_axes,
        location="bottom",
        fraction=one_row,
        shrink=0.5,
        format="{x:g}%",
        pad=0.02,
    )
    return figure


def _heading(name: str, count: int) -> str:
    return "\n".join([*name.replace("-", "-/").split("/"), f"({count})"])
