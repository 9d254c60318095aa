"""What a file looks like, when it is none that we read."""

import re
from pathlib import Path

from cnd.errors import InputError

ACCEPTED = (
    "cnd reads a folder of CSV tables, an .xlsx or .ods workbook, an SNDlib network,"
    " GraphML and GML graphs, and .dow and std files"
)
_GRAPH = "load it with networkx, and use cnd.from_networkx"
_FRAME = "load it as a data frame, and use cnd.from_tables"
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", "save it as .xlsx"),
    (rb"PK.*xl/workbook\.bin", "an .xlsb workbook", "save it as .xlsx"),
    (rb"PK.*word/", "a Word document", ""),
    (rb"PK.*xl/", "a workbook that is cut short", "copy it again"),
    (rb"PK\x03\x04", "a zip archive", "unpack it"),
    (
        rb".{257}ustar|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
        "an archive",
        "unpack it",
    ),
    (rb"%PDF-", "a PDF document", ""),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", ""),
    (rb"PAR1|ARROW1", "a Parquet or Arrow table", _FRAME),
    (rb"SQLite format", "a database", _FRAME),
)
_TEXT = (
    (
        r"<(\w+:)?gexf\b|^\s*(di)?graph\b.*\{|^\*vertices",
        "a graph",
        _GRAPH,
    ),
    (r"<NUMBER OF (ZONES|NODES)>", "a TNTP traffic network", "save its links as a table"),
    (r"<(!doctype )?html\b", "a web page", "if it was downloaded, the download may have failed"),
    (r'\A\s*\{.*"format_version"', "a result of cnd", "name the problem first"),
    (r'\A\s*(\{\s*["}]|\[\s*[\[{"\]])', "JSON", _FRAME),
    (r"^p (min|max|sp|edge) \d", "a DIMACS graph", ""),
    (r"^ROWS\s*$|^\s*(subject to|s\.t\.)\s*$", "an MPS or LP model", ""),
    (r"^\s*(param|set) \w+.*:=", "AMPL data", ""),
    (r"^(NODE_COORD_SECTION|SECTION Graph)", "a TSPLIB or SteinLib problem", ""),
    (r"\A\s*<", "XML that is not SNDlib's", ""),
    (
        r"\A([^\n]*[,;\t|][^\n]*\n){2}",
        "one table",
        "give the folder that holds arcs.csv and commodities.csv",
    ),
)
_HEAD = 20_000


def refuse_known_binary(path: Path, data: bytes) -> None:
    for pattern, kind, advice in _BINARY:
        if re.match(pattern, data[:_HEAD], re.DOTALL):
            raise _error(path, kind, advice)
    if b"\0\0\0\0" in data[:_HEAD]:
        raise _error(path, "a binary file", "")


def unsupported_text(path: Path, text: str) -> InputError:
    for pattern, kind, advice in _TEXT:
        if re.search(pattern, text[:_HEAD], re.IGNORECASE | re.MULTILINE | re.DOTALL):
            return _error(path, kind, advice)
    return _error(path, "text of no format that we know" if text.strip() else "an empty file", "")


def _error(path: Path, kind: str, advice: str) -> InputError:
    return InputError.at(
        path, None, f"this looks like {kind}{': ' * bool(advice)}{advice}. {ACCEPTED}"
    )
