"""The family `loading`: its problems, fetched as MPS files and kept as tables."""

import csv
import gzip
import hashlib
import io
import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.files import read_problem, write_problem
from cnd.problem.formats.text import MAX_BYTES, write_atomically
from cnd.problem.names import Names
from cnd.problem.problem import LinkDirection, Problem, names_of
from cnd.study.config import LOADING_COMMIT, LOADING_FOLDER
from cnd.study.fetching import Unavailable, download_if_allowed, is_address
from cnd.study.home import SOURCE

FAMILY = "loading"
PREFIX = f"{FAMILY}:"


@dataclass(frozen=True)
class Entry:
    name: str  # Such as directed_1_0_0_0.
    file: str  # In the source's folder of problems.
    file_sha256: str  # This and the next are blank where we have never had the problem.
    network_sha256: str  # As `network_digest` gives it.

    @property
    def content(self) -> str:
        return self.network_sha256 or f"{LOADING_COMMIT}/{self.file}"

    def path(self, home: Path) -> Path:
        return home / "instances" / "files" / FAMILY / self.name


@cache
def entries() -> dict[str, Entry]:
    with (SOURCE / "instances" / "loading.csv").open(newline="") as file:
        return {row["name"]: Entry(**row) for row in csv.DictReader(file)}


def network_digest(problem: Problem, names: Names) -> str:
    """SHA-256 of the links, their modules and the trips, in whichever order they are listed."""
    links, first, options, nodes = problem.links, problem.first_option, problem.options, names.nodes
    modules = list(zip(options.capacity.tolist(), options.cost.tolist(), strict=True))
    rows = []
    for link, direction in enumerate(links.direction.tolist()):
        ends = [nodes[links.tail[link]], nodes[links.head[link]]]
        ends = ends if direction == LinkDirection.ONE_WAY else sorted(ends)
        sold = sorted(modules[first[link] : first[link + 1]])
        rows.append((ends, direction, float(links.unit_cost[link]), sold))
    ends_of_trips = zip(problem.sources.node, problem.sinks.node, problem.demand, strict=True)
    trips = [(nodes[start], nodes[end], float(demand)) for start, end, demand in ends_of_trips]
    return hashlib.sha256(json.dumps([sorted(rows), sorted(trips)]).encode()).hexdigest()


def fetch(entry: Entry, sources: Sequence[str], home: Path) -> None:
    """Write its tables, from the first source that has it intact. A download is kept."""
    kept, reasons = home / LOADING_FOLDER / entry.file, []
    for source in map(os.path.expandvars, sources):
        place = f"{source.rstrip('/')}/{entry.file}"
        try:
            if is_address(source):
                data = download_if_allowed(place)
            else:
                data = (home / Path(place).expanduser()).read_bytes()
            problem = _checked_problem(entry, data)
        except FileNotFoundError:
            reasons.append(f"{place}: not there")
        except (OSError, ValueError, EOFError, zlib.error) as error:
            reasons.append(f"{place}: {error}")
        else:
            if is_address(source):
                write_atomically(kept, data)
            _write_tables(problem, entry.path(home))
            return
    raise Unavailable(
        f"{PREFIX}{entry.name} could not be had. Put its file at {kept.resolve()}, or give --config"
        " loading=FOLDER for a copy of the source's test_instances. Tried:\n  "
        + "\n  ".join(reasons)
    )


def _checked_problem(entry: Entry, data: bytes) -> Problem:
    from cnd.study.loading_mps import problem_of_mps  # HiGHS would slow the start of every job.

    if entry.file_sha256 not in ("", hashlib.sha256(data).hexdigest()):
        raise ValueError("it fails its checksum")
    problem = problem_of_mps(gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES))
    if entry.network_sha256 not in ("", network_digest(problem, names_of(problem))):
        raise ValueError("its network fails its checksum")
    return problem


def _write_tables(problem: Problem, folder: Path) -> None:
    """The folder appears whole, since the workflow takes one that exists for complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".writing-") as scratch:
        draft = Path(scratch, "tables")
        write_problem(draft, problem, names_of(problem), "csv")
        if read_problem(draft)[0].checksum() != problem.checksum():
            raise InputError.at(folder, None, "its tables do not read back as the same problem")
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
