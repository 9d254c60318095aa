"""A picture of a solved network."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from cnd.plans import words
from cnd.plans.layout import link_lanes, node_places
from cnd.plans.network_plan import NetworkPlan
from cnd.problem.arrays import Floats, Integers
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem, LinkDirection
from cnd.reporting.figures import style  # noqa: F401  (It sets the fonts.)
from cnd.runs.result import Result

_MOST_LABELS = 120
_MOST_LARGE_LABELS = 30
_MOST_IDLE = 200
_MOST_ARROWS = 600
_BEND = 0.14  # Between neighbouring links of the same two nodes.
_ARROWS = {LinkDirection.ONE_WAY: "-|>", LinkDirection.SHARED: "-", LinkDirection.DUPLEX: "<|-|>"}
_UNLIMITED = (0.45, 0.5, 0.56, 1.0)
_SHADES = ScalarMappable(Normalize(0, 100), "viridis_r")


def draw_network(problem: AnyProblem, names: Names, result: Result) -> Figure:
    return draw_plan(NetworkPlan(problem, names, result))


def draw_plan(plan: NetworkPlan) -> Figure:
    """Open links are as wide as their load and coloured by how full they are."""
    figure, problem = Figure(figsize=(8, 6.5)), plan.problem
    axes, place = figure.subplots(), node_places(problem, plan.names)
    if problem.link_count <= _MOST_IDLE and words.links_for_sale(plan):
        ends = np.stack([place[problem.links.tail], place[problem.links.head]])
        axes.plot(ends[..., 0], ends[..., 1], color="0.9", linewidth=0.5, zorder=0)
    is_sparse = len(_drawn(plan)) <= _MOST_ARROWS
    (_draw_arrows if is_sparse else _draw_lines)(axes, plan, place)
    _draw_nodes(axes, plan, place)
    axes.set_title(f"{_title(plan)}, at a total cost of {plan.objective:,.10g}")
    axes.set_axis_off()
    axes.set_aspect("equal", "datalim")
    axes.margins(0.14, 0.08)  # Names stand beside their nodes.
    figure.colorbar(_SHADES, ax=axes, shrink=0.5, label="Load (% of capacity)")
    if not plan.is_basic:
        _add_key(figure, plan, is_sparse)
    return figure


def _title(plan: NetworkPlan) -> str:
    if plan.problem.sites is not None or plan.is_free.any():
        return f"The plan {words.built_phrase(plan)}"
    kind = "arcs" if plan.is_basic else "links"
    return f"{plan.is_built.sum():,} of {plan.problem.link_count:,} {kind} built"


def _drawn(plan: NetworkPlan) -> Integers:
    return plan.links_where(plan.is_built | (plan.worst_case[0] > 0))


def _dashes(plan: NetworkPlan, link: int) -> str:
    return "-" if plan.is_built[link] or plan.is_free[link] else "--"


def _colour(plan: NetworkPlan, asset: int) -> tuple[float, float, float, float]:
    is_limited = plan.capacity[asset] < np.inf
    return _SHADES.cmap(float(plan.utilisation[asset])) if is_limited else _UNLIMITED


def _shares_of_heaviest(plan: NetworkPlan) -> Floats:
    load = plan.load[: plan.problem.link_count]
    return load / (load.max(initial=0) or 1)


def _draw_arrows(axes: Axes, plan: NetworkPlan, place: Floats) -> None:
    links, drawn, weight = plan.problem.links, _drawn(plan), _shares_of_heaviest(plan)
    lanes = link_lanes(plan.problem, place, drawn, plan.load > 0)
    for link in drawn.tolist():
        arrow = FancyArrowPatch(
            tuple(place[links.tail[link]]),
            tuple(place[links.head[link]]),
            arrowstyle=_ARROWS[links.direction[link]],
            connectionstyle=f"arc3,rad={_BEND * lanes[link]}",
            mutation_scale=10,
            shrinkA=5,
            shrinkB=6,
            linewidth=0.6 + 3 * weight[link],
            linestyle=_dashes(plan, link),
            color=_colour(plan, link),
        )
        axes.add_patch(arrow)


def _draw_lines(axes: Axes, plan: NetworkPlan, place: Floats) -> None:
    links, used = plan.problem.links, _drawn(plan).tolist()
    lines = LineCollection(
        [place[[links.tail[link], links.head[link]]] for link in used],
        linewidths=0.4 + 2.5 * _shares_of_heaviest(plan)[used],
        linestyles=[_dashes(plan, link) for link in used],
        colors=[_colour(plan, link) for link in used],
    )
    axes.add_collection(lines)


def _draw_nodes(axes: Axes, plan: NetworkPlan, place: Floats) -> None:
    short = {node for _, node, amount in plan.result.unserved if amount}
    fills = ["red" if node in short else "white" for node in range(len(place))]
    area, edge = (40, 1.0) if len(place) <= _MOST_LABELS else (4000 / len(place), 0.3)
    axes.scatter(place[:, 0], place[:, 1], area, fills, edgecolor="black", linewidth=edge, zorder=3)
    sites = place[plan.assets.sites.node]
    are_open = enumerate(_are_sites_open(plan), plan.problem.link_count)
    shades = [_colour(plan, site) if is_open else (1, 1, 1, 1) for site, is_open in are_open]
    if shades:
        axes.scatter(
            sites[:, 0], sites[:, 1], max(1.6 * area, 25), shades, marker="D", ec="k", zorder=4
        )
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for node, name in enumerate(plan.names.nodes if len(place) <= _MOST_LABELS else ()):
        right, up = _free_side(plan, place, node)
        axes.annotate(
            name[:30],
            place[node],
            (7 * right, 7 * up),
            textcoords="offset points",
            ha=("right", "center", "left")[round(right) + 1],
            va=("top", "center", "bottom")[round(up) + 1],
            bbox=box,
            fontsize=None if len(place) <= _MOST_LARGE_LABELS else 6,
        )


def _are_sites_open(plan: NetworkPlan) -> list[bool]:
    return list((plan.is_built | (plan.load > 0))[plan.problem.link_count :].tolist())


def _free_side(plan: NetworkPlan, place: Floats, node: int) -> tuple[float, float]:
    """The middle of the widest angle between a node's links, where its name hides no arrow."""
    links, is_used = plan.problem.links, plan.load[: plan.problem.link_count] > 0
    others = np.append(
        links.head[is_used & (links.tail == node)], links.tail[is_used & (links.head == node)]
    )
    if not len(others):
        return 0.0, 1.0
    angles = np.sort(np.angle((place[others] - place[node]) @ np.array([1, 1j])))
    widths = np.diff(angles, append=angles[0] + 2 * np.pi)
    middle = angles[widths.argmax()] + widths.max() / 2
    return float(np.cos(middle)), float(np.sin(middle))


def _add_key(figure: Figure, plan: NetworkPlan, has_arrows: bool) -> None:
    used, keys = _drawn(plan).tolist(), []
    if any(_dashes(plan, link) == "--" for link in used):
        keys.append(Line2D([], [], color="0.3", linestyle="--", label="exists already"))
    labels = "one arrow: one-way", "no arrow: two-way, shared", "two arrows: duplex"
    for direction in np.unique(plan.problem.links.direction[used]) if has_arrows else ():
        keys.append(Line2D([], [], linestyle="", label=labels[direction]))
    for is_open in sorted(set(_are_sites_open(plan)), reverse=True):
        fill, label = (_SHADES.cmap(0.7), "site in use") if is_open else ("white", "site not used")
        keys.append(Line2D([], [], color="black", mfc=fill, marker="D", linestyle="", label=label))
    if words.unserved_amount(plan):
        keys.append(Line2D([], [], color="red", marker="o", linestyle="", label="demand unserved"))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), columnspacing=0.5)
