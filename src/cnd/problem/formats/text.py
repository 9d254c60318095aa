"""The one place where bytes become text and text becomes numbers."""

import codecs
import gzip
import io
import math
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.instance import MAX_VALUE

MAX_BYTES = 500_000_000

_PIECE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Two letters in a row of the Japanese scripts; Western text read as Shift-JIS gives lone ones.
_JAPANESE = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with plain newlines, unpacked if it is gzipped."""
    return decode(path, read_bytes(path), encoding)


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    try:
        text = data.decode(encoding or _encoding_of(path, data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError.at(path, line, f"this is not {error.encoding} text") from None
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    if "\0" in text:
        raise InputError.at(path, None, "this is a binary file, not text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def lines_of(text: str) -> Iterator[str]:
    """Each with its newline. A long text is split a piece at a time, to spare memory."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + _PIECE) + 1 or len(text)
            yield io.StringIO(text[start:stop], newline="\n")
            start = stop

    return chain.from_iterable(pieces())


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2)[:2] == b"\x1f\x8b"
            source = gzip.GzipFile(fileobj=file) if is_packed else file
            # One large read would set aside the whole limit, however short the file.
            data = io.BytesIO()
            while data.tell() <= MAX_BYTES and (piece := source.read(_PIECE)):
                data.write(piece)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError.at(path, None, "the gzip data is damaged or cut short") from None
    except OSError as error:
        raise InputError.at(path, None, str(error.strerror)) from None
    if data.tell() > MAX_BYTES:
        raise InputError.at(path, None, f"it is larger than the limit of {MAX_BYTES:,} bytes")
    return data.getvalue()


def _encoding_of(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    if _JAPANESE.search(_decoded(data, "cp932") or ""):
        return "cp932"
    if _decoded(data, "cp1252") is not None:
        return "cp1252"
    raise InputError.at(path, None, "its encoding is unknown: save it as UTF-8, or give --encoding")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def parse_number(word: str, what: str, signed: bool = False) -> float:
    """Raises ValueError with a cause that lacks only the place."""
    plain = word if word.isascii() else unicodedata.normalize("NFKC", word).replace("\u2212", "-")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"the {what} {word[:40]!r} is not a number")
    value = float(plain)
    if value < 0 and not signed:
        raise ValueError(f"the {what} {word} is negative")
    if not math.isfinite(value) or abs(value) > MAX_VALUE:
        raise ValueError(f"the {what} {word[:40]} is above the limit of {MAX_VALUE:g}")
    return value


def format_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if float(value).is_integer() else repr(float(value))


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whenever the process dies."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # A pipe or a device is written to, not replaced.
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        # On Windows, a file from a private temporary folder would stay closed to colleagues.
        draft = path.with_name(f".writing-{os.urandom(8).hex()}")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        is_held = os.name == "nt" and isinstance(error, PermissionError) and path.exists()
        hint = "; if it is open in another program, close it there" if is_held else ""
        raise InputError.at(path, None, f"cannot write it: {error.strerror}{hint}") from None
