"""The sheets of an .xlsx or .ods workbook."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

from cnd.errors import InputError
from cnd.problem.formats import text
from cnd.problem.formats.tables.cells import UNCALCULATED, Cell
from cnd.problem.formats.tables.grids import Contents, Grid, Merge

MAX_CELLS = 20_000_000  # The library holds every cell up to the farthest that is filled.

_EXCEL, _OPEN_DOCUMENT = "xl/workbook.xml", "content.xml"
_EXCEL_CELL = re.compile(rb"<((?:\w+:)?)c\b([^<>]*)(?<!/)>(.*?)</\1c>", re.DOTALL)
_FILLED_PLACE = re.compile(rb""" r=["']([A-Z]+)(\d{1,18})["'][^<>]*(?<!/)>""")
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ />]""")
_PIECE, _LONGEST_TAG = 1 << 20, 1000
_OPEN_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)[\s/>][^<>]*")
_ERROR_CELL = b'<table:table-cell office:value-type="string" office:string-value="#ERROR!"'

# By sheet: the merged cells of an .ods file, which the library does not report.
Spans = defaultdict[int, list[Merge]]


def is_workbook(data: bytes) -> bool:
    is_open_document = b"opendocument.spreadsheet" in data[:200] or b"content.xml" in data
    return data[:2] == b"PK" and (_EXCEL.encode() in data or is_open_document)


def workbook_in(folder: Path) -> Path | None:
    """The folder's workbook. Spreadsheets keep a lock file beside it."""
    books = [path for path in folder.glob("[!.~]*") if path.suffix.lower() in (".xlsx", ".ods")]
    if len(books) > 1:
        names = ", ".join(sorted(path.name for path in books))
        raise InputError.at(folder, None, f"name one of its workbooks: {names}")
    return books[0] if books else None


def sheets_in(path: Path, data: bytes) -> dict[str, Grid]:
    import python_calamine as calamine

    try:
        prepared, spans = _prepared(path, data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(prepared))
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        cause = "this workbook is damaged, cut short or locked: save it again as .xlsx"
        raise InputError.at(path, None, cause) from None
    grids = {}
    for position, name in enumerate(book.sheet_names):
        label = f"{path}, sheet {name}"
        grids[name] = Grid(label, cache(partial(_contents, book, name, label, spans[position])))
    return grids


def _contents(book: Any, name: str, label: str, spans: Sequence[Merge]) -> Contents:
    """A merged cell gives its value to every cell that it covers."""
    import python_calamine as calamine

    try:
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise InputError.at(label, None, str(error).partition("\n")[0]) from None
    for row in rows:
        row[:] = map(_cell, row)
    stated = [*spans]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        stated.append(Merge(range(top, bottom + 1), range(left, right + 1)))
    height, width = len(rows), len(rows[0]) if rows else 0
    merges = [
        Merge(down[: max(0, height - down.start)], across[: max(0, width - across.start)])
        for down, across in stated
    ]
    merges = [merge for merge in merges if merge.rows and merge.columns]
    if sum(len(down) * len(across) for down, across in merges) > height * width:
        raise InputError.at(label, None, "its merged cells overlap: save it again as .xlsx")
    for down, across in merges:
        value = rows[down.start][across.start]
        for row in down:
            rows[row][across.start : across.stop] = [value] * len(across)
    return Contents(rows, merges)


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, timedelta):
        return f"{value.total_seconds() / 3600:.12g} hours"
    return float(value) if isinstance(value, int) else str(value).strip()


