"""Why a result does not fit a problem: most often, it was solved under other options."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from cnd.errors import InputError
from cnd.problem.features import SURVIVALS
from cnd.problem.formats.files import read_problem, under_rules
from cnd.problem.problem import ROUTINGS, AnyProblem, Problem

_SECONDS = 5.0
# SNDlib's codes up to the routing, the commonest first.
_MODELS = [
    f"{links}-{capacity}-{setup}"
    for setup, capacity, links in product("NY", "MESL", ("D-D", "U-U", "D-B"))
]
_ROUTING_LETTERS = {"split": "C", "integer": "I", "single": "S"}


def fitting_options(
    path: Path, problem: AnyProblem | None, checksum: str, reading: dict[str, Any]
) -> str | None:
    """The `--routing`, `--survive` or `--model` under which the file has the checksum, if any."""
    if problem and (routing := _fitting_routing(problem, checksum)):
        return f"--routing {routing}"
    for survive in SURVIVALS if problem else ():
        with suppress(InputError):
            if problem and under_rules(problem, None, survive).checksum() == checksum:
                return f"--survive {survive}"
    for code, other in _under_each_model(path, reading):
        if routing := _fitting_routing(other, checksum):
            model = f"--model {code}-{_ROUTING_LETTERS[routing]}-A-N-N"
            return (
                model if reading.get("routing") in (None, routing) else f"{model} and no --routing"
            )
    return None


def _fitting_routing(problem: AnyProblem, checksum: str) -> str | None:
    for routing in ROUTINGS:
        with suppress(InputError):  # Not every problem allows every routing.
            if replace(Problem.of(problem), routing=routing).checksum() == checksum:
                return routing
    return None


def _under_each_model(path: Path, reading: dict[str, Any]) -> Iterator[tuple[str, AnyProblem]]:
    deadline = time.monotonic() + _SECONDS
    for code in _MODELS:
        chosen: dict[str, Any] = {"model": f"{code}-C-A-N-N", "routing": None}
        try:
            yield code, read_problem(path, **reading | chosen)[0]
        except InputError:
            if code == _MODELS[0]:  # Every SNDlib network has this one.
                return
        if time.monotonic() > deadline:
            return
