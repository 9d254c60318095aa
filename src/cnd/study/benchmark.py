"""The problems in a benchmark's folder, by family.

The folder holds problems, or a folder or an archive of them for each family. A problem is a file,
or a folder of tables.
"""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from cnd.errors import InputError
from cnd.problem.formats.text import read_bytes
from cnd.study.home import SOURCE
from cnd.study.unpacking import ENDINGS, is_archive, unpacked

_PROBLEM_FILE = re.compile(r"(.+)\.(dow|std|dat|xlsx|ods)(\.gz)?", re.IGNORECASE)
_TABLE_FILE = re.compile(r".+\.(csv|tsv)(\.gz)?", re.IGNORECASE)
_FEWEST_TABLES = 2  # Those of the links and of the demands.
# Hidden files, Excel's lock files, and what macOS adds to an archive.
_CLUTTER = (".", "~$", "__MACOSX")


@dataclass(frozen=True)
class Member:
    family: str
    name: str
    path: Path

    def digest(self) -> bytes:
        """Of its files. Reading every problem would slow each start by many seconds."""
        files = _tables_in(self.path) if self.path.is_dir() else [self.path]
        digests = (hashlib.sha256(file.name.encode() + read_bytes(file)) for file in files)
        return b"".join(digest.digest() for digest in digests)


def find_members(places: Sequence[str]) -> list[Member]:
    """Those of the first place that has any."""
    for place in places:
        for base in (Path(), SOURCE):
            if members := list(_members_of(base / Path(os.path.expandvars(place)).expanduser())):
                _refuse_twins(members)
                return members
    raise InputError(
        f"the benchmark's problems are not in {' or '.join(places)}. Give --config benchmark=PATH:"
        " a folder or an archive of problems, or one with such a folder or archive for each family."
        " A problem is a folder of CSV tables, or a .dow, .std, .dat, .xlsx or .ods file"
    )


def _members_of(place: Path, family: str = "") -> Iterator[Member]:
    """A problem's family is the folder or archive in which it stands."""
    family = family or place.resolve().name
    if is_archive(place):
        ending = next(one for one in ENDINGS if place.name.lower().endswith(one))
        folder = unpacked(place, Path("results", "benchmark-files"), _unless_clutter)
        yield from _members_of(folder, place.name[: -len(ending)])
        return
    for path in _entries(place):
        if path.is_file() and (match := _PROBLEM_FILE.fullmatch(path.name)):
            yield Member(family, match[1], path)
        elif _holds_one_problem(path):
            yield Member(family, path.name, path)
        elif not _leads_back(path):
            yield from _members_of(path, path.name)


def _holds_one_problem(folder: Path) -> bool:
    """A family's folder may hold tables too, such as its published costs."""
    if len(tables := _tables_in(folder)) < _FEWEST_TABLES:
        return False
    if any(table.name.lower().startswith("arcs.") for table in tables):
        return True
    return not any(_PROBLEM_FILE.fullmatch(one.name) or _tables_in(one) for one in _entries(folder))


def _leads_back(path: Path) -> bool:
    return path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())


def _entries(folder: Path) -> list[Path]:
    """In the order of their numbers, so that p2 comes before p10."""
    try:
        paths = list(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise InputError.at(folder, None, str(error.strerror)) from None
    shown = (path for path in paths if not path.name.startswith(_CLUTTER))
    return sorted(shown, key=lambda path: re.sub(r"\d+", lambda run: run[0].zfill(20), path.name))


def _tables_in(folder: Path) -> list[Path]:
    return [path for path in _entries(folder) if _TABLE_FILE.fullmatch(path.name)]


def _unless_clutter(member: str) -> str | None:
    parts = PurePosixPath(member.lstrip("/")).parts
    return None if any(part.startswith(_CLUTTER) for part in parts) else "/".join(parts)


def _refuse_twins(members: list[Member]) -> None:
    seen: dict[tuple[str, str], Member] = {}
    for member in members:
        if (first := seen.setdefault((member.family, member.name), member)) is not member:
            raise InputError(
                f"the benchmark has the problem {member.family}/{member.name} twice, as"
                f" {first.path} and {member.path}: move one of them, or its archive, away"
            )
