"""Lines of numbers, as in the `.dow` and `std` formats, with errors that name the line."""

import re
from collections import deque
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.text import lines_of, parse_number
from cnd.problem.instance import size_fault

_AMBIGUOUS_COMMA = re.compile(r"[1-9]\d{0,2},\d{3}")
_SURELY_SMALL = 16  # A number of fewer digits is within the limit.


class Records:
    """The lines of a file that hold anything. Those above the first line of numbers are titles."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        numbered = enumerate(lines_of(text), start=1)
        self._rest = (
            (at, words) for at, line in numbered if (words := line.replace(";", " ").split())
        )
        self._ahead: deque[tuple[int, list[str]]] = deque()
        self._last_line = 1
        while self.words_ahead() and not all(word[-1].isdigit() for word in self.words_ahead()):
            if self.words_ahead()[0].lstrip("-").isdigit() and len(self.words_ahead()) == 3:
                break  # A damaged line of sizes is an error, not a title.
            self._ahead.popleft()
        self.line = 0

    def words_ahead(self, skip: int = 0) -> list[str]:
        while len(self._ahead) <= skip:
            if (following := next(self._rest, None)) is None:
                return []
            self._ahead.append(following)
            self._last_line = following[0]
        return self._ahead[skip][1]

    def error(self, cause: str) -> InputError:
        return InputError.at(self.path, self.line, cause)

    def take(self, what: str, *counts: int) -> list[str]:
        """The next line's words, of which there must be one of `counts`."""
        words = self.words_ahead()
        if not words:
            self.line = self._last_line
            raise self.error(f"the file ends where {what} should follow")
        self.line = self._ahead.popleft()[0]
        if len(words) not in counts:
            raise self.error(f"{what} needs {counts[0]} numbers, and this line has {len(words)}")
        return words

    def sizes(self) -> tuple[int, int, int]:
        words = self.take("the line of nodes, arcs and commodities", 3)
        nodes, arcs, commodities = (self.count(word, "size") for word in words)
        if fault := size_fault(nodes, arcs, commodities):
            raise self.error(fault)
        return nodes, arcs, commodities

    def number(self, word: str, what: str, signed: bool = False) -> float:
        if len(word) < _SURELY_SMALL and word.isascii() and word.isdigit():
            return float(word)
        if _AMBIGUOUS_COMMA.fullmatch(word):
            raise self.error(f"the comma in the {what} {word} may mark decimals or thousands")
        try:
            return parse_number(
                word.replace(",", ".") if word.count(",") == 1 else word, what, signed
            )
        except ValueError as error:
            raise self.error(str(error)) from None

    def count(self, word: str, what: str) -> int:
        value = self.number(word, what)
        if value != int(value):
            raise self.error(f"the {what} {word} is not a whole number")
        return int(value)

    def index(self, word: str, what: str, count: int) -> int:
        """A number that counts from 1, as one that counts from 0."""
        value = self.count(word, what)
        if not 1 <= value <= count:
            raise self.error(f"there is no {what} {word}: they count from 1 to {count}")
        return value - 1

    def finish(self) -> None:
        if self.words_ahead():
            self.line = self._ahead[0][0]
            raise self.error("there are more lines than the sizes at the top announce")
