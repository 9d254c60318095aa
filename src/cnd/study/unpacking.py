"""Unpacking a user's archive of problems, once, into a folder named by its checksum."""

import hashlib
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from cnd.errors import InputError
from cnd.problem.formats import text

ENDINGS = (".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar", ".zip")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)

# From a member's name to its place in the folder, or to None for one that is left out.
Placing = Callable[[str], str | None]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ENDINGS) and path.is_file()


def unpacked(archive: Path, parent: Path, placing: Placing) -> Path:
    """The folder appears whole or not at all."""
    folder = parent / hashlib.sha256(archive.read_bytes()).hexdigest()[:12]
    if folder.is_dir():
        return folder
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent, prefix=".unpacking-") as scratch:
        draft = Path(scratch, "files")
        draft.mkdir()
        try:
            _unpack(archive, draft, placing)
        except _DAMAGE as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise InputError.at(archive, None, f"cannot unpack it: {cause}") from None
        if not folder.is_dir():
            draft.rename(folder)
    return folder


def _unpack(archive: Path, folder: Path, placing: Placing) -> None:
    """Only plain files are taken, under names that cannot leave the folder."""
    room = text.MAX_BYTES
    for name, size, file in _members(archive):
        if (room := room - size) < 0:
            cause = f"it unpacks to more than the limit of {text.MAX_BYTES:,} bytes"
            raise InputError.at(archive, None, cause)
        if file and (place := placing(name)):
            path = (folder / place).resolve()
            if not path.is_relative_to(folder.resolve()):
                raise InputError.at(archive, None, f"its member {name} lies outside its folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.read(size))


def _members(archive: Path) -> Iterator[tuple[str, int, IO[bytes] | None]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as packed:
            for entry in packed.infolist():
                with packed.open(entry) as file:
                    yield entry.filename, entry.file_size, None if entry.is_dir() else file
    else:
        with tarfile.open(archive) as tar:
            for member in tar:
                yield member.name, member.size, tar.extractfile(member) if member.isfile() else None
