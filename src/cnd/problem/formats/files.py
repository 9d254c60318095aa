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
from cnd.problem.formats.strangers import refuse_known_binary, strange_text
from cnd.problem.formats.tables.finding import files_in, find_tables
from cnd.problem.formats.tables.headings import Renaming
from cnd.problem.formats.tables.reading import Conventions, read_tables
from cnd.problem.formats.tables.workbook import is_workbook, sheets_in, workbook_in
from cnd.problem.formats.tables.writing import format_workbook, has_rows, tables_of
from cnd.problem.formats.text import decode, read_bytes, write_atomically
from cnd.problem.instance import Instance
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
) -> tuple[AnyProblem, Names]:
    """A folder holds tables. A file is a workbook, SNDlib's, `.dow` or `std`, as its bytes show."""
    path = file_of(path)
    data = b"" if path.is_dir() else read_bytes(path)
    problem: AnyProblem
    with taking_notes() as notes:
        if path.is_dir() or is_workbook(data):
            _refuse_options(path, "tables", model=model)
            grids = files_in(path, encoding) if path.is_dir() else sheets_in(path, data)
            conventions = Conventions(Renaming(columns), decimal, routing, survive)
            tables = find_tables(path, grids, conventions.renaming)
            problem = read_tables(str(path), tables, conventions)
        else:
            refuse_known_binary(path, data)
            text = decode(path, data, encoding)
            if is_sndlib(text):
                _refuse_options(path, "SNDlib's files", decimal=decimal, column=columns)
                problem = read_sndlib(path, text, model, routing, encoding)
            else:
                problem = _parse_records(path, text)
                refused = {"model": model, "decimal": decimal, "column": columns}
                _refuse_options(path, ".dow or std files", **refused)
    problem = under_rules(problem, routing, survive)
    names = with_notes(names_of(problem), notes)
    return replace(problem, names=None) if problem.names else problem, names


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
        raise strange_text(path, text)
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
            if has_rows(table) or name not in ("options", "scenarios") or file.exists():
                write_atomically(file, format_sheet(list(table), zip(*table.values(), strict=True)))
        return
    if kind == "xlsx":
        data = format_workbook(tables_of(Problem.of(problem), names))
    elif isinstance(basic := Problem.of(problem).simplest(), Instance):
        data = (format_dow(basic) if kind == "dow" else format_std(basic)).encode()
    else:
        raise InputError.at(
            path,
            None,
            f"the {kind} format holds only one-way arcs of one limited size, and commodities that"
            " split freely between two nodes: write a folder of tables or an .xlsx workbook",
        )
    write_atomically(path, gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
