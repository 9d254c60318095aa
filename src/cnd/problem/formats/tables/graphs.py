"""Graphs of networkx as tables, and the GraphML and GML files that it reads."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cnd.errors import InputError
from cnd.problem.formats.notes import note
from cnd.problem.formats.tables.columns import ARCS
from cnd.problem.formats.tables.frames import grid_of, is_column
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.headings import Renaming, match_headings
from cnd.problem.instance import size_fault

_ENDS = ("from", "to", "source", "target")  # Left over from the table that a graph was made of.
_GRAPHML = re.compile(r"\A\s*<.*?<?(\w+:)?graphml\b", re.DOTALL)
_GML = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
_FILE = re.compile(r"[^.~].*\.(graphml|gml)(\.gz)?", re.IGNORECASE)
_ELEMENTS = (r"<node\s|\bnode\s*\[", r"<edge\s|\bedge\s*\[")
_HEAD = 20_000


def is_graph(text: str) -> bool:
    return bool(_GRAPHML.match(text[:_HEAD]) or _GML.search(text[:_HEAD]))


def graph_in(folder: Path) -> Path | None:
    """The folder's graph, if it has just one."""
    paths = [path for path in folder.iterdir() if _FILE.fullmatch(path.name)]
    return paths[0] if len(paths) == 1 else None


def parse_graph(path: Path, text: str) -> Any:
    try:
        import networkx as nx
    except ImportError:
        cause = "reading a GraphML or GML file needs networkx: pip install networkx"
        raise InputError.at(path, None, cause) from None
    if "<!ENTITY" in text:  # A few of them can expand to any size.
        raise InputError.at(path, None, "a graph may not declare entities")
    nodes, edges = (sum(1 for _ in re.finditer(one, text)) for one in _ELEMENTS)
    if fault := size_fault(nodes, edges, 0):
        raise InputError.at(path, None, fault)
    try:
        if _GRAPHML.match(text[:_HEAD]):
            return nx.parse_graphml(text)
        return _parse_gml(nx, text)
    except (
        nx.NetworkXError,
        SyntaxError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError.at(path, None, f"this graph cannot be read: {cause}") from None


def _parse_gml(nx: Any, text: str) -> Any:
    """Many files have parallel edges without saying so, and labels that repeat or are missing."""
    if not re.search(r"^\s*multigraph\b", text, re.MULTILINE):
        text = _GML.sub(lambda start: f"{start[0]} multigraph 1", text, count=1)
    graph = nx.parse_gml(text, label="id")
    labels = {node: data.get("label") for node, data in graph.nodes(data=True)}
    if None in labels.values() or len(set(labels.values())) < len(labels):
        return graph
    return nx.relabel_nodes(graph, labels)


def grids_of_graph(graph: Any, renaming: Renaming, source: str = "") -> dict[str, Grid]:
    """The arcs and nodes, with their attributes as columns."""
    if not all(hasattr(graph, name) for name in ("is_directed", "edges", "nodes")):
        raise InputError(f"the graph must be one of networkx, not {type(graph).__name__}")
    labels = {"arcs": "arcs", "nodes": "nodes"}
    if source:
        labels = {"arcs": f"{source}, edges", "nodes": f"{source}, nodes"}
    arcs = _arcs(graph)
    _settle_costs(arcs, renaming, labels["arcs"])
    nodes = []
    for node, own in graph.nodes(data=True):
        data = _defaults(graph, "node") | own
        row = {one: data[one] for one in data if one not in ("pos", "name", "node", "graphics")}
        if is_column(data.get("pos")):
            row |= dict(zip("xy", data["pos"], strict=False))
        elif isinstance(drawn := data.get("graphics"), Mapping):
            row = {axis: drawn[axis] for axis in "xy" if axis in drawn} | row
        nodes.append(row | {"id": node})
    return {"arcs": grid_of(labels["arcs"], arcs), "nodes": grid_of(labels["nodes"], nodes)}


def _defaults(graph: Any, part: str) -> dict:
    """GraphML may give a value for all that lack one. networkx only sets it aside."""
    return dict(getattr(graph, "graph", {}).get(f"{part}_default") or {})


def _arcs(graph: Any) -> list[dict]:
    arcs, defaults = [], _defaults(graph, "edge")
    edges = graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True)
    for tail, head, *key, own in edges:
        data = defaults | own
        arc = {"from": tail, "to": head} | {one: data[one] for one in data if one not in _ENDS}
        if key and not isinstance(key[0], int):
            arc.setdefault("name", key[0])
        if not graph.is_directed():
            arc["two_way"] = True
        arcs.append(arc)
    return arcs


def _settle_costs(arcs: list[dict], renaming: Renaming, label: str) -> None:
    """As in networkx's own flow algorithms, the weight is the cost, and a missing cost is 0."""
    headings = list({heading: None for arc in arcs for heading in arc})
    found = {}
    for match in reversed(match_headings(list(map(str, headings)), ARCS, "arcs", renaming)):
        found[match.column] = headings[match.position]
    if not found.keys() & {"unit_cost", "cost"} and found.get("weight") == "weight":
        for arc in arcs:
            if "weight" in arc:
                arc["unit_cost"] = arc.pop("weight")
        found["unit_cost"] = "unit_cost"
    # Beside existing capacity, an edge without a fixed cost has nothing for sale.
    has_stock = "existing_capacity" in found
    for column in ("unit_cost", "cost") + ("fixed_cost",) * (not has_stock):
        lacking = [arc for arc in arcs if column in found and found[column] not in arc]
        for arc in lacking:
            arc[found[column]] = 0
        if lacking:
            first = f"{lacking[0]['from']} to {lacking[0]['to']}"
            cause = f"an edge without a {column.replace('_', ' ')}, such as {first}, has one of 0"
            note("guess", label, cause)
