"""A plan as one HTML file that needs no network, and as a summary for a notebook."""

import json
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from cnd.plans import stress_words, words
from cnd.plans.layout import has_coordinates, link_lanes, node_places
from cnd.plans.network_plan import NetworkPlan
from cnd.plans.tables import plan_table, tables_to_show
from cnd.plans.tables.assets import DIRECTIONS
from cnd.plans.tables.table import SHARES, Cell, PlanTable
from cnd.problem.arrays import Floats
from cnd.problem.solution import Entries
from cnd.problem.verifier import TOLERANCE

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = "common.js", "states.js", "map.js", "gestures.js", "panel.js", "tables.js", "main.js"
_NOTEBOOK_ROWS = 10
_NOTEBOOK_LABELS = 30
_SKETCH_SIZE = 300
_MAP_SIZE = 100_000
# What the page takes of a table that the map is not drawn from. More would be slow to open.
_MOST_ROWS = 50_000
# Likewise, the flows that all the failures together may change. Further ones show only their loads.
_MOST_SHIFTED = 300_000


def format_page(plan: NetworkPlan, title: str) -> str:
    data = json.dumps(_page_data(plan), separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    unplaced = int((~has_coordinates(plan.problem, plan.names)).sum())
    return _render(
        "page.html.j2",
        plan,
        title=title,
        unplaced=unplaced,
        # With no "<" in it, no name can end the script that holds it.
        data=data.replace("<", "\\u003c"),
        style=(_ASSETS / "page.css").read_text("utf-8"),
        script="\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
    )


def format_notebook(plan: NetworkPlan) -> str:
    """Without scripts, which notebooks remove."""
    points, links = _fitted(node_places(plan.problem, plan.names), _SKETCH_SIZE), plan.problem.links
    drawn = plan.links_where(plan.is_built | (plan.load > 0)).tolist()
    lines = [
        (*points[links.tail[link]], *points[links.head[link]], plan.is_full[link])
        for link in sorted(drawn, key=lambda link: bool(plan.is_full[link]))
    ]
    labels = (
        [*zip(plan.names.nodes, points, strict=True)] if len(points) <= _NOTEBOOK_LABELS else []
    )
    opened = plan.assets.sites.node[plan.is_built[plan.assets.link_count :]]
    return _render(
        "notebook.html.j2",
        plan,
        size=_SKETCH_SIZE,
        lines=lines,
        labels=labels,
        sites=[points[node] for node in opened.tolist()],
        table=plan_table(plan, "build" if plan.problem.sites is None else "sites"),
        most_rows=_NOTEBOOK_ROWS,
    )


def _render(template: str, plan: NetworkPlan, **facts: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = words.figure
    return environment.get_template(template).render(
        plan=plan, words=words, stress_words=stress_words, **facts
    )


def _fitted(places: Floats, size: float) -> list[list[float]]:
    """Centred in a square, with y downwards as on a screen."""
    if not len(places):
        return []
    middle, span = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0).max()
    return list((size * (0.5 + (places - middle) * [1, -1] / (span or 1))).round(2).tolist())


def _page_data(plan: NetworkPlan) -> dict[str, Any]:
    problem, names, links = plan.problem, plan.names, plan.problem.links
    places, ends = node_places(problem, names), dict[str, list[list[int]]]()
    for key, table in (("sources", problem.sources), ("sinks", problem.sinks)):
        ends[key] = [[] for _ in range(problem.commodity_count)]
        for commodity, node in zip(table.commodity.tolist(), table.node.tolist(), strict=True):
            ends[key][commodity].append(node)
    tables = tables_to_show(plan)
    shown = np.array(tables["loads"].assets, np.int64)
    return {
        "mapSize": _MAP_SIZE,
        "full": 1 - TOLERANCE,
        "nodes": {
            "name": names.nodes,
            "place": _fitted(places, _MAP_SIZE),
            "isPlaced": has_coordinates(problem, names).tolist(),
            "asset": plan.assets.at_node.tolist(),
        },
        # The rest about a link is in its row of the table "loads".
        "links": {
            "tail": links.tail[shown].tolist(),
            "head": links.head[shown].tolist(),
            "lane": link_lanes(problem, places, shown, plan.is_in_play)[shown].tolist(),
            "direction": [DIRECTIONS[kind] for kind in links.direction[shown].tolist()],
        },
        "commodities": {
            "name": names.commodities,
            "demand": problem.demand.tolist(),
            "size": problem.column("unit_size").tolist(),
            "scenario": plan.scenario_of,
            **ends,
        },
        "scenarios": plan.scenario_names if plan.has_scenarios else [],
        "flows": _short(plan.result.flows),
        "failures": _failures_data(plan),
        "tables": {
            name: _table_data(table if name in ("loads", "sites") else table.head(_MOST_ROWS))
            for name, table in tables.items()
        },
    }


def _failures_data(plan: NetworkPlan) -> list[dict[str, Any]]:
    sizes = np.array([len(failure.shift) for failure in plan.failures])
    order, data = np.argsort(sizes, kind="stable"), []
    is_detailed = np.cumsum(sizes[order])[np.argsort(order)] <= _MOST_SHIFTED
    for failure, (changes, _), has_flows in zip(
        plan.failures, plan.failure_loads, is_detailed, strict=True
    ):
        loads = zip(
            changes.scenario.tolist(), changes.asset.tolist(), changes.load.tolist(), strict=True
        )
        data.append(
            {
                "name": failure.name,
                "links": failure.links,
                "lost": _short(failure.lost),
                "moved": list(failure.moved) if has_flows else [],
                "shift": _short(failure.shift) if has_flows else [],
                "loads": None if has_flows else list(loads),
            }
        )
    return data


def _short(entries: Entries) -> list[tuple[int, int, float]]:
    return [(k, where, float(f"{amount:.12g}")) for k, where, amount in entries if amount]


def _table_data(table: PlanTable) -> dict[str, Any]:
    kinds = [
        "text" if is_text else "share" if column in SHARES else "number"
        for column, is_text in zip(table.columns, table.is_text, strict=True)
    ]
    return {
        "title": table.title,
        "note": table.note,
        "columns": table.columns,
        "kinds": kinds,
        "rows": [[_shown(cell) for cell in row] for row in table.rows],
        "assets": list(table.assets),
        "commodities": list(table.commodities),
        "scenarios": list(table.scenarios),
        "failures": list(table.failures),
    }


def _shown(cell: Cell) -> Cell:
    return "unlimited" if cell == math.inf else cell
