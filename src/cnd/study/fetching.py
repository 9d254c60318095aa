"""Getting the benchmark files from the first source that has them intact."""

import hashlib
import io
import os
import tarfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.text import write_atomically
from cnd.study.catalogue import Entry, archives
from cnd.study.home import SOURCE

_MAX_BYTES = 50_000_000
# A source with such an ending is one archive of all the problems, such as a repository's.
_BUNDLES = (".tgz", ".tar.gz")


class Unavailable(InputError):
    """No source has the archive."""


def fetch(archive: str, sources: Sequence[str], home: Path) -> None:
    """Write each of the archive's problems that is missing or damaged."""
    lacking = [entry for entry in archives()[archive] if not is_intact(entry, home)]
    if lacking:
        contents = obtain(archive, sources, home)
        for entry in lacking:
            write_atomically(entry.path(home), contents[entry.name])


def is_intact(entry: Entry, home: Path) -> bool:
    return entry.path(home).is_file() and _matches(entry, entry.path(home).read_bytes())


def obtain(archive: str, sources: Sequence[str], home: Path) -> dict[str, bytes]:
    """Each problem's checked bytes. A download is kept in `instances/archives`."""
    folder, reasons = home / "instances" / "archives", []
    for place in _places(archive, sources, home):
        try:
            data = place.read_bytes() if isinstance(place, Path) else download_if_allowed(place)
            found = _problems_in(data)
            contents = _contents(found, archives()[archive])
        except FileNotFoundError:
            reasons.append(f"{place}: not there")
        except (OSError, ValueError, EOFError, tarfile.TarError, zlib.error) as error:
            reasons.append(f"{place}: {str(error).splitlines()[0].rstrip(':')}")
        else:
            if isinstance(place, str) and place.endswith(f"/{archive}"):
                write_atomically(folder / archive, data)
            elif isinstance(place, str):
                _keep_bundle(found, archive, folder)
            return contents
    raise Unavailable(
        f"{archive} could not be had. Put {', '.join(archives())} into {folder.resolve()},"
        " or set CND_INSTANCE_MIRROR to a folder that holds them. Tried:\n  " + "\n  ".join(reasons)
    )


def _places(archive: str, sources: Sequence[str], home: Path) -> Iterator[Path | str]:
    seen = set()
    for source in map(os.path.expandvars, sources):
        name = "" if source.endswith(_BUNDLES) else archive
        if is_address(source):
            yield f"{source.rstrip('/')}/{name}".rstrip("/")
        elif source and not source.startswith("$"):
            for base in (home, SOURCE):
                place = (base / Path(source).expanduser() / name).resolve()
                if place not in seen and (base == home or place.exists()):
                    seen.add(place)
                    yield place


def is_address(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def download_if_allowed(address: str) -> bytes:
    if os.environ.get("CND_OFFLINE", "0") not in ("", "0"):
        raise ValueError("not tried, since CND_OFFLINE is set")
    from cnd.study.downloading import download  # Its imports would slow the start of every run.

    return download(address, _MAX_BYTES)


def _problems_in(data: bytes) -> dict[str, bytes]:
    """The catalogue's, by their checksums, since another copy may have other names and folders."""
    wanted = {entry.sha256 for entries in archives().values() for entry in entries}
    found = {}
    with tarfile.open(fileobj=io.BytesIO(data)) as tar:
        for member in tar:
            file = tar.extractfile(member) if member.isfile() else None
            content = file.read(_MAX_BYTES) if file else b""
            if (digest := hashlib.sha256(content).hexdigest()) in wanted:
                found[digest] = content
    return found


def _contents(found: dict[str, bytes], entries: Sequence[Entry]) -> dict[str, bytes]:
    for entry in entries:
        if entry.sha256 not in found:
            raise ValueError(f"{entry.name}.dow is missing or fails its checksum")
    return {entry.name: found[entry.sha256] for entry in entries}


def _keep_bundle(found: dict[str, bytes], wanted: str, folder: Path) -> None:
    """As the usual archives, so that one download serves them all."""
    for archive, entries in archives().items():
        is_whole = all(entry.sha256 in found for entry in entries)
        if is_whole and (archive == wanted or not (folder / archive).exists()):
            data = io.BytesIO()
            with tarfile.open(fileobj=data, mode="w:gz") as tar:
                for name, content in _contents(found, entries).items():
                    member = tarfile.TarInfo(f"{name}.dow")
                    member.size = len(content)
                    tar.addfile(member, io.BytesIO(content))
            write_atomically(folder / archive, data.getvalue())


def _matches(entry: Entry, data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == entry.sha256
