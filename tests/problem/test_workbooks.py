import subprocess
import sys
import zipfile
from dataclasses import dataclass

import pytest
import xlsxwriter
from support import ROOT

from cnd.errors import InputError, InputWarning
from cnd.problem.formats import text
from cnd.problem.formats.files import read_problem

pytestmark = pytest.mark.filterwarnings("error::cnd.errors.InputWarning")

TRIPS = [["From", "To", "Demand"], [1, "NA", 1.125]]


@dataclass
class Merged:
    """The cells that it covers are given as None."""

    value: object
    rows: int = 1
    columns: int = 1


def arcs(capacity):
    return [["From", "To", "Unit cost", "Capacity", "Two-way"], ["1", "NA", 1e-12, capacity, True]]


def excel(path, **sheets):
    """Each table stands off the corner. A tuple is a formula and its stored value."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows, start=2):
                for column, cell in enumerate(cells, start=1):
                    if isinstance(cell, Merged):
                        last = row + cell.rows - 1, column + cell.columns - 1
                        sheet.merge_range(row, column, *last, cell.value)
                    elif isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell)
    return path


def open_document(path, **sheets):
    def cell(value):
        if value is None:
            return "<table:covered-table-cell/>"
        if isinstance(value, Merged):
            spans = f'table:number-rows-spanned="{value.rows}"'
            spans += f' table:number-columns-spanned="{value.columns}"'
            return cell(value.value).replace(" ", f" {spans} ", 1)
        if isinstance(value, tuple):
            kind = 'office:value-type="float" office:value="0" calcext:value-type="error"'
        elif isinstance(value, bool):
            kind = 'office:value-type="boolean" office:boolean-value="true"'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value!r}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    blank = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(
        f'<table:table table:name="{name}">'
        f'<table:table-row table:number-rows-repeated="2">{blank}</table:table-row>'
        + "".join(
            f"<table:table-row>{''.join(map(cell, row))}{blank}</table:table-row>" for row in rows
        )
        + f'<table:table-row table:number-rows-repeated="1000000">{blank}</table:table-row>'
        "</table:table>"
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f"{body}</office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.fixture(params=[("a.xlsx", excel), ("a.ods", open_document)], ids=["xlsx", "ods"])
def book(request, tmp_path):
    name, write = request.param
    return lambda **sheets: write(tmp_path / name, **sheets)


def test_cells_keep_their_types_and_every_digit(book):
    problem, names = read_problem(book(Notes=[["Hello"]], Links=arcs(1 / 3), Demands=TRIPS))
    assert names.nodes == ("1", "NA") and problem.links.direction.tolist() == [1]
    numbers = problem.links.unit_cost[0], problem.options.capacity[0], problem.demand[0]
    assert numbers == (1e-12, 1 / 3, 1.125)


def test_a_merged_cell_gives_its_value_to_all_that_it_covers(book):
    links = [
        [Merged("Lanes of 2027", columns=5), None, None, None, None],
        [
            Merged("From", 2),
            Merged("To", 2),
            Merged("Cost (kEUR)", 1, 2),
            None,
            Merged("Capacity", 2),
        ],
        [None, None, "Fixed", "Per unit", None],
        [Merged("North", columns=5), None, None, None, None],
        [Merged("A", 2), "B", Merged(3, 2, 2), None, Merged(10, 3)],
        [None, "C", None, None, None],
        ["B", "C", 4, 5, None],
        [Merged("Total north", columns=2), None, 7, "", 10],
    ]
    trips = [[Merged("From", 2), Merged("To", 2), "Demand", "Penalty"], [None, None, "t", "EUR/t"]]
    with pytest.warns(InputWarning) as told:
        problem, names = read_problem(book(Demands=[*trips, ["A", "C", 1, 9]], Links=links))
    assert [names.nodes[node] for node in problem.links.tail] == ["A", "A", "B"]
    assert problem.options.capacity.tolist() == [10, 10, 10]
    assert problem.options.cost.tolist() == [3000, 3000, 4000]
    assert problem.links.unit_cost.tolist() == [3000, 3000, 5000]
    assert any("'Capacity', each row of a merged cell" in str(one.message) for one in told)


def test_a_workbook_is_read_without_polars():
    """Its usual build dies on a processor that lacks AVX2."""
    example = str(ROOT / "examples" / "backbone.xlsx")
    code = f"import sys; sys.modules['polars'] = None; import cnd; cnd.read({example!r})"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_sheets_are_known_by_their_headings_too(book):
    with pytest.warns(InputWarning, match="by its headings"):
        assert read_problem(book(Sheet1=TRIPS, Sheet2=arcs(7)))[0].options.capacity[0] == 7
    with pytest.raises(InputError, match="has no sheet commodities, only arcs"):
        read_problem(book(arcs=arcs(7)))


@pytest.mark.parametrize(
    ("capacity", "message"),
    [(("=1/0", "#DIV/0!"), "'#.*!' is not a number"), ("1.250", "1.250 may have decimals")],
)
def test_a_doubtful_cell_is_not_taken_for_a_blank_or_a_number(book, capacity, message):
    with pytest.raises(InputError, match=f"sheet arcs, row 4: the capacity {message}"):
        read_problem(book(arcs=arcs(capacity), commodities=TRIPS))


def test_a_formula_needs_its_stored_value(tmp_path):
    path = excel(tmp_path / "a.xlsx", arcs=arcs(("=3+4", 7)), commodities=TRIPS)
    assert read_problem(path)[0].options.capacity[0] == 7
    for stored in ("", 0):
        with pytest.raises(InputError, match="the capacity is a formula with no stored value"):
            read_problem(excel(path, arcs=arcs(("=3+4", stored)), commodities=TRIPS))
    total = ["Total", "", ("=SUM(D4)", 0)]
    assert read_problem(excel(path, arcs=arcs(7), commodities=[*TRIPS, total]))[0].demand == [1.125]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    path = excel(tmp_path / "a.xlsx", arcs=arcs(7), commodities=TRIPS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/padding.xml", " " * 200_000)
    monkeypatch.setattr(text, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_problem(path)


def test_a_stray_cell_far_out_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("arcs")
        sheet.write("A1", "from")
        sheet.write("ZZ50000", 1)
    with pytest.raises(InputError, match="stray"):
        read_problem(tmp_path / "a.xlsx")


def test_a_damaged_workbook_is_read_or_refused_and_nothing_else(book):
    path = book(arcs=arcs(7), commodities=TRIPS)
    whole, checksum = path.read_bytes(), read_problem(path)[0].checksum()
    for place in range(5, len(whole), len(whole) // 40):
        for damaged in (whole[:place], whole[:place] + b"\xff" + whole[place + 1 :]):
            path.write_bytes(damaged)
            try:
                assert read_problem(path)[0].checksum() == checksum
            except InputError as error:
                assert path.name in str(error)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an old .xls workbook"),
        (b"%PDF-1.7\n\x80\x81", "a PDF document"),
        (b"PK\x03\x04....arcs.csv", "a zip archive"),
        (b"PAR1\x15\x00", "a Parquet"),
        (b'{"nodes": [1, 2]}', "JSON"),
        (b'<?xml version="1.0"?>\n<gexf>', "a graph"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"<NUMBER OF ZONES> 24\n", "a TNTP"),
        (b"from,to,capacity\nA,B,1\n", "one table"),
        (b"Dear all,", "text of no format"),
    ],
)
def test_another_kind_of_file_is_named(tmp_path, content, kind):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=f"looks like {kind}.* cnd reads a folder"):
        read_problem(tmp_path / "data")


def test_the_example_workbook():
    problem, names = read_problem(ROOT / "examples" / "backbone.xlsx")
    assert names.is_geographic and set(names.options) == {"100G", "400G"}
    assert problem.links.direction.all() and problem.links.existing_capacity.any()
