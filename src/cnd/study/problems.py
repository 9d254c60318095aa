"""The problems of an experiment: those known by name, a benchmark's, files, or generated ones."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, cached_property
from glob import glob
from pathlib import Path

from cnd.errors import InputError, plain_warnings
from cnd.fingerprint import fingerprint, source_of
from cnd.problem.formats.files import read_problem
from cnd.problem.formats.text import read_bytes
from cnd.problem.problem import Problem
from cnd.study import loading, sndlib
from cnd.study.benchmark import Member, find_members
from cnd.study.catalogue import catalogue, find_entry
from cnd.study.config import SNDLIB_PLACES, Generated, read_config
from cnd.study.fetching import fetch, is_intact
from cnd.study.home import SOURCE, data_home

_LOCK_FILE = "~$"  # Excel keeps one beside an open workbook.
_BASIC_FILES = (".dow", ".std", ".dat")
# A report treats the sets of these names in ways of their own, so no family may pass for one.
_OUR_SETS = ("C", "R", "easy", "infeasible", "generated", "own", *sndlib.SETS)


@dataclass(frozen=True)
class StudyProblem:
    name: str
    label: str
    set: str
    path: Path
    content: str  # Changes whenever the numbers do.
    archive: str | None = None
    recipe: Generated | None = None
    mps: loading.Entry | None = None
    # It may need the kernels of the general model. A benchmark's is judged by its format alone.
    is_general: bool = False

    @property
    def is_made(self) -> bool:
        """By a rule of the workflow."""
        return bool(self.archive or self.recipe or self.mps)

    @cached_property
    def slug(self) -> str:
        """A name that is safe as a folder's."""
        return re.sub(r"[^A-Za-z0-9_.-]+", "_", self.name).lstrip("._-")[:60] or "problem"

    def matches(self, patterns: Sequence[str]) -> bool:
        names = (self.name, self.label, self.set)
        return any(name == one or fnmatchcase(name, one) for name in names for one in patterns)


def select_problems(
    patterns: Sequence[str],
    recipes: Mapping[str, Generated],
    sndlib_places: Sequence[str] = SNDLIB_PLACES,
    benchmark_places: Sequence[str] = (),
) -> list[StudyProblem]:
    """Each pattern is a set, a name, a label or a path, with wildcards if wanted.

    A benchmark's problems come before the catalogue's, and no patterns mean all of them.
    """
    known, chosen = list(_known_problems(recipes)), dict[str, StudyProblem]()
    if any(map(_is_for_sndlib, patterns)):
        known += _sndlib_problems(sndlib_places)
    if any(pattern.startswith(loading.PREFIX) for pattern in patterns):
        known += _loading_problems()
    members = []
    if benchmark_places and not (patterns and all(map(_is_for_a_library, patterns))):
        members = list(_benchmark_problems(find_members(benchmark_places)))
    for pattern in patterns or ["*"]:
        found = _matching(members, pattern) or _matching(known, pattern) or _own_problems(pattern)
        if not found:
            raise InputError(f"instances: {pattern!r} matches {_nothing(pattern, members)}")
        chosen |= {problem.name: problem for problem in found}
    order = {problem.name: position for position, problem in enumerate([*known, *members])}
    return sorted(chosen.values(), key=lambda problem: order.get(problem.name, len(order)))


def _nothing(pattern: str, members: list[StudyProblem]) -> str:
    """Says where the pattern was sought."""
    if _is_for_sndlib(pattern):
        return "none of the models in your copy of SNDlib that cnd can solve"
    if pattern.startswith(loading.PREFIX):
        return f"none of that family, whose names are like {loading.PREFIX}directed_1_0_0_0"
    families = ", ".join(dict.fromkeys(problem.set for problem in members))
    hint = f". The benchmark has the families {families}" if families else ""
    return f"no problem of `cnd list`, and no file{hint}"


def _matching(problems: list[StudyProblem], pattern: str) -> list[StudyProblem]:
    found = (problem for problem in problems if problem.matches([pattern]))
    return [problem for problem in found if sndlib.is_asked_for(problem.set, pattern)]


