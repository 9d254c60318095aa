"""The program that a `command` names: its arguments, and a digest of the files it is made of."""

import glob
import hashlib
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Literal, Self

from cnd.engines.core.context import Parameters
from cnd.errors import InputError
from cnd.runs.loading import checked_settings

_PLACEHOLDERS = ("instance", "seconds", "seed", "threads")
# An argument with such an ending is code for an interpreter, and never a file that the run writes.
_SCRIPTS = (".py", ".jl", ".jar", ".r", ".m", ".sh", ".js", ".rb", ".pl", ".ps1", ".dll")
_EXAMPLE = "'run=./mine {instance} {seconds} {seed} {threads}'"


class Program(Parameters):
    """The parameters of `command`. Paths count from the working folder."""

    run: str | list[str]
    files: str | tuple[str, ...] = ()  # Further files, folders or patterns that it depends on.
    format: Literal["auto", "dow", "std"] = "auto"
    digest: str = ""  # Of the executable and the files. If given, they must still match it.

    @classmethod
    def pinned(cls, parameters: Mapping[str, object]) -> Self:
        """Checked, and with the digest of the files as they are now."""
        if "run" not in parameters:
            raise InputError(f"`command` needs the parameter run, as in --param {_EXAMPLE}")
        program = checked_settings(cls, parameters)
        digests = [_digest_of(path) for path in program._made_of()]
        digest = hashlib.sha256("".join(digests).encode()).hexdigest()[:16]
        if program.digest not in ("", digest):
            name = program._words()[0]
            raise InputError(f"{name} or its files have changed since the run was planned")
        return program.model_copy(update={"digest": digest})

    def arguments(self, **values: object) -> list[str]:
        """The placeholders are filled in after the splitting, so a path stays one argument."""
        first, *others = self._words()
        placeholder = re.compile(r"\{(" + "|".join(_PLACEHOLDERS) + r")\}")
        filled = [placeholder.sub(lambda found: str(values[found[1]]), word) for word in others]
        return [str(_executable(first)), *filled]

    def _words(self) -> list[str]:
        words = _split(self.run) if isinstance(self.run, str) else self.run
        if not words or not words[0]:
            raise InputError(f"parameter run: it names no program; write it as in {_EXAMPLE}")
        for word in words:
            if "\0" in word:
                raise InputError("parameter run: an argument cannot hold a null character")
            found = re.fullmatch(r"(?:-[\w-]+=)?\{([\w-]+)\}", word)
            if found and found[1] not in _PLACEHOLDERS:
                known = ", ".join(f"{{{name}}}" for name in _PLACEHOLDERS)
                raise InputError(f"parameter run: {{{found[1]}}} is none of {known}")
        return words

    def _made_of(self) -> Iterator[Path]:
        first, *others = self._words()
        yield _executable(first)
        for word in others:
            if word.lower().endswith(_SCRIPTS) and os.path.isfile(word):  # noqa: PTH113
                yield Path(word)
        for pattern in [self.files] if isinstance(self.files, str) else self.files:
            yield from _files_of(pattern)


def _split(line: str) -> list[str]:
    """At spaces outside quotes, as a shell would, but with no other meaning to any sign."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":  # A backslash is part of a path there.
        lexer.escape = ""
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(f"parameter run: {str(error).lower()} in {line!r}") from None


def _executable(name: str) -> Path:
    """A link is not followed, since that would lead out of a virtual environment."""
    given = os.path.expanduser(name)  # noqa: PTH111  (A `Path` would drop the "./".)
    endings = ("", ".exe") if sys.platform == "win32" else ("",)
    if found := next(filter(None, (shutil.which(given + ending) for ending in endings)), None):
        return Path(found).absolute()
    if not os.path.isfile(given):  # noqa: PTH113
        cause = "there is no such program; put a path with spaces in quotes"
    elif os.access(given, os.X_OK):
        cause = f"it is not on the PATH: write ./{name}"
    else:
        cause = "it is not executable: give it that right, or name its interpreter before it"
    raise InputError.at(name, None, cause)


def _files_of(pattern: str) -> Iterator[Path]:
    """A folder stands for its files, less the hidden ones and Python's caches."""
    given = os.path.expanduser(pattern)  # noqa: PTH111
    is_plain = os.path.exists(given)  # noqa: PTH110
    found = [given] if is_plain else sorted(glob.glob(given, recursive=True))  # noqa: PTH207
    if not found:
        raise InputError.at(pattern, None, "the parameter files lists it, but it does not exist")
    for path in map(Path, found):
        if path.is_file():
            yield path
        for inner in sorted(path.rglob("*")):
            parts = inner.relative_to(path).parts
            if inner.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
                yield inner


def _digest_of(path: Path) -> str:
    try:
        status = path.stat()
        return _digest_of_version(path.absolute(), status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise InputError.at(path, None, f"cannot read it: {error.strerror}") from None


@cache
def _digest_of_version(path: Path, _size: int, _changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
