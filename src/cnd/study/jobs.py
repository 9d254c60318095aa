"""One run of an experiment, and where its files are.

A result's name holds a key of all that it depends on. So a change makes new names and leaves the
old results alone, and experiments that ask for the same run share it.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

from cnd.runs.provenance import code_fingerprint, solver_versions
from cnd.runs.registry import Method
from cnd.study.problems import StudyProblem

RUNS, CHECKPOINTS = Path("results", "runs"), Path("results", "checkpoints")

Kind = Literal["solve", "bound"]


@dataclass(frozen=True, eq=False)
class Job:
    kind: Kind
    setting: str
    best_of: str | None
    problem: StudyProblem
    method: Method
    parameters: dict[str, Any]
    time_limit: float
    threads: int
    seed: int
    memory_mb: int
    parts: int = 1  # A proof may be split among so many runs.
    stage: str = ""  # Of those runs: "split", or "part" and its number from 1.

    @cached_property
    def stem(self) -> str:
        code = code_identity(self.method.source, str(self.parameters.get("solver")))
        facts: tuple[object, ...] = (
            self.problem.content,
            code,
            self.parameters,
            self.time_limit,
            self.threads,
            self.seed,
        )
        facts += (self.parts,) * (self.parts > 1)
        key = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()
        suffix = f".{self.stage or 'joined'}" if self.parts > 1 else ""
        return f"{self.problem.slug}/{self.method.key}-{key[:16]}{suffix}"

    @cached_property
    def stages(self) -> list["Job"]:
        """The split and then the parts, if this is a proof that joins them."""
        if self.parts == 1 or self.stage:
            return []
        names = ["split", *(f"part{place + 1}" for place in range(self.parts))]
        return [replace(self, stage=name) for name in names]

    def attempts(self) -> list[Path]:
        """The results so far. All but the last are failures."""
        paths: list[Path] = []
        while (path := self._path(len(paths))).exists():
            paths.append(path)
        return paths

    def target(self) -> Path:
        """The result to have: the last attempt, or a new one if that failed."""
        paths = self.attempts()
        return paths[-1] if paths and not has_failed(paths[-1]) else self._path(len(paths))

    def _path(self, attempt: int) -> Path:
        return RUNS / f"{self.stem}{f'.retry{attempt}' if attempt else ''}.json"

    def method_arguments(self) -> list[str]:
        """Of `cnd job compile` and `cnd job run`."""
        return [
            f"--kind={self.kind}",
            f"--method={self.method.key if self.method.is_ours else self.method.source}",
            f"--parameters={json.dumps(self.parameters, default=str)}",
        ]


@cache
def code_identity(source: Path, solver: str = "") -> str:
    facts = code_fingerprint(source), solver_versions(source, {"solver": solver})
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def has_failed(path: Path) -> bool:
    """Reads only the start and the end, since planning looks at every result."""
    with path.open("rb") as file:
        start = file.read(200)
        file.seek(max(path.stat().st_size - 8, 0))
        return b'"status": "error"' in start or not file.read().rstrip().endswith(b"}")
