"""Fingerprints of code: a module and all that it imports, less comments, docstrings and layout.

Sources are parsed and never run, so planning an experiment does not load any solver.
"""

import ast
import contextlib
import hashlib
import json
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from cnd.cache import cache_folder
from cnd.errors import InputError

PACKAGE_ROOT = Path(__file__).resolve().parent.parent
_PARSER = sys.version.encode() + Path(__file__).read_bytes()

Imports = list[tuple[str, int]]  # Each module's name, and its number of leading dots.


def source_of(module: str) -> Path:
    """The file of one of this package's modules."""
    return PACKAGE_ROOT.joinpath(*module.split(".")).with_suffix(".py")


def fingerprint(*sources: Path) -> str:
    digests = sorted(_parse(source)[0] for source in imported_sources(*sources))
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def imported_sources(*sources: Path) -> set[Path]:
    """The sources themselves, and each file of this package or beside them that they reach."""
    reached: set[Path] = set()
    waiting = [source.resolve() for source in sources]
    while waiting:
        source = waiting.pop()
        if source not in reached:
            reached.add(source)
            waiting.extend(_parse(source)[1])
    return reached


def _parse(source: Path) -> tuple[str, tuple[Path, ...]]:
    """A user's file may be edited between two calls of one session, and is then read again."""
    return _parse_version(source, 0 if _is_ours(source) else source.stat().st_mtime_ns)


@cache
def _is_ours(source: Path) -> bool:
    return source.is_relative_to(PACKAGE_ROOT / "cnd")


@cache
def _parse_version(source: Path, _version: int) -> tuple[str, tuple[Path, ...]]:
    digest, names = _remembered_summary(source)
    return digest, tuple(_imported_files(names, source))


def _remembered_summary(source: Path) -> tuple[str, Imports]:
    """Parsing would take a third of the start of each of an experiment's processes."""
    text = source.read_bytes()
    note = cache_folder() / "fingerprints" / hashlib.sha256(_PARSER + text).hexdigest()
    with contextlib.suppress(OSError, ValueError):  # A half-written note is no JSON.
        digest, names = json.loads(note.read_bytes())
        return digest, names
    summary = _summary(text, source)
    with contextlib.suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(json.dumps(summary))
    return summary


def _summary(text: bytes, source: Path) -> tuple[str, Imports]:
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise InputError.at(source, error.lineno, error.msg) from None
    names = list(_imported_names(tree))
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), names


def _is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imported_files(names: Imports, source: Path) -> Iterator[Path]:
    is_ours = _is_ours(source)
    for name, level in names:
        if name in ("cnd", "cnd.Router") and not is_ours:  # The one solver that `cnd` re-exports.
            yield source_of("cnd.engines.routing.public_router")
        if level:
            root = source.parents[level - 1]
        elif name.partition(".")[0] == "cnd":
            root = PACKAGE_ROOT
        elif is_ours:
            continue
        else:
            root = source.parent
        stem = root.joinpath(*name.split("."))
        candidates = [stem.with_name(stem.name + ".py")]
        if not stem.is_relative_to(PACKAGE_ROOT / "cnd"):  # Ours only re-export.
            candidates.append(stem / "__init__.py")
        yield from (candidate for candidate in candidates if candidate.is_file())


def _imported_names(tree: ast.AST) -> Iterator[tuple[str, int]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            if node.module:
                yield node.module, node.level
            yield from ((prefix + alias.name, node.level) for alias in node.names)