def _known_problems(recipes: Mapping[str, Generated]) -> Iterator[StudyProblem]:
    for entry in catalogue():
        yield StudyProblem(
            entry.name, entry.label, entry.set, entry.path(Path()), entry.sha256, entry.archive
        )
    code = fingerprint(source_of("cnd.problem.generator"))
    for name, recipe in recipes.items():
        content = hashlib.sha256((code + recipe.model_dump_json()).encode()).hexdigest()
        path = Path("results", "generated", f"{name}-{content[:12]}.dow")
        yield StudyProblem(name, name, "generated", path, content, recipe=recipe)


def _is_for_sndlib(pattern: str) -> bool:
    is_set = pattern in sndlib.SETS and not Path(pattern).exists()
    return is_set or pattern.startswith(sndlib.PREFIX)


def _is_for_a_library(pattern: str) -> bool:
    return _is_for_sndlib(pattern) or pattern.startswith(loading.PREFIX)


def _sndlib_problems(places: Sequence[str]) -> Iterator[StudyProblem]:
    """Known by their files and the reader's code, as reading them all would slow each start."""
    reader = fingerprint(source_of("cnd.problem.formats.sndlib.files")).encode()
    digest = cache(lambda path: hashlib.sha256(read_bytes(path)).digest())
    for network, model in sndlib.find_models(places):
        called, code = model.parents[1].name, model.name.partition(".")[0]
        name = sndlib.name_of(called, code)
        content = hashlib.sha256(reader + digest(network) + digest(model)).hexdigest()
        label = f"{called}/{code.removesuffix('-N-C-A-N-N')}"
        yield StudyProblem(name, label, sndlib.set_of(name), model, content, is_general=True)


def _loading_problems() -> Iterator[StudyProblem]:
    for label, entry in loading.entries().items():
        name, path = loading.PREFIX + label, entry.path(Path())
        yield StudyProblem(
            name, label, loading.FAMILY, path, entry.content, mps=entry, is_general=True
        )


def _benchmark_problems(members: Sequence[Member]) -> Iterator[StudyProblem]:
    reader = fingerprint(source_of("cnd.problem.formats.files")).encode()
    namesakes = Counter(member.name for member in members)
    for member in members:
        family, path = member.family, member.path
        group = f"{family} (benchmark)" if family in _OUR_SETS else family
        content = hashlib.sha256(reader + member.digest()).hexdigest()
        is_general = not path.name.lower().removesuffix(".gz").endswith(_BASIC_FILES)
        name = f"{family}/{member.name}"
        label = member.name if namesakes[member.name] == 1 else name  # A report links by labels.
        yield StudyProblem(name, label, group, path, content, is_general=is_general)


def _own_problems(pattern: str) -> list[StudyProblem]:
    paths = [pattern] if Path(pattern).exists() else sorted(glob(pattern))  # noqa: PTH207
    problems = []
    for path in (Path(one) for one in paths if not Path(one).name.startswith(_LOCK_FILE)):
        name = f"./{path}" if find_entry(str(path)) else str(path)
        with plain_warnings():
            problem = read_problem(path)[0]
        content, is_general = problem.checksum(), isinstance(problem, Problem)
        problems.append(StudyProblem(name, name, "own", path, content, is_general=is_general))
    return problems


def locate(name: str) -> Path:
    """The path itself if it exists; else the problem of that name, which is fetched if need be."""
    if Path(name).exists():
        return Path(name)
    home = data_home()
    root = home if (home / "config" / "config.yaml").is_file() else SOURCE
    mps = loading.entries().get(name.removeprefix(loading.PREFIX))
    if mps and name.startswith(loading.PREFIX):
        if not mps.path(home).is_dir():
            loading.fetch(mps, read_config(root).loading, home)
        return mps.path(home)
    if not (entry := find_entry(name)):
        raise InputError.at(name, None, "there is no such file, and no such problem in `cnd list`")
    if not is_intact(entry, home):
        fetch(entry.archive, read_config(root).sources, home)
    return entry.path(home)
