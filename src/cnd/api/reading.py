"""Problems from files, data frames and graphs."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnd.errors import InputError
from cnd.problem.features import Survival
from cnd.problem.formats.files import read_problem
from cnd.problem.formats.notes import taking_notes, with_notes
from cnd.problem.formats.tables.frames import grid_of
from cnd.problem.formats.tables.graphs import grids_of_graph
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.headings import Renaming
from cnd.problem.formats.tables.ratios import Ratios
from cnd.problem.formats.tables.reading import Conventions, read_tables
from cnd.problem.problem import AnyProblem, Routing, names_of
from cnd.study.problems import locate


def read(
    source: str | Path,
    *,
    encoding: str | None = None,
    model: str | Path | None = None,
    routing: Routing | None = None,
    survive: Survival | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    tables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> AnyProblem:
    """Read a problem's file, a folder of tables, or a problem of the catalogue.

    `model` is for an SNDlib network. `tables` says which file or sheet holds which table, as in
    `{"Routes.csv": "arcs"}`. `decimal`, `columns` and `units` are as for `from_tables`.
    """
    problem, names = read_problem(
        locate(str(source)),
        encoding,
        model=model,
        routing=routing,
        survive=survive,
        decimal=decimal,
        columns=columns,
        tables=tables,
        units=units,
    )
    return replace(problem, names=names)


def from_tables(
    arcs: Any,
    commodities: Any,
    nodes: Any = None,
    *,
    sites: Any = None,
    products: Any = None,
    options: Any = None,
    supplies: Any = None,
    rules: Any = None,
    scenarios: Any = None,
    routing: Routing | None = None,
    survive: Survival | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> AnyProblem:
    """A problem from pandas or Polars frames, dicts of columns or lists of dicts.

    They have the columns of the CSV tables. `columns` maps other headings to those, as in
    `{"Tonnage": "capacity"}`. `units` relates units that we cannot, as in `{"week": "5 days"}`.
    `decimal` is "point" or "comma", for numbers that are held as text.
    `commodities` may be None if the nodes have a column of supplies or demands.
    """
    if arcs is None or (commodities is None and nodes is None):
        raise InputError("a problem needs arcs and commodities")
    tables = {"arcs": arcs, "commodities": commodities, "nodes": nodes, "sites": sites}
    tables |= {"options": options, "supplies": supplies, "rules": rules, "scenarios": scenarios}
    tables["products"] = products
    grids = {
        name: table if isinstance(table, Grid) else grid_of(name, table)
        for name, table in tables.items()
        if table is not None
    }
    conventions = Conventions(Renaming(columns), decimal, routing, survive, Ratios(units))
    with taking_notes() as notes:
        problem = read_tables("the tables", grids, conventions)
    return replace(problem.simplest(), names=with_notes(names_of(problem), notes))


def from_networkx(graph: Any, commodities: Any = None, **more: Any) -> AnyProblem:
    """A problem from a graph whose attributes are the columns of arcs and nodes.

    The links of an undirected graph are two-way. `weight` is the unit cost, unless another
    attribute gives that, and an edge without a cost has one of 0. `commodities` is a table, a list
    of `(origin, destination, demand)`, or a dict of demands by `(origin, destination)`; without it,
    the nodes' `demand` is taken, which is negative for a supply. `more` is as for `from_tables`.
    """
    with taking_notes() as notes:
        grids = grids_of_graph(graph, Renaming(more.get("columns")))
    problem = from_tables(grids["arcs"], commodities, grids["nodes"], **more)
    return replace(problem, names=with_notes(names_of(problem), notes))