def _prepared(path: Path, data: bytes) -> tuple[bytes, Spans]:
    """The workbook, checked for size, with errors as text: the library reads them as blank."""
    output, spans = io.BytesIO(), defaultdict[int, list[Merge]](list)
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(output, "w") as copy:
        if sum(entry.file_size for entry in packed.infolist()) > text.MAX_BYTES:
            cause = f"it unpacks to more than the limit of {text.MAX_BYTES:,} bytes"
            raise InputError.at(path, None, cause)
        is_calculated = b'fullCalcOnLoad="1"' not in _settings(packed)
        for entry in {entry.filename: entry for entry in packed.infolist()}.values():
            with packed.open(entry) as file:
                content, extent = file.read(entry.file_size), 0
            if entry.filename == _OPEN_DOCUMENT:
                content, extent = _prepared_open_document(content, spans)
            elif b"sheetData" in content:
                content, extent = _prepared_excel_sheet(content, is_calculated), _extent(content)
            if extent > MAX_CELLS:
                cause = (
                    f"a sheet spans more than {MAX_CELLS:,} cells: is there a stray one far out?"
                )
                raise InputError.at(path, None, cause)
            copy.writestr(entry.filename, content)
    return output.getvalue(), spans


def _settings(packed: zipfile.ZipFile) -> bytes:
    if _EXCEL not in packed.namelist():
        return b""
    with packed.open(_EXCEL) as file:
        return file.read(packed.getinfo(_EXCEL).file_size)


def _prepared_excel_sheet(content: bytes, is_calculated: bool) -> bytes:
    # A program that cannot calculate stores no value or 0, and asks the next one to do it.
    stored = rb"[<:]v>[^<]" if is_calculated else rb"[<:]v>(?!0<)[^<]"

    def shown(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, body = cell.groups()
        kind = re.search(rb"""\st=["'](\w+)["']""", attributes)
        if kind and kind[1] == b"e":
            return cell[0].replace(kind[0], b' t="str"', 1)
        is_text = kind and kind[1] in (b"str", b"inlineStr")
        if b"<%bf" % prefix in body and not is_text and not re.search(stored, body):
            others = attributes.replace(kind[0], b"") if kind else attributes
            return b'<c%b t="str"><v>%b</v></c>' % (others, UNCALCULATED.encode())
        return cell[0]

    return _EXCEL_CELL.sub(shown, content) if _ERROR_OR_FORMULA.search(content) else content


def _extent(sheet: bytes) -> int:
    """The cells up to the farthest one that is filled."""
    height, columns = 0, {b""}
    for start in range(0, len(sheet), _PIECE):
        if places := _FILLED_PLACE.findall(sheet, start, start + _PIECE + _LONGEST_TAG):
            letters, digits = zip(*places, strict=True)
            height, columns = max(height, *map(int, set(digits))), columns.union(letters)
    last = max(columns, key=lambda letters: (len(letters), letters))
    return height * sum((letter - ord("@")) * 26**at for at, letter in enumerate(last[::-1][:9]))


def _prepared_open_document(content: bytes, spans: Spans) -> tuple[bytes, int]:
    """One element may stand for any number of equal rows or cells. It also gathers the spans."""
    earlier = height = width = row = column = 0
    sheet, rows_repeated = -1, 1

    def shown(element: re.Match[bytes]) -> bytes:
        nonlocal earlier, height, width, row, column, sheet, rows_repeated
        tag, repeat = element[0], re.search(rb'-repeated="(\d{1,18})', element[0])
        count = int(repeat[1]) if repeat else 1
        if element[1] == b"table":
            earlier, height, width, row = earlier + height * width, 0, 0, 0
            sheet += 1
        elif element[1] == b"table-row":
            row, column, rows_repeated = row + count, 0, count
        else:
            if b"-spanned=" in tag and b"value" in tag:
                down, across = (_span(tag, way) for way in (b"rows", b"columns"))
                top = row - rows_repeated
                spans[sheet].append(
                    Merge(range(top, row + down - 1), range(column, column + across))
                )
            column += count
            if b"value" in tag:
                height, width = row, max(width, column)
            if b'value-type="error"' in tag and element[1] == b"table-cell":
                end = b"/" * tag.endswith(b"/")
                return _ERROR_CELL + b' table:number-columns-repeated="%d"%b' % (count, end)
        return tag

    return _OPEN_TAG.sub(shown, content), earlier + height * width


def _span(tag: bytes, way: bytes) -> int:
    stated = re.search(rb'number-%b-spanned="(\d{1,9})' % way, tag)
    return int(stated[1]) if stated else 1
