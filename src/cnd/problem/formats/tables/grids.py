"""Cells in rows, before anything is known of their meaning."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Integers
from cnd.problem.formats.sheets import as_written
from cnd.problem.formats.tables.cells import Body, Cell, text_of
from cnd.problem.formats.text import lines_of, read_text

MAX_ROWS = 5_000_000

_MAX_COLUMNS = 100_000
_DELIMITERS = ",;\t|"
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # Around a table pasted from Markdown.
_MAX_TITLE_LINES = 50
_MAX_HEADER_LINES = 30  # A heading may hold line breaks.
_CELLS_IN_BATCH = 10_000

Batch = tuple[Integers, Sequence[Sequence[Cell]]]


class Header(NamedTuple):
    line: int
    headings: list[str]
    last_line: int
    delimiter: str = ""
    groups: tuple[str, ...] = ()  # By column: a merged cell above it, as `Cost` is above `Fixed`.


class Merge(NamedTuple):
    """Cells that show as one. Both count from 0."""

    rows: range
    columns: range


class Contents(NamedTuple):
    rows: Iterable[Sequence[Cell]]
    merges: Sequence[Merge] = ()


@dataclass(eq=False)
class Grid:
    """A sheet of a workbook or a data frame. It is loaded when first needed."""

    label: str
    load: Callable[[], Contents]
    first_number: int = 1  # What its first row is called.
    line_word = "row"

    @cached_property
    def _top(self) -> tuple[list[Sequence[Cell]], Sequence[Merge]]:
        rows, merges = self.load()
        return list(islice(rows, _MAX_TITLE_LINES)), merges

    def place(self, line: int | None) -> str:
        is_numbered = line is not None and line >= 0
        return f"{self.label}, {self.line_word} {line}" if is_numbered else self.label

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError.at(self.place(line), None, cause)

    @property
    def top_row_count(self) -> int:
        """Of the first few rows, how many hold anything."""
        return len({header.line for header in self.headers() if any(header.headings)})

    @property
    def is_empty(self) -> bool:
        return not self.top_row_count

    def headers(self) -> Iterator[Header]:
        """Every row that could be the header."""
        rows, merges = self._top
        for row, cells in enumerate(rows):
            headings, line = [text_of(cell) for cell in cells], row + self.first_number
            groups = [""] * len(headings)
            for merge in merges:
                is_title = not any(headings[: merge.columns.start] + headings[merge.columns.stop :])
                if merge.rows.stop == row and len(merge.columns) > 1 and not is_title:
                    for column in merge.columns:
                        groups[column] = text_of(rows[row - 1][column])
            yield Header(line, headings, line, groups=tuple(groups))

    def titles_above(self, header: Header) -> list[str]:
        above = takewhile(lambda one: one.line < header.line, self.headers())
        texts = (set(one.headings) - {""} for one in above if one.delimiter == header.delimiter)
        return [text.pop() for text in texts if len(text) == 1]

    def covered(self, lines: Integers, column: int) -> Flags:
        """Which of these rows have the cell of a row above them in that column."""
        rows, is_covered = lines - self.first_number, np.zeros(len(lines), bool)
        for merge in self._top[1]:
            if column in merge.columns:
                start, stop = np.searchsorted(rows, (merge.rows.start + 1, merge.rows.stop))
                is_covered[start:stop] = True
        return is_covered

    def body(self, header: Header, most_rows: int = MAX_ROWS) -> Body:
        """It stops at `most_rows`, so that a file of any length takes only so much memory."""

        def limited() -> Iterator[Batch]:
            count = 0
            for lines, rows in self._batches(header):
                if (count := count + len(rows)) > most_rows:
                    raise self.error(None, f"it has more rows than the limit of {most_rows:,}")
                yield lines, rows

        if len(header.headings) > _MAX_COLUMNS:
            raise self.error(header.line, f"it has more columns than the limit of {_MAX_COLUMNS:,}")
        return Body.of(len(header.headings), limited())

    def _batches(self, header: Header) -> Iterator[Batch]:
        line = header.last_line + 1
        remaining = islice(self.load().rows, line - self.first_number, None)
        while rows := list(islice(remaining, _batch_size(header))):
            yield np.arange(line, line + len(rows)), rows
            line += len(rows)


def _batch_size(header: Header) -> int:
    return max(100, _CELLS_IN_BATCH // max(1, len(header.headings)))


class TextGrid(Grid):
    """A CSV file. Its delimiter is whichever gives it a header."""

    line_word = "line"

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.label, self._path, self._encoding = str(path), path, encoding

    @cached_property
    def _text(self) -> str:
        text = read_text(self._path, self._encoding)
        return _CODE_FENCE.sub("", text) if "```" in text else text

    def headers(self) -> Iterator[Header]:
        top = list(islice(lines_of(self._text), _MAX_TITLE_LINES + _MAX_HEADER_LINES))
        for start in range(min(len(top), _MAX_TITLE_LINES)):
            lines = top[start : start + _MAX_HEADER_LINES]
            for delimiter in _DELIMITERS:
                reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
                try:
                    headings = [as_written(cell.strip()) for cell in next(reader)]
                except csv.Error:
                    continue
                yield Header(start + 1, headings, start + reader.line_num, delimiter)

    def covered(self, lines: Integers, column: int) -> Flags:
        return np.zeros(len(lines), bool)

    def body(self, header: Header, most_rows: int = MAX_ROWS) -> Body:
        body = super().body(header, most_rows)
        for column in body.columns:
            column.values[:] = [as_written(str(cell).strip()) for cell in column.values]
        return body

    def _batches(self, header: Header) -> Iterator[Batch]:
        start, width, delimiter = header.last_line, len(header.headings), header.delimiter
        below = islice(lines_of(self._text), start, None)
        reader = csv.reader(below, delimiter=delimiter, skipinitialspace=True)
        while True:
            first = start + reader.line_num + 1
            try:
                rows = list(islice(reader, _batch_size(header)))
            except csv.Error as error:
                raise self.error(start + reader.line_num, str(error)) from None
            if not rows:
                return
            lines = np.arange(first, first + len(rows))
            if lines[-1] != start + reader.line_num:  # Some cells hold line breaks.
                lines[1:] += np.cumsum(["".join(row).count("\n") for row in rows])[:-1]
            for line, row in zip(lines, rows, strict=True) if max(map(len, rows)) > width else ():
                if "".join(row[width:]).strip():
                    cause = f"{len(row)} cells stand under {width} headings"
                    raise self.error(int(line), f"{cause}: is a {delimiter!r} not quoted?")
            is_filled = list(map(any, rows))
            yield lines[is_filled], list(compress(rows, is_filled))
