"""Reading and writing a problem in whichever format its path has."""

import gzip
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.features import Survival
from cnd.problem.formats.dow import format_dow, parse_dow
from cnd.problem.formats.notes import taking_notes, with_notes
from cnd.problem.formats.records import Records
from cnd.problem.formats.sheets import format_sheet
from cnd.problem.formats.sndlib.files import is_sndlib, network_in, read_sndlib
from cnd.problem.formats.std import format_std, parse_std
from cnd.problem.formats.tables.finding import files_in, find_tables, has_arcs, has_balances
from cnd.problem.formats.tables.graphs import graph_in, grids_of_graph, is_graph, parse_graph
from cnd.problem.formats.tables.grids import Grid
from cnd.problem.formats.tables.headings import Renaming
from cnd.problem.formats.tables.ratios import Ratios
from cnd.problem.formats.tables.reading import Conventions, read_tables
from cnd.problem.formats.tables.workbook import is_workbook, sheets_in, workbook_in
from cnd.problem.formats.tables.writing import format_workbook, row_count, tables_of, workbook_fault
from cnd.problem.formats.text import decode, read_bytes, read_text, write_atomically
from cnd.problem.formats.unsupported import refuse_known_binary, unsupported_text
from cnd.problem.instance import Instance, dense_fault
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem, Problem, Routing, names_of

FORMATS = ("dow", "std", "csv", "xlsx")
_FORMAT_OF_SUFFIX = {".dow": "dow", ".std": "std", ".dat": "std", "": "csv", ".xlsx": "xlsx"}


def read_problem(
    path: Path,
    encoding: str | None = None,
    *,
    model: str | Path | None = None,
    routing: Routing | None = None,
    survive: Survival | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    tables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> tuple[AnyProblem, Names]:
    """A folder holds tables. A file's bytes show its format."""
    named = {str(name): str(table).strip().lower() for name, table in (tables or {}).items()}
    path = path if named and path.is_dir() else file_of(path)
    conventions = Conventions(Renaming(columns), decimal, routing, survive, Ratios(units))
    for_tables = {"decimal": decimal, "column": columns, "table": tables, "unit": units}
    problem: AnyProblem
    with taking_notes() as notes:
        content = _content(path, encoding, conventions.renaming, named)
        if not isinstance(content, str):
            _refuse_options(path, "tables", model=model)
            problem = read_tables(str(path), content, conventions)
        elif is_sndlib(content):
            _refuse_options(path, "SNDlib's files", **for_tables)
            problem = read_sndlib(path, content, model, routing, encoding)
        else:
            problem = _parse_records(path, content)
            _refuse_options(path, ".dow or std files", model=model, **for_tables)
    names = with_notes(names_of(problem), notes)
    problem = under_rules(problem, routing, survive)
    return replace(problem, names=None) if problem.names else problem, names


def _content(
    path: Path, encoding: str | None, renaming: Renaming, named: Mapping[str, str]
) -> dict[str, Grid] | str:
    """The tables by their names, or else the file's text."""
    if path.is_dir():
        grids = files_in(path, encoding, named)
        graph = graph_in(path)
        if graph and not has_arcs(grids, renaming, named):
            parsed = parse_graph(graph, read_text(graph, encoding))
            grids = grids_of_graph(parsed, renaming, str(graph)) | grids
        return find_tables(path, grids, renaming, named)
    data = read_bytes(path)
    if is_workbook(data):
        return find_tables(path, sheets_in(path, data), renaming, named)
    refuse_known_binary(path, data)
    text = decode(path, data, encoding)
    if not is_graph(text):
        return text
    _refuse_options(path, "a graph", table=named)
    grids = grids_of_graph(parse_graph(path, text), renaming, str(path))
    if not has_balances(grids, renaming):
        cause = "its nodes have no demand: put it in a folder with a commodities.csv, and name that"
        raise InputError.at(path, None, cause)
    return grids


def under_rules(
    problem: AnyProblem, routing: Routing | None, survive: Survival | None
) -> AnyProblem:
    """The problem in its simplest form, with whichever of these is given in place of its own."""
    if (
        isinstance(problem, Instance)
        and routing in (None, "split")
        and survive in (None, "nothing")
    ):
        return problem
    problem = Problem.of(problem)
    rules = routing or problem.routing, survive or problem.survive
    if rules != (problem.routing, problem.survive):
        problem = replace(problem, routing=rules[0], survive=rules[1])
    return problem.simplest()


def file_of(path: Path) -> Path:
    """A folder without tables stands for the SNDlib network or the one workbook in it."""
    if path.is_dir() and not files_in(path, None):
        return network_in(path) or workbook_in(path) or path
    return path


def _refuse_options(path: Path, kind: str, **options: object) -> None:
    for name in filter(options.get, options):
        raise InputError.at(path, None, f"--{name} does not apply to {kind}")


def _parse_records(path: Path, text: str) -> Instance:
    records = Records(path, text)
    is_claimed = _suffix(path) in (".dow", ".std")
    has_sizes = len(records.words_ahead()) == 3
    if _suffix(path) == ".csv" or (not is_claimed and not has_sizes):
        raise unsupported_text(path, text)
    return parse_std(records) if _is_std(records) else parse_dow(records)


def _is_std(records: Records) -> bool:
    sizes, first, second = (records.words_ahead(skip) for skip in range(3))
    if len(first) == 7 or _suffix(records.path) == ".dow":
        return False
    if _suffix(records.path) == ".std":
        return True
    # A `.dow` file may lack its two unused columns. Then its second arc has five numbers too.
    return len(first) == 5 and (first[4] == "0" or (len(second) == 3 and sizes[1:2] != ["1"]))


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def write_problem(path: Path, problem: AnyProblem, names: Names, kind: str | None = None) -> None:
    kind = kind or _FORMAT_OF_SUFFIX.get(_suffix(path))
    if kind is None:
        raise InputError.at(path, None, "end the name in .dow, .std or .xlsx, or give --format")
    if kind == "csv":
        for name, table in tables_of(Problem.of(problem), names).items():
            file = path / f"{name}.csv"
            if row_count(table) or name not in ("options", "scenarios") or file.exists():
                write_atomically(file, format_sheet(list(table), zip(*table.values(), strict=True)))
        return
    if kind == "xlsx":
        tables = tables_of(Problem.of(problem), names)
        if fault := workbook_fault(tables):
            raise InputError.at(path, None, f"{fault}: write a folder of tables instead")
        data = format_workbook(tables)
    elif isinstance(basic := Problem.of(problem).simplest(), Instance):
        if kind == "std" and (fault := dense_fault(0, basic.arc_count, basic.commodity_count)):
            raise InputError.at(path, None, f"the problem is too large for the std format: {fault}")
        data = (format_dow(basic) if kind == "dow" else format_std(basic)).encode()
    else:
        raise InputError.at(
            path,
            None,
            f"the {kind} format holds only one-way arcs of one limited size, and commodities that"
            " split freely between two nodes: write a folder of tables or an .xlsx workbook",
        )
    write_atomically(path, gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
