"""What the reading of a file rests on. Each is a warning now, and a note in the result later."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import PurePath
from typing import Literal

from cnd.errors import warn
from cnd.problem.names import Names, Note

Kind = Literal["guess", "conversion", "unused", "rule"]

_TAKEN: ContextVar[list[Note]] = ContextVar("notes")


@contextmanager
def taking_notes() -> Iterator[list[Note]]:
    notes: list[Note] = []
    token = _TAKEN.set(notes)
    try:
        yield notes
    finally:
        _TAKEN.reset(token)


def note(kind: Kind, place: str, cause: str) -> None:
    """The note leaves out the file's folder, since a result is passed on to others."""
    notes = _TAKEN.get([])
    taken = Note(kind, f"{short_place(place)}: {cause}{'' if cause.endswith('?') else '.'}")
    if taken not in notes:
        notes.append(taken)
        warn(f"{place}: {cause}")


def short_place(place: str) -> str:
    file, word, sheet = place.partition(", sheet ")
    return PurePath(file).name + word + sheet


def with_notes(names: Names, notes: list[Note]) -> Names:
    return replace(names, notes=(*notes, *names.notes)) if notes else names
